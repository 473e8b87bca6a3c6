"""Level 2: a limb profile's mixing ratios, densities and columns agree, and its tangent heights are those of the geolocation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.sciamachy.checks.deciding import figure, find_out
from atmo2cf.mappings.sciamachy.checks.level2_geometry import LIMB
from atmo2cf.schemas.source import Array

_AIR = ("altitude", "pressure", "temperature")
_BOLTZMANN = 1.380649e-19  # hPa cm3 per K
_CM_PER_KM = 1e5
_WELL_MEASURED_KM = (15, 35)
# As a natural logarithm. The pressure is that of the layer's lower boundary, which is 0.25 above the mean of a layer of 3.5 km.
_AMOUNT_TOLERANCE = 0.5
_HEIGHT_TOLERANCE_KM = 2.0  # more than the known errors of pointing, and less than a step of the scan


def _gases(view: View, suffix: str) -> list[str]:
    return [name.removesuffix(suffix) for name in view.named(f"(o3|no2|bro){suffix}") if view.has(*_AIR)]


def _well_measured(altitude: Array, values: Array) -> Array:
    return np.where(outside(altitude, *_WELL_MEASURED_KM) == 0, values, np.nan)


def _log_ratio(altitude: Array, stated: Array, expected: Array) -> Array:
    """Infinite for opposite signs."""
    return _well_measured(altitude, np.log((stated / expected).clip(min=0)))


def _thickness(view: View, rows: Array) -> Array:
    """In cm. NaN for the highest layer, whose top the product does not give."""
    lower, upper = np.moveaxis(view["layer_altitude_bounds"].values[rows], -1, 0)
    return np.where(lower < np.fmax.reduce(lower, axis=1, keepdims=True), (upper - lower) * _CM_PER_KM, np.nan)


def _densities(view: View) -> Iterator[Result]:
    for gas in _gases(view, "_density"):
        yield _judge_density(view, f"{gas}_density", f"{gas}_mixing_ratio")


def _judge_density(view: View, name: str, ratio_name: str) -> Result:
    sample = view.read(name, ratio_name, *_AIR)
    density, ratio, altitude, pressure, temperature = sample.values

    def misfit(density: Array) -> Array:
        return _log_ratio(altitude, density, ratio * pressure / (_BOLTZMANN * temperature))

    suspects = {f"{name} is upside down": lambda: misfit(density[:, ::-1]), **wrong_scale(name, lambda by: misfit(density * by))}
    return judge(sample, misfit(density), _AMOUNT_TOLERANCE, "1", "further_diagnostics does not have the layout that HARP reads", suspects)


def _tangent_heights(view: View) -> Iterator[Result]:
    geolocation, name = view.other(LIMB), "measurement_tangent_altitude"
    if not view.has(name, "geolocation_index") or not geolocation.has("altitude"):
        return
    sample, heights = view.read(name, "measurement_count", "geolocation_index"), geolocation["altitude"].values
    listed, count, index = sample.values
    is_placed = (index >= 0) & (index < len(heights)) & (count > 0) & (count <= listed.shape[1])
    middle, row = (np.where(is_placed, position, 0).astype(np.int64) for position in (count // 2, index))
    own, expected = listed[np.arange(len(listed)), middle], np.where(is_placed, heights[row], np.nan)
    suspects = {**wrong_scale(name, lambda by: own * by - expected), **shifted_rows(sample, name, own, lambda own: own - expected)}
    yield judge(sample, own - expected, _HEIGHT_TOLERANCE_KM, "km", "the profiles are joined to other measurements' geolocation", suspects)


def _column_extent(view: View) -> Iterator[Result]:
    for gas in _gases(view, "_partial_column"):
        sample = view.read(f"{gas}_partial_column", f"{gas}_mixing_ratio", *_AIR)
        column, ratio, altitude, pressure, temperature = sample.values
        in_layer = ratio * pressure / (_BOLTZMANN * temperature) * _thickness(view, sample.rows)
        above = np.nansum(in_layer[:, None, :] * (altitude[:, None, :] >= altitude[:, :, None]), axis=-1)
        expected = {"it ends at the top of its layer": in_layer, "it ends at the top of the atmosphere": above + 0 * in_layer}
        yield find_out(sample, {end: _log_ratio(altitude, column, own) for end, own in expected.items()}, _AMOUNT_TOLERANCE, "1")


def _kernel_axes(view: View) -> Iterator[Result]:
    """The product has no covariances to prove them by."""
    for gas in _gases(view, "_density_averaging_kernel"):
        sample = view.read(f"{gas}_density_averaging_kernel", f"{gas}_density_apriori", "altitude")
        kernel, apriori, altitude = sample.values
        thickness = _thickness(view, sample.rows)
        stored, columns = kernel * thickness[:, :, None] / thickness[:, None, :], apriori * thickness
        as_read, transposed = (
            figure(np.median, _well_measured(altitude, np.abs(np.nansum(matrix * columns[:, None, :], axis=-1) / columns - 1)))
            for matrix in (stored, stored.swapaxes(1, 2))
        )
        yield unsettled(
            "whether level is the kernel's retrieved axis: from 15 to 35 km, the response to a scaled profile should be near 1",
            median_departure_from_1_as_read=as_read,
            median_departure_from_1_if_transposed=transposed,
        )


TESTS = (
    Check("density_fits_mixing_ratio", "a profile with densities", _densities),
    Check("tangent_heights_agree", "profiles and their geolocation", _tangent_heights),
)
READINGS = (
    Check("partial_column_extent", "a profile of O3, NO2 or BrO", _column_extent),
    Check("kernel_axes", "a profile with a kernel", _kernel_axes),
)
