"""The look-up tables and spectra of the GOMOS auxiliary files, which have more room than entries."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.gomos.masking import mask_padding, shorten
from atmo2cf.mappings.tree import Group, Variable

# What counts the places in use along a dimension. Any other `X_entry` is counted by `X_count`, if there is one.
_COUNTS = {"point": "point_count", "model": "model_count", "reference": "wavelength_count", "zone": "zone_count", "member": "species_count"}
_BAD_PIXELS = ("entry", "photometer_entry")


def complete_tables(group: Group) -> None:
    """Let padding read as missing, and give spectra a wavelength to select by."""
    for name, variable in list(group.variables.items()):
        counts = {dim: count for dim in variable.dims if (count := _count_of(name, dim)) in group}
        counts = {dim: count for dim, count in counts.items() if set(group[count].dims) <= set(variable.dims)}
        if counts and not _is_unsettled(name, variable):
            mask_padding(group, name, counts)
            group[name].coordinate |= name.endswith("_wavelength")
    if "stored_wavelength" in group:
        longest = int(group["point_count"].values.max())
        if 0 < longest < group["wavelength"].shape[-1]:
            shorten(group, "point", longest)
        if group["wavelength"].dims == ("star", "point"):
            _add_nominal_wavelength(group)


def _is_unsettled(name: str, variable: Variable) -> bool:
    """The specification fills the reflectivity by angle in two ways, and leaves open how many altitudes a zone has."""
    return name == "zone_altitude" or (name == "reflectivity_gradient" and len(variable.dims) > 1)


def _count_of(name: str, dim: str) -> str:
    if dim in _BAD_PIXELS:
        return f"{name.partition('_')[0]}_count"
    return _COUNTS.get(dim, f"{dim.removesuffix('_entry')}_count" if dim.endswith("_entry") else "")


def _add_nominal_wavelength(group: Group) -> None:
    grids = group["wavelength"].values
    longest = grids[np.isfinite(grids).sum(axis=1).argmax()].copy()
    with np.errstate(all="ignore"):  # sources can hold any bit pattern
        deviation = np.nanmax(np.abs(grids - longest), initial=0)
    comment = "Typical of the file: the grid of the first of the longest spectra. Each star has its own in wavelength."
    long_name = "wavelength of a typical spectrum"
    group.add("nominal_wavelength", "point", longest, long_name, "nm", coordinate=True, comment=comment, largest_deviation=deviation)
