import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.footprints import anticlockwise, to_vectors
from support.eps import Groups, records, write

START = np.datetime64("2007-06-27T10:00:00")
SLOW = ("earthshine", {"slow": True})
PLACE = ("latitude", "longitude", "solar_zenith_angle", "solar_azimuth_angle", "viewing_zenith_angle", "viewing_azimuth_angle")


def seconds(times):
    return ((times.values - START) / np.timedelta64(1, "s")).tolist()


def meanings(flag):
    names = dict(zip(flag.attrs["flag_values"], flag.attrs["flag_meanings"].split(), strict=True))
    return [names[value] for value in flag.values]


def first_readouts(band):
    return band.isel(readout=np.flatnonzero(np.diff(band["scan_index"], prepend=-1)))


def kilometres(ours, theirs, suffix=""):
    one, other = (to_vectors(band[f"latitude{suffix}"].values, band[f"longitude{suffix}"].values) for band in (ours, theirs))
    if suffix:  # the nearest corner, since the polygons may start at different ones
        return 6371 * np.linalg.norm(one[:, :, None] - other[:, None], axis=-1).min(axis=1)
    return 6371 * np.linalg.norm(one - other, axis=-1)


@pytest.mark.parametrize("level", ["1A", "1B"])
def test_times_are_shifted_by_one_readout_and_so_are_integration_times(make, level):
    groups = Groups(make("earthshine", SLOW, SLOW, level=level))
    band = groups["/earthshine/band_1a"]
    assert seconds(band["time"]) == [0, 1.5, 3, 4.5, 6, 12]
    assert band["scan_index"].values.tolist() == [0, 0, 0, 0, 1, 2]
    np.testing.assert_allclose(band["integration_time"], [1.5, 1.5, 1.5, 1.5, 1.5, 6])
    assert seconds(groups["/earthshine/band_3"]["time"])[:3] == [0, 0.1875, 0.375]
    assert seconds(groups["/earthshine/pmd_p_short_wave"]["time"])[:2] == [0, 0.375]
    assert seconds(groups["/earthshine/ground_pixels"]["time"])[:2] == [0.1875, 0.375]


def test_the_first_readout_is_kept_and_flagged_with_the_reason(make):
    late = [("earthshine", {"slow": True, "seconds": 100 + 6 * number}) for number in range(2)]
    found = records(source := make("earthshine", "earthshine", "gap", "earthshine", "sun", "earthshine", SLOW, SLOW, *late, version=13))
    found[-1][3461] = 4  # from nadir scanning to nadir static
    groups = Groups(write(source, found))
    expected = "start_of_file valid after_gap mode_changed integration_time_changed valid after_gap mode_changed"
    for name in ("band_1a", "band_4", "pmd_s"):
        band = groups[f"/earthshine/{name}"]
        assert meanings(first_readouts(band)["readout_flag"]) == expected.split()
        assert np.count_nonzero(band["readout_flag"]) == 6
        assert first_readouts(band)["radiance"].notnull().all()
        assert "readout_flag" in band["radiance"].attrs["ancillary_variables"]
    assert meanings(groups["/sun/band_3"]["readout_flag"])[:2] == ["mode_changed", "valid"]


def test_a_dummy_record_is_a_gap_and_no_scan(make):
    found = records(source := make("sun", "gap", "sun"))
    assert (len(found[-2]), found[-2][1]) == (21, 13)
    groups = Groups(source)
    assert (seconds(groups["/gaps"]["start_time"]), seconds(groups["/gaps"]["stop_time"])) == ([6], [12])
    assert seconds(groups["/sun/scans"]["time"]) == [0, 12]


