"""Binary Level 1. Bytes are changed at the specification's offsets, not through our tables."""

import struct

import numpy as np
import pytest

import atmo2cf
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
    assert values["/earthshine/ground_pixels/band_record_index"][:5, 0].tolist() == [-1, -1, -1, 0, -1]
    assert values["/earthshine/band_1a/ground_pixel_index"].tolist() == [3, 7, 11]
    for name in ("time", "latitude", "longitude_bounds"):
        np.testing.assert_array_equal(values[f"/earthshine/band_1a/{name}"], values[f"/earthshine/ground_pixels/{name}"][3::4])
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
