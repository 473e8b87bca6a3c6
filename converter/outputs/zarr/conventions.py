"""How netCDF's data model is spelled in Zarr, so that xarray opens both as the same tree."""

from __future__ import annotations

import base64
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import TEXT_ENCODING
from atmo2cf.schemas.source import Array


def json_attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value for key, value in attrs.items()}
    if isinstance(plain.get("_FillValue"), float):  # as xarray spells it
        plain["_FillValue"] = base64.standard_b64encode(struct.pack("<d", plain["_FillValue"])).decode()
    return plain


def python_attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    plain = dict(attrs)
    if isinstance(plain.get("_FillValue"), str):
        plain["_FillValue"] = struct.unpack("<d", base64.standard_b64decode(plain["_FillValue"]))[0]
    return plain


def to_strings(characters: Array) -> Array:
    """Without the last axis: Zarr has strings, but no registered type for characters."""
    joined = np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}").ravel()
    return np.array([text.decode(TEXT_ENCODING) for text in joined.tolist()], "T").reshape(characters.shape[:-1])


def to_characters(strings: Array) -> Array:
    """As wide as the longest."""
    texts = [text.encode(TEXT_ENCODING) for text in strings.ravel().tolist()]
    width = max([1, *map(len, texts)])
    return np.array(texts, f"S{width}").view("S1").reshape(*strings.shape, width)
