"""Binary Level 1. Bytes are changed at the specification's offsets, not through our tables."""

import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.footprints import to_vectors
from atmo2cf.mappings.registry import read_product
from atmo2cf.samples.gome import binary
from atmo2cf.schemas.source import Source
from support.memory import restored

HEADER, CALIBRATION, EARTHSHINE, SUN, MOON, _, BAND_1A, BAND_1B, _, _, BAND_3, BAND_4, *_ = range(16)
SPECTRAL_SETS = 17252 + 2 * 16404 + 16384 + 2 + 2  # in the calibration record, after two leakage sets and no hot pixel


class File:
    def __init__(self, folder, version="2", **options):
        self.content, self.path = bytearray(b"".join(binary.level_1(version, 0, **options))), folder / "orbit.lv1"
        self.parts = list(struct.iter_unpack(">hi", self.content[38:134]))

    def offset(self, part, record=0):
        return 134 + sum(count * length for count, length in self.parts[:part]) + record * self.parts[part][1]

    def put(self, part, record, at, form, *values):
        """`at` counts from the record's end if negative."""
        struct.pack_into(f">{form}", self.content, self.offset(part, record + (at < 0)) + at, *values)

    def read(self, **options):
        self.path.write_bytes(self.content)
        product = read_product(Source(self.path, **options))
        assert restored(read_product(Source(self.path, **options)).root, product.source) == self.content
        return product

    def open(self, **options):
        self.read(**options)
        return atmo2cf.open_product(self.path, **options)

    def values(self):
        return {path: variable.values for path, variable in self.read().root.all_variables().items()}


@pytest.fixture
def file(tmp_path):
    return File(tmp_path)


@pytest.mark.parametrize(("version", "length"), [("1", 737), ("2", 833)])
def test_format_2_adds_surface_angles_and_clouds(version, length, tmp_path):
    file = File(tmp_path, version)
    assert [file.parts[part][1] for part in (HEADER, EARTHSHINE, SUN, MOON)] == [292, length, 512, 512]
    product = file.read()
    pixels = product.root.group("earthshine/ground_pixels")
    assert product.version == version
    assert {name in pixels for name in ("cloud_fraction", "solar_zenith_angle_at_surface", "viewing_zenith_angle")} == {version == "2"}


@pytest.mark.parametrize("count", [0, 1, 3])
def test_the_version_follows_any_number_of_input_references(file, count):
    file.content[134:212] = struct.pack(">h", count) + b"E2GOM012340001KSLVL0_ DP19950720010203" * count
    struct.pack_into(">i", file.content, 40, 216 + 38 * count)
    product = file.read()
    assert product.version == "2"
    assert np.ravel(product.root.group("header/specific").attrs.get("input_start_orbit", [])).tolist() == [1234] * count


def test_an_unknown_version_converts_only_raw(file):
    file.put(HEADER, 0, 88, "h", 3)
    with pytest.raises(atmo2cf.UnsupportedError, match=r"format 3 .*--raw"):
        file.read()
    raw = read_product(Source(file.path), raw=True)
    assert raw.root.group("raw/earthshine_records")["content"].shape == (12, 833)
    assert restored(raw.root, raw.source) == file.content


def test_hot_pixels_are_three_shorts(tmp_path):
    file = File(tmp_path, hot_pixels=2)
    file.put(CALIBRATION, 0, SPECTRAL_SETS - 2, "6h", 17, 2, 900, 18, 4, 3)
    values = file.values()
    found = [values[f"/calibration/detectors/hot_pixel_{name}"].tolist() for name in ("record", "channel", "number")]
    assert found == [[17, 18], [2, 4], [900, 3]]


def test_a_readout_takes_the_wavelengths_of_its_own_set(file):
    polynomials = [[200, 0.1, 0, 0, 0], [300, 0.1, 0, 0, 0], [400, 0.2, 1e-6, 1e-9, 1e-12], [600, 0.2, 0, 0, 0]]
    file.put(CALIBRATION, 0, SPECTRAL_SETS + 2 * 192, "24d", *np.ravel(polynomials), 0.01, 0.02, 0.03, 0.04)
    file.put(EARTHSHINE, 3, 249 + 8, "h", 2)
    values = file.values()
    assert values["/calibration/spectral/pixel_deviation"][2].tolist() == [0.01, 0.02, 0.03, 0.04]
    assert values["/earthshine/band_3/wavelength"][3, [0, 1000]] == pytest.approx([400, 603])
    assert values["/earthshine/band_3/wavelength"][2, 0] == 394
    assert values["/earthshine/band_1a/wavelength"][0, 0] == pytest.approx(200 + 0.1 * 256)
    assert values["/sun_reference/wavelength"][2, 0] == pytest.approx(394.002)


