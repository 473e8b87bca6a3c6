"""`atmo2cf merge`."""

from __future__ import annotations

from typing import Annotated

import typer

import atmo2cf
from atmo2cf.cli import options
from atmo2cf.cli.console import complain, reporting, say, stage_bars, wrong_call
from atmo2cf.outputs.urls.places import label_of


def merge(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help="Files, folders and patterns: products or outputs.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="A .nc, .zarr or .zarr.zip name.")],
    group: Annotated[str | None, typer.Option(metavar="PATH", help="What to merge.  [default: the main result]")] = None,
    variables: Annotated[
        list[str] | None, typer.Option("--variable", metavar="NAME", help="Only these, with their coordinates, uncertainties and flags.")
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="START/END", help="ISO 8601. A day as the end includes that day.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Degrees. It may cross 180.")] = None,
    calibrate: options.Calibrate = None,
    append: Annotated[bool, typer.Option("--append", help="Add to a Zarr store the products that it lacks.")] = False,
    overwrite: options.Overwrite = False,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="[default: one for each core]")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this dask cluster.")] = None,
) -> None:
    """Put products of one type together as one flat data set, in order of time.

    Example: atmo2cf merge gomos/2007 -o ozone.nc --variable o3_density
    """
    with reporting(), wrong_call(), stage_bars() as progress:
        result = atmo2cf.merge(
            sources,
            output,
            group=group,
            variables=variables or (),
            time=time,
            bbox=bbox,
            calibrate=calibrate,
            append=append,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    for failure in result.failures:
        complain(failure)
    if result.output is None:
        complain("the selection is empty, so nothing is written", "note")
    else:
        counts = [f"{result.rows} rows from {result.products} products{' added' if append else ''}"]
        counts += [f"{result.repeated} there already"] if result.repeated else []
        counts += [f"{len(result.failures)} left out"] if result.failures else []
        say(f"{label_of(output)}: {', '.join(counts)}")
    raise typer.Exit(int(bool(result.failures)))
