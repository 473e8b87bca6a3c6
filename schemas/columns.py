"""Lazy arrays that know where in the source each of their values lies. That is what makes `restore` generic."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from atmo2cf.schemas.access import Access, Slot
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME, wire_named

# Rows are read in batches that span at most this much of the source, so that mapped pages can be given back in between.
BATCH_SPAN = 32 << 20
# A kept block of a column draws on about this much of the source, which makes it a whole orbit.
KEPT_SPAN, KEPT_BLOCKS = 1 << 30, 2
FEW_LAYOUTS = 6
MANY_ROWS = 1 << 14
# Integer types in order of preference, with the value that netCDF readers mask when no _FillValue is given.
_INTEGERS = (("u1", None), ("i1", None), ("i2", -32767), ("i4", None), ("i8", None), ("u8", None))


@dataclass(frozen=True, eq=False)
class Rows:
    """Where the rows of a column start, and which layout each has."""

    offsets: Array
    kinds: Array

    def __post_init__(self) -> None:
        if len(self.kinds) > MANY_ROWS and self.kinds.min() == self.kinds.max():  # the usual case, which then takes no room
            object.__setattr__(self, "kinds", np.broadcast_to(self.kinds[:1].copy(), self.kinds.shape))

    def __len__(self) -> int:
        return len(self.offsets)

    @cached_property
    def used(self) -> list[int]:
        """The layouts that occur."""
        return np.flatnonzero(np.bincount(self.kinds)).tolist()

    def by_kind(self, start: int, stop: int) -> Iterator[tuple[int, Array | slice]]:
        """Each layout among these rows, with the rows that have it, counted from `start`."""
        kinds = self.kinds[start:stop]
        if len(kinds) and (len(self.used) == 1 or kinds.min() == kinds.max()):
            yield int(kinds[0]), slice(None)
        elif len(self.used) <= FEW_LAYOUTS:
            yield from ((kind, rows) for kind in self.used if len(rows := np.flatnonzero(kinds == kind)))
        elif len(kinds):
            order = np.argsort(kinds, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
                yield int(kinds[rows[0]]), rows


@dataclass(frozen=True, eq=False)
class Column:
    """One field of many records, as (row, *dims). Rows without the field, and short rows, are padded with `fill`."""

    source: Source
    field: Field
    rows: Rows
    slots: tuple[Slot | None, ...]  # by layout
    inner: tuple[int, ...]
    padded: bool

    def __getstate__(self) -> dict[str, Any]:
        # Size functions are lambdas, which do not pickle, and have done their work.
        state = {key: value for key, value in self.__dict__.items() if key != "_kept_block"}
        return state | {"field": replace(self.field, dims=dict(zip(self.field.dims, self.inner, strict=True)))}

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (len(self.rows), *self.inner)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._storage[0]

    @property
    def fill(self) -> Any:
        """The value that stands for a missing one, or None where nothing can be missing."""
        return self._storage[1]

    def position(self, row: int) -> int:
        """Roughly where in the source this row lies."""
        return int(self.rows.offsets[row])

    def read(self, start: int, stop: int) -> Array:
        """Rows `start` to `stop`, as stored in the output: packed, and with `fill` for what is missing."""
        offsets = self.rows.offsets[start:stop]
        self.source.check_growth(self.field.name, len(offsets) * prod(self.inner) * self.dtype.itemsize)
        values = np.empty((len(offsets), *self.inner), self.dtype)
        # By place, not by count: the rows of a column can lie in clumps far apart.
        span = BATCH_SPAN // 2 if self.source.is_long else BATCH_SPAN
        parts = offsets // span if self.source.size > BATCH_SPAN else None
        cuts = [] if parts is None else ((parts[1:] != parts[:-1]).nonzero()[0] + 1).tolist()
        for first, end in pairwise([0, *cuts, len(offsets)]):
            self.source.relieve()
            batch = values[first:end]
            for kind, where in self.rows.by_kind(start + first, start + first + len(batch)):
                slot = self.slots[kind]
                if slot is None or slot.shape != self.inner:
                    batch[where] = b"" if self.fill is None else self.fill
                if slot is not None and slot.count:
                    batch[(where, *map(slice, slot.shape))] = self._fetch(slot, offsets[first:end][where])
        return values

    def read_kept(self, start: int, stop: int) -> Array:
        """As `read`, but from large blocks of rows, of which the latest stay in memory. The values must not be changed."""
        size = -(-len(self.rows) // -(-self.source.size // KEPT_SPAN))
        if not start < min(stop, len(self.rows)):
            return self.read(start, stop)
        firsts = range(start - start % size, min(stop, len(self.rows)), size)
        parts = [self._kept_block(first, first + size)[max(start - first, 0) : stop - first] for first in firsts]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @cached_property
    def _kept_block(self) -> Callable[[int, int], Array]:
        @lru_cache(KEPT_BLOCKS)
        def block(start: int, stop: int) -> Array:
            values = self.read(start, stop)
            values.flags.writeable = False
            return values

        return block

    def _fetch(self, slot: Slot, starts: Array) -> Array:
        try:
            return wire_named(slot.wire).read(Access(self.source.content, starts, slot))
        except ValueError as error:
            raise self.source.damaged(f"{self.field.source}, in a record from byte {starts[0]} on: {error}") from error

    @cached_property
    def _storage(self) -> tuple[np.dtype[Any], Any]:
        item, names = self.field, frozenset((self.field.wire, *(slot.wire for slot in self.slots if slot)))
        return _storage(names, item.fill, self.padded, item.scale is not None or item.offset is not None)


@cache
def _storage(wire_names: frozenset[str], sentinel: float | None, padded: bool, packed: bool) -> tuple[np.dtype[Any], Any]:
    wires = [wire_named(name) for name in wire_names]
    dtype = np.result_type(*(wire.dtype for wire in wires))
    if wires[0].is_time:
        return dtype, np.int64(NO_TIME)
    if dtype.kind == "S":
        return dtype, None
    if dtype.kind == "f":
        return dtype, dtype.type(np.nan if sentinel is None else sentinel)
    low, high = min(wire.limits[0] for wire in wires), max(wire.limits[1] for wire in wires)
    return integer_storage(low, high, sentinel, padded=padded, packed=packed)


def integer_storage(low: int, high: int, sentinel: float | None, *, padded: bool, packed: bool) -> tuple[np.dtype[Any], Any]:
    """The narrowest type in which no value from `low` to `high` is taken for a missing one."""
    needs_fill = padded and sentinel is None
    for code, default_fill in _INTEGERS:
        dtype = np.dtype(code)
        limits = np.iinfo(dtype)
        if packed and dtype.itemsize == 8 and high < 1 << 32:  # CF packs into 32 bits at most
            dtype = np.dtype("u4" if high >= 1 << 31 else "i4")
            return dtype, _fill(dtype, sentinel, needs_fill)
        fits = limits.min <= low and high <= limits.max
        if needs_fill:
            fits &= limits.min < low or dtype.itemsize == 8
        elif sentinel is None and default_fill is not None:
            fits &= not low <= default_fill <= high
        if fits:
            return dtype, _fill(dtype, sentinel, needs_fill)
    raise AssertionError("no integer type fits")


def _fill(dtype: np.dtype[Any], sentinel: float | None, needed: bool) -> Any:
    if sentinel is not None:
        return dtype.type(sentinel)
    return dtype.type(np.iinfo(dtype).min or np.iinfo(dtype).max) if needed else None


class Spans:
    """Stretches of the source, joined into one array of bytes."""

    dtype: np.dtype[Any] = np.dtype("u1")

    def __init__(self, source: Source, offsets: Any, lengths: Any) -> None:
        self.source = source
        self.offsets, self.lengths = np.asarray(offsets, np.int64), np.asarray(lengths, np.int64)
        self.ends = np.cumsum(self.lengths)
        self.shape: tuple[int, ...] = (int(self.lengths.sum()),)

    def position(self, row: int) -> int:
        span = int(np.searchsorted(self.ends, row, "right"))
        return int(self.offsets[span] + self.lengths[span] - self.ends[span]) + row

    def read(self, start: int, stop: int) -> Array:
        values = np.empty(min(stop, self.shape[0]) - start, np.uint8)
        for inside, outside in span_pieces(self.offsets, self.lengths, self.ends, start, start + len(values)):
            self.source.relieve()
            values[inside] = self.source.content[outside]
        return values


def span_pieces(offsets: Array, lengths: Array, ends: Array, start: int, stop: int) -> Iterator[tuple[slice, Array | slice]]:
    """For bytes `start` to `stop` of joined spans: pairs of an index into those bytes and an index into the file."""
    at = start
    while at < stop:
        first = int(np.searchsorted(ends, at, "right"))
        origin = int(offsets[first] + lengths[first] - ends[first]) + at
        end = min(int(ends[first]), stop)
        if end - at >= 1024:
            yield slice(at - start, end - start), slice(origin, origin + end - at)
        else:  # many short spans go faster by index, as long as they lie close together
            near = np.abs(offsets[first : first + 4096] - offsets[first]) < BATCH_SPAN
            last = first + (len(near) if near.all() else int(near.argmin()))
            end = min(int(ends[last - 1]), stop, at + (1 << 18))
            counts = np.diff(ends[first:last].clip(at, end), prepend=at)
            shifts = offsets[first:last] + lengths[first:last] - ends[first:last]
            yield slice(at - start, end - start), np.repeat(shifts, counts) + np.arange(at, end)
        at = end
