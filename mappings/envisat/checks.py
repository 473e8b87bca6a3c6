"""What `check` knows of the DORIS orbit files."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, shifted_rows, wrong_scale
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array

_GROUP = "/state_vectors"
_FACTS = Facts(track_scatter_km=0, time_slack_s=0, ranges={"altitude": Range(750, 830, "km"), "ut1_minus_utc": Range(-0.9, 0.9, "s")})
# Simpson's rule is good to 1 mm/s at the files' step of one minute, and to the tolerance at three minutes.
_TOLERANCE_M_S, _LONGEST_STEP_S = 0.1, 180
_EARTH_ROTATION = np.array([0, 0, 7.292115e-5])


def checks(root: Group) -> Checks:
    return Checks({_GROUP: _FACTS}, [Check("velocity_fits_position", "state vectors", _velocities, _GROUP)])


def _velocities(view: View) -> Iterator[Result]:
    """The way from the record before to the record after is the integral of the three velocities."""
    if not view.has("position", "velocity", "time"):
        return
    sample = view.read("position", "velocity", "time")
    position, velocity, time = sample.values
    before, after = time - sample.shifted(time, -1), sample.shifted(time, 1) - time
    is_even = (np.abs(after - before) < 1e-5) & (after > 0) & (after <= _LONGEST_STEP_S)
    mean = (sample.shifted(position, 1) - sample.shifted(position, -1)) / np.where(is_even, before + after, np.nan)[:, None]

    def misfit(velocity: Array) -> Array:
        simpson = (sample.shifted(velocity, -1) + 4 * velocity + sample.shifted(velocity, 1)) / 6
        return np.asarray(np.linalg.norm(simpson - mean, axis=-1))

    suspects = {
        **wrong_scale("velocity", lambda by: misfit(velocity * by)),
        **shifted_rows(sample, "velocity", velocity, misfit),
        "the x and y of velocity are swapped": lambda: misfit(velocity[:, [1, 0, 2]]),
        "velocity is inertial, not Earth-fixed": lambda: misfit(velocity - np.cross(_EARTH_ROTATION, position)),
    }
    yield judge(sample, misfit(velocity), _TOLERANCE_M_S, "m s-1", "the velocities are not those of these positions and times", suspects)
