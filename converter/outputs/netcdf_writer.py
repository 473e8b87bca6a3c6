"""netCDF-4 in one pass: the values as they come, then the structure that says where they are."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.tree import Group
from atmo2cf.outputs import hdf5_format as hdf5
from atmo2cf.outputs.atomic import start_writing_back
from atmo2cf.outputs.chunks import as_bytes, full_chunk
from atmo2cf.outputs.deflate import shuffle_and_deflate
from atmo2cf.outputs.netcdf_structure import Placed, Structure
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression

# A chunk index takes more room than compression saves on less than this.
CHUNKED_BYTES = 4096
WRITE_BACK_BYTES = 4 << 20
_LEVELS = {"fast": 1, "small": 6, "none": 0}


class _Payload(NamedTuple):
    content: Any
    is_chunk: bool  # or else the whole variable, as it is


class NetcdfWriter:
    def __init__(self, path: Path, compression: Compression) -> None:
        self._path, self._level = path, _LEVELS[compression]
        self._file = path.open("xb", buffering=1 << 18)
        self._end = self._written_back = self._file.write(bytes(hdf5.SUPERBLOCK_BYTES))
        self._placed: dict[str, Placed] = {}

    def define(self, root: Group, chunk_rows: dict[str, int]) -> None:
        self._root, self._chunk_rows = root, chunk_rows
        self._shapes = {path: variable.shape for path, variable in root.all_variables().items()}

    def encode(self, path: str, values: Array) -> _Payload:
        is_whole = values.shape == self._shapes[path]
        if is_whole and (values.nbytes <= CHUNKED_BYTES or not self._level):
            return _Payload(as_bytes(values), False)
        chunk = full_chunk(values, self._chunk_rows[path])
        if not self._level:
            return _Payload(as_bytes(chunk), True)
        packed = shuffle_and_deflate(chunk, self._level)
        if is_whole and len(packed) + hdf5.index_node_bytes(values.ndim) >= values.nbytes:
            return _Payload(as_bytes(values), False)
        return _Payload(packed, True)

    def store(self, path: str, index: int, payload: _Payload) -> None:
        if index == 0:
            self._placed[path] = Placed([], self._chunk_rows[path] if payload.is_chunk else 0, self._level)
        blocks = self._placed[path].blocks
        if index != len(blocks):
            raise ValueError(f"chunk {index} of {path} came out of turn")
        blocks.append(hdf5.Block(self._end, len(payload.content)))
        self._end += self._file.write(payload.content)
        if self._end - self._written_back > WRITE_BACK_BYTES:
            start_writing_back(self._file.fileno(), self._written_back)
            self._written_back = self._end

    def finish(self, attrs: Mapping[str, Any]) -> None:
        structure = Structure(self._file, self._placed)
        try:
            structure.write(replace(self._root, attrs={**self._root.attrs, **attrs}))
        except OverflowError as error:
            raise OSError(f"{error} are too many for netCDF; Zarr takes them") from error
        self._file.close()
        if structure.long_attributes:
            _add_attributes(self._path, structure.long_attributes)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


def _add_attributes(path: Path, attributes: list[tuple[str, str, Any]]) -> None:
    """Those of more than 64 kB need a heap and two indexes. They are rare, so the library makes these."""
    import h5py

    try:
        with h5py.File(path, "r+", locking=False, libver=("v108", "v108")) as file:
            for owner, name, value in attributes:
                array = np.array(value.encode()) if isinstance(value, str) else np.ravel(value)
                kind = h5py.h5t.py_create(array.dtype)
                if isinstance(value, str):
                    kind.set_strpad(h5py.h5t.STR_NULLTERM)  # as netCDF has it
                h5py.h5a.create(file[owner].id, name.encode(), kind, h5py.h5s.create_simple(array.shape)).write(array, kind)
    except RuntimeError as error:
        raise OSError(str(error).splitlines()[0]) from error
