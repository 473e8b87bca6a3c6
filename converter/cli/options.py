"""Options that several commands share."""

from __future__ import annotations

from typing import Annotated

import typer

from atmo2cf.settings import Compression

Groups = Annotated[list[str] | None, typer.Option("--group", metavar="GLOB", help="Convert only these groups. Cannot be restored.")]
CompressionOption = Annotated[Compression, typer.Option("--compression", help="Speed or size.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an output that exists.")]
Salvage = Annotated[bool, typer.Option("--salvage", help="Take the whole records of a damaged file, and list what is lost.")]
Raw = Annotated[bool, typer.Option("--raw", help="Keep records as bytes: for a product that has no table.")]
Attributes = Annotated[list[str] | None, typer.Option("--attribute", metavar="KEY=VALUE", help="Add a global attribute.")]
ProductVersion = Annotated[
    str | None, typer.Option("--product-version", metavar="VERSION", help="The version of a file that does not tell its own.")
]
Calibrate = Annotated[
    str | None, typer.Option("--calibrate", metavar="STEPS", help="Add radiances to SCIAMACHY Level 1b: all, or steps with commas.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def parse_attributes(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair:
            raise ValueError(f"--attribute takes KEY=VALUE, not {pair!r}")
    return {key: value for key, _, value in (pair.partition("=") for pair in pairs or ())}
