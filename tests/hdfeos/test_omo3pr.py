from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf.mappings.hdfeos.corners import corner_angles
from atmo2cf.mappings.tree import NO_ROW
from support.swaths import SETTINGS, profiles, replace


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
        swath["Geolocation Fields/Time"][:] = 5e8 + 10 * np.arange(scans)
    with pytest.warns(atmo2cf.ProductWarning, match="no footprints") if scans == 1 else nullcontext():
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
        del swath["Data Fields/AveragingKernel"]
        swath["Data Fields/CovarianceMatrix"][...] = np.arange(465)
        replace(swath, "Data Fields/StateVectorSpecies", counts[:, None].repeat(30, 1) if per_pixel else counts)
    found = profiles(path).isel(ground_pixel=5)
    np.testing.assert_allclose(found.covariance[0, :3, :3] * 100, [[0, 1, 3], [1, 2, 4], [3, 4, 5]])
    assert found.covariance.notnull().sum(["state_element", "other_state_element"]).values.tolist() == [9, 576, 0, 0]
    assert found.covariance_triangle.notnull().all()
    assert found.o3_partial_column_covariance.notnull().sum(["layer", "other_layer"]).values.tolist() == [0, 324, 0, 0]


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
    found = profiles(path)
    assert found.small_pixel_scan_index.values.tolist() == [0, 0, NO_ROW, 2, *[3] * 16]
    assert found.time.isel(scan=found.small_pixel_scan_index[3:5]).values.tolist() == found.time.values[2:].tolist()
    with pytest.raises(IndexError):
        found.time.load().isel(scan=found.small_pixel_scan_index)


@pytest.mark.parametrize("last", [[16, 5], [14, 5], [-1, 5], [15, 30000]])
def test_small_pixel_pointers_that_do_not_fit_are_not_used(last, edited):
    with edited() as (path, swath):
        swath["Data Fields/SmallPixelRadiancePointer"][3] = last
    with pytest.warns(atmo2cf.ProductWarning, match="does not fit the 20 small-pixel readouts"):
        assert (profiles(path).small_pixel_scan_index == NO_ROW).all()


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


def test_counts_are_integers_and_the_state_vector_is_labelled(sample):
    found = profiles(sample("OMO3PR"))
    names = ("iteration_count", "state_element_count", "small_pixel_pointer", "instrument_configuration")
    assert {found[name].dtype.kind for name in names} <= set("iu")
    counts = found.state_element_count[0].swap_dims(state_quantity="state_quantity_name")
    assert counts.sel(state_quantity_name="straylight")[1:3].values.tolist() == [6, counts.missing_code]


def on_a_grid(swath, rows):
    """Scans at these multiples of half a degree north and of ten seconds, with pixels 0.4 degrees apart."""
    swath["Geolocation Fields/Latitude"][...] = 0.5 * np.array(rows)[:, None]
    swath["Geolocation Fields/Longitude"][...] = np.tile(0.4 * np.arange(30), (4, 1))
    swath["Geolocation Fields/Time"][...] = 5e8 + 10 * np.array(rows)


def extent(pixel):
    return [float(end(pixel[f"{name}_bounds"].values)) for name in ("latitude", "longitude") for end in (min, max)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"OPF_measurementStride": "5", "OPF_groundPixelStride": "1"}, [0.45, 0.55, 0.6, 1]),
        ({"OPF_MEASUREMENTSTRIDE": np.int32(2), "OPF_GROUNDPIXELSTRIDE": "4 "}, [0.375, 0.625, 0.75, 0.85]),
        ({}, [0.25, 0.75, 0.6, 1]),
    ],
)
def test_footprints_shrink_to_the_scans_that_were_processed(settings, expected, edited):
    with edited() as (path, swath):
        on_a_grid(swath, [0, 1, 2, 3])
        attrs = swath.file[SETTINGS].attrs
        del attrs["OPF_measurementStride"], attrs["OPF_groundPixelStride"]
        attrs.update(settings)
    found = profiles(path)
    np.testing.assert_allclose(extent(found.isel(scan=1, ground_pixel=2)), expected, atol=1e-4)
    assert ("can be longer" in found.latitude_bounds.comment) == (not settings)


@pytest.mark.parametrize("stride", ["0", "five", "2.5", "inf"])
def test_a_stride_that_is_none_is_warned_of(stride, edited):
    with edited() as (path, swath):
        on_a_grid(swath, [0, 1, 2, 3])
        swath.file[SETTINGS].attrs["OPF_measurementStride"] = stride
    with pytest.warns(atmo2cf.ProductWarning, match="OPF_measurementStride is no positive whole number"):
        np.testing.assert_allclose(extent(profiles(path).isel(scan=1, ground_pixel=2))[:2], [0.25, 0.75], atol=1e-4)


def test_footprints_do_not_stretch_across_a_gap(edited):
    with edited() as (path, swath):
        on_a_grid(swath, [0, 1, 8, 9])
    found = profiles(path).isel(ground_pixel=2)
    np.testing.assert_allclose([extent(found.isel(scan=scan))[:2] for scan in (1, 2)], [[0.45, 0.55], [3.95, 4.05]], atol=1e-3)
    with edited() as (path, swath):
        on_a_grid(swath, [0, 1, 2, 9])
    with pytest.warns(atmo2cf.ProductWarning, match="stand alone .* the first is scan 3"):
        assert profiles(path).latitude_bounds.isnull().any(["ground_pixel", "vertex"]).values.tolist() == [False, False, False, True]


@pytest.mark.parametrize("key", ["OPF_wavelenGridResidualsL2Prod", "OPF_WAVELENGRIDRESIDUALSL2PROD"])
def test_residuals_are_selected_by_wavelength(key, edited):
    with edited() as (path, swath):
        del swath.file[SETTINGS].attrs["OPF_wavelenGridResidualsL2Prod"]
        swath.file[SETTINGS].attrs[key] = ", ".join(str(270 + 2.5 * step) for step in range(22))
        swath["Data Fields/ResidualsOfFit"][0, 0] = np.arange(22)
    residual = profiles(path).residual[0, 0].sel(residual_wavelength=280.3, method="nearest")
    assert (float(residual), float(residual.residual_wavelength), residual.residual_wavelength.units) == (4, 280, "nm")


@pytest.mark.parametrize("text", ["", "270, 280", "300, " * 22, "none"])
def test_residual_wavelengths_that_do_not_fit_are_warned_of(text, edited):
    with edited() as (path, swath):
        swath.file[SETTINGS].attrs["OPF_wavelenGridResidualsL2Prod"] = text
    with pytest.warns(atmo2cf.ProductWarning, match="residual_wavelength has no values"):
        assert "residual_wavelength" not in profiles(path).variables


def test_layers_without_pressures_are_warned_of(edited):
    with edited() as (path, swath):
        del swath["Geolocation Fields/Pressure"]
    with pytest.warns(atmo2cf.ProductWarning, match="no layer_pressure"):
        assert "layer_pressure" not in profiles(path).variables


@pytest.mark.parametrize(("step", "direction"), [(1, "from the top down"), (-1, "from the bottom up")])
def test_profiles_say_which_way_they_run(step, direction, edited):
    with edited() as (path, swath):
        pressure = swath["Geolocation Fields/Pressure"]
        pressure[...] = pressure[()][..., ::step]
        pressure[0] = -(2.0**100)
    found = profiles(path)
    assert found.o3_partial_column.comment == f"Along layer the profile runs {direction}."
    assert found.temperature.comment == f"Along level the profile runs {direction}."
    assert found.averaging_kernel.comment.endswith(f"Along layer and other_layer the profile runs {direction}.")
