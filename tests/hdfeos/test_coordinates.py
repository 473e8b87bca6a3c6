"""Times, positions and dimensions of any swath."""

import h5py
import netCDF4
import numpy as np
import pytest

import atmo2cf
from support.outputs import converted
from support.swaths import ANY, add_field

MIDNIGHT = 887241610.0  # 2021-02-12, as a real file states it


def first_time(path):
    return str(atmo2cf.open_product(path)["o3/time"].values[0])[:19]


@pytest.mark.parametrize(
    "units", ["seconds since 1993-01-01 00:00:00 UTC", "seconds since 1993-01-01T00:00:00Z", "Seconds since 1993-1-1 0:0:0", "s (TAI93)"]
)
def test_spellings_of_tai93(units, edited):
    with edited(ANY) as (path, swath):
        swath["Geolocation Fields/Time"].attrs["Units"] = units
        swath["Geolocation Fields/Time"][0] = MIDNIGHT
    assert first_time(path) == "2021-02-12T00:00:00"


def test_group_names_with_underscores(edited):
    with edited(ANY) as (path, swath):
        swath["Geolocation Fields/Time"][0] = MIDNIGHT
        for name in list(swath):
            swath.move(name, name.replace(" ", "_"))
    assert first_time(path) == "2021-02-12T00:00:00"
    assert atmo2cf.open_product(path)["o3/o3"].pressure.standard_name == "air_pressure"


@pytest.mark.parametrize(
    ("name", "units"), [("time", "seconds since 2010-01-01"), ("time", "s since 1993-01-01 06:00"), ("latitude", "rad")]
)
def test_a_coordinate_in_other_units_is_kept_as_numbers_with_a_warning(name, units, edited):
    with edited(ANY) as (path, swath):
        swath[f"Geolocation Fields/{name.title()}"].attrs["Units"] = units
    with pytest.warns(atmo2cf.ProductWarning, match=f"O3 has no {name}: .*, in '{units}', cannot"):
        assert {name, f"{name}_value"} & atmo2cf.open_product(path)["o3"].variables.keys() == {f"{name}_value"}


def test_absent_coordinates_and_empty_swaths_are_warned_of(edited):
    with edited(ANY) as (path, swath):
        del swath["Geolocation Fields/Longitude"]
        swath.move("Geolocation Fields/Time", "Data Fields/Time")
        swath.parent.create_group("Void")
    with pytest.warns(atmo2cf.ProductWarning) as caught:
        assert not {"time", "longitude"} & atmo2cf.open_product(path)["o3"].variables.keys()
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("O3 has no time: ", "O3 has no field for longitude", "Void holds no values"))


def test_impossible_times_are_warned_of_and_missing_ones_are_not(edited):
    with edited(ANY) as (path, swath):
        swath["Geolocation Fields/Time"][:3] = [-(2.0**100), -5, 1e30]
    with pytest.warns(atmo2cf.ProductWarning, match="impossible as TAI93, and left missing: 2"):
        assert first_time(path) == "NaT"


def subset(path, along="nTimes", across="nXtrack"):
    """As NASA's subsetter writes it, and with as many layers as scans."""
    with netCDF4.Dataset(path, "w") as file:
        swath = file.createGroup("HDFEOS/SWATHS/Test")
        for name, size in {along: 5, across: 1, "nLayers": 5, "nCorners": 4, "band": 5}.items():
            swath.createDimension(name, size)
        pixel, latitude = (along, across), np.arange(5.0)[:, None]
        fields = {
            across: ((across,), "u2", "None", 0),
            "band": (("band",), "f4", "nm", [310, 320, 330, 340, 350]),
            "Geolocation Fields/Time": ((along,), "f8", "seconds since 1993-01-01", MIDNIGHT + np.arange(5)),
            "Geolocation Fields/Latitude": (pixel, "f4", "degrees_north", latitude),
            "Geolocation Fields/Longitude": (pixel, "f4", "degree_east", 20),
            "Geolocation Fields/TiledCornerLatitude": ((*pixel, "nCorners"), "f4", "degrees_north", latitude[..., None] + [-1, 1, 1, -1]),
            "Geolocation Fields/TiledCornerLongitude": ((*pixel, "nCorners"), "f4", "degrees_east", [19, 19, 22, 22]),
            "Data Fields/LayerPressure": (("nLayers",), "f4", "hPa", [1000, 700, 500, 300, 100]),
            "Data Fields/CloudPressure": ((along,), "f4", "hPa", [100, 200, 300, 400, 500]),
            "Data Fields/Weight": ((*pixel, "nLayers"), "f4", "NoUnits", 1),
            "Data Fields/Albedo": (("band", along), "f4", "NoUnits", 1),
        }
        for name, (dims, code, units, values) in fields.items():
            variable = swath.createVariable(name, code, dims)
            variable[...], variable.units = np.broadcast_to(values, variable.shape), units
    return path


