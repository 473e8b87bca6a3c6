"""A consolidated store, as a folder or a single zip file.

`zarr.create_array` takes milliseconds and a product has thousands of arrays, so this works one level below it: zarr's metadata
classes, codecs and stores, called in batches.
"""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, cast

import numpy as np
import zarr
from zarr.abc.buffer import Buffer
from zarr.abc.codec import Codec, SupportsSyncCodec
from zarr.abc.store import Store
from zarr.buffer import default_buffer_prototype
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, ShardingCodec, VLenUTF8Codec
from zarr.core.array_spec import ArrayConfig, ArraySpec
from zarr.core.chunk_key_encodings import DefaultChunkKeyEncoding
from zarr.core.group import ConsolidatedMetadata, GroupMetadata
from zarr.core.metadata import ArrayV3Metadata
from zarr.core.sync import sync
from zarr.dtype import parse_dtype
from zarr.storage import LocalStore, ZipStore

from atmo2cf.mappings.flat.missing import with_declared_fill
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.atomic import start_writing_back
from atmo2cf.outputs.chunking import SHARD_PARTS, is_sharded
from atmo2cf.outputs.chunks import COMPRESSION_LEVELS, Encoded, full_chunk
from atmo2cf.outputs.zarr.conventions import json_attributes, to_strings
from atmo2cf.parallel import Threads
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression

BLOCK_BYTES = 1 << 20  # both faster and smaller than Blosc's own choice
# Less than this fills one block of a disk, compressed or not.
COMPRESSED_BYTES = 4000
WRITE_BACK_BYTES = 128 << 10
_KEYS = DefaultChunkKeyEncoding(separator=".")  # which saves a folder for each axis
CONFIG, BUFFERS = ArrayConfig(order="C", write_empty_chunks=True), default_buffer_prototype()


class ZarrWriter:
    def __init__(self, path: Path, compression: Compression, *, zipped: bool) -> None:
        self._level = COMPRESSION_LEVELS[compression]
        self._store: Store = sync(ZipStore.open(path, mode="w") if zipped else _NewFolder.open(path))
        self._arrays: dict[str, ArrayV3Metadata] = {}

    def define(self, root: Group, chunk_rows: dict[str, int], threads: Threads) -> None:
        self._root, self._chunk_rows = root, chunk_rows
        self._arrays = {path: array_metadata(variable, chunk_rows[path], self._level) for path, variable in root.all_variables().items()}

    def encode(self, path: str, values: Array) -> Buffer:
        """Through the array's own codecs, in the caller's thread where they can do without zarr's event loop."""
        array = self._arrays[path]
        whole = full_chunk(to_strings(values) if values.dtype.kind == "S" else values, self._chunk_rows[path])
        spec = ArraySpec(stored_chunk(array), array.data_type, array.fill_value, CONFIG, BUFFERS)
        content: Any = BUFFERS.nd_buffer.from_numpy_array(whole.reshape(spec.shape))
        for codec in array.codecs:
            if isinstance(codec, SupportsSyncCodec):
                content = codec._encode_sync(content, spec)
            else:
                [content] = sync(codec.encode([(content, spec)]))
        return cast(Buffer, content)

    def store(self, chunks: Iterable[Encoded]) -> None:
        sync(self._set({f"{path}/{self._key(path, number)}": content for path, number, content in chunks}))

    def finish(self, attrs: Mapping[str, Any]) -> None:
        members = self._members(self._root, "")
        nodes: dict[str, ArrayV3Metadata | GroupMetadata] = dict(self._arrays)
        nodes[""] = GroupMetadata(json_attributes({**self._root.attrs, **attrs}), consolidated_metadata=members)
        nodes |= {path: GroupMetadata(json_attributes(group.attrs)) for path, group in self._root.walk() if path != "/"}
        with zarr.config.set({"json_indent": None}):  # indented JSON is encoded in Python, ten times as slowly
            documents = {f"{path}/{name}": text for path, node in nodes.items() for name, text in node.to_buffer_dict(BUFFERS).items()}
        sync(self._set(documents))
        self._store.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):  # a zip file ends with one more write, which fails as those before it did
            self._store.close()

    def _key(self, path: str, number: int) -> str:
        array = self._arrays[path]
        return array.encode_chunk_key((number, *(0,) * array.ndim)[: array.ndim])

    async def _set(self, contents: Mapping[str, Buffer]) -> None:
        for key, content in contents.items():
            await self._store.set(key.lstrip("/"), content)

    def _members(self, group: Group, path: str) -> ConsolidatedMetadata:
        members: dict[str, Any] = {name: self._arrays[f"{path}/{name}"] for name in group.variables}
        for name, child in group.children.items():
            members[name] = GroupMetadata(json_attributes(child.attrs), consolidated_metadata=self._members(child, f"{path}/{name}"))
        return ConsolidatedMetadata(members)


class _NewFolder(LocalStore):
    """A store that nobody sees until it is whole, so a file needs neither a temporary name nor a thread of its own."""

    async def set(self, key: str, value: Buffer) -> None:
        path = os.path.join(self.root, key)
        if not os.path.isdir(folder := os.path.dirname(path)):
            os.makedirs(folder)
        with open(path, "wb") as file:
            file.write(value.as_buffer_like())
            if len(value) > WRITE_BACK_BYTES:
                start_writing_back(file.fileno())


def array_metadata(variable: Variable, chunk_rows: int, level: int) -> ArrayV3Metadata:
    dtype, shape, dims, attrs = variable.data.dtype, variable.shape, variable.dims, json_attributes(variable.attrs)
    fill: Any = with_declared_fill(variable.attrs).get("_FillValue", 0)  # what a store shows where it has been widened
    if dtype.kind == "S":
        attrs = {key: value for key, value in attrs.items() if key != "_Encoding"}
        dtype, shape, dims, fill = np.dtype("T"), shape[:-1], dims[:-1], ""
    chunk = (chunk_rows, *shape[1:])[: len(shape)]
    chunk_bytes = math.prod(chunk) * dtype.itemsize  # more than the variable's own, where a store is made to grow
    codecs = _codecs(dtype.kind == "T", dtype.itemsize, level if max(chunk_bytes, variable.nbytes) > COMPRESSED_BYTES else 0)
    if shape and chunk_rows < shape[0] and is_sharded(chunk_rows, chunk_bytes):
        codecs = (ShardingCodec(chunk_shape=(chunk_rows // SHARD_PARTS, *shape[1:]), codecs=codecs),)
    return ArrayV3Metadata(
        shape=shape,
        data_type=_data_type(dtype),
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": chunk}},
        chunk_key_encoding=_KEYS,
        fill_value=fill,
        codecs=codecs,
        attributes=attrs,
        dimension_names=dims,
    )


def stored_chunk(metadata: ArrayV3Metadata) -> tuple[int, ...]:
    """The shape of what one file holds."""
    return metadata.shards or metadata.chunks


@cache
def _data_type(dtype: np.dtype[Any]) -> Any:
    return parse_dtype(dtype, zarr_format=3)


@cache
def _codecs(is_text: bool, item_size: int, level: int) -> tuple[Codec, ...]:
    blosc = BloscCodec(typesize=1 if is_text else item_size, cname="zstd", clevel=level, shuffle="shuffle", blocksize=BLOCK_BYTES)
    return (VLenUTF8Codec() if is_text else BytesCodec(endian="little"), *([blosc] if level else []), Crc32cCodec())
