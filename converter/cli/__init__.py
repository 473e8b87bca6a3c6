"""The command line. Commands import what they need when they run, so that help and completion are instant."""

from __future__ import annotations

import gc
import signal
import sys
from typing import Annotated

import typer

from atmo2cf import __version__
from atmo2cf.cli import check, convert, describe, merge, migrate, plot, prove
from atmo2cf.tuning import tune_process

app = typer.Typer(
    no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
)
for command in (
    convert.convert,
    merge.merge,
    describe.info,
    check.check,
    prove.verify,
    prove.restore,
    prove.refresh,
    migrate.migrate,
    migrate.status,
    plot.plot,
    describe.formats,
    describe.sample,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"atmo2cf {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")] = False,
) -> None:
    """Convert the products of GOMOS, SCIAMACHY, GOME, GOME-2 and OMI to CF netCDF-4 and Zarr, and back.

    Exit status: 0 on success, 1 when an input failed, 2 for a wrong call.
    """


def main() -> None:
    tune_process()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwinds, so temporary files are removed
    try:
        app(prog_name="atmo2cf")
    finally:
        gc.freeze()  # or Python would spend a tenth of a second collecting garbage on its way out
