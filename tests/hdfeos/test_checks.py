"""The samples pass `check`, and each test names the fault that it is there for."""

import h5py
import numpy as np
import pytest

import atmo2cf
from support.series import series
from support.swaths import ANY, SETTINGS, add_field, checked, replace, with_status

DATA, PLACE = "Data Fields/", "Geolocation Fields/"
VERSIONS = {"OMO3PR": "1.1", "OMO3PRZ": "1.1", ANY: "5"}
OPEN = {"OMO3PR": {"unfitted_values"}, "OMO3PRZ": {"unfitted_values"}, ANY: set()}
OZONE_TESTS = {
    "solar_zenith", "solar_azimuth", "viewing_zenith", "viewing_azimuth", "ground_speed", "footprint_size", "column_fits_layers",
    "kernel_fits_covariances", "granule_times", "leap_seconds", "apriori_error_fits_covariance", "freedom_fits_kernel",
    "relative_covariance", "precision_units", "apriori_error_units", "kernel_axes", "error_and_warning_bits", "flag_percentages",
    "small_pixel_variance", "small_pixel_offsets",
}  # fmt: skip
APPLIED = {
    "OMO3PR": OZONE_TESTS,
    "OMO3PRZ": OZONE_TESTS | {"zoom_swath_width"},
    ANY: {"solar_zenith", "granule_times", "leap_seconds", "local_solar_time", "ozone_on_pressure"},
}


def assert_clean(path, product):
    results = checked(path)
    assert with_status(results, "failed", "note", "unsettled") == OPEN[product]
    assert APPLIED[product] <= with_status(results, "passed")


@pytest.mark.parametrize("product", VERSIONS)
def test_samples_pass(product, sample):
    assert_clean(sample(product), product)


@pytest.mark.slow
@pytest.mark.parametrize(("product", "orbits"), [*((product, 0) for product in VERSIONS), ("OMO3PR", 1), (ANY, 1)])
def test_outputs_pass(product, orbits, sample, tmp_path):
    assert_clean(atmo2cf.convert(sample(product, orbits=orbits), tmp_path / "out.nc"), product)


@pytest.mark.parametrize("product", ["OMO3PR", ANY])
def test_a_series_goes_on_in_time_and_passes(product, tmp_path):
    paths = series(tmp_path, product, VERSIONS[product], 2, first=400)
    trees = [atmo2cf.open_product(path) for path in paths]
    earlier, later = (tree["o3" if product == ANY else "o3_profile"].time.values for tree in trees)
    assert earlier[-1] < later[0] < earlier[0] + np.timedelta64(2, "h")
    assert len(earlier) != len(later)
    assert trees[1]["header/main"].attrs["granule_month"] == 7
    assert product == ANY or [tree["header/core"].attrs["orbitnumber"] for tree in trees] == [28239, 28240]
    assert not with_status(checked(paths[1]), "failed", "note")


def values(name, change):
    def edit(swath):
        swath[name][...] = change(swath[name][()])

    return edit


def attribute(name, key, change):
    def edit(swath):
        attrs = (swath.file[name] if name == SETTINGS else swath[name]).attrs
        attrs[key] = change(attrs[key]) if callable(change) else change

    return edit


def absolute_covariance(swath):
    rows, columns = np.tril_indices(18)
    ozone, name = swath[f"{DATA}O3"][()].clip(min=0), f"{DATA}CovarianceMatrix"
    triangles = swath[name][()].astype("f4")
    triangles[..., : len(rows)] *= ozone[..., rows] * ozone[..., columns] / 100
    replace(swath, name, triangles)


def swapped_bits(flags):
    return np.where(flags, flags ^ 0xC000, 0)


