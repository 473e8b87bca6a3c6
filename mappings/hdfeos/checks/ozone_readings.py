"""The readings of the OMI ozone profiles that no document settles."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from atmo2cf.mappings.hdfeos.checks.ozone_profiles import APRIORI, GROUPS, OZONE, error_misfit, has_errors
from atmo2cf.mappings.hdfeos.retrieval import identity_misfit
from atmo2cf.mappings.physics.errors import DIAGONAL_TOLERANCE, KERNEL_TOLERANCE
from atmo2cf.mappings.physics.flags import has_meaning
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, settle, unsettled
from atmo2cf.schemas.source import Array

_FLAG = "processing_flag"
_STEPS = ("initialisation", "radiative_transfer", "optimal_estimation")
_FATAL = ("radiance_missing", "radiance_error", *(f"{step}_error" for step in _STEPS))
# In the order of the state vector, after ozone.
_OPTIONAL = ("no2_column", "so2_column", "aerosol_optical_depth")
# Scenes differ by a few powers of ten, and a variance from its root by eleven.
_VARIANCE_DECADES = 4
# Whole percentages, rounded either way.
_PERCENT_TOLERANCE = 1


def _relative_covariance(view: View) -> Iterator[Result]:
    if has_errors(view, OZONE) and view.has("covariance"):
        sample = view.read("covariance", f"{OZONE}_covariance", f"{OZONE}_uncertainty")
        stored, converted, stated = sample.values
        layers = stated.shape[-1]
        as_stored = error_misfit(stored[..., :layers, :layers], stated)
        misfits = {"the covariances are relative": error_misfit(converted, stated), "they are in DU2": as_stored}
        yield settle(sample, misfits, DIAGONAL_TOLERANCE, "1")


def _error_units(subject: str, view: View) -> Iterator[Result]:
    if not has_errors(view, subject) or not view.has(subject):
        return
    sample = view.read(f"{subject}_covariance", f"{subject}_uncertainty", subject)
    covariance, errors, profile = sample.values
    in_du = "source_field" in view[sample.names[1]].attrs  # the other of the pair is derived
    ours, other, factor = ("DU", "percent", np.abs(profile) / 100) if in_du else ("percent", "DU", 100 / np.abs(profile))
    misfits = {
        f"the file's errors are in {ours}": error_misfit(covariance, errors),
        f"they are in {other}": error_misfit(covariance, errors * factor),
    }
    yield settle(sample, misfits, DIAGONAL_TOLERANCE, "1")


def _kernel_axes(view: View) -> Iterator[Result]:
    names = ("averaging_kernel", f"{OZONE}_covariance", f"{APRIORI}_covariance")
    if view.has(*names) and len({view[name].dims for name in names}) == 1:
        sample = view.read(*names)
        kernel, *covariances = sample.values
        kernels = {"layer is the retrieved layer": kernel, "it is the true one": kernel.swapaxes(-2, -1)}
        yield settle(sample, {reading: identity_misfit(option, *covariances) for reading, option in kernels.items()}, KERNEL_TOLERANCE, "1")


def _has_flags(view: View) -> bool:
    return view.has(_FLAG) and "flag_masks" in view[_FLAG].attrs


def _is_set(view: View, flags: Sample, *meanings: str) -> Array:
    return has_meaning(view[_FLAG], flags[0].astype(np.int64), meanings)


def _summary_bits(view: View) -> Iterator[Result]:
    """By the pixels that have just one of the two, and whose other bits say which it must be."""
    if not _has_flags(view):
        return
    sample = view.read(_FLAG)
    is_set = partial(_is_set, view, sample)
    has_failed, says_error = is_set(*_FATAL), is_set("profile_error")
    is_warned = is_set(*(f"{step}_warning" for step in _STEPS)) & ~is_set("cloud_data_error", "not_converged")
    tells = (says_error != is_set("profile_warning")) & (has_failed | is_warned)
    ours = np.where(tells, says_error != has_failed, np.nan)
    yield settle(sample, {"bit 15 is the error": ours, "bit 14 is": 1 - ours}, 0.5, "1")


def _passed_or_unsettled(result: Result, question: str, **evidence: float) -> Result:
    """For a reading whose misfit a healthy file may have too."""
    if result.status in ("passed", "note"):
        return result
    return replace(unsettled(question, **evidence), variables=result.variables)


def _percentages(view: View) -> Iterator[Result]:
    if not _has_flags(view):
        return
    header, flags = view.other("/header/main").group.attrs, view.read(_FLAG)
    known, pairs = ~_is_set(view, flags, "flags_missing"), {}
    for meaning in view[_FLAG].attrs["flag_meanings"].split():
        stated = header.get(f"qa_pct_{meaning.replace('initialisation', 'initialization')}")
        if isinstance(stated, int | float | np.number) and known.any():
            pairs[meaning] = float(stated), 100 * float(_is_set(view, flags, meaning)[known].mean())
    if pairs:
        misfit = np.array([stated - counted for stated, counted in pairs.values()])
        result = judge(Sample((_FLAG,), np.zeros(1, int), 1, ()), misfit, _PERCENT_TOLERANCE, "percent", "")
        evidence = {f"{meaning} {where}": pair[i] for meaning, pair in pairs.items() for i, where in enumerate(("stated", "counted"))}
        yield _passed_or_unsettled(result, "whether the header's percentages are of these pixels; a subset's are not", **evidence)


def _unfitted(view: View) -> Iterator[Result]:
    counts = "state_element_count"
    evidence: dict[str, float] = {}
    for position, name in enumerate(_OPTIONAL, 1):
        if not view.has(name, counts) or view[counts].dims[:-1] not in (view[name].dims, view[name].dims[:1]):
            continue
        values, elements = view.read(name, counts).values
        if elements.ndim > 1 and elements.shape[-1] > position:
            unfitted = values[(elements[..., position] == 0)]
            if (known := unfitted[~np.isnan(unfitted)]).size:
                evidence |= {f"share of zeros in {name}": float((known == 0).mean()), f"median of {name}": float(np.median(known))}
    if evidence:
        yield unsettled("whether what was not fitted is a climatology, or a placeholder", **evidence)


def _median(values: Array) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if positive.size else np.nan


def _small_pixel_variance(view: View) -> Iterator[Result]:
    """A standard deviation is no failure: the real pixels seem to have one, and the variable's comment says so."""
    name, readouts = "small_pixel_radiance_variance", "small_pixel_radiance"
    if not view.has(name):
        return
    scatter = _median(np.abs(np.diff(view.read(readouts)[0], axis=0))) if view.has(readouts) else np.nan
    sample = view.read(name)
    result = judge(sample, np.log10(np.where(sample[0] > 0, sample[0], np.nan) / scatter**2), _VARIANCE_DECADES, "powers of ten", "")
    evidence = {"median": _median(sample[0]), "median step between readouts": scatter}
    yield _passed_or_unsettled(result, f"whether {name} is a variance, or a standard deviation", **evidence)


