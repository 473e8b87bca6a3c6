"""Times are int64 microseconds since 2000 in UTC, with `NO_TIME` for a missing one."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME

SECOND = 1_000_000


def shifted(times: Array, microseconds: Any) -> Array:
    """Later times; a missing one stays missing."""
    return np.where(times == NO_TIME, NO_TIME, times + np.asarray(microseconds, np.int64))


def match_times(times: Array, reference: Array, tolerance: int = 0) -> Array:
    """For each time, the row of `reference` nearest to it, or -1 where none is within `tolerance` microseconds.

    Where a time repeats exactly, its n-th occurrence goes with the n-th in `reference`, or with none.
    A time that `reference` has only once serves all its occurrences.
    """
    known = np.flatnonzero(reference != NO_TIME)
    if not len(known) or not len(times):
        return np.full(len(times), -1)
    order = known[np.argsort(reference[known], kind="stable")]
    ordered = reference[order]
    wanted = np.where(times == NO_TIME, 0, times)
    after = np.searchsorted(ordered, wanted).clip(max=len(order) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(np.abs(ordered[after] - wanted) <= np.abs(ordered[before] - wanted), ordered[after], ordered[before])
    first, end = np.searchsorted(ordered, nearest), np.searchsorted(ordered, nearest, "right")
    chosen = np.where(end - first > 1, first + _occurrence(nearest), first)
    found = (times != NO_TIME) & (np.abs(nearest - wanted) <= tolerance) & (chosen < end)
    return np.where(found, order[chosen.clip(max=len(order) - 1)], -1)


def partners(source: Source, times: Array, reference: Array, tolerance: int, what: str, wanted: str) -> Array:
    """`match_times`, with a warning of every record left without a partner. Equal counts with no match at all pair by position.

    `what` and `wanted` name the two sets of records. A record without a time is empty, and needs no partner.
    """
    rows, timed = match_times(times, reference, tolerance), times != NO_TIME
    alone = np.flatnonzero(timed & (rows < 0))
    if not len(alone):
        return rows
    if len(times) == len(reference) and len(alone) == timed.sum():
        source.warn(f"no time in {what} matches one in {wanted}; as both have {len(times)} records, they are paired by position")
        return np.where(timed, np.arange(len(times)), -1)
    warn_unpaired(source, alone, len(times), what, wanted)
    return rows


def warn_unpaired(source: Source, alone: Array, total: int, what: str, wanted: str) -> None:
    """Warn that the rows `alone` of `what` have no partner in `wanted`."""
    if len(alone):
        shown = ", ".join(map(str, alone[:5])) + (" and more" if len(alone) > 5 else "")
        source.warn(f"{len(alone)} of {total} records of {what} (rows {shown}) have no partner in {wanted}; what it gives is missing there")


def _occurrence(values: Array) -> Array:
    """How many times each value came before."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.int64)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts
