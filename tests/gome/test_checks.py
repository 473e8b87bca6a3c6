"""The samples pass `check`, and each of GOME's own tests catches a deliberate fault."""

import numpy as np
import pytest

import atmo2cf
from atmo2cf.checking.files import check
from atmo2cf.samples.gome import text
from support.faults import shifted, times
from support.gome import faulty
from support.peers import SHARED
from support.series import series

PRODUCTS = ["GOME_L1", "GOME_L2", "GOME_L1_EXTRACTED", "GOME_L2_EXTRACTED"]
PIXELS = "/earthshine/ground_pixels"
CORNERS = "/ground_pixels/corner_latitude /ground_pixels/corner_longitude"


def reversed_bits(words):
    return np.array([int(f"{word:032b}"[::-1], 2) for word in words], words.dtype)


FAULTS = [
    ("GOME_L2", "scan_order", "/ground_pixels/subset_counter", lambda counter: 3 - counter, "does not count"),
    ("GOME_L2", "back_scan_width", "/ground_pixels/scan_direction", shifted, "shifted by a row"),
    ("GOME_L2", "corner_numbers", CORNERS, lambda corners: corners[:, ::-1], "says that it goes from corners 3 and 4"),
    ("GOME_L2", "line_of_sight", "/ground_pixels/viewing_zenith_angle", shifted, "shifted by a row"),
    ("GOME_L2", "line_of_sight", "/ground_pixels/satellite_altitude", times(10), "1e1 times too large"),
    ("GOME_L2", "column_in_both_units", "/ground_pixels/o3_column", times(0.1), "1e1 times too small"),
    ("GOME_L2", "footprint_size", "/ground_pixels/latitude_bounds", times(0.1), "footprints are"),
    ("GOME_L1", "solar_zenith_at_satellite", f"{PIXELS}/latitude", times(-1), "latitude has the wrong sign"),
    ("GOME_L1", "surface_angles", f"{PIXELS}/viewing_zenith_angle", lambda angle: 180 - angle, "points down"),
    ("GOME_L1", "cloud_units", f"{PIXELS}/cloud_top_height", lambda km: np.where(km < 0, km, 1000 * km), "height is in m"),
    ("GOME_L1", "status_bit_order", "/earthshine/housekeeping/instrument_status", reversed_bits, "says that bit 0 is the least"),
    ("GOME_L1", "wavelength_range", "/earthshine/band_3/wavelength", lambda nm: nm + 190, "another channel"),
    ("GOME_L1_EXTRACTED", "reflectance", "/earthshine/band_3/radiance", times(1e-3), "times too small"),
    ("GOME_L1_EXTRACTED", "response_error", "/earthshine/band_3/radiance_response_error", times(1e-13), "says that it is a relative"),
]


@pytest.mark.parametrize(("product", "test", "names", "fault", "cause"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_a_fault_is_caught_and_named(product, test, names, fault, cause, sample):
    result = faulty(sample(product), test, names, fault)
    assert result.status == "failed"
    assert cause in result.cause


def test_sun_spectra_are_compared_with_the_solar_spectrum(tmp_path):
    source = tmp_path / "sun.el1"
    source.write_bytes(b"".join(text.level_1("2", 0, "sun")))
    assert faulty(source, "sun_units", "/sun/band_3/irradiance", times(1)).status == "passed"
    assert "says that they are radiances" in faulty(source, "sun_units", "/sun/band_3/irradiance", times(15_000)).cause


@pytest.mark.parametrize("version", [pytest.param("1", marks=pytest.mark.slow), "2"])
@pytest.mark.parametrize("product", PRODUCTS)
def test_the_samples_pass(product, version, sample):
    results = check(sample(product, version)).results
    assert [result for result in results if result.status in ("failed", "note")] == []
    assert {test for name, test, *_ in FAULTS if name == product and version == "2"} <= {r.test for r in results if r.status == "passed"}
    unsettled = {result.test: result.evidence for result in results if result.status == "unsettled"}
    assert unsettled.keys() <= {"status_words", "cloud_errors"}
    assert all(unsettled.values())


@pytest.mark.slow
@pytest.mark.parametrize("product", PRODUCTS)
def test_a_late_sample_passes_as_an_output(product, tmp_path):
    (source,) = series(tmp_path, product, "2", 1, first=400)
    assert check(atmo2cf.convert(source, tmp_path / "out.nc")).status == "passed"


@pytest.mark.parametrize("product", ["GOME_L2", *(pytest.param(name, marks=pytest.mark.slow) for name in PRODUCTS if name != "GOME_L2")])
def test_samples_follow_each_other(product, tmp_path):
    first, second = map(atmo2cf.open_product, series(tmp_path, product, "2", 2))
    earlier, later = (tree[PIXELS if "L1" in product else "ground_pixels"]["time"].values for tree in (first, second))
    assert earlier.max() < later.min()
    assert len(earlier) != len(later)
    assert second.attrs["orbit"] == first.attrs["orbit"] + 1


@pytest.mark.peers
@pytest.mark.outside
def test_the_real_record_passes():
    checked = check(SHARED / "cases/gome-real-record.el2")
    passed = {result.test for result in checked.results if result.status == "passed"}
    assert not checked.failures
    assert {"solar_zenith", "solar_zenith_at_satellite", "line_of_sight", "column_in_both_units", "footprint_size"} <= passed
