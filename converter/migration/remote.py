"""Sources and destinations behind fsspec URLs. Workers convert local copies."""

from __future__ import annotations

import contextlib
import hashlib
import posixpath
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fsspec

from atmo2cf.migration.entries import Listed, Stamp, Unusable
from atmo2cf.migration.scratch import discard, discard_all
from atmo2cf.migration.selection import Selection
from atmo2cf.outputs.atomic import TEMPORARY_PREFIX
from atmo2cf.parallel import Threads
from atmo2cf.schemas.errors import Error, OutputError, SourceError, VerificationError

if TYPE_CHECKING:
    from atmo2cf.inputs.archives import Copy, Write
    from atmo2cf.inputs.unpacking import Beside
    from atmo2cf.migration.trees import Destination

_BLOCK_BYTES = 16 << 20
_KEPT_LISTINGS = 4
_REQUESTS_AT_ONCE = 8
_PASSWORD = re.compile(r"(?<=://)[^/\s]*@")
# Where an upload shows under its name only once it is complete, and threads may share a connection.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oci", "oss"}
_SERVER_KEYS = ("endpoint_url", "host")
_TIME_KEYS = ("LastModified", "mtime", "last_modified", "updated", "modify", "time", "created")


class _Remote:
    """Pickles as its URL and options."""

    _error: type[Error]

    def __init__(self, url: str, options: Mapping[str, Any] | None) -> None:
        self._url, self._options, self.label = url, {"use_listings_cache": False, **(options or {})}, _PASSWORD.sub("", url)
        with self._trying("cannot be reached"):
            try:
                self.root: str = fsspec.core.url_to_fs(url, **self._options)[1].rstrip("/")
            except ImportError as error:
                advice = "pip install 'atmo2cf[s3]'" if url.startswith("s3") else str(error)
                raise self._error(self.label, f"this kind of URL needs another package: {advice}") from error

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_fs"}

    @cached_property
    def _fs(self) -> Any:
        return fsspec.core.url_to_fs(self._url, **self._options)[0]  # fsspec hands the next job the same instance

    def _path(self, name: str) -> str:
        return f"{self.root}/{name}"

    def _list(self, prefix: str) -> dict[str, dict[str, Any]]:
        """By name within the folder; the names of folders end in a slash."""
        folder = self._path(prefix).lstrip("/")
        found = {}
        for info in self._fs.ls(self._path(prefix), detail=True, refresh=True):
            name = info["name"].lstrip("/")
            if name.startswith(folder) and name != folder:  # object stores may list a marker for the folder itself
                found[name.removeprefix(folder).rstrip("/") + "/" * (info["type"] == "directory")] = info
        return found

    def _copy(self, path: str, write: Write) -> None:
        with self._fs.open(path, "rb") as file:
            while block := file.read(_BLOCK_BYTES):
                write(block)

    @contextlib.contextmanager
    def _trying(self, what: str) -> Iterator[None]:
        """Each file system raises types of its own."""
        try:
            yield
        except Error:
            raise
        except Exception as error:
            reason = "no such file or folder" if isinstance(error, FileNotFoundError) else " ".join(str(error).split())
            raise self._error(self.label, f"{what}: {_PASSWORD.sub('', reason)[:200] or type(error).__name__}") from error


class RemoteSource(_Remote):
    _error = SourceError

    def check(self) -> None:
        with self._trying("cannot be read"):
            if self._fs.info(self.root)["type"] != "directory":
                raise SourceError(self.label, "this is not a folder")

    def walk(self, selection: Selection, destination: Destination) -> Iterator[Listed | Unusable]:
        avoided = f"{destination.root}/" if isinstance(destination, _Remote) and self._shares_store(destination) else None
        folders = [""]
        while folders:
            prefix = folders.pop()
            try:
                with self._trying("the folder cannot be listed"):
                    listing = self._list(prefix)
            except Error as error:
                yield Unusable(prefix or "./", "failed", error.cause)
                continue
            for name, info in listing.items():
                path = prefix + name
                if name.startswith(TEMPORARY_PREFIX) or self._path(path) == avoided:
                    continue
                if name in ("/", "./", "../"):
                    yield Unusable(path, "failed", "a folder of this name cannot be listed")
                elif name.endswith("/") and not info.get("islink"):
                    folders += [path] * selection.enters(path[:-1])
                elif not selection.takes(path):
                    continue
                elif info["type"] == "file" and not info.get("islink"):
                    yield path, *_stamp(info)
                else:
                    yield Unusable(path, "skipped", "this is not a regular file, and links behind a URL are not followed")

    def stamp(self, name: str) -> Stamp:
        with self._trying("cannot be read"):
            return _stamp(self._fs.info(self._path(name)))

    def head(self, name: str, size: int) -> bytes:
        with self._trying("cannot be read"), self._fs.open(self._path(name), "rb", cache_type="none") as file:
            return bytes(file.read(size))

    def fetch(self, name: str, scratch: Callable[[], Path]) -> tuple[Path, Beside]:
        path = scratch() / "fetched"
        with self._trying("cannot be fetched"), path.open("wb") as file:
            self._copy(self._path(name), file.write)
        return path, partial(self._beside, posixpath.dirname(self._path(name)))

    def holds(self, destination: Destination, output: str) -> bool:
        if not (isinstance(destination, _Remote) and self._shares_store(destination)):
            return False
        return destination._path(output).startswith(self._path("")) and not destination.root.startswith(self._path(""))

    def _beside(self, folder: str, name: str) -> Copy | None:
        with self._trying(f"{name} cannot be read"):
            try:
                self._fs.info(f"{folder}/{name}")  # `exists` would hide a refusal
            except FileNotFoundError:
                return None
        return partial(self._copy, f"{folder}/{name}")

    def _shares_store(self, other: _Remote) -> bool:
        return type(self._fs) is type(other._fs) and all(
            self._fs.storage_options.get(key) == other._fs.storage_options.get(key) for key in _SERVER_KEYS
        )


