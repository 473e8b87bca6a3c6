"""A synthetic orbit file."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.series import varied
from atmo2cf.samples.world import orbit_number
from atmo2cf.schemas.envisat.orbit import STATE_VECTOR


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    seconds = 60.0 * np.arange(varied(1589 * orbits or 20))
    radius = synthetic.EARTH_RADIUS + synthetic.SATELLITE_ALTITUDE
    values = {
        "time": synthetic.seconds_to_times(seconds),
        "ut1_minus_utc": -0.157,
        "orbit": orbit_number(seconds),
        "position": radius * synthetic.satellite_direction(seconds),
        "velocity": radius * (synthetic.satellite_direction(seconds + 0.5) - synthetic.satellite_direction(seconds - 0.5)),
        "quality": 3,
    }
    lines = sampler.pack(STATE_VECTOR, len(seconds), values)
    lines[lines == 0], lines[:, -1] = ord(" "), ord("\n")
    return Sample({version.data_sets[0].name: [lines]}, seconds[-1], [" " * 51])
