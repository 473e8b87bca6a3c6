"""Rows for a flat, consolidated store, which no reader sees before `commit`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.core.group import ConsolidatedMetadata, GroupMetadata
from zarr.core.metadata import ArrayV3Metadata
from zarr.core.sync import sync
from zarr.storage import LocalStore, StorePath

from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.atomic import STORE_ROOT, flush, remove
from atmo2cf.outputs.chunking import row_count
from atmo2cf.outputs.chunks import COMPRESSION_LEVELS
from atmo2cf.outputs.zarr.conventions import json_attributes, to_strings
from atmo2cf.outputs.zarr.writer import BUFFERS, CONFIG, array_metadata, stored_chunk
from atmo2cf.schemas.errors import OutputError
from atmo2cf.schemas.source import Array


class GrowingStore:
    """`group` has the variables as they will be. Those that the store lacks are cut into `chunk_rows` along `dim`."""

    def __init__(self, path: Path, group: Group, dim: str, chunk_rows: int) -> None:
        self._path, self._store = path, LocalStore(path)
        consolidated = zarr.open_group(self._store, mode="r", use_consolidated=True).metadata.consolidated_metadata
        committed: Any = consolidated.metadata if consolidated else {}
        self._arrays: dict[str, ArrayV3Metadata] = {}
        for name, variable in group.variables.items():
            rows = chunk_rows if variable.dims[:1] == (dim,) else row_count(variable.shape)
            new, old = array_metadata(variable, rows, COMPRESSION_LEVELS["fast"]), committed.get(name)
            self._arrays[name] = replace(old, shape=new.shape, attributes=new.attributes) if old else new
            self._drop_uncommitted(name, old)

    def chunk_rows(self, name: str) -> int:
        return stored_chunk(self._arrays[name])[0]

    def write(self, name: str, start: int, values: Array) -> None:
        """Rows are written to the edge of their chunks, so that nothing of a run that was killed shows when the array widens."""
        metadata = self._arrays[name]
        values = to_strings(values) if values.dtype.kind == "S" else values
        chunk = stored_chunk(metadata)
        widths = [-(-size // step) * step for size, step in zip(metadata.shape[1:], chunk[1:], strict=True)]
        padded = replace(metadata, shape=(*metadata.shape[:1], *widths))
        array = zarr.Array(zarr.AsyncArray(padded, StorePath(self._store, name), CONFIG))
        if values.ndim > 1:
            margins = [(0, 0), *((0, width - size) for width, size in zip(widths, values.shape[1:], strict=True))]
            values = np.pad(values, margins, constant_values=metadata.fill_value)
        with self._writing():
            array[slice(start, start + len(values)) if values.ndim else ()] = values

    def commit(self, attrs: Mapping[str, Any]) -> None:
        root = GroupMetadata(json_attributes(attrs), consolidated_metadata=ConsolidatedMetadata(dict(self._arrays)))
        with self._writing():
            for name, metadata in self._arrays.items():
                sync(self._store.set(f"{name}/{STORE_ROOT}", metadata.to_buffer_dict(BUFFERS)[STORE_ROOT]))
            flush(self._path)
            sync(self._store.set(STORE_ROOT, root.to_buffer_dict(BUFFERS)[STORE_ROOT]))
            flush(self._path / STORE_ROOT)

    def _drop_uncommitted(self, name: str, old: ArrayV3Metadata | None) -> None:
        folder = self._path / name
        if old is None:
            remove(folder)
            return
        counts = [-(-size // step) for size, step in zip(old.shape, stored_chunk(old), strict=True)]
        keys = {STORE_ROOT, *map(old.encode_chunk_key, np.ndindex(*counts))}
        for file in set(os.listdir(folder)) - keys:
            if (folder / file).is_file():
                remove(folder / file)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(self._path, f"cannot be written: {error.strerror or error}; it keeps its earlier content") from error
