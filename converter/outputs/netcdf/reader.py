"""Read an output back: its structure through the netCDF library, its chunks directly, which lets threads inflate them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from atmo2cf.mappings.attributes import plain_value
from atmo2cf.mappings.lazy import Data
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.chunks import rows_from_chunks
from atmo2cf.outputs.netcdf.deflate import inflate_and_unshuffle
from atmo2cf.outputs.netcdf.library import H5PY_LOCK, open_dataset, return_freed_memory
from atmo2cf.schemas.source import Array

_OUR_FILTERS = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]


class StoredNetcdf:
    def __init__(self, path: Path) -> None:
        self._path, self._file = path.absolute(), h5py.File(path, "r")

    def close(self) -> None:
        self._file.close()

    def attrs(self, group: str) -> Mapping[str, Any]:
        return {key: plain_value(value) for key, value in self._file[group].attrs.items() if not isinstance(value, h5py.Empty)}

    def array(self, path: str) -> Data:
        dataset = h5py.h5d.open(self._file.id, path.encode())
        return _StoredArray(lambda: dataset, dataset.shape, dataset.dtype)

    def tree(self) -> Group:
        with open_dataset(self._path) as dataset:
            root = self._group(dataset, "")
        return_freed_memory(len(root.all_variables()))
        return root

    def trees(self) -> Iterator[Group]:
        yield self.tree()

    def _group(self, stored: Any, path: str) -> Group:
        group = Group(stored.__dict__)
        for name, variable in stored.variables.items():
            data = _StoredArray(partial(h5py.h5d.open, self._file.id, f"{path}/{name}".encode()), variable.shape, np.dtype(variable.dtype))
            group[name] = Variable(variable.dimensions, data, variable.__dict__)
        group.children = {name: self._group(child, f"{path}/{name}") for name, child in stored.groups.items()}
        return group


class _StoredArray:
    def __init__(self, dataset: Callable[[], Any], shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._dataset, self.shape, self.dtype = dataset, shape, dtype

    def position(self, row: int) -> int:
        return 0

    def read(self, start: int, stop: int) -> Array:
        dataset = self._dataset()
        if chunks := self._our_chunks(dataset):
            return rows_from_chunks(partial(self._chunk, dataset, chunks), chunks[0], start, min(stop, self.shape[0]))
        if self.shape and (start or stop < self.shape[0]):
            return np.asarray(h5py.Dataset(dataset)[start:stop]) if self.dtype.kind != "S" else self.read(0, self.shape[0])[start:stop]
        values = np.empty(self.shape, self.dtype)
        # HDF5 would convert one-byte strings to empty ones.
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values, dataset.get_type() if self.dtype.kind == "S" else None)
        return values

    def _our_chunks(self, dataset: Any) -> tuple[int, ...] | None:
        """The shape of the chunks, if they are cut and compressed as we do it."""
        if dataset.get_offset() is not None:  # a single plain block, as most variables are
            return None
        properties = dataset.get_create_plist()
        if [properties.get_filter(i)[0] for i in range(properties.get_nfilters())] != _OUR_FILTERS:
            return None
        chunks: tuple[int, ...] = properties.get_chunk()
        return chunks if chunks[1:] == self.shape[1:] else None

    def _chunk(self, dataset: Any, shape: tuple[int, ...], index: int) -> Array:
        with H5PY_LOCK:
            _, content = dataset.read_direct_chunk((index * shape[0], *(0,) * (len(shape) - 1)))
        return inflate_and_unshuffle(content, shape, self.dtype)
