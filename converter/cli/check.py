"""`atmo2cf check`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from atmo2cf.cli import options
from atmo2cf.cli.console import complain, reporting, say
from atmo2cf.schemas.errors import Error

if TYPE_CHECKING:
    from atmo2cf.checking.report import Checked
    from atmo2cf.mappings.physics.results import Result

# A fault in a product of fifty clusters is told this many times; --json has them all.
_MOST_SHOWN = 5
_INDENT = " " * 18


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Sources or outputs.")],
    as_json: options.Json = False,
    salvage: options.Salvage = False,
    raw: options.Raw = False,
    product_version: options.ProductVersion = None,
) -> None:
    """Test whether a file, as we read it, makes physical sense.

    Example: atmo2cf check GOM_NL__2P.N1 --json
    """
    from atmo2cf.checking import files as checking

    reports: list[dict[str, Any]] = []
    for file in files:
        with reporting():
            try:
                checked = checking.check(file, raw=raw, salvage=salvage, product_version=product_version)
            except Error as error:
                complain(error)
                reports.append({"file": str(file), "status": "error", "error": error.cause})
                continue
        reports.append(checked.as_dict())
        for line in () if as_json else lines(checked):
            say(line)
    if as_json:
        print(json.dumps(reports, indent=2))
    if any(report["status"] in ("failed", "error") for report in reports):
        raise typer.Exit(1)


def lines(checked: Checked) -> Iterator[str]:
    yield f"{checked.file}: {checked.product_type}, version {checked.product_version}"
    for test, of_test in groupby(checked.results, lambda result: result.test):
        results = list(of_test)
        for status in checked.counts:
            if alike := [result for result in results if result.status == status]:
                yield from _told(test, alike)
    counts = ", ".join(f"{status} {count}" for status, count in checked.counts.items() if count)
    yield f"{checked.file}: {'no test applies' if checked.status == 'not applicable' else checked.status} ({counts})"


def _told(test: str, alike: Sequence[Result]) -> Iterator[str]:
    """Results of one test with one status. Of those that need no attention, one speaks for all."""
    status = alike[0].status
    is_quiet = status in ("passed", "not applicable")
    shown = [max(alike, key=_closeness)] if is_quiet else alike[:_MOST_SHOWN]
    head, more = f"  {status.upper() if status == 'failed' else status:<16}{test}", len(alike) - len(shown)
    for result in shown:
        place = f" in {result.group}" if result.group else ""
        yield f"{head}{place}{f' and {more} more' if more and is_quiet else ''}: {result.detail}"
        if result.first_rows:
            yield f"{_INDENT}{', '.join(result.variables)}; first rows: {', '.join(map(str, result.first_rows))}"
        if result.cause:
            yield f"{_INDENT}likely cause: {result.cause}"
        for name, value in (result.evidence or {}).items():
            yield f"{_INDENT}{name}: {f'{value:.4g}' if isinstance(value, float) else value or 'unknown'}"
    if more and not is_quiet:
        yield f"{head}: {more} more, which --json lists"


def _closeness(result: Result) -> float:
    return (result.largest_misfit or 0) / (result.tolerance or 1)
