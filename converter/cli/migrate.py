"""`atmo2cf migrate` and `atmo2cf status`."""

from __future__ import annotations

import csv
import json
import re
import sys
from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Any, Literal

import typer

import atmo2cf
from atmo2cf.cli import options
from atmo2cf.cli.console import printable, reporting, say, size_text, wrong_call
from atmo2cf.mappings.calibration import parse_steps
from atmo2cf.settings import DEFAULT_TIMEOUT, OutputFormat, Settings

LISTED_PER_CAUSE = 20
_NOT_TEXT = re.compile(r"\s*([=+@'-]|[\d.,]+([eE][+-]?\d+)?\s*\Z)")

_Destination = Annotated[str, typer.Argument(metavar="DEST_DIR", help="The folder or fsspec URL of the outputs.")]
_Ledger = Annotated[str | None, typer.Option(metavar="FILE", help="Needed with a URL.  [default: DEST_DIR/atmo2cf-ledger.sqlite]")]


def migrate(
    source: Annotated[str, typer.Argument(metavar="SOURCE_DIR", help="The folder or fsspec URL of the products. It is only read.")],
    destination: _Destination,
    form: Annotated[OutputFormat, typer.Option("--format", help="Of the outputs.")] = "netcdf",
    include: Annotated[list[str] | None, typer.Option(metavar="GLOB", help="Take only these files or folders.")] = None,
    exclude: Annotated[list[str] | None, typer.Option(metavar="GLOB", help="Leave these files or folders out.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Files at a time.  [default: one for each core]")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")] = None,
    ledger: _Ledger = None,
    no_verify: Annotated[bool, typer.Option("--no-verify", help="Do not read the outputs back.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would be converted, and write nothing.")] = False,
    groups: options.Groups = None,
    compression: options.CompressionOption = "fast",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace outputs that the ledger does not know, or that were made with other options.")
    ] = False,
    salvage: options.Salvage = False,
    raw: options.Raw = False,
    attributes: options.Attributes = None,
    product_version: options.ProductVersion = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Make the outputs of older versions of atmo2cf again.")] = False,
    moved: Annotated[bool, typer.Option("--moved", help="The ledger's source or destination has a new name.")] = False,
    timeout: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="For one product; 0 for no limit.")] = DEFAULT_TIMEOUT,
    calibrate: options.Calibrate = None,
    check: Annotated[bool, typer.Option("--check", help="Fail a product that fails `atmo2cf check`.")] = False,
) -> None:
    """Convert and verify a whole tree, or what is left of it to do.

    Example: atmo2cf migrate /archive/gomos /archive/gomos-cf
    """
    from atmo2cf.cli.migration_log import showing_migration
    from atmo2cf.migration.running import check_call

    with wrong_call():
        added = Settings(attributes=options.parse_attributes(attributes)).attributes
        steps = parse_steps(calibrate)
        check_call(source, destination, ledger, workers, timeout)
    with reporting(), showing_migration(dry_run=dry_run) as progress:
        result = atmo2cf.migrate(
            source,
            destination,
            format=form,
            groups=groups or (),
            compression=compression,
            overwrite=overwrite,
            salvage=salvage,
            raw=raw,
            attributes=added,
            include=include or (),
            exclude=exclude or (),
            verify=not no_verify,
            dry_run=dry_run,
            workers=workers,
            scheduler=scheduler,
            ledger=ledger,
            progress=progress,
            product_version=product_version,
            refresh=refresh,
            moved=moved,
            timeout=timeout,
            calibrate=steps,
            check=check,
        )
    converted = f"{result.converted} {'to convert' if dry_run else 'converted'}" + f" ({result.partial} partial)" * bool(result.partial)
    converted += f", {result.refreshed} {'to refresh' if dry_run else 'refreshed'}" * refresh
    say(f"{converted}, {result.unchanged} unchanged, {result.skipped} skipped, {result.failed} failed")
    raise typer.Exit(int(result.failed > 0))


def status(
    destination: _Destination,
    as_json: options.Json = False,
    manifest: Annotated[Literal["json", "csv"] | None, typer.Option(help="Print every entry of the ledger instead.")] = None,
    ledger: _Ledger = None,
) -> None:
    """Show how far a migration is, and what failed.

    Example: atmo2cf status /archive/gomos-cf --manifest csv > manifest.csv
    """
    from atmo2cf.migration.ledger import ledger_path

    with wrong_call():
        ledger_path(destination, ledger)
        if as_json and manifest == "csv":
            raise ValueError("--json and --manifest csv contradict each other")
    with reporting():
        if manifest:
            rows = atmo2cf.manifest(destination, ledger=ledger)
            first = list(islice(rows, 1))  # so that nothing is printed if there is no ledger
            (_print_csv if manifest == "csv" else _print_json)(chain(first, rows))
        elif as_json:
            print(json.dumps(atmo2cf.status(destination, ledger=ledger), indent=2))
        else:
            _print_status(atmo2cf.status(destination, ledger=ledger))


def _print_status(found: dict[str, Any]) -> None:
    for state in ("done", "partial", "failed", "skipped", "pending"):
        say(f"{state:9}{found[state]}")
    say(f"verified {found['verified']} of {found['done'] + found['partial']}")
    if found["kept"]:
        say(f"kept     {found['kept']} outputs of sources that have changed, or in another format")
    if found["outdated"]:
        versions = ", ".join(found["outdated_versions"])
        say(f"outdated {found['outdated']} outputs of atmo2cf {versions}; `atmo2cf migrate --refresh` brings them up to date")
    say(f"size     {size_text(found['source_bytes'])} of sources, {size_text(found['output_bytes'])} of outputs")
    if found["products"]:
        say(f"products {', '.join(f'{count} {name}' for name, count in found['products'].items())}")
    for state, groups in (("failed", found["failures"]), ("skipped", found["skips"])):
        for group in groups:
            say("")
            say(f"{group['count']} {state}{f' ({kind})' if (kind := group['kind']) else ''}: {group['cause']}")
            files = group["files"][:LISTED_PER_CAUSE]
            for file in files:
                name = "/".join(filter(None, (file["source"], file["member"])))
                say(f"  {name}" if file["cause"] == group["cause"] else f"  {name}: {file['cause']}")
            if group["count"] > len(files):
                say(f"  and {group['count'] - len(files)} more, which --manifest lists")


def _print_json(rows: Iterator[dict[str, Any]]) -> None:
    sys.stdout.write("[")
    for number, row in enumerate(rows):
        sys.stdout.write(f"{',' if number else ''}\n{json.dumps(row)}")
    sys.stdout.write("\n]\n")


def _print_csv(rows: Iterator[dict[str, Any]]) -> None:
    from atmo2cf.migration.reporting import MANIFEST_COLUMNS

    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(MANIFEST_COLUMNS)
    writer.writerows(map(_cell, row.values()) for row in rows)


def _cell(value: Any) -> Any:
    """A spreadsheet would run `=...` as a formula, and round `0012` or `12e345`. An apostrophe keeps them text."""
    if value is None or isinstance(value, int):
        return "" if value is None else int(value)
    text = printable(json.dumps(value) if isinstance(value, dict) else value.replace("\n", " | "))
    return f"'{text}" if _NOT_TEXT.match(text) else text