def test_impossible_leap_and_backward_times_restore(make):
    found = records(source := make("earthshine", "earthshine", "earthshine"))
    found[-3][8:14], found[-2][8:14], found[-1][8:14] = struct.pack(">HI", 6209, 86_400_500), b"\xff" * 6, bytes(6)
    groups = Groups(write(source, found))
    band = first_readouts(groups["/earthshine/band_3"])
    np.testing.assert_array_equal(band["time"], np.array(["2017-01-01T00:00:00.5", "NaT", "2000-01-01"], "M8[ns]"))
    assert meanings(band["readout_flag"])[1:] == ["after_gap", "after_gap"]
    assert groups.restores()


@pytest.mark.parametrize("version", [11, 12])
def test_stored_footprints_follow_the_shift_and_the_fixed_grid_does_not(make, version):
    groups = Groups(make("earthshine", "earthshine", SLOW, version=version))
    band, grid = groups["/earthshine/band_3"], groups["/earthshine/ground_pixels"]
    assert set(meanings(band["geolocation_flag"])) == {"stored"}
    assert kilometres(band.isel(readout=slice(1, 64)), grid.isel(ground_pixel=slice(63))).max() < 0.001
    # With 1.5 s, the same footprints serve band 1a in the fast scans and band 3 in the slow one, from different runs of the record.
    for name, rows in (("band_1a", slice(5, 8)), ("band_3", slice(65, 68))):
        np.testing.assert_allclose(groups[f"/earthshine/{name}"]["viewing_zenith_angle"][rows], [43.55, 0, 43.55], atol=0.01)


def test_level_1a_takes_its_footprints_from_the_grid_as_level_1b_stores_them(make):
    derived, stored = (Groups(make("earthshine", "earthshine", level=level)) for level in ("1A", "1B"))
    for name, origin, limit in (("band_3", "grid_pixel", 0.001), ("band_1a", "combined_grid_pixels", 6)):
        ours, theirs = derived[f"/earthshine/{name}"], stored[f"/earthshine/{name}"].isel(readout=slice(1, None))
        assert meanings(ours["geolocation_flag"]) == ["missing"] + [origin] * theirs.sizes["readout"]
        assert all(ours[place][0].isnull().all() for place in (*PLACE, "latitude_bounds"))
        ours = ours.isel(readout=slice(1, None))
        assert kilometres(ours, theirs).max() < min(limit, 0.1)
        assert kilometres(ours, theirs, "_bounds").max() < limit
        # The limits are those of a back scan at 75 N, where the meridians converge.
        for angle, most in {"solar_zenith_angle": 0.1, "solar_azimuth_angle": 0.2, "viewing_zenith_angle": 0.6}.items():
            np.testing.assert_allclose(ours[angle], theirs[angle], atol=1e-5 if origin == "grid_pixel" else most)


def test_a_readout_of_a_whole_scan_covers_the_swath_of_the_scan_before(make):
    groups = Groups(make(SLOW, SLOW, level="1A"))
    band, scans = groups["/earthshine/band_1a"], groups["/earthshine/scans"]
    assert kilometres(band.isel(readout=[1]), scans.isel(scan=[0]), "_bounds").max() < 25


@pytest.mark.parametrize("name", ["pmd_p", "pmd_p_short_wave"])
def test_a_pmd_readout_without_a_stored_footprint_gets_the_part_of_the_grid_pixel_that_it_saw(make, name):
    derived, stored = (Groups(make("earthshine", "earthshine", version=version))[f"/earthshine/{name}"] for version in (11, 12))
    assert meanings(derived["geolocation_flag"][:2]) == ["missing", "part_of_grid_pixel"]
    ours, theirs = (band.isel(readout=slice(1, None)) for band in (derived, stored))
    assert kilometres(ours, theirs).max() < 1
    assert kilometres(ours, theirs, "_bounds").max() < 1
    # The angle is not linear in time, which tells most in the wide pixels of the back scan.
    misfit = abs(ours["viewing_zenith_angle"].values - theirs["viewing_zenith_angle"].values)
    assert misfit[theirs["scan_direction"] == 1].max() < 0.15
    assert misfit.max() < 1
    np.testing.assert_allclose(ours["solar_zenith_angle"], theirs["solar_zenith_angle"], atol=0.03)
    assert (anticlockwise(ours["latitude_bounds"].values, ours["longitude_bounds"].values) == range(4)).all()


