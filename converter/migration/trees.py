"""The two ends of a migration, each a local folder or an fsspec URL. Names in them are relative, with forward slashes."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from atmo2cf.migration.entries import Listed, Stamp, Unusable
from atmo2cf.migration.local import LocalDestination, LocalSource
from atmo2cf.migration.selection import Selection
from atmo2cf.settings import PathLike

if TYPE_CHECKING:
    from atmo2cf.inputs.unpacking import Beside

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+._-]+(://|::)")


class SourceTree(Protocol):
    def check(self) -> None:
        """Raise SourceError unless this is a folder that can be listed."""

    def walk(self, selection: Selection, destination: Destination) -> Iterator[Listed | Unusable]:
        """Every selected file that is not in the destination, without reading any."""

    def stamp(self, name: str) -> Stamp: ...

    def head(self, name: str, size: int) -> bytes: ...

    def fetch(self, name: str, scratch: Callable[[], Path]) -> tuple[Path, Beside | None]:
        """A local file with its content and, if that is a copy, the way to its neighbours."""

    def holds(self, destination: Destination, output: str) -> bool:
        """Whether this output would land among the sources."""


class Destination(Protocol):
    @property
    def label(self) -> str:
        """For messages: it holds no password."""

    def exists(self, name: str) -> bool: ...

    def has_output(self, name: str, size: int | None) -> bool: ...

    def scratch(self, source: str, scratch_name: str) -> Path:
        """Where a worker makes and verifies the outputs of this source. The folder is not made yet."""

    def publish(self, staged: Path, name: str, *, read_back: bool) -> None:
        """Put a finished output under its name, in place of an earlier one."""

    def local_path(self, name: str) -> Path | None: ...

    def clear_scratch(self, source: str, scratch_name: str) -> None:
        """Remove what one job has left."""

    def clear_leftovers(self, sources: Iterable[str]) -> None:
        """Remove the temporary files of a run that was stopped while at these sources."""


def source_tree(place: PathLike, options: Mapping[str, Any] | None) -> SourceTree:
    if path := local_path(place):
        return LocalSource(path)
    from atmo2cf.migration.remote import RemoteSource

    return RemoteSource(os.fspath(place), options)


def destination_tree(place: PathLike, options: Mapping[str, Any] | None) -> Destination:
    if path := local_path(place):
        return LocalDestination(path)
    from atmo2cf.migration.remote import RemoteDestination

    return RemoteDestination(os.fspath(place), options)


def local_path(place: PathLike) -> Path | None:
    """None for a URL."""
    text = os.fspath(place)
    if text.startswith("file://"):
        return Path(text.removeprefix("file://")).absolute()
    return None if _URL.match(text) else Path(text).absolute()
