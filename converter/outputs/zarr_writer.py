"""Zarr 3, consolidated and sharded, as a folder or a single zip file."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import blosc

from atmo2cf.mappings.tree import Group
from atmo2cf.outputs import zarr_format
from atmo2cf.outputs.atomic import remove, start_writing_back
from atmo2cf.outputs.chunking import row_count
from atmo2cf.outputs.chunks import as_bytes, full_chunk
from atmo2cf.outputs.zarr_format import METADATA, with_checksum
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression

WRITE_BACK_BYTES = 128 << 10
_NO_CHUNK = (2**64 - 1, 2**64 - 1)


@dataclass
class _Grid:
    rank: int
    chunk_rows: int
    chunk_count: int
    per_shard: int
    shard_index: list[tuple[int, int]] = field(default_factory=list)


class ZarrWriter:
    def __init__(self, path: Path, compression: Compression, *, zipped: bool) -> None:
        self._path, self._compression, self._level = path, compression, zarr_format.LEVELS[compression]
        self._folder = path.with_name(f"{path.name}-unzipped") if zipped else path

    def define(self, root: Group, chunk_rows: dict[str, int]) -> None:
        self._attrs = root.attrs
        self._nodes = {name: zarr_format.group_metadata(group.attrs) for name, group in root.walk() if name != "/"}
        for name in ("", *self._nodes):
            os.mkdir(f"{self._folder}{name}")
        self._grids: dict[str, _Grid] = {}
        for name, variable in root.all_variables().items():
            count = -(-row_count(variable.shape) // chunk_rows[name])
            per_shard = -(-count // -(-variable.nbytes // zarr_format.SHARD_BYTES))
            self._grids[name] = _Grid(len(variable.shape), chunk_rows[name], count, per_shard)
            self._nodes[name] = zarr_format.array_metadata(variable, chunk_rows[name], per_shard, self._compression)

    def encode(self, path: str, values: Array) -> bytes:
        content = as_bytes(full_chunk(values, self._grids[path].chunk_rows))
        if not self._level:
            return with_checksum(content.tobytes())
        return with_checksum(blosc.compress(content, b"zstd", self._level, blosc.SHUFFLE, zarr_format.BLOCK_BYTES, values.dtype.itemsize))

    def store(self, path: str, index: int, payload: bytes) -> None:
        grid, folder = self._grids[path], f"{self._folder}{path}"
        if index == 0:
            os.mkdir(folder)
        grid.shard_index.append((sum(grid.shard_index[-1]) if grid.shard_index else 0, len(payload)))
        file = f"{folder}/{zarr_format.chunk_key(index // grid.per_shard, grid.rank)}"
        _append(file, payload)
        if len(grid.shard_index) == grid.per_shard or index == grid.chunk_count - 1:
            if grid.per_shard > 1:
                entries = grid.shard_index + [_NO_CHUNK] * (grid.per_shard - len(grid.shard_index))
                _append(file, with_checksum(np.array(entries, "<u8").tobytes()))
            grid.shard_index.clear()

    def finish(self, attrs: Mapping[str, Any]) -> None:
        texts = {name: json.dumps(node, allow_nan=False) for name, node in self._nodes.items()}
        members = ",".join(f"{json.dumps(name[1:])}:{text}" for name, text in texts.items())  # each node is spelled out only once
        consolidated = f'{{"kind":"inline","must_understand":false,"metadata":{{{members}}}}}'
        root = json.dumps(zarr_format.group_metadata({**self._attrs, **attrs}), allow_nan=False)
        for name, text in {"": f'{root[:-1]},"consolidated_metadata":{consolidated}}}', **texts}.items():
            _append(f"{self._folder}{name}/{METADATA}", text.encode())
        if self._folder != self._path:
            with zipfile.ZipFile(self._path, "x", strict_timestamps=False) as archive:
                for member in sorted(path for path in self._folder.rglob("*") if path.is_file()):
                    archive.write(member, member.relative_to(self._folder))
                    member.unlink()

    def close(self) -> None:
        if self._folder != self._path:
            remove(self._folder)


def _append(path: str, content: bytes) -> None:
    """Three system calls, where `open` makes seven."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0), 0o666)
    try:
        rest = memoryview(content)
        while rest:
            rest = rest[os.write(descriptor, rest) :]
        if len(content) > WRITE_BACK_BYTES:
            start_writing_back(descriptor)
    finally:
        os.close(descriptor)
