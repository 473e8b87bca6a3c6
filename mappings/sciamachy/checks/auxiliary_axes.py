"""In which order the axes of the auxiliary tables are stored, as their values show it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from math import prod

import numpy as np

from atmo2cf.mappings.physics.axes import HYDROSTATIC_TOLERANCE
from atmo2cf.mappings.physics.reading import SAMPLE_VALUES, View
from atmo2cf.mappings.physics.results import Check, Result, outside, settle, unsettled
from atmo2cf.mappings.sciamachy.checks.deciding import figure
from atmo2cf.schemas.source import Array

_MAP = ("latitude_node", "longitude_node")
# Each table with the axes along which nature varies smoothly. These grids are fine enough for that to decide.
_FINE = {
    "/mpi_climatology/temperature": ("latitude_node", "month", "layer"),
    "/isccp/cloud_top_pressure": _MAP,
    "/albedo/surface_albedo": _MAP,
    "/pmd_thresholds/reflectance_threshold": _MAP,
}
# In these, neighbouring kinds can be more alike than neighbouring nodes, so smoothness is only evidence.
_COARSE = {
    "/mpi_climatology/concentration": ("latitude_node", "layer"),
    "/cloud_reflectance/asymmetry": ("wavelength_node",),
    "/cloud_reflectance/reflectance": ("azimuth_node", "incident_zenith_node", "reflected_zenith_node"),
    "/cloud_reflectance/escape_function": ("escape_zenith_node", "wavelength_node"),
    "/spectral_reflectance/reflectance": ("wavelength_node",),
}
# By these factors our order must be the smoothest to pass, and another smoother to fail it.
_TO_PASS, _TO_FAIL = 1.1, 1.5
_FEWEST_LATITUDES = 60  # on a coarser map, neighbouring months are more alike than neighbouring cells
_SEA_LEVEL_HPA, _SCALE_HEIGHT_KM = 1013.25, 7.0


def _roughness(flat: Array, sizes: Mapping[str, int], order: Sequence[str], smooth: Sequence[str]) -> float:
    """The geometric mean, over the smooth axes, of the mean step between neighbours if the axes were stored in this order."""
    places, steps = np.linspace(0, len(flat) - 1, min(len(flat), SAMPLE_VALUES)).astype(np.int64), []
    for dim in smooth:
        stride = prod(sizes[faster] for faster in order[order.index(dim) + 1 :])
        inner = places[places // stride % sizes[dim] < sizes[dim] - 1]
        steps.append(figure(np.mean, np.abs(flat[inner + stride].astype(np.float64) - flat[inner])))
    return float(prod(steps) ** (1 / len(steps)))


def _axis_order(view: View) -> Iterator[Result]:
    for path, smooth in (_FINE | _COARSE).items():
        group, _, name = path.rpartition("/")
        if group == view.path and view.has(name) and "record" not in view[name].dims:
            sizes = {dim: size for dim, size in zip(view[name].dims, view[name].shape, strict=True) if size > 1}
            if len(sizes) > 1 and set(smooth) <= sizes.keys():
                decides = path in _FINE and (smooth != _MAP or sizes["latitude_node"] >= _FEWEST_LATITUDES)
                yield replace(_smoothest(name, view[name].values.ravel(), sizes, smooth, decides=decides), variables=(name,))


def _smoothest(name: str, flat: Array, sizes: Mapping[str, int], smooth: Sequence[str], *, decides: bool) -> Result:
    roughness = {f"({', '.join(order)})": _roughness(flat, sizes, order, smooth) for order in permutations(sizes)}
    ours, *others = roughness
    rival = min(others, key=roughness.__getitem__)
    evidence = {f"roughness if {order}": roughness[order] for order in (ours, rival)}
    result = unsettled(f"whether {name} is stored as {ours} or as {rival}: the right order should be the smoothest", **evidence)
    if decides and roughness[ours] * _TO_PASS < roughness[rival]:
        return replace(result, status="passed", detail=f"{name} is smoothest as {ours}")
    if decides and roughness[ours] > _TO_FAIL * roughness[rival]:
        return replace(result, status="failed", detail=f"{name} is rough as {ours}", cause=f"this file has its axes as {rival}")
    return result


def _height_axis(view: View) -> Iterator[Result]:
    if not view.spans("pressure", "altitude") or len(view["altitude"].dims) > 1 or len(view["pressure"].dims) < 2:
        return
    sample = view.read("pressure", "altitude")
    pressure, altitude = sample.values
    orders = {"height runs fastest": pressure, "height runs slowest": pressure.reshape(len(altitude), -1).T.reshape(pressure.shape)}
    misfits = {order: _SCALE_HEIGHT_KM * np.log(_SEA_LEVEL_HPA / values.clip(min=0)) - altitude for order, values in orders.items()}
    yield settle(sample, misfits, HYDROSTATIC_TOLERANCE, "km")


def _refractive_index(view: View) -> Iterator[Result]:
    """The two layers on the aluminium are transparent: their real part is above 1, and their imaginary part below."""
    if not view.has("refractive_index") or view["refractive_index"].shape[:2] != (3, 2):
        return
    sample = view.read("refractive_index")
    index = sample[0].reshape(3, 2, -1)

    def misfit(index: Array) -> Array:
        found = outside(index[:, 0], 1, 3) + outside(index[:, 1], -1, 1)
        found[-1] = np.nan
        return np.asarray(found)

    orders = {"each material has its two parts in turn": index, "all real parts come first": index.reshape(2, 3, -1).swapaxes(0, 1)}
    yield settle(sample, {order: misfit(values) for order, values in orders.items()}, 0, "1")


AXIS_ORDER = Check("axis_order", "a table of one record", _axis_order)
HEIGHT_AXIS = Check("height_axis", "a climatology of pressure", _height_axis)
REFRACTIVE_INDEX = Check("refractive_index_axes", "refractive indices of three materials", _refractive_index, "/scanner_model")
