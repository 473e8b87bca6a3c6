"""The auxiliary files against constants of nature, the sky and themselves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from atmo2cf.mappings.gomos import sky
from atmo2cf.mappings.gomos.checks.evidence import choose, open_question
from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, wrong_scale
from atmo2cf.schemas.source import Array

# Wide around the specification's nominal values: they tell its units and order from CODA's.
_RANGES = {
    "(satu|ray_tracing)_wavelength(_min|_max)?|invalid_wavelength_(min|max)": Range(200, 1100, "nm"),
    "star_spot_[xy]_radius": Range(2, 100, "um"),
    "(bright_limb|twilight|straylight)_solar_zenith_angle": Range(85, 135, "degree"),
    "(bright_limb|twilight)_altitude": Range(20, 150, "km"),
    "earth_radius": Range(6350, 6400, "km"),
    "speed_of_light": Range(2.99e8, 3.01e8, "m s-1"),
    "standard_gravity": Range(9.7, 9.9, "m s-2"),
    "declination": Range(-90, 90, "degree"),
    "transmission": Range(0, 1.001, "1"),
}
_FACTS = {"*": Facts(ranges=_RANGES)}
# Ozone at the mercury line, which hardly depends on temperature.
_MERCURY_NM, _OZONE_CM2 = 253.65, 1.14e-17
_POSITION = ("right_ascension", "declination")


def _off_one(ratio: Array, by: float) -> Array:
    return ratio * by - 1


def _sampling(view: View) -> Iterator[Result]:
    for detector in ("spectrometer", "photometer"):
        if view.has(*(names := (f"{detector}_sampling_time", f"{detector}_frequency"))):
            sample = view.read(*names)
            share = sample[0] * sample[1]
            suspects = wrong_scale(names[0], partial(_off_one, share))
            yield judge(sample, share - 1, 0.1, "1", "the sampling time is not the inverse of the frequency", suspects)


def _sexagesimal(view: View) -> Iterator[Result]:
    """Without signs, since a declination just south of the equator has no degree to carry one."""
    for name, unit, degrees in (("right_ascension", "hours", 15), ("declination", "degrees", 1)):
        if view.has(*(names := (name, f"{name}_{unit}", f"{name}_minutes", f"{name}_seconds"))):
            sample = view.read(*names)
            decimal, whole, minutes, seconds = map(np.abs, sample.values)
            spelled = degrees * (whole + minutes / 60 + seconds / 3600)
            misfit = np.where(spelled == 0, np.nan, decimal - spelled)
            yield judge(sample, misfit, 0.01, "degree", f"{name} is not the same in its two notations")


def _ecliptic(view: View) -> Iterator[Result]:
    if not view.has("ecliptic_latitude", *_POSITION):
        return
    sample = view.read("ecliptic_latitude", *_POSITION)
    stated, expected = np.where(sample[0] == 0, np.nan, sample[0]), sky.ecliptic_latitude(sample[1], sample[2])
    name = sample.names[0]
    suspects = {**wrong_scale(name, lambda by: stated * by - expected), **shifted_rows(sample, name, stated, lambda own: own - expected)}
    yield judge(sample, stated - expected, 0.1, "degree", "the ecliptic and the equatorial position are not of one star", suspects)


def _ozone(view: View) -> Iterator[Result]:
    if not view.has("cross_section", "wavelength"):
        return
    sample = view.read("cross_section", "wavelength")
    is_near = np.abs(sample[1] - _MERCURY_NM) < 0.5
    if is_near.any():
        ratio = sample[0][:, is_near] / _OZONE_CM2
        suspects = wrong_scale("cross_section", partial(_off_one, ratio))
        yield judge(sample, ratio - 1, 0.15, "1", "this is not the Hartley band of ozone: another gas, or another grid", suspects)


def _reference_altitude(view: View) -> Iterator[Result]:
    if view.has(name := "reference_spectrum_altitude_min"):
        sample = view.read(name)
        readings = {f"{name} is in {units}": outside(sample[0] * km, 50, 250) for units, km in (("km", 1), ("m", 1e-3))}
        yield choose(sample, readings, 0, "km")


def _windows(view: View) -> Iterator[Result]:
    """A window in use ends above where it begins, and within the spectrometers' range."""
    if not view.has("o3_window", "o3_window_count"):
        return
    sample = view.read("o3_window", "o3_window_count")
    windows, counts = sample.values
    is_used = np.arange(windows.shape[-1]) < counts[:, None]

    def misfit(windows: Array) -> Array:
        return np.where(is_used, outside(windows[:, 0], 200, 1100) + outside(windows[:, 1], windows[:, 0], 1100), np.nan)

    in_pairs = windows.reshape(len(windows), -1, 2).swapaxes(1, 2)
    yield settle(sample, {"the window varies fastest": misfit(windows), "the limit does": misfit(in_pairs)}, 0, "nm")


