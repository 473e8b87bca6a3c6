"""Outputs are whole or absent: written beside their target under a temporary name, then renamed."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from atmo2cf.parallel import Threads
from atmo2cf.schemas.errors import OutputError

TEMPORARY_PREFIX = ".atmo2cf-tmp-"
# A whole output that stands in for the one of this name while that is being replaced.
SPARE_SUFFIX = ".atmo2cf-spare"
STORE_ROOT = "zarr.json"
_FLUSHES_AT_ONCE = 16


@contextlib.contextmanager
def atomic_output(target: Path, *, overwrite: bool, protect: Sequence[Path] = ()) -> Iterator[Path]:
    """A path at which to make the file or folder. No input in `protect` is ever replaced or written into."""
    temporary = _temporary(target)
    try:
        check_target(target, overwrite, protect)
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        flush(temporary)
        check_target(target, overwrite, protect)
        _publish(temporary, target, overwrite)
    except OSError as error:
        raise OutputError(target, f"cannot be written: {os.strerror(error.errno) if error.errno else error}") from error
    finally:
        remove(temporary)


@contextlib.contextmanager
def temporary_folder(label: str, within: Path | None = None) -> Iterator[Path]:
    """For work on the file that messages call `label`."""
    try:
        folder = Path(tempfile.mkdtemp(prefix=TEMPORARY_PREFIX, dir=within)).absolute()
    except OSError as error:
        raise OutputError(label, f"no temporary folder can be made: {error.strerror}") from error
    try:
        yield folder
    finally:
        remove(folder)


def replace(finished: Path, target: Path) -> None:
    """A folder cannot be replaced in one step. Meanwhile the old one has a name that `recover` finds and no cleaning removes."""
    recover(target)
    if not (os.path.lexists(target) and (finished.is_dir() or target.is_dir())):
        finished.replace(target)
        return
    try:
        target.rename(_spare(target))
        finished.rename(target)
    finally:
        recover(target)


def recover(target: Path) -> None:
    """Undo or finish a replacement that was cut short."""
    if not os.path.lexists(_spare(target)):
        return
    if os.path.lexists(target):
        remove(_spare(target))  # no matter if this is cut short: the target is whole
    else:
        _spare(target).rename(target)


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


def _spare(target: Path) -> Path:
    return target.with_name(target.name + SPARE_SUFFIX)


def check_target(target: Path, overwrite: bool, protect: Sequence[Path]) -> None:
    place = Path(os.path.realpath(target))
    for path in (Path(os.path.realpath(path)) for path in protect):
        if path.is_relative_to(place) or place.is_relative_to(path):
            raise OutputError(target, "writing here would change the input; choose another name")
    if not os.path.lexists(target):
        return
    if not overwrite:
        raise OutputError(target, "exists already; --overwrite replaces it")
    if target.exists() and not (target.is_file() or (target / STORE_ROOT).is_file()):
        raise OutputError(target, "is neither a file nor a Zarr store, so it is not replaced")


def flush(path: Path) -> None:
    """Without this, a power cut after the rename could leave a name with nothing behind it."""
    if not path.is_dir():
        _flush_one(path)
        return
    parts = [os.path.join(folder, name) for folder, _, names in os.walk(path) for name in (*names, "")]
    with Threads(_FLUSHES_AT_ONCE) as threads:  # a file system serves the flushes that wait together with one commit
        threads.run(_flush_each, (parts[first::_FLUSHES_AT_ONCE] for first in range(_FLUSHES_AT_ONCE)))


def _flush_each(paths: Sequence[str]) -> None:
    for path in paths:
        if path.endswith(os.sep):
            with contextlib.suppress(OSError):  # not every system can flush a folder
                _flush_one(path, os.O_RDONLY)
        else:
            _flush_one(path)


def _flush_one(path: str | Path, mode: int = os.O_RDWR) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _publish(temporary: Path, target: Path, overwrite: bool) -> None:
    if not overwrite and temporary.is_file():
        try:
            os.link(temporary, target)  # unlike a rename, this fails if another process got there first
            return
        except FileExistsError:
            raise
        except OSError:
            pass  # the file system has no hard links
    if overwrite:
        replace(temporary, target)
    else:
        temporary.replace(target)
