"""Valid values are mostly in the range that the atmosphere allows, which shows a wrong power of ten."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import Range
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, wrong_scale
from atmo2cf.schemas.source import Array

# Retrievals are noisy, and a wrong scale moves nearly every value.
OUTLIERS = 0.25
# By name or standard name; the first that matches counts. A profile is judged where it is large and well measured.
RANGES = {
    "o3_column(_molecules)?|column_amount_o3|atmosphere_mole_content_of_ozone": Range(70, 700, "DU"),
    "o3_partial_column(_apriori)?": Range(-10, 150, "DU"),
    "o3_density(_apriori)?|number_concentration_of_ozone_molecules_in_air": Range(6e11, 9e12, "cm-3", (22, 32)),
    "o3_mixing_ratio": Range(1.2e-6, 1.3e-5, "1", (22, 40)),
    "no2_column": Range(-2e15, 2e16, "cm-2"),
    "no2_density": Range(-5e8, 8e9, "cm-3", (25, 35)),
    "(model_)?air_density": Range(2e17, 3e18, "cm-3", (20, 30)),
    "(model_|o3_)?temperature|air_temperature": Range(100, 1000, "K"),
    "(surface|terrain)_pressure|surface_air_pressure": Range(300, 1100, "hPa"),
    "cloud_(top_)?pressure|air_pressure_at_cloud_top": Range(0, 1100, "hPa"),
    "surface_altitude|terrain_height": Range(-0.5, 9, "km"),
    "cloud_top_height": Range(-0.5, 20, "km"),
    "(satellite|spacecraft)_altitude": Range(650, 900, "km"),
    "cloud_fraction|cloud_area_fraction|(surface|cloud)_albedo": Range(-0.05, 1.2, "1"),
    "(.*_)?air_mass_factor": Range(0, 40, "1"),
    "(solar|viewing|sensor)_zenith_angle": Range(0, 180, "degree"),
    "radiance": Range(-1e12, 5e14, "count s-1 cm-2 nm-1 sr-1"),
    "irradiance": Range(-1e12, 1e15, "count s-1 cm-2 nm-1"),
}


def _values(view: View) -> Iterator[Result]:
    done: set[str] = set()
    for pattern, allowed in (*view.facts.ranges.items(), *RANGES.items()):
        for name in view.named(pattern, allowed.units if allowed else None):
            is_new = name not in done
            done.add(name)
            if is_new and allowed and (not allowed.between_km or (view.spans(name, "altitude") and view.has("altitude", units="km"))):
                yield _judge(view, name, allowed)


def _judge(view: View, name: str, allowed: Range) -> Result:
    if allowed.between_km:
        sample = view.aligned(name, "altitude", units={name: allowed.units, "altitude": "km"})
        values = np.where(outside(sample[1], *allowed.between_km) == 0, sample[0], np.nan)
    else:
        sample = view.read(name, units={name: allowed.units})
        values = sample[0]

    def misfit(by: float) -> Array:
        return outside(values * by, allowed.low, allowed.high)

    # Where a range has 0 in it any large enough divisor fits, so only the least is known.
    suspects = {
        fault.replace(" is 1e", " is at least 1e") if allowed.low <= 0 else fault: undone
        for fault, undone in wrong_scale(name, misfit).items()
    }
    cause = f"{name} is not within {allowed.low:g} to {allowed.high:g}: wrong units, or a code for missing values that reads as data"
    return judge(sample, misfit(1), 0, allowed.units, cause, suspects, outliers=OUTLIERS)


CHECKS = (Check("value_range", "a quantity whose range is known", _values),)