def test_unfinished_integrations_have_no_readout(file):
    file.put(BAND_1A, 3, 6, "HH", 128, 65535)
    values = file.values()
    assert values["/earthshine/ground_pixels/stored_band_record_index"][:5, 0].tolist() == [-1, -1, -1, 0, -1]
    assert values["/earthshine/band_1a/ground_pixel_index"].tolist() == [3, 7, 11]
    np.testing.assert_array_equal(values["/earthshine/band_1a/time"], values["/earthshine/ground_pixels/time"][3::4])
    sun = atmo2cf.open_product(file.path)["sun/band_1a"]
    assert (sun["integration_time"].values.tolist(), sun["signal"].values[0, 0]) == ([12.0], 65535)


def test_time_and_footprint(file):
    file.put(EARTHSHINE, 0, 0, "II", 16770, 29_465_350)
    file.put(EARTHSHINE, 0, 161, "10f", 11, 359, 10, 359, 11, 2, 10, 2, 10.5, 0.5)
    file.read()
    first = atmo2cf.open_product(file.path)["earthshine/band_4"].isel(readout=0)
    assert first["time"] == np.datetime64("1995-12-01T08:11:05.350")
    assert first["latitude_bounds"].values.tolist() == [10, 10, 11, 11]
    assert first["longitude_bounds"].values.tolist() == [-1, 2, 2, -1]
    assert atmo2cf.open_product(file.path)["earthshine/ground_pixels/corner_longitude"][0, 0] == 359


def test_status_words_are_flags(file):
    file.put(BAND_3, 0, 0, "H", 0b10_00_01_00)
    file.put(EARTHSHINE, 0, -416 + 28, "H", 0b1000_11_00_00_00_00_01)

    def raised(path):
        flag = file.read().root.all_variables()[path]
        states = zip(flag.attrs["flag_meanings"].split(), flag.attrs["flag_masks"], flag.attrs["flag_values"], strict=True)
        return {name for name, mask, value in states if flag.values[0] & mask == value}

    assert raised("/earthshine/band_3/quality_flag") == {"hot_pixels_below_1_percent", "spectral_error_above_0.05_pixel"}
    assert raised("/earthshine/housekeeping/integration_status") == {"channel_4_halved", "band_1a_completed", "band_4_aborted"}


@pytest.mark.parametrize(
    ("at", "value", "message"),
    [
        (-12, 20, "record 5 of earthshine names record 20 of band_3, which has 20"),
        (-12, -2, "names record -2 of band_3"),
        (-12, 6, "names record 6 of band_3, and so does another"),
        (257, 3, "record 5 of earthshine names spectral calibration set 3, and there are 3"),
    ],
)
def test_a_wrong_index_is_damage_and_salvage_does_not_follow_it(file, at, value, message):
    file.put(EARTHSHINE, 5, at, "h", value)
    with pytest.raises(atmo2cf.DamagedError, match=message):
        file.read()
    with pytest.warns(atmo2cf.ProductWarning):
        root = file.read(salvage=True).root
    band = root.group("earthshine/band_3")
    if at > 0:
        assert np.isnan(band["wavelength"].values).all(axis=1).tolist() == [row == 5 for row in range(12)]
    else:
        assert 5 not in band["ground_pixel_index"].values
        assert root.group("unassigned/band_3")["stated_record_index"].values[0] == 5


def test_a_band_record_that_names_another_ground_pixel_is_warned_of(file):
    file.put(BAND_4, 2, 4, "h", 9)
    with pytest.warns(atmo2cf.ProductWarning, match="1 of the 12 records of band_4"):
        assert file.values()["/earthshine/band_4/ground_pixel_index"][2] == 2


def test_a_cut_off_file_keeps_the_readouts_before_the_cut(file):
    whole = file.values()
    del file.content[file.offset(BAND_3, 7) + 100 :]
    with pytest.raises(atmo2cf.DamagedError, match="in record 7 of the 20 of band_3"):
        file.read()
    with pytest.warns(atmo2cf.ProductWarning, match="lost: band_3 from record 7 on, band_4"):
        root = file.read(salvage=True).root
    np.testing.assert_array_equal(root.group("earthshine/band_3")["signal"].values, whole["/earthshine/band_3/signal"][:7])
    assert "band_4" not in root.group("earthshine").children


