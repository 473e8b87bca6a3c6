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

from atmo2cf.mappings.footprints import add_bounds, midpoint, to_vectors
from atmo2cf.mappings.gome2.readouts import SCAN_DURATION, PerReadout, Readouts
from atmo2cf.mappings.lazy import Data, Derived, Taken, read_all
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
    "enclosing_grid_pixel: likewise, for a readout that covers only part of it. combined_grid_pixels: the outer corners, and the "
    "centre and angles at half time, of the ground pixels since the readout before."
)


class Origin(IntEnum):
    STORED = 0
    GRID_PIXEL = 1
    ENCLOSING_GRID_PIXEL = 2
    COMBINED_GRID_PIXELS = 3
    MISSING = 4


def places(group: Group) -> dict[str, Data]:
    """What readouts take from a group of footprints: packed positions and angles at the centre, and bounds."""
    names = ("latitude", "longitude", "corner_latitude", "corner_longitude", *_BOUNDS)
    angles = {name: Derived(_centre, group[name].kept, dtype="i4", shape=group[name].shape[:1]) for name in _ANGLES}
    return {name: group[name].kept for name in names} | angles


def _centre(points: Array) -> Array:
    return points[:, 1]


@dataclass(frozen=True, eq=False)
class Geometry:
    """`first_stored` is, for each scan, the row of `stored` that belongs to its first readout, or -1."""

    readouts: Readouts
    grid: Mapping[str, Data]
    stored: Mapping[str, Data]
    first_stored: Array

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

    def origin(self, scan: Array, position: Array) -> Array:
        readouts = self.readouts
        counts = readouts.counts[scan]
        continues = readouts.follows[scan] & (counts == readouts.counts[scan - 1])
        off_grid = ((position == 0) & ~continues) | (readouts.integration_times[scan] > SCAN_DURATION)
        off_grid |= (counts > STEPS) & (counts % STEPS != 0)
        return np.select(
            [self.first_stored[scan] >= 0, off_grid, counts == STEPS, counts > STEPS],
            [Origin.STORED, Origin.MISSING, Origin.GRID_PIXEL, Origin.ENCLOSING_GRID_PIXEL],
            Origin.COMBINED_GRID_PIXELS,
        )

    def values(self, name: str, scan: Array, position: Array) -> Array:
        like, origin, counts = self.grid[name], self.origin(scan, position), self.readouts.counts[scan]
        values = np.full((len(scan), *like.shape[1:]), np.nan if name in _BOUNDS else MISSING, like.dtype)
        # The grid's rows during which each readout was taken; for the first, they are the last of the scan before.
        first, end = STEPS * scan + (position - 1) * STEPS // counts, STEPS * scan - (-position * STEPS // counts)
        if (rows := origin == Origin.STORED).any():
            values[rows] = _rows(self.stored[name], (self.first_stored[scan] + position)[rows])
        if (rows := (origin == Origin.GRID_PIXEL) | (origin == Origin.ENCLOSING_GRID_PIXEL)).any():
            values[rows] = _rows(like, first[rows])
        if (rows := origin == Origin.COMBINED_GRID_PIXELS).any():
            values[rows] = self._combined(name, first[rows], end[rows])
        return values

    def _combined(self, name: str, first: Array, end: Array) -> Array:
        middle = np.stack([(first + end - 1) // 2, (first + end) // 2])
        if name in _ANGLES:
            direction = name.partition("_")[0]
            zenith, azimuth = (self._degrees(f"{direction}_{part}_angle", middle) for part in ("zenith", "azimuth"))
            # As directions, since the azimuth of the satellite jumps by 180 degrees at nadir.
            elevation, turn = midpoint(90 - zenith[0], azimuth[0], 90 - zenith[1], azimuth[1])
            return _packed(90 - elevation if "zenith" in name else np.where((azimuth >= 0).all(axis=0), turn % 360, turn))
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


def _closeness(points: Array, to: Array) -> Array:
    return np.asarray((points * to[:, None]).sum(axis=-1))


def _packed(degrees: Array) -> Array:
    return np.where(np.isnan(degrees), MISSING, np.rint(degrees / _SCALE))
