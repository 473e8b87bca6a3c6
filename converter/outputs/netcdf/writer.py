"""The netCDF library defines the file, and HDF5 stores chunks that were compressed in threads."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.atomic import start_writing_back
from atmo2cf.outputs.chunks import COMPRESSION_LEVELS, Encoded, as_bytes, full_chunk
from atmo2cf.outputs.netcdf.deflate import shuffle_and_deflate
from atmo2cf.outputs.netcdf.library import H5PY_LOCK
from atmo2cf.outputs.netcdf.skeleton import add_attributes, write_skeleton
from atmo2cf.parallel import Threads
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression

# A chunk index takes more room than compression saves on less than this.
CHUNKED_BYTES = 4096
WRITE_BACK_BYTES = 8 << 20


class NetcdfWriter:
    def __init__(self, path: Path, compression: Compression) -> None:
        self._path, self._level = path, COMPRESSION_LEVELS[compression]
        self._file: Future[h5py.File] = Future()
        self._waiting: _Waiting | None = None
        self._written_back = self._stored_bytes = 0

    def define(self, root: Group, chunk_rows: dict[str, int], threads: Threads) -> None:
        """Thousands of variables take a second or two, in which chunks are compressed already."""
        self._root, variables = root, root.all_variables()
        self._chunk_rows = {path: chunk_rows[path] for path, variable in variables.items() if variable.nbytes > CHUNKED_BYTES}
        self._path.touch(exist_ok=False)  # the netCDF library reports every failure to create a file as "Permission denied"
        self._file = threads.start(self._create)

    def encode(self, path: str, values: Array) -> Any:
        if path not in self._chunk_rows:
            return as_bytes(values)
        chunk = full_chunk(values, self._chunk_rows[path])
        return shuffle_and_deflate(chunk, self._level) if self._level else as_bytes(chunk)

    def store(self, chunks: Iterable[Encoded]) -> None:
        if self._file.done():
            self._store_waiting()
            self._write(chunks)
        else:
            self._waiting = self._waiting or _Waiting(self._path.parent)
            self._waiting.add(chunks)

    def finish(self, attrs: Mapping[str, Any]) -> None:
        self._store_waiting()
        file = self._file.result()
        with _as_os_error(self._path):
            for path, group in self._root.walk():
                add_attributes(file, path, {**group.attrs, **attrs} if path == "/" else group.attrs)
            file.close()

    def close(self) -> None:
        if self._waiting:
            self._waiting.close()
        if self._file.done():
            with contextlib.suppress(Exception, CancelledError):  # any failure has been raised once already
                self._file.result().close()

    def _create(self) -> h5py.File:
        with _as_os_error(self._path):
            write_skeleton(self._path, self._root, self._chunk_rows, self._level)
            return h5py.File(self._path, "r+", locking=False, libver=("v108", "v110"))

    def _store_waiting(self) -> None:
        if self._waiting:
            self._write(self._waiting.drain())
            self._waiting.close()
            self._waiting = None

    def _write(self, chunks: Iterable[Encoded]) -> None:
        file = self._file.result()
        with _as_os_error(self._path):
            for path, index, payload in chunks:
                dataset = h5py.h5d.open(file.id, path.encode())
                if path in self._chunk_rows:
                    with H5PY_LOCK:
                        dataset.write_direct_chunk((index * self._chunk_rows[path], *(0,) * (dataset.rank - 1)), payload)
                else:
                    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.frombuffer(payload, np.uint8), dataset.get_type())
                self._stored_bytes += len(payload)
                if self._stored_bytes - self._written_back > WRITE_BACK_BYTES:
                    start_writing_back(file.id.get_vfd_handle(), self._written_back)
                    self._written_back = self._stored_bytes


class _Waiting:
    """Chunks that are ready before the file is. They wait in a nameless file, which seldom reaches the disk, rather than in our memory."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._chunks: list[tuple[str, int, int]] = []

    def add(self, chunks: Iterable[Encoded]) -> None:
        self._chunks += [(path, index, self._file.write(payload)) for path, index, payload in chunks]

    def drain(self) -> Iterator[Encoded]:
        self._file.seek(0)
        return (Encoded(path, index, self._file.read(size)) for path, index, size in self._chunks)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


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
