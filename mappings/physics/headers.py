"""Times and end positions agree with the header."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial

import numpy as np

from atmo2cf.mappings.physics.earth import distance, vertical
from atmo2cf.mappings.physics.positions import wrong_place
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, Suspects, judge, outside
from atmo2cf.schemas.source import Array

# A header may count from the start of the last state or scan, whose records go on.
TIME_TOLERANCE = 120.0
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


def _seconds(text: object) -> float | None:
    try:
        return (datetime.fromisoformat(str(text)).replace(tzinfo=UTC) - _EPOCH).total_seconds()
    except ValueError:
        return None


def _times(view: View) -> Iterator[Result]:
    """Not by `time_coverage_start`, which comes from the data where the header is silent, and would then prove nothing."""
    header = view.other("/header/main").group.attrs
    start, stop = _seconds(header.get("sensing_start")), _seconds(header.get("sensing_stop", header.get("sensing_end")))
    is_sensed = view.has("latitude") if view.facts.is_sensed is None else view.facts.is_sensed
    if start is None or stop is None or not is_sensed or not view.has("time"):
        return
    sample = view.read("time")
    cause = "the times lie outside the header's sensing period: a wrong epoch or unit, or records of another product"
    yield judge(sample, outside(sample[0], start, stop), TIME_TOLERANCE, "s", cause)


def _ends(view: View) -> Iterator[Result]:
    ends = view.facts.header_ends
    if not ends or not view.spans(*ends.variables):
        return
    stated = [view.other(ends.header).group.attrs.get(key) for key in (*ends.first, *ends.last)]
    if not all(isinstance(value, int | float | np.number) for value in stated):
        return
    sample, in_header = view.aligned(*ends.variables), vertical(*np.array(stated, np.float64).reshape(2, 2).T)
    latitude, longitude = (values.reshape(len(values), -1) for values in sample.values)

    def misfit(latitude: Array, longitude: Array, in_header: Array = in_header) -> Array:
        places, found = vertical(latitude, longitude), np.full((len(latitude), 2), np.nan)
        found[0, 0], found[-1, 1] = distance(places[0, 0], in_header[0]), distance(places[-1, -1], in_header[1])
        return found

    suspects: Suspects = {
        "the records run backwards": partial(misfit, latitude, longitude, in_header[::-1]),
        **wrong_place(latitude, longitude, misfit),
    }
    cause = "records are lost at an end, or the header is that of another product"
    yield judge(sample, misfit(latitude, longitude), ends.tolerance_km, "km", cause, suspects)


CHECKS = (
    Check("header_times", "a sensing period in the header, and measurements with times", _times),
    Check("header_positions", "a first and a last position in the header", _ends),
)
