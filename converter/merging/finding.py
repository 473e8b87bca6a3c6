"""From files, folders and patterns to the files to read."""

from __future__ import annotations

import glob
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from atmo2cf.mappings.registry import HEAD_SIZE
from atmo2cf.outputs.atomic import STORE_ROOT, TEMPORARY_PREFIX
from atmo2cf.outputs.urls.places import as_place, label_of, name_of
from atmo2cf.outputs.urls.remote import Remote
from atmo2cf.schemas.errors import Error, SourceError
from atmo2cf.settings import PathLike


class File(NamedTuple):
    place: str  # an absolute path, so that any worker finds it, or a URL
    named: bool  # by the caller, so that it is an error if it is no product

    def size(self) -> int:
        """A guide to the work, which is 0 for a URL and for what is not there."""
        try:
            return os.path.getsize(self.place)
        except OSError:
            return 0


def find_files(sources: PathLike | Iterable[PathLike], failures: list[Error]) -> list[File]:
    """Each file once. A Zarr store counts as a file."""
    found: dict[str, bool] = {}
    for source in [sources] if isinstance(sources, str | os.PathLike) else sources:
        place = as_place(source)
        try:
            for file in _local(place, failures) if isinstance(place, Path) else _remote(place):
                found[file.place] = file.named or found.get(file.place, False)
        except Error as error:
            failures.append(error)
    return [File(*item) for item in found.items()]


def stamp(name: str, size: int, head: bytes) -> int:
    """By which `--append` knows a file again without reading it all. It is positive."""
    digest = hashlib.blake2b(f"{name}\0{size}\0".encode(errors="surrogateescape") + head, digest_size=7).digest()
    return int.from_bytes(digest) + 1


def stamp_of(file: File) -> int:
    """0 for a store, and for what cannot be read."""
    try:
        if isinstance(place := as_place(file.place), Path):
            with open(place, "rb", buffering=0) as local:
                return stamp(place.name, os.fstat(local.fileno()).st_size, local.read(HEAD_SIZE))
        remote = Remote(place, SourceError)
        with remote.trying("read"), remote.open("") as opened:
            return stamp(name_of(place), remote.info("")["size"], opened.read(HEAD_SIZE))
    except (OSError, Error):
        return 0


def _local(path: Path, failures: list[Error]) -> Iterator[File]:
    is_pattern = not os.path.lexists(path) and glob.has_magic(str(path))
    matches = sorted(glob.glob(str(path), recursive=True)) if is_pattern else [str(path)]
    if not matches:
        raise SourceError(path, "no file matches this pattern")
    for match in map(os.path.abspath, matches):
        if os.path.isdir(match) and not _is_store(match):
            yield from _below(match, failures)
        elif not (is_pattern and any(map(_is_store, Path(match).parents))):
            yield File(match, not is_pattern)


def _below(top: str, failures: list[Error]) -> Iterator[File]:
    def note(error: OSError) -> None:
        failures.append(SourceError(error.filename, f"cannot be listed: {error.strerror}"))

    for folder, folders, names in os.walk(top, onerror=note):
        stores = [name for name in folders if _is_store(os.path.join(folder, name))]
        folders[:] = sorted(name for name in folders if name not in stores and not name.startswith(TEMPORARY_PREFIX))
        yield from (File(os.path.join(folder, name), False) for name in sorted(names + stores) if not name.startswith(TEMPORARY_PREFIX))


def _is_store(path: str | Path) -> bool:
    return os.path.exists(os.path.join(path, STORE_ROOT))


def _remote(url: str) -> Iterator[File]:
    remote = Remote(url, SourceError)
    if "*" not in url and not (remote.is_folder("") and not remote.is_store("")):
        yield File(url, True)
        return
    with remote.trying("listed"):
        matches = remote.fs.glob(remote.path("")) if "*" in url else [remote.path("")]
        paths = sorted(path for match in matches for path in remote.fs.find(match))
    if not paths:
        raise SourceError(label_of(url), "there is no file there")
    stores = [path.removesuffix(STORE_ROOT) for path in paths if path.endswith(f".zarr/{STORE_ROOT}")]
    for path in (*(store.rstrip("/") for store in stores), *(path for path in paths if ".zarr/" not in path)):
        yield File(remote.fs.unstrip_protocol(path), False)
