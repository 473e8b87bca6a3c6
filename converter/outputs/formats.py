"""netCDF-4 and Zarr 3, written and read chunk by chunk. Nothing here knows an instrument."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

from atmo2cf.mappings.lazy import Data
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.errors import Error, SourceError, UnknownFormatError, VerificationError
from atmo2cf.schemas.source import Array
from atmo2cf.settings import Compression, OutputFormat


class Writer(Protocol):
    def define(self, root: Group, chunk_rows: dict[str, int]) -> None:
        """Lay out the groups and variables."""

    def encode(self, path: str, values: Array) -> Any:
        """Compress one chunk of a variable. Called from several threads."""

    def store(self, path: str, index: int, payload: Any) -> None:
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


class StoredTree:
    """An output whose whole tree is at hand."""

    def __init__(self, root: Group) -> None:
        self._root, self._groups, self._variables = root, dict(root.walk()), root.all_variables()

    def attrs(self, group: str) -> Mapping[str, Any]:
        return self._groups[group].attrs

    def array(self, path: str) -> Data:
        return self._variables[path].data

    def tree(self) -> Group:
        return self._root


def create_writer(path: Path, form: OutputFormat, zipped: bool, level: Compression) -> Writer:
    if form == "netcdf":
        from atmo2cf.outputs.netcdf_writer import NetcdfWriter

        return NetcdfWriter(path, level)
    from atmo2cf.outputs.zarr_writer import ZarrWriter

    return ZarrWriter(path, level, zipped=zipped)


def output_format(path: Path) -> OutputFormat | None:
    """The format of one of our own outputs, or None for anything else."""
    from atmo2cf.outputs.recognition import recognise

    return recognise(path)


@contextlib.contextmanager
def open_output(path: Path) -> Iterator[Group]:
    """An output as a lazy tree."""
    with open_stored(path) as stored:
        with reading_output(path, "its structure"):
            root = stored.tree()
        yield root


@contextlib.contextmanager
def open_stored(path: Path) -> Iterator[Stored]:
    from atmo2cf.outputs.recognition import container_of

    try:
        form = container_of(path)
    except OSError as error:
        raise SourceError(path, f"cannot be read: {error.strerror}") from error
    if form is None:
        raise UnknownFormatError(path, "not an output of atmo2cf: neither netCDF-4 nor a Zarr 3 store")
    with contextlib.ExitStack() as stack:
        with reading_output(path, "its structure"):
            if form == "netcdf":
                from atmo2cf.outputs.netcdf_reader import StoredNetcdf

                stored: Stored = stack.enter_context(contextlib.closing(StoredNetcdf(path)))
            else:
                from atmo2cf.outputs.zarr_reader import read_zarr

                stored = StoredTree(stack.enter_context(read_zarr(path)))
            if "atmo2cf_format_version" not in stored.attrs("/"):
                raise UnknownFormatError(path, "not an output of atmo2cf: it has no atmo2cf_format_version")
        yield stored


@contextlib.contextmanager
def reading_output(path: Path, what: str) -> Iterator[None]:
    """The libraries below raise a dozen unrelated types on a damaged file."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
        raise VerificationError(path, f"{what} cannot be read, so it is damaged or cut off: {reason}") from error
