"""Ways to decide between readings, beside `settle`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from atmo2cf.mappings.physics.reading import Sample
from atmo2cf.mappings.physics.results import Result, outside, settle
from atmo2cf.schemas.source import Array


def figure(statistic: Callable[[Array], Any], values: Array) -> float:
    """Of the finite values; NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(statistic(finite)) if finite.size else np.nan


def find_out(sample: Sample, misfits: Mapping[str, Array], tolerance: float, units: str) -> Result:
    """As `settle`, where the output commits to no reading: it passes and names the one that fits, and cannot fail."""
    results = [settle(sample, {reading: misfits[reading], **misfits}, tolerance, units) for reading in misfits]
    return next((result for result in results if result.status in ("passed", "note")), results[0])


def by_figure(decide: Callable[..., Result], sample: Sample, name: str, value: float, ranges: Mapping[str, tuple[float, float]]) -> Result:
    """`settle` or `find_out`, for readings that each put one figure of the whole sample in a range."""
    misfits = {reading: np.full(len(sample.rows), outside(np.array(value), *ends)) for reading, ends in ranges.items()}
    return replace(decide(sample, misfits, 0, "1"), evidence={name: value if np.isfinite(value) else None})
