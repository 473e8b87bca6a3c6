"""Read a store back. Unlike the zarr library, this takes a missing chunk for damage, not for fill."""

from __future__ import annotations

import contextlib
import json
import threading
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import blosc

from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs import zarr_format
from atmo2cf.outputs.chunks import rows_from_chunks
from atmo2cf.outputs.zarr_format import METADATA, without_checksum
from atmo2cf.schemas.source import Array


class _Store:
    """Byte ranges of the files in a folder or in an uncompressed zip."""

    def __init__(self, path: Path, archive: zipfile.ZipFile | None) -> None:
        self._path, self._archive = path, archive
        self._lock = threading.Lock()

    def read(self, key: str, offset: int = 0, size: int = -1) -> bytes:
        """A negative offset counts from the end."""
        if ".." in key.split("/"):
            raise ValueError(f"{key} lies outside the store")
        try:
            if self._archive is None:
                with open(f"{self._path}/{key}", "rb") as file:
                    file.seek(offset, 2 if offset < 0 else 0)
                    return file.read(size)
            return self._from_zip(self._archive, self._archive.getinfo(key), offset, size)
        except (FileNotFoundError, KeyError):
            raise ValueError(f"{key} is missing") from None

    def _from_zip(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, offset: int, size: int) -> bytes:
        offset += member.file_size if offset < 0 else 0
        size = member.file_size - offset if size < 0 else size
        if member.compress_type != zipfile.ZIP_STORED:
            with self._lock, archive.open(member) as packed:
                packed.seek(offset)
                return packed.read(size)
        # Before Python 3.12, seeking within a member reads all that comes before.
        with self._path.open("rb") as file:
            file.seek(member.header_offset + 26)
            file.seek(sum(np.frombuffer(file.read(4), "<u2").tolist()) + offset, 1)
            return file.read(size)


class _StoredArray:
    def __init__(self, store: _Store, key: str, node: dict[str, Any]) -> None:
        self._store, self._key = store, key
        self.shape: tuple[int, ...] = tuple(node["shape"])
        self.dtype: np.dtype[Any] = np.dtype("S1" if node["data_type"] == zarr_format.CHARACTER else node["data_type"])
        self._chunk_shape = outer = node["chunk_grid"]["configuration"]["chunk_shape"]
        self._codecs, self._per_shard = node["codecs"], 0
        if self._codecs[0]["name"] == "sharding_indexed":
            shard = self._codecs[0]["configuration"]
            self._chunk_shape, self._codecs = shard["chunk_shape"], shard["codecs"]
            self._per_shard = outer[0] // self._chunk_shape[0]

    def position(self, row: int) -> int:
        return 0

    def read(self, start: int, stop: int) -> Array:
        if not self.shape:
            return self._chunk(0)
        return rows_from_chunks(self._chunk, self._chunk_shape[0], start, min(stop, self.shape[0]))

    def _chunk(self, index: int) -> Array:
        names = [codec["name"] for codec in self._codecs]
        if names not in (["bytes", "blosc", "crc32c"], ["bytes", "crc32c"]) or tuple(self._chunk_shape[1:]) != self.shape[1:]:
            raise ValueError("it has been rewritten with other chunks or codecs")
        key = f"{self._key}/{zarr_format.chunk_key(index // (self._per_shard or 1), len(self.shape))}"
        offset, size = 0, -1
        if self._per_shard:
            entries = np.frombuffer(without_checksum(self._store.read(key, -16 * self._per_shard - 4)), "<i8").reshape(-1, 2)
            offset, size = entries[index % self._per_shard].tolist()
            if size < 0:
                raise ValueError(f"chunk {index} is missing from {key}")
        content = without_checksum(self._store.read(key, offset, size))
        return np.frombuffer(blosc.decompress(content) if "blosc" in names else content, self.dtype).reshape(self._chunk_shape)


@contextlib.contextmanager
def read_zarr(path: Path) -> Iterator[Group]:
    with contextlib.nullcontext() if path.is_dir() else zipfile.ZipFile(path) as archive:
        store = _Store(path, archive)
        top = json.loads(store.read(METADATA))
        root = Group(top.get("attributes", {}))
        for key, node in (top.get("consolidated_metadata") or {}).get("metadata", {}).items():
            if _essence(json.loads(store.read(f"{key}/{METADATA}"))) != _essence(node):
                raise ValueError(f"{key}/{METADATA} differs from the consolidated metadata")
            parent, _, name = key.rpartition("/")
            if node["node_type"] == "group":
                root.group(key).attrs = node["attributes"]
            else:
                dims, attrs = tuple(node.get("dimension_names") or ()), zarr_format.python_attributes(node["attributes"])
                root.group(parent)[name] = Variable(dims, _StoredArray(store, key, node), attrs)
        yield root


def _essence(node: dict[str, Any]) -> list[Any]:
    """What stays the same when the zarr library consolidates a store again."""
    return [node.get(key) or None for key in ("node_type", "shape", "data_type", "chunk_grid", "attributes", "dimension_names")]
