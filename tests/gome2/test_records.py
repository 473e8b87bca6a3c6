"""Values put at the specification's byte offsets must come out in the right place."""

import struct

import numpy as np
import pytest

import atmo2cf
from support.eps import Groups, of_kind, records, write

START = np.datetime64("2007-06-27T10:00:00")
SECOND = np.timedelta64(1, "s")


def test_the_first_dimension_of_the_specification_varies_fastest(make):
    found = records(source := make(level="1A", version=11))
    of_kind(found, 7, 2)[0][100:] = np.arange(6 * 1024, dtype=">i4").tobytes()
    gain = Groups(write(source, found))["/auxiliary/pixel_gain"]["gain"]
    assert (gain.dims, gain.shape) == (("record", "channel", "pixel"), (1, 6, 1024))
    assert float(gain[0, 2, 5]) == pytest.approx((2 * 1024 + 5) * 1e-6)
    assert gain["channel_name"][2] == "channel_3"


def test_variable_scale_integers_and_missing_values(make):
    found = records(source := make("sun"))
    wavelengths = 1427
    spectra = wavelengths + 4 * int(np.frombuffer(found[-1], ">u2", 10, wavelengths - 40).sum())
    found[-1][wavelengths : wavelengths + 8] = struct.pack(">ii", -(2**31), 240_123_456)
    pixels = [(-5, 123456789, -7, 321), (3, -1500, 2, -(2**15)), (-128, -(2**31), 0, 7), (1, -15, 0, 0)]
    found[-1][spectra : spectra + 48] = b"".join(struct.pack(">bibhi", *pixel, 250_000) for pixel in pixels)
    groups = Groups(write(source, found))
    band = groups["/sun/band_1a"].isel(readout=0, scan=0, pixel=slice(4))
    np.testing.assert_array_equal(band["irradiance"], [1.23456789e13, -1.5, np.nan, -1.5])
    np.testing.assert_array_equal(band["irradiance_uncertainty"], [3.21e9, np.nan, 7, 0])
    np.testing.assert_allclose(band["wavelength"][:2], [np.nan, 240.123456], rtol=1e-15)
    np.testing.assert_allclose(band["stokes_fraction"], 0.25, rtol=1e-15)
    assert groups.restores()


def test_a_saturated_count_is_not_missing(make):
    found = records(source := make("sun", level="1A", version=11))
    found[-1][16_974:16_978] = struct.pack(">HH", 65535, 0)
    assert Groups(write(source, found))["/sun/band_1a"]["signal"].values[0, :2].tolist() == [65535, 0]


def test_auxiliary_records_repeat_in_mid_product_with_their_validity(make):
    found = records(source := make("sun", "sun"))
    for kind in ((7, 5), (5, 5)):
        again = bytearray(of_kind(found, *kind)[0])
        again[8:14] = found[-1][8:14]
        found.insert(-1, again)
    groups = Groups(write(source, found))
    for name in ("solar_reference", "bands"):
        np.testing.assert_array_equal(groups[f"/auxiliary/{name}"]["validity_start_time"], [START, START + 6 * SECOND])
    assert groups["/auxiliary/solar_reference"]["irradiance"].shape == (2, 6, 1024)
    assert groups["/sun/band_3"]["readout_flag"].values[32] == 0
    assert groups.restores()


def test_the_mueller_matrix_is_chunked_and_has_its_grids_as_coordinates(make):
    found = records(source := make(level="1A"))
    grids = np.zeros(2 + 10 + 12, [("scale", "i1"), ("digits", ">i4")])
    grids["digits"] = np.arange(len(grids))
    values = np.zeros(2 * 3 * 4654 + 12 * 10 * 4654 + 2 * 279 + 5 * 4654, grids.dtype)
    values["digits"] = np.arange(len(values))
    matrix = of_kind(found, 5, 3)[0]
    matrix[20:] = struct.pack(">3H", 2, 10, 12) + grids.tobytes() + np.arange(4654, dtype=">u4").tobytes() + values.tobytes()
    matrix[4:8] = len(matrix).to_bytes(4)
    response = atmo2cf.open_product(write(source, found))["auxiliary/mueller_matrix/irradiance_response"]
    assert response.sizes == {"azimuth": 12, "elevation": 10, "pixel": 4654}
    assert len(response.chunks[0]) > 1
    one = response[7, 3, 100]
    assert float(one) == 2 * 4654 + (7 * 10 + 3) * 4654 + 100
    assert (float(one["azimuth_angle"]), float(one["elevation_angle"]), float(one["wavelength"])) == (19, 5, pytest.approx(100e-6))


