"""Corners for a swath that gives only the centres of its pixels."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from atmo2cf.mappings.footprints import from_vectors, to_vectors
from atmo2cf.mappings.lazy import Data, read_all
from atmo2cf.schemas.source import Array

# Scans that are this many times further apart than usual have a gap between them.
_GAP = 1.5
# For each corner, the one that shares its edge along the track, and across it.
_PARTNERS = ([3, 2, 1, 0], [1, 0, 3, 2])


def unbroken_runs(seconds: Array) -> list[slice]:
    """The runs of scans between the gaps in their times."""
    steps = np.abs(np.diff(seconds))
    usual = np.quantile(steps[steps > 0], 0.5, method="lower") if (steps > 0).any() else np.inf
    return [slice(*ends) for ends in pairwise([0, *(np.flatnonzero(steps > _GAP * usual) + 1).tolist(), len(seconds)])]


def corner_angles(
    axis: int, latitude: Data, longitude: Data, strides: tuple[int, int] = (1, 1), runs: Sequence[slice] = (slice(None),)
) -> Array:
    """The latitudes (`axis` 0) or longitudes (1) of the four corners of each pixel. They are missing in a run of one scan.

    `strides` says that only every nth scan, and every nth pixel across the track, is there. Each cell shrinks by as much.
    """
    latitudes = read_all(latitude)
    centres = to_vectors(np.where(np.abs(latitudes) <= 90, latitudes, np.nan), read_all(longitude))
    corners = np.full((*latitudes.shape, 4, 3), np.nan)
    for run in runs:
        if min(centres[run].shape[:2]) > 1:
            corners[run] = _tiles(centres[run])
    for stride, partners in zip(strides, _PARTNERS, strict=True):
        if stride > 1:
            middle = (corners + corners[:, :, partners]) / 2
            corners = middle + (corners - middle) / stride
    return from_vectors(corners)[axis]


def _tiles(centres: Array) -> Array:
    """A corner is where the diagonals between the four centres around it cross. It is missing if one of them is."""
    a, b, c, d = np.moveaxis(_round_each_cell(_with_margin(centres)), 2, 0)
    crossing = np.cross(np.cross(a, c), np.cross(b, d))
    side = (crossing * (a + b + c + d)).sum(-1, keepdims=True)
    length = np.linalg.norm(crossing, axis=-1, keepdims=True)
    return _round_each_cell(crossing / np.where(side == 0, np.nan, np.sign(side) * length))


def _round_each_cell(grid: Array) -> Array:
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)


def _with_margin(centres: Array) -> Array:
    """With a made-up pixel beyond each one at the edge: its inner neighbour, mirrored in it along their great circle."""
    rows, columns = (np.arange(-1, size + 1) for size in centres.shape[:2])
    edge_rows, edge_columns = rows.clip(0, len(rows) - 3), columns.clip(0, len(columns) - 3)
    edge = centres[np.ix_(edge_rows, edge_columns)]
    inner = centres[np.ix_(2 * edge_rows - rows, 2 * edge_columns - columns)]
    return np.asarray(2 * (edge * inner).sum(-1, keepdims=True) * edge - inner)
