"""Look at and read what lies behind a URL, the same way on every fsspec file system."""

from __future__ import annotations

import contextlib
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from atmo2cf.outputs.atomic import STORE_ROOT
from atmo2cf.outputs.urls.places import label_of
from atmo2cf.parallel import Threads
from atmo2cf.schemas.errors import Error

# Where an upload shows under its name only once it is complete, and threads may share a connection.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oci", "oss"}
_BLOCK_BYTES = 16 << 20
_REQUESTS_AT_ONCE = 8
_SILENT_SECONDS = 300


class Remote:
    """What lies at a URL and below it. Names are relative to it, and "" is the URL itself. It pickles as its URL and options."""

    def __init__(self, url: str, error: type[Error], options: Mapping[str, Any] | None = None) -> None:
        self.url, self.label, self._error = url.rstrip("/"), label_of(url), error
        self.is_http = url.startswith(("http://", "https://"))
        self._options = {"use_listings_cache": False, **(options or {})}
        with self.trying("cannot be reached"):
            try:
                self.root: str = self._opened[1].rstrip("/")
            except ImportError as missing:
                advice = "pip install 'atmo2cf[s3]'" if url.startswith(("s3", "http")) else str(missing)
                raise error(self.label, f"this kind of URL needs another package: {advice}") from missing

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_opened"}

    @cached_property
    def _opened(self) -> Any:
        import fsspec

        options = dict(self._options)
        if self.is_http:  # by default, aiohttp gives up on any download after five minutes
            from aiohttp import ClientTimeout

            configured = fsspec.config.conf.get("http", {}).get("client_kwargs", {})
            options.setdefault("client_kwargs", {"timeout": ClientTimeout(None, sock_connect=60, sock_read=_SILENT_SECONDS), **configured})
        return fsspec.core.url_to_fs(self.url, **options)  # fsspec hands the next caller the same instance

    @property
    def fs(self) -> Any:
        return self._opened[0]

    @property
    def is_object_store(self) -> bool:
        protocol = self.fs.protocol
        return bool(_OBJECT_STORES.intersection([protocol] if isinstance(protocol, str) else protocol))

    def path(self, name: str) -> str:
        return f"{self.root}/{quote(name, errors='surrogateescape') if self.is_http else name}" if name else self.root

    def info(self, name: str) -> Any:
        """None for what is not there. A refusal is an error."""
        with self.trying("cannot be read"):
            try:
                return self.fs.info(self.path(name))
            except (FileNotFoundError, NotADirectoryError) as error:
                if self.is_http and error.__cause__ and getattr(error.__cause__, "status", None) != 404:  # fsspec calls all "not found"
                    raise error.__cause__ from None
        return None

    def is_folder(self, name: str) -> bool:
        return bool((info := self.info(name)) and info["type"] == "directory")

    def is_store(self, name: str) -> bool:
        return self.info(posixpath.join(name, STORE_ROOT)) is not None

    def listing(self, prefix: str) -> dict[str, dict[str, Any]]:
        """By name within the folder; the names of folders end in a slash. An object store may list the folder itself, without a name."""
        folder = self.path(prefix).rstrip("/") + "/"
        found = {}
        for info in self.fs.ls(folder, detail=True, refresh=True):
            own, start = info["name"].lstrip("/"), folder.lstrip("/")
            if self.is_http:  # an index page also has links that sort it, and that lead up
                if "?" in own or "#" in own:
                    continue
                own, start = (unquote(text, errors="surrogateescape") for text in (own.replace("/./", "/"), start))
                if not re.fullmatch(r"(?!\.\./?\Z)[^/]+/?", own.removeprefix(start)):
                    continue
            if own.startswith(start):
                found[own.removeprefix(start).rstrip("/") + "/" * (info["type"] == "directory")] = info
        return found

    def files(self, name: str) -> list[str]:
        """All that lie below a folder, by their names within it."""
        start = f"{self.path(name)}/".lstrip("/")
        if not self.is_http:
            return [path.lstrip("/").removeprefix(start) for path in self.fs.find(self.path(name)) if path.lstrip("/").startswith(start)]
        found: list[str] = []
        folders = [""]
        while folders:
            prefix = folders.pop()
            for own in self.listing(posixpath.join(name, prefix)):
                (folders if own.endswith("/") else found).append(prefix + own)
        return found

    def copy(self, name: str, write: Callable[[bytes], object]) -> None:
        with self.open(name) as file:
            while block := file.read(_BLOCK_BYTES):
                write(block)

    def open(self, name: str) -> Any:
        """For reading from the start, which every web server allows."""
        return self.fs.open(self.path(name), "rb", **({"block_size": 0} if self.is_http else {"cache_type": "none"}))

    def download(self, name: str, local: Path, *, is_store: bool = False) -> None:
        def get(part: str) -> None:
            if ".." in part.split("/") or part.startswith("/"):
                raise ValueError(f"{part} lies outside the store")
            (local / part).parent.mkdir(parents=True, exist_ok=True)
            with (local / part).open("wb") as file:
                self.copy(posixpath.join(name, part).rstrip("/"), file.write)

        with self.trying("cannot be fetched"):
            self._for_each(get, [part for part in self.files(name) if part and not part.endswith("/")] if is_store else [""])

    @contextlib.contextmanager
    def trying(self, what: str) -> Iterator[None]:
        """Each file system raises types of its own."""
        try:
            yield
        except Error:
            raise
        except Exception as error:
            reason = "no such file or folder" if isinstance(error, FileNotFoundError) else " ".join(str(error).split())
            raise self._error(self.label, f"{what}: {label_of(reason)[:200] or type(error).__name__}") from error

    def _for_each(self, request: Callable[[Any], None], items: Iterable[Any]) -> None:
        with Threads(_REQUESTS_AT_ONCE if self.is_object_store or self.is_http else 1) as threads:
            threads.run(request, items)
