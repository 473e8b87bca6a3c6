"""Akima's interpolation of 1970.

SciPy's has one set of nodes for all curves, whereas each readout's polarisation has its own, and another rule where slopes are equal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atmo2cf.schemas.source import Array


class Cubics(NamedTuple):
    """A cubic for each interval between rising nodes. Beyond the nodes, the nearest cubic goes on."""

    starts: Array  # (..., interval)
    coefficients: Array  # (power, ..., interval), of the distance from the interval's start

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.coefficients.nbytes

    def at(self, points: Array) -> Array:
        """(..., point), for curves that share their nodes."""
        interval = np.searchsorted(self.starts[1:], points, "right")
        return _cubic(self.coefficients.take(interval, axis=-1), (points - self.starts[interval]).astype(np.float32))

    def each_at(self, rows: slice, points: Array) -> Array:
        """(row, point), for curves that each have their own nodes. The points must rise."""
        starts, coefficients = self.starts[rows], self.coefficients[:, rows]
        # The points of a cluster lie in a few of the intervals, and mostly in one.
        first = int((starts[:, 1:].max(axis=0) <= points[0]).sum())
        end = int((starts[:, 1:].min(axis=0) <= points[-1]).sum()) + 1
        starts, coefficients = starts[:, first:end], coefficients[..., first:end]
        if end - first > 1:
            edges = np.full((len(starts), end - first + 1), len(points))
            edges[:, 0], edges[:, 1:-1] = 0, np.searchsorted(points, starts[:, 1:])
            counts, shape = (edges[:, 1:] - edges[:, :-1]).ravel(), (len(starts), len(points))
            starts = starts.ravel().repeat(counts).reshape(shape)
            coefficients = coefficients.reshape(4, -1).repeat(counts, axis=1).reshape(4, *shape)
        return _cubic(coefficients, np.subtract(points, starts, dtype=np.float32))


def _cubic(coefficients: Array, distances: Array) -> Array:
    values: Array = coefficients[3] * distances
    for power in (2, 1):
        values += coefficients[power]
        values *= distances
    values += coefficients[0]
    return values


def akima(nodes: Array, values: Array) -> Cubics:
    """Through at least three nodes, along the last axis. Double precision is needed to find the cubics, but not to keep them."""
    widths = np.diff(nodes.astype(np.float64))
    slopes = np.diff(values.astype(np.float64)) / widths
    derivatives = _derivatives(slopes)
    left, right = derivatives[..., :-1], derivatives[..., 1:]
    powers = values[..., :-1], left, (3 * slopes - 2 * left - right) / widths, (left + right - 2 * slopes) / widths**2
    return Cubics(nodes[..., :-1], np.array(powers, np.float32))


def _derivatives(slopes: Array) -> Array:
    for _ in range(2):
        before, after = 2 * slopes[..., :1] - slopes[..., 1:2], 2 * slopes[..., -1:] - slopes[..., -2:-1]
        slopes = np.concatenate([before, slopes, after], axis=-1)
    bends = np.abs(np.diff(slopes))
    bend_before, bend_after, slope_before, slope_after = bends[..., :-2], bends[..., 2:], slopes[..., 1:-2], slopes[..., 2:-1]
    total = bend_before + bend_after
    return np.asarray(np.divide(bend_after * slope_before + bend_before * slope_after, total, out=slope_after.copy(), where=total != 0))
