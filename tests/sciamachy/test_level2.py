import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.sciamachy.level2.products import PRODUCTS
from atmo2cf.samples.encoding import packed_size
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.samples.synthetic import ORBIT, START, Sampler
from support.envisat import set_field
from support.outputs import converted

OFFLINE = PRODUCTS[0].versions[-1]
PROFILE_COUNTS = ("measurement", "scaled_species", "state_element", "correlation", "iteration", "diagnostic")


def product_of(path, **data_sets):
    """An off-line product with one record for each mapping of values."""
    packed = []
    for name, records in data_sets.items():
        record = OFFLINE[name].record
        runs = [Sampler(name).pack(record, 1, values | {"record_length": packed_size(record, values)}) for values in records]
        packed.append(PackedSet(name, OFFLINE[name].kind, runs, not record.is_fixed))
    path.write_bytes(b"".join(assemble("SCI_OL__2P", OFFLINE.ref_docs[0], (START, START), ORBIT, [], packed)))
    return converted(path)


def at(seconds, length, **values):
    return {"time": START + round(seconds * 1e6), "integration_time": length, **values}


def pixel(seconds, length=0.25):
    """On the equator, moving east at one degree a second."""
    corners = {"corner_latitude": [-1, 1, -1, 1], "corner_longitude": seconds + length * np.array([0, 0, 1, 1])}
    return at(seconds, length, latitude=0, longitude=seconds + length / 2, **corners)


def fit(seconds, length, **values):
    return at(seconds, length, **{"column_count": 1, "linear_parameter_count": 0, "nonlinear_parameter_count": 0} | values)


def profile(levels, species, **values):
    return at(0, 1.5, level_count=levels, species_count=species, **{f"{name}_count": 0 for name in PROFILE_COUNTS} | values)


def test_a_slow_window_has_the_footprint_and_mean_cloud_of_its_pixels(tmp_path):
    times = np.arange(8) / 4
    groups = product_of(
        tmp_path / "in",
        GEOLOCATION_NADIR=[pixel(seconds) for seconds in times],
        CLOUDS_AEROSOL=[at(seconds, 0.25, cloud_fraction=seconds / 2, aerosol_parameter_count=0) for seconds in times],
        NAD_IR3_CO=[fit(1, 1), fit(0, 0.5), fit(0.5, 0.25)],
    )
    window = groups["/nadir/ir3_co"]
    np.testing.assert_allclose(window.longitude, [1.5, 0.25, 0.625])
    np.testing.assert_allclose(window.longitude_bounds[0], [1, 2, 2, 1])
    np.testing.assert_allclose(window.latitude_bounds[0], [-1, -1, 1, 1])
    np.testing.assert_allclose(window.cloud_fraction, [0.6875, 0.0625, 0.25])
    np.testing.assert_array_equal(window.geolocation_index, [4, 0, 2])
    np.testing.assert_array_equal(window.geolocation_count, [4, 2, 1])


def test_a_measurement_that_whole_pixels_do_not_make_up_has_no_footprint(tmp_path):
    pixels = [pixel(0), pixel(0.25), pixel(1), pixel(1.25), pixel(2, 0)]
    whole, over_a_gap, unmatched, uneven, too_long, instant = (0, 0.5), (0, 1), (0.1, 0.25), (1, 0.375), (1.25, 5), (2, 0)
    fits = [fit(*row) for row in (whole, over_a_gap, unmatched, uneven, too_long, instant)]
    window = product_of(tmp_path / "in", GEOLOCATION_NADIR=pixels, NAD_UV0_O3=fits)["/nadir/uv0_o3"]
    for name in ("latitude", "longitude", "solar_zenith_angle", "geolocation_index"):
        assert window[name].notnull().values.tolist() == [True, *5 * [False]], name
    meanings = dict(zip(window.scan_direction.flag_values.tolist(), window.scan_direction.flag_meanings.split(), strict=True))
    assert [meanings[code] == "missing" for code in window.scan_direction.values.tolist()] == [False, *5 * [True]]
    assert window.o3_column.notnull().all()


def test_the_first_column_is_the_result_however_many_a_record_has(tmp_path):
    fits = [
        fit(0, 1, column_count=3, co_column=2e18, further_columns=[5, 6], co_column_relative_uncertainty=0.25),
        fit(1, 1, column_count=0),
        fit(2, 1, co_column=-1e18, co_column_relative_uncertainty=0.5),
        fit(3, 1, co_column=1e18, quality_flag=-1),
    ]
    window = product_of(tmp_path / "in", NAD_IR3_CO=fits)["/nadir/ir3_co"]
    np.testing.assert_allclose(window.co_column, [2e18, np.nan, -1e18, np.nan], rtol=1e-6)
    np.testing.assert_allclose(window.co_column_uncertainty, [5e17, np.nan, 5e17, np.nan], rtol=1e-6)
    np.testing.assert_array_equal(window.further_columns, [[5, 6], *3 * [[np.nan, np.nan]]])
    assert window.co_column_flag.flag_meanings.startswith("converged")


