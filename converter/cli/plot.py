"""`atmo2cf plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from atmo2cf.cli import options
from atmo2cf.cli.console import reporting, say
from atmo2cf.inputs.safe_names import harmless
from atmo2cf.outputs.urls.places import label_of, name_of


def plot(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A source or an output.")],
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="PNG", help="[default: FILE.png, here]")] = None,
    variable: Annotated[str | None, typer.Option(metavar="PATH", help="What to draw.  [default: the main result]")] = None,
    overwrite: options.Overwrite = False,
    salvage: options.Salvage = False,
    product_version: options.ProductVersion = None,
) -> None:
    """Draw a quick look.

    Example: atmo2cf plot GOM_NL__2P.N1 -o ozone.png
    """
    from atmo2cf import quicklook

    picture = output or f"{harmless(name_of(file))}.png"
    if Path(picture).suffix.lower() not in quicklook.PICTURE_SUFFIXES:
        raise typer.BadParameter(f"the picture's name must end in one of {', '.join(quicklook.PICTURE_SUFFIXES)}")
    with reporting():
        quicklook.plot(file, picture, variable, overwrite=overwrite, salvage=salvage, version=product_version)
    say(label_of(picture))
