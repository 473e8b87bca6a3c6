"""`convert`: from what the caller names to sources, outputs and settings."""

from __future__ import annotations

import contextlib
import os
import posixpath
from collections.abc import Generator, Iterable, Mapping

from atmo2cf.conversion.streaming import write_output
from atmo2cf.inputs.archives import decompressed_name
from atmo2cf.inputs.fetching import Delivery, fetched
from atmo2cf.inputs.foreign import no_product
from atmo2cf.inputs.safe_names import harmless
from atmo2cf.inputs.unpacking import Unpacked, only_product, unpack
from atmo2cf.mappings.calibration import parse_steps
from atmo2cf.outputs.urls.places import Place, as_place, joined, label_of, name_of
from atmo2cf.outputs.urls.uploading import staged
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
    calibrate: str | Iterable[str] | None = None,
) -> Place:
    """Convert one product, plain or packed, and return the Path of the output, or its URL.

    `output` is a file name, whose suffix gives the format, or a folder; by default the current one.
    An archive of several products needs a folder, and that folder is returned.
    `groups` are glob patterns. `progress` is called with the bytes done and the bytes in all.
    `product_version` is for a file that does not tell its own. `calibrate` is "all", or names steps.
    Raises `atmo2cf.Error` for a file, and ValueError for arguments that contradict each other.
    """
    form = choose_format(output, format)
    version, steps = as_version(product_version), parse_steps(calibrate)
    settings = Settings(form, as_patterns(groups), compression, overwrite, salvage, raw, attributes or {}, None, version, steps)
    written: set[Place] = set()
    with contextlib.closing(convert_each(source, output, settings, written, progress)) as results:
        for result in results:
            if isinstance(result, Error):
                raise result
    return written.pop() if len(written) == 1 else as_place(output or "")


def convert_each(
    source: PathLike, output: PathLike | None, settings: Settings, written: set[Place], progress: Progress | None
) -> Generator[Place | Error, None, None]:
    """The output or the error of each product in a source. Outputs are added to `written`, and those in it are not replaced."""
    place = as_place(output or "")

    def write(item: Unpacked, target: Place) -> Place:
        if item.error:
            raise item.error
        if target in written:
            raise OutputError(item.label, f"an earlier source of the same name has just been written to {label_of(target)}")
        with staged(target, overwrite=settings.overwrite, protect=[source]) as path:
            if item.path != delivery.path and os.path.realpath(path) == os.path.realpath(delivery.path):
                raise OutputError(path, "writing here would change the input; choose another name")
            write_output(item.path, path, settings, label=item.label, losses=item.losses, progress=progress)
        written.add(target)
        return target

    def into_folder(delivery: Delivery) -> Generator[Place | Error, None, None]:
        products, foreign = 0, None
        with contextlib.closing(unpack(delivery.path, delivery.label, salvage=settings.salvage, beside=delivery.beside)) as items:
            for item in items:
                try:
                    yield write(item, joined(place, output_name(item, settings.format)))
                except Error as error:
                    if item.member and isinstance(error, UnknownFormatError):
                        foreign = error
                        continue
                    yield error
                products += 1
        if not products:
            yield no_product(delivery.label, foreign)

    try:
        with fetched(source) as delivery:
            if names_folder(output):
                yield from into_folder(delivery)
            else:
                with only_product(delivery, salvage=settings.salvage, advice="give a folder as the output") as product:
                    yield write(product, place)
    except Error as error:
        yield error


def choose_format(output: PathLike | None, asked: OutputFormat | None) -> OutputFormat:
    by_name = None if output is None else format_of(output)
    if asked and by_name and asked != by_name:
        raise ValueError(f"the name {output} stands for {by_name}, but the format asked for is {asked}")
    return asked or by_name or "netcdf"


def names_folder(output: PathLike | None) -> bool:
    """Whether outputs go into `output`: it is a folder already, ends in a slash, or has no suffix."""
    if output is None:
        return True
    path = as_place(output)
    if isinstance(path, str):
        is_bucket = "/" not in path.partition("://")[2]
        return is_bucket or (not format_of(path) and (path.endswith("/") or "." not in name_of(path)))
    return not format_of(path) and (path.is_dir() or os.fspath(output).endswith(("/", os.sep)) or not (path.suffix or path.exists()))


def output_name(item: Unpacked, form: OutputFormat) -> str:
    """The suffix is added to the product's whole name, so that `a.lv1` and `a.lv2` do not collide."""
    return (decompressed_name(item.member) or harmless(posixpath.basename(item.label))) + SUFFIXES[form]
