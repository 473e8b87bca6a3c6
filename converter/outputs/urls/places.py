"""Tell URLs from local paths, and name both."""

from __future__ import annotations

import contextlib
import os
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from atmo2cf.schemas.errors import Error
from atmo2cf.settings import PathLike

# A local path, or a URL as text.
Place: TypeAlias = Path | str

_URL = re.compile(r"(\w+::)*[A-Za-z][A-Za-z0-9+._-]+://")
_URL_MADE_A_PATH = re.compile(r"\A(s3|gs|gcs|az|abfs|https?|s?ftp):/(?!/)")
_SECRETS = re.compile(r"(?<=://)[^/\s]*@")
_QUERY = re.compile(r"(https?://[^\s?]*)\?\S*")


def as_place(given: PathLike) -> Place:
    text = _URL_MADE_A_PATH.sub(r"\1://", os.fspath(given))
    if text.startswith("file://"):
        return Path(text.removeprefix("file://"))
    return text if _URL.match(text) else Path(os.path.expanduser(text))


def local_path(given: PathLike) -> Path | None:
    """Absolute; None for a URL."""
    place = as_place(given)
    return place.absolute() if isinstance(place, Path) else None


def label_of(given: PathLike) -> str:
    """For messages and records: without a password or a token."""
    return _QUERY.sub(r"\1", _SECRETS.sub("", os.fspath(given)))


def name_of(given: PathLike) -> str:
    return posixpath.basename(label_of(given).rstrip("/"))


def joined(folder: Place, name: str) -> Place:
    return folder / name if isinstance(folder, Path) else f"{folder.rstrip('/')}/{name}"


@contextlib.contextmanager
def called(copy: Path, label: str) -> Iterator[None]:
    """Errors about a temporary copy name what it stands for."""
    try:
        yield
    except Error as error:
        error.args = error.path, error.cause = error.path.replace(str(copy), label), error.cause.replace(str(copy), label)
        raise
