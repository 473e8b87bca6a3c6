"""One run at a time. The system holds the lock, and lets go when the process ends in any way."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from atmo2cf.schemas.errors import OutputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)


@contextlib.contextmanager
def locked(path: Path, label: str, *, required: bool = True) -> Iterator[bool]:
    """Whether the file system has locks. The file stays: removing it would let two runs lock two files of one name."""
    held = True
    with contextlib.ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OutputError(label, "another migration is running on this destination; try again when it has ended") from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise OutputError(path.parent, f"cannot be written: {error.strerror}") from error
            if required:
                raise OutputError(path.parent, "this file system has no locks; keep the ledger on one that has, with --ledger") from error
            held = False
        yield held
