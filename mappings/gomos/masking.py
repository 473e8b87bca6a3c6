"""Values that another field marks as unused or invalid. They read as missing, and `stored_*` keeps what the source has there."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.lazy import Data, Derived
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.source import Array


def with_fill(variable: Variable) -> Variable:
    """A copy that can have missing values, and that `restore` ignores. It stays packed."""
    attrs = {key: value for key, value in variable.attrs.items() if key != "source_field"}
    dtype = variable.data.dtype
    if "_FillValue" not in attrs:
        dtype = dtype if dtype.itemsize >= 4 else np.dtype("i4")
        attrs["_FillValue"] = dtype.type(np.iinfo(dtype).min or np.iinfo(dtype).max)
        attrs |= {key: attrs[key].astype(dtype) for key in ("flag_values", "flag_masks") if key in attrs}
    return replace(variable, data=Derived(np.asarray, variable.kept, dtype=dtype), attrs=attrs)


def keep_valid(group: Group, name: str, valid: Data, missing: str) -> None:
    """Let `name` be missing where `valid`, which has its shape, is false. `missing` says in words where that is."""
    stored, masked = group[name], with_fill(group[name])
    masked.data = Derived(partial(_filled, masked.attrs["_FillValue"]), masked.data, valid, dtype=masked.data.dtype)
    masked.attrs["comment"] = f"Missing {missing}."
    attrs = {key: value for key, value in stored.attrs.items() if key != "standard_name"}
    attrs["long_name"] += ", as stored"
    attrs["comment"] = f"Includes what the source holds {missing}. Use {name}."
    group.variables[name] = masked
    group[f"stored_{name}"] = Variable(stored.dims, stored.data, attrs)


def _filled(fill: Any, values: Array, valid: Array) -> Array:
    return np.where(valid, values, fill)


def mask_padding(group: Group, name: str, counts: dict[str, str]) -> None:
    """Let `name` be missing beyond the places in use. `counts` gives, for dimensions of it, the variable that counts those."""
    variable, used = group[name], np.array(True)
    for dim, count in counts.items():
        places = _along(np.arange(dimensions(group)[dim]), (dim,), variable.dims)
        used = used & (places < _along(group[count].values, group[count].dims, variable.dims))
    keep_valid(group, name, np.broadcast_to(used, variable.shape), f"beyond the first {' and '.join(counts.values())} places")


def _along(values: Array, dims: tuple[str, ...], among: tuple[str, ...]) -> Array:
    """Values on `dims`, shaped to broadcast against an array that has them `among` others, in the same order."""
    return np.expand_dims(values, [axis for axis, dim in enumerate(among) if dim not in dims])


def shorten(group: Group, dim: str, size: int) -> None:
    """Cut off padding that all rows have, so that a coordinate on `dim` has no gaps. `dim` must be the last dimension."""
    for name, variable in group.variables.items():
        if variable.dims[-1:] != (dim,):
            continue
        if name.startswith("stored_"):
            variable.dims = (*variable.dims[:-1], f"stored_{dim}")
        else:
            variable.data = Derived(partial(_first, size), variable.data, dtype=variable.data.dtype, shape=(*variable.shape[:-1], size))


def _first(size: int, values: Array) -> Array:
    return values[..., :size]
