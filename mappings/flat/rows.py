"""A group as rows along one dimension, the one that its `time` has."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.flat.missing import fillable
from atmo2cf.mappings.lazy import Taken, Unrolled
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.source import Array

_VERTICAL = ("altitude", "air_pressure")


@dataclass
class Products:
    """The tree of one product, or of several whose records were joined."""

    root: Group
    headers: Sequence[Mapping[str, Any]]  # of each product, by keyword in lower case
    counts: Mapping[str, Array] | None = None  # for several: how many rows of each group are whose

    @classmethod
    def one(cls, root: Group) -> Products:
        headers = root.children.get("header", Group()).children.values()
        return cls(root, [{key: value for header in headers for key, value in header.attrs.items()}])

    def owners(self, name: str, rows: int) -> Array:
        """The number of the product for each row of a group."""
        return np.zeros(rows, np.intp) if self.counts is None else np.repeat(np.arange(len(self.headers)), self.counts[name])


@dataclass
class Flat:
    """Every variable is `fillable`. One that lacks `dim` holds for all rows."""

    group: Group
    dim: str
    owners: Array
    feature_type: str | None  # in CF's words


# Gives nothing where a product lacks that part.
Flatten = Callable[[Products], list[Flat]]


def flatten(group: Group) -> Flat:
    """The group must have a `time`. What lies on another sampling is repeated where an index leads there, and otherwise left out."""
    dim, rows = group["time"].dims[0], group["time"].shape[0]
    other_samplings = {v.dims[0] for name, v in group.variables.items() if v.dims[:1] != (dim,) and _is_index(name, v) and v.dims}
    flat = Group(dict(group.attrs))
    for name, stated in group.variables.items():
        if _is_index(name, stated) or dim in stated.dims[1:] or other_samplings & set(stated.dims):
            continue
        variable = fillable(stated)
        if variable.dims and variable.dims[0] != dim and (index := group.variables.get(f"{variable.dims[0]}_index")):
            variable = gathered(variable, index.values, (dim,))
        flat[name] = variable
    return Flat(flat, dim, np.zeros(rows, np.intp), _feature_type(flat, dim))


def gathered(variable: Variable, rows: Array, dims: tuple[str, ...]) -> Variable:
    """These rows of a `fillable` variable, in the shape that `rows` has on `dims`; missing where one is negative."""
    return replace(variable, dims=(*dims, *variable.dims[1:]), data=Taken(variable.data, rows, variable.attrs.get("_FillValue", b"")))


def pixels_end_to_end(flat: Flat, across: str, dim: str) -> Flat:
    """A swath with one row along `dim` for each of its pixels, scan after scan."""
    width, group = dimensions(flat.group)[across], Group(flat.group.attrs)
    scans, pixels = np.divmod(np.arange(len(flat.owners) * width), width)
    for name, variable in flat.group.variables.items():
        if variable.dims[:2] == (flat.dim, across):
            group[name] = replace(variable, dims=(dim, *variable.dims[2:]), data=Unrolled(variable.data))
        elif variable.dims[:1] in ((flat.dim,), (across,)):
            group[name] = gathered(variable, scans if variable.dims[0] == flat.dim else pixels, (dim,))
        elif across not in variable.dims:
            group[name] = variable
    return Flat(group, dim, flat.owners[scans], _feature_type(group, dim))


def _is_index(name: str, variable: Variable) -> bool:
    return name.endswith("_index") and variable.data.dtype.kind in "iu" and not variable.attrs.keys() & {"units", "scale_factor"}


def _feature_type(group: Group, dim: str) -> str | None:
    """None for a swath, and for what has no place: CF has no word for those."""
    if not all(name in group and group[name].dims == (dim,) for name in ("time", "latitude", "longitude")):
        return None
    has_levels = any(v.attrs.get("standard_name") in _VERTICAL and v.dims and v.dims[-1] != dim for v in group.variables.values())
    return "profile" if has_levels else "point"
