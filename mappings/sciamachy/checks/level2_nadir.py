"""Level 2: the units and flags of nadir columns and clouds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.sciamachy.checks.deciding import by_figure, figure
from atmo2cf.schemas.source import Array

_CLOUDS, _OZONE = "/nadir/clouds_aerosol", "/nadir/*0_o3"
_WORD = 16
_FACTOR_FLAG_BITS = 4
_PIXELS_WITH_A_CLOUD = 200  # so many are never all clear
_FRACTION_TOLERANCE = 0.1  # the mean may leave out readouts with sun glint or snow
# The flags whose bits are in doubt, by the ends of their groups' paths.
_DOUBTFUL_FLAGS = {"0_o3": "o3_slant_column_flag", "uv5_so2": "so2_slant_column_flag", "ir3_co": "co_column_flag"}


def _pmds(view: View) -> Iterator[Result]:
    if view.has("cloudy_pmd_count"):
        sample = view.read("pmd_count", "cloudy_pmd_count", "clear_pmd_count")
        yield judge(sample, outside(sample[1] + sample[2], 0, sample[0]), 0, "1", "more readouts are cloudy or clear than the pixel has")
    elif view.has("pmd_cloud_fraction"):
        names = ("cloud_fraction", "pmd_cloud_fraction")
        sample = view.read(*names, units=dict.fromkeys(names, "1"))
        stated, mean = sample[0], np.nansum(sample[1], axis=1) / np.isfinite(sample[1]).sum(axis=1)
        suspects = {
            **wrong_scale("cloud_fraction", lambda by: stated * by - mean),
            **shifted_rows(sample, "cloud_fraction", stated, lambda stated: stated - mean),
        }
        yield judge(sample, stated - mean, _FRACTION_TOLERANCE, "1", "the cloud fraction is not the mean of its PMD readouts'", suspects)


def _error_units(view: View) -> Iterator[Result]:
    """Total ozone is good to a few percent. Each range is narrower than the factor of 100 between them."""
    name = "o3_column_relative_uncertainty"
    if view.has(name, units="1"):
        sample = view.read(name, units={name: "1"})
        as_percent, as_fraction = "relative errors are percentages", "relative errors are fractions"
        is_percent = view.units(name) == "percent"
        ranges = {as_percent: (2e-3, 0.15), as_fraction: (2e-5, 1e-3)} if is_percent else {as_fraction: (2e-3, 0.15), as_percent: (0.3, 15)}
        yield by_figure(settle, sample, "median relative error of ozone, as read", figure(np.median, sample[0]), ranges)


def _cloud_fraction_units(view: View) -> Iterator[Result]:
    sample = view.read("cloud_fraction")
    if np.isfinite(sample[0]).sum() >= _PIXELS_WITH_A_CLOUD:
        ranges = {"cloud fractions are percentages": (1.5, 105), "cloud fractions run from 0 to 1": (0.5, 1.05)}
        yield by_figure(settle, sample, "99th percentile", figure(lambda values: np.percentile(values, 99), sample[0]), ranges)


def _optical_depth_units(view: View) -> Iterator[Result]:
    depth = view.read("cloud_optical_depth")[0]
    yield unsettled(
        "whether cloud_optical_depth has no unit, or is in km: optical depths reach 100, and no cloud is 20 km thick",
        median=figure(np.median, depth[depth > 0]),
        largest=figure(np.max, depth),
    )


def _bits(words: Array) -> Array:
    """As (row, bit), from the least significant; NaN where the word is missing."""
    return np.asarray(np.floor(words[:, None] / 2.0 ** np.arange(_WORD)) % 2)


def _bit_order(view: View) -> Iterator[Result]:
    """Only four bits of this word are in use, so they show at which end it begins."""
    if view.has("air_mass_factor_flag"):
        sample = view.read("air_mass_factor_flag")
        bits = _bits(sample[0])
        misfits = {
            "bit 0 is the least significant": bits[:, _FACTOR_FLAG_BITS:].sum(axis=1),
            "bit 0 is the most significant": bits[:, :-_FACTOR_FLAG_BITS].sum(axis=1),
        }
        yield settle(sample, misfits, 0, "1")


def _flag_meanings(view: View) -> Iterator[Result]:
    names = [name for ending, name in _DOUBTFUL_FLAGS.items() if view.path.endswith(ending) and view.has(name)]
    if view.has("cloud_retrieval_flag") and "flag_masks" not in view["cloud_retrieval_flag"].attrs:
        names.append("cloud_retrieval_flag")
    for name in names:
        shares = [figure(np.mean, bit) for bit in _bits(view.read(name)[0]).T]
        listed = ", ".join(f"{bit}: {share:.3g}" for bit, share in enumerate(shares) if share > 0)
        yield unsettled(
            f"what the bits of {name} mean in this version, and which of a pair of meanings a set bit has",
            share_of_records_with_each_bit=listed or "none is set",
        )


TESTS = (Check("clouds_fit_pmds", "clouds with their PMD readouts", _pmds, _CLOUDS),)
ERROR_UNITS = Check("error_units", "ozone columns", _error_units, _OZONE)
CLOUD_FRACTION_UNITS = Check("cloud_fraction_units", f"{_PIXELS_WITH_A_CLOUD} cloud fractions", _cloud_fraction_units, _CLOUDS)
OPTICAL_DEPTH_UNITS = Check("optical_depth_units", "clouds", _optical_depth_units, _CLOUDS)
FLAG_READINGS = (
    Check("flag_bit_order", "ozone columns", _bit_order, _OZONE),
    Check("flag_meanings", "nadir columns", _flag_meanings, "/nadir/*"),
)
