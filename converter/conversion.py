"""`convert`: from what the caller names to sources, outputs and settings."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from atmo2cf.settings import SUFFIXES, Compression, OutputFormat, PathLike, Settings, format_of
from atmo2cf.writing import Progress, write_output


def convert(
    source: PathLike,
    output: PathLike | None = None,
    *,
    format: OutputFormat | None = None,
    groups: str | Iterable[str] = (),
    compression: Compression = "fast",
    overwrite: bool = False,
    salvage: bool = False,
    raw: bool = False,
    attributes: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Path:
    """Convert one product and return the path of the output.

    `output` is a file name, whose suffix gives the format, or a folder; by default the current one.
    `groups` are glob patterns. `progress` is called with the bytes done and the bytes in all.
    Raises `atmo2cf.Error` for a file, and ValueError for arguments that contradict each other.
    """
    form = choose_format(output, format)
    patterns = (groups,) if isinstance(groups, str) else tuple(groups)
    settings = Settings(form, patterns, compression, overwrite, salvage, raw, attributes or {})
    target = output_path(Path(source).name, output, form)
    return write_output(Path(source), target, settings, label=os.fspath(source), progress=progress).output


def choose_format(output: PathLike | None, asked: OutputFormat | None) -> OutputFormat:
    by_name = None if output is None else format_of(output)
    if asked and by_name and asked != by_name:
        raise ValueError(f"the name {output} stands for {by_name}, but the format asked for is {asked}")
    return asked or by_name or "netcdf"


def names_folder(output: PathLike | None) -> bool:
    """Whether outputs go into `output`: it is a folder already, ends in a slash, or has no suffix."""
    if output is None:
        return True
    path = Path(output)
    return not format_of(path) and (path.is_dir() or os.fspath(output).endswith(("/", os.sep)) or not (path.suffix or path.exists()))


def output_path(source_name: str, output: PathLike | None, form: OutputFormat) -> Path:
    """In a folder, the suffix is added to the source's whole name, so that `a.lv1` and `a.lv2` do not collide."""
    return Path(output or "") / f"{source_name}{SUFFIXES[form]}" if names_folder(output) else Path(output or "")