@pytest.mark.parametrize(
    ("at", "form", "value", "message"),
    [
        (38 + 6 * EARTHSHINE + 2, "i", 832, "records of earthshine, from byte .* have 832 bytes"),
        (38 + 6 * SUN, "h", -4, "gives sun -4 records"),
        (38 + 6 * CALIBRATION + 2, "i", 2**31 - 1, "within the 2147483647 bytes of calibration"),
        (426 + 17250, "h", 30000, "calibration, at byte 426"),
        (426 + 2, "h", 5, "band_1a at pixels 256 to 511 of channel 5"),
        (426 + 6, "h", 510, "records of band_1a, from byte .* have 520 bytes"),
    ],
)
def test_sizes_that_contradict_each_other(file, at, form, value, message):
    struct.pack_into(f">{form}", file.content, at, value)
    with pytest.raises(atmo2cf.DamagedError, match=message):
        file.read()


def test_salvage_does_not_read_bands_that_a_wrong_count_has_displaced(file):
    struct.pack_into(">h", file.content, 38 + 6 * BAND_1A, 4)
    with pytest.warns(atmo2cf.ProductWarning):
        root = file.read(salvage=True).root
    assert list(root.group("earthshine").children) == ["ground_pixels", "housekeeping", "band_1a"]


def test_a_file_without_measurements(file):
    file.content[50:134] = bytes(84)
    del file.content[file.offset(EARTHSHINE) :]
    assert {path.split("/")[1] for path in file.values()} == {"calibration", "sun_reference"}


def test_a_download_that_was_restarted_is_refused(file):
    file.content[:0] = file.content[: file.offset(BAND_3)]
    with pytest.raises(atmo2cf.DamagedError, match=f"starts again at byte {file.offset(BAND_3)}"):
        file.read(salvage=True)


def test_channels_pmds_and_corners_go_by_their_numbers(file):
    file.put(EARTHSHINE, 0, 161, "8f", 11, 359, 10, 359, 12, 2, 9, 2)
    tree = file.open()
    sun = tree["sun_reference"].to_dataset()
    assert 300 < sun.sel(channel=2)["wavelength"][0] < 310
    assert sun["pmd_wavelength"].sel(pmd=1) == 350
    assert tree["earthshine/ground_pixels/corner_latitude"].sel(corner=3)[0] == 12
    assert tree["sun/housekeeping"]["channel"].values.tolist() == [1, 2, 3, 4]


def test_a_spectrum_is_selected_by_its_nominal_wavelength(file):
    file.put(CALIBRATION, 0, SPECTRAL_SETS + 2 * 192 + 80, "d", 394.05)
    file.put(BAND_3, 5, 8 + 2 * 500, "H", 12345)
    signal = file.open()["earthshine/band_3/signal"]
    assert signal.sel(nominal_wavelength=500.5, method="nearest")[5] == 12345  # 394 + 0.214 * 500 - 2e-6 * 500**2
    assert signal["nominal_wavelength"].attrs["largest_deviation"] == pytest.approx(0.048)
    assert float(abs(signal["wavelength"] - signal["nominal_wavelength"]).max()) == pytest.approx(0.048)


def test_minus_one_in_the_clouds_and_polarisation_outside_0_to_1_are_missing(file):
    file.put(EARTHSHINE, 0, 207, "10fh", 0, 0, *[-1] * 9)
    file.put(EARTHSHINE, 0, 261, "8f", 0, 1, 0.25, -1, 1.5, -0.001, 0.5, 0.75)
    first = file.open()["earthshine/ground_pixels"].to_dataset().isel(ground_pixel=0)
    for name in ("cloud_albedo", "cloud_top_height", "cloud_optical_depth", "cloud_top_pressure"):
        assert np.isnan([first[name], first[f"{name}_error"]]).all()
    assert (first["cloud_fraction"], first["cloud_type"].flag_meanings.split()[-1]) == (0, "missing")
    np.testing.assert_array_equal(first["polarisation"], [0, 1, 0.25, np.nan, np.nan, np.nan, 0.5, 0.75])
    np.testing.assert_array_equal(first["polarisation_uncertainty"].isnull(), first["polarisation"].isnull())
    assert first["stored_polarisation"][4] == 1.5


def test_the_detector_flag_has_no_sign(file):
    file.put(CALIBRATION, 0, 0, "H", 0x8001)
    assert file.open()["calibration/detectors/detector_flag"] == 0x8001


