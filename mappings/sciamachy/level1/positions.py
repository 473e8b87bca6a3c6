"""Where each readout of Level 1b and Level 1c was made, and at what angles."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.footprints import from_vectors, midpoint, to_vectors
from atmo2cf.mappings.lazy import Data, Derived, Taken
from atmo2cf.mappings.sciamachy.footprints import (
    FORWARD_SCAN_SECONDS,
    Combined,
    Runs,
    add_corners,
    add_footprints,
    add_scan_direction,
    combined_angles,
)
from atmo2cf.mappings.sciamachy.level1.readouts import READOUT, Series
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array

POSITION = {"latitude": "degrees_north", "longitude": "degrees_east", "altitude": "km"}
ANGLES = ("solar_zenith_angle", "solar_azimuth_angle", "viewing_zenith_angle", "viewing_azimuth_angle")


def add_own_position(group: Group, mode: str, series: Series, shares: Array | None = None) -> None:
    """The coordinates of a group that holds a geolocation record for each readout of `series`. `shares` is as for `add_corners`."""
    if mode == "nadir":
        add_corners(group, *_corners(group), shares)
        seconds = series.each(np.nan_to_num(series.interval), "f4")
        rows = np.arange(len(seconds), dtype=np.int32)
        add_scan_direction(group, group["latitude"].dims[0], Runs(rows, np.ones_like(rows), seconds), _corners(group))
        return
    for name, units in POSITION.items():
        if mode == "monitoring" and name != "altitude":
            stored = group[f"satellite_{name}"]
            group.add(name, stored.dims, stored.physical, stored.attrs["long_name"], units)
        elif mode != "monitoring":
            stored = group[f"tangent_{name}"]
            middle = Derived(_middle_moment, stored.physical, shape=stored.shape[:1])
            group.add(name, stored.dims[0], middle, f"{stored.attrs['long_name']} at mid-integration", units)


def _corners(geolocation: Group) -> tuple[Derived, Derived]:
    return geolocation["corner_latitude"].physical, geolocation["corner_longitude"].physical


def _middle_moment(values: Array) -> Array:
    return values[:, 1]


def add_enclosed_position(group: Group, mode: str, geolocation: Group, series: Series) -> None:
    """For readouts that are at least as frequent as the geolocations."""
    rows = series.spans().first
    _add_geolocation_index(group, rows)
    seconds = series.each(series.readout_count * series.interval / series.geolocation_count.clip(min=1), "f8")
    # The corners of a pixel that outlasts a sweep do not tell the path of the mirror.
    moments = np.where((seconds > FORWARD_SCAN_SECONDS) & (mode == "nadir"), 0.5, series.moments().clip(0, 1)).astype(np.float32)
    shape = (geolocation["latitude"].shape[0], 3, 3)
    if mode == "nadir":
        centres = geolocation["latitude"].physical, geolocation["longitude"].physical
        path = Derived(_path_across, *centres, *_corners(geolocation), shape=shape)
    else:
        path = Derived(to_vectors, geolocation["tangent_latitude"].physical, geolocation["tangent_longitude"].physical, shape=shape)
    comment = "In the middle of the readout, interpolated within the geolocation during which it was made."
    for axis, (name, units) in enumerate(POSITION.items()):
        if name == "altitude" and mode == "nadir":
            continue
        if name == "altitude":
            data = Derived(_at_moments, Taken(geolocation["tangent_altitude"].physical, rows), moments, shape=rows.shape)
        else:
            data = Derived(partial(_along_path, axis), Taken(path, rows), moments, shape=rows.shape)
        group.add(name, READOUT, data, f"{name} of the {'ground' if mode == 'nadir' else 'tangent'} point", units, comment=comment)


def _path_across(latitudes: Array, longitudes: Array, corner_latitudes: Array, corner_longitudes: Array) -> Array:
    """Unit vectors to where the line of sight meets the ground at the start, the middle and the end of each pixel."""
    corners = to_vectors(corner_latitudes, corner_longitudes)
    path = np.stack([corners[:, :2].sum(axis=1), to_vectors(latitudes, longitudes), corners[:, 2:].sum(axis=1)], axis=1)
    return np.asarray(path / np.linalg.norm(path, axis=-1, keepdims=True))


def _at_moments(values: Array, moments: Array) -> Array:
    """Linearly, from values at the moments 0, 0.5 and 1 on the second axis."""
    moments = moments.reshape(-1, *(1,) * (values.ndim - 2))
    nearer_end = np.where(moments < 0.5, values[:, 0], values[:, 2])
    return np.asarray(values[:, 1] + np.abs(2 * moments - 1) * (nearer_end - values[:, 1]))


def _along_path(axis: int, path: Array, moments: Array) -> Array:
    return from_vectors(_at_moments(path, moments))[axis]


def add_combined_position(group: Group, mode: str, geolocation: Group, runs: Runs, shares: Array | None = None) -> None:
    """For readouts that span one geolocation or several. `shares` is as for `add_corners`."""
    _add_geolocation_index(group, runs.first)
    centres = geolocation["latitude"].physical, geolocation["longitude"].physical
    if mode == "nadir":
        add_footprints(group, READOUT, runs, *centres, _corners(geolocation), shares)
        return
    for axis, (name, units) in enumerate(POSITION.items()):
        if name not in geolocation:
            continue
        if mode == "monitoring":
            data = Combined(partial(_half_way, axis), runs, *centres)
        else:
            data = Combined(combined_angles, _one_way(runs), geolocation[f"tangent_{name}"].physical)
        group.add(name, READOUT, data, geolocation[name].attrs["long_name"], units)


def add_combined_view(group: Group, mode: str, geolocation: Group, runs: Runs) -> None:
    """The angles at the position that `add_combined_position` gives, and the direction of a nadir scan."""
    for name in (name for name in ANGLES if name in geolocation):
        stored = geolocation[name]
        angles: Data
        if mode == "monitoring":
            angles = Combined(_mean_of_middle, runs, stored.physical)
        else:
            angles = Combined(combined_angles, runs if mode == "nadir" else _one_way(runs), stored.physical)
        data, comment = Derived(np.asarray, angles, dtype="f4"), "At the readout's latitude and longitude."
        group.add(name, READOUT, data, stored.attrs["long_name"], "degree", comment=comment)
    if mode == "nadir":
        add_scan_direction(group, READOUT, runs, _corners(geolocation))


def _one_way(runs: Runs) -> Runs:
    """Outside nadir there is no back scan to allow for."""
    return runs._replace(seconds=np.zeros_like(runs.seconds))


def _add_geolocation_index(group: Group, rows: Array) -> None:
    group.add_link("geolocation_index", READOUT, rows, "first geolocation that the readout overlaps, from 0")


def _middle_pair(runs: Runs, size: int) -> tuple[Array, Array, Array]:
    """Whether each run is there, and the rows on either side of its middle, which are one row where its length is odd."""
    found = runs.within(size)
    before, after = (np.where(found, runs.first + (runs.pixel_count - odd) // 2, 0) for odd in (1, 0))
    return found, before, after


def _mean_of_middle(runs: Runs, values: Array) -> Array:
    found, before, after = _middle_pair(runs, len(values))
    return np.where(found, (values[before] + values[after]) / 2, np.nan)


def _half_way(axis: int, runs: Runs, latitudes: Array, longitudes: Array) -> Array:
    found, before, after = _middle_pair(runs, len(latitudes))
    between = midpoint(latitudes[before], longitudes[before], latitudes[after], longitudes[after])[axis]
    return np.where(found, np.where(before == after, (latitudes, longitudes)[axis][before], between), np.nan)
