"""The one inverse of every mapping: put each stored value back in its place, a window of the source at a time.

It reads only the plan in the output, never a record table, so an output stays restorable whatever becomes of the tables.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from atmo2cf.parallel import Threads
from atmo2cf.proof.checked import CheckedArray, CheckedOutput
from atmo2cf.schemas.access import Access, Slot
from atmo2cf.schemas.columns import Rows, span_pieces
from atmo2cf.schemas.runs import starts_of
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import wire_named

WINDOW_BYTES = 32 << 20
BATCHES = 32
_Task = Callable[[], None]


class _Table:
    """Columns that share their rows."""

    def __init__(self, output: CheckedOutput, entry: dict[str, Any], rows: Rows) -> None:
        self.rows = rows
        self.columns: list[tuple[CheckedArray, dict[int, Slot]]] = []
        for path, by_kind in entry["columns"].items():
            slots = {int(kind): Slot(s[0], s[1], tuple(s[2]), tuple(s[3])) for kind, s in by_kind.items() if s}
            self.columns.append((output.arrays[path], {kind: slot for kind, slot in slots.items() if slot.count}))
        # How far each layout's fields reach from the start of a row, in bytes.
        self._first, self._end = np.full(max(rows.used) + 1, 1 << 62), np.zeros(max(rows.used) + 1, np.int64)
        for _, slots in self.columns:
            for kind, slot in slots.items():
                self._first[kind] = min(self._first[kind], slot.offset // 8)
                self._end[kind] = max(self._end[kind], -(-(slot.last + wire_named(slot.wire).bits) // 8))
        self._extent = int(rows.offsets.min()), int(rows.offsets.max() + self._end.max())

    def within(self, start: int, stop: int) -> tuple[Array, int, int]:
        """The rows that reach into this part of the source, and the bytes that they span."""
        if self._extent[0] >= stop or self._extent[1] <= start:
            return np.zeros(0, np.int64), start, stop
        near = np.flatnonzero((self.rows.offsets < stop) & (self.rows.offsets > start - self._end.max()))
        offsets, kinds = self.rows.offsets[near], self.rows.kinds[near]
        firsts, ends = offsets + self._first[kinds], offsets + self._end[kinds]
        inside = (firsts < stop) & (ends > start)
        return near[inside], int(firsts[inside].min(initial=start)), int(ends[inside].max(initial=stop))

    def tasks(self, index: Array, buffer: Array, origin: int) -> Iterator[tuple[bool, _Task]]:
        """For each column: whether it needs exponents to be in place, and the work of putting these rows of it back."""
        rows = Rows(self.rows.offsets[index] - origin, self.rows.kinds[index])
        for array, slots in self.columns:
            late = any(slot.wire.startswith("variable_scale") for slot in slots.values())
            yield late, partial(self._scatter, array, slots, index, rows, buffer)

    def _scatter(self, array: CheckedArray, slots: dict[int, Slot], index: Array, rows: Rows, buffer: Array) -> None:
        if not slots:
            return
        if len(array.shape) == len(next(iter(slots.values())).shape):  # a single record, stored without its row axis
            _put(array.whole()[None], slots, rows, 0, 1, buffer)
            return
        cuts = [0, *(np.flatnonzero(np.diff(index // array.chunk_rows)) + 1).tolist(), len(index)] if len(index) > 1 else [0, 1]
        for start, stop in pairwise(cuts):
            first = int(index[start])
            values = array.read(first, int(index[stop - 1]) + 1)
            _put(values if len(values) == stop - start else values[index[start:stop] - first], slots, rows, start, stop, buffer)


def _put(values: Array, slots: dict[int, Slot], rows: Rows, start: int, stop: int, buffer: Array) -> None:
    for kind, where in rows.by_kind(start, stop):
        if slot := slots.get(kind):
            wire_named(slot.wire).write(Access(buffer, rows.offsets[start:stop][where], slot), values[(where, *map(slice, slot.shape))])


class _Spans:
    """A variable of bytes, and the stretches of the source that it joins."""

    def __init__(self, array: CheckedArray, offsets: Array, lengths: Array) -> None:
        self._array, self._offsets, self._lengths = array, offsets, lengths
        self._starts = starts_of(lengths)

    def scatter(self, start: int, stop: int, buffer: Array, origin: int) -> None:
        inside = np.flatnonzero((self._offsets < stop) & (self._offsets + self._lengths > start))
        for run in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1) if len(inside) else ():
            # Spans that follow each other in the variable; only those at the ends of the window are cut.
            firsts = self._offsets[run].clip(min=start)
            lengths = (self._offsets[run] + self._lengths[run]).clip(max=stop) - firsts
            starts = self._starts[run] + firsts - self._offsets[run]
            for part in np.split(np.arange(len(run)), np.flatnonzero(starts[1:] != (starts + lengths)[:-1]) + 1):
                ends = np.cumsum(lengths[part])
                if ends[-1]:
                    values = self._array.read(int(starts[part[0]]), int(starts[part[0]] + ends[-1]))
                    for own, in_file in span_pieces(firsts[part] - origin, lengths[part], ends, 0, len(values)):
                        buffer[in_file] = values[own]


def rebuild(output: CheckedOutput, threads: Threads) -> Iterator[Array]:
    """The bytes of the source, in order."""
    plan, size = output.plan["restore"], output.source_size
    row_counts = [entry["rows"] for entry in plan["tables"]]
    rows = map(Rows, _split(output, "row_step", row_counts), _split(output, "row_layout", row_counts))
    tables = [_Table(output, entry, own) for entry, own in zip(plan["tables"], rows, strict=True)]
    span_counts = list(plan["spans"].values())
    arrays = [output.arrays[path] for path in plan["spans"]]
    spans = list(map(_Spans, arrays, _split(output, "span_step", span_counts), _split(output, "span_length", span_counts)))
    patch_offsets, patch_bits = _index(output, "patch_step"), _index(output, "patch_bits")
    for start in range(0, size, WINDOW_BYTES):
        stop = min(start + WINDOW_BYTES, size)
        found = [(table, *table.within(start, stop)) for table in tables]
        origin, end = min([start, *(first for _, _, first, _ in found)]), max([stop, *(end for *_, end in found)])
        buffer = np.zeros(end - origin, np.uint8)
        for span in spans:  # first, because a byte that holds spare bits is here whole, and its fields must win
            span.scatter(start, stop, buffer, origin)
        tasks = [task for table, index, *_ in found if len(index) for task in table.tasks(index, buffer, origin)]
        for phase in (False, True):
            threads.run(_do, _batches([task for late, task in tasks if late == phase]))
        patched = slice(*np.searchsorted(patch_offsets, [start, stop]))
        buffer[patch_offsets[patched] - origin] ^= patch_bits[patched].astype(np.uint8)
        yield buffer[start - origin : stop - origin]


def _batches(tasks: list[_Task]) -> list[list[_Task]]:
    """Most tasks are tiny, and handing one to a thread would cost more than it does."""
    count = min(len(tasks), BATCHES)
    return [tasks[first::count] for first in range(count)]


def _do(batch: list[_Task]) -> None:
    for task in batch:
        task()


def _index(output: CheckedOutput, name: str) -> Array:
    array = output.arrays.get(f"/source/{name}")
    values = array.whole() if array else np.zeros(0, np.int64)
    return np.cumsum(values) if name.endswith("_step") else values


def _split(output: CheckedOutput, name: str, counts: list[int]) -> list[Array]:
    return np.split(_index(output, name), np.cumsum(counts))[:-1] if counts else []
