"""Where each earthshine readout looked.

Level 1b stores footprints for most readouts. The others get theirs from the fixed grid of 32 ground pixels a scan,
which unlike the readouts is not shifted.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np

from atmo2cf.mappings.footprints import add_bounds, from_vectors, midpoint, to_vectors
from atmo2cf.mappings.gome2 import sweep
from atmo2cf.mappings.gome2.readouts import SCAN_DURATION, PerReadout, Readouts
from atmo2cf.mappings.lazy import Data, Derived, Taken, read_all
from atmo2cf.mappings.physics.earth import local_angles
from atmo2cf.mappings.tree import Group, Variable, unpack
from atmo2cf.schemas.gome2.common import MISSING, STEPS
from atmo2cf.schemas.source import Array

CORNER_ORDER = (1, 3, 2, 0)  # B, D, C, A
_SCALE = 1e-6
_ANGLES = {
    "solar_zenith_angle": "solar zenith angle",
    "solar_azimuth_angle": "solar azimuth angle",
    "viewing_zenith_angle": "zenith angle of the satellite",
    "viewing_azimuth_angle": "azimuth angle of the satellite",
}
_BOUNDS = ("latitude_bounds", "longitude_bounds")
_COMMENT = (
    "stored: the product's footprint for this readout. grid_pixel: the 187.5 ms ground pixel in which the readout was taken. "
    "part_of_grid_pixel: the strip of it that the mirror crossed during a shorter integration. enclosing_grid_pixel: all of it, where "
    "the mirror stood still. combined_grid_pixels: the outer corners, and the centre and angles at half time, of the ground pixels "
    "of a longer integration."
)
_DIRECTION = "As stored with the footprint, or else forward in the first 4.5 s of a scan. It is other at rest, and across a turn."


class Origin(IntEnum):
    STORED = 0
    GRID_PIXEL = 1
    ENCLOSING_GRID_PIXEL = 2
    COMBINED_GRID_PIXELS = 3
    MISSING = 4
    PART_OF_GRID_PIXEL = 5


def places(group: Group) -> dict[str, Data]:
    """What readouts take from a group of footprints: packed positions and angles at the centre, and bounds."""
    names = ("latitude", "longitude", "corner_latitude", "corner_longitude", *_BOUNDS)
    angles = {name: Derived(_centre, group[name].kept, dtype="i4", shape=group[name].shape[:1]) for name in _ANGLES}
    return {name: group[name].kept for name in (*names, "scan_direction") if name in group} | angles


def _centre(points: Array) -> Array:
    return points[:, 1]


@dataclass(frozen=True, eq=False)
class Geometry:
    """For each scan: `first_stored` is the row of `stored` for its first readout, or -1, and `strides` the rows from one to the next."""

    readouts: Readouts
    grid: Mapping[str, Data]
    stored: Mapping[str, Data]
    first_stored: Array
    strides: Array
    is_scanning: Array

    def add_to(self, group: Group, template: Group) -> None:
        """The variables are described like those of `template`, the group of the fixed grid."""
        for name in ("latitude", "longitude", *_BOUNDS, *_ANGLES):
            like = self.grid[name]
            data = PerReadout(self.readouts, partial(self.values, name), like.dtype, like.shape[1:])
            attrs = {key: value for key, value in template[name].attrs.items() if key != "source_field"}
            if name in _ANGLES:
                attrs["long_name"] = f"{_ANGLES[name]} at the centre of the footprint, at the processor's reference height"
            group[name] = Variable(("readout", "vertex")[: len(data.shape)], data, attrs)
        flags = {int(origin): origin.name.lower() for origin in Origin}
        origins = PerReadout(self.readouts, self.origin, "i1")
        group.add("geolocation_flag", "readout", origins, "origin of the footprint", flags=flags, of="latitude longitude", comment=_COMMENT)
        flags = {int(direction): direction.name.lower() for direction in sweep.Direction}
        directions = PerReadout(self.readouts, self.direction, "u1")
        group.add("scan_direction", "readout", directions, "direction in which the scanner moves", flags=flags, comment=_DIRECTION)

    @property
    def unlocated(self) -> Array:
        """For each scan, whether its readouts are neither stored nor can be fitted to the grid."""
        counts = self.readouts.counts
        is_odd = (self.readouts.integration_times > SCAN_DURATION) | ((counts > STEPS) & (counts % STEPS != 0))
        return np.asarray(is_odd & (counts > 0) & (self.first_stored < 0))

    def origin(self, scan: Array, position: Array) -> Array:
        readouts = self.readouts
        continues = readouts.follows[scan] & (readouts.counts[scan] == readouts.counts[scan - 1])
        start, end = readouts.steps(scan, position)
        cases = {
            Origin.STORED: self.first_stored[scan] >= 0,
            Origin.MISSING: ((position == 0) & ~continues) | self.unlocated[scan],
            Origin.COMBINED_GRID_PIXELS: np.ceil(end) - np.floor(start) > 1,
            Origin.GRID_PIXEL: end - start == 1,
            Origin.PART_OF_GRID_PIXEL: self.is_scanning[scan],
        }
        return np.select(list(cases.values()), list(cases), Origin.ENCLOSING_GRID_PIXEL)

    def direction(self, scan: Array, position: Array) -> Array:
        is_moving = self.is_scanning[scan] & (self.readouts.integration_time(scan, position) <= SCAN_DURATION)
        values = np.where(is_moving, sweep.direction(*self.readouts.steps(scan, position)), sweep.Direction.OTHER)
        if "scan_direction" in self.stored and (rows := self.first_stored[scan] >= 0).any():
            values[rows] = self._stored("scan_direction", scan[rows], position[rows])
        return values

    def values(self, name: str, scan: Array, position: Array) -> Array:
        like, origin = self.grid[name], self.origin(scan, position)
        values = np.full((len(scan), *like.shape[1:]), np.nan if name in _BOUNDS else MISSING, like.dtype)
        # The grid's rows during which each readout was taken; for the first, they are the last of the scan before.
        start, stop = self.readouts.steps(scan, position)
        first, end = np.floor(start).astype(np.int64), np.ceil(stop).astype(np.int64)
        if (rows := origin == Origin.STORED).any():
            values[rows] = self._stored(name, scan[rows], position[rows])
        if (rows := (origin == Origin.GRID_PIXEL) | (origin == Origin.ENCLOSING_GRID_PIXEL)).any():
            values[rows] = _rows(like, first[rows])
        if (rows := origin == Origin.PART_OF_GRID_PIXEL).any():
            values[rows] = self._part(name, first[rows], (start - first)[rows], (stop - first)[rows])
        if (rows := origin == Origin.COMBINED_GRID_PIXELS).any():
            values[rows] = self._combined(name, first[rows], end[rows])
        return values

    def _stored(self, name: str, scan: Array, position: Array) -> Array:
        return _rows(self.stored[name], self.first_stored[scan] + position * self.strides[scan])

    def _part(self, name: str, rows: Array, start: Array, end: Array) -> Array:
        """Between two fractions of the time of these rows of the grid."""
        pixels, pixel_of = np.unique(rows, return_inverse=True)
        before, after = sweep.neighbours(pixels)
        around = np.stack([before, pixels, after])
        position = self._degrees("latitude", around), self._degrees("longitude", around)
        centres = to_vectors(*position)
        if name in _ANGLES:
            zenith, azimuth = self._angles(name, around)
            # As Earth-fixed directions, since an azimuth jumps at nadir and turns fast near a pole.
            vectors = np.stack([centres, _earth_fixed(*position, zenith, azimuth)], axis=1)
            rates = (vectors[2] - vectors[0]) / (after - before)[:, None]
            place, sight = vectors[1][:, pixel_of] + rates[:, pixel_of] * ((start + end - 1) / 2)[:, None]
            new_zenith, new_azimuth = local_angles(*from_vectors(place), sight)
            return _packed_angle(name, 90 - new_zenith, (new_azimuth + 180) % 360 - 180, azimuth[:, pixel_of])
        whole = to_vectors(*(_rows(self.grid[bounds], pixels) for bounds in _BOUNDS))
        motion = centres[2] - centres[0]
        whole[np.isnan(motion).any(axis=1)] = np.nan
        corners = sweep.strip(sweep.aligned(whole, motion)[pixel_of], start, end)
        latitude, longitude = from_vectors(corners.sum(axis=1))
        if name not in _BOUNDS:
            return _packed(latitude if name == "latitude" else longitude)
        latitudes, longitudes = from_vectors(corners)
        return latitudes if name == "latitude_bounds" else longitudes - 360 * np.round((longitudes - longitude[:, None]) / 360)

    def _angles(self, name: str, index: Array) -> tuple[Array, Array]:
        """The zenith and azimuth angles of which `name` is one."""
        body = name.partition("_")[0]
        return self._degrees(f"{body}_zenith_angle", index), self._degrees(f"{body}_azimuth_angle", index)

    def _combined(self, name: str, first: Array, end: Array) -> Array:
        middle = np.stack([(first + end - 1) // 2, (first + end) // 2])
        if name in _ANGLES:
            zenith, azimuth = self._angles(name, middle)
            # As directions, since the azimuth of the satellite jumps by 180 degrees at nadir.
            elevation, turn = midpoint(90 - zenith[0], azimuth[0], 90 - zenith[1], azimuth[1])
            return _packed_angle(name, elevation, turn, azimuth)
        latitudes, longitudes = self._degrees("latitude", middle), self._degrees("longitude", middle)
        centre = dict(zip(("latitude", "longitude"), midpoint(latitudes[0], longitudes[0], latitudes[1], longitudes[1]), strict=True))
        if name in centre:
            return _packed(centre[name])
        footprints = Group(variables={key: Variable(("readout",), degrees, {}) for key, degrees in centre.items()})
        add_bounds(footprints, *self._outer_corners(first, end))
        return footprints[name].values

    def _outer_corners(self, first: Array, end: Array) -> tuple[Array, Array]:
        """Of the two ground pixels of each run that lie farthest apart, the two corners each that face away from the other."""
        run = np.minimum(first[:, None] + np.arange((end - first).max()), end[:, None] - 1)
        centres, each = to_vectors(self._degrees("latitude", run), self._degrees("longitude", run)), np.arange(len(run))
        one = _closeness(centres, centres[:, 0]).argmin(axis=1)
        other = _closeness(centres, centres[each, one]).argmin(axis=1)
        halves = []
        for own, opposite in ((one, other), (other, one)):
            corners = np.stack([self._degrees(f"corner_{part}", run[each, own]) for part in ("latitude", "longitude")])
            closeness = _closeness(to_vectors(*corners), centres[each, opposite])
            corners[:, np.isnan(closeness).any(axis=1)] = np.nan
            halves.append(np.take_along_axis(corners, closeness.argsort(axis=1)[None, :, :2], axis=2))
        latitudes, longitudes = np.concatenate(halves, axis=2)
        return latitudes, longitudes

    def _degrees(self, name: str, index: Array) -> Array:
        stored = _rows(self.grid[name], index.ravel())
        return unpack(_SCALE, 0, MISSING, stored.reshape(index.shape + stored.shape[1:]))


def _rows(data: Data, index: Array) -> Array:
    return read_all(Taken(data, index))


def _earth_fixed(latitude: Array, longitude: Array, zenith: Array, azimuth: Array) -> Array:
    """The direction that has these angles at this place."""
    axes = to_vectors(latitude + 90, longitude), to_vectors(0 * latitude, longitude + 90), to_vectors(latitude, longitude)
    north_east_up = to_vectors(90 - zenith, azimuth)
    return np.asarray(sum(north_east_up[..., [number]] * axis for number, axis in enumerate(axes)))


def _closeness(points: Array, to: Array) -> Array:
    return np.asarray((points * to[:, None]).sum(axis=-1))


def _packed_angle(name: str, elevation: Array, azimuth: Array, around: Array) -> Array:
    """An azimuth runs from 0 to 360 where those `around` it do."""
    return _packed(90 - elevation if "zenith" in name else np.where((around >= 0).all(axis=0), azimuth % 360, azimuth))


def _packed(degrees: Array) -> Array:
    return np.where(np.isnan(degrees), MISSING, np.rint(degrees / _SCALE))
