"""`atmo2cf plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from atmo2cf.cli import options
from atmo2cf.cli.console import reporting, say


def plot(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="A source or an output.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="PNG", readable=False, help="[default: FILE.png, here]")] = None,
    variable: Annotated[str | None, typer.Option(metavar="PATH", help="What to draw.  [default: the main result]")] = None,
    overwrite: options.Overwrite = False,
    salvage: options.Salvage = False,
) -> None:
    """Draw a quick look.

    Example: atmo2cf plot GOM_NL__2P.N1 -o ozone.png
    """
    from atmo2cf import quicklook

    picture = output or Path(f"{file.name}.png")
    if picture.suffix.lower() not in quicklook.PICTURE_SUFFIXES:
        raise typer.BadParameter(f"the picture's name must end in one of {', '.join(quicklook.PICTURE_SUFFIXES)}")
    with reporting():
        quicklook.plot(file, picture, variable, overwrite=overwrite, salvage=salvage)
    say(picture)
