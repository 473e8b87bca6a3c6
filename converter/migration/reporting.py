"""`status` and `manifest`: the ledger as plain data."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, get_args

from atmo2cf.migration.entries import FINISHED, Entry, State
from atmo2cf.migration.ledger import ledger_path, ledger_snapshot
from atmo2cf.settings import PathLike

MANIFEST_COLUMNS = tuple("modified" if name == "modified_ns" else name for name in Entry._fields)
SKIPPED_EXAMPLES = 5
_NUMBER = re.compile(r"(?<![\w.-])\d+\b")


def status(destination: PathLike, *, ledger: PathLike | None = None) -> dict[str, Any]:
    """Totals, and failures by cause, from the ledger alone. It can be asked during a run."""
    path = ledger_path(destination, ledger)
    with ledger_snapshot(path) as opened:
        states = dict.fromkeys(get_args(State), 0)
        products: Counter[str] = Counter()
        verified = output_bytes = 0
        for state, product, count, verified_count, size in opened.totals():
            states[state] += count
            if state in FINISHED:
                products[product] += count
                verified += verified_count
                output_bytes += int(size)
        return {
            "ledger": str(path),
            "schema_version": opened.schema_version,
            "last_recorded": opened.last_recorded(),
            **states,
            "verified": verified,
            "outdated": sum((versions := opened.outdated()).values()),
            "outdated_versions": versions,
            "source_bytes": opened.source_bytes(),
            "output_bytes": output_bytes,
            "products": dict(products),
            "failures": _by_cause(opened.entries("error IS NOT NULL"), None),
            "skips": _by_cause(opened.entries("state = 'skipped'"), SKIPPED_EXAMPLES),
        }


def manifest(destination: PathLike, *, ledger: PathLike | None = None) -> Iterator[dict[str, Any]]:
    """Every entry of the ledger, in the order of the sources."""
    with ledger_snapshot(ledger_path(destination, ledger)) as opened:
        for entry in opened.entries():
            readable = {"modified": _iso_time(entry.modified_ns), "options": entry.options and json.loads(entry.options)}
            yield dict(zip(MANIFEST_COLUMNS, entry, strict=True)) | readable


def _by_cause(entries: Iterable[Entry], listed: int | None) -> list[dict[str, Any]]:
    """Causes that differ only in their numbers go together. The commonest comes first."""
    causes: dict[tuple[str | None, str], dict[str, Any]] = {}
    for entry in entries:
        text = entry.error or entry.note or ""
        general = _NUMBER.sub("N", text)
        group = causes.setdefault((entry.error_kind, general), {"kind": entry.error_kind, "cause": text, "count": 0, "files": []})
        group["count"] += 1
        if group["cause"] != text:
            group["cause"] = general
        if listed is None or group["count"] <= listed:
            group["files"].append({"source": entry.source, "member": entry.member, "cause": text})
    return sorted(causes.values(), key=lambda group: -group["count"])


def _iso_time(nanoseconds: int | None) -> str | None:
    if nanoseconds is None:
        return None
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=nanoseconds // 1000)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
