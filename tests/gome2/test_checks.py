"""The samples pass `check`, and each of GOME-2's own tests catches a deliberate fault."""

import numpy as np
import pytest

import atmo2cf
from atmo2cf.checking.files import check
from support.eps import Groups, records, write
from support.faults import shifted, times
from support.gome import faulty
from support.series import series

GRID = "/earthshine/ground_pixels"
BAND_4 = "/earthshine/band_4/latitude /earthshine/band_4/longitude"
FAULTS = [
    ("step_times", "/earthshine/scans/step_time", lambda time: time[:, ::-1], "not those of the record"),
    ("line_of_sight", f"{GRID}/viewing_zenith_angle", shifted, "shifted by a row"),
    ("line_of_sight", "/earthshine/scans/satellite_altitude", lambda height: height // 1000, "1e3 times too small"),
    ("viewing_azimuth_sense", f"{GRID}/viewing_azimuth_angle", lambda angle: angle - 180_000_000, "says that it points away"),
    ("scattering_angle", f"{GRID}/scattering_angle", lambda angle: 180_000_000 - angle, "says that it is 0"),
    ("readout_shift", BAND_4, lambda place: np.roll(place, -1), "says that they are not shifted"),
    ("reflectance", "/earthshine/band_3/radiance", times(100), "times too large"),
    ("reference_wavelengths", "/auxiliary/solar_reference/wavelength", lambda nm: nm[..., ::-1], "runs backwards"),
    ("moon_units", "/moon/band_3/irradiance", times(5000), "says that they are radiances"),
]
OPEN = {"sparse_pmd_readouts", "readout_bit_order", "slow_scan_bits", "channel_bit_order", "wavelength_polynomials"}
VERSIONS = [*(pytest.param(version, marks=pytest.mark.slow) for version in ("10", "11", "12")), "13"]


@pytest.mark.parametrize(("test", "names", "fault", "cause"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_fault_is_caught_and_named(test, names, fault, cause, make):
    result = faulty(make("earthshine", "earthshine", "moon"), test, names, fault, GRID if test == "line_of_sight" else None)
    assert result.status == "failed"
    assert cause in result.cause


def test_the_edge_of_the_anomaly_shows_the_order_of_the_bits(make):
    source, name = make(*(("earthshine", {"seconds": 1368 + 6 * n}) for n in range(3))), "/earthshine/scans/south_atlantic_anomaly_flag"
    assert faulty(source, "readout_bit_order", name, times(1)).status == "passed"
    assert "says that it is the last" in faulty(source, "readout_bit_order", name, lambda bits: bits[:, ::-1]).cause


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("level", ["1A", "1B"])
def test_the_samples_pass(level, version, sample):
    results = check(sample(f"GOME_xxx_{level}", version)).results
    assert [result for result in results if result.status in ("failed", "note")] == []
    unsettled = {result.test: result.evidence for result in results if result.status == "unsettled"}
    assert unsettled.keys() <= OPEN
    assert all(unsettled.values())
    if level == "1B":
        assert {fault[0] for fault in FAULTS} - {result.test for result in results if result.status == "passed"} <= {"moon_units"}


@pytest.mark.slow
@pytest.mark.parametrize("level", ["1A", "1B"])
def test_a_late_sample_passes_as_an_output(level, tmp_path):
    (source,) = series(tmp_path, f"GOME_xxx_{level}", "12", 1, first=400)
    assert check(atmo2cf.convert(source, tmp_path / "out.nc")).status == "passed"


@pytest.mark.slow
def test_joined_granules_and_normalised_radiances_pass(make, tmp_path):
    first, second = (records(make(("earthshine", {"seconds": start, "output_selection": 1}))) for start in (0, 180))
    with pytest.warns(atmo2cf.ProductWarning):
        checked = check(write(tmp_path / "joined.nat", first + second, recount=False))
    assert not checked.failures
    assert {result.status for result in checked.results if result.test == "reflectance"} == {"passed"}


def test_samples_follow_each_other(tmp_path):
    first, second = map(Groups, series(tmp_path, "GOME_xxx_1A", "13", 2))
    earlier, later = (groups["/earthshine/scans"]["time"].values for groups in (first, second))
    assert earlier.max() < later.min()
    assert len(earlier) != len(later)
    before, after = (groups["/header/main"].attrs for groups in (first, second))
    assert before["sensing_end"] < after["sensing_start"]
    assert after["orbit_start"] == before["orbit_start"] + 1
