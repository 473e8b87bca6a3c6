import gzip
import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import atmo2cf
from support.outputs import checker_messages, open_output
from support.peers import ORIGINS, REAL, SHARED, harp, specimen
from support.swaths import SETTINGS, checked, smoothed, with_status

pytestmark = pytest.mark.peers
outside = pytest.mark.outside
# Specimens have random covariances, and no processor settings.
made_up = pytest.mark.filterwarnings("ignore:.*(fits S =|residual_wavelength has no values):atmo2cf.ProductWarning")
MLS = REAL / "MLS-Aura_L2GP-CO_v05-01-c01_2021d043.he5"
MLS_ICE = REAL / "MLS-Aura_L2GP-IWC_v02-21-c02_2007d210.he5"
COVARIANCE, APRIORI_COVARIANCE = "o3_partial_column_covariance", "o3_partial_column_apriori_covariance"
ALIKE = ["latitude", "longitude", "surface_altitude", *(f"{a}_{b}_angle" for a in ("solar", "viewing") for b in ("zenith", "azimuth"))]
HARP_NAMES = {
    **{name: name for name in ALIKE},
    **{f"satellite_{name}": f"sensor_{name}" for name in ("latitude", "longitude", "altitude")},
    "o3_partial_column": "O3_number_density",
    "processing_flag": "O3_number_density_validity",
    "o3_partial_column_relative_uncertainty": "O3_number_density_uncertainty",  # HARP hands on the stored numbers, whatever their units
}


