"""The densities, a priori profiles and averaging kernels that limb records keep among their further diagnostics."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.matrices import kernel_comment
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty
from atmo2cf.schemas.sciamachy.level2.annotations import LABELS
from atmo2cf.schemas.source import Array

# The windows for which HARP gives the layout of the further diagnostics, and their species.
WITH_DENSITIES = {"LIM_UV0_O3": "o3", "LIM_UV1_NO2": "no2", "LIM_UV3_BRO": "bro"}
_ORIGIN = "From further_diagnostics, in the layout that HARP reads; missing where they are too short for it."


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


def add_densities(group: Group, species: str) -> None:
    parts, label = _Diagnostics.of(group), LABELS[species]
    if not parts.levels.any():
        return
    dims, (rows, width) = group["altitude"].dims, group["altitude"].shape
    inputs = (group["further_diagnostics"].data, parts.levels)
    for name, start, what in (("density", parts.density, "number density"), ("density_apriori", parts.apriori, "a priori number density")):
        data = Derived(partial(_profile, width), *inputs, start, dtype="f4", shape=(rows, width))
        group.add(f"{species}_{name}", dims, data, f"{what} of {label}", "cm-3", comment=_ORIGIN)
    errors = absolute(group[f"{species}_density"], group[f"{species}_mixing_ratio_relative_uncertainty"], "f4")
    add_uncertainty(group, f"{species}_density", errors)
    starts = (parts.apriori, parts.density_factors, parts.mixing_ratio_factors)
    data = Derived(partial(_mixing_ratio, width), *inputs, *starts, dtype="f4", shape=(rows, width))
    comment = f"The a priori density, converted by the factors that also convert the kernel. {_ORIGIN}"
    group.add(f"{species}_mixing_ratio_apriori", dims, data, f"a priori volume mixing ratio of {label}", "1", comment=comment)
    for quantity, factors in (("density", parts.density_factors), ("mixing_ratio", parts.mixing_ratio_factors)):
        name, what = f"{species}_{quantity}", group[f"{species}_{quantity}"].attrs["long_name"]
        data = Derived(partial(_kernel, width), *inputs, factors, parts.kernel, dtype="f4", shape=(rows, width, width))
        comment = f"{kernel_comment(f'{name}_averaging_kernel', 'level', 'other_level', f'{name}_apriori', f'the {what}')} {_ORIGIN}"
        group.add(f"{name}_averaging_kernel", (*dims, "other_level"), data, f"averaging kernel of the {what}", "1", comment=comment)


def _gather(diagnostics: Array, index: Array, present: Array) -> Array:
    flat = np.where(present, index, 0).reshape(len(index), -1)
    return np.where(present, np.take_along_axis(diagnostics, flat, 1).reshape(index.shape).astype(np.float64), np.nan)


def _profile(width: int, diagnostics: Array, levels: Array, start: Array) -> Array:
    level = np.arange(width)
    return _gather(diagnostics, start[:, None] + level, level < levels[:, None])


def _mixing_ratio(width: int, diagnostics: Array, levels: Array, *starts: Array) -> Array:
    density, to_density, to_mixing_ratio = (_profile(width, diagnostics, levels, start) for start in starts)
    return np.asarray(density / to_density * to_mixing_ratio)


def _kernel(width: int, diagnostics: Array, levels: Array, factor_start: Array, start: Array) -> Array:
    """The kernel is stored for partial columns; the factors turn those into the other quantity."""
    factors = _profile(width, diagnostics, levels, factor_start)
    row, column = np.indices((width, width))
    size = levels[:, None, None]
    stored = _gather(diagnostics, start[:, None, None] + row * size + column, np.maximum(row, column) < size)
    return np.asarray(stored * factors[:, :, None] / factors[:, None, :])
