"""Find the layout of each record in a source, reading only the counts that layouts depend on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from atmo2cf.schemas.access import Access, Slot
from atmo2cf.schemas.columns import Column, Rows
from atmo2cf.schemas.fields import Field, Record
from atmo2cf.schemas.layout import Layout, LayoutError, resolve
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table
from atmo2cf.schemas.wire import wire_named


class Misfit(NamedTuple):
    """A record that its layout does not use up exactly."""

    row: int
    offset: int
    cause: str


class _ByteCursor(NamedTuple):
    source: Source
    record_start: int
    offset: int  # of this part within the record
    room: int
    consulted: list[tuple[Slot, Array]]  # what the layout depends on, relative to the record

    def value(self, name: str, slot: Slot) -> Any:
        wire = wire_named(slot.wire)
        if not slot.count:
            return np.zeros(slot.shape, wire.dtype)
        if slot.last + wire.bits > 8 * self.room:
            raise LayoutError(f"{name} lies past its end")
        slot = slot._replace(offset=slot.offset + 8 * self.offset)
        try:
            values = wire.read(Access(self.source.content, np.array([self.record_start]), slot))[0]
        except ValueError as error:
            raise LayoutError(f"{name}: {error}") from error
        self.consulted.append((slot, values))
        if wire.dtype.kind == "S":
            return values.tobytes().rstrip(b"\0").decode("latin-1")
        # Sizes are multiplied, which must not wrap round in a narrow type.
        return values.astype(np.int64 if values.dtype.kind in "iu" else np.float64) if slot.shape else values.item()

    def enter(self, name: str, index: int, offset: int) -> _ByteCursor:
        return self._replace(offset=self.offset + offset, room=self.room - offset)


def fit(source: Source, record: Record, offsets: Any, sizes: Any, *, path: str = "", **given: Any) -> tuple[Table, list[Misfit]]:
    """The table of the records at `offsets` that take exactly their `sizes`, and those that do not.

    The table's `parent` is each row's index in `offsets`. `path` goes before the fields' source names.
    `given` holds what the record's sizes depend on besides its own fields.
    """
    offsets = np.asarray(offsets, np.int64).reshape(-1)
    sizes = np.broadcast_to(np.asarray(sizes, np.int64), offsets.shape)
    kinds = np.full(len(offsets), -1, np.int32)
    layouts: list[Layout] = []
    misfits: list[Misfit] = []
    outside = (offsets < 0) | (sizes < 0) | (offsets + sizes > source.size)
    misfits += [Misfit(row, int(offsets[row]), "it lies outside the file") for row in np.flatnonzero(outside).tolist()]
    order = np.flatnonzero(~outside)
    order = order[np.argsort(sizes[order], kind="stable")]
    for same_size in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        pending = same_size
        while len(pending):
            size = int(sizes[pending[0]])
            source.relieve_after(int(offsets[pending[0]]))
            cursor = _ByteCursor(source, int(offsets[pending[0]]), 0, size, [])
            try:
                layout = resolve(record, cursor, given)
                cause = "" if layout.size == size else f"it has {size} bytes, but its fields take {layout.size}"
            except LayoutError as error:
                cause = str(error)
            alike = _alike(source, offsets[pending], cursor.consulted)
            if cause:
                misfits += [Misfit(row, int(offsets[row]), cause) for row in pending[alike].tolist()]
            else:
                kinds[pending[alike]] = len(layouts)
                layouts.append(layout)
            pending = pending[~alike]
    table = Table.of(source, path, Rows(offsets, kinds.clip(0)), layouts) if layouts else _empty(source, record, path)
    return table.take(kinds >= 0) if misfits and layouts else table, sorted(misfits)


def locate(source: Source, record: Record, offsets: Any, sizes: Any, *, where: str, path: str = "", **given: Any) -> Table:
    """Like `fit`, but a misfit is damage in the part of the file called `where`. Salvage keeps the records before it."""
    table, misfits = fit(source, record, offsets, sizes, path=path, **given)
    if not misfits:
        return table
    row, offset, cause = misfits[0]
    source.lose(f"{where}, record {row} at byte {offset}: {cause}", f"{np.size(offsets) - row} records of {where}")
    return table.take(table.parent < row)


def measure(source: Source, record: Record, offset: int, room: int, **given: Any) -> int:
    """The size of the record at `offset`, for records that do not state it. Raises LayoutError if it exceeds `room`."""
    source.relieve()
    room = min(room, source.size - offset)
    size = resolve(record, _ByteCursor(source, offset, 0, room, []), given).size
    if not 0 < size <= room:
        raise LayoutError(f"its fields take {size} bytes, and {room} are left")
    return size


def _alike(source: Source, offsets: Array, consulted: list[tuple[Slot, Array]]) -> Array:
    """Which of these records, all of one size, agree with the first in every value that its layout depended on."""
    rows = np.arange(1, len(offsets))
    for slot, expected in consulted:
        if not len(rows):
            break
        # Compared as bytes, since another record's text need not be readable.
        wire = wire_named(slot.wire)
        if not wire.exact:
            slot = Slot("u1", slot.offset, (*slot.shape, wire.bits // 8), (*slot.strides, 8))  # noqa: PLW2901
            expected = Access(source.content, offsets[:1], slot).get("u1")[0]  # noqa: PLW2901
        column = Column(source, Field(slot.wire, "", "", ""), Rows(offsets[rows], np.zeros_like(rows)), (slot,), slot.shape, False)
        rows = rows[(column.read(0, len(rows)) == expected).reshape(len(rows), -1).all(axis=1)]
    alike = np.zeros(len(offsets), bool)
    alike[0] = alike[rows] = True
    return alike


def _empty(source: Source, record: Record, path: str) -> Table:
    return Table.of(source, path, Rows(np.zeros(0, np.int64), np.zeros(0, np.int32)), [Layout(record, {}, 0)])
