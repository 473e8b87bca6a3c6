"""What is derived for the OMI ozone profiles: footprints, layer pressures, labels and the small pixels' scans."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.footprints import add_bounds
from atmo2cf.mappings.hdfeos.coordinates import PIXEL, add_comment, on
from atmo2cf.mappings.hdfeos.corners import corner_angles, unbroken_runs
from atmo2cf.mappings.hdfeos.retrieval import add_retrieval
from atmo2cf.mappings.labels import add_labels
from atmo2cf.mappings.lazy import Deferred, Derived, read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.hdfeos.omo3pr import SNOW_ICE_MASK, SNOW_ICE_SHIFT, STATE_QUANTITIES
from atmo2cf.schemas.runs import starts_of
from atmo2cf.schemas.source import Array, Source

# The variables and dimensions that are added here, which no field of a file may take.
RESERVED = (
    "vertex", "pressure", "layer_pressure", "edge", "covariance", "apriori_covariance", "state_element", "other_state_element",
    "sea_ice_concentration", "small_pixel_scan_index", "o3_partial_column_covariance", "o3_partial_column_apriori_covariance",
    "state_quantity_name",
)  # fmt: skip
_SCAN_STRIDE, _PIXEL_STRIDE, _WAVELENGTHS = "OPF_measurementStride", "OPF_groundPixelStride", "OPF_wavelenGridResidualsL2Prod"
_SHRUNK = "Interpolated from the centres, then shrunk to what was seen: 1/{} of the way between scans, 1/{} of that between pixels."
_TILED = "Interpolated from the centres. The file does not say how many scans were skipped, so a cell can be longer than what was seen."


def add_extras(source: Source, group: Group, file_attrs: Mapping[str, Any]) -> None:
    """Each only where the fields that it needs are there, on the dimensions that it needs."""
    settings = {key.lower(): value for key, value in file_attrs.items()}  # files differ from the specification in case
    _add_footprints(source, group, settings)
    _add_layer_pressure(source, group)
    _add_residual_wavelength(source, group, settings)
    add_retrieval(source, group)
    if quantities := STATE_QUANTITIES.get(dimensions(group).get("state_quantity", 0)):
        add_labels(group, {"state_quantity": quantities})
    if (flag := on(group, "ground_pixel_flag", PIXEL)) and "flag_masks" in flag.attrs:
        group.add("sea_ice_concentration", PIXEL, Derived(_sea_ice, flag.data, dtype="f4"), "share of sea ice, if any", "percent")
    _add_small_pixel_scans(source, group)


def _setting(settings: Mapping[str, Any], key: str) -> Array:
    """The numbers of a processor setting, which files give as text. None if it is absent or has anything else."""
    value = settings.get(key.lower(), "")
    try:
        return np.array(value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value), np.float64)
    except ValueError:
        return np.empty(0)


def _stride(source: Source, settings: Mapping[str, Any], key: str) -> int | None:
    numbers = _setting(settings, key)
    if len(numbers) == 1 and numbers[0] >= 1 and float(numbers[0]).is_integer():
        return int(numbers[0])
    if key.lower() in settings:
        source.warn(f"{key} is no positive whole number; the footprints are not shrunk by it")
    return None


def _add_footprints(source: Source, group: Group, settings: Mapping[str, Any]) -> None:
    latitude, longitude, time = on(group, "latitude", PIXEL), on(group, "longitude", PIXEL), on(group, "tai93_time", PIXEL[:1])
    if "latitude" not in group or "longitude" not in group:  # which is warned of for every swath
        return
    if not latitude or not longitude or min(latitude.shape) < 2:
        source.warn("the ozone profiles have no footprints: to interpolate those takes at least two scans of two pixels")
        return
    runs = unbroken_runs(read_all(time.physical)) if time else [slice(0, latitude.shape[0])]
    if alone := [run.start for run in runs if run.stop - run.start == 1]:
        source.warn(f"scans that stand alone between gaps have no footprints: {len(alone)}, of which the first is scan {alone[0]}")
    along, across = _stride(source, settings, _SCAN_STRIDE), _stride(source, settings, _PIXEL_STRIDE) or 1
    inputs, shape = (latitude.physical, longitude.physical, (along or 1, across), runs), (*latitude.shape, 4)
    add_bounds(group, Deferred(partial(corner_angles, 0, *inputs), shape), Deferred(partial(corner_angles, 1, *inputs), shape))
    for name in ("latitude_bounds", "longitude_bounds"):
        add_comment(group[name], _SHRUNK.format(along, across) if along else _TILED)


def has_shrunk_footprints(group: Group) -> bool:
    return "latitude_bounds" in group and _TILED not in group["latitude_bounds"].attrs.get("comment", "")


def _add_residual_wavelength(source: Source, group: Group, settings: Mapping[str, Any]) -> None:
    name = "residual_wavelength"
    size, wavelengths = dimensions(group).get(name), _setting(settings, _WAVELENGTHS)
    if not size:
        return
    if len(wavelengths) != size or not np.isfinite(wavelengths).all() or (np.diff(wavelengths, prepend=0) <= 0).any():
        source.warn(f"{name} has no values: the file attribute {_WAVELENGTHS} does not list {size} rising wavelengths")
        return
    group.add(name, name, wavelengths, "wavelength of the residual", "nm", coordinate=True, standard_name="radiation_wavelength")


def _add_layer_pressure(source: Source, group: Group) -> None:
    levels, layers = on(group, "level_pressure", (*PIXEL, "level")), dimensions(group).get("layer")
    if not levels or "layer" in group or layers not in (None, levels.shape[-1] - 1):
        if layers:
            source.warn(f"the ozone profiles have no layer_pressure: that takes a field Pressure with {layers + 1} levels for each pixel")
        return
    dims, shape, units = (*PIXEL, "layer"), (*levels.shape[:-1], levels.shape[-1] - 1), levels.attrs.get("units")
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


def _sea_ice(flags: Array) -> Array:
    code = (flags & SNOW_ICE_MASK) >> SNOW_ICE_SHIFT
    return np.where((code >= 1) & (code <= 100), code, np.nan)


def _add_small_pixel_scans(source: Source, group: Group) -> None:
    pointer, readouts = group.variables.get("small_pixel_pointer"), dimensions(group).get("small_pixel_readout")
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
    group.add_link("small_pixel_scan_index", "small_pixel_readout", index, "scan that the small-pixel readout belongs to")