@pytest.mark.parametrize(
    ("product", "edit", "test", "cause"),
    [
        (ANY, values(f"{PLACE}Time", lambda time: time + 3600), "granule_times", "outside the range of /header/core"),
        (ANY, attribute(SETTINGS, "TAI93At0zOfGranule", lambda time: time - 6), "leap_seconds", "says that they do not"),
        (ANY, values(f"{PLACE}Longitude", np.negative), "local_solar_time", "longitude has the wrong sign"),
        (ANY, attribute(f"{DATA}O3", "Units", "ppmv"), "ozone_on_pressure", "o3 is 1e6 times too small"),
        (ANY, values(f"{DATA}O3", np.zeros_like), "ozone_on_pressure", "no ozone layer"),
        ("OMO3PR", attribute(SETTINGS, "OPF_measurementStride", "1"), "footprint_size", "not 11 to 16 by"),
        ("OMO3PR", attribute(f"{DATA}TerrainReflectivityUV1", "ScaleFactor", 1.0), "value_range", "surface_albedo_uv1 is at least"),
        ("OMO3PR", attribute(f"{DATA}O3AprioriError", "ScaleFactor", 0.1), "apriori_error_fits_covariance", "1e1 times too large"),
        ("OMO3PR", attribute(f"{DATA}DegreesOfFreedomForSignal", "ScaleFactor", 1e-4), "freedom_fits_kernel", "1e1 times too small"),
        ("OMO3PR", absolute_covariance, "relative_covariance", "says that they are in DU2"),
        ("OMO3PR", attribute(f"{DATA}O3Precision", "Units", "DU"), "precision_units", "says that they are in percent"),
        ("OMO3PR", attribute(f"{DATA}O3AprioriError", "Units", "%"), "apriori_error_units", "says that they are in DU"),
        ("OMO3PR", values(f"{DATA}ProcessingQualityFlags", swapped_bits), "error_and_warning_bits", "says that bit 14 is"),
        ("OMO3PR", values(f"{DATA}SmallPixelRadiancePointer", lambda pair: pair + np.array([1, 0])), "small_pixel_offsets", "count from 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
@pytest.mark.filterwarnings("ignore:.*(fits S =|does not fit the):atmo2cf.ProductWarning")
def test_a_fault_is_named(product, edit, test, cause, edited):
    with edited(product) as (path, swath):
        edit(swath)
    result = checked(path)[test]
    assert result.status == "failed"
    assert cause in result.cause


def test_a_turned_kernel_in_an_output_is_named(sample, tmp_path):
    """In a source the reader would turn it back."""
    output = atmo2cf.convert(sample("OMO3PR"), tmp_path / "out.nc")
    with h5py.File(output, "r+") as file:
        values("averaging_kernel", lambda kernel: kernel.swapaxes(-2, -1))(file["o3_profile"])
    assert "says that it is the true one" in checked(output)["kernel_axes"].cause


def test_what_a_healthy_file_may_have_is_unsettled_with_its_evidence(edited):
    with edited("OMO3PRZ") as (path, swath):
        values(f"{DATA}SmallPixelRadianceVariance", np.sqrt)(swath)
        values(f"{DATA}NO2ColumnAmount", np.zeros_like)(swath)
        swath.file[SETTINGS].attrs["QAPctProfileError"] = 16
        swath.parent.move(swath.name, "ProfileO3 15x159x8")
        del swath.file["HDFEOS INFORMATION"]
    results = checked(path)
    assert with_status(results, "failed", "unsettled") == {
        "small_pixel_variance",
        "unfitted_values",
        "flag_percentages",
        "zoom_swath_width",
    }
    assert results["small_pixel_variance"].evidence["median"] == pytest.approx(2e12, rel=0.5)
    assert results["flag_percentages"].evidence["profile_error stated"] == 16
    assert results["zoom_swath_width"].evidence == {"named": 15, "found": 30}


def test_errors_that_are_cut_off_and_pixels_that_failed_do_no_harm(edited):
    with edited() as (path, swath):
        values(f"{DATA}O3AprioriError", lambda hundredths: np.where(hundredths < 10, hundredths - 1, hundredths))(swath)
        swath[f"{DATA}ProcessingQualityFlags"][2:] = 1 << 15
        swath[f"{DATA}ColumnAmountO3"][2:] = 5000
        del swath.file[SETTINGS].attrs["OPF_measurementStride"]
    assert not with_status(checked(path), "failed")


@pytest.mark.parametrize(("instrument", "status"), [("MLS Aura", "failed"), ("HIRDLS", "not applicable")])
def test_only_mls_is_held_to_a_track(instrument, status, edited):
    with edited(ANY) as (path, swath):
        swath.file[SETTINGS].attrs["InstrumentName"] = instrument
        values(f"{PLACE}Latitude", lambda latitude: latitude / 2)(swath)
    assert checked(path)["ground_speed"].status == status


def test_the_granules_day_serves_where_there_is_no_range(edited):
    with edited(ANY) as (path, swath):
        del swath.file["HDFEOS INFORMATION/CoreMetadata.0"]
        values(f"{PLACE}Time", lambda time: time + 86400)(swath)
    assert "outside the granule's day" in checked(path)["granule_times"].cause


@pytest.mark.parametrize("is_faulty", [False, True])
def test_the_fields_of_other_omi_products(is_faulty, edited):
    """Cells of 0.12 by 0.4 degrees at the equator have 593 km2, and the sample starts at 10:00 UTC."""
    with edited() as (path, swath):
        del swath.file["HDFEOS INFORMATION"]
        solar, viewing = (swath[f"{PLACE}{kind}AzimuthAngle"][()] / 100 for kind in ("Solar", "Viewing"))
        for name in list(swath[DATA]):
            del swath[DATA][name]
        add_field(swath, "RelativeAzimuthAngle", solar - viewing + (0 if is_faulty else 180), Units="deg", Title="(sun + 180 - view)")
        add_field(swath, "SecondsInDay", 36000.0 + 10 * np.arange(4) + 6 * is_faulty, Units="s")
        add_field(swath, "GroundPixelArea", np.full((4, 30), 593e6 if is_faulty else 593.0), Units="km2")
        for name, corners in (("Latitude", [0, 0, 0.12, 0.12]), ("Longitude", [0, 0.4, 0.4, 0])):
            swath[f"{PLACE}TiledCorner{name}"] = np.tile(corners, (4, 30, 1))
            swath[f"{PLACE}TiledCorner{name}"].attrs["Units"] = "deg"
        swath.parent.move(swath.name, "Columns")
    results = checked(path)
    causes = {"relative_azimuth": "lacks the 180", "leap_seconds": "says that they do not", "pixel_area": "1e6 times too large"}
    for test, cause in causes.items():
        assert cause in results[test].cause if is_faulty else results[test].status == "passed"
