import struct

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
PROFILE_COUNTS = ("measurement", "scaled_species", "state_element", "correlation", "iteration", "residual", "diagnostic")


NO_GEOLOCATION = pytest.mark.filterwarnings("ignore:.*there are no records of GEOLOCATION")


def packed_record(name, values):
    record = OFFLINE[name].record
    return Sampler(name).pack(record, 1, values | {"record_length": packed_size(record, values)})


def product_of(path, salvage=False, **data_sets):
    """An off-line product with one record for each mapping of values, or string of bytes."""
    packed = []
    for name, records in data_sets.items():
        runs = [np.frombuffer(item, "u1")[None] if isinstance(item, bytes) else packed_record(name, item) for item in records]
        packed.append(PackedSet(name, OFFLINE[name].kind, runs, not OFFLINE[name].record.is_fixed))
    path.write_bytes(b"".join(assemble("SCI_OL__2P", OFFLINE.ref_docs[0], (START, START), ORBIT, [], packed)))
    return converted(path, salvage=salvage)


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


def assert_only_these_rows_lead_somewhere(index, target, expected):
    for row in range(index.size):
        if row in expected:
            assert target.isel({target.dims[0]: index.variable[row]}).item() == pytest.approx(expected[row])
        else:
            with pytest.raises(IndexError):
                target.isel({target.dims[0]: index.variable[row]})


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
    with (
        pytest.warns(atmo2cf.ProductWarning, match=r"1 of 6 records of NAD_UV0_O3 \(rows 2\) have no partner in GEOLOCATION_NADIR"),
        pytest.warns(atmo2cf.ProductWarning, match=r"4 of 6 records of NAD_UV0_O3 \(rows 1, 3, 4, 5\).*no run of whole pixels"),
    ):
        groups = product_of(tmp_path / "in", GEOLOCATION_NADIR=pixels, NAD_UV0_O3=fits)
    window = groups["/nadir/uv0_o3"]
    assert_only_these_rows_lead_somewhere(window.geolocation_index, groups["/nadir/geolocation"].longitude, {0: 0.125})
    for name in ("latitude", "longitude", "solar_zenith_angle"):
        assert window[name].notnull().values.tolist() == [True, *5 * [False]], name
    meanings = dict(zip(window.scan_direction.flag_values.tolist(), window.scan_direction.flag_meanings.split(), strict=True))
    assert [meanings[code] == "missing" for code in window.scan_direction.values.tolist()] == [False, *5 * [True]]
    assert window.o3_column.notnull().all()


def test_records_whose_times_all_differ_are_paired_by_position(tmp_path):
    late = [fit(0.011, 0.25), fit(0.261, 0.25)]
    with pytest.warns(atmo2cf.ProductWarning, match="no time in NAD_UV0_O3 matches one in GEOLOCATION_NADIR.*paired by position"):
        window = product_of(tmp_path / "in", GEOLOCATION_NADIR=[pixel(0), pixel(0.25)], NAD_UV0_O3=late)["/nadir/uv0_o3"]
    np.testing.assert_allclose(window.longitude, [0.125, 0.375])


def test_a_window_without_its_clouds_is_warned_of(tmp_path):
    clouds = [at(0, 0.25, cloud_fraction=0.5, aerosol_parameter_count=0)]
    fits = [fit(0, 0.25), fit(0.25, 0.25)]
    with pytest.warns(atmo2cf.ProductWarning, match=r"NAD_UV0_O3 \(rows 1\) have no partner in CLOUDS_AEROSOL"):
        groups = product_of(tmp_path / "in", GEOLOCATION_NADIR=[pixel(0), pixel(0.25)], CLOUDS_AEROSOL=clouds, NAD_UV0_O3=fits)
    np.testing.assert_array_equal(groups["/nadir/uv0_o3"].cloud_fraction, [0.5, np.nan])


