"""Nadir results of Level 2, each row with the footprint and geometry of the ground pixels that it spans."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.footprints import add_bounds, from_vectors, to_vectors
from atmo2cf.mappings.lazy import Derived, read_all
from atmo2cf.mappings.sciamachy.footprints import CORNER_ORDER, Combined, Runs, add_footprints, add_scan_direction, combined_angles
from atmo2cf.mappings.sciamachy.level2.common import TIME_TOLERANCE, add_results, is_measured, warn_of_no_geolocation
from atmo2cf.mappings.times import SECOND, partners, warn_unpaired
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.sciamachy.level2.annotations import ANGLES
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME

DIM = "ground_pixel"
_CLOUDS = "CLOUDS_AEROSOL"


class _Pixels:
    """A group at the shortest integration time, in which slower measurements find their runs."""

    def __init__(self, source: Source, name: str, group: Group) -> None:
        self.source, self.name = source, name
        self.times, self.seconds = group["time"].values, read_all(group["integration_time"].physical)

    def runs_of(self, name: str, measurements: Group) -> Runs:
        """A run starts at -1 unless whole pixels, with no gap between them, make up the measurement."""
        times, seconds = measurements["time"].values, read_all(measurements["integration_time"].physical)
        first = partners(self.source, times, self.times, TIME_TOLERANCE, name, self.name)
        step = self.seconds[first]
        count = np.floor_divide(seconds, step, out=np.zeros_like(step), where=(step > 0) & (seconds > 0)).astype(np.int64)
        last = (first + count - 1).clip(0, len(self.times) - 1)
        span = (self.times[last].astype(np.float64) - self.times[first]) / SECOND + self.seconds[last]
        whole = Runs(first, count, seconds).within(len(self.times)) & (count * step == seconds) & (np.abs(span - seconds) < step / 2)
        # `partners` has warned of the records whose time it did not find.
        unmade = np.flatnonzero(is_measured(measurements) & ~whole & ((first >= 0) | (times == NO_TIME)))
        warn_unpaired(self.source, unmade, len(times), name, f"{self.name}, where no run of whole pixels makes up their integration")
        return Runs(np.where(whole, first, -1), np.where(whole, count, 0), seconds)


def add_nadir(reading: Reading, geolocation_name: str, results: Sequence[DataSet]) -> None:
    source, geolocation = reading.file.source, reading.add(geolocation_name)
    groups = {data_set.name: group for data_set in results if (group := add_results(reading, data_set, reading.table(data_set.name)))}
    if geolocation:
        _add_own_footprints(geolocation)
        pixels = _Pixels(source, geolocation_name, geolocation)
        for name, group in groups.items():
            _add_geometry(group, geolocation, pixels.runs_of(name, group))
    else:
        warn_of_no_geolocation(source, geolocation_name, list(groups))
    if clouds := groups.pop(_CLOUDS, None):
        pixels, fraction = _Pixels(source, _CLOUDS, clouds), clouds["cloud_fraction"]
        for name, group in groups.items():
            mean = Derived(np.asarray, Combined(_mean, pixels.runs_of(name, group), fraction.physical), dtype="f4")
            described = {key: fraction.attrs[key] for key in ("units", "standard_name")}
            group.add("cloud_fraction", DIM, mean, "mean cloud fraction of the ground pixels in the footprint", **described)


def _corners(geolocation: Group) -> tuple[Derived, Derived]:
    return geolocation["corner_latitude"].physical, geolocation["corner_longitude"].physical


def _add_own_footprints(geolocation: Group) -> None:
    corners = _corners(geolocation)
    if "latitude" not in geolocation:
        for axis, (name, units) in enumerate((("latitude", "degrees_north"), ("longitude", "degrees_east"))):
            centres = Derived(partial(_centroid, axis), *corners, shape=corners[0].shape[:1])
            geolocation.add(name, DIM, centres, f"{name} of the mean of the corners of the ground pixel", units)
    add_bounds(geolocation, *corners, CORNER_ORDER)


def _centroid(axis: int, latitudes: Array, longitudes: Array) -> Array:
    return from_vectors(to_vectors(latitudes, longitudes).sum(axis=1))[axis]


def _add_geometry(group: Group, geolocation: Group, runs: Runs) -> None:
    corners = _corners(geolocation)
    add_footprints(group, DIM, runs, geolocation["latitude"].physical, geolocation["longitude"].physical, corners)
    for name, (_, what) in ANGLES.items():
        if name in geolocation:
            instants = (geolocation[name + suffix].data for suffix in ("_at_start", "", "_at_end"))
            angles = Derived(np.asarray, Combined(_angle, runs, *instants), dtype="f4")
            group.add(name, DIM, angles, f"{what}, at the centre of the footprint", "degree")
    add_scan_direction(group, DIM, runs, corners)
    group.add_link("geolocation_index", DIM, runs.first, "first row of /nadir/geolocation in the footprint")
    group.add_index("geolocation_count", DIM, runs.pixel_count, "number of rows of /nadir/geolocation in the footprint", units="1")


def _angle(runs: Runs, *instants: Array) -> Array:
    return combined_angles(runs, np.stack(instants, axis=1))


def _mean(runs: Runs, values: Array) -> Array:
    rows = np.flatnonzero(runs.within(len(values)))
    rows = rows[np.argsort(runs.first[rows], kind="stable")]  # reduceat also sums what lies between one run and the next
    limits = np.stack([runs.first[rows], runs.last[rows] + 1], axis=1).ravel()
    means = np.full(len(runs.first), np.nan)
    means[rows] = np.add.reduceat(np.append(values, 0), limits)[::2] / runs.pixel_count[rows]
    return means
