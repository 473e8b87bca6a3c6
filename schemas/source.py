"""Read-only access to a source file, in bounded memory, and the policy for damage in it."""

from __future__ import annotations

import hashlib
import mmap
import os
import stat
import time
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atmo2cf.schemas.errors import DamagedError, ProductWarning, SourceError

Array = NDArray[Any]

READ_WHOLE_BYTES = 4 << 20
# The index of a file this long takes so much memory that a second or two are given up to save some elsewhere.
LONG_BYTES = 1 << 30
RESIDENT_BYTES = 160 << 20
# Arrays may be this many times larger than their source, plus the allowance: padding and widened types need some room.
GROWTH_FACTOR = 64
GROWTH_ALLOWANCE = 64 << 20


class Source:
    """An input file. It pickles as its path, and refuses to go on once the file has changed."""

    def __init__(
        self, path: str | os.PathLike[str], *, label: str | None = None, salvage: bool = False, group: str = "", version: str | None = None
    ) -> None:
        self.path = (path if isinstance(path, Path) else Path(path)).absolute()
        self.label = label or os.fspath(path)  # what messages call it, which differs for an unpacked or fetched copy
        self.name = os.path.basename(self.label)
        self.salvage = salvage
        self.version = version  # the product version that the caller names, for a file that does not tell its own
        self._group = f"{group.strip('/')}/".lstrip("/")
        self.losses: list[str] = []
        self.held_warnings: list[str] | None = None  # given a list, warnings go there, for a worker to hand to its driver
        self._identity = self._identify()
        self.size = self._identity[0]
        self.is_long = self.size >= LONG_BYTES
        self._bytes: Array | None = None
        self._map: mmap.mmap | None = None
        self._resident = self._relieved_at = 0
        self._checked_at = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_bytes": None, "_map": None, "_checked_at": 0.0}

    @property
    def content(self) -> Array:
        """The whole file as uint8. Call `relieve` after touching much of it."""
        if self._bytes is None:
            self.check_unchanged()
            try:
                with open(self.path, "rb") as file:
                    if self.size <= READ_WHOLE_BYTES:
                        content: Any = file.read(self.size)
                    else:
                        content = self._map = mmap.mmap(file.fileno(), self.size, access=mmap.ACCESS_READ)
            except OSError as error:
                raise self._unreadable(error) from error
            self.check_unchanged()
            self._resident = _resident_file_bytes() if self._map else 0
            self._bytes = np.frombuffer(content, np.uint8)
        return self._bytes

    def read(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes from `offset`."""
        return self.content[offset : offset + size].tobytes()

    def relieve(self) -> None:
        """Give mapped pages back once too many are resident; the page cache keeps them."""
        if self._map is None:
            return
        if time.monotonic() - self._checked_at > 0.005:
            self.check_unchanged()  # touching a page that was truncated away would kill the process
            self._checked_at = time.monotonic()
        if self.size > RESIDENT_BYTES and _resident_file_bytes() - self._resident > RESIDENT_BYTES:
            self.release()

    def release(self) -> None:
        """Give all mapped pages back."""
        if self._map is not None and hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)
            # What is left belongs to libraries and other files, but for what other threads have mapped again already.
            self._resident = min(_resident_file_bytes(), self._resident + (2 << 20))

    def relieve_after(self, offset: int) -> None:
        """`relieve`, cheap enough for a walk to call at every record."""
        if abs(offset - self._relieved_at) > RESIDENT_BYTES // 8:
            self._relieved_at = offset
            self.relieve()

    def wants(self, path: str) -> bool:
        """False where the caller asked for one `group`, and `path` is neither above nor below it. A mapping may then skip it."""
        own = f"{path.strip('/')}/"
        return own.startswith(self._group) or self._group.startswith(own)

    def sha256(self) -> str:
        if self._map is None and self._bytes is not None:
            return hashlib.sha256(self._bytes.data).hexdigest()
        digest, block = hashlib.sha256(), memoryview(bytearray(min(self.size + 1, 4 << 20)))
        try:
            with self.path.open("rb", buffering=0) as file:
                while count := file.readinto(block):
                    digest.update(block[:count])
        except OSError as error:
            raise self._unreadable(error) from error
        return digest.hexdigest()

    def check_unchanged(self) -> None:
        if self._identify() != self._identity:
            raise SourceError(self.label, "the file changed while it was being read; try again when it is at rest")

    def check_growth(self, what: str, size: int) -> None:
        """Refuse an array that the file is far too small to justify."""
        if size > GROWTH_FACTOR * self.size + GROWTH_ALLOWANCE:
            raise self.damaged(f"{what} would take {size} bytes, out of proportion to a file of {self.size} bytes")

    def damaged(self, cause: str) -> DamagedError:
        """The error for damage that leaves nothing to salvage."""
        return DamagedError(self.label, cause)

    def lose(self, cause: str, lost: str) -> None:
        """Damage that the caller can step around: an error, unless salvaging, when it is noted and warned of."""
        if not self.salvage:
            raise self.damaged(f"{cause}; --salvage converts what is whole")
        self.losses.append(f"{cause}; lost: {lost}")
        self.warn(self.losses[-1])

    def warn(self, message: str) -> None:
        if self.held_warnings is None:
            warnings.warn(f"{self.label}: {message}", ProductWarning, stacklevel=2)
        else:
            self.held_warnings.append(f"{self.label}: {message}")

    def _identify(self) -> tuple[int, int]:
        try:
            status = self.path.stat()
        except OSError as error:
            raise self._unreadable(error) from error
        if stat.S_ISDIR(status.st_mode):
            if os.path.exists(self.path / "zarr.json"):
                raise SourceError(self.label, "this is a Zarr store, such as an output of atmo2cf, not a source")
            raise SourceError(self.label, "this is a folder; `atmo2cf migrate` converts a whole tree")
        if not stat.S_ISREG(status.st_mode):
            raise SourceError(self.label, "this is not a regular file")
        return status.st_size, status.st_mtime_ns

    def _unreadable(self, error: OSError) -> SourceError:
        return SourceError(self.label, f"cannot be read: {error.strerror or error}")


def _resident_file_bytes() -> int:
    """File-backed memory of this process. Where the system does not tell, it evicts such pages by itself."""
    descriptor = _memory_status(os.getpid())
    return 0 if descriptor is None else int(os.pread(descriptor, 128, 0).split()[2]) * mmap.PAGESIZE


@cache
def _memory_status(process: int) -> int | None:
    """Kept open, since it is read before every gather."""
    try:
        return os.open("/proc/self/statm", os.O_RDONLY)
    except OSError:
        return None
