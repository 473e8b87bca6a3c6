"""GOM_NL__2P and GOM_RR__2P."""

import struct

import numpy as np
import pytest

import atmo2cf
from support.envisat import set_field, set_keyword
from support.gomos import keep_records, set_record_bytes
from support.outputs import converted

DENSITY, LINE, ACCURACY = "NL_LOCAL_SPECIES_DENSITY", "NL_TANGENT_LINE_DENSITY", "NL_ACCURACY_ESTIMATION"
TEMPERATURE = "NL_HIGH_RES_TEMPERATURE"


@pytest.mark.parametrize("version", ["0", "1"])
def test_before_issue_3k_a_deviation_is_in_tenths_of_a_percent(sample, version):
    source = sample(version=version)
    for name in (DENSITY, LINE):
        for row, code in enumerate((125, 65535, 6554)):
            set_record_bytes(source, name, row, 13, struct.pack(">fH", -(2.0**40), code))
    groups = converted(source)
    for group, name in (("/local_species_density", "o3_density"), ("/tangent_line_density", "o3_line_density")):
        np.testing.assert_allclose(groups[group][f"{name}_relative_uncertainty"][:3], [12.5, np.nan, 655.4])
        np.testing.assert_allclose(groups[group][f"{name}_uncertainty"][:3], np.array([0.125, np.nan, 6.554]) * 2.0**40)


@pytest.mark.parametrize(
    ("product", "name", "variable", "offset"),
    [
        ("GOM_NL__2P", DENSITY, "/local_species_density/o3_density", 17),
        ("GOM_NL__2P", LINE, "/tangent_line_density/o3_line_density", 17),
        ("GOM_NL__2P", DENSITY, "/local_species_density/oclo_density", 65),
        ("GOM_RR__2P", "RR_LOCAL_SPECIES_DENSITY", "/local_species_density/o3_density", 17),
    ],
)
def test_from_issue_3k_a_deviation_is_a_logarithm(sample, product, name, variable, offset):
    source = sample(product, "2")
    for row, code in enumerate((2000, 6554, 0, 6600)):
        set_record_bytes(source, name, row, offset, struct.pack(">H", code))
    group, _, variable = variable.rpartition("/")
    np.testing.assert_allclose(converted(source)[group][f"{variable}_uncertainty"][:4], [1e10, np.nan, 1, 1e33])


def test_water_vapour_has_a_step_ten_times_as_large(sample):
    source = sample()
    set_record_bytes(source, DENSITY, 0, 57, struct.pack(">H", 200))
    set_record_bytes(source, LINE, 0, 47, struct.pack(">H", 400))
    groups = converted(source)
    assert groups["/local_species_density"]["h2o_density_uncertainty"][0] == pytest.approx(1e10)
    assert groups["/tangent_line_density"]["h2o_line_density_uncertainty"][0] == pytest.approx(1e20)


def test_aerosol_and_temperature_keep_percentages_with_their_own_sentinels(sample):
    source = sample()
    for row, code in enumerate((500, 65535)):
        set_record_bytes(source, "NL_AEROSOLS", row, 13, struct.pack(">fH", 0.25, code))
    set_record_bytes(source, TEMPERATURE, 0, 53, struct.pack(">2H", 20_000, 20_000))
    set_record_bytes(source, TEMPERATURE, 0, 173, struct.pack(">2H", 10, 65000))
    groups = converted(source)
    np.testing.assert_allclose(groups["/aerosols"]["extinction_uncertainty"][:2], [0.125, np.nan])
    np.testing.assert_allclose(groups["/high_resolution_temperature"]["temperature_uncertainty"][0, :2], [2, np.nan])


@pytest.mark.parametrize("product", ["GOM_NL__2P", "GOM_RR__2P"])
def test_high_resolution_temperature_is_located_by_time(sample, product):
    groups = converted(sample(product))
    fine, geolocation = groups["/high_resolution_temperature"], groups["/geolocation"].swap_dims(measurement="time")
    assert fine["time"][0] > geolocation["time"][0]
    np.testing.assert_array_equal(fine["latitude"], geolocation["latitude"].sel(time=fine["time"].values))
    assert fine["altitude"].dims == ("measurement", "sample")


