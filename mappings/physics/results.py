"""A test, and what it finds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.schemas.source import Array

Status = Literal["failed", "unsettled", "note", "passed", "not applicable"]
# Up to this share of the values may miss a test's tolerance, as a note.
OUTLIERS = 0.05
_ROWS_SHOWN = 5
# Faults that may explain a failure, each with a function that gives the misfit once that fault is undone.
Suspects = Mapping[str, Callable[[], Array]]


@dataclass(frozen=True)
class Result:
    """What one test found in one group. Whoever runs the test fills in `test` and `group`."""

    status: Status
    detail: str
    test: str = ""
    group: str | None = None
    variables: tuple[str, ...] = ()
    median_misfit: float | None = None
    largest_misfit: float | None = None  # of the finite ones
    tolerance: float | None = None
    units: str | None = None
    values_judged: int = 0
    values_beyond: int = 0
    rows_judged: int = 0
    rows_total: int = 0
    first_rows: tuple[int, ...] = ()
    cause: str | None = None
    evidence: Mapping[str, float | str | None] | None = None


@dataclass(frozen=True)
class Check:
    """A test. `run` gets each group whose path matches `groups`, and yields nothing where that lacks what the test `needs`."""

    name: str
    needs: str
    run: Callable[[View], Iterable[Result]]
    groups: str = "*"


def judge(
    sample: Sample,
    misfit: Array,
    tolerance: float,
    units: str,
    cause: str,
    suspects: Suspects | None = None,
    *,
    outliers: float = OUTLIERS,
) -> Result:
    """The verdict on a misfit whose first axis is the sample's rows. NaN is not judged; infinity is beyond any tolerance.

    A failure is put down to the first of `suspects` that explains it, and otherwise to `cause`.
    """
    misfit = np.abs(misfit).reshape(len(sample.rows), -1)
    judged, beyond, finite = ~np.isnan(misfit), misfit > tolerance, misfit[np.isfinite(misfit)]
    count, wrong = int(judged.sum()), int(beyond.sum())
    if not count:
        return not_applicable("no value is left to judge: all are missing, flagged as invalid or outside the test's reach", *sample.names)
    status: Status = "passed" if not wrong else "note" if wrong <= outliers * count else "failed"
    median, largest = (float(np.median(finite)), float(finite.max())) if len(finite) else (None, None)
    suffix = "" if units == "1" else f" {units}"
    sizes = "misfit infinite" if median is None else f"misfit {median:.3g} (median) to {largest:.3g}{suffix}"
    rows = int(judged.any(1).sum())
    share = f"{wrong} of {count} values beyond" if wrong else "tolerance"
    return Result(
        status,
        f"{sizes}; {share} {tolerance:.3g}; {rows} of {sample.total} rows judged",
        variables=tuple(dict.fromkeys(sample.names)),
        median_misfit=median,
        largest_misfit=largest,
        tolerance=float(tolerance),
        units=units,
        values_judged=count,
        values_beyond=wrong,
        rows_judged=rows,
        rows_total=sample.total,
        first_rows=tuple(sample.rows[beyond.any(1)][:_ROWS_SHOWN].tolist()),
        cause=_culprit(suspects or {}, tolerance, outliers, count) or cause if status == "failed" else None,
    )


def not_applicable(reason: str, *variables: str) -> Result:
    return Result("not applicable", reason, variables=tuple(dict.fromkeys(variables)))


def unsettled(question: str, **evidence: float | str) -> Result:
    """A reading that this file cannot decide, with what it has to say about it."""
    return Result("unsettled", question, evidence=_plain(evidence))


def settle(sample: Sample, misfits: Mapping[str, Array], tolerance: float, units: str) -> Result:
    """Decide between readings, each named by a phrase and given by its misfit. The first is ours.

    It passes if ours alone fits and fails if only others do. It is unsettled if ours and another fit, or none does.
    """
    verdicts = {reading: judge(sample, misfit, tolerance, units, "") for reading, misfit in misfits.items()}
    ours, *others = verdicts
    fitting = [reading for reading, verdict in verdicts.items() if verdict.status in ("passed", "note")]
    found: dict[str, Any] = {"evidence": {f"median misfit if {reading}": verdict.median_misfit for reading, verdict in verdicts.items()}}
    if fitting == [ours]:
        found["detail"] = f"{ours}: {verdicts[ours].detail}"
    elif fitting and verdicts[ours].status == "failed":
        found["cause"] = f"this file says that {' or '.join(fitting)}, not that {ours}"
    else:
        why = "more than one reading fits" if len(fitting) > 1 else "this file bears out no reading"
        found |= {"status": "unsettled", "cause": None, "detail": f"whether {ours}, or {', or '.join(others)}: {why}"}
    return replace(verdicts[ours], **found)


def outside(values: Array, low: Any, high: Any) -> Array:
    """How far each value is from a range: 0 within it, and NaN where missing."""
    return np.asarray(np.maximum(np.maximum(low - values, values - high), 0))


def wrong_scale(name: str, misfit: Callable[[float], Array]) -> Suspects:
    """A flipped sign and the powers of ten, for a `misfit` that takes the factor by which to multiply `name`."""
    factors = {f"{name} has the wrong sign": -1.0}
    for power in range(1, 10):
        factors |= {f"{name} is 1e{power} times too large": 10.0**-power, f"{name} is 1e{power} times too small": 10.0**power}
    return {fault: partial(misfit, by) for fault, by in factors.items()}


def shifted_rows(sample: Sample, name: str, values: Array, misfit: Callable[[Array], Array]) -> Suspects:
    """For a `misfit` that takes other values of `name`."""
    return {
        f"{name} is shifted by a row: each value belongs to the row before": lambda: misfit(sample.shifted(values, 1)),
        f"{name} is shifted by a row: each value belongs to the row after": lambda: misfit(sample.shifted(values, -1)),
    }


def _culprit(suspects: Suspects, tolerance: float, outliers: float, judged: int) -> str | None:
    for fault, undone in suspects.items():
        misfit = np.abs(undone())
        count = (~np.isnan(misfit)).sum()
        if count > min(judged, misfit.size) / 2 and (misfit > tolerance).sum() <= outliers * count:
            return fault
    return None


def _plain(evidence: Mapping[str, float | str]) -> dict[str, float | str | None]:
    """As JSON can hold it."""
    return {key: value if isinstance(value, str) else float(value) if np.isfinite(value) else None for key, value in evidence.items()}
