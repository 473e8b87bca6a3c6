"""One wavelength coordinate for spectra that each list a grid of their own."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array


def add_typical_wavelength(group: Group, name: str, dims: tuple[str, ...], grids: Array, exact: str) -> None:
    """The first of the most complete `grids`, which lie along their first axis. `exact` says where they are in the group."""
    is_known = np.isfinite(grids) & (grids != 0)
    known = np.where(is_known, grids, np.nan)
    typical = known[is_known.reshape(len(grids), -1).sum(axis=1).argmax()]
    deviation = float(np.nanmax(np.abs(known.astype(np.float64) - typical), initial=0))
    variable = group.add(name, dims, typical, "wavelength", "nm", coordinate=True, standard_name="radiation_wavelength")
    if deviation:
        variable.attrs |= {"comment": f"Only typical of the file: for exact values, see {exact}.", "largest_deviation": deviation}
