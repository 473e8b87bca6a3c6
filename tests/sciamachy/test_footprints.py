"""Worked examples on a scan that sweeps from 0 to 8 degrees east in 4 s and back in 1 s, drifting north."""

import numpy as np
import pytest

from atmo2cf.mappings.sciamachy.footprints import Runs, add_footprints, combined_angles, combined_centres, combined_corners
from atmo2cf.mappings.tree import Group

DRIFT = 0.001  # degrees a second


def scan(step, west=0):
    """Centres and corners of the pixels of two scans."""
    seconds = np.arange(0, 10, step)[:, None] + step * np.array([0, 0, 1, 1, 0.5])
    longitudes = (west + np.interp(seconds, (0, 4, 5, 9, 10), (0, 8, 0, 8, 0)) + 180) % 360 - 180
    latitudes = DRIFT * seconds + np.array([-0.1, 0.1, -0.1, 0.1, 0])
    return latitudes[:, 4], longitudes[:, 4], latitudes[:, :4], longitudes[:, :4]


def runs(*rows):
    return Runs(*map(np.array, zip(*rows, strict=True)))


@pytest.mark.parametrize(
    ("step", "run", "centre", "corner_longitudes", "corner_seconds"),
    [
        (0.25, (1, 1, 0.25), (0.375, 0.75), (0.5, 0.5, 1, 1), (0.25, 0.25, 0.5, 0.5)),
        (0.25, (4, 4, 1), (1.5, 3), (2, 2, 4, 4), (1, 1, 2, 2)),
        (0.25, (0, 3, 0.75), (0.375, 0.75), (0, 0, 1.5, 1.5), (0, 0, 0.75, 0.75)),
        (0.25, (16, 4, 1), (4.5, 4), (8, 8, 0, 0), (4, 4, 5, 5)),
        (1, (0, 5, 5), (3.25, 4), (0, 0, 8, 8), (0, 5, 4, 4)),
        (1, (0, 10, 10), (5.75, 4), (0, 0, 8, 8), (0, 10, 4, 9)),
        (0.25, (20, 20, 5), (8.25, 4), (0, 0, 8, 8), (5, 10, 9, 9)),
    ],
)
def test_a_run_covers_what_its_pixels_cover(step, run, centre, corner_longitudes, corner_seconds):
    pixels = scan(step)
    np.testing.assert_allclose(combined_centres(runs(run), *pixels), [(DRIFT * centre[0], centre[1])], atol=1e-7)
    np.testing.assert_allclose(combined_corners(runs(run), pixels[3]), [corner_longitudes])
    np.testing.assert_allclose(combined_corners(runs(run), pixels[2])[0], DRIFT * np.array(corner_seconds) + [-0.1, 0.1, -0.1, 0.1])


def test_angles_are_those_at_the_centre():
    seconds = np.arange(10)[:, None] + np.array([0, 0.5, 1])
    np.testing.assert_array_equal(combined_angles(runs((3, 1, 1), (2, 2, 2), (5, 5, 5)), seconds), [3.5, 3, 8.25])
    assert combined_angles(runs((0, 5, 5)), (356 + seconds) % 360) == [359.25]


def test_runs_outside_the_pixels_are_missing_and_the_date_line_is_crossed():
    group, (latitudes, longitudes, *corners) = Group(), scan(1, west=176.5)
    add_footprints(group, "row", runs((-1, 2, 2), (5, 5, 5), (3, 0, 0), (9, 2, 2)), latitudes, longitudes, corners)
    np.testing.assert_allclose(group["longitude"].values, [np.nan, -179.5, np.nan, np.nan])
    np.testing.assert_allclose(group["longitude_bounds"].values[1], [-183.5, -175.5, -175.5, -183.5])
    assert np.isnan(group["latitude_bounds"].values[[0, 2, 3]]).all()
    assert np.isnan(group["latitude"].data.read(2, 4)).all()
