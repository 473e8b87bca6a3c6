"""What the two formats have in common: a writer, and an output being read. A format's libraries are imported when needed."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

from atmo2cf.mappings.lazy import Data
from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.chunks import Encoded
from atmo2cf.outputs.recognition import container_of
from atmo2cf.outputs.recognition import output_format as output_format
from atmo2cf.parallel import Threads
from atmo2cf.schemas.errors import Error, SourceError, UnknownFormatError, VerificationError
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression, OutputFormat

_LOCKED = "it is locked by a program that has it open for writing; try again when that has closed it"


class Writer(Protocol):
    def define(self, root: Group, chunk_rows: dict[str, int], threads: Threads) -> None:
        """Lay out the groups and variables."""

    def encode(self, path: str, values: Array) -> Any:
        """Prepare one chunk of a variable. Called from several threads."""

    def store(self, chunks: Iterable[Encoded]) -> None:
        """Write what `encode` made. A variable's chunks arrive in order."""

    def finish(self, attrs: Mapping[str, Any]) -> None:
        """Add the global attributes that were not known at the start, and complete the output."""

    def close(self) -> None:
        """Let go of the files, finished or not."""


class Stored(Protocol):
    """An output being read. Single arrays are at hand at once; the whole tree can take a second."""

    def attrs(self, group: str) -> Mapping[str, Any]: ...

    def array(self, path: str) -> Data: ...

    def tree(self) -> Group: ...

    def trees(self) -> Iterator[Group]:
        """The tree in each of the ways in which a reader may come by it."""

    def close(self) -> None: ...


def create_writer(path: Path, form: OutputFormat, zipped: bool, level: Compression) -> Writer:
    if form == "netcdf":
        from atmo2cf.outputs.netcdf.writer import NetcdfWriter

        return NetcdfWriter(path, level)
    from atmo2cf.outputs.zarr.writer import ZarrWriter

    return ZarrWriter(path, level, zipped=zipped)


@contextlib.contextmanager
def open_output(path: Path) -> Iterator[Group]:
    """An output as a lazy tree."""
    with open_stored(path) as stored:
        with reading_output(path, "its structure"):
            root = stored.tree()
        yield root


@contextlib.contextmanager
def open_stored(path: Path) -> Iterator[Stored]:
    try:
        form = container_of(path)
    except OSError as error:
        raise SourceError(path, f"cannot be read: {error.strerror}") from error
    if form is None:
        raise UnknownFormatError(path, "not an output of atmo2cf: neither netCDF-4 nor a Zarr 3 store")
    with reading_output(path, "its structure"):
        stored = _open(path, form)
    with contextlib.closing(stored):
        with reading_output(path, "its structure"):
            if "atmo2cf_format_version" not in stored.attrs("/"):
                raise UnknownFormatError(path, "not an output of atmo2cf: it has no atmo2cf_format_version")
        yield stored


def _open(path: Path, form: OutputFormat) -> Stored:
    if form == "netcdf":
        from atmo2cf.outputs.netcdf.reader import StoredNetcdf

        return StoredNetcdf(path)
    from atmo2cf.outputs.zarr.reader import StoredZarr

    return StoredZarr(path)


@contextlib.contextmanager
def reading_output(path: Path, what: str) -> Iterator[None]:
    """The libraries below raise a dozen unrelated types on a damaged file."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except BlockingIOError as error:
        raise SourceError(path, _LOCKED) from error
    except Exception as error:
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
        raise VerificationError(path, f"{what} cannot be read, so it is damaged or cut off: {reason}") from error
