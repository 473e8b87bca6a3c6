"""netCDF-4: the netCDF library defines the file, and HDF5 stores chunks that were compressed in threads."""

from __future__ import annotations

import contextlib
import os
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.parallel import Threads
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression
from atmo2cf.storage.chunks import as_bytes, full_chunk
from atmo2cf.storage.netcdf_library import open_dataset, return_freed_memory

# A chunk index takes more room than compression saves on less than this.
CHUNKED_BYTES = 4096
WRITE_BACK_BYTES = 16 << 20
_LEVELS = {"fast": 1, "small": 6, "none": 0}


class NetcdfWriter:
    def __init__(self, path: Path, compression: Compression) -> None:
        self._path, self._level = path, _LEVELS[compression]
        self._file: Future[h5py.File] = Future()
        self._waiting: _Waiting | None = None
        self._unflushed = 0

    def define(self, root: Group, chunk_rows: dict[str, int], threads: Threads) -> None:
        """Thousands of variables take a second or two, in which chunks are compressed already."""
        self._chunk_rows = {name: chunk_rows[name] for name, v in root.all_variables().items() if v.nbytes > CHUNKED_BYTES}
        self._path.touch(exist_ok=False)  # the netCDF library reports every failure to create a file as "Permission denied"
        self._file = threads.start(partial(self._create, root))

    def _create(self, root: Group) -> h5py.File:
        with _as_os_error(self._path), open_dataset(self._path, "w") as dataset:
            dataset.set_fill_off()
            self._define(dataset, root, "")
        return_freed_memory(len(self._chunk_rows))
        return h5py.File(self._path, "r+", locking=False, libver=("v108", "v110"))

    def _define(self, target: Any, group: Group, path: str) -> None:
        target.setncatts(_characters(group.attrs))
        dims = {name: target.createDimension(name, size) for name, size in dimensions(group).items()}
        for name, variable in group.variables.items():
            attrs = _characters(variable.attrs)
            options = self._storage(f"{path}/{name}", variable)
            fill = attrs.pop("_FillValue", False)
            target.createVariable(name, variable.data.dtype, [dims[d] for d in variable.dims], fill_value=fill, **options).setncatts(attrs)
        for name, child in group.children.items():
            self._define(target.createGroup(name), child, f"{path}/{name}")

    def _storage(self, path: str, variable: Variable) -> dict[str, Any]:
        if path not in self._chunk_rows:
            return {}
        chunks = {"chunksizes": (self._chunk_rows[path], *variable.shape[1:])}
        return chunks | {"compression": "zlib", "complevel": self._level, "shuffle": True} if self._level else chunks

    def encode(self, path: str, values: Array) -> Any:
        if path not in self._chunk_rows:
            return as_bytes(values)
        content = as_bytes(full_chunk(values, self._chunk_rows[path]))
        if not self._level:
            return content
        planes = _shuffled(content, values.dtype.itemsize)
        return isal_zlib.compress(planes.data, 1) if self._level == 1 else zlib.compress(planes.data, self._level)

    def store(self, path: str, index: int, payload: Any) -> None:
        if not self._file.done():
            self._waiting = self._waiting or _Waiting(self._path.parent)
            self._waiting.add(path, index, payload)
            return
        self._store_waiting()
        self._write(path, index, payload)

    def _store_waiting(self) -> None:
        if self._waiting:
            for path, index, payload in self._waiting.drain():
                self._write(path, index, payload)
            self._waiting = None

    def _write(self, path: str, index: int, payload: Any) -> None:
        file = self._file.result()
        with _as_os_error(self._path):
            dataset = h5py.h5d.open(file.id, path.encode())
            if path in self._chunk_rows:
                dataset.write_direct_chunk((index * self._chunk_rows[path], *(0,) * (dataset.rank - 1)), payload)
            else:
                dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.frombuffer(payload, np.uint8), dataset.get_type())
        self._unflushed += len(payload)
        if self._unflushed > WRITE_BACK_BYTES and hasattr(os, "posix_fadvise"):
            # This starts writing the latest pages to disk, so that the final flush has little left to wait for.
            os.posix_fadvise(file.id.get_vfd_handle(), max(0, file.id.get_filesize() - self._unflushed), 0, os.POSIX_FADV_DONTNEED)
            self._unflushed = 0

    def finish(self, attrs: Mapping[str, Any]) -> None:
        self._store_waiting()
        file = self._file.result()
        with _as_os_error(self._path):
            for key, value in _characters(attrs).items():
                # In the form that the netCDF library gives attributes.
                array = np.array(value) if isinstance(value, bytes) else np.atleast_1d(value)
                kind = h5py.h5t.py_create(array.dtype)
                if isinstance(value, bytes):
                    kind.set_strpad(h5py.h5t.STR_NULLTERM)
                h5py.h5a.create(file["/"].id, key.encode(), kind, h5py.h5s.create_simple(array.shape)).write(array, kind)
            file.close()

    def close(self) -> None:
        if self._waiting:
            self._waiting.close()
        if self._file.done():
            with contextlib.suppress(OSError, RuntimeError, CancelledError):
                self._file.result().close()


class _Waiting:
    """Chunks that are ready before the file is. They wait in a nameless file, which seldom reaches the disk, rather than in our memory."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._chunks: list[tuple[str, int, int]] = []

    def add(self, path: str, index: int, payload: Any) -> None:
        self._chunks.append((path, index, self._file.write(payload)))

    def drain(self) -> Iterator[tuple[str, int, bytes]]:
        self._file.seek(0)
        yield from ((path, index, self._file.read(size)) for path, index, size in self._chunks)
        self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


def _shuffled(content: Array, width: int) -> Array:
    """HDF5's shuffle filter: all first bytes, then all second bytes, and so on."""
    if width == 1:
        return content
    planes = np.empty((width, len(content) // width), np.uint8)
    for byte, plane in enumerate(planes):
        # Narrowing whole words is vectorised, and three times as fast as copying every n-th byte.
        plane[:-1] = np.ndarray(len(plane) - 1, f"<u{width}", content, byte)
    planes[:, -1] = content[-width:]
    return planes


def _characters(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Text as bytes, or netCDF4 would store what is not ASCII with a variable-length type."""
    return {key: value.encode() if isinstance(value, str) else value for key, value in attrs.items()}


@contextlib.contextmanager
def _as_os_error(path: Path) -> Iterator[None]:
    """HDF5 hides why a write failed, so one more write finds out."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        with path.open("ab", buffering=0) as file:
            for _ in range(128):
                file.write(bytes(1 << 16))
        raise OSError(str(error).splitlines()[0]) from error
