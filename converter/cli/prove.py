"""`atmo2cf verify` and `atmo2cf restore`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import atmo2cf
from atmo2cf.cli import options
from atmo2cf.cli.console import complain, progress_bar, reporting, say

_Output = Annotated[Path, typer.Argument(metavar="OUTPUT", readable=False, help="A netCDF file or Zarr store that atmo2cf wrote.")]


def verify(
    output: _Output,
    source: Annotated[Path | None, typer.Option(metavar="FILE", readable=False, help="Also show that it holds this source.")] = None,
) -> None:
    """Read an output back and prove it whole.

    Example: atmo2cf verify ozone.nc --source GOM_NL__2P.N1
    """
    with reporting(), progress_bar(output.name) as progress:
        result = atmo2cf.verify(output, source, progress=progress)
    shown = ["every value matches its checksum"]
    if result.rebuilt:
        shown.append(f"the variables rebuild {result.source_name} byte for byte")
    if result.compared:
        shown.append(f"{source} is that file" if result.rebuilt else f"every value equals that in {source}")
    state = "partial (salvaged)" if result.losses else "partial (some groups only)" if result.selection else "whole"
    say(f"{output}: {state}: {'; '.join(shown)}")
    for loss in result.losses:
        complain(f"{result.source_name}: {loss}", "warning")


def restore(
    output: _Output,
    target: Annotated[Path, typer.Option("--output", "-o", metavar="FILE|DIR", readable=False, help="Where to put the source.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Rebuild the source of an output, byte for byte.

    Example: atmo2cf restore ozone.nc -o again.N1
    """
    with reporting(), progress_bar(output.name) as progress:
        path = atmo2cf.restore(output, target, overwrite=overwrite, progress=progress)
    say(path)
