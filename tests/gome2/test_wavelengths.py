"""Spectra can be selected by wavelength, and bands say where on the detectors they lie."""

import struct

import numpy as np
import pytest

import atmo2cf
from support.eps import Groups, of_kind, records, write

MOVED = ("earthshine", {"boundary": 881})
GRIDS = 652  # in the record of the spectral calibration, from format 11


def with_numbered_grids(found, shift=0):
    """Channel c has the wavelength 100 c + pixel / 100."""
    record = bytearray(of_kind(found, 7, 4)[0])
    record[GRIDS:] = (np.add.outer(100_000_000 * np.arange(1, 7), 10_000 * np.arange(1024)) + shift).astype(">i4").tobytes()
    return record


def replace_grids(found, *shifts):
    at = found.index(of_kind(found, 7, 4)[0])
    found[at : at + 1] = [with_numbered_grids(found, shift) for shift in shifts]


def test_radiance_is_selected_by_wavelength_without_a_dimension_more(make):
    found = records(source := make("sun", "sun", "sun"))
    for record, first in zip(found[-3:], (240_030_000, 240_000_000, 240_010_000), strict=True):
        record[1427:1431] = struct.pack(">i", first)
    band = Groups(write(source, found))["/sun/band_1a"]
    spectra, nominal = band["irradiance"], band["nominal_wavelength"]
    assert (nominal.values[0], nominal.attrs["largest_deviation"]) == pytest.approx((240.01, 0.02))
    np.testing.assert_array_equal(spectra.sel(nominal_wavelength=250, method="nearest"), spectra[:, 2])
    assert spectra.where(nominal < 250, drop=True).sizes == {"readout": 12, "pixel": 3}
    assert "other_grid_flag" not in band


@pytest.mark.parametrize(("level", "name"), [("1A", "wavelength"), ("1B", "nominal_wavelength")])
def test_after_the_boundary_moves_band_1b_starts_at_another_pixel_and_is_flagged(make, level, name):
    groups = Groups(make("earthshine", MOVED, level=level))
    short, long = groups["/earthshine/band_1a"], groups["/earthshine/band_1b"]
    assert (short["first_pixel"].values.tolist(), long["first_pixel"].values.tolist()) == ([0, 0], [659, 659 + 3])
    assert short[name].notnull().all()
    assert "other_grid_flag" not in short
    assert long["other_grid_flag"].values.tolist() == [0] * 32 + [1] * 32
    assert long[name].attrs["largest_deviation"] == pytest.approx((3 if level == "1A" else 222) * 75 / 1023, abs=1e-3)


def test_a_new_definition_of_the_bands_applies_to_the_scans_after_it(make):
    found = records(source := make("sun", "sun"))
    again = bytearray(of_kind(found, 5, 5)[0])
    again[46:48] = struct.pack(">H", 80)
    found.insert(-1, again)
    band = Groups(write(source, found))["/sun/band_2b"]
    assert (band.attrs["channel"], band["first_pixel"].values.tolist()) == (2, [71, 80])


@pytest.mark.parametrize("version", [11, 13])
def test_level_1a_takes_its_wavelengths_from_the_spectral_calibration(make, version):
    found = records(source := make("sun", level="1A", version=version))
    replace_grids(found, 3000, 0, 1000)
    groups = Groups(write(source, found))
    for name, first in {"band_1b": 106.591, "band_2b": 200.711, "band_4": 400.001, "pmd_s_short_wave": 600.001}.items():
        wavelength = groups[f"/sun/{name}"]["signal"]["wavelength"]
        assert (*wavelength.values[:2], wavelength.attrs["largest_deviation"]) == pytest.approx((first, first + 0.01, 0.002))


def test_a_calibration_that_is_marked_as_missing_is_not_used(make):
    found = records(source := make("sun", level="1A"))
    replace_grids(found, 0, 5000)
    of_kind(found, 7, 4)[0][560 + 2] = 1
    groups = Groups(write(source, found))
    assert [groups[f"/sun/band_{number}"]["wavelength"].values[0] for number in (3, 4)] == pytest.approx([300.005, 400])


@pytest.mark.parametrize(("version", "band", "cause"), [(10, "band_3", "format 10"), (12, "pmd_p", "sums of detector pixels")])
def test_counts_that_the_format_gives_no_wavelengths_say_so(make, version, band, cause):
    signal = Groups(make("sun", level="1A", version=version))[f"/sun/{band}"]["signal"]
    assert "wavelength" not in signal.coords
    assert cause in signal.attrs["comment"]


def test_wavelengths_that_cannot_be_derived_are_warned_of(make):
    found = records(source := make("sun", level="1A"))
    with pytest.warns(atmo2cf.ProductWarning, match="band_1a, .* in /sun have no wavelengths: /auxiliary/spectral_calibration has no"):
        Groups(write(source, [record for record in found if record not in of_kind(found, 7, 4)]))
    of_kind(found, 5, 1)[0][68:70] = struct.pack(">H", 1000)
    with pytest.warns(atmo2cf.ProductWarning, match="of band_3 in /sun have no wavelengths: /auxiliary/bands does not fit"):
        groups = Groups(write(source, found))
    assert "wavelength" not in groups["/sun/band_3"]
    with pytest.raises(IndexError):
        groups["/auxiliary/solar_reference"].isel(pixel=groups["/sun/band_3"]["first_pixel"]).load()


def test_channels_and_bands_go_by_their_numbers(make):
    groups = Groups(make("earthshine"))
    reference = groups["/auxiliary/solar_reference"].isel(record=0).sel(channel=groups["/earthshine/band_2b"].attrs["channel"])
    assert (reference["channel_name"], reference["wavelength"][0]) == ("channel_2", 300)
    bands, scans = groups["/auxiliary/bands"], groups["/earthshine/scans"]
    np.testing.assert_array_equal(bands["band"], bands["band_number"])
    assert scans["stokes_q_wavelength"].sel(pmd_band=1)[0, 0, 0] == 312
    assert scans["albedo_wavelength"].values.tolist() == [758, 772]


def test_the_moon_states_the_conflict_on_its_units(make):
    irradiance = Groups(make("moon"))["/moon/band_3"]["irradiance"]
    assert ("sr" in irradiance.attrs["units"], "per steradian" in irradiance.attrs["comment"]) == (False, True)
