"""The choices that shape an output. This module imports nothing heavy."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from atmo2cf import __version__

PathLike: TypeAlias = str | os.PathLike[str]
OutputFormat = Literal["netcdf", "zarr"]
Compression = Literal["fast", "small", "none"]
# Called with the bytes done and the bytes in all.
Progress = Callable[[int, int], None]

# Seconds that a migration gives one product. The largest take minutes.
DEFAULT_TIMEOUT = 3600.0
SUFFIXES: dict[OutputFormat, str] = {"netcdf": ".nc", "zarr": ".zarr"}
_FORMAT_BY_SUFFIX: dict[str, OutputFormat] = {".nc": "netcdf", ".nc4": "netcdf", ".zarr": "zarr", ".zarr.zip": "zarr"}
# What `verify` and other readers rely on.
# Those with which netCDF-4 ties variables to dimensions, and which it hides.
NETCDF_ATTRIBUTES = frozenset(
    ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates")
)
_RESERVED = re.compile(r"atmo2cf_.*|source_.*|Conventions|coordinates|product_type|product_version")


@dataclass(frozen=True)
class Settings:
    """Raises ValueError for a choice that does not exist."""

    format: OutputFormat = "netcdf"
    groups: tuple[str, ...] = ()
    compression: Compression = "fast"
    overwrite: bool = False
    salvage: bool = False
    raw: bool = False
    attributes: Mapping[str, str] = field(default_factory=dict)
    threads: int | None = None  # None: one for each core, up to 8
    product_version: str | None = None
    calibrate: tuple[str, ...] = ()
    must_calibrate: bool = True  # or else a product that has no calibration is converted as usual

    def __post_init__(self) -> None:
        for value, choices in ((self.format, get_args(OutputFormat)), (self.compression, get_args(Compression))):
            if value not in choices:
                raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
        for key in self.attributes:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,200}", key):
                raise ValueError(f"the attribute name {key!r} is not a letter followed by letters, digits and underscores")
            if _RESERVED.fullmatch(key) or key in NETCDF_ATTRIBUTES:
                raise ValueError(f"the attribute {key} is set by atmo2cf itself")


def as_patterns(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def as_version(given: str | int | None) -> str | None:
    return None if given is None else str(given)


def is_older(version: str) -> bool:
    """Whether this version of atmo2cf came before the one that is running."""
    numbers, own = ([int(part) for part in re.findall(r"\d+", text)[:3]] for text in (version, __version__))
    return version != __version__ and numbers <= own


def format_of(output: PathLike) -> OutputFormat | None:
    """The format that an output's name stands for."""
    name = Path(output).name.lower()
    return next((form for suffix, form in _FORMAT_BY_SUFFIX.items() if name.endswith(suffix)), None)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
