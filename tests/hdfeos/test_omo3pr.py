import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf.mappings.hdfeos.corners import corner_angles


def profiles(path):
    return atmo2cf.open_product(path)["o3_profile"].to_dataset()


def replace(swath, name, values, **attrs):
    attrs = dict(swath.pop(name).attrs) | attrs
    swath.create_dataset(name, data=values).attrs.update(attrs)


def test_zoom_swaths_are_groups_and_raw_leaves_out_the_extras(sample):
    path = sample("OMO3PRZ")
    groups = atmo2cf.info(path)["groups"]
    assert [groups[f"/o3_profile_{size}"]["dimensions"]["ground_pixel"] for size in ("60x123x4", "30x159x8")] == [60, 30]
    raw = atmo2cf.info(path, raw=True)["groups"]["/profile_o3_60x123x4"]["variables"]
    assert ("covariance_matrix" in raw, "covariance" in raw) == (True, False)


@pytest.mark.parametrize("scans", [1, 18, 19, 30])
def test_a_subset_without_structure_has_the_same_dimensions_whatever_its_length(scans, edited, sample):
    expected = {name: variable.dims for name, variable in profiles(sample("OMO3PR")).variables.items()}
    with edited() as (path, swath):
        del swath.file["HDFEOS INFORMATION"]
        for name in [f"{kind}/{field}" for kind in swath for field in swath[kind]]:
            replace(swath, name, np.resize(swath[name][()], (scans * len(swath[name]) // 4, *swath[name].shape[1:])))
        swath["Data Fields/SmallPixelRadiancePointer"][:, 0] = 5 * np.arange(scans)
    found = profiles(path)
    assert (found.sizes["scan"], found.attrs["num_times"]) == (scans, 4)
    lacking = ("latitude_bounds", "longitude_bounds") if scans == 1 else ()
    assert {name: v.dims for name, v in found.variables.items()} == {name: dims for name, dims in expected.items() if name not in lacking}
    assert found.averaging_kernel.dims == ("scan", "ground_pixel", "layer", "other_layer")


@pytest.mark.parametrize("per_pixel", [True, False])
def test_covariances_are_unpacked_by_rows_and_junk_is_masked(per_pixel, edited):
    counts = np.array([[2, 1], [18, 6], [-127, 6], [30, 1]], "i1")
    with edited() as (path, swath):
        del swath.file["HDFEOS INFORMATION"]
        swath["Data Fields/CovarianceMatrix"][...] = np.arange(465)
        replace(swath, "Data Fields/StateVectorSpecies", counts[:, None].repeat(30, 1) if per_pixel else counts)
    found = profiles(path).isel(ground_pixel=5)
    np.testing.assert_allclose(found.covariance[0, :3, :3] * 100, [[0, 1, 3], [1, 2, 4], [3, 4, 5]])
    assert found.covariance.notnull().sum(["state_element", "other_state_element"]).values.tolist() == [9, 576, 0, 0]
    assert found.covariance_triangle.notnull().all()


def test_errors_are_named_by_their_units(edited):
    with edited() as (path, swath):
        swath["Data Fields/O3AprioriError"].attrs["Units"] = "%"
        swath["Data Fields/O3Precision"].attrs["Units"] = "DU"
    found = profiles(path)
    assert found.o3_partial_column_apriori.ancillary_variables == "o3_partial_column_apriori_relative_uncertainty"
    assert found.o3_partial_column_uncertainty.units == "DU"


def test_layers_lie_between_their_levels(sample):
    found = profiles(sample("OMO3PR")).isel(scan=1, ground_pixel=1)
    np.testing.assert_allclose(found.pressure_bounds[[0, -1]], [[0.3, 0.5], [700, 1000]], rtol=1e-6)
    np.testing.assert_allclose(found.layer_pressure[2], np.sqrt(2), rtol=1e-6)
    assert "layer_pressure" in found.o3_partial_column.coords


def test_quality_words_stay_integers_with_their_meanings(edited):
    def meanings(flag):
        return {
            m for m, mask, value in zip(flag.flag_meanings.split(), flag.flag_masks, flag.flag_values, strict=True) if flag & mask == value
        }

    with edited() as (path, swath):
        swath["Geolocation Fields/GroundPixelQualityFlags"][0, :3] = [0xE817, 0x3C06, 0xFFFF]
        swath["Data Fields/ProcessingQualityFlags"][0, 0] = 0x5000
        swath["Data Fields/MeasurementQualityFlags"][0] = 0x11
    found = profiles(path).isel(scan=0).load()
    assert meanings(found.ground_pixel_flag[0]) == {"deep_ocean", "sun_glint_possible", "open_ocean", "snow_ice_from_nearest_neighbour"}
    assert "flags_missing" in meanings(found.ground_pixel_flag[2])
    assert meanings(found.processing_flag[0]) == {"not_converged", "profile_warning"}
    assert meanings(found.measurement_flag) == {"measurement_missing", "south_atlantic_anomaly"}
    np.testing.assert_array_equal(found.sea_ice_concentration[:3], [np.nan, 60, np.nan])


def test_the_specifications_fill_value_serves_where_a_field_states_none(edited):
    with edited() as (path, swath):
        for key in ("MissingValue", "_FillValue"):
            del swath["Data Fields/O3"].attrs[key]
    assert profiles(path).o3_partial_column.isnull().sum() == 18


def test_small_pixels_know_their_scan(edited):
    with edited() as (path, swath):
        swath["Data Fields/SmallPixelRadiancePointer"][...] = [[0, 2], [-32767, -32767], [3, 1], [4, 16]]
    np.testing.assert_array_equal(profiles(path).small_pixel_scan_index, [0, 0, np.nan, 2, *[3] * 16])


@pytest.mark.parametrize("last", [[16, 5], [14, 5], [-1, 5], [15, 30000]])
def test_small_pixel_pointers_that_do_not_fit_are_not_used(last, edited):
    with edited() as (path, swath):
        swath["Data Fields/SmallPixelRadiancePointer"][3] = last
    with pytest.warns(atmo2cf.ProductWarning, match="does not fit the 20 small-pixel readouts"):
        assert profiles(path).small_pixel_scan_index.isnull().all()


def test_corners_lie_between_the_centres_across_the_date_line():
    latitude, longitude = np.meshgrid([-0.1, 0.1, 0.3], [179.7, 179.9, -179.9], indexing="ij")
    np.testing.assert_allclose(corner_angles(0, latitude, longitude)[0, 2], [-0.2, -0.2, 0, 0], atol=1e-5)
    np.testing.assert_allclose(corner_angles(1, latitude, longitude)[0, 2] % 360, [180, 180.2, 180.2, 180], atol=1e-5)


def test_a_missing_centre_takes_only_the_corners_around_it(edited):
    with edited() as (path, swath):
        swath["Geolocation Fields/Latitude"][1, 10] = -(2.0**100)
    missing = profiles(path).latitude_bounds.isnull().any("vertex")
    xr.testing.assert_equal(missing, missing & (abs(xr.DataArray(np.arange(30), dims="ground_pixel") - 10) <= 1))
    assert missing.sum() == 9
