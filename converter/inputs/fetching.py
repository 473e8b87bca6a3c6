"""Whatever a caller names as an input becomes a local file: a URL or an open file is copied to a temporary folder."""

from __future__ import annotations

import contextlib
import os
import posixpath
import shutil
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from atmo2cf.inputs.archives import Beside, Copy
from atmo2cf.outputs.atomic import temporary_folder
from atmo2cf.outputs.urls.places import as_place, called, label_of
from atmo2cf.outputs.urls.remote import Remote
from atmo2cf.schemas.errors import SourceError
from atmo2cf.settings import PathLike


class Delivery(NamedTuple):
    path: Path
    label: str  # for messages
    beside: Beside | None = None  # for a copy: the way to what lies beside the original


@contextlib.contextmanager
def fetched(given: PathLike, options: Mapping[str, Any] | None = None) -> Iterator[Delivery]:
    """A file or a Zarr store, for as long as the block lasts. `options` go to fsspec."""
    place = as_place(given)
    if isinstance(place, Path):
        yield Delivery(place, os.fspath(given))
        return
    remote = Remote(place, SourceError, options)
    label = (unquote(remote.label) if remote.is_http else remote.label).rstrip("/")
    if not (info := remote.info("")):
        raise SourceError(label, "cannot be read: no such file or folder")
    is_folder = info["type"] == "directory"
    # A web server does not say what is a folder, but answers with a page for one.
    is_store = (is_folder or info.get("mimetype") == "text/html") and remote.is_store("")
    if is_folder and not is_store:
        raise SourceError(label, "this is a folder; `atmo2cf migrate` converts a whole tree")
    with temporary_folder(label) as folder, called(path := folder / "fetched", label):
        remote.download("", path, is_store=is_store)
        yield Delivery(path, label, partial(_beside_url, place, options))


@contextlib.contextmanager
def copied(file: Any) -> Iterator[Delivery]:
    """The whole of an open binary file, which stays open and where it was."""
    name = next((found for key in ("name", "path") if isinstance(found := getattr(file, key, None), str)), "open file")
    label = label_of(name)
    with temporary_folder(label) as folder, called(path := folder / "fetched", label):
        try:
            position = file.tell() if file.seekable() else None
            if position:
                file.seek(0)
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            if position is not None:
                file.seek(position)
        except (OSError, ValueError, TypeError) as error:
            raise SourceError(label, f"cannot be read as an open binary file: {error}") from error
        yield Delivery(path, label)


def beside(remote: Remote, folder: str, name: str) -> Copy | None:
    path = posixpath.join(folder, name)
    return partial(remote.copy, path) if remote.info(path) else None


def _beside_url(url: str, options: Mapping[str, Any] | None, name: str) -> Copy | None:
    if "::" in url or "?" in url:  # a member of something, or a signed link: neither leads to a neighbour
        return None
    return beside(Remote(url.rpartition("/")[0], SourceError, options), "", name)
