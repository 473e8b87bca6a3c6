"""Level 2 profiles against their line densities, their covariances and the model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from atmo2cf.mappings.gomos.checks.evidence import beside, choose, confirm, decades, median, open_question
from atmo2cf.mappings.physics.earth import MEAN_RADIUS
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, unsettled, wrong_scale
from atmo2cf.schemas.gomos.level2 import SPECIES
from atmo2cf.schemas.source import Array

DENSITIES, LINES, FINE, ACCURACY = "/local_species_density", "/tangent_line_density", "/high_resolution_temperature", "/accuracy_estimation"
_BAND = "density_covariance"
_PLACES = {species.name: place for place, species in enumerate(SPECIES)}
_AEROSOL, _FITTED_AEROSOL = len(SPECIES), 5  # its place in the band, and in the square matrix
_NEIGHBOURS = 6
# A factor of two: an uncertainty may include a modelling error that the covariance lacks.
_DEVIATION_DECADES = 0.3
_STEP_KM, _STEPS = 10.0, 100


def _along_rays(km: Array, values: Array) -> Array:
    """The integral of a profile along the straight ray that grazes each of its altitudes, in km times its units."""
    known = np.flatnonzero(np.isfinite(km + values))
    if len(known) < 2:
        return np.full(len(km), np.nan)
    order = known[np.argsort(km[known])]
    ray = np.hypot(MEAN_RADIUS + km[:, None], _STEP_KM * (np.arange(_STEPS) + 0.5)) - MEAN_RADIUS
    integral = 2 * _STEP_KM * np.interp(ray, km[order], values[order], right=0).sum(1)
    # Most of a line density comes from the 10 km above the tangent point.
    return np.where(np.isfinite(values) & (km + 10 < km[order[-1]]), integral, np.nan)


def _line_density(view: View) -> Iterator[Result]:
    if not view.has("o3_density", "altitude"):
        return
    sample = view.read("o3_density", "altitude", "time", units={"altitude": "km"})
    density, km, time = sample.values
    if not (line := beside(time, view.other(LINES), "o3_line_density", "o3_line_density_uncertainty")):
        return
    stated = np.where((km > 20) & (km < 45) & (line[1] < 0.1 * np.abs(line[0])), line[0], np.nan)

    def misfit(density: Array) -> Array:
        return np.asarray(1e5 * _along_rays(km, density) / stated - 1)

    found = misfit(density)
    suspects = {
        **wrong_scale("o3_density", lambda by: (found + 1) * by - 1),
        "o3_density is upside down": lambda: misfit(density[::-1]),
        **shifted_rows(sample, "o3_density", density, misfit),
    }
    yield judge(sample, found, 0.3, "1", "the ozone profile is not the inversion of its line densities", suspects)


def _fits_model(view: View) -> Iterator[Result]:
    """A retrieval that was not made is 0, and not always flagged."""
    for name in ("air_density", "temperature") if view.has("time", "altitude") else ():
        if view.has(name) and view[name].dims == view["altitude"].dims:
            sample = view.read(name, "altitude", "time", units={"altitude": "km"})
            if model := beside(sample[2], view.other("/geolocation"), f"model_{name}"):
                is_judged = (sample[0] != 0) & (sample[1] > 20) & (sample[1] < 35)
                yield _judge_ratio(sample, np.where(is_judged, (sample[0].T / model[0]).T, np.nan))


def _judge_ratio(sample: Sample, ratio: Array) -> Result:
    name, one = sample.names[0], np.ones(())
    suspects = wrong_scale(name, lambda by: decades(ratio * by, one))
    return judge(sample, decades(ratio, one), 0.2, "decades", f"{name} is far from the model's", suspects, outliers=0.25)


def _deviations(view: View, path: str, place: int, *names: str) -> tuple[Sample, Array, list[Array]] | None:
    """The root of a species' variance in the covariance band, and variables of another group for the same records."""
    if not view.has(_BAND):
        return None
    sample = view.read(_BAND, "time")
    variance, others = sample[0][:, place, -1], beside(sample[1], view.other(path), *names)
    return (sample, np.sqrt(np.where(variance > 0, variance, np.nan)), others) if others else None


def _uncertainty_coding(is_logarithmic: bool, view: View) -> Iterator[Result]:
    """Versions 1 and 2 have the same layout, and differ in this."""
    stored = "o3_density_uncertainty_code" if is_logarithmic else "o3_density_relative_uncertainty"
    if found := _deviations(view, DENSITIES, _PLACES["o3"], "o3_density", "o3_density_uncertainty", stored):
        sample, expected, (density, ours, code) = found
        other = np.abs(density) * code / 1000 if is_logarithmic else 10 ** (SPECIES[0].log_step * 10 * code)
        codings = ["uncertainties are logarithms, as in version 2", "uncertainties are percentages, as before version 2"]
        readings = zip(codings if is_logarithmic else codings[::-1], (ours, other), strict=True)
        yield settle(sample, {reading: decades(values, expected) for reading, values in readings}, _DEVIATION_DECADES, "decades")


