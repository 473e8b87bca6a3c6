"""One wavelength for each pixel, to select and plot by, where every spectrum has a grid of its own."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from atmo2cf.mappings.lazy import DERIVED_VALUES, Data, read_rows
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array


def add_nominal_wavelength(group: Group, grids: Data, comment: str, units: str | None = "nm", dims: tuple[str, ...] = ("pixel",)) -> Array:
    """The most typical row of `grids` as a coordinate on `dims`. Returns how far each row is from it, at most.

    `grids` is (any number, *dims), and NaN where missing. One whole row is taken, since a mean of unlike rows need not be monotonic.
    """
    with np.errstate(all="ignore"):
        summaries = [(np.isfinite(block).sum(axis=1), np.nansum(block, axis=1)) for block in _blocks(grids)]
        counts, sums = (np.concatenate(parts) for parts in zip(*summaries, strict=True))
        fullest = np.flatnonzero(counts == counts.max())
        row = int(fullest[np.argsort(sums[fullest], kind="stable")[(len(fullest) - 1) // 2]])
        [nominal] = _finite(read_rows(grids, row, row + 1))
        deviations = np.concatenate([np.fmax.reduce(np.abs(block - nominal.ravel()), axis=1, initial=0) for block in _blocks(grids)])
    group.add(
        "nominal_wavelength" if "wavelength" in group else "wavelength",
        dims,
        nominal,
        "wavelength that is typical of the file",
        units,
        coordinate=True,
        standard_name="radiation_wavelength",
        comment=f"Only typical of the file, to within largest_deviation. {comment}",
        largest_deviation=deviations.max(),
    )
    return deviations


def _blocks(grids: Data) -> Iterator[Array]:
    """Each grid as one flat row."""
    step = max(DERIVED_VALUES // max(prod(grids.shape[1:]), 1), 1)
    for start in range(0, grids.shape[0], step):
        block = _finite(read_rows(grids, start, start + step))
        yield block.reshape(len(block), -1)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
