"""One way to say "missing" for every variable, since padding and other versions can leave any of them without a value."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.tree import Variable

FLAG_NUMBERS = ("flag_values", "flag_masks")
PACKING = ("scale_factor", "add_offset")


def fillable(variable: Variable) -> Variable:
    """With a `_FillValue`, in a signed type, whether it comes from a mapping, netCDF or Zarr. Text is left as it is."""
    dtype = variable.data.dtype
    if dtype.kind == "S":
        return variable
    attrs = with_declared_fill(variable.attrs)
    is_packed = any(key in attrs for key in PACKING)
    if dtype == np.uint32 and is_packed:  # CF packs into no wider type
        plain = {key: value for key, value in attrs.items() if key not in PACKING}
        return replace(variable, data=replace(variable, attrs=attrs).physical, attrs=plain | {"_FillValue": np.float64(np.nan)})
    needs_room = dtype.kind == "u" or (dtype.kind == "i" and dtype.itemsize < 4 and "_FillValue" not in attrs)
    wide = np.dtype(f"i{min(8, 2 * dtype.itemsize)}") if needs_room and dtype != np.uint64 else dtype
    attrs["_FillValue"] = wide.type(attrs.get("_FillValue", usual_fill(wide)))
    attrs |= {key: np.atleast_1d(attrs[key]).astype(wide) for key in FLAG_NUMBERS if key in attrs}
    attrs |= {key: np.float64(attrs[key]) for key in PACKING if key in attrs}
    return replace(variable, data=variable.data if wide == dtype else Derived(np.asarray, variable.data, dtype=wide), attrs=attrs)


def usual_fill(dtype: np.dtype[Any]) -> Any:
    return dtype.type(np.nan if dtype.kind == "f" else np.iinfo(dtype).min or np.iinfo(dtype).max)


def with_declared_fill(stated: dict[str, Any]) -> dict[str, Any]:
    """Undo what the conventions do to keep a variable from opening as floats."""
    attrs = dict(stated)
    if "missing_code" in attrs:
        attrs["_FillValue"] = attrs.pop("missing_code")
        return {key: value for key, value in attrs.items() if key not in ("valid_min", "valid_max")}
    *meanings, last = str(attrs.get("flag_meanings", "none")).split()
    if last == "missing" and meanings:
        numbers = {key: np.atleast_1d(attrs[key]) for key in FLAG_NUMBERS if key in attrs}
        attrs |= {key: values[:-1] for key, values in numbers.items()}
        attrs |= {"flag_meanings": " ".join(meanings), "_FillValue": next(iter(numbers.values()))[-1]}
    return attrs
