"""Tell outputs from other files, by content."""

from __future__ import annotations

import zipfile
from pathlib import Path

from atmo2cf.settings import OutputFormat

_MARK = b"atmo2cf_format_version"
# The root's attributes are written first.
_SEARCHED_BYTES = 1 << 16


def container_of(path: Path) -> OutputFormat | None:
    if path.is_dir():
        return "zarr" if (path / "zarr.json").exists() else None
    path.stat()
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(4)
    return "netcdf" if head.startswith(b"\x89HDF") else "zarr" if head.startswith(b"PK\x03\x04") else None


def output_format(path: Path) -> OutputFormat | None:
    """The format of one of our own outputs, or None for anything else."""
    try:
        form = container_of(path)
        if form == "netcdf":
            import h5py

            with h5py.File(path, "r") as file:
                return form if _MARK.decode() in file.attrs else None
        if form is None:
            return None
        with (path if path.is_dir() else zipfile.Path(path)).joinpath("zarr.json").open("rb") as file:
            return form if _MARK in file.read(_SEARCHED_BYTES) else None
    except Exception:  # whatever cannot be opened is left to the reader of sources, which names the cause
        return None
