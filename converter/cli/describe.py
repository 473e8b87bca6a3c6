"""`atmo2cf info`, `atmo2cf formats` and `atmo2cf sample`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import atmo2cf
from atmo2cf.cli import options
from atmo2cf.cli.console import reporting, say, size_text, wrong_call
from atmo2cf.outputs.urls.places import label_of


def info(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A source or an output.")],
    as_json: options.Json = False,
    salvage: options.Salvage = False,
    raw: options.Raw = False,
    product_version: options.ProductVersion = None,
) -> None:
    """Show what a file is, and its groups.

    Example: atmo2cf info GOM_NL__2P.N1
    """
    with reporting():
        found = atmo2cf.info(file, raw=raw, salvage=salvage, product_version=product_version)
    if as_json:
        print(json.dumps(found, indent=2))
        return
    size = size_text(found["source_size"] or 0)
    facts = {
        "product": f"{found['product_type']}, version {found['product_version']}",
        "title": found["title"],
        "instrument": f"{found['instrument']} on {found['platform']}",
        "time": found["time_coverage_start"] and f"{found['time_coverage_start']} to {found['time_coverage_end']}",
        "orbit": found["orbit"],
        "format": f"source, {size}" if found["format"] == "source" else f"{found['format']}, from {found['source_file_name']} ({size})",
        "partial": found["source_losses"] and found["source_losses"].replace("\n", " | "),
    }
    _table([(key, str(value)) for key, value in facts.items() if value])
    say("")
    _table([("group", "variables", "size", "dimensions"), *(_group_row(*item) for item in found["groups"].items())], right=(1, 2))


def formats(as_json: options.Json = False) -> None:
    """List every product and version that is read.

    Example: atmo2cf formats --json
    """
    found = atmo2cf.formats()
    if as_json:
        print(json.dumps(found, indent=2))
        return
    rows = [(item["product_type"], ", ".join(item["versions"]), item["title"]) for item in found]
    _table([("product", "versions", "title"), *rows])


def sample(
    product: Annotated[str, typer.Argument(metavar="PRODUCT", help="A name from `atmo2cf formats`.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="Where to put it.")],
    version: Annotated[str | None, typer.Option("--product-version", metavar="VERSION", help="[default: the latest]")] = None,
    orbits: Annotated[int, typer.Option(min=0, metavar="N", help="0 for a small file, 1 for one of real size, more for a longer one.")] = 0,
    overwrite: options.Overwrite = False,
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="Fill a folder with products that follow each other.")] = None,
) -> None:
    """Write a synthetic product to try things on.

    Example: atmo2cf sample GOM_NL__2P -o GOM_NL__2P.N1
    """
    with reporting(), wrong_call():
        say(label_of(atmo2cf.sample(product, output, version=version, orbits=orbits, overwrite=overwrite, count=count)))


def _group_row(path: str, group: dict[str, Any]) -> tuple[str, ...]:
    name = "  " * (path.count("/") - 1) + path.rpartition("/")[2]
    if not group["variables"]:
        return name, "", "", ""
    dims = [f"{dim}={size}" for dim, size in group["dimensions"].items() if not dim.endswith("_length") and path != "/source"]
    return name, str(len(group["variables"])), size_text(group["bytes"]), " ".join(dims[:4] + ["..."] * (len(dims) > 4))


def _table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> None:
    """Plain columns, one row a line whatever the terminal's width, so that grep works on them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)).rstrip())