@pytest.mark.parametrize("records", ["earthshine/ground_pixels", "sun/measurements"])
def test_band_record_index_picks_the_readout_of_its_own_mode_or_fails(file, records):
    tree = file.open()
    index, band = tree[records]["band_record_index"].isel(band=0), tree[records].parent["band_1a"].to_dataset()
    assert band.isel(readout=int(index[3]))["time"] == tree[records]["time"][3]
    with pytest.raises(IndexError):
        band.isel(readout=index.values).load()


@pytest.mark.parametrize(
    ("part", "at", "group", "kind"), [(EARTHSHINE, 259, "ground_pixels", "leakage"), (BAND_3, 2, "band_3", "sensitivity")]
)
def test_an_index_to_a_set_that_does_not_exist_is_warned_of_and_picks_nothing(file, part, at, group, kind):
    file.put(part, 5, at, "h", -1)
    with pytest.warns(atmo2cf.ProductWarning, match=rf"1 of 12 records .*rows 5\) have no partner in /calibration/{kind}"):
        tree = file.open()
    own, sets = tree[f"earthshine/{group}"], tree[f"calibration/{kind}"].to_dataset()
    assert own[f"stored_{kind}_set_index"][5] == -1
    assert sets.isel({f"{kind}_set": own[f"{kind}_set_index"].values[:5]}).sizes[f"{kind}_set"] == 5
    with pytest.raises(IndexError):
        sets.isel({f"{kind}_set": int(own[f"{kind}_set_index"][5])}).load()


def along_the_equator(file):
    """Two scans from 9 to 0 degrees east and back, whose corners 1 and 2 are always in the east, a tenth of a degree further south each."""
    for row in range(8):
        (east, west), north = [(9, 6), (6, 3), (3, 0), (9, 0)][row % 4], 0.5 - 0.1 * row
        south = north - 0.4
        file.put(EARTHSHINE, row, 161, "10f", north, east, south, east, north, west, south, west, north - 0.2, (east + west) / 2)


def extent(readout):
    return [function(readout[f"{name}_bounds"].values) for name in ("longitude", "latitude") for function in (min, max)]


def test_a_short_integration_covers_the_end_of_its_ground_pixel(file):
    along_the_equator(file)
    file.put(EARTHSHINE, 0, 128, "6f", -34, 100, -22, 100, -10, 100)
    for row in (0, 3):
        file.put(BAND_3, row, 6, "H", 4)
    tree = file.open()
    band = tree["earthshine/band_3"].to_dataset()
    assert band["geolocation_flag"].values[:4].tolist() == [1, 0, 0, 1]
    assert extent(band.isel(readout=0)) == pytest.approx([6, 6.75, 0.1, 0.5], abs=0.01)
    assert extent(band.isel(readout=3)) == pytest.approx([6.75, 9, -0.2, 0.2], abs=0.01)  # the back scan ends in the east
    assert [band["longitude"][0], band["viewing_zenith_angle"][0]] == pytest.approx([6.375, 13], abs=0.01)
    assert tree["earthshine/ground_pixels/viewing_zenith_angle"][0] == tree["earthshine/band_4/viewing_zenith_angle"][0] == 22


def test_a_long_integration_covers_all_its_ground_pixels(file):
    along_the_equator(file)
    file.put(EARTHSHINE, 1, 160, "b", 1)
    for row in (0, 1):
        file.put(BAND_1A, row, 6, "H", 128)
    band = file.open()["earthshine/band_1a"].to_dataset()
    assert band["geolocation_flag"].values.tolist() == [3, 2, 2]  # the first began before the file
    assert extent(band.isel(readout=0)) == pytest.approx([0, 9, -0.2, 0.2])
    assert extent(band.isel(readout=1)) == pytest.approx([0, 9, -0.6, 0.5], abs=0.01)
    assert [band["longitude"][1], band["latitude"][1]] == pytest.approx([4.5, -0.05], abs=0.01)
    assert band["sun_glint_flag"].values.tolist() == [0, 1, 0]
    assert band["viewing_zenith_angle"].isnull().all()
    assert band["cloud_fraction"].isnull().all()


def test_the_footprint_of_a_whole_scan_is_as_wide_as_the_swath_on_a_slanting_track(file):
    band = file.open()["earthshine/band_1a"]
    corners = to_vectors(band["latitude_bounds"].values, band["longitude_bounds"].values)
    sides = np.sort(6371 * np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1))
    np.testing.assert_allclose(sides, [[70, 70, 960, 960]] * 3, atol=6)
