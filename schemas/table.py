"""A table: the columns of a run of records, and the reshapes that keep every value's place in the source."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from atmo2cf.schemas.access import Slot
from atmo2cf.schemas.columns import Column, Rows
from atmo2cf.schemas.fields import Field, Record, join_source
from atmo2cf.schemas.layout import Layout
from atmo2cf.schemas.runs import repeated
from atmo2cf.schemas.source import Array, Source


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. In a table from `children` or `unfold`, each row knows its `parent` row and its `position` there."""

    source: Source
    columns: dict[str, Column]
    parent: Array
    position: Array
    path: str = ""
    records: Rows | None = None  # set as long as the rows are whole records
    layouts: Sequence[Layout] = field(default=(), repr=False)

    @classmethod
    def of(cls, source: Source, path: str, records: Rows, layouts: Sequence[Layout]) -> Table:
        columns = {
            item.name: _column(source, item, records, tuple([layout.slots.get(item.name) for layout in layouts]))
            for item in _fields(tuple(dict.fromkeys(layout.record for layout in layouts)), path)
        }
        index = np.arange(len(records))
        return cls(source, columns, index, np.zeros_like(index), path, records, layouts)

    @classmethod
    def join(cls, tables: Sequence[Table]) -> Table:
        """The rows of all the tables, one table after the other. A field that some lack is missing there."""
        if len(tables) == 1:
            return tables[0]
        nothing = [Rows(np.zeros(len(table), np.int64), np.zeros(len(table), np.int32)) for table in tables]
        joined = cache(_join_rows)
        columns = {}
        for name in dict.fromkeys(name for table in tables for name in table.columns):
            parts = [table.columns.get(name) for table in tables]
            slots = [part.slots if part else (None,) for part in parts]
            rows = joined(tuple(part.rows if part else none for part, none in zip(parts, nothing, strict=True)), tuple(map(len, slots)))
            first = next(part for part in parts if part)
            padded = any(part and part.padded for part in parts)
            columns[name] = _column(first.source, first.field, rows, tuple(slot for some in slots for slot in some), padded)
        parent, position = np.concatenate([t.parent for t in tables]), np.concatenate([t.position for t in tables])
        whole = tuple(table.records for table in tables if table.records is not None)
        records = joined(whole, tuple(len(table.layouts) for table in tables)) if len(whole) == len(tables) else None
        layouts = [layout for table in tables for layout in table.layouts]
        return cls(tables[0].source, columns, parent, position, tables[0].path, records, layouts)

    def __len__(self) -> int:
        return len(self.parent)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        """A whole column, as stored: not scaled, and with its fill value."""
        return self.columns[name].read(0, len(self))

    def select(self, *names: str) -> Table:
        return replace(self, columns={name: self.columns[name] for name in names})

    def without(self, *names: str) -> Table:
        return replace(self, columns={name: column for name, column in self.columns.items() if name not in names})

    def without_dims(self, *dims: str) -> Table:
        """What is left for this table once `unfold` has taken these dimensions away."""
        return self.select(*(name for name, column in self.columns.items() if not column.field.dims.keys() & set(dims)))

    def relabel(self, old: str, /, **changes: Any) -> Table:
        """Change what a column is called or says, for example `name`, `long_name` or `units`."""
        changed = replace(self.columns[old], field=replace(self.columns[old].field, **changes))
        columns = (changed if name == old else column for name, column in self.columns.items())
        return replace(self, columns={column.field.name: column for column in columns})

    def take(self, index: Array | slice) -> Table:
        """Some of the rows, by mask, indices or slice. Padding shrinks to what they need."""
        if isinstance(index, np.ndarray) and index.dtype == bool:
            index = np.flatnonzero(index)
        taken = cache(lambda rows: Rows(rows.offsets[index], rows.kinds[index]))
        columns = {name: _column(c.source, c.field, taken(c.rows), c.slots, c.padded) for name, c in self.columns.items()}
        records = None if self.records is None else taken(self.records)
        return replace(self, columns=columns, parent=self.parent[index], position=self.position[index], records=records)

    def blank(self, empty: Array, keep: Collection[str] = ("time",)) -> Table:
        """Let the rows marked `empty` read as missing, except in flags and in the columns `keep`. Their bytes go to `/source`."""
        blanked = cache(lambda rows, kind: Rows(rows.offsets, np.where(empty, kind, rows.kinds).astype(np.int32)) if empty.any() else rows)
        columns = {
            name: column
            if name in keep or column.field.is_flag
            else Column(column.source, column.field, blanked(column.rows, len(column.slots)), (*column.slots, None), column.inner, True)
            for name, column in self.columns.items()
        }
        return replace(self, columns=columns)

    def unfold(self, dim: str) -> Table:
        """The columns that have the dimension `dim`, with one row for each element along it: concatenated, not padded."""
        expand = cache(self._expand)
        columns: dict[str, Column] = {}
        parent = position = np.zeros(0, np.int64)
        for name, column in self.columns.items():
            if dim not in column.field.dims:
                continue
            axis = list(column.field.dims).index(dim)
            steps = tuple((slot.shape[axis], slot.strides[axis]) if slot else (0, 0) for slot in column.slots)
            rows, own_parent, position = expand(column.rows, steps)
            if columns and own_parent is not parent and not np.array_equal(own_parent, parent):
                raise ValueError(f"{name} differs from the other columns in its length along {dim}")
            parent = own_parent
            columns[name] = _reshaped(column, rows, [d for d in column.field.dims if d != dim])
        return Table(self.source, columns, parent, position, self.path)

    def pick(self, dim: str, index: int) -> Table:
        """The columns that have the dimension `dim`, at one index along it."""
        columns = {}
        for name, column in self.columns.items():
            if dim in column.field.dims:
                axis = list(column.field.dims).index(dim)
                slots = tuple(
                    slot._replace(offset=slot.offset + index * slot.strides[axis]) if slot and index < slot.shape[axis] else None
                    for slot in column.slots
                )
                columns[name] = _reshaped(replace(column, slots=slots), column.rows, [d for d in column.field.dims if d != dim])
        return replace(self, columns=columns)

    def transposed(self, *first: str) -> Table:
        """With these dimensions, in this order, before the others in every column that has them."""
        columns = {}
        for name, column in self.columns.items():
            order = [d for d in first if d in column.field.dims] + [d for d in column.field.dims if d not in first]
            columns[name] = _reshaped(column, column.rows, order)
        return replace(self, columns=columns)

    def children(self, name: str) -> Table:
        """The records of the `Each` called `name`, from all rows, in order."""
        if self.records is None:
            raise ValueError("only whole records have children")
        unique: dict[tuple[Any, ...], tuple[int, Layout]] = {}
        offsets: list[int] = []
        kinds: list[int] = []
        firsts, counts, path = np.zeros(len(self.layouts), np.int64), np.zeros(len(self.layouts), np.int64), self.path
        for kind in self.records.used:
            each, children = self.layouts[kind].children.get(name, (None, []))
            path = join_source(self.path, each.source) if each else path
            firsts[kind], counts[kind] = len(offsets), len(children)
            for offset, layout in children:
                key = (layout,) if layout.children else (layout.record, layout.size, *layout.slots.values())
                offsets.append(offset)
                kinds.append(unique.setdefault(key, (len(unique), layout))[0])
        parent, position = self._repeat(counts[self.records.kinds])
        child = firsts[self.records.kinds][parent] + position
        rows = Rows(self.records.offsets[parent] + np.array(offsets, np.int64)[child], np.array(kinds, np.int32)[child])
        return replace(Table.of(self.source, path, rows, [layout for _, layout in unique.values()]), parent=parent, position=position)

    def _expand(self, rows: Rows, steps: tuple[tuple[int, int], ...]) -> tuple[Rows, Array, Array]:
        counts, strides = np.array(steps, np.int64).reshape(-1, 2).T
        if (strides % 8).any():
            raise ValueError("cannot unfold along bits")
        parent, position = self._repeat(counts[rows.kinds])
        kinds = rows.kinds[parent]
        return Rows(rows.offsets[parent] + position * (strides // 8)[kinds], kinds), parent, position

    def _repeat(self, counts: Array) -> tuple[Array, Array]:
        total = int(counts.sum())
        self.source.check_growth(f"the {total} rows of {self.path or 'a table'}", 64 * total)
        return repeated(counts)


@lru_cache(1024)
def _fields(records: tuple[Record, ...], path: str) -> tuple[Field, ...]:
    """The fields of any of the records, with their whole source names. They are the same objects from one file to the next."""
    fields: dict[str, Field] = {}
    for record in records:
        fields = fields | record.fields | fields
    return tuple(replace(item, source=join_source(path, item.source)) for item in fields.values())


def _column(source: Source, item: Field, rows: Rows, slots: tuple[Slot | None, ...], padded: bool = False) -> Column:
    """A column as wide as its widest row. Whether it is padded follows from the table, so types do not vary between files."""
    used = [slots[kind] for kind in rows.used]
    shapes = {slot.shape for slot in used if slot} or {tuple(size if isinstance(size, int) else 0 for size in item.dims.values())}
    inner = tuple(map(max, zip(*shapes, strict=True)))
    varies = len(shapes) > 1 or None in used or not all(isinstance(size, int) for size in item.dims.values())
    return Column(source, item, rows, slots, inner, padded or varies)


def _reshaped(column: Column, rows: Rows, dims: Iterable[str]) -> Column:
    """The column with only these of its dimensions, in this order."""
    old = column.field.dims
    item = replace(column.field, dims={dim: old[dim] for dim in dims})
    axes = [list(old).index(dim) for dim in item.dims]

    def keep(sizes: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sizes[axis] for axis in axes)

    slots = tuple(slot._replace(shape=keep(slot.shape), strides=keep(slot.strides)) if slot else None for slot in column.slots)
    was_ragged = not all(isinstance(size, int) for size in old.values())
    return _column(column.source, item, rows, slots, column.padded and not was_ragged)


def _join_rows(parts: tuple[Rows, ...], layout_counts: tuple[int, ...]) -> Rows:
    firsts = np.cumsum([0, *layout_counts[:-1]]).tolist()
    kinds = [part.kinds + first for part, first in zip(parts, firsts, strict=True)]
    return Rows(np.concatenate([part.offsets for part in parts]), np.concatenate(kinds))
