"""Joins between the data sets of an occultation, which differ in length and go together by time."""

from __future__ import annotations

from collections.abc import Iterable

from atmo2cf.mappings.gomos.masking import with_fill
from atmo2cf.mappings.times import match_times, partners
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array, Source

DIM = "measurement"
# Measurements are half a second apart; the stamps of one measurement may differ by rounding.
TIME_TOLERANCE = 10_000


class Join:
    """The annotation data set at `path`, for the groups that draw on it."""

    def __init__(self, source: Source, annotation: Group, path: str) -> None:
        self.annotation, self._source, self._path = annotation, source, path
        self._times = annotation["time"].values
        self._paired_times: Array | None = None

    def rows(self, times: Array, path: str) -> Array:
        """For each time of the records at `path`, the annotation's row or -1. It warns of those, and of pairing by position."""
        reference = self._times
        if not (match_times(times, reference, TIME_TOLERANCE) >= 0).any():
            if len(times) == len(reference):
                self._paired_times = times if self._paired_times is None else self._paired_times
            elif self._paired_times is not None:  # a shorter data set follows one that was paired by position
                reference = self._paired_times
        return partners(self._source, times, reference, TIME_TOLERANCE, path, self._path)

    def copy(self, group: Group, rows: Array, names: Iterable[str], of: str | None = None) -> None:
        """Give `group` those of these variables that the annotation has and it lacks. `of` is what they are ancillary to."""
        for name in names:
            if name in self.annotation and name not in group:
                group[name] = with_fill(self.annotation[name]).taken(rows, DIM)
                group[name].of = of


def join(source: Source, groups: dict[str, Group], name: str, gives: str) -> Join | None:
    """The join with the group `name`. If the product has none, a warning that what it `gives` is absent."""
    if name in groups:
        return Join(source, groups[name], f"/{name}")
    warn_absent(source, name, gives)
    return None


def warn_absent(source: Source, name: str, gives: str) -> None:
    if not source.losses:  # salvage has named what it lost
        source.warn(f"it has no records for /{name}, so its measurements have no {gives}")
