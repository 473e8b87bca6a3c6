"""The two ends of a migration, and the check that they are the ones that its ledger knows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from atmo2cf.migration.entries import Entry
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.ledger import Ledger
from atmo2cf.migration.local import LocalDestination, LocalSource
from atmo2cf.migration.remote import RemoteDestination, RemoteSource
from atmo2cf.migration.trees import Destination, SourceTree
from atmo2cf.outputs.urls.places import as_place
from atmo2cf.schemas.errors import Error, OutputError, SourceError
from atmo2cf.settings import PathLike

_SEVERAL_SOURCES = "give each source a destination folder of its own (`migrate tape2 cf/tape2`)"


def source_tree(given: PathLike, options: Mapping[str, Any] | None) -> SourceTree:
    place = as_place(given)
    return RemoteSource(place, options) if isinstance(place, str) else LocalSource(place.absolute())


def destination_tree(given: PathLike, options: Mapping[str, Any] | None) -> Destination:
    place = as_place(given)
    return RemoteDestination(place, options) if isinstance(place, str) else LocalDestination(place.absolute())


def check_source_root(plan: Plan, ledger: Ledger, *, moved: bool) -> None:
    source, known = plan.source, ledger.root("source")
    if moved or known == source.identity or ledger.is_empty():
        return
    if known:
        raise SourceError(source.label, f"this destination is that of {known}; {_SEVERAL_SOURCES}, or add --moved if that tree is now here")
    if _agreement(ledger, lambda entry: source.stamp(entry.source).size == entry.size) is False:
        raise SourceError(source.label, f"its files are not those of the ledger; {_SEVERAL_SOURCES}, or add --moved if they are")


def check_destination_root(plan: Plan, ledger: Ledger, *, moved: bool) -> None:
    """For a ledger that is kept outside its destination. One inside moves with it."""
    destination, known = plan.destination, ledger.root("destination")
    if not ledger.some_finished():
        if known not in (None, destination.identity) and not (moved or ledger.is_empty()):
            raise _other_destination(destination, known)
        return
    if known not in (None, destination.identity) and not moved:
        raise _other_destination(destination, known)
    if known == destination.identity and not destination.looks_unmounted():
        return

    def is_there(entry: Entry) -> bool:
        return destination.has_output(entry.output or "", entry.output_size)

    if not _agreement(ledger, is_there):
        raise OutputError(destination.label, "the ledger's outputs are not here; check the name and the mount, or start a new ledger")


def _other_destination(destination: Destination, known: str | None) -> OutputError:
    return OutputError(destination.label, f"this ledger is that of {known}; use another, or add --moved if that destination is now here")


def _agreement(ledger: Ledger, matches: Callable[[Entry], bool]) -> bool | None:
    """Whether any of some finished entries matches; None if none could be compared."""
    found = None
    for entry in ledger.some_finished():
        try:
            if found := matches(entry):
                break
        except Error:
            continue
    return found
