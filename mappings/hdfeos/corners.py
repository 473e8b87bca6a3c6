"""Corners for a swath that gives only the centres of its pixels."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.footprints import from_vectors, to_vectors
from atmo2cf.mappings.lazy import Data, read_all
from atmo2cf.schemas.source import Array


def corner_angles(axis: int, latitude: Data, longitude: Data) -> Array:
    """The latitudes (`axis` 0) or longitudes (1) of the four corners of each of at least two by two pixels.

    A corner is where the diagonals between the four centres around it cross. It is missing if one of them is.
    """
    latitudes = read_all(latitude)
    centres = _with_margin(to_vectors(np.where(np.abs(latitudes) <= 90, latitudes, np.nan), read_all(longitude)))
    a, b, c, d = np.moveaxis(_round_each_cell(centres), 2, 0)
    crossing = np.cross(np.cross(a, c), np.cross(b, d))
    side = (crossing * (a + b + c + d)).sum(-1, keepdims=True)
    return _round_each_cell(from_vectors(crossing * np.where(side == 0, np.nan, np.sign(side)))[axis])


def _round_each_cell(grid: Array) -> Array:
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)


def _with_margin(centres: Array) -> Array:
    """With a made-up pixel beyond each one at the edge: its inner neighbour, mirrored in it along their great circle."""
    rows, columns = (np.arange(-1, size + 1) for size in centres.shape[:2])
    edge_rows, edge_columns = rows.clip(0, len(rows) - 3), columns.clip(0, len(columns) - 3)
    edge = centres[np.ix_(edge_rows, edge_columns)]
    inner = centres[np.ix_(2 * edge_rows - rows, 2 * edge_columns - columns)]
    return np.asarray(2 * (edge * inner).sum(-1, keepdims=True) * edge - inner)
