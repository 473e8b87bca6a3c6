"""What the GOMOS tests share: values from another data set, and verdicts on what no document settles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from atmo2cf.mappings.gomos.joins import TIME_TOLERANCE
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, settle, unsettled
from atmo2cf.mappings.times import SECOND, match_times
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME


def beside(seconds: Array, other: View, *names: str) -> list[Array] | None:
    """Variables of another group, from its records at these times. NaN where it has no such record."""
    if not other.has("time", *names):
        return None
    theirs, *values = other.read("time", *names).values
    rows = match_times(_microseconds(seconds), _microseconds(theirs), TIME_TOLERANCE)
    return [np.concatenate([own, np.full_like(own[:1], np.nan)])[rows] for own in values]


def _microseconds(seconds: Array) -> Array:
    return np.where(np.isnan(seconds), NO_TIME, np.rint(seconds * SECOND).astype(np.int64))


def header_numbers(view: View, key: str, count: int = 1) -> Array | None:
    """A keyword of the specific header, if it has so many numbers."""
    values = np.ravel(view.other("/header/specific").group.attrs.get(key, ""))
    return values.astype(float) if values.dtype.kind in "iuf" and len(values) == count else None


def decades(values: Array, expected: Array) -> Array:
    """How many powers of ten lie between them; infinite if their signs differ."""
    ratio = values / expected
    return np.where(ratio <= 0, np.inf, np.abs(np.log10(ratio)))


def median(values: Array) -> Array:
    """Of the known values of each row."""
    is_unknown = np.asarray(np.isnan(values).all(-1, keepdims=True))  # which nanmedian would warn of
    return np.where(is_unknown[..., 0], np.nan, np.nanmedian(np.where(is_unknown, 0, values), axis=-1))


def choose(sample: Sample, misfits: Mapping[str, Array], tolerance: float, units: str) -> Result:
    """Like `settle`, where the output takes no side: it passes with whichever reading alone fits."""
    fits = {reading: judge(sample, misfit, tolerance, units, "").status in ("passed", "note") for reading, misfit in misfits.items()}
    return settle(sample, dict(sorted(misfits.items(), key=lambda item: not fits[item[0]])), tolerance, units)


def confirm(sample: Sample, reading: str, misfit: Array, tolerance: float, units: str) -> Result:
    """For a reading that has no known rival. A misfit then raises a question, and proves no fault."""
    result = judge(sample, misfit, tolerance, units, "")
    if result.status in ("passed", "note"):
        return replace(result, detail=f"{reading}: {result.detail}")
    return replace(result, status="unsettled", cause=None, detail=f"whether {reading}: {result.detail}")


def open_question(name: str, group: str, question: str, variables: str) -> Check:
    """A reading that no file can decide. Its evidence is the range of the `variables`, a regular expression."""
    return Check(name, f"a document that says {question}", partial(_ranges, question, variables), group)


def _ranges(question: str, variables: str, view: View) -> Iterator[Result]:
    evidence: dict[str, float] = {}
    for name in view.named(variables):
        values = view.read(name)[0]
        known = values[np.isfinite(values)]
        if len(known):
            evidence |= {name: known[0]} if values.size == 1 else {f"least {name}": known.min(), f"greatest {name}": known.max()}
    if evidence:
        yield unsettled(question, **evidence)
