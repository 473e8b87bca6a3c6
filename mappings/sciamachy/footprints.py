"""The footprint of a nadir measurement that spans a run of consecutive ground pixels.

Ground pixels are given at the shortest integration time. Their corners 0 and 1 are the edge at the start of the integration,
2 and 3 the edge at its end, and 0 and 2 lie on the same side along the track. Combined corners keep that order.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.footprints import add_bounds, from_vectors, midpoint, to_vectors
from atmo2cf.mappings.lazy import Data, Derived, position_of, read_rows
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array

CORNER_ORDER = (0, 2, 3, 1)
FORWARD_SCAN_SECONDS = 4  # the back scan takes one more
SCAN_DIRECTIONS = {0: "forward", 1: "backward", 2: "forward_and_backward"}


class Runs(NamedTuple):
    """For each measurement: its first ground pixel, how many it spans, and its integration time in seconds.

    A run that is empty or does not lie wholly among the pixels, such as one that starts at -1, gives NaN.
    """

    first: Array
    pixel_count: Array
    seconds: Array

    def within(self, size: int) -> Array:
        return np.asarray((self.first >= 0) & (self.pixel_count > 0) & (self.first + self.pixel_count <= size))

    def rows(self, index: Array | slice) -> Runs:
        return Runs(self.first[index], self.pixel_count[index], self.seconds[index])

    @property
    def last(self) -> Array:
        return np.asarray(self.first + self.pixel_count - 1)

    @property
    def both_ways(self) -> Array:
        """Whether a run outlasts the forward scan, with pixels short enough to show where the mirror turns."""
        return np.asarray((self.seconds > FORWARD_SCAN_SECONDS) & (self.pixel_count >= self.seconds))

    def ending_after(self, seconds: float) -> Array:
        """The pixel that ends so long after the start of the run."""
        pixels = np.rint(seconds * self.pixel_count / np.fmax(self.seconds, seconds)).astype(np.int64)
        return np.asarray(self.first + np.maximum(pixels, 1) - 1)


def combined_corners(runs: Runs, corners: Array) -> Array:
    """(run, 4) from the latitudes, or the longitudes, of the corners as (pixel, 4)."""
    return _where_found(_corners, runs, (4,), corners)


def combined_centres(runs: Runs, latitudes: Array, longitudes: Array, corner_latitudes: Array, corner_longitudes: Array) -> Array:
    """(run, 2): the latitude and the longitude."""
    return _where_found(_centres, runs, (2,), latitudes, longitudes, corner_latitudes, corner_longitudes)


def combined_angles(runs: Runs, angles: Array) -> Array:
    """The angle at each run's centre, from angles in degrees at the start, middle and end of each pixel as (pixel, 3)."""
    return _where_found(_angles, runs, (), angles)


def _where_found(function: Callable[..., Array], runs: Runs, shape: tuple[int, ...], *pixels: Array) -> Array:
    found = runs.within(len(pixels[0]))
    values = np.full((len(found), *shape), np.nan)
    values[found] = function(runs.rows(found), *pixels)
    return values


def _corners(runs: Runs, corners: Array) -> Array:
    combined = np.concatenate([corners[runs.first, :2], corners[runs.last, 2:]], axis=1)
    both_ways = runs.both_ways
    scans = runs.rows(both_ways)
    # The back scan ends on the side where the forward scan began, and begins on the far side.
    combined[both_ways, 1] = corners[scans.last, 3]
    combined[both_ways, 2] = corners[scans.ending_after(FORWARD_SCAN_SECONDS), 2]
    combined[both_ways, 3] = corners[scans.last - _back_scan_pixels(scans) + 1, 1]
    return combined