@pytest.mark.parametrize("names", [("nTimes", "nXtrack"), ("nScans", "nRows")])
def test_dimension_scales_name_the_dimensions(names, tmp_path):
    found = atmo2cf.open_product(subset(tmp_path / "subset.nc4", *names))["test"]
    assert (found.layer_pressure.dims, found.cloud_pressure.dims) == (("layer",), ("scan",))
    assert (found.weight * found.layer_pressure).dims == ("scan", "ground_pixel", "layer")
    assert found.albedo.dims == (*found.band.dims, "scan")
    assert found.albedo.band.values.tolist() == [310, 320, 330, 340, 350]


def test_a_subset_keeps_its_row_its_corners_and_the_direction_of_its_profiles(tmp_path):
    found = converted(subset(tmp_path / "subset.nc4"))["/test"]
    assert found.n_xtrack.values.tolist() == [0]
    assert (found.latitude_bounds.values[2, 0].tolist(), found.longitude_bounds.values[2, 0].tolist()) == ([1, 1, 3, 3], [19, 22, 22, 19])
    assert found.weight.comment == "Along layer the profile runs from the bottom up."
    assert ("layer_pressure" in found.weight.coords, "comment" in found.cloud_pressure.attrs) == (True, False)


def test_references_to_scales_that_are_gone_do_no_harm(tmp_path):
    path = subset(tmp_path / "subset.nc4")
    with h5py.File(path, "r+") as file:
        del file["HDFEOS/SWATHS/Test/nCorners"]
    assert atmo2cf.open_product(path)["test/tiled_corner_latitude"].dims[:2] == ("scan", "ground_pixel")


def test_a_dimension_that_the_sizes_leave_open_is_warned_of(edited):
    with edited(ANY) as (path, swath):
        del swath.file["HDFEOS INFORMATION"], swath["Data Fields"], swath["Geolocation Fields/Pressure"]
        del swath["Geolocation Fields/LocalSolarTime"], swath["Geolocation Fields/SolarZenithAngle"]
        swath["Geolocation Fields/Pressure"] = np.arange(24.0)
        add_field(swath, "Either", np.ones(24))
    with pytest.warns(atmo2cf.ProductWarning, match="Either names no dimension, and is as long as nTimes and nLevels"):
        assert atmo2cf.open_product(path)["o3/either"].dims == ("profile",)


@pytest.mark.parametrize(
    ("field", "units", "group", "first_name"),
    [
        ("Time", "seconds since 1993-01-01 00:00:00 UTC", "Geolocation Fields", "time_value"),
        ("Time", "s", "Geolocation_Fields", "time_value"),
        ("Latitude", "degree_north", "Geolocation Fields", "latitude_value"),
        ("Longitude", "degreesE", "Geolocation Fields", "longitude_value"),
        ("Time", "seconds since 1993-01-01", "Geolocation Fields", None),
        ("Latitude", "degrees_north", "Geolocation Fields", None),
    ],
)
def test_a_coordinate_that_the_first_release_did_not_know_keeps_that_name_too(field, units, group, first_name, edited):
    with edited(ANY) as (path, swath):
        swath[f"Geolocation Fields/{field}"].attrs["Units"] = units
        stored = swath[f"Geolocation Fields/{field}"][()]
        swath.move("Geolocation Fields", group)
    found = converted(path)["/o3"]
    assert field.lower() in found.coords
    copies = {name: (found[name].dims, found[name].values.tolist()) for name in found.variables if name.endswith("_value")}
    assert copies == ({first_name: (("profile",), stored.tolist())} if first_name else {})