def test_a_format_13_moon_record_has_1487_bytes_before_its_wavelengths(make):
    found = records(source := make("moon", version=13))
    moon = found[-1]
    moon[1307:1323] = struct.pack(">4i", 1_000_000, 2_000_000, 3_000_000, 77_000_000)
    moon[1487:1491] = struct.pack(">i", 250_000_000)
    groups = Groups(write(source, found))
    np.testing.assert_allclose(groups["/moon/scans"]["mispointing_correction"], [[1, 2, 3]])
    assert float(groups["/moon/scans"]["lunar_azimuth_angle"][0, 0]) == pytest.approx(77)
    assert float(groups["/moon/band_1a"]["wavelength"][0, 0]) == pytest.approx(250)
    assert groups.restores()
    del moon[1307:1319]  # as CODA's definition has it
    moon[4:8] = len(moon).to_bytes(4)
    with pytest.raises(atmo2cf.DamagedError, match="MDR/Moon"):
        Groups(write(source, found))


@pytest.mark.parametrize(
    ("selection", "units", "long_name"), [(0, "count s-1 cm-2 nm-1 sr-1", "photon radiance"), (1, "1", "sun-normalised")]
)
def test_units_follow_the_output_selection(make, selection, units, long_name):
    groups = Groups(make(("earthshine", {"output_selection": selection})))
    for band, name in (("band_3", "radiance"), ("band_3", "radiance_uncertainty"), ("pmd_p", "uncorrected_radiance")):
        attrs = groups[f"/earthshine/{band}"][name].attrs
        assert attrs["units"] == units
        assert long_name in attrs["long_name"]


def test_scans_with_different_output_selections_never_share_a_variable(make):
    source = make(*[("earthshine", {"output_selection": selection}) for selection in (1, 0, 0, 9)])
    with pytest.warns(atmo2cf.ProductWarning, match="OUTPUT_SELECTION"):
        groups = Groups(source)
    bands = [groups[f"/earthshine{suffix}/band_3"] for suffix in ("", "_sun_normalised", "_unknown_output")]
    assert [band.sizes["readout"] for band in bands] == [64, 32, 32]
    assert [band["radiance"].attrs.get("units") for band in bands] == ["count s-1 cm-2 nm-1 sr-1", "1", None]
    assert groups.restores()


def test_the_boundary_between_bands_1a_and_1b_can_move(make):
    groups = Groups(make("earthshine", ("earthshine", {"boundary": 881})))
    short, long = groups["/earthshine/band_1a"], groups["/earthshine/band_1b"]
    assert (short["pixel_count"].values.tolist(), long["pixel_count"].values.tolist()) == ([11, 14], [6, 3])
    assert "wavelength" in long.coords
    np.testing.assert_allclose(long["wavelength"][:, 0], 240 + 75 * np.array([659, 881]) / 1023, atol=1e-3)
    for band in (short, long):
        np.testing.assert_array_equal(band["radiance"].notnull(), band["wavelength"].isel(scan=band["scan_index"]).notnull())


def test_a_scan_may_have_wavelengths_and_no_readouts(make):
    found = records(source := make("sun", ("sun", {"boundary": 881})))
    pixels, readouts = (np.frombuffer(bytes(found[-1]), ">u2", 10, 1427 - back).astype(int) for back in (40, 20))
    start = 1427 + 4 * pixels.sum()
    del found[-1][start : start + 12 * pixels[0] * readouts[0]]
    found[-1][1407:1409], found[-1][4:8] = bytes(2), len(found[-1]).to_bytes(4)
    groups = Groups(write(source, found))
    assert groups["/sun/band_1a"].sizes == {"scan": 2, "readout": 4, "pixel": 14}
    assert groups.restores()
