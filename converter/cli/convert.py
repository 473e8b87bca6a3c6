"""`atmo2cf convert`."""

from __future__ import annotations

import contextlib
from typing import Annotated

import typer

from atmo2cf.cli import options
from atmo2cf.cli.console import complain, progress_bar, reporting, say, wrong_call
from atmo2cf.mappings.calibration import parse_steps
from atmo2cf.outputs.urls.places import Place, label_of, name_of
from atmo2cf.schemas.errors import Error
from atmo2cf.settings import OutputFormat, Settings


def convert(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help="Product files or URLs, plain or packed.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE|DIR", help="A .nc, .zarr or .zarr.zip name, or a folder.  [default: .]")
    ] = None,
    form: Annotated[OutputFormat | None, typer.Option("--format", help="[default: by the output's suffix, else netcdf]")] = None,
    groups: options.Groups = None,
    compression: options.CompressionOption = "fast",
    overwrite: options.Overwrite = False,
    salvage: options.Salvage = False,
    raw: options.Raw = False,
    attributes: options.Attributes = None,
    product_version: options.ProductVersion = None,
    calibrate: options.Calibrate = None,
) -> None:
    """Convert products to CF netCDF-4 or Zarr.

    Example: atmo2cf convert GOM_NL__2P.N1 -o ozone.nc
    """
    from atmo2cf.conversion.destinations import choose_format, convert_each, names_folder

    with wrong_call():
        chosen = choose_format(output, form)
        added = options.parse_attributes(attributes)
        settings = Settings(
            chosen, tuple(groups or ()), compression, overwrite, salvage, raw, added, None, product_version, parse_steps(calibrate)
        )
        if len(sources) > 1 and not names_folder(output):
            raise ValueError("with several sources, the output must be a folder")
    written: set[Place] = set()
    failed = False
    with reporting():
        for source in sources:
            with (
                progress_bar(name_of(source)) as progress,
                contextlib.closing(convert_each(source, output, settings, written, progress)) as each,
            ):
                results = list(each)
            for result in results:
                if isinstance(result, Error):
                    failed = True
                    complain(result)
                else:
                    say(label_of(result))
    raise typer.Exit(int(failed))
