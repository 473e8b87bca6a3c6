"""The two ends of a migration, each a local folder or an fsspec URL. Names in them are relative, with forward slashes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Protocol

from atmo2cf.inputs.archives import Beside
from atmo2cf.migration.entries import Listed, Stamp, Unusable
from atmo2cf.migration.selection import Selection


class End(Protocol):
    @property
    def label(self) -> str:
        """For messages: it holds no password."""

    @property
    def identity(self) -> str:
        """For the ledger: the same however the place is spelled."""


class SourceTree(End, Protocol):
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


class Destination(End, Protocol):
    def check(self) -> None:
        """Raise OutputError if nothing could be written there."""

    def check_mounted(self) -> None:
        """Raise OutputError if this machine does not see the folder that the driver has locked."""

    def looks_unmounted(self) -> bool:
        """Whether this is a folder that is missing or has nothing in it."""

    def exists(self, name: str) -> bool: ...

    def has_output(self, name: str, size: int | None) -> bool: ...

    def size_of(self, name: str) -> int | None:
        """None unless it is a file. Unlike `has_output`, this lists no folder."""

    def files_below(self, folder: str) -> list[str]: ...

    def fetch(self, name: str, folder: Path) -> Path:
        """An output as a local path: itself, or a copy in `folder`."""

    def recover(self, name: str) -> None:
        """Mend a replacement of this output that was cut short."""

    def scratch(self, source: str, scratch_name: str) -> Path:
        """Where a worker makes and verifies the outputs of this source. The folder is not made yet."""

    def publish(self, staged: Path, name: str, *, read_back: bool) -> None:
        """Put a finished output under its name, in place of an earlier one."""

    def local_path(self, name: str) -> Path | None: ...

    def clear_scratch(self, source: str, scratch_name: str) -> None:
        """Remove what one job has left."""

    def clear_leftovers(self, sources: Iterable[str]) -> None:
        """Remove the temporary files of a run that was stopped while at these sources."""