@pytest.mark.parametrize(("name", "record", "wanted"), [("NAD_UV0_O3", fit(0, 1), "NADIR"), ("LIM_PTH", profile(1, 1), "LIMB")])
def test_results_without_any_geolocation_are_warned_of(tmp_path, name, record, wanted):
    with pytest.warns(atmo2cf.ProductWarning, match=f"no records of GEOLOCATION_{wanted}, so there is no latitude.* for {name}"):
        product_of(tmp_path / "in", **{name: [record]})


def test_an_empty_record_of_zeros_has_no_time_and_needs_no_partner(tmp_path):
    zeros = struct.pack(">12xIb56x", 73, -1)
    fits = [fit(0, 0.25), zeros, fit(0.25, 0.25, quality_flag=-1)]
    window = product_of(tmp_path / "in", GEOLOCATION_NADIR=[pixel(0), pixel(0.25)], NAD_UV0_O3=fits)["/nadir/uv0_o3"]
    assert window.time.notnull().values.tolist() == window.latitude.notnull().values.tolist() == [True, False, True]
    assert window.column_count.dtype.kind == "i"


def test_the_corners_go_round_as_their_comment_says(sample):
    tree = atmo2cf.open_product(sample("SCI_OL__2P"))
    for path in ("nadir/geolocation", "state_geolocation"):
        corners = [tree[path][f"corner_{axis}"][2] for axis in ("longitude", "latitude")]
        assert all("goes round as 0, 2, 3, 1" in corner.comment for corner in corners)
        points = (corners[0].values + 1j * corners[1].values)[[0, 2, 3, 1]]
        sides = np.roll(points, -1) - points
        assert len(set(np.sign((np.roll(sides, -1) / sides).imag))) == 1  # it turns the same way at every corner


@NO_GEOLOCATION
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
    with pytest.warns(
        atmo2cf.ProductWarning, match=r"OCC_UV0_O3 \(rows 1\) have no partner in GEOLOCATION_LIMB, for want of a measurement"
    ):
        window = product_of(tmp_path / "in", GEOLOCATION_LIMB=points, OCC_UV0_O3=profiles)["/occultation/uv0_o3"]
    np.testing.assert_array_equal(window.o3_mixing_ratio, [[1, 2, np.nan], 3 * [np.nan]])
    np.testing.assert_array_equal(window.further_species_mixing_ratio[0, :, 0], [3, 4, np.nan])
    np.testing.assert_allclose(window.latitude, [10, np.nan])


def test_a_profile_without_a_tangent_point_is_warned_of(tmp_path):
    profiles = [profile(1, 1, measurement_count=1, measurement_time=START + seconds * 10**6) for seconds in (7, 1)]
    points = [at(seconds, 1, latitude=10 * seconds) for seconds in range(3)]
    with pytest.warns(atmo2cf.ProductWarning, match=r"1 of 2 records of LIM_UV0_O3 \(rows 0\) have no partner in GEOLOCATION_LIMB;"):
        groups = product_of(tmp_path / "in", GEOLOCATION_LIMB=points, LIM_UV0_O3=profiles)
    assert_only_these_rows_lead_somewhere(groups["/limb/uv0_o3"].geolocation_index, groups["/limb/geolocation"].latitude, {1: 10})


@NO_GEOLOCATION
@pytest.mark.parametrize(("step", "direction"), [(1, "from the top down"), (-1, "from the bottom up")])
def test_a_layer_ends_where_the_next_higher_one_begins(tmp_path, step, direction):
    three = profile(3, 1, altitude=[40, 25, 20][::step], pressure=[3, 25, 55][::step])
    window = product_of(tmp_path / "in", LIM_UV0_O3=[three, profile(1, 1, altitude=105, pressure=1e-4)])["/limb/uv0_o3"]
    padding = 2 * [[np.nan, np.nan]]
    np.testing.assert_array_equal(window.layer_altitude_bounds, [[[40, 100], [25, 40], [20, 25]][::step], [[105, 105], *padding]])
    np.testing.assert_allclose(
        window.layer_pressure_bounds, [[[3, 3.2e-4], [25, 3], [55, 25]][::step], [[1e-4, 1e-4], *padding]], rtol=1e-6
    )
    assert (window.altitude.ancillary_variables, window.layer_pressure_bounds.units) == ("layer_altitude_bounds", "hPa")
    assert f"level runs {direction}" in window.altitude.comment


