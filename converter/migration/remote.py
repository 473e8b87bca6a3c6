"""Sources and destinations behind fsspec URLs. Workers convert local copies."""

from __future__ import annotations

import contextlib
import hashlib
import posixpath
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from atmo2cf.inputs.archives import Beside
from atmo2cf.inputs.fetching import beside
from atmo2cf.migration.entries import TEMPORARY_FILE, Listed, Stamp, Unusable
from atmo2cf.migration.scratch import discard, discard_all
from atmo2cf.migration.selection import Selection
from atmo2cf.migration.trees import Destination
from atmo2cf.outputs.atomic import TEMPORARY_PREFIX
from atmo2cf.outputs.urls.remote import Remote
from atmo2cf.outputs.urls.uploading import Uploads
from atmo2cf.schemas.errors import Error, SourceError

_KEPT_LISTINGS = 4
_SERVER_KEYS = ("endpoint_url", "host")
_TIME_KEYS = ("LastModified", "mtime", "last_modified", "updated", "modify", "time", "created", "Last-Modified")
# An object's key can have these between its slashes, though no path leads there.
_ODD_FOLDERS = ("/", "./", "../")


class RemoteSource(Remote):
    def __init__(self, url: str, options: Mapping[str, Any] | None) -> None:
        super().__init__(url, SourceError, options)
        self.identity = self.label.rstrip("/")

    def check(self) -> None:
        with self.trying("cannot be read"):
            info = self.fs.info(self.root + "/" * self.is_http)
        if info["type"] != "directory" and info.get("mimetype") != "text/html":
            raise SourceError(self.label, "this is not a folder")

    def walk(self, selection: Selection, destination: Destination) -> Iterator[Listed | Unusable]:
        avoided = f"{destination.root}/" if isinstance(destination, Remote) and self._shares_store(destination) else None
        folders = [""]
        while folders:
            prefix = folders.pop()
            try:
                with self.trying("the folder cannot be listed"):
                    listing = self._with_odd_keys(prefix, self.listing(prefix))
            except Error as error:
                yield Unusable(prefix or "./", "failed", error.cause)
                continue
            for name, info in listing.items():
                path = prefix + name
                if self.path(path) == avoided or (not name and not info.get("size")):  # the latter marks the folder itself
                    continue
                if info["type"] == "directory" and not info.get("islink") and not name.startswith(TEMPORARY_PREFIX):
                    folders += [path] * (name not in _ODD_FOLDERS and selection.enters(path[:-1]))
                elif selection.takes(path):
                    yield self._listed(path, info)

    def stamp(self, name: str) -> Stamp:
        if not (info := self.info(name)):
            raise SourceError(self.label, "cannot be read: no such file or folder")
        return _stamp(info)

    def head(self, name: str, size: int) -> bytes:
        head = b""
        with self.trying("cannot be read"), self.open(name) as file:
            while len(head) < size and (block := file.read(size - len(head))):
                head += block
        return head

    def fetch(self, name: str, scratch: Callable[[], Path]) -> tuple[Path, Beside]:
        self.download(name, path := scratch() / "fetched")
        return path, partial(beside, self, name[: name.rfind("/") + 1])

    def holds(self, destination: Destination, output: str) -> bool:
        if not (isinstance(destination, Remote) and self._shares_store(destination)):
            return False
        return destination.path(output).startswith(f"{self.root}/") and not destination.root.startswith(f"{self.root}/")

    def _with_odd_keys(self, prefix: str, listing: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        odd = tuple(name for name in _ODD_FOLDERS if name in listing)
        if not (odd and self.is_object_store):
            return listing
        start = f"{self.root}/{prefix}"
        below = {key.removeprefix(start): info for key, info in self.fs.find(start, detail=True).items()}
        return listing | {name: info for name, info in below.items() if name.startswith(odd) and (info["size"] or name[-1] != "/")}

    def _listed(self, path: str, info: Mapping[str, Any]) -> Listed | Unusable:
        if posixpath.basename(path.rstrip("/")).startswith(TEMPORARY_PREFIX):
            return Unusable(path, "skipped", TEMPORARY_FILE)
        if info["type"] != "file" or info.get("islink"):
            return Unusable(path, "skipped", "this is not a regular file, and links behind a URL are not followed")
        if path.endswith("/") or not path:
            return Unusable(path or "./", "failed", "an object whose key ends in a slash cannot be read; rename it")
        try:
            return path, *(self.stamp(path) if self.is_http else _stamp(info))  # an index page gives only names
        except Error as error:
            return Unusable(path, "failed", error.cause)

    def _shares_store(self, other: Remote) -> bool:
        return type(self.fs) is type(other.fs) and all(
            self.fs.storage_options.get(key) == other.fs.storage_options.get(key) for key in _SERVER_KEYS
        )


class RemoteDestination(Uploads):
    def __init__(self, url: str, options: Mapping[str, Any] | None) -> None:
        super().__init__(url, options)
        self.identity = self.label.rstrip("/")
        self._scratch_prefix = f"{TEMPORARY_PREFIX}{hashlib.sha256(self.identity.encode()).hexdigest()[:16]}"
        self._sizes: dict[str, dict[str, int]] = {}  # in the folders that were asked for last

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_sizes": {}}

    def check_mounted(self) -> None:
        pass

    def looks_unmounted(self) -> bool:
        return False

    def exists(self, name: str) -> bool:
        return self.info(name.rstrip("/")) is not None

    def has_output(self, name: str, size: int | None) -> bool:
        if name.endswith(".zarr"):
            return self.is_store(name)
        prefix = name[: name.rfind("/") + 1]
        sizes = self._sizes.pop(prefix, None)
        if sizes is None:  # one request serves a thousand files
            sizes = {}
            with self.trying("cannot be listed"), contextlib.suppress(FileNotFoundError):
                sizes = {found: info["size"] for found, info in self.listing(prefix).items()}
        self._sizes = dict([*self._sizes.items(), (prefix, sizes)][-_KEPT_LISTINGS:])
        return sizes.get(name.removeprefix(prefix), -1) == size

    def size_of(self, name: str) -> int | None:
        info = self.info(name)
        return info["size"] if info and info["type"] == "file" else None

    def files_below(self, folder: str) -> list[str]:
        with self.trying("cannot be listed"):
            return [folder + name for name in self.files(folder.rstrip("/"))]

    def scratch(self, source: str, scratch_name: str) -> Path:
        return Path(tempfile.gettempdir(), self._scratch_prefix + scratch_name)

    def fetch(self, name: str, folder: Path) -> Path:
        self.download(name, folder / "earlier", is_store=name.endswith(".zarr"))
        return folder / "earlier"

    def local_path(self, name: str) -> None:
        return None

    def clear_scratch(self, source: str, scratch_name: str) -> None:
        discard(self.scratch(source, scratch_name))

    def clear_leftovers(self, sources: Iterable[str]) -> None:
        discard_all(Path(tempfile.gettempdir()), self._scratch_prefix)
        if self.is_object_store or not any(True for _ in sources):
            return
        with self.trying("cannot be listed"), contextlib.suppress(FileNotFoundError):
            for name in self.listing(""):
                if name.startswith(TEMPORARY_PREFIX):
                    self.fs.rm_file(self.path(name))


def _stamp(info: Mapping[str, Any]) -> Stamp:
    """In whole seconds, since a listing and a request for one file can differ below that."""
    time = next((info[key] for key in _TIME_KEYS if info.get(key) is not None), None)
    etag = info.get("ETag") or info.get("etag") or (time if isinstance(time, str) else None)
    seconds = time.timestamp() if isinstance(time, datetime) else time
    return Stamp(info.get("size"), int(seconds) * 10**9 if isinstance(seconds, int | float) else None, etag and str(etag).strip('"'))