def seconds(times):
    return (times.values - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")


@made_up
@pytest.mark.parametrize("name", ORIGINS)
def test_values_and_footprints_agree_with_harp(name, sample):
    """HARP knows only the swath name O3Profile, which seed 1 and the zoom product lack."""
    source = specimen("OMO3PR") if name == "specimen" else sample("OMO3PR")
    if name == "sample":  # HARP's cells tile the swath
        with h5py.File(source, "r+") as file:
            file[SETTINGS].attrs["OPF_measurementStride"] = "1"
    theirs, swath = harp(source), atmo2cf.open_product(source)["o3_profile"].to_dataset().reset_coords()
    ours = swath.stack(pixel=("scan", "ground_pixel")).transpose("pixel", ...)
    for own, other in HARP_NAMES.items():
        np.testing.assert_allclose(ours[own], theirs[other], rtol=1e-12, err_msg=own)
    # HARP gives each layer the pressure of its upper edge.
    np.testing.assert_array_equal(ours.pressure_bounds[..., 0], theirs.pressure)
    corners = [np.sort_complex(np.round(side.latitude_bounds + 1j * (side.longitude_bounds % 360), 7)) for side in (ours, theirs)]
    np.testing.assert_allclose(*corners, rtol=0, atol=2e-7)
    # HARP always takes off 5 leap seconds. There were 6 in 2007, and the specimen runs from the 7th into the 8th.
    expected = [2] * 6 + [3] * 3 if name == "specimen" else [1] * 4
    np.testing.assert_allclose(theirs.datetime[::30] - seconds(swath.time), expected, atol=1e-6)


def test_limb_profiles_agree_with_harp(sample):
    """HARP reads our sample once it has the name and the fields of an MLS file."""
    source = sample("HDFEOS5_SWATH")
    with h5py.File(source, "r+") as file:
        file[SETTINGS].attrs.update({"InstrumentName": np.bytes_("MLS Aura"), "ProcessLevel": np.bytes_("L2")})
        fields = file["HDFEOS/SWATHS/O3/Data Fields"]
        for own, theirs in (("O3", "L2gpValue"), ("O3Precision", "L2gpPrecision")):
            fields.move(own, theirs)
            fields[own] = h5py.SoftLink(theirs)
        fields.create_dataset("Status", data=np.resize(np.array([0, 18, 513], "i4"), 24)).attrs["MissingValue"] = np.array([513], "i4")
    theirs, ours = harp(source), atmo2cf.open_product(source)["o3"]
    for own, other in {"o3": "O3_volume_mixing_ratio", "o3_precision": "O3_volume_mixing_ratio_uncertainty"}.items():
        np.testing.assert_array_equal(ours[own], theirs[other])
    for name in ("latitude", "longitude", "pressure"):
        np.testing.assert_array_equal(ours[name], theirs[name])
    # HARP adds its own checks in the bits from 11 on, and in bit 0.
    np.testing.assert_array_equal(ours.status & 0x3FE, theirs.O3_volume_mixing_ratio_validity[:, 10] & 0x3FE)
    np.testing.assert_allclose(theirs.datetime - seconds(ours.time), 1, atol=1e-6)


@made_up
@pytest.mark.parametrize(
    "source",
    [
        *("OMO3PR", "OMO3PRZ", "HDFEOS5_SWATH"),
        *(pytest.param((name, seed), marks=outside) for name in ("OMO3PR", "OMO3PRZ") for seed in (0, 1)),
        *(pytest.param(path, marks=outside, id=path.name) for path in (MLS, MLS_ICE)),
    ],
    ids=str,
)
def test_every_field_is_there_with_its_values(source, sample, tmp_path):
    path = sample(source) if isinstance(source, str) else specimen(*source) if isinstance(source, tuple) else source
    groups = open_output(atmo2cf.convert(path, tmp_path / "out.nc"))
    ours = {v.attrs["source_field"]: v for group in groups.values() for v in group.variables.values() if "source_field" in v.attrs}
    with h5py.File(path) as file:
        names = []
        file.visititems(lambda name, item: names.append(name) if " Fields/" in name else None)
        assert ours.keys() == set(names)
        for name in names:
            stored, attrs = file[name][()], file[name].attrs
            expected = np.where(stored == attrs["MissingValue"], np.nan, stored * attrs.get("ScaleFactor", 1))
            if "missing_code" in ours[name].attrs:
                expected = stored
            elif name.endswith("AveragingKernel"):
                expected = expected.swapaxes(-1, -2)
            np.testing.assert_allclose(ours[name], expected, rtol=1e-15, err_msg=name)


@outside
def test_the_real_mls_file_is_clean_cf_and_agrees_with_harp(tmp_path):
    output = atmo2cf.convert(MLS, tmp_path / "out.nc")
    assert atmo2cf.verify(output, MLS).compared
    assert checker_messages(output, tmp_path) == []
    groups, zarr, theirs = open_output(output), open_output(atmo2cf.convert(MLS, tmp_path / "out.zarr")), harp(MLS)
    for path, group in groups.items():
        xr.testing.assert_identical(group, zarr[path])
    assert (groups["/co"].co.dims, groups["/header/core"].attrs["shortname"]) == (("profile", "level"), "ML2CO")
    assert "co_apriori" in groups["/co_apriori"]
    np.testing.assert_array_equal(groups["/co"].latitude, theirs.latitude)
    np.testing.assert_array_equal(groups["/co"].co, theirs.CO_volume_mixing_ratio)
    # HARP takes off 5 leap seconds where 10 have passed.
    np.testing.assert_allclose(theirs.datetime - seconds(groups["/co"].time), 5, atol=1e-5)


@outside
def test_the_real_mls_status_has_bits_and_ice_has_its_units(tmp_path):
    co, ice = open_output(atmo2cf.convert(MLS, tmp_path / "out.nc"))["/co"], atmo2cf.open_product(MLS_ICE)
    assert (int((co.status & 1).sum()), int((co.status & 16 > 0).sum()), co.chunk_number.dtype.kind) == (0, 52, "i")
    assert co.co.comment == "Along level the profile runs from the bottom up."
    assert not (ice["iwc"].status & 1).any()
    assert (ice["iwc/iwc"].units, harp(MLS_ICE).ice_water_content.units, ice["iwp/iwp"].units) == ("g m-3", "g/m^3", "g m-2")


@outside
@pytest.mark.parametrize("orbit", [107688, 107702, 107703])
def test_real_subsets_of_omso2(orbit, tmp_path):
    [source] = REAL.glob(f"*OMSO2*o{orbit}*.nc4")
    output = atmo2cf.convert(source, tmp_path / "out.nc")
    assert atmo2cf.verify(output, source).compared
    found = open_output(output)["/omi_total_column_amount_so2"]
    assert set(found.sizes) == {"scan", "ground_pixel", "layers72", "corners", "vertex"}
    assert (found.scattering_weight * found.layer_bottom_pressure).dims == ("scan", "ground_pixel", "layers72")
    assert found.scattering_weight.comment == "Along layers72 the profile runs from the top down."
    assert found.ground_pixel_area.units == "km2"
    codes = ("flag_row_anomaly", "flag_saa", "algorithm_flag_snow_ice", "ground_pixel_quality_flags", "n_times", "n_xtrack", "n_times_idx")
    assert {found[name].dtype.kind for name in codes} <= set("iu")
    # The subsetter calls TAI93 "seconds since 1993-01-01". The file's own time of day shows that leap seconds are in it.
    np.testing.assert_allclose(seconds(found.time) % 86400, found.seconds_in_day, atol=0.01, rtol=0)
    np.testing.assert_array_equal(np.sort(found.latitude_bounds), np.sort(found.tiled_corner_latitude))
    if orbit == 107702:
        assert checker_messages(output, tmp_path) == []


def identity_misfit(pixel):
    kernel, after, before = (pixel[name].values for name in ("averaging_kernel", COVARIANCE, APRIORI_COVARIANCE))
    return np.abs(before - kernel @ before - after).max() / np.abs(after).max()


@outside
def test_a_real_pixel_among_made_up_ones(tmp_path):
    with gzip.open(SHARED / "cases/omi-real-pixel.he5.gz") as packed, open(tmp_path / "real.he5", "wb") as plain:
        shutil.copyfileobj(packed, plain)
    pixel = atmo2cf.open_product(tmp_path / "real.he5")["o3_profile"].isel(scan=1, ground_pixel=0)
    assert pixel.averaging_kernel.orientation.startswith("transposed, since")
    assert identity_misfit(pixel) < 0.02
    # The retrieval is its own best guess at the truth, so smoothing keeps its column.
    np.testing.assert_allclose(smoothed(pixel, pixel.o3_partial_column).sum(), 300, atol=1.5)
    np.testing.assert_allclose(pixel.residual_wavelength[[0, 3, -1]], [270, 280.1, 330])


def two_real_pixels(path):
    """The example is no HDF-EOS file, so its stored values are put back into one, as two scans of one pixel."""
    profiles = {"O3": "", "O3Apriori": "_APRIORI", "O3Precision": "_UNCERTAINTY", "AveragingKernel": "_AVK"}
    names = {f"O3.COLUMN.PARTIAL{suffix}": name for name, suffix in profiles.items()} | {"LATITUDE": "Latitude", "LONGITUDE": "Longitude"}
    with netCDF4.Dataset(REAL / "OMI-Aura_L2-example.nc") as real, h5py.File(path, "w") as file:
        real.set_auto_maskandscale(False)
        fields = file.create_group("HDFEOS/SWATHS/O3Profile/Data Fields")
        for name, theirs in real.variables.items():
            if name in names or not name.isupper():
                field = fields.create_dataset(names.get(name, name), data=theirs[:][:, None])
                field.attrs.update(
                    {key: theirs.getncattr(key) for key in ("ScaleFactor", "MissingValue", "units") if key in theirs.ncattrs()}
                )
        fields["SmallPixelRadianceVariance"].attrs["ScaleFactor"] = 1.0  # the third party's turns photons into watts
        fields["Time"] = (real["DATETIME"][:] + 2556) * 86400 + 6
        file.create_group(SETTINGS).attrs.update({key: real.getncattr(key) for key in real.ncattrs() if "Granule" in key})
    return path


@outside
@pytest.mark.filterwarnings("ignore:.*(has no|have no):atmo2cf.ProductWarning")
def test_two_real_pixels_pass_check(tmp_path):
    results = checked(two_real_pixels(tmp_path / "real.he5"))
    assert not with_status(results, "failed", "note")
    settled = {"relative_covariance", "precision_units", "apriori_error_units", "kernel_axes", "error_and_warning_bits", "leap_seconds"}
    tests = {"solar_zenith", "solar_azimuth", "covariance_valid", "freedom_fits_kernel", "apriori_error_fits_covariance", "granule_times"}
    assert settled | tests <= with_status(results, "passed")
    assert results["unfitted_values"].evidence["share of zeros in no2_column"] == 1


@outside
@pytest.mark.parametrize("pattern", ["MLS*CO*", "MLS*IWC*", "*o107688*", "*o107702*", "*o107703*"])
def test_real_swaths_pass_check(pattern):
    [source] = REAL.glob(pattern)
    results = checked(source)
    own = {"local_solar_time"} if "MLS" in pattern else {"relative_azimuth", "pixel_area", "footprint_size"}
    assert not with_status(results, "failed", "unsettled")
    assert own | {"solar_zenith", "ground_speed", "granule_times", "leap_seconds"} <= with_status(results, "passed")


@outside
@pytest.mark.filterwarnings("ignore:.*has no field for:atmo2cf.ProductWarning")
@pytest.mark.parametrize("name", ["swath-time-units.he5", "swath-underscores.he5"])
def test_times_keep_the_name_that_the_first_release_gave_them(name):
    swath = atmo2cf.open_product(SHARED / "cases" / name)["o3_profile"]
    assert swath.time.notnull().all()
    np.testing.assert_array_equal(swath.time_value, swath.tai93_time)


@outside
@pytest.mark.filterwarnings("ignore:.*(has no|have no):atmo2cf.ProductWarning")
def test_the_kernels_and_covariances_of_two_real_pixels(tmp_path):
    found = atmo2cf.open_product(two_real_pixels(tmp_path / "real.he5"))["o3_profile"].isel(ground_pixel=0)
    assert found.averaging_kernel.orientation.startswith("transposed, since")
    assert max(identity_misfit(found.isel(scan=pixel)) for pixel in (0, 1)) < 0.02
    assert found.covariance_triangle[:, 300:].notnull().any()
    for square in (found.covariance.values, found.apriori_covariance.values):
        assert np.isfinite(square[:, :24, :24]).all()
        assert np.isfinite(square).sum() == 2 * 24 * 24
    ozone, apriori = found[COVARIANCE].values, found[APRIORI_COVARIANCE].values
    assert np.linalg.eigvalsh(apriori).min() > 0
    np.testing.assert_allclose(np.sqrt(ozone.diagonal(0, 1, 2)), found.o3_partial_column_uncertainty, rtol=0.02)
    # The top layers hold so little ozone that hundredths of a Dobson unit are too coarse.
    np.testing.assert_allclose(np.sqrt(apriori.diagonal(0, 1, 2))[:, 2:], found.o3_partial_column_apriori_uncertainty[:, 2:], rtol=0.015)
    # The precisions are in DU, and each is a whole number of the hundredths of a percent that the specification has.
    hundredths = 100 * found.o3_partial_column_relative_uncertainty.values
    np.testing.assert_allclose(hundredths, np.rint(hundredths), atol=0.001, rtol=0)
