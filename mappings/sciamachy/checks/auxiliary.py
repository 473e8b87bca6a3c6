"""The processors' settings and data bases: their ranges, and the units and layouts on which the documents disagree."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, unsettled
from atmo2cf.mappings.sciamachy.checks import auxiliary_axes as axes
from atmo2cf.mappings.sciamachy.checks.channels import CHANNEL_ENDS_NM
from atmo2cf.mappings.sciamachy.checks.deciding import by_figure, figure, find_out
from atmo2cf.mappings.tree import Group

_RANGES = {
    "m_.*_factor|detector_m_factor": Range(0.05, 20, "1"),
    "cross_section": Range(-1e-16, 1e-16, "cm2"),  # the strongest bands, of BrO and OClO, reach 2e-17
    ".*_zenith_cosine": Range(-1, 1, "1"),
    "reflectance_threshold": Range(0, 100, "percent"),
}
_BEYOND_THE_CHANNELS_NM = (170, 4000)  # laboratory spectra and tables
_WATER, _HIGH_GROUND_M = 5, 500


def checks(root: Group) -> Checks:
    facts = {path: _facts(path, group) for path, group in root.walk()}
    code = str(root.attrs["product_type"])[4:7]
    if code == "MF1":
        return Checks(facts, readings=[_M_FACTOR_FORM if "m_factors" in root.children else axes.REFRACTIVE_INDEX])
    return Checks(facts, [_LAND] if code == "SF2" else [], _READINGS.get(code, ()))


def _facts(path: str, group: Group) -> Facts:
    ends = np.array(_BEYOND_THE_CHANNELS_NM)
    if "wavelength" in group and group["wavelength"].dims == ("channel", "pixel"):
        ends = CHANNEL_ENDS_NM.T[..., None]
    elif path.startswith("/channel_"):
        ends = CHANNEL_ENDS_NM[int(path.split("/")[1].removeprefix("channel_")) - 1]
    return Facts(wavelength_nm=(ends[0], ends[1]), wavelengths_fall="wavenumber" in group, ranges=_RANGES)


def _land(view: View) -> Iterator[Result]:
    albedo = view.other("/albedo")
    if not view.has("surface_altitude") or not albedo.has("surface_type") or albedo["surface_type"].shape != view["surface_altitude"].shape:
        return
    sample = view.read("surface_altitude")
    is_water = albedo["surface_type"].values == _WATER
    high = np.where(sample[0] > _HIGH_GROUND_M, 1, np.nan)
    suspects = {
        "the two maps run opposite ways in latitude": lambda: high * is_water[:, ::-1][sample.rows],
        "the two maps begin 180 degrees of longitude apart": lambda: high * np.roll(is_water, len(is_water) // 2, 0)[sample.rows],
    }
    yield judge(
        sample, high * is_water[sample.rows], 0, "1", "high ground is water: the two maps have their axes in other orders", suspects
    )


def _grid_origin(view: View) -> Iterator[Result]:
    if view.has("latitude", "longitude"):
        heights = view["surface_altitude"].values
        column, row = np.unravel_index(heights.argmax(), heights.shape)
        yield unsettled(
            "whether the grid gives the cells' centres or edges; the highest cell should be in Tibet, near 32 N and 85 E",
            latitude_of_highest_cell=view["latitude"].values[row],
            longitude_of_highest_cell=view["longitude"].values[column],
        )


def _concentration_units(view: View) -> Iterator[Result]:
    """The largest value is the peak of the ozone layer."""
    if view.has("concentration"):
        sample = view.read("concentration")
        ranges = {"concentrations are in ppmv": (3, 30), "concentrations are in molecules per cm3": (1e12, 2e13)}
        yield by_figure(find_out, sample, "largest concentration", figure(np.max, sample[0]), ranges)


def _spectrum_units(view: View) -> Iterator[Result]:
    if not view.has("cross_section"):
        return
    sample = view.read("cross_section")
    largest = figure(np.max, sample[0])
    if view.units("cross_section"):
        ranges = {"cross-sections are in cm2": (1e-30, 1e-15), "they are in cm5, as for O4": (1e-46, 1e-38)}
        yield by_figure(settle, sample, "largest cross-section", largest, ranges)
    else:
        yield unsettled("the units of O4: in cm5 its bands reach 1e-45, which a float of 32 bits holds only if scaled", largest=largest)


def _categories(view: View) -> Iterator[Result]:
    sample = view.read("processing_category")
    ranges = {"there are the specification's ten categories": (0, 9), "there are CODA's seven": (0, 6)}
    yield by_figure(find_out, sample, "largest category", figure(np.max, sample[0]), ranges)


def _m_factor_form(view: View) -> Iterator[Result]:
    texts = [name for name in view.group.variables if name.startswith("m_") and not name.endswith(("_factor", "_wavelength"))]
    if unread := [name for name in texts if f"{name}_factor" not in view.group]:
        yield unsettled("the form of the m-factors: these texts do not have the one that nadc_tools reads", texts=" ".join(unread))
    elif texts:
        yield Result("passed", f"all {len(texts)} texts have the form that nadc_tools reads", variables=tuple(texts))


def _slant_paths(view: View) -> Iterator[Result]:
    """Under a high Sun, every layer's factor is the secant."""
    if not view.spans("slant_path_factor", "solar_zenith_angle") or view["slant_path_factor"].dims[0] != "layer":
        return
    sample = view.read("slant_path_factor", "solar_zenith_angle")
    factors, angles = sample.values
    cosine = np.where(outside(angles, 0, 70) == 0, np.cos(np.radians(angles)), np.nan)
    orders = {"the angle runs fastest": factors, "the layer runs fastest": factors.reshape(factors.shape[::-1]).T}
    yield settle(sample, {order: values * cosine - 1 for order, values in orders.items()}, 0.1, "1")


_LAND = Check("land_fits_topography", "topography and surface types on one grid", _land, "/topography")
_M_FACTOR_FORM = Check("m_factor_form", "an m-factor", _m_factor_form, "/m_factors")
_SPECTRUM_UNITS = Check("spectrum_units", "a cross-section", _spectrum_units)
_READINGS = {
    "LI1": [Check("processing_categories", "processing categories", _categories, "/processing_categories")],
    "PR2": [axes.HEIGHT_AXIS, axes.AXIS_ORDER, Check("concentration_units", "a climatology of trace gases", _concentration_units)],
    "CL2": [axes.AXIS_ORDER],
    "SF2": [axes.AXIS_ORDER, Check("grid_origin", "topography on a grid of one degree", _grid_origin, "/topography")],
    "CC2": [axes.AXIS_ORDER],
    "CS2": [_SPECTRUM_UNITS],
    "BL2": [_SPECTRUM_UNITS],
    "FM2": [_SPECTRUM_UNITS],
    "PF2": [Check("slant_path_axes", "slant path factors", _slant_paths)],
}
