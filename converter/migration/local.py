"""Sources and destinations in the file system."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from atmo2cf.migration.entries import TEMPORARY_FILE, Listed, Stamp, Unusable
from atmo2cf.migration.naming import LOCK_NAME, member_folder
from atmo2cf.migration.scratch import discard, discard_all
from atmo2cf.migration.selection import Selection
from atmo2cf.migration.trees import Destination
from atmo2cf.outputs.atomic import TEMPORARY_PREFIX, recover, replace
from atmo2cf.schemas.errors import OutputError, SourceError


class LocalSource:
    def __init__(self, root: Path) -> None:
        self.root, self.label, self.identity = root, os.fspath(root), os.path.realpath(root)

    def check(self) -> None:
        with self._reading(""):
            os.scandir(self.root).close()

    def walk(self, selection: Selection, destination: Destination) -> Iterator[Listed | Unusable]:
        avoided = _identity(destination.local_path(""))
        # Each folder comes with the true places of the root and of the links that led to it.
        folders: list[tuple[str, tuple[Path, ...]]] = [("", (_real(self.root),))]
        while folders:
            prefix, entered = folders.pop()
            try:
                with os.scandir(self.root / prefix) as items:
                    for item in items:
                        path = prefix + (name := item.name)
                        if name.startswith(TEMPORARY_PREFIX):
                            yield from [Unusable(path, "skipped", TEMPORARY_FILE)] * selection.takes(path)
                        elif not _is_folder(item):
                            if selection.takes_all or selection.takes(path):
                                yield _listed(path, item)
                        elif not selection.enters(path) or (avoided and _identity(item) == avoided):
                            continue
                        elif not item.is_symlink():
                            folders.append((f"{path}/", entered))
                        elif cause := _why_not_followed(_real(item.path), entered, destination.local_path("")):
                            if selection.takes(path):
                                yield Unusable(path, "skipped", cause)
                        else:
                            folders.append((f"{path}/", (*entered, _real(item.path))))
            except OSError as error:
                yield Unusable(prefix or "./", "failed", f"the folder cannot be listed: {error.strerror}")

    def stamp(self, name: str) -> Stamp:
        with self._reading(name):
            status = (self.root / name).stat()
        return Stamp(status.st_size, status.st_mtime_ns)

    def head(self, name: str, size: int) -> bytes:
        with self._reading(name), (self.root / name).open("rb") as file:
            return file.read(size)

    def fetch(self, name: str, scratch: Callable[[], Path]) -> tuple[Path, None]:
        return self.root / name, None

    def holds(self, destination: Destination, output: str) -> bool:
        top, root = destination.local_path(""), _real(self.root)
        return top is not None and not _real(top).is_relative_to(root) and _real((top / output).parent).is_relative_to(root)

    @contextlib.contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SourceError(self.root / name, f"cannot be read: {error.strerror}") from error


class LocalDestination:
    def __init__(self, root: Path) -> None:
        self.root, self.label, self.identity = root, os.fspath(root), os.path.realpath(root)

    def check(self) -> None:
        pass  # taking the lock makes the folder

    def check_mounted(self) -> None:
        if not os.path.exists(self.root / LOCK_NAME):
            raise OutputError(self.root, "the destination is not to be seen; all machines must keep it mounted at the same path")

    def looks_unmounted(self) -> bool:
        with contextlib.suppress(OSError), os.scandir(self.root) as items:
            return next(items, None) is None
        return True

    def exists(self, name: str) -> bool:
        return os.path.lexists(self.root / name)

    def has_output(self, name: str, size: int | None) -> bool:
        if name.endswith(".zarr"):
            return os.path.isfile(f"{self.label}/{name}/zarr.json")
        try:
            return os.stat(f"{self.label}/{name}").st_size == size
        except OSError:
            return False

    def size_of(self, name: str) -> int | None:
        return os.path.getsize(self.root / name) if os.path.isfile(self.root / name) else None

    def files_below(self, folder: str) -> list[str]:
        return [Path(parent, name).relative_to(self.root).as_posix() for parent, _, names in os.walk(self.root / folder) for name in names]

    def fetch(self, name: str, folder: Path) -> Path:
        return self.root / name

    def recover(self, name: str) -> None:
        with self._writing(name):
            recover(self.root / name)

    def scratch(self, source: str, scratch_name: str) -> Path:
        """In the nearest folder that exists, which is on the output's file system."""
        return next((folder for folder in self._folders_above(source) if os.path.isdir(folder)), self.root) / scratch_name

    def publish(self, staged: Path, name: str, *, read_back: bool) -> None:
        with self._writing(name):
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            replace(staged, self.root / name)

    def local_path(self, name: str) -> Path:
        return self.root / name

    def clear_scratch(self, source: str, scratch_name: str) -> None:
        for folder in self._folders_above(source):
            discard(folder / scratch_name)

    def clear_leftovers(self, sources: Iterable[str]) -> None:
        for folder in {folder for source in sources for folder in self._folders_above(source)}:
            discard_all(folder, TEMPORARY_PREFIX)

    @contextlib.contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(self.root / name, f"its output cannot be written: {error.strerror}") from error

    def _folders_above(self, source: str) -> list[Path]:
        return [self.root / parent for parent in Path(member_folder(source)).parents]


def _listed(path: str, item: os.DirEntry[str]) -> Listed | Unusable:
    try:
        status = item.stat()
    except OSError as error:
        if os.path.islink(item.path) and not isinstance(error, PermissionError):
            return Unusable(path, "skipped", "this link leads nowhere")
        return Unusable(path, "failed", f"cannot be read: {error.strerror}")
    if not stat.S_ISREG(status.st_mode):
        return Unusable(path, "skipped", "this is not a regular file")
    return path, status.st_size, status.st_mtime_ns, None


def _why_not_followed(target: Path, entered: tuple[Path, ...], destination: Path | None) -> str | None:
    if destination and target.is_relative_to(_real(destination)) and not entered[0].is_relative_to(_real(destination)):
        return "this link leads into the destination"
    if any(target.is_relative_to(place) or place.is_relative_to(target) for place in entered):
        return "this link leads back into the tree, or above it"
    return None


def _is_folder(item: os.DirEntry[str]) -> bool:
    try:
        return item.is_dir()
    except OSError:
        return False


def _identity(path: os.PathLike[str] | None) -> tuple[int, int] | None:
    try:
        status = os.stat(path or "")
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))