@pytest.mark.parametrize(("version", "stored"), [("1", 2.0), ("2", 0.02)])
def test_errors_are_percentages_before_issue_3k_and_fractions_after(version, stored, sample):
    source = sample("SCI_OL__2P", version)
    set_field(source, "NAD_UV0_O3", "o3_column_relative_uncertainty", 0, stored)
    row = atmo2cf.open_product(source)["nadir/uv0_o3"].isel(ground_pixel=0)
    assert float(row.o3_column_uncertainty / row.o3_column) == pytest.approx(0.02)


def test_profiles_differ_in_levels_and_species(tmp_path):
    grid = {"measurement_count": 3, "measurement_time": START + np.array([2, 1, 0]) * 10**6}
    profiles = [profile(2, 2, o3_mixing_ratio=[[1], [2]], further_species_mixing_ratio=[[3], [4]], **grid), profile(3, 0)]
    points = [at(seconds, 1, latitude=10 * seconds) for seconds in range(3)]
    window = product_of(tmp_path / "in", GEOLOCATION_LIMB=points, OCC_UV0_O3=profiles)["/occultation/uv0_o3"]
    np.testing.assert_array_equal(window.o3_mixing_ratio, [[1, 2, np.nan], 3 * [np.nan]])
    np.testing.assert_array_equal(window.further_species_mixing_ratio[0, :, 0], [3, 4, np.nan])
    np.testing.assert_allclose(window.latitude, [10, np.nan])


def test_densities_and_kernels_come_from_diagnostics_that_are_long_enough(tmp_path):
    diagnostics = [0, 0, 10, 20, 11, 21, 1, 2, 1, 4, 0.5, 0.25, 0.125, 1]
    whole = profile(2, 1, diagnostic_count=14, further_diagnostics=diagnostics, o3_mixing_ratio_relative_uncertainty=10)
    window = product_of(tmp_path / "in", LIM_UV0_O3=[whole, profile(3, 1, diagnostic_count=14)])["/limb/uv0_o3"]
    np.testing.assert_array_equal(window.o3_density, [[10, 20, np.nan], 3 * [np.nan]])
    np.testing.assert_array_equal(window.o3_density_apriori[0, :2], [11, 21])
    np.testing.assert_allclose(window.o3_density_uncertainty[0, :2], [1, 2])
    np.testing.assert_array_equal(window.o3_mixing_ratio_averaging_kernel[0, :2, :2], [[0.5, 0.125], [0.25, 1]])
    np.testing.assert_array_equal(window.o3_density_averaging_kernel[0, :2, :2], [[0.5, 0.0625], [0.5, 1]])


def test_counts_that_do_not_fill_a_record_are_damage(sample):
    source = sample("SCI_OL__2P")
    set_field(source, "NAD_UV1_NO2", "linear_parameter_count", 2, 60_000)
    with pytest.raises(atmo2cf.Error, match="NAD_UV1_NO2, record 2"):
        atmo2cf.open_product(source)


@pytest.mark.parametrize(("product", "group"), [("SCI_OL__2P", "uv0_o3"), ("SCI_NL__2P", "doas_0_o3"), ("SCI_RV__2P", "doas_0_o3")])
def test_samples_show_a_swath_of_ozone(product, group, sample):
    window = atmo2cf.open_product(sample(product))["nadir"][group]
    assert 240 < window.o3_column.min() / 2.687e16 < window.o3_column.max() / 2.687e16 < 400
    assert window.scan_direction.values[:10].tolist() == 2 * [0, 0, 0, 0, 1]
    for name in ("latitude", "longitude"):
        bounds = window[f"{name}_bounds"]
        assert ((bounds.min("vertex") < window[name]) & (window[name] < bounds.max("vertex"))).all()


def test_the_parameters_are_text(sample):
    assert atmo2cf.open_product(sample("SCI_OL__2P"))["static_parameters/xml"].values.item().startswith("<?xml")


def test_nadir_profiles_have_no_layout_and_are_kept_as_bytes(tmp_path):
    path, records = tmp_path / "in", np.arange(40, dtype="u1").reshape(2, 20)
    data_sets = [PackedSet("NAD_PROFILE_O3", "M", [records])]
    path.write_bytes(b"".join(assemble("SCI_OL__2P", OFFLINE.ref_docs[0], (START, START), ORBIT, [], data_sets)))
    np.testing.assert_array_equal(converted(path)["/nadir/profile_o3"]["content"], records.ravel())
