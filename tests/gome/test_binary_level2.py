"""Binary Level 2. Bytes are changed at the specification's offsets, not through our tables."""

import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.samples.gome import binary
from support.outputs import converted

FIRST_RECORD, RESULTS, SIZE = 139, 144, 390


@pytest.fixture
def write(tmp_path):
    def make(content):
        (tmp_path / "orbit.lv2").write_bytes(content)
        return tmp_path / "orbit.lv2"

    return make


def content_of(version="2", **options):
    return bytearray(b"".join(binary.level_2(version, 0, **options)))


@pytest.mark.parametrize(("version", "product_type", "stated"), [("1", b"TCDO3", b"01.10"), ("2", b"LVL20", b"02.00")])
def test_both_formats_give_a_swath_of_ozone(version, product_type, stated, write):
    content = content_of(version)
    assert (content[16:21], content[98:103]) == (product_type, stated)
    groups = converted(write(content))
    pixels = groups["/ground_pixels"]
    assert groups["/"].attrs["product_version"] == version
    assert (pixels["o3_column"].attrs["units"], pixels["no2_column"].attrs["units"]) == ("DU", "cm-2")
    assert 200 < pixels["o3_column"].min() < pixels["o3_column"].max() < 450
    np.testing.assert_allclose(pixels["o3_column_molecules"] / pixels["o3_column"], 2.6867e16, rtol=1e-6)
    assert ((pixels["longitude"] >= 0) & (pixels["longitude"] <= 360)).all()


@pytest.mark.parametrize("version", ["1", "2"])
def test_any_number_of_windows_and_molecules(version, write):
    molecules = ["1O3___", "2NO2__", "2O3", "3OClO", "3../x", "3", "3"]
    content = content_of(version, molecules=molecules, windows=[[325, 335], [425, 450], [357, 381]])
    assert struct.unpack_from(">i", content, 46) == (390 + 5 * 24 + 28,)
    struct.pack_into(">7f", content, FIRST_RECORD + 8 + 30 + RESULTS, *range(1, 8))
    pixels = converted(write(content))["/ground_pixels"]
    names = ["o3_column_molecules", *(f"{name}_column" for name in ("no2", "o3_window_2", "oclo", "x", "unnamed", "unnamed_window_3"))]
    assert [pixels[name].values[0] for name in names] == [1, 2, 3, 4, 5, 6, 7]
    assert pixels["chi_square"]["window_start"].values.tolist() == [325, 425, 357]


def test_minus_one_is_missing_only_where_the_specification_says_so(write):
    content = content_of()
    content[FIRST_RECORD + 136 : FIRST_RECORD + RESULTS + 158] = bytes(166)
    for at in (0, 76, 84, 92, 100, 114, 122, 126, 130, 138, 146):
        struct.pack_into(">f", content, FIRST_RECORD + RESULTS + at, -1)
    first = converted(write(content))["/ground_pixels"].isel(ground_pixel=0)
    missing = {name for name, value in first.items() if value.dtype.kind == "f" and np.isnan(value).any()}
    stored = {"o3_air_mass_factor", "o3_cloud_air_mass_factor", "cloud_top_height", "cloud_top_pressure", "cloud_albedo"}
    errors = {f"{name}_relative_uncertainty" for name in ("cloud_top_height", "o3_air_mass_factor", "o3_cloud_air_mass_factor")}
    assert missing == stored | {f"{name}_uncertainty" for name in stored} | errors
    assert [first[name] for name in ("o3_column_molecules", "cloud_fraction", "surface_altitude")] == [-1, -1, -1]


def test_the_viewing_zenith_angle_has_no_sign_nor_have_status_words_and_windows_count_from_1(write):
    content = content_of()
    struct.pack_into(">3f", content, FIRST_RECORD + 64, -34.75, -23.0, -11.25)
    struct.pack_into(">H", content, FIRST_RECORD + RESULTS + 74, 33160)
    first = converted(write(content))["/ground_pixels"].isel(ground_pixel=0)
    assert (first["viewing_zenith_angle"], first["viewing_zenith_angle_at_toa"][1]) == (23, -23)
    assert (first["doas_status"], first["doas_status"] >> 15) == (33160, 1)
    assert first.sel(window=1)["window_start"] == 325


def test_salvage_keeps_the_whole_ground_pixels(write):
    source = write(content_of()[: FIRST_RECORD + 3 * SIZE + 50])
    with pytest.raises(atmo2cf.DamagedError, match="cut off at byte 1359, in record 3 of the 240 of ground_pixels"):
        converted(source)
    with pytest.warns(atmo2cf.ProductWarning):
        assert converted(source, salvage=True)["/ground_pixels"]["ground_pixel_number"].values.tolist() == [1, 2, 3]


def test_trailing_bytes_are_kept(write):
    with pytest.warns(atmo2cf.ProductWarning, match="512 bytes follow"):
        assert converted(write(content_of() + bytes(512)))["/ground_pixels"].sizes["ground_pixel"] == 240


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda content: content.replace(b"\n", b"\r\n"), atmo2cf.DamagedError, "text-mode transfer"),
        (lambda content: content[:45], atmo2cf.DamagedError, "cut off at byte 45"),
        (lambda content: content.replace(b"02.00", b"03.00", 1), atmo2cf.UnsupportedError, "format '03.00'"),
        (lambda content: content.replace(b"LVL20", b"LVL0_", 1), atmo2cf.UnsupportedError, "product type 'LVL0_'"),
    ],
)
def test_files_that_are_refused(change, error, message, write):
    with pytest.raises(error, match=message):
        atmo2cf.open_product(write(change(content_of())))


def test_no_windows_and_no_molecules(write):
    pixels = converted(write(content_of(molecules=[], windows=np.zeros((0, 2)))))["/ground_pixels"]
    assert {"o3_column", "o3_slant_column", "chi_square"} & pixels.keys() == {"o3_column"}
