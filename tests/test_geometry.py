"""Footprints, and joins by time."""

from itertools import permutations

import numpy as np
import pytest

from atmo2cf.mappings.footprints import add_bounds, midpoint
from atmo2cf.mappings.times import match_times
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.wire import NO_TIME


def bounds(corners, centre):
    group = Group()
    group.add("latitude", "pixel", np.array([centre[0]], float), "")
    group.add("longitude", "pixel", np.array([centre[1]], float), "")
    add_bounds(group, *np.array(corners, float).T[:, None])
    return list(zip(group["latitude_bounds"].values[0].tolist(), group["longitude_bounds"].values[0].tolist(), strict=True))


@pytest.mark.parametrize(
    ("ring", "centre"),
    [
        ([(10, 20), (10, 24), (12, 25), (11, 19)], (11, 22)),
        ([(-50, 178), (-50, 183), (-49, 183), (-49, 178)], (-49.5, 179.5)),
        ([(88, -135), (88, -45), (88, 45), (88, 135)], (89.9, 0)),
    ],
    ids=["plain", "date line", "pole"],
)
def test_corners_in_any_order_become_one_anticlockwise_ring(ring, centre):
    for corners in permutations(ring):
        first = ring.index(corners[0])
        assert bounds([(lat, (lon + 180) % 360 - 180) for lat, lon in corners], centre) == ring[first:] + ring[:first]


def test_the_midpoint_across_the_date_line():
    latitude, longitude = midpoint(0, 179, 0, -177)
    assert (latitude, longitude) == pytest.approx((0, -179))


def test_times_are_joined_by_value():
    reference = np.array([30, 10, 20, 20, NO_TIME])
    assert match_times(np.array([10, 20, 20, 20, 31, 40, NO_TIME, 10]), reference, 2).tolist() == [1, 2, 3, -1, 0, -1, -1, 1]
