"""`convert`: from what the caller names to sources, outputs and settings."""

from __future__ import annotations

import contextlib
import os
import posixpath
from collections.abc import Generator, Iterable, Mapping
from pathlib import Path

from atmo2cf.conversion.streaming import write_output
from atmo2cf.inputs.archives import decompressed_name
from atmo2cf.inputs.unpacking import Unpacked, no_product, only_product, unpack
from atmo2cf.schemas.errors import Error, OutputError, UnknownFormatError
from atmo2cf.settings import SUFFIXES, Compression, OutputFormat, PathLike, Progress, Settings, as_patterns, as_version, format_of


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
    product_version: str | int | None = None,
) -> Path:
    """Convert one product, plain or packed, and return the path of the output.

    `output` is a file name, whose suffix gives the format, or a folder; by default the current one.
    An archive of several products needs a folder, and that folder is returned.
    `groups` are glob patterns. `progress` is called with the bytes done and the bytes in all.
    `product_version` is for a file that does not tell its own.
    Raises `atmo2cf.Error` for a file, and ValueError for arguments that contradict each other.
    """
    form = choose_format(output, format)
    settings = Settings(
        form, as_patterns(groups), compression, overwrite, salvage, raw, attributes or {}, None, as_version(product_version)
    )
    written: set[Path] = set()
    with contextlib.closing(convert_each(source, output, settings, written, progress)) as results:
        for result in results:
            if isinstance(result, Error):
                raise result
    return written.pop() if len(written) == 1 else Path(output or "")


def convert_each(
    source: PathLike, output: PathLike | None, settings: Settings, written: set[Path], progress: Progress | None
) -> Generator[Path | Error, None, None]:
    """The output or the error of each product in a source. Outputs are added to `written`, and those in it are not replaced."""

    def write(item: Unpacked, target: Path) -> Path:
        if item.error:
            raise item.error
        if target in written:
            raise OutputError(item.label, f"an earlier source of the same name has just been written to {target}")
        if item.path != Path(source) and os.path.realpath(target) == os.path.realpath(source):
            raise OutputError(target, "writing here would change the input; choose another name")
        write_output(item.path, target, settings, label=item.label, losses=item.losses, progress=progress)
        written.add(target)
        return target

    if not names_folder(output):
        try:
            with only_product(source, salvage=settings.salvage, advice="give a folder as the output") as product:
                yield write(product, Path(output or ""))
        except Error as error:
            yield error
        return
    label, products, foreign = os.fspath(source), 0, None
    with contextlib.closing(unpack(Path(source), label, salvage=settings.salvage)) as items:
        for item in items:
            try:
                yield write(item, Path(output or "", output_name(item, settings.format)))
            except Error as error:
                if item.member and isinstance(error, UnknownFormatError):
                    foreign = error
                    continue
                yield error
            products += 1
    if not products:
        yield no_product(label, foreign)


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


def output_name(item: Unpacked, form: OutputFormat) -> str:
    """The suffix is added to the product's whole name, so that `a.lv1` and `a.lv2` do not collide."""
    return (decompressed_name(item.member) or posixpath.basename(item.label)) + SUFFIXES[form]
