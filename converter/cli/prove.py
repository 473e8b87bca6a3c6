"""`atmo2cf verify`, `atmo2cf restore` and `atmo2cf refresh`."""

from __future__ import annotations

from typing import Annotated

import typer

import atmo2cf
from atmo2cf.cli import options
from atmo2cf.cli.console import complain, progress_bar, reporting, say
from atmo2cf.outputs.urls.places import label_of, name_of
from atmo2cf.settings import is_older

LISTED_VARIABLES = 5

_Output = Annotated[str, typer.Argument(metavar="OUTPUT", help="A netCDF file or Zarr store that atmo2cf wrote.")]


def verify(
    output: _Output,
    source: Annotated[str | None, typer.Option(metavar="FILE", help="Also show that it holds this source.")] = None,
) -> None:
    """Read an output back and prove it whole.

    Example: atmo2cf verify ozone.nc --source GOM_NL__2P.N1
    """
    with reporting(), progress_bar(name_of(output)) as progress:
        result = atmo2cf.verify(output, source, progress=progress)
    shown = ["every value matches its checksum"]
    if result.rebuilt:
        shown.append(f"the variables rebuild {result.source_name} byte for byte")
    if source and (result.rebuilt or result.outdated):
        shown.append(f"{label_of(source)} is {'that file' if result.rebuilt else 'its source'}")
    elif source:
        shown.append(f"every value equals that in {label_of(source)}")
    state = "partial (salvaged)" if result.losses else "partial (some groups only)" if result.selection else "whole"
    say(f"{label_of(output)}: {state}: {'; '.join(shown)}")
    made_by = f"{label_of(output)}: made by atmo2cf {result.converter_version}"
    if result.outdated:
        more = len(result.outdated) - LISTED_VARIABLES
        names = ", ".join(result.outdated[:LISTED_VARIABLES]) + f" and {more} more" * (more > 0)
        complain(f"{made_by}, and this version reads {names} differently; `atmo2cf refresh --source` brings it up to date", "warning")
    elif is_older(result.converter_version):
        complain(f"{made_by}; `atmo2cf refresh` makes it again with this version's corrections", "note")
    for loss in result.losses:
        complain(f"{result.source_name}: {loss}", "warning")


def restore(
    output: _Output,
    target: Annotated[str, typer.Option("--output", "-o", metavar="FILE|DIR", help="Where to put the source.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Rebuild the source of an output, byte for byte.

    Example: atmo2cf restore ozone.nc -o again.N1
    """
    with reporting(), progress_bar(name_of(output)) as progress:
        path = atmo2cf.restore(output, target, overwrite=overwrite, progress=progress)
    say(label_of(path))


def refresh(
    outputs: Annotated[list[str], typer.Argument(metavar="OUTPUT...", help="netCDF files or Zarr stores that atmo2cf wrote.")],
    source: Annotated[
        str | None, typer.Option(metavar="FILE|DIR", help="For outputs that cannot be restored: their source, or its folder.")
    ] = None,
) -> None:
    """Make outputs of an older atmo2cf again, in place.

    Example: atmo2cf refresh ozone.nc
    """
    failed = False
    with reporting():
        for output in outputs:
            try:
                with progress_bar(name_of(output)) as progress:
                    result = atmo2cf.refresh(output, source, progress=progress)
            except atmo2cf.Error as error:
                failed = True
                complain(error)
            else:
                say(f"{label_of(output)}: {f'refreshed from {result.previous_version}' if result.replaced else 'current'}")
    raise typer.Exit(int(failed))