def with_residuals(stated, values):
    """A profile of three iterations on two state elements, whose one diagnostic is 9."""
    head = packed_record("LIM_PTH", profile(1, 1, state_element_count=2)).tobytes()[:-11]
    rest = head[16:] + struct.pack(f">H5xH{len(values)}fHf", 3, stated, *values, 1, 9)
    return head[:12] + struct.pack(">I", 16 + len(rest)) + rest


@NO_GEOLOCATION
def test_residuals_are_read_in_whichever_way_fills_the_record(tmp_path):
    by_iterations, none, fewer, odd = (500, [1, 2, 3, 4, 5, 6]), (0, []), (2, [7, 8]), (3, [4, 5, 6])
    window = product_of(tmp_path / "in", LIM_PTH=[with_residuals(*case) for case in (none, by_iterations, fewer, odd)])["/limb/pth"]
    assert window.residual_count.values.tolist() == [0, 500, 2, 3]
    assert window.further_diagnostics.values.tolist() == 4 * [[9]]
    absent = [np.nan, np.nan]
    np.testing.assert_array_equal(
        window.state_vector_residual, [3 * [absent], [[1, 2], [3, 4], [5, 6]], [[7, 8], absent, absent], 3 * [absent]]
    )
    np.testing.assert_array_equal(window.unassigned_residual, [*3 * [3 * [np.nan]], [4, 5, 6]])


def test_a_profile_that_neither_count_of_residuals_fills_is_damage(tmp_path):
    records = [with_residuals(500, range(6)), with_residuals(0, []), with_residuals(5, [1]), with_residuals(0, [])]
    with pytest.raises(atmo2cf.DamagedError, match="LIM_PTH, record 2 at byte"):
        product_of(tmp_path / "in", LIM_PTH=records)
    with pytest.warns(atmo2cf.ProductWarning):
        assert product_of(tmp_path / "in", salvage=True, LIM_PTH=records)["/limb/pth"].residual_count.values.tolist() == [500, 0]


def test_both_kernels_smooth_a_profile_to_the_same_atmosphere(sample):
    row = atmo2cf.open_product(sample("SCI_OL__2P"))["limb/uv0_o3"].to_dataset().isel(profile=0).load()
    smoothed = {}
    for name in ("o3_density", "o3_mixing_ratio"):
        kernel, apriori = row[f"{name}_averaging_kernel"], row[f"{name}_apriori"]
        assert "level is the retrieved one, and other_level the true one" in kernel.comment
        assert f"{name}_apriori[level]" in kernel.comment
        departure = (apriori * np.linspace(-0.3, 0.5, apriori.size)).variable.values
        smoothed[name] = apriori.values + kernel.transpose("level", "other_level").values @ departure
    np.testing.assert_allclose(smoothed["o3_density"] / smoothed["o3_mixing_ratio"], row.o3_density / row.o3_mixing_ratio, rtol=1e-4)


@NO_GEOLOCATION
def test_densities_and_kernels_come_from_diagnostics_that_are_long_enough(tmp_path):
    diagnostics = [0, 0, 10, 20, 11, 21, 1, 2, 1, 4, 0.5, 0.25, 0.125, 1]
    whole = profile(2, 1, diagnostic_count=14, further_diagnostics=diagnostics, o3_mixing_ratio_relative_uncertainty=10)
    window = product_of(tmp_path / "in", LIM_UV0_O3=[whole, profile(3, 1, diagnostic_count=14)])["/limb/uv0_o3"]
    np.testing.assert_array_equal(window.o3_density, [[10, 20, np.nan], 3 * [np.nan]])
    np.testing.assert_array_equal(window.o3_density_apriori[0, :2], [11, 21])
    np.testing.assert_array_equal(window.o3_mixing_ratio_apriori[0, :2], [11, 10.5])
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