def _middle(runs: Runs) -> tuple[Array, Array]:
    """The pixel in the middle of the (first) sweep, and whether that middle is the pixel's end rather than its centre."""
    both_ways = runs.both_ways
    pixel = np.where(both_ways, runs.ending_after(FORWARD_SCAN_SECONDS / 2), runs.first + (runs.pixel_count - 1) // 2)
    return pixel, both_ways | (runs.pixel_count % 2 == 0)


def _centres(runs: Runs, latitudes: Array, longitudes: Array, corner_latitudes: Array, corner_longitudes: Array) -> Array:
    pixel, at_end = _middle(runs)
    latitude, longitude = latitudes[pixel].astype(np.float64), longitudes[pixel].astype(np.float64)
    edge = [corners[pixel[at_end], corner] for corner in (2, 3) for corners in (corner_latitudes, corner_longitudes)]
    latitude[at_end], longitude[at_end] = midpoint(*edge)
    both_ways = runs.both_ways
    back, at_end = _middle_of_back_scan(runs.rows(both_ways))
    edge = [corners[back, corner] for corner in (2, 3) for corners in (corner_latitudes, corner_longitudes)]
    other = np.where(at_end, midpoint(*edge), (latitudes[back], longitudes[back]))
    latitude[both_ways], longitude[both_ways] = midpoint(latitude[both_ways], longitude[both_ways], *other)
    return np.stack([latitude, longitude], axis=1)


def _back_scan_pixels(runs: Runs) -> Array:
    return np.asarray(np.rint(runs.pixel_count / runs.seconds), np.int64)


def _middle_of_back_scan(runs: Runs) -> tuple[Array, Array]:
    count = _back_scan_pixels(runs)
    return runs.last - count // 2, count % 2 == 0


def _angles(runs: Runs, angles: Array) -> Array:
    pixel, at_end = _middle(runs)
    values = angles[pixel, 1 + at_end].astype(np.float64)
    both_ways = runs.both_ways
    back, at_end = _middle_of_back_scan(runs.rows(both_ways))
    difference = angles[back, 1 + at_end] - values[both_ways]
    values[both_ways] += (difference - 360 * np.round(difference / 360)) / 2  # the short way round
    return np.asarray(values)


class Combined:
    """Lazily, `function(runs, *pixels)`: one of the three above. Only the pixels that the rows span are read."""

    dtype: np.dtype[Any] = np.dtype("f8")

    def __init__(self, function: Callable[..., Array], runs: Runs, *pixels: Data, inner: tuple[int, ...] = ()) -> None:
        self.function, self.runs, self.pixels = function, runs, pixels
        self.shape: tuple[int, ...] = (len(runs.first), *inner)

    def read(self, start: int, stop: int) -> Array:
        runs = self.runs.rows(slice(start, stop))
        found = runs.within(self.pixels[0].shape[0])
        if not found.any():
            return np.full((len(found), *self.shape[1:]), np.nan)
        low, high = int(runs.first[found].min()), int(runs.last[found].max()) + 1
        with np.errstate(all="ignore"):
            return self.function(runs._replace(first=runs.first - low), *(read_rows(data, low, high) for data in self.pixels))

    def position(self, row: int) -> int:
        first = int(self.runs.first[row])
        return position_of(self.pixels[0], first) if 0 <= first < self.pixels[0].shape[0] else 0


def add_footprints(
    group: Group, dim: str, runs: Runs, latitudes: Data, longitudes: Data, corners: tuple[Data, Data], shares: Array | None = None
) -> None:
    """`latitude`, `longitude` and their bounds, from the pixels' centres and their corners' latitudes and longitudes in degrees.

    `shares` is as for `add_corners`.
    """
    for axis, (name, units) in enumerate((("latitude", "degrees_north"), ("longitude", "degrees_east"))):
        data = Combined(partial(_centre_axis, axis), runs, latitudes, longitudes, *corners)
        group.add(name, dim, data, f"{name} of the centre of the footprint", units)
    corner_latitudes, corner_longitudes = (Combined(combined_corners, runs, data, inner=(4,)) for data in corners)
    add_corners(group, corner_latitudes, corner_longitudes, shares)


def add_corners(group: Group, latitudes: Data, longitudes: Data, shares: Array | None = None) -> None:
    """Bounds for the group's centres. Where light was gathered for only a share of a sweep, they are narrowed to it about the centre."""
    if shares is not None and (shares < 1).any():
        inputs = latitudes, longitudes, group["latitude"].physical, group["longitude"].physical, shares
        latitudes, longitudes = (Derived(partial(_narrowed, axis), *inputs) for axis in (0, 1))
    add_bounds(group, latitudes, longitudes, CORNER_ORDER)


def _narrowed(axis: int, latitudes: Array, longitudes: Array, centre_latitudes: Array, centre_longitudes: Array, shares: Array) -> Array:
    corners, share = to_vectors(latitudes, longitudes), shares[:, None, None]
    sides = np.tile((corners[:, :2] + corners[:, 2:]) / 2, (1, 2, 1))
    # The sweep speeds up away from nadir, so the centre is not the mean of the corners.
    slit = to_vectors(centre_latitudes, centre_longitudes)[:, None] + sides - corners.mean(axis=1, keepdims=True)
    return np.where(shares[:, None] < 1, from_vectors(share * corners + (1 - share) * slit)[axis], (latitudes, longitudes)[axis])


def add_scan_direction(group: Group, dim: str, runs: Runs, corners: tuple[Data, Data]) -> None:
    direction = Derived(partial(np.nan_to_num, nan=-1), Combined(_direction, runs, *corners), dtype="i1")
    group.add("scan_direction", dim, direction, "direction of the scan mirror", flags=SCAN_DIRECTIONS, fill=-1)


def _direction(runs: Runs, latitudes: Array, longitudes: Array) -> Array:
    """The forward scan goes from left to right of the flight direction, which the sense of a pixel's first three corners shows."""
    start, ahead, end = np.moveaxis(to_vectors(latitudes[:, :3], longitudes[:, :3]), 1, 0)
    sense = (np.cross(ahead - start, end - start) * start).sum(axis=-1)
    found = runs.within(len(sense))
    first, stop = np.where(found, runs.first, 0), np.where(found, runs.last + 1, 0)
    totals = (np.append(0, np.cumsum(pixels)) for pixels in (sense < 0, sense > 0))
    forward, backward = (total[stop] > total[first] for total in totals)
    both = (forward & backward) | (found & (runs.seconds > FORWARD_SCAN_SECONDS))
    return np.select([both, backward, forward], [2, 1, 0], np.nan)


def _centre_axis(axis: int, runs: Runs, *pixels: Array) -> Array:
    return np.asarray(combined_centres(runs, *pixels)[:, axis])
