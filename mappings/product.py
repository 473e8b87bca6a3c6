"""What a reader hands over: the kind of product, and its tree."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Source


@dataclass(frozen=True)
class Kind:
    """A kind of product, in words."""

    name: str
    instrument: str
    platform: str
    level: str
    title: str
    summary: str


@dataclass(frozen=True)
class Format:
    """A kind of product that is read, with its versions, oldest first."""

    kind: Kind
    versions: tuple[str, ...]


@dataclass
class Product:
    source: Source
    kind: Kind
    version: str
    root: Group
    start: str | None = None  # ISO 8601; taken from the data where the header has none
    stop: str | None = None
    orbit: int | None = None
    synthetic: bool = False
    restorable: bool = True  # False for text and HDF5, whose variables are not columns


class Reader(Protocol):
    """The module that reads one container."""

    def read(self, source: Source, *, raw: bool) -> Product: ...

    def formats(self) -> list[Format]: ...
