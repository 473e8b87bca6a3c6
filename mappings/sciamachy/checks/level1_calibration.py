"""The calibration data, in a Level 1 product or a file of their own, are what a detector and the Sun can give."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polyval

from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, unsettled, wrong_scale
from atmo2cf.mappings.sciamachy.checks.level1_groups import characters, row_medians
from atmo2cf.schemas.sciamachy.calibration import PIXELS
from atmo2cf.schemas.source import Array

# For the median of a channel, which its dead and blinded pixels do not move.
_DARK_BU, _NEAR_ONE = (100.0, 65535.0), (0.5, 2.0)
_LARGEST_SHIFT_NM = 5.0
# The Sun is within a factor of two of this black body from 300 nm on, and far darker below.
_SUN_KELVIN, _SUN_STERADIANS, _SUN_FROM_NM, _SUN_FACTOR = 5772, 6.8e-5, 300, 3.0
_SECOND_RADIATION_NM_K, _TWICE_LIGHT_SPEED = 1.4388e7, 5.996e31  # the latter gives photons s-1 cm-2 nm-1 sr-1 from nm
_ABSOLUTE_SUNS = (b"D0", b"D")


def _judge_medians(sample: Sample, ends: tuple[float, float], units: str, cause: str) -> Result:
    medians = row_medians(sample[0])

    def misfit(by: float) -> Array:
        return outside(medians * by, *ends)

    return judge(sample, misfit(1), 0, units, f"{sample.names[0]} {cause}", wrong_scale(sample.names[0], misfit))


def _dark(view: View) -> Iterator[Result]:
    if view.has("fixed_pattern_noise"):
        cause = "is not the offset of a 16-bit converter: another field is read in its place"
        yield _judge_medians(view.read("fixed_pattern_noise"), _DARK_BU, "count", cause)


def _gain(view: View) -> Iterator[Result]:
    for name in filter(view.has, ("pixel_gain", "etalon_correction")):
        yield _judge_medians(view.read(name), _NEAR_ONE, "1", "is not a factor near 1: another field is read in its place")


def _sun(view: View) -> Iterator[Result]:
    if not view.has("irradiance", "wavelength") or "spectrum_id" not in view.group:
        return
    sample = view.read("irradiance", "wavelength")
    irradiance, nm = sample.values
    black_body = _SUN_STERADIANS * _TWICE_LIGHT_SPEED / nm**4 / np.expm1(_SECOND_RADIATION_NM_K / (nm * _SUN_KELVIN))
    is_absolute = np.array([row.tobytes().rstrip(b"\0 ") in _ABSOLUTE_SUNS for row in view["spectrum_id"].values[sample.rows]])
    ratios = row_medians(np.where(is_absolute[:, None, None] & (nm >= _SUN_FROM_NM), irradiance / black_body, np.nan))

    def misfit(by: float) -> Array:
        return np.asarray(np.log10((ratios * by).clip(min=0)))

    cause = "the spectrum is not the Sun's in photons: other units, or an uncalibrated spectrum under this identifier"
    yield judge(sample, misfit(1), np.log10(_SUN_FACTOR), "decades", cause, wrong_scale("irradiance", misfit))


def _polynomial_order(view: View) -> Iterator[Result]:
    sample = view.read("wavelength_coefficient", "calibration_error")
    by_power, pixels = np.moveaxis(sample[0], -1, 0), np.linspace(0, PIXELS - 1, 9)
    orders = {"the constant comes first": by_power, "the fourth power comes first": by_power[::-1]}
    shifts = {order: np.where(sample[1] > 0, np.abs(polyval(pixels, values)).max(axis=-1), np.nan) for order, values in orders.items()}
    yield settle(sample, shifts, _LARGEST_SHIFT_NM, "nm")


def _parameter_layout(view: View) -> Iterator[Result]:
    """The switches follow both lists of phase boundaries, so a wrong length of those makes them nonsense."""
    name = "polarisation_point_switches"
    is_nonsense = np.array([switch not in "tf" for switch in characters(view, name).lower()], float)
    if len(is_nonsense):
        sample = Sample((name,), np.arange(len(is_nonsense)), len(is_nonsense), (is_nonsense,))
        yield judge(sample, is_nonsense, 0, "1", "the switches are not t or f: the phase boundaries before them have another length")


def _point_switches(view: View) -> Iterator[Result]:
    question = "whether the polarisation points to use are those marked f, as in nadc_tools, or t, as the specification suggests"
    yield unsettled(question, switches=characters(view, "polarisation_point_switches"))


DARK = Check("dark_signal_range", "the constant part of the leakage data", _dark, "/leakage_constant")
GAIN = Check("gain_near_one", "pixel gain and etalon", _gain, "/ppg_etalon")
SUN = Check("sun_fits_black_body", "a sun reference", _sun, "/sun_reference")
POLYNOMIAL_ORDER = Check("polynomial_order", "a spectral calibration", _polynomial_order, "/spectral_calibration")
TESTS = (DARK, GAIN, SUN, Check("parameter_layout", "the instrument parameters", _parameter_layout, "/instrument_parameters"))
READINGS = (POLYNOMIAL_ORDER, Check("polarisation_switches", "the instrument parameters", _point_switches, "/instrument_parameters"))