_STARS = (
    Check("star_position_notations", "stars", _sexagesimal, "/stars"),
    Check("ecliptic_latitude", "stars", _ecliptic, "/stars"),
)
_CATALOGUE = (
    open_question("cone_order", "/selection", "whether a cone's separation or its contrast comes first", "(inner|outer)_cone_.*"),
    open_question("catalogue_codes", "/stars", "what the one-byte codes mean", ".*_code"),
)


def checks(product: str, version: int) -> Checks:
    """For the three letters of a product's name, such as CAL."""
    tests: dict[str, Sequence[Check]] = {
        "INS": [Check("sampling_time", "the general settings", _sampling, "/general")],
        "CAT": _STARS,
        "STS": _STARS,
        "CRS": [Check("ozone_cross_section", "ozone's cross section at 253.65 nm", _ozone, "/o3_spectrometer_a")],
    }
    return Checks(_FACTS, tests.get(product, ()), [check for check, versions in _READINGS.get(product, ()) if version in versions])


_BOTH = (0, 1)
_READINGS: dict[str, list[tuple[Check, tuple[int, ...]]]] = {
    "INS": [
        (
            open_question(
                "point_spread_order", "/spectral_psf/*_a", "how a point spread function is arranged", "point_spread_function|.*_count"
            ),
            _BOTH,
        )
    ],
    "CAL": [
        (open_question("straylight_axes", "/internal_straylight", "whether a map's lines vary fastest", "sp.._straylight"), _BOTH),
        (open_question("dark_charge_bands", "/dark_charge", "in which order the bands are", ".*band.*"), (1,)),
        (open_question("column_base", "/general", "whether CCD columns count from 0 or 1", "(first|reference)_column"), _BOTH),
        (open_question("gain_variants", "/non_linearity", "what the gains' extra axis of two is", ".*gain.*"), (0,)),
    ],
    "PR1": [(Check("reference_altitude_units", "the general settings", _reference_altitude, "/general"), (1,))],
    "PR2": [
        (Check("spectral_window_axes", "spectral windows for ozone", _windows, "/spectral_windows"), _BOTH),
        (open_question("species_criteria", "/convergence_criteria", "whether criteria are in cm-2 or cm-3", "(o3|air)_criterion"), (1,)),
        (open_question("tikhonov_units", "/general", "in which units the resolutions are", "o3_resolution|zone_altitude"), (1,)),
        (open_question("turbulence_parameters", "/general", "whether the last seven are in use", "no[23]_.*(altitude|obliquity).*"), (1,)),
    ],
    "CAT": [(check, _BOTH) for check in _CATALOGUE],
    "STS": [
        *((check, _BOTH) for check in _CATALOGUE),
        (open_question("spectrum_number_base", "/general", "whether spectra count from 0 or 1", "spectrum_number|star_count"), _BOTH),
    ],
    "CRS": [(open_question("cross_section_errors", "/o3_spectrometer_a", "in which units the errors are", ".*_error"), _BOTH)],
}
