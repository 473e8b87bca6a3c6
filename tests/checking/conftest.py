"""A clean tree with something for every general test, made from the samples' world."""

import numpy as np
import pytest

from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.physics.facts import Facts, HeaderEnds
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.running import run_checks
from atmo2cf.mappings.tree import Group
from atmo2cf.samples import world
from atmo2cf.schemas.wire import iso_time

ROWS = 100
FACTS = {
    "/nadir": Facts(
        track_scatter_km=960,
        footprint_km=((35, 45), (300, 340)),
        wavelength_nm=(310, 405),
        header_ends=HeaderEnds("/header/specific", ("start_lat", "start_long"), ("stop_lat", "stop_long"), 50),
    ),
    "/limb": Facts(directions={"altitude": "down"}),
}


def add_positions(group, seconds, latitude, longitude):
    times = world.seconds_to_times(seconds)
    group.add_time("time", "row", times, "time")
    below, solar = world.ground_track(seconds), world.solar_angles(times, latitude, longitude)
    degrees = {"latitude": latitude, "longitude": longitude, "satellite_latitude": below[0], "satellite_longitude": below[1]}
    for name, values in (degrees | {"solar_zenith_angle": solar[0], "solar_azimuth_angle": solar[1]}).items():
        group.add(name, "row", values, name, "degree")
    group.add("satellite_altitude", "row", np.full(ROWS, world.SATELLITE_ALTITUDE), "altitude", "m")


def add_nadir(root):
    group, seconds, across = root.group("nadir"), 300 + 15.0 * np.arange(ROWS), np.resize([320.0, 0, -320], ROWS)
    place = world.ground_track(seconds, across)
    add_positions(group, seconds, *place)
    zenith, azimuth = world.viewing_angles(seconds, *place)
    corners, factor = world.footprint(seconds, across, 40, 320), world.air_mass_factor(group["solar_zenith_angle"].data, zenith)
    edges = np.linspace(60, 0, 13)
    layers = world.ozone_partial_columns(edges) * np.resize([0.7, 1, 1.4], ROWS)[:, None]
    kernel, after, before = world.retrieval(0.2 * layers)
    profile, matrix = ("row", "layer"), ("row", "layer", "other_layer")
    for name, (dims, values, units) in {
        "viewing_zenith_angle": ("row", zenith, "degree"),
        "viewing_azimuth_angle": ("row", azimuth, "degree"),
        "latitude_bounds": (("row", "vertex"), corners[0], None),
        "longitude_bounds": (("row", "vertex"), corners[1], None),
        "wavelength": ("pixel", np.linspace(312, 403, 64), "nm"),
        "altitude": ("level", edges, "km"),
        "level_pressure": ("level", world.air_pressure(edges), "hPa"),
        "o3_column": ("row", layers.sum(-1), "DU"),
        "o3_slant_column": ("row", layers.sum(-1) * factor * 2.6867e16, "cm-2"),
        "air_mass_factor": ("row", factor, "1"),
        "o3_partial_column": (profile, layers, "DU"),
        "o3_partial_column_uncertainty": (profile, np.sqrt(after.diagonal(0, 1, 2)), "DU"),
        "o3_partial_column_covariance": (matrix, after, "DU2"),
        "o3_partial_column_apriori_covariance": (matrix, before, "DU2"),
        "averaging_kernel": (matrix, kernel, "1"),
    }.items():
        group.add(name, dims, values, name, units)
    group["level_pressure"].attrs["comment"] = "Along level the profile runs from the top down."
    group.add("quality_flag", "row", np.zeros(ROWS, np.int8), "quality", flags={-1: "empty_record", 0: "measured"})
    root.group("header/main").attrs |= {"sensing_start": iso_time(world.START), "sensing_stop": iso_time(group["time"].data[-1])}
    ends = {"start_lat": place[0][0], "start_long": place[1][0], "stop_lat": place[0][-1], "stop_long": place[1][-1]}
    root.group("header/specific").attrs |= ends


def add_limb(root):
    group, seconds, altitude = root.group("limb"), 600 + 0.5 * np.arange(ROWS), np.linspace(100, 10, ROWS)
    add_positions(group, seconds, *world.tangent_point(seconds, altitude, 150))
    group.add("altitude", "row", altitude * 1000, "altitude", "m")
    group.add("o3_density", "row", world.ozone_density(altitude), "ozone", "cm-3")
    group.add("o3_density_flag", "row", np.zeros(ROWS, np.uint8), "quality", flags={0: "valid"})
    group.add("air_density", "row", world.air_density(altitude), "air", "cm-3")


@pytest.fixture
def tree():
    root = Group()
    add_nadir(root)
    add_limb(root)
    apply_conventions(root)
    return root


@pytest.fixture
def found(tree):
    """The results of one test, or of all, on the tree as it then is."""
    return lambda test=None, facts=FACTS: [result for result in run_checks(tree, Checks(facts)) if test in (None, result.test)]
