"""The parts of the Zarr 3 specification that our stores use.

Stores are written directly, because the zarr library takes milliseconds for each array and a product has thousands.
"""

from __future__ import annotations

import base64
import math
import struct
from typing import Any

import google_crc32c
import numpy as np

from atmo2cf.mappings.tree import Variable
from atmo2cf.settings import Compression

METADATA = "zarr.json"
SHARD_BYTES = 256 << 20
BLOCK_BYTES = 1 << 20  # both faster and smaller than Blosc's own choice
LEVELS = {"fast": 1, "small": 6, "none": 0}
LITTLE_ENDIAN = {"name": "bytes", "configuration": {"endian": "little"}}
CHECKSUM = {"name": "crc32c"}
CHARACTER = {"name": "null_terminated_bytes", "configuration": {"length_bytes": 1}}
_TYPE_NAMES = {code: np.dtype(code).name for code in ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8")}


def with_checksum(content: bytes) -> bytes:
    return content + struct.pack("<I", google_crc32c.value(content))


def without_checksum(content: bytes) -> bytes:
    body = content[:-4]
    if struct.pack("<I", google_crc32c.value(body)) != content[-4:]:
        raise ValueError("a chunk fails its checksum")
    return body


def chunk_key(index: int, rank: int) -> str:
    """Keys are separated by dots, which saves a folder for each axis."""
    return ".".join(["c", str(index), *"0" * (rank - 1)]) if rank else "c"


def json_attributes(attrs: dict[str, Any]) -> dict[str, Any]:
    plain = {key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value for key, value in attrs.items()}
    if isinstance(plain.get("_FillValue"), float):  # as xarray spells it
        plain["_FillValue"] = base64.standard_b64encode(struct.pack("<d", plain["_FillValue"])).decode()
    return plain


def python_attributes(attrs: dict[str, Any]) -> dict[str, Any]:
    if isinstance(attrs.get("_FillValue"), str):
        return attrs | {"_FillValue": struct.unpack("<d", base64.standard_b64decode(attrs["_FillValue"]))[0]}
    return attrs


def group_metadata(attrs: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": json_attributes(attrs)}


def array_metadata(variable: Variable, chunk_rows: int, chunks_per_shard: int, compression: Compression) -> dict[str, Any]:
    dtype, inner = variable.data.dtype, variable.shape[1:]
    blosc = {"cname": "zstd", "clevel": LEVELS[compression], "shuffle": "shuffle", "typesize": dtype.itemsize, "blocksize": BLOCK_BYTES}
    codecs: list[Any] = [LITTLE_ENDIAN, *([{"name": "blosc", "configuration": blosc}] if LEVELS[compression] else []), CHECKSUM]
    if chunks_per_shard > 1:
        shard = {"chunk_shape": [chunk_rows, *inner], "codecs": codecs, "index_codecs": [LITTLE_ENDIAN, CHECKSUM], "index_location": "end"}
        codecs = [{"name": "sharding_indexed", "configuration": shard}]
    fill = variable.attrs.get("_FillValue", np.int8(0)).item()
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": variable.shape,
        "data_type": CHARACTER if dtype.kind == "S" else _TYPE_NAMES[dtype.str[1:]],
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [chunk_rows * chunks_per_shard, *inner][: len(variable.shape)]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "" if dtype.kind == "S" else "NaN" if math.isnan(fill) else fill,
        "codecs": codecs,
        "attributes": json_attributes(variable.attrs),
        "dimension_names": variable.dims,
    }
