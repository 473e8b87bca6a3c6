"""Matrices: symmetric ones that are stored as one triangle, and averaging kernels."""

from __future__ import annotations

import numpy as np

from atmo2cf.schemas.source import Array


def from_triangle(elements: Array, size: int, *, lower: bool) -> Array:
    """Square matrices from the lower or the upper triangle, diagonal included, stored by rows along the last axis."""
    rows, columns = np.tril_indices(size) if lower else np.triu_indices(size)
    index = np.zeros((size, size), np.intp)
    index[rows, columns] = index[columns, rows] = np.arange(len(rows))
    return elements[..., index]


def kernel_comment(kernel: str, retrieved: str, true: str, apriori: str, acts_on: str) -> str:
    """Which axis of the variable `kernel` is which, and how to smooth a profile, in the words that every kernel uses."""
    return (
        f"The dimension {retrieved} is the retrieved one, and {true} the true one. For a profile x of {acts_on}: "
        f"smoothed[{retrieved}] = {apriori}[{retrieved}] + sum over {true} of "
        f"{kernel}[{retrieved}, {true}] * (x[{true}] - {apriori}[{true}])."
    )
