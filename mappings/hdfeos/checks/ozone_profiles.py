"""The facts and tests of the OMI ozone profiles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.hdfeos.omo3pr import has_shrunk_footprints
from atmo2cf.mappings.physics.errors import DIAGONAL_TOLERANCE
from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, shifted_rows, wrong_scale
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.hdfeos.omo3pr import RADIANCE
from atmo2cf.schemas.source import Array

GROUPS = "/o3_profile*"
OZONE, APRIORI = "o3_partial_column", "o3_partial_column_apriori"
# Real files cut their a priori errors off at hundredths of a DU, which is a fifth of the top layer's.
_LAST_DIGIT_DU = 0.01
# Real pixels agree within 0.001.
_FREEDOM_TOLERANCE = 0.05
_RANGES = {
    "(cloud_fraction|surface_albedo)_uv[12]": Range(-0.05, 1.2, "1"),
    "degrees_of_freedom": Range(0.5, 18, "1"),
    "aerosol_optical_depth": Range(-0.5, 10, "1"),
    "so2_column": Range(-3e17, 3e18, "cm-2"),
    "residual_wavelength": Range(264, 383, "nm"),
    "small_pixel_radiance": Range(-1e12, 5e14, RADIANCE),
}


def facts(group: Group) -> Facts:
    # A scan is 13 km long. A cell that is not shrunk reaches to the next that was processed, in standard files the fifth.
    longest_km = 16 if has_shrunk_footprints(group) else 75
    return Facts(
        invalid={"processing_flag": ("profile_error", "not_converged", "radiance_missing", "radiance_error")},
        footprint_km=((11, longest_km), (20, 350)),
        ranges=_RANGES,
        covariances={f"{OZONE}_covariance": f"{OZONE}_uncertainty"},
    )


def has_errors(view: View, subject: str) -> bool:
    """Whether a profile has its covariance, and its uncertainty in DU."""
    names = (f"{subject}_covariance", f"{subject}_uncertainty")
    return view.has(*names) and view.units(names[1]) == "DU" and view[names[0]].dims[:-1] == view[names[1]].dims


def error_misfit(covariance: Array, stated: Array) -> Array:
    """How far errors in DU are from the root of the diagonal, as a share of that, beyond their last digit."""
    expected = np.sqrt(covariance.diagonal(0, -2, -1).clip(min=0))
    return np.asarray((np.abs(stated - expected) - _LAST_DIGIT_DU).clip(min=0) / expected)


def _apriori_errors(view: View) -> Iterator[Result]:
    if not has_errors(view, APRIORI):
        return
    sample = view.read(f"{APRIORI}_covariance", f"{APRIORI}_uncertainty")
    (covariance, stated), name = sample.values, sample.names[1]
    suspects = {
        f"{name} is upside down": lambda: error_misfit(covariance, stated[..., ::-1]),
        **wrong_scale(name, lambda by: error_misfit(covariance, stated * by)),
    }
    yield judge(sample, error_misfit(covariance, stated), DIAGONAL_TOLERANCE, "1", "one of the two has other units", suspects)


def _freedom(view: View) -> Iterator[Result]:
    kernel, name = "averaging_kernel", "degrees_of_freedom"
    if not view.has(kernel, name) or view[kernel].dims != (*view[name].dims, "layer", "other_layer"):
        return
    sample = view.read(kernel, name)
    trace, stated = sample[0].trace(0, -2, -1), sample[1]

    def misfit(stated: Array) -> Array:
        return np.asarray(stated - trace)

    suspects = {**wrong_scale(name, lambda by: misfit(stated * by)), **shifted_rows(sample, name, stated, misfit)}
    yield judge(sample, misfit(stated), _FREEDOM_TOLERANCE, "1", "the kernel is of another pixel, or has a wrong scale", suspects)


TESTS = (
    Check("apriori_error_fits_covariance", "the a priori error beside its covariance", _apriori_errors, GROUPS),
    Check("freedom_fits_kernel", "degrees of freedom beside the averaging kernel", _freedom, GROUPS),
)
