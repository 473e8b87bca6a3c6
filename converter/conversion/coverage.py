"""Where and when a product's data lie, gathered from the chunks as they pass."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.tree import Variable, unpack
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME, iso_time

# Some products count longitudes from 0 to 360.
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}


class Extent(NamedTuple):
    """Of one chunk."""

    path: str
    limits: tuple[Any, ...]  # the least and the greatest possible value, or nothing
    impossible: int = 0


def extent(path: str, variable: Variable, values: Array) -> Extent | None:
    """None for what is no time, latitude or longitude."""
    attrs, last_word = variable.attrs, path.replace("_", "/").rpartition("/")[2]
    if path.endswith("/time") and "calendar" in attrs:
        return Extent(path, _limits(values[values != NO_TIME]))
    if last_word not in _RANGES or not str(attrs.get("units")).startswith("degree"):
        return None
    low, high = _RANGES[last_word]
    with np.errstate(invalid="ignore"):
        degrees = unpack(attrs.get("scale_factor", 1), attrs.get("add_offset", 0), attrs.get("_FillValue"), values)
    outside = (degrees < low - 1e-6) | (degrees > high + 1e-6)  # scaling may round 90 up
    return Extent(path, _limits(degrees[~outside & ~np.isnan(degrees)]), int(outside.sum()))


def warn_of_impossible_positions(source: Source, extents: Sequence[Extent]) -> None:
    counts: Counter[str] = Counter()
    for found in extents:
        counts[found.path] += found.impossible
    if wrong := [path for path, count in counts.most_common() if count]:
        others = f" and {len(wrong) - 1} more variables" if len(wrong) > 1 else ""
        source.warn(f"{counts.total()} latitudes or longitudes are out of range, in {wrong[0]}{others}; the file may be damaged")


def coverage_attributes(extents: Sequence[Extent]) -> dict[str, Any]:
    """The global attributes that only the data give."""
    attrs: dict[str, Any] = {}
    for name, key, units in (("time", "", ""), ("latitude", "lat", "degrees_north"), ("longitude", "lon", "degrees_east")):
        limits = [limit for found in extents if found.path.endswith(f"/{name}") for limit in found.limits]
        if not limits:
            continue
        if name == "time":
            attrs |= {"time_coverage_start": iso_time(min(limits)), "time_coverage_end": iso_time(max(limits))}
        else:
            attrs |= {f"geospatial_{key}_min": min(limits), f"geospatial_{key}_max": max(limits), f"geospatial_{key}_units": units}
    return attrs


def _limits(values: Array) -> tuple[Any, ...]:
    return (values.min(), values.max()) if values.size else ()
