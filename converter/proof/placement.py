"""Where the variables of a tree lie in its source, and which bytes they leave over."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.lazy import Squeezed
from atmo2cf.mappings.tree import Variable
from atmo2cf.schemas.access import Access, Slot
from atmo2cf.schemas.columns import Column, Rows, Spans
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import wire_named

_PATCH_BATCH = 1 << 16
_WAITING_INTERVALS = 1 << 19


class Intervals(NamedTuple):
    starts: Array
    ends: Array


def column_of(variable: Variable) -> Column | None:
    data = variable.data
    return data.column if isinstance(data, Squeezed) else data if isinstance(data, Column) else None


def leftover(source: Source, tables: dict[Rows, list[Column]], spans: Iterable[Spans]) -> Spans:
    """The bytes of which at least one bit is in no variable."""
    parts, waiting = [Intervals(span.offsets, span.offsets + span.lengths) for span in spans], 0
    for rows, columns in tables.items():
        parts.append(_covered(rows, columns))
        waiting += len(parts[-1].starts)
        if waiting > _WAITING_INTERVALS:  # neighbours in the source join up, which leaves far fewer
            parts, waiting = [_merged(parts)], 0
    covered = _merged(parts)
    starts, ends = np.append(0, covered.ends), np.append(covered.starts, source.size)
    return Spans(source, starts[ends > starts], (ends - starts)[ends > starts])


def patches(columns: Iterable[Column]) -> tuple[Array, Array]:
    """The offsets at which encoding a value does not give the source's byte (a leap second, say), and the bits that differ."""
    offsets, differences = [np.zeros(0, np.int64)], [np.zeros(0, np.uint8)]
    for column in columns:
        if all(wire_named(slot.wire).exact for slot in column.slots if slot):
            continue
        for start in range(0, len(column.rows), _PATCH_BATCH):
            for kind, where in column.rows.by_kind(start, start + _PATCH_BATCH):
                slot = column.slots[kind]
                if slot and slot.count:
                    at, bits = _differences(column, slot, column.rows.offsets[start : start + _PATCH_BATCH][where])
                    offsets.append(at)
                    differences.append(bits)
    unique, first = np.unique(np.concatenate(offsets), return_index=True)
    return unique, np.concatenate(differences)[first]


def _differences(column: Column, slot: Slot, starts: Array) -> tuple[Array, Array]:
    wire = wire_named(slot.wire)
    size, rows = wire.bits // 8, Rows(starts, np.zeros(len(starts), np.int32))
    as_bytes = Slot("u1", slot.offset, (*slot.shape, size), (*slot.strides, 8))
    original = Column(column.source, Field("u1", "", "", ""), rows, (as_bytes,), as_bytes.shape, False).read(0, len(starts))
    again = np.zeros_like(original)
    packed = Slot(slot.wire, 0, slot.shape, tuple(8 * stride for stride in again.strides[1:-1]))
    values = Column(column.source, column.field, rows, (slot,), slot.shape, False).read(0, len(starts))
    wire.write(Access(again.reshape(-1), np.arange(len(starts)) * again[0].size, packed), values)
    again ^= original
    row, *inner = np.nonzero(again)
    return starts[row] + as_bytes.positions()[tuple(inner)] // 8, again[(row, *inner)]


def _covered(rows: Rows, columns: list[Column]) -> Intervals:
    parts = []
    for kind, where in rows.by_kind(0, len(rows)):
        within = _covered_in_row([slot for column in columns if (slot := column.slots[kind]) and slot.count])
        starts = rows.offsets[where]
        if len(within.starts) == 1:  # the usual case: the rows of a spectrum join up before anything is sorted
            parts.append(_runs(starts + within.starts[0], starts + within.ends[0]))
            continue
        parts.append(Intervals(np.add.outer(starts, within.starts).ravel(), np.add.outer(starts, within.ends).ravel()))
    return _merged(parts)


def _runs(starts: Array, ends: Array) -> Intervals:
    return _cut_at(starts[1:] != ends[:-1], starts, ends)


def _cut_at(gaps: Array, starts: Array, ends: Array) -> Intervals:
    """Each interval joined to the next, but where there is a gap."""
    return Intervals(starts[np.append(True, gaps)], ends[np.append(gaps, True)])


def _covered_in_row(slots: list[Slot]) -> Intervals:
    """The whole bytes that these fields cover together."""
    dense: list[tuple[int, int]] = []
    arrays: dict[tuple[tuple[int, ...], tuple[int, ...]], list[tuple[int, int]]] = {}
    for slot in slots:
        run, axes = wire_named(slot.wire).bits, sorted(zip(slot.strides, slot.shape, strict=True))
        while axes and (axes[0][0] == run or axes[0][1] == 1):
            run *= axes.pop(0)[1]
        if axes:
            strides, shape = zip(*axes, strict=True)
            arrays.setdefault((shape, strides), []).append((slot.offset, slot.offset + run))
        else:
            dense.append((slot.offset, slot.offset + run))
    parts = []
    for (shape, strides), runs in arrays.items():
        # The fields of an array of structures join up within one element first, and may then fill the array.
        for start, end in _joined(runs):
            run, axes = end - start, list(zip(strides, shape, strict=True))
            while axes and axes[0][0] == run:
                run *= axes.pop(0)[1]
            firsts = Slot("", start, tuple(size for _, size in axes), tuple(stride for stride, _ in axes)).positions().ravel()
            parts.append(Intervals(firsts, firsts + run))
    parts.append(Intervals(*np.array(_joined(dense), np.int64).reshape(-1, 2).T))
    bits = _merged(parts) if len(parts) > 1 else parts[0]
    starts, ends = -(-bits.starts // 8), bits.ends // 8
    return Intervals(starts[ends > starts], ends[ends > starts])


def _joined(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(runs):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def _merged(parts: list[Intervals]) -> Intervals:
    """The union, in order. Starts and ends can be sorted apart: a gap lies wherever a start follows the end before it."""
    none = np.zeros(0, np.int64)
    starts, ends = np.concatenate([none, *(part.starts for part in parts)]), np.concatenate([none, *(part.ends for part in parts)])
    if not len(starts):
        return Intervals(starts, ends)
    starts.sort()
    ends.sort()
    return _cut_at(starts[1:] > ends[:-1], starts, ends)