def test_the_azimuths_of_such_readouts_hold_near_the_pole(make):
    scans = [("earthshine", {"seconds": seconds}) for seconds in (2796, 2802)]
    ours, theirs = (Groups(make(*scans, version=version))["/earthshine/pmd_p"].isel(readout=slice(1, None)) for version in (11, 12))
    assert theirs["latitude"].min() < -89.5
    beside_pole = theirs["latitude"].values > -89.5
    turn = (ours["solar_azimuth_angle"].values - theirs["solar_azimuth_angle"].values + 180) % 360 - 180
    assert abs(turn[beside_pole]).max() < 1


def test_a_sparse_pmd_readout_covers_its_23_ms_and_not_the_time_since_the_last(make):
    groups = Groups(make("earthshine"))
    sparse, every = groups["/earthshine/pmd_p_short_wave"], groups["/earthshine/pmd_p"]
    assert meanings(sparse["geolocation_flag"])[1] == "stored"
    np.testing.assert_array_equal(sparse["longitude_bounds"], every["longitude_bounds"][::16])
    corners = to_vectors(sparse["latitude_bounds"].values[5], sparse["longitude_bounds"].values[5])
    np.testing.assert_allclose(np.sort(6371 * np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=-1)), [10, 10, 40, 40], atol=1)


def test_a_mirror_at_rest_sees_its_whole_grid_pixel_in_any_time(make):
    groups = Groups(make(("earthshine", {"is_static": True}), version=11))
    pmd, grid = groups["/earthshine/pmd_p"], groups["/earthshine/ground_pixels"]
    assert meanings(pmd["geolocation_flag"][:2]) == ["missing", "enclosing_grid_pixel"]
    np.testing.assert_array_equal(pmd["latitude"][1:], np.repeat(grid["latitude"].values, 8)[:255])


def test_readouts_that_fit_no_footprints_are_warned_of(make):
    found = records(source := make(SLOW, SLOW))
    times = struct.pack(">2i", 6_000_000, 1_500_000)
    at = found[-1].index(times + times[4:])
    found[-1][at : at + 4] = struct.pack(">i", 12_000_000)
    with pytest.warns(atmo2cf.ProductWarning, match=r"1 of 2 records of /earthshine/scans \(rows 1\) .* the footprints for band_1a"):
        assert meanings(Groups(write(source, found))["/earthshine/band_1a"]["geolocation_flag"]) == ["stored", "missing"]


def test_corners_go_round_as_b_d_c_a_also_across_the_date_line(make):
    found = records(source := make("earthshine", version=13))
    corners = {"A": (11, 179), "B": (10, 179), "C": (11, -179), "D": (10, -179), "F": (10.5, 179.9)}
    first = 7745 + 5  # the first stored footprint, after its scanner angle and direction
    found[-1][first : first + 40] = np.rint(np.array(list(corners.values())) * 1e6).astype(">i4").tobytes()
    readout = Groups(write(source, found))["/earthshine/band_1a"].isel(readout=0)
    np.testing.assert_allclose(readout["latitude_bounds"], [10, 10, 11, 11])
    np.testing.assert_allclose(readout["longitude_bounds"], [179, 181, 181, 179])


def test_band_4_has_the_clouds_unless_the_fit_was_for_snow_or_gave_nothing(make):
    found = records(source := make("earthshine", version=13))
    found[-1][837:840] = bytes([0, 1, 0])
    found[-1][901:913] = struct.pack(">3i", 612_500, 1_000_000, -(2**31))
    np.testing.assert_allclose(Groups(write(source, found))["/earthshine/band_4"]["cloud_top_pressure"][:3], [612.5, np.nan, np.nan])