class RemoteDestination(_Remote):
    _error = OutputError

    def __init__(self, url: str, options: Mapping[str, Any] | None) -> None:
        super().__init__(url, options)
        self._scratch_prefix = f"{TEMPORARY_PREFIX}{hashlib.sha256(self.label.rstrip('/').encode()).hexdigest()[:16]}"
        self._sizes: dict[str, dict[str, int]] = {}  # in the folders that were asked for last

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_sizes": {}}

    def exists(self, name: str) -> bool:
        return self._info(name.rstrip("/")) is not None

    def has_output(self, name: str, size: int | None) -> bool:
        if name.endswith(".zarr"):
            return self._info(f"{name}/zarr.json") is not None
        prefix = name[: name.rfind("/") + 1]
        sizes = self._sizes.pop(prefix, None)
        if sizes is None:  # one request serves a thousand files
            sizes = {}
            with self._trying("cannot be listed"), contextlib.suppress(FileNotFoundError):
                sizes = {found: info["size"] for found, info in self._list(prefix).items()}
        self._sizes = dict([*self._sizes.items(), (prefix, sizes)][-_KEPT_LISTINGS:])
        return sizes.get(name.removeprefix(prefix)) == size

    def scratch(self, source: str, scratch_name: str) -> Path:
        return Path(tempfile.gettempdir(), self._scratch_prefix + scratch_name)

    def publish(self, staged: Path, name: str, *, read_back: bool) -> None:
        target = self._path(name)

        def send(local: Path) -> None:
            remote = target if local == staged else f"{target}/{local.relative_to(staged).as_posix()}"
            self._upload(local, remote)
            if read_back:
                self._compare(local, remote)

        with self._trying("its output cannot be written"):
            try:
                if staged.is_dir():  # a store counts from the moment its root metadata are there, so they come last
                    self._remove(name)
                    self._for_each(send, (path for path in staged.rglob("*") if path.is_file() and path != staged / "zarr.json"))
                send(staged / "zarr.json" if staged.is_dir() else staged)
            except Exception as error:
                if staged.is_dir() or isinstance(error, VerificationError):
                    self._remove(name)
                raise

    def local_path(self, name: str) -> None:
        return None

    def clear_scratch(self, source: str, scratch_name: str) -> None:
        discard(self.scratch(source, scratch_name))

    def clear_leftovers(self, sources: Iterable[str]) -> None:
        discard_all(Path(tempfile.gettempdir()), self._scratch_prefix)
        if self._is_object_store or not any(True for _ in sources):
            return
        with self._trying("cannot be listed"), contextlib.suppress(FileNotFoundError):
            for name in self._list(""):
                if name.startswith(TEMPORARY_PREFIX):
                    self._fs.rm_file(self._path(name))

    @property
    def _is_object_store(self) -> bool:
        protocol = self._fs.protocol
        return bool(_OBJECT_STORES.intersection([protocol] if isinstance(protocol, str) else protocol))

    def _info(self, name: str) -> Any:
        with self._trying("cannot be read"), contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return self._fs.info(self._path(name))
        return None

    def _upload(self, local: Path, remote: str) -> None:
        fs = self._fs
        if self._is_object_store:
            fs.put_file(str(local), remote)
            return
        temporary = self._path(TEMPORARY_PREFIX + hashlib.sha256(remote.encode(errors="replace")).hexdigest()[:16])
        fs.makedirs(posixpath.dirname(remote), exist_ok=True)
        try:
            fs.put_file(str(local), temporary)
            fs.mv(temporary, remote)
        except Exception:
            with contextlib.suppress(Exception):
                fs.rm_file(temporary)
            raise

    def _compare(self, local: Path, remote: str) -> None:
        stored = hashlib.sha256()
        self._copy(remote, stored.update)
        with local.open("rb") as file:
            if hashlib.file_digest(file, "sha256").digest() != stored.digest():
                raise VerificationError(self.label, "its output, read back from the destination, is not what was sent")

    def _remove(self, name: str) -> None:
        """File by file, since `rm` takes brackets and stars in a name for a pattern."""
        if self._info(f"{name}/zarr.json"):
            self._fs.rm_file(self._path(f"{name}/zarr.json"))
        self._for_each(self._fs.rm_file, self._fs.find(self._path(name)))

    def _for_each(self, request: Callable[[Any], None], items: Iterable[Any]) -> None:
        with Threads(_REQUESTS_AT_ONCE if self._is_object_store else 1) as threads:
            threads.run(request, items)


def _stamp(info: Mapping[str, Any]) -> Stamp:
    """In whole seconds, since a listing and a request for one file can differ below that."""
    time = next((info[key] for key in _TIME_KEYS if info.get(key) is not None), None)
    etag = info.get("ETag") or info.get("etag") or (time if isinstance(time, str) else None)
    seconds = time.timestamp() if isinstance(time, datetime) else time
    return Stamp(info.get("size"), int(seconds) * 10**9 if isinstance(seconds, int | float) else None, etag and str(etag).strip('"'))
