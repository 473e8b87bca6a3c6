"""What is derived for the OMI ozone profiles: footprints, layer pressures, square covariances and the small pixels' scans."""

from __future__ import annotations

from functools import partial
from math import isqrt
from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import add_bounds
from atmo2cf.mappings.hdfeos.corners import corner_angles
from atmo2cf.mappings.lazy import Deferred, Derived, read_all
from atmo2cf.mappings.matrices import from_triangle
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.hdfeos.omo3pr import SNOW_ICE_MASK, SNOW_ICE_SHIFT
from atmo2cf.schemas.runs import starts_of
from atmo2cf.schemas.source import Array, Source

# The variables and dimensions that are added here, which no field of a file may take.
RESERVED = (
    "vertex", "pressure", "layer_pressure", "edge", "covariance", "apriori_covariance", "state_element", "other_state_element",
    "sea_ice_concentration", "small_pixel_scan_index",
)  # fmt: skip
_PIXEL = ("scan", "ground_pixel")
_CELLS = (
    "Interpolated from the centres: the cells tile the swath. Where only some scans were processed, they are longer than what was seen."
)
_RELATIVE = (
    "Missing beyond the sum of state_element_count. Ozone comes first. In the real pixels that were examined its block is relative, "
    "not in DU2: the diagonal, once scaled, is 100 (standard deviation / {})**2."
)


def add_extras(source: Source, group: Group) -> None:
    """Each only where the fields that it needs are there, on the dimensions that it needs."""
    if _on(group, "latitude", _PIXEL) and _on(group, "longitude", _PIXEL) and min(group["latitude"].shape) > 1:
        centres, shape = (group["latitude"].physical, group["longitude"].physical), (*group["latitude"].shape, 4)
        add_bounds(group, Deferred(partial(corner_angles, 0, *centres), shape), Deferred(partial(corner_angles, 1, *centres), shape))
        for name in ("latitude_bounds", "longitude_bounds"):
            group[name].attrs["comment"] = f"{_CELLS} {group[name].attrs.get('comment', '')}".rstrip()
    _add_layer_pressure(group)
    _add_square(source, group, "covariance", "covariance of the state vector", "o3_partial_column")
    _add_square(source, group, "apriori_covariance", "a priori covariance of the state vector", "o3_partial_column_apriori")
    if (flag := _on(group, "ground_pixel_flag", _PIXEL)) and "flag_masks" in flag.attrs:
        group.add("sea_ice_concentration", _PIXEL, Derived(_sea_ice, flag.data, dtype="f4"), "share of sea ice, if any", "percent")
    _add_small_pixel_scans(source, group)


def _on(group: Group, name: str, dims: tuple[str, ...]) -> Variable | None:
    variable = group.variables.get(name)
    return variable if variable and variable.dims == dims else None


def _size(group: Group, dim: str) -> int | None:
    return next((v.shape[v.dims.index(dim)] for v in group.variables.values() if dim in v.dims), None)


def _add_layer_pressure(group: Group) -> None:
    levels = _on(group, "level_pressure", (*_PIXEL, "level"))
    if not levels or "layer" in group or _size(group, "layer") not in (None, levels.shape[-1] - 1):
        return
    dims, shape, units = (*_PIXEL, "layer"), (*levels.shape[:-1], levels.shape[-1] - 1), levels.attrs.get("units")
    dtype = np.result_type(levels.data.dtype, "f4")
    middle, edges = (
        Derived(_middle, levels.physical, dtype=dtype, shape=shape),
        Derived(_edges, levels.physical, dtype=dtype, shape=(*shape, 2)),
    )
    comment = "The geometric mean of pressure_bounds."
    # Not linked as CF bounds: the IOOS checker wants four vertices for any coordinate on three dimensions.
    group.add(
        "layer_pressure", dims, middle, "pressure in the layer", units, coordinate=True, standard_name="air_pressure", comment=comment
    )
    group.add("pressure_bounds", (*dims, "edge"), edges, "pressure at the two edges of the layer", units, of="layer_pressure")


def _middle(levels: Array) -> Array:
    return np.asarray(np.sqrt(levels[..., :-1]) * np.sqrt(levels[..., 1:]))


def _edges(levels: Array) -> Array:
    return np.stack([levels[..., :-1], levels[..., 1:]], axis=-1)


def _add_square(source: Source, group: Group, name: str, long_name: str, relative_to: str) -> None:
    triangle = _on(group, f"{name}_triangle", (*_PIXEL, "matrix_element"))
    counts = _on(group, "state_element_count", ("scan", "state_quantity")) or _on(group, "state_element_count", (*_PIXEL, "state_quantity"))
    if not triangle or not counts or "_FillValue" not in triangle.attrs:
        return
    size = isqrt(2 * triangle.shape[-1])
    if size * (size + 1) // 2 != triangle.shape[-1]:
        source.warn(f"{triangle.attrs['source_field']} has {triangle.shape[-1]} elements, which make no triangle; it is left packed")
        return
    fill, shape = triangle.attrs["_FillValue"], (*triangle.shape[:-1], size, size)
    square = Derived(partial(_square, size, fill), triangle.data, counts.physical, dtype=triangle.data.dtype, shape=shape)
    packing = {key: triangle.attrs[key] for key in ("scale_factor", "add_offset") if key in triangle.attrs}
    dims = (*_PIXEL, "state_element", "other_state_element")
    group.add(name, dims, square, long_name, fill=fill, comment=_RELATIVE.format(relative_to), **packing)


def _square(size: int, fill: Any, triangle: Array, counts: Array) -> Array:
    """Nothing is valid where a count is missing, or where the counts do not fit."""
    total = counts.sum(-1)
    used = np.where((counts >= 0).all(-1) & (total <= size), total, 0).reshape(len(counts), -1, 1)
    valid = np.arange(triangle.shape[-1]) < used * (used + 1) // 2
    return from_triangle(np.where(valid, triangle, fill), size, lower=True)


def _sea_ice(flags: Array) -> Array:
    code = (flags & SNOW_ICE_MASK) >> SNOW_ICE_SHIFT
    return np.where((code >= 1) & (code <= 100), code, np.nan)


def _add_small_pixel_scans(source: Source, group: Group) -> None:
    pointer, readouts = group.variables.get("small_pixel_pointer"), _size(group, "small_pixel_readout")
    if not pointer or not readouts or pointer.dims[:1] != ("scan",) or pointer.shape[1:] != (2,):
        return
    offsets, counts = read_all(pointer.physical).T
    scans = np.flatnonzero((counts > 0) & (counts <= readouts) & (np.abs(offsets) <= readouts))
    starts, lengths = offsets[scans].astype(np.int64), counts[scans].astype(np.int64)
    index = np.full(readouts, -1)
    if len(scans) < (counts > 0).sum() or (np.append(starts, readouts) < np.append(0, starts + lengths)).any():
        source.warn(f"{pointer.attrs['source_field']} does not fit the {readouts} small-pixel readouts; their scans are left missing")
    else:
        first = starts_of(lengths)
        index[np.repeat(starts - first, lengths) + np.arange(lengths.sum())] = np.repeat(scans, lengths)
    group.add_index("small_pixel_scan_index", "small_pixel_readout", index, "scan that the small-pixel readout belongs to", fill=-1)
