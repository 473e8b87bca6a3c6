"""Symmetric matrices that are stored as one triangle."""

from __future__ import annotations

import numpy as np

from atmo2cf.schemas.source import Array


def from_triangle(elements: Array, size: int, *, lower: bool) -> Array:
    """Square matrices from the lower or the upper triangle, diagonal included, stored by rows along the last axis."""
    rows, columns = np.tril_indices(size) if lower else np.triu_indices(size)
    index = np.zeros((size, size), np.intp)
    index[rows, columns] = index[columns, rows] = np.arange(len(rows))
    return elements[..., index]
