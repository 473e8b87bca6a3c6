"""Every test on every group."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from atmo2cf.mappings.physics import angles, axes, columns, errors, headers, positions, ranges
from atmo2cf.mappings.physics.hook import Checks, checks_for
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, not_applicable, unsettled
from atmo2cf.mappings.tree import Group

GENERAL = (*angles.CHECKS, *positions.CHECKS, *headers.CHECKS, *axes.CHECKS, *ranges.CHECKS, *errors.CHECKS, *columns.CHECKS)
_NO_DATA = ("header", "raw", "source")


def run_checks(root: Group, own: Checks | None = None) -> list[Result]:
    """The results, test by test, with at least one for each. `own` stands in for what the product's mapping adds."""
    own = own or checks_for(root)
    checks = (*GENERAL, *own.tests, *own.readings)
    found: list[list[Result]] = [[] for _ in checks]
    for path, group in root.walk():
        if not group.variables or path.split("/")[1] in _NO_DATA:
            continue
        view = View(root, path, own.facts_of(path))
        for check, results in zip(checks, found, strict=True):
            if fnmatchcase(path, check.groups):
                with np.errstate(all="ignore"):  # sources can hold any bit pattern
                    results.extend(replace(result, group=path) for result in _run(check, view))
    for check, results in zip(checks, found, strict=True):
        if not results:
            results.append(
                unsettled(f"to settle it takes {check.needs}") if check in own.readings else not_applicable(f"needs {check.needs}")
            )
    return [replace(result, test=check.name) for check, results in zip(checks, found, strict=True) for result in results]


def _run(check: Check, view: View) -> Iterable[Result]:
    reason = view.facts.inapplicable.get(check.name)
    return [not_applicable(reason)] if reason else check.run(view)
