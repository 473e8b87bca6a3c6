"""Read an output back: its structure through the netCDF library, its chunks directly, which lets threads inflate them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.source import Array
from atmo2cf.storage.chunks import NETCDF_LOCK, rows_from_chunks

_OUR_FILTERS = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]


class _StoredArray:
    def __init__(self, file: h5py.File, path: str, shape: tuple[int, ...], dtype: np.dtype[Any], chunks: Any) -> None:
        self._file, self._path, self.shape, self.dtype, self._chunks = file, path, shape, dtype, chunks

    def position(self, row: int) -> int:
        return 0

    def read(self, start: int, stop: int) -> Array:
        dataset = h5py.h5d.open(self._file.id, self._path.encode())
        whole = not self.shape or (start == 0 and stop >= self.shape[0])
        if self._chunks != "contiguous" and tuple(self._chunks[1:]) == self.shape[1:]:
            properties = dataset.get_create_plist()
            if [properties.get_filter(i)[0] for i in range(properties.get_nfilters())] == _OUR_FILTERS:
                return rows_from_chunks(lambda index: self._chunk(dataset, index), self._chunks[0], start, min(stop, self.shape[0]))
        if not whole:
            return np.asarray(h5py.Dataset(dataset)[start:stop]) if self.dtype.kind != "S" else self.read(0, self.shape[0])[start:stop]
        values = np.empty(self.shape, self.dtype)
        # HDF5 would convert one-byte strings to empty ones.
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values, dataset.get_type() if self.dtype.kind == "S" else None)
        return values

    def _chunk(self, dataset: Any, index: int) -> Array:
        _, content = dataset.read_direct_chunk((index * self._chunks[0], *(0,) * (len(self.shape) - 1)))
        chunk = np.empty(self._chunks, self.dtype)
        planes = np.frombuffer(isal_zlib.decompress(content, bufsize=chunk.nbytes), np.uint8).reshape(self.dtype.itemsize, -1)
        interleaved = chunk.reshape(-1, 1).view(np.uint8)
        for byte, plane in enumerate(planes):
            interleaved[:, byte] = plane
        return chunk


@contextlib.contextmanager
def read_netcdf(path: Path) -> Iterator[Group]:
    with h5py.File(path, "r", locking=False) as file:
        with NETCDF_LOCK, netCDF4.Dataset(path.absolute()) as dataset:
            root = _group(file, dataset, "")
        yield root


def _group(file: h5py.File, stored: Any, path: str) -> Group:
    group = Group(stored.__dict__)
    for name, variable in stored.variables.items():
        data = _StoredArray(file, f"{path}/{name}", variable.shape, np.dtype(variable.dtype), variable.chunking())
        group[name] = Variable(variable.dimensions, data, variable.__dict__)
    group.children = {name: _group(file, child, f"{path}/{name}") for name, child in stored.groups.items()}
    return group
