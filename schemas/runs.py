"""Rows that each stand for a run of rows in another table."""

from __future__ import annotations

import numpy as np

from atmo2cf.schemas.source import Array


def starts_of(counts: Array) -> Array:
    """Where each run starts, if they follow each other."""
    return np.asarray(np.cumsum(counts) - counts)


def repeated(counts: Array) -> tuple[Array, Array]:
    """For `counts` new rows per old row: each one's old row, and its position among that row's."""
    parent = np.repeat(np.arange(len(counts)), counts)
    return parent, np.arange(len(parent)) - starts_of(counts)[parent]
