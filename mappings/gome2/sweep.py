"""The scan mirror's sweep: its direction, and the part of a ground pixel that it crosses in a short integration."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from atmo2cf.schemas.gome2.common import STEPS
from atmo2cf.schemas.source import Array

FORWARD_STEPS = 24  # 4.5 s; the way back takes the rest of the scan
SCANNING_MODES = (0, 1, 2, 3)


class Direction(IntEnum):
    OTHER = 0
    FORWARD = 1
    BACKWARD = 2


def direction(start: Array, end: Array) -> Array:
    """Of a scanning mirror between these times, in steps of 187.5 ms from the start of any scan."""
    first = start % STEPS
    last = first + (end - start)
    return np.select([last <= FORWARD_STEPS, (first >= FORWARD_STEPS) & (last <= STEPS)], [Direction.FORWARD, Direction.BACKWARD])


def neighbours(rows: Array) -> tuple[Array, Array]:
    """The rows of the fixed grid before and after these, within one sweep: at its ends, the row itself."""
    step = rows % STEPS
    return rows - ~np.isin(step, (0, FORWARD_STEPS)), rows + ~np.isin(step, (FORWARD_STEPS - 1, STEPS - 1))


def aligned(corners: Array, motion: Array) -> Array:
    """Anticlockwise corners, as (row, corner, xyz), turned so that the side from the first to the second runs with `motion`."""
    sides = np.roll(corners, -1, axis=1) - corners
    alignment = (sides * motion[:, None]).sum(axis=-1) / np.linalg.norm(sides, axis=-1).clip(min=1e-12)
    return np.take_along_axis(corners, ((alignment.argmax(axis=1)[:, None] + np.arange(4)) % 4)[..., None], axis=1)


def strip(corners: Array, start: Array, end: Array) -> Array:
    """The part of `aligned` corners between two fractions of the way across. It is anticlockwise too."""
    fractions = np.stack([start, end, end, start], axis=1)[..., None]
    return np.asarray(corners[:, [0, 0, 3, 3]] * (1 - fractions) + corners[:, [1, 1, 2, 2]] * fractions)