def test_one_geolocation_record_fewer(sample):
    source = sample()
    expected = converted(source)["/geolocation"]["altitude"].values
    keep_records(source, "NL_GEOLOCATION", [0, *range(2, 40)])
    expected[1] = np.nan
    with pytest.warns(atmo2cf.ProductWarning, match=r"1 of 40 records of /\w+ \(rows 1\) have no partner in /geolocation"):
        np.testing.assert_array_equal(converted(source)["/local_species_density"]["altitude"], expected)


def test_one_geolocation_record_more(sample):
    source = sample()
    keep_records(source, DENSITY, range(1, 40))
    groups = converted(source)
    np.testing.assert_array_equal(groups["/local_species_density"]["altitude"], groups["/geolocation"]["altitude"][1:])


def test_an_empty_record_reads_as_missing(sample):
    source = sample()
    set_record_bytes(source, DENSITY, 2, 12, b"\xff" + bytes(68))
    group = converted(source)["/local_species_density"].isel(measurement=slice(1, 4))
    for name in ("o3_density", "o3_density_uncertainty", "o3_density_uncertainty_code", "no2_vertical_resolution"):
        assert group[name].isnull().values.tolist() == [False, True, False], name
    assert group["quality_flag"].values.tolist() == [0, -1, 0]
    assert group["time"].notnull().all()
    assert group["altitude"].notnull().all()


@pytest.mark.parametrize(("product", "name"), [("GOM_NL__2P", TEMPERATURE), ("GOM_RR__2P", "RR_HIGH_RES_TEMPERATURE")])
def test_a_bright_limb_has_no_high_resolution_temperature(sample, product, name):
    source = sample(product)
    whole = converted(source)
    keep_records(source, name, [])
    for key, value in (("FILENAME", "NOT USED"), ("DS_OFFSET", 0), ("DSR_SIZE", 0)):
        set_keyword(source, key, value, after=name)
    groups = converted(source)
    assert whole.keys() - groups.keys() == {"/high_resolution_temperature"}
    assert groups["/local_species_density"].identical(whole["/local_species_density"])


def with_triangles(source, elements):
    keep_records(source, ACCURACY, range(3))
    for row in range(3):
        set_record_bytes(source, ACCURACY, row, 17, b"\x02" + elements.astype(">f4").tobytes())
    return converted(source)["/accuracy_estimation"]


@pytest.mark.parametrize("triangle", [np.tril_indices, np.triu_indices])
def test_the_stored_triangle_of_the_covariance_is_found(sample, triangle):
    factors = np.random.default_rng(0).normal(size=(12, 20))
    matrix = factors @ factors.T
    group = with_triangles(sample(), matrix[triangle(12)])
    np.testing.assert_allclose(group["line_density_covariance"][1], 100 * matrix, rtol=1e-6)


@pytest.mark.parametrize("element", [1.0, -1.0], ids=["both_fit", "neither_fits"])
def test_the_covariance_is_missing_where_the_data_do_not_tell_the_triangle(sample, element):
    group = with_triangles(sample(), np.full(78, element))
    assert group["line_density_covariance"].isnull().all()
    assert (group["line_density_covariance_triangle"] == 100 * element).all()


@pytest.mark.parametrize(("version", "meaning"), [("0", "cubic_spline"), ("2", "gaussian")])
def test_codes_mean_what_they_did_in_their_layout(sample, version, meaning):
    source = sample(version=version)
    set_field(source, "NL_SUMMARY_QUALITY", "smoothing_mode", 0, 1)
    mode = converted(source)["/summary_quality"]["smoothing_mode"]
    assert dict(zip(mode.flag_values, mode.flag_meanings.split(), strict=True))[mode.item()] == meaning
