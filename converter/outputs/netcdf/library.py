"""What readers and writers must mind about netCDF-C and h5py."""

from __future__ import annotations

import contextlib
import ctypes
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import h5py
import netCDF4
from h5py._objects import phil

MANY_VARIABLES = 300
# h5py takes this lock around its calls, but for `read_direct_chunk`, which then runs into another thread's reading.
H5PY_LOCK = phil
_H5PY = Path(h5py.__file__).parent
_H5PY_HAS_OWN_HDF5 = _H5PY.with_name("h5py.libs").is_dir() or (_H5PY / ".dylibs").is_dir()
# netCDF-C is not thread-safe. Nor need HDF5 be, so where h5py may use the same copy of it, the two take turns under h5py's lock.
_LOCK = threading.Lock() if _H5PY_HAS_OWN_HDF5 else H5PY_LOCK


@contextlib.contextmanager
def open_dataset(path: Path, mode: Literal["r", "w", "a"] = "r") -> Iterator[Any]:
    with _LOCK, netCDF4.Dataset(path, mode) as dataset:
        yield dataset


def return_freed_memory(variable_count: int) -> None:
    """It holds about 50 kB for each variable of an open file, in small pieces that glibc would keep after they are freed."""
    if variable_count > MANY_VARIABLES and sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
