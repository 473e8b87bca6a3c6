"""The tree that mappings build and writers store: groups of variables, as they are on disk (packed, with fill values)."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from atmo2cf.mappings.attributes import TIME_ATTRIBUTES, field_attributes, flag_attributes
from atmo2cf.mappings.lazy import Data, Derived, Kept, Squeezed, Taken, read_all
from atmo2cf.schemas.columns import Column
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

# An array of a single record that is larger than this is read in parts.
LARGE_BYTES = 1 << 20
# A column that is this many times smaller than its source may be kept in memory.
NARROW_FRACTION = 300
# An index that leads nowhere. Unlike -1, it picks no row.
NO_ROW = np.iinfo(np.int32).min


@dataclass
class Variable:
    dims: tuple[str, ...]
    data: Data
    attrs: dict[str, Any]
    coordinate: bool = False  # besides those that are coordinates by their name
    of: str | None = None  # what it is ancillary to, where its name does not tell

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    @property
    def nbytes(self) -> int:
        return prod(self.data.shape) * self.data.dtype.itemsize

    @property
    def values(self) -> Array:
        """All the values, as stored."""
        return read_all(self.data)

    @property
    def physical(self) -> Derived:
        """The values as float64, lazily: scaled, and NaN where missing. Not for times."""
        packing = (self.attrs.get("scale_factor", 1), self.attrs.get("add_offset", 0), self.attrs.get("_FillValue"))
        return Derived(partial(unpack, *packing), self.kept)

    @property
    def kept(self) -> Data:
        """The values as stored, for arrays that are derived from them: a narrow column is gathered only once."""
        data = self.data
        return Kept(data) if isinstance(data, Column) and self.nbytes * NARROW_FRACTION < data.source.size else data

    def taken(self, index: Array, dim: str) -> Variable:
        """A copy, for another group, of the rows that `index` names; missing where it is -1. `restore` ignores it."""
        attrs = {key: value for key, value in self.attrs.items() if key != "source_field"}
        if "_FillValue" not in attrs and (index < 0).any():
            if self.data.dtype.kind == "S":
                return replace(self, dims=(dim, *self.dims[1:]), data=Taken(self.data, index, b""), attrs=attrs)
            raise ValueError("a variable without a fill value cannot have missing rows: take its `physical` values")
        return replace(self, dims=(dim, *self.dims[1:]), data=Taken(self.kept, index, attrs.get("_FillValue", 0)), attrs=attrs)


def unpack(scale: float, offset: float, fill: Any, stored: Array) -> Array:
    values = np.array(stored, np.float64)
    if scale != 1:
        values *= scale
    if offset:
        values += offset
    if fill is not None and not np.isnan(fill):
        values[stored == fill] = np.nan
    return values


def column_variable(column: Column, dim: str) -> Variable:
    item = column.field
    return Variable((dim, *item.dims), column, field_attributes(column), item.coordinate, item.of)


@dataclass
class Group:
    attrs: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    children: dict[str, Group] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> Variable:
        return self.variables[name]

    def __setitem__(self, name: str, variable: Variable) -> None:
        if self.variables.setdefault(name, variable) is not variable:
            raise ValueError(f"two variables are named {name}")

    def group(self, path: str, description: str | None = None) -> Group:
        """The group at `path` below this one, made if need be."""
        group = self
        for name in filter(None, path.split("/")):
            group = group.children.setdefault(name, Group())
        if description:
            group.attrs["description"] = description
        return group

    def walk(self, path: str = "/") -> Iterator[tuple[str, Group]]:
        yield path, self
        for name, child in self.children.items():
            yield from child.walk(f"{path.rstrip('/')}/{name}")

    def all_variables(self) -> dict[str, Variable]:
        """Every variable of the tree, by its path."""
        return {f"{path.rstrip('/')}/{name}": variable for path, group in self.walk() for name, variable in group.variables.items()}

    def add_table(self, table: Table, dim: str) -> None:
        """Every column as a variable along `dim`."""
        for name, column in table.columns.items():
            self[name] = column_variable(column, dim)

    def add_single(self, table: Table, dim: str = "record") -> None:
        """A table that should have one row, without that dimension. With any other number of rows it keeps `dim`."""
        if len(table) != 1:
            self.add_table(table, dim)
            return
        in_parts: dict[str, Column] = {}
        large = [c for c in table.columns.values() if prod(c.shape) * c.dtype.itemsize > LARGE_BYTES and c.dtype.kind != "S"]
        for first in dict.fromkeys(next(iter(column.field.dims)) for column in large):
            # Smaller neighbours go along, so that the fields of one structure keep sharing their rows.
            names = [name for name, c in table.columns.items() if next(iter(c.field.dims), "") == first and _unfolds(c)]
            in_parts |= table.select(*names).unfold(first).columns
        for name, column in table.columns.items():
            data = in_parts.get(name) or Squeezed(column)
            self[name] = replace(column_variable(column, dim), dims=tuple(column.field.dims), data=data)

    def add(
        self,
        name: str,
        dims: str | Sequence[str],
        data: Data,
        long_name: str,
        units: str | None = None,
        *,
        coordinate: bool = False,
        of: str | None = None,
        fill: float | None = None,
        flags: Mapping[int, str] | None = None,
        masks: Mapping[int | tuple[int, int], str] | None = None,
        **attrs: Any,
    ) -> Variable:
        """A variable that is not a column. Floats are missing where NaN; integers are best signed and of 32 bits."""
        described = {"long_name": long_name, "units": units, **attrs, **flag_attributes(flags, masks, data.dtype)}
        if fill is not None or data.dtype.kind == "f":
            described["_FillValue"] = data.dtype.type(np.nan if fill is None else fill)
        stated = {key: value for key, value in described.items() if value is not None}
        self[name] = Variable((dims,) if isinstance(dims, str) else tuple(dims), data, stated, coordinate, of)
        return self[name]

    def add_time(self, name: str, dims: str | Sequence[str], data: Data, long_name: str, **attrs: Any) -> Variable:
        """Times given as int64 microseconds since 2000, `NO_TIME` where missing."""
        return self.add(name, dims, data, long_name, **(TIME_ATTRIBUTES | attrs))

    def add_index(self, name: str, dim: str, index: Array, long_name: str, **attrs: Any) -> Variable:
        """Row numbers, from 0, or other small whole numbers."""
        return self.add(name, dim, np.asarray(index, np.int32), long_name, **attrs)

    def add_link(self, name: str, dims: str | Sequence[str], rows: Array, long_name: str, **attrs: Any) -> Variable:
        """Rows of another group, from 0, where some may have no partner: those are negative in `rows`, and become `NO_ROW`."""
        return self.add(name, dims, np.where(rows < 0, NO_ROW, rows).astype(np.int32), long_name, fill=NO_ROW, **attrs)

    def add_text(self, name: str, dims: str | Sequence[str], texts: Any, long_name: str, **attrs: Any) -> Variable:
        """Strings, such as the labels of a dimension."""
        encoded = np.char.encode(np.asarray(texts, str), "latin-1", "replace")
        width = max(encoded.dtype.itemsize, 1)
        characters = np.array(encoded, f"S{width}").reshape(-1).view("S1").reshape(*encoded.shape, width)
        return self.add(name, (*((dims,) if isinstance(dims, str) else dims), f"{name}_length"), characters, long_name, **attrs)


def _unfolds(column: Column) -> bool:
    is_one_text = column.dtype.kind == "S" and len(column.inner) == 1
    return not is_one_text and all(slot and slot.strides[0] % 8 == 0 for slot in (column.slots[kind] for kind in column.rows.used))


def safe_name(text: str, taken: Collection[str] = ()) -> str:
    """A CF name for text from a file: lower-case letters, digits and underscores, and none of `taken`."""
    name = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:80]
    name = name if name[:1].isalpha() else f"x_{name}".rstrip("_")
    unique, number = name, 1
    while unique in taken:
        number += 1
        unique = f"{name}_{number}"
    return unique
