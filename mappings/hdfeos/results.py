"""OMI's ozone profiles, one after the other."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.flat.missing import fillable
from atmo2cf.mappings.flat.rows import Flat, Products, flatten, pixels_end_to_end
from atmo2cf.mappings.tree import Group

_ACROSS, _DIM = "ground_pixel", "profile"
# The whole state vector's covariances are ten times all the rest. Those of the ozone stay.
_LEFT_OUT_DIMS = {"matrix_element", "state_element", "other_state_element", "offset_and_count"}


def main_result(products: Products) -> list[Flat]:
    """A zoom product has a swath for each size."""
    swaths = (group for name, group in products.root.children.items() if name.startswith("o3_profile") and "time" in group)
    return [_profiles(swath) for swath in swaths]


def _profiles(swath: Group) -> Flat:
    wanted = {name: variable for name, variable in swath.variables.items() if not _LEFT_OUT_DIMS & set(variable.dims)}
    scans = flatten(Group({}, wanted))
    widths = [v.shape[1] for v in scans.group.variables.values() if v.dims[1:2] == (_ACROSS,)]
    if not widths:
        return scans
    numbers = Group()
    numbers.add_index("across_track_number", _ACROSS, np.arange(widths[0]) + 1, "place of the pixel in its scan, from 1")
    scans.group["across_track_number"] = fillable(numbers["across_track_number"])
    scans.group.variables.pop(_ACROSS, None)
    return pixels_end_to_end(scans, _ACROSS, _DIM)
