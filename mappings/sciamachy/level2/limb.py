"""Limb and occultation profiles of SCI_OL__2P, with their tangent points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.lazy import Derived, Taken
from atmo2cf.mappings.sciamachy.level2.common import TIME_TOLERANCE, add_results
from atmo2cf.mappings.times import match_times
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty
from atmo2cf.schemas.sciamachy.level2.annotations import ANGLES, LABELS
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME

DIM = "profile"
# The windows for which HARP gives the layout of the further diagnostics, and their species.
_WITH_DENSITIES = {"LIM_UV0_O3": "o3", "LIM_UV1_NO2": "no2", "LIM_UV3_BRO": "bro"}
_FROM_DIAGNOSTICS = "From further_diagnostics, in the layout that HARP reads; missing where they are too short for it."


def add_limb(reading: Reading, results: Sequence[DataSet]) -> None:
    geolocation = reading.add("GEOLOCATION_LIMB")
    for data_set in results:
        if not (group := add_results(reading, data_set)):
            continue
        times = group["time"].values
        if "measurement_time" in group:
            times = _middle_times(group["measurement_time"].values, group["measurement_count"].values)
            group.add_time("middle_time", DIM, times, "start time of the middle measurement, to which the tangent point belongs")
        if geolocation:
            _add_tangent_point(group, geolocation, match_times(times, geolocation["time"].values, TIME_TOLERANCE))
        if data_set.name in _WITH_DENSITIES:
            _add_densities(group, _WITH_DENSITIES[data_set.name])


def _middle_times(times: Array, counts: Array) -> Array:
    rows = np.flatnonzero(counts > 0)
    middle = np.full(len(counts), NO_TIME, np.int64)
    middle[rows] = times[rows, counts[rows] // 2]
    return middle


def _add_tangent_point(group: Group, geolocation: Group, index: Array) -> None:
    for name in ("latitude", "longitude", *ANGLES):
        values, attrs = geolocation[name].physical, geolocation[name].attrs
        group.add(name, DIM, Taken(values, index), attrs["long_name"], attrs["units"])
    group.add_index("geolocation_index", DIM, index, "row of /limb/geolocation that gives the tangent point", fill=-1)


class _Diagnostics(NamedTuple):
    """Where the parts of each profile's diagnostics start, and its number of levels: 0 where it lacks those parts."""

    levels: Array
    density: Array
    apriori: Array
    mixing_ratio_factors: Array
    density_factors: Array
    kernel: Array

    @classmethod
    def of(cls, group: Group) -> _Diagnostics:
        names = ("level_count", "species_count", "state_element_count", "diagnostic_count")
        levels, species, elements, length = (group[name].values.astype(np.int64).clip(0) for name in names)
        density = 2 + elements
        factors = density + 2 * species * levels
        kernel = factors + 2 * levels
        complete = (species > 0) & (length >= kernel + species * levels**2)
        return cls(levels * complete, density, density + species * levels, factors, factors + levels, kernel)


def _add_densities(group: Group, species: str) -> None:
    parts, label = _Diagnostics.of(group), LABELS[species]
    if not parts.levels.any():
        return
    rows, width = group["altitude"].shape
    inputs = (group["further_diagnostics"].data, parts.levels)
    for name, start, what in (("density", parts.density, "number density"), ("density_apriori", parts.apriori, "a priori number density")):
        data = Derived(partial(_profile, width), *inputs, start, dtype="f4", shape=(rows, width))
        group.add(f"{species}_{name}", (DIM, "level"), data, f"{what} of {label}", "cm-3", comment=_FROM_DIAGNOSTICS)
    errors = absolute(group[f"{species}_density"], group[f"{species}_mixing_ratio_relative_uncertainty"], "f4")
    add_uncertainty(group, f"{species}_density", errors)
    for name, factors in (("density", parts.density_factors), ("mixing_ratio", parts.mixing_ratio_factors)):
        data = Derived(partial(_kernel, width), *inputs, factors, parts.kernel, dtype="f4", shape=(rows, width, width))
        long_name = f"averaging kernel of the {group[f'{species}_{name}'].attrs['long_name']}"
        group.add(f"{species}_{name}_averaging_kernel", (DIM, "level", "other_level"), data, long_name, "1", comment=_FROM_DIAGNOSTICS)


def _gather(diagnostics: Array, index: Array, present: Array) -> Array:
    flat = np.where(present, index, 0).reshape(len(index), -1)
    return np.where(present, np.take_along_axis(diagnostics, flat, 1).reshape(index.shape).astype(np.float64), np.nan)


def _profile(width: int, diagnostics: Array, levels: Array, start: Array) -> Array:
    level = np.arange(width)
    return _gather(diagnostics, start[:, None] + level, level < levels[:, None])


def _kernel(width: int, diagnostics: Array, levels: Array, factor_start: Array, start: Array) -> Array:
    """The kernel is stored for partial columns; the factors turn those into the other quantity."""
    factors = _profile(width, diagnostics, levels, factor_start)
    row, column = np.indices((width, width))
    size = levels[:, None, None]
    stored = _gather(diagnostics, start[:, None, None] + row * size + column, np.maximum(row, column) < size)
    return np.asarray(stored * factors[:, :, None] / factors[:, None, :])
