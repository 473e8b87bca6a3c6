"""Uncertainties in the units of their quantity."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.lazy import Data, Derived
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.source import Array


def add_uncertainty(group: Group, name: str, data: Data, kind: str = "error") -> None:
    """`data` as `<name>_uncertainty`. `kind` is what the source's documents call it."""
    value = group[name]
    standard_name = value.attrs.get("standard_name") if kind == "standard deviation" else None
    long_name, modified = f"{kind} of the {value.attrs['long_name']}", standard_name and f"{standard_name} standard_error"
    group.add(f"{name}_uncertainty", value.dims, data, long_name, value.attrs["units"], standard_name=modified)


def absolute(value: Variable, relative: Variable, dtype: str = "f8") -> Derived:
    """From a fraction or a percentage."""
    whole = 100 if relative.attrs["units"] == "percent" else 1
    return Derived(partial(_share, whole), value.physical, relative.physical, dtype=dtype)


def _share(whole: int, values: Array, relative: Array) -> Array:
    return np.asarray(np.abs(values) * relative / whole)
