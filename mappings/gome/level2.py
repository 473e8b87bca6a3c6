"""Level 2, binary or extracted, as CF groups."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from atmo2cf.mappings.gome.common import add_geometry
from atmo2cf.mappings.tree import Group, safe_name
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty

DIM = "ground_pixel"


def species_of(molecules: Sequence[str]) -> dict[str, str]:
    """For entries such as `2NO2`: the prefix of each one's variables, and its label. A second fit is named for its window."""
    species: dict[str, str] = {}
    for entry in molecules:
        window, name = (re.sub("[^A-Za-z0-9]", "", part) for part in (entry[:1], entry[1:]))
        prefix = safe_name(name or "unnamed").replace("_", "")
        if prefix in species:
            prefix = safe_name(f"{prefix}_window_{window}", species)
        species[prefix] = f"{name or 'unnamed'} (window {window})"
    return species


def pixel_group(root: Group) -> Group:
    return root.group("ground_pixels", "Trace gas columns, clouds and geometry of each ground pixel.")


def finish(group: Group, window_limits: Any) -> None:
    """Add what is derived to the stored fields."""
    add_geometry(group, "at_toa", ("solar_zenith_angle", "viewing_zenith_angle", "relative_azimuth_angle"))
    limits = np.reshape(window_limits, (-1, 2))
    for name, column in (("start", 0), ("end", 1)):
        group.add(
            f"window_{name}", "window", limits[:, column].copy(), f"wavelength at the {name} of the fitting window", "nm", coordinate=True
        )
    for name, value in list(group.variables.items()):
        if f"{name}_relative_uncertainty" in group:
            add_uncertainty(group, name, absolute(value, group[f"{name}_relative_uncertainty"]))
