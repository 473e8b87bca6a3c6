"""Outputs are whole or absent: written beside their target under a temporary name, then renamed."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from atmo2cf.schemas.errors import OutputError

TEMPORARY_PREFIX = ".atmo2cf-tmp-"


@contextlib.contextmanager
def atomic_output(target: Path, *, overwrite: bool, protect: Sequence[Path] = ()) -> Iterator[Path]:
    """A path at which to make the file or folder. No input in `protect` is ever replaced or written into."""
    temporary = _temporary(target)
    try:
        _check_target(target, overwrite, protect)
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        flush(temporary)
        _check_target(target, overwrite, protect)
        _publish(temporary, target, overwrite)
    except OSError as error:
        raise OutputError(target, f"cannot be written: {os.strerror(error.errno) if error.errno else error}") from error
    finally:
        remove(temporary)


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    with contextlib.suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def start_writing_back(descriptor: int, offset: int = 0) -> None:
    """Have a file's latest pages go to disk while other work goes on, so that the final flush has little left to wait for."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):  # it is only advice
            os.posix_fadvise(descriptor, offset, 0, os.POSIX_FADV_DONTNEED)


def _temporary(target: Path) -> Path:
    return target.absolute().parent / f"{TEMPORARY_PREFIX}{secrets.token_hex(8)}"


def _check_target(target: Path, overwrite: bool, protect: Sequence[Path]) -> None:
    place = Path(os.path.realpath(target))
    for path in (Path(os.path.realpath(path)) for path in protect):
        if path.is_relative_to(place) or place.is_relative_to(path):
            raise OutputError(target, "writing here would change the input; choose another name")
    if not os.path.lexists(target):
        return
    if not overwrite:
        raise OutputError(target, "exists already; --overwrite replaces it")
    if target.exists() and not (target.is_file() or (target / "zarr.json").is_file()):
        raise OutputError(target, "is neither a file nor a Zarr store, so it is not replaced")


def flush(path: Path) -> None:
    """Without this, a power cut after the rename could leave a name with nothing behind it."""
    if path.is_dir() and _flush_file_system(path):
        return
    files = [os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names] if path.is_dir() else [path]
    for file in files:
        with open(file, "rb+") as opened:
            os.fsync(opened.fileno())


def _flush_file_system(folder: Path) -> bool:
    """One call for the thousands of files in a store, on systems that have it."""
    import ctypes

    syncfs = getattr(ctypes.CDLL(None, use_errno=True), "syncfs", None) if os.name == "posix" else None
    if syncfs is None:
        return False
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        if syncfs(descriptor):
            raise OSError(ctypes.get_errno(), "syncfs failed")
    finally:
        os.close(descriptor)
    return True


def _publish(temporary: Path, target: Path, overwrite: bool) -> None:
    if not overwrite and temporary.is_file():
        try:
            os.link(temporary, target)  # unlike a rename, this fails if another process got there first
            return
        except FileExistsError:
            raise
        except OSError:
            pass  # the file system has no hard links
    if not (overwrite and os.path.lexists(target) and (temporary.is_dir() or target.is_dir())):
        temporary.replace(target)
        return
    old = _temporary(target)
    target.rename(old)
    try:
        temporary.rename(target)
    except BaseException:
        old.rename(target)
        raise
    remove(old)