def _small_pixel_offsets(view: View) -> Iterator[Result]:
    """A scan's offset is the number of readouts before it."""
    name = "small_pixel_pointer"
    if view.has(name) and view[name].shape[1:] == (2,):
        sample = view.read(name)
        offsets, counts = sample[0].T
        follows_on = (sample.rows == np.arange(len(counts))) & (counts > 0)
        misfit = np.where(follows_on, offsets - (np.nancumsum(counts) - counts), np.nan)
        yield settle(sample, {"offsets count from 0": misfit, "they count from 1": misfit - 1}, 0, "1")


def _zoom(view: View) -> Iterator[Result]:
    if (size := re.search(r"_(\d+)x\d+x\d+", view.path)) and view.has("latitude") and view["latitude"].dims:
        named, found = int(size[1]), view["latitude"].shape[-1]
        result = judge(Sample(("latitude",), np.zeros(1, int), 1, ()), np.array([found - named]), 0, "pixels", "")
        yield _passed_or_unsettled(result, "whether a zoom swath's name begins with its width in pixels", named=named, found=found)


READINGS = (
    Check("relative_covariance", "the covariance beside the precision of the ozone", _relative_covariance, GROUPS),
    Check("precision_units", "the covariance beside the precision of the ozone", partial(_error_units, OZONE), GROUPS),
    Check("apriori_error_units", "the a priori covariance beside the a priori error", partial(_error_units, APRIORI), GROUPS),
    Check("kernel_axes", "the averaging kernel beside both covariances", _kernel_axes, GROUPS),
    Check("error_and_warning_bits", "the processing flags", _summary_bits, GROUPS),
    Check("flag_percentages", "the processing flags beside their percentages in the header", _percentages, GROUPS),
    Check("unfitted_values", "NO2, SO2 or aerosol that was not fitted", _unfitted, GROUPS),
    Check("small_pixel_variance", "the variance of the small pixels", _small_pixel_variance, GROUPS),
    Check("small_pixel_offsets", "the pointers to the small pixels", _small_pixel_offsets, GROUPS),
)
ZOOM = Check("zoom_swath_width", "a swath whose name has its size", _zoom, GROUPS)
