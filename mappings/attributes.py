"""CF attributes from a field's declaration."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from atmo2cf.schemas.columns import Column
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.wire import NO_TIME, wire_named

TIME_UNITS = "microseconds since 2000-01-01 00:00:00"
TIME_ATTRIBUTES: dict[str, Any] = {
    "units": TIME_UNITS,
    "calendar": "standard",
    "units_metadata": "leap_seconds: none",
    "_FillValue": np.int64(NO_TIME),
}


def field_attributes(column: Column) -> dict[str, Any]:
    return dict(_declared(column.field, column.dtype, None if column.fill is None else column.fill.tobytes()))


@lru_cache(8192)
def _declared(item: Field, dtype: np.dtype[Any], fill: bytes | None) -> dict[str, Any]:
    """Kept from one file to the next. The fill comes as bytes, because NaN does not equal itself."""
    attrs = {
        "long_name": item.long_name,
        "standard_name": item.standard_name,
        "units": item.units,
        "scale_factor": None if item.scale is None else np.float64(item.scale),
        "add_offset": None if item.offset is None else np.float64(item.offset),
        "_FillValue": None if fill is None else np.frombuffer(fill, dtype)[0],
        **(TIME_ATTRIBUTES if wire_named(item.wire).is_time else {}),
        **flag_attributes(item.flags, item.masks, dtype),
        "comment": item.comment,
        "source_field": item.source or None,
    }
    return {key: value for key, value in attrs.items() if value is not None}


def flag_attributes(
    flags: Mapping[int, str] | None, masks: Mapping[int | tuple[int, int], str] | None, dtype: np.dtype[Any]
) -> dict[str, Any]:
    if flags:
        return {"flag_values": np.array(list(flags), dtype), "flag_meanings": " ".join(flags.values())}
    if not masks:
        return {}
    pairs = np.array([key if isinstance(key, tuple) else (key, key) for key in masks]).astype(dtype)
    values = {"flag_values": pairs[:, 1]} if any(isinstance(key, tuple) for key in masks) else {}
    return {"flag_masks": pairs[:, 0], **values, "flag_meanings": " ".join(masks.values())}


def plain_value(value: Any) -> Any:
    """An attribute value in the form that netCDF and JSON both give back: text, a finite number, or two or more of them."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return value.replace("\0", " ").encode("utf-8", "replace").decode()
    if isinstance(value, np.integer) or (isinstance(value, np.floating) and math.isfinite(value)):
        return value
    numbers = np.ravel(value)
    if numbers.dtype.kind not in "iufb" or not numbers.size or not np.isfinite(numbers).all():
        return "\n".join(plain_value(item if isinstance(item, bytes) else str(item)) for item in numbers.tolist())
    typed = isinstance(value, np.ndarray | np.generic) and numbers.dtype.kind != "b"
    if not typed and numbers.dtype.kind != "f" and -(1 << 31) < numbers.min() <= numbers.max() < 1 << 31:
        numbers = numbers.astype(np.int32)
    return numbers[0] if numbers.size == 1 else numbers