def _water_step(view: View) -> Iterator[Result]:
    if found := _deviations(view, DENSITIES, _PLACES["h2o"], "h2o_density_uncertainty"):
        sample, expected, (ours,) = found
        readings = {"the step of the water vapour uncertainty is 0.05": ours, "it is 0.005": ours**0.1}
        yield settle(sample, {reading: decades(values, expected) for reading, values in readings.items()}, _DEVIATION_DECADES, "decades")


def _aerosol_units(view: View) -> Iterator[Result]:
    if found := _deviations(view, "/aerosols", _AEROSOL, "extinction_uncertainty"):
        sample, root, (stated,) = found
        factors = {"km-2": 1, "m-2": 1e3, "cm-2": 1e5}
        readings = {f"the aerosol row of {_BAND} is in {units}": decades(root * by, stated) for units, by in factors.items()}
        yield choose(sample, readings, _DEVIATION_DECADES, "decades")


def _first_neighbours(view: View) -> Iterator[Result]:
    """A covariance of one of the first six layers with a later one is in that one's record as well."""
    if not view.has(_BAND):
        return
    sample = view.read(_BAND)
    ozone = sample[0][:, _PLACES["o3"]]
    distances = np.arange(1, _NEIGHBOURS + 1)
    again = np.stack([sample.shifted(ozone, apart)[:, _NEIGHBOURS - apart] for apart in distances.tolist()], axis=1)
    is_twice = (sample.rows[:, None] < _NEIGHBOURS) & (sample.rows[:, None] + distances >= _NEIGHBOURS) & (again != 0)
    orders = {"farthest": ozone[:, _NEIGHBOURS - distances], "nearest": ozone[:, distances - 1]}
    readings = {f"the first six layers have their {end} neighbour first": own / again - 1 for end, own in orders.items()}
    yield choose(sample, {reading: np.where(is_twice, misfit, np.nan) for reading, misfit in readings.items()}, 0.01, "1")


def _triangle(view: View) -> Iterator[Result]:
    """The variance of NO2, the second parameter, is element 12 of the upper triangle and element 2 of the lower."""
    if not view.has("line_density_covariance_triangle"):
        return
    sample = view.read("line_density_covariance_triangle", "time")
    if stated := beside(sample[1], view.other(LINES), "no2_line_density_uncertainty"):
        elements = {"upper": sample[0][:, 12], "lower": sample[0][:, 2]}
        readings = {f"the {half} triangle is stored": decades(variance, stated[0] ** 2) / 2 for half, variance in elements.items()}
        yield choose(sample, readings, _DEVIATION_DECADES, "decades")


def _aerosol_line_units(view: View) -> Iterator[Result]:
    if not view.has("line_density_covariance"):
        return
    sample = view.read("line_density_covariance", "time")
    if stated := beside(sample[1], view.other("/aerosols"), "slant_optical_depth_uncertainty"):
        ratio = float(median(np.sqrt(sample[0][:, _FITTED_AEROSOL, _FITTED_AEROSOL]) / stated[0]))
        yield unsettled("in which units line_density_covariance has aerosol", deviation_over_that_of_slant_optical_depth=ratio)


def _invalid_codes(view: View) -> Iterator[Result]:
    """A code that marks a missing deviation, and that we take for a number, gives one beyond any density."""
    if view.has("o3_density_uncertainty_code"):
        sample = view.read("o3_density_uncertainty_code")
        beyond = outside(SPECIES[0].log_step * sample[0], 0, 25)
        yield confirm(sample, "only the codes 6554 and 65535 mark a missing uncertainty", beyond, 0, "decades")


def _flagged_count(view: View) -> Iterator[Result]:
    summary, count = view.other("/summary_quality"), "o3_density_flagged_count"
    if view.has("o3_density_flag") and summary.has(count):
        sample, flagged = summary.read(count), np.count_nonzero(view["o3_density_flag"].values)
        yield confirm(sample, "the summary counts the ozone densities whose flag is not 0", sample[0] - flagged, 0, "1")


FITS_MODEL = Check("air_fits_model", "a retrieved air density or temperature", _fits_model)
LINE_DENSITY = Check("line_density_fits_profile", "ozone densities and line densities", _line_density, DENSITIES)
INVALID_CODES = Check("invalid_uncertainty_codes", "coded uncertainties", _invalid_codes, DENSITIES)
UNCOMPUTED = open_question("uncomputed_samples", FINE, "which high-resolution samples were computed", "temperature(_flag)?")


def readings(version: int) -> list[Check]:
    """Those of GOM_NL__2P that its extract lacks."""
    needs = "covariances beside uncertainties"
    return [
        Check("uncertainty_coding", needs, partial(_uncertainty_coding, version == 2), ACCURACY),
        *([Check("water_vapour_step", needs, _water_step, ACCURACY)] if version == 2 else []),
        Check("aerosol_covariance_units", needs, _aerosol_units, ACCURACY),
        Check("aerosol_line_covariance_units", needs, _aerosol_line_units, ACCURACY),
        Check("covariance_triangle", needs, _triangle, ACCURACY),
        Check("covariance_neighbours", "covariances", _first_neighbours, ACCURACY),
        Check("flagged_count", "densities and the quality summary", _flagged_count, DENSITIES),
        open_question(
            "aerosol_wavelength",
            "/aerosols",
            "at which wavelength, and by which law, the extinction holds",
            "wavelength|extinction_spectrum",
        ),
    ]
