"""The samples of Level 1 and the calibration files pass `check`, and each deliberate fault is caught and named."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import atmo2cf
from atmo2cf.inputs.opening import read_source
from atmo2cf.mappings.calibration import parse_steps
from atmo2cf.mappings.physics.hook import checks_for
from atmo2cf.mappings.physics.reading import View, group_at
from atmo2cf.mappings.physics.running import GENERAL
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.samples.catalogue import content
from atmo2cf.samples.world import solar_angles
from atmo2cf.schemas.source import Source
from support.faults import shifted, times
from support.series import series

L1B, L1C = ("SCI_NL__1P", "1"), ("SCI_NLC_1P", "0")
CALIBRATED = (*L1B, "all")
LEAKAGE, GAIN, SPECTRAL, SUN = FILES = [(f"SCI_{code}1_AX", "0") for code in ("LK", "PE", "SP", "SU")]
# What no file can decide, and what takes a corrupted state.
OPEN = {"short_exposure_place", "infrared_exposure", "polarisation_switches", "corrupted_state_code"}
UNSETTLED = {L1B: OPEN | {"memory_code", "straylight_scale", "flag_values"}, L1C: OPEN | {"polynomial_order"}}


def faults_in(report):
    return [(result.test, result.group, result.detail) for result in report.results if result.status in ("failed", "note")]


def named(report, status):
    return {result.test for result in report.results if result.status == status}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checks")

    @cache
    def make(name, version, number=0):
        path = folder / f"{name}_{version}_{number}"
        path.write_bytes(b"".join(content(name, version, 0, number)))
        return path

    return make


@pytest.fixture(scope="module")
def tree(made):
    """Shared by the tests, which change it only through `monkeypatch`."""

    @cache
    def read(name, version, steps=None):
        product = read_source(Source(made(name, version)), calibrate=parse_steps(steps))
        return replace(product.root, attrs=global_attributes(product))

    return read


def result_of(root, test, path):
    own = checks_for(root)
    [check] = (check for check in (*GENERAL, *own.tests, *own.readings) if check.name == test)
    with np.errstate(all="ignore"):
        return next(iter(check.run(View(root, path, own.facts_of(path)))))


@pytest.fixture
def spoil(monkeypatch):
    def change(root, target, fault):
        path, _, name = target.rpartition("/")
        variable = group_at(root, path)[name]
        monkeypatch.setattr(variable, "data", np.asarray(fault(variable.values)))

    return change


def plus(step):
    return lambda values: values + step


def letters(text):
    return lambda values: np.frombuffer(text, "S1")


@pytest.mark.parametrize("product", [L1B, L1C, *FILES], ids=lambda product: product[0])
def test_a_sample_passes(made, product):
    report = atmo2cf.check(made(*product))
    assert (report.status, faults_in(report), report.warnings) == ("passed", [], ())
    assert named(report, "unsettled") == UNSETTLED.get(product, set())


@pytest.mark.slow
@pytest.mark.parametrize("product", [("SCI_NL__1P", "0"), L1B, L1C, *FILES], ids="-".join)
def test_a_late_sample_passes_as_a_source_and_as_an_output(made, product, tmp_path):
    source = made(*product, 400)
    reports = [atmo2cf.check(path) for path in (source, atmo2cf.convert(source, tmp_path / "output.nc"))]
    before, after = (sorted((result.test, result.group or "", result.status) for result in report.results) for report in reports)
    assert (reports[0].status, faults_in(reports[0])) == ("passed", [])
    assert before == after


@pytest.mark.parametrize("product", [("SCI_NL__1P", "0"), L1C], ids="-".join)
def test_samples_follow_each_other(tmp_path, product):
    first, second = (read_source(Source(path)).root for path in series(tmp_path, *product, 2))
    earlier, later = (root.group("nadir/cluster_02")["time"].values for root in (first, second))
    assert earlier.max() < later.min()
    assert len(earlier) != len(later)
    assert first.group("header/specific").attrs["stop_time"] < second.group("header/specific").attrs["start_time"]


NADIR, LIMB, BLUE = "/nadir/geolocation", "/limb/geolocation", "/nadir/cluster_02"
FAULTS = [
    (L1B, "header_fits_states", "/states/mode", lambda modes: modes.clip(max=2), "states are lost"),
    (L1B, "state_tables_agree", "/summary_quality/time", shifted, "shifted by a row"),
    (L1B, "phase_fits_time", "/states/orbit_phase", times(-1), "wrong sign"),
    (L1B, "exposures_fit_interval", "/states/cluster_exposure_time", times(16), "wrong unit"),
    (L1B, "records_fit_states", "/nadir/records/state_index", shifted, "outside their states"),
    (L1B, "packets_fit_states", "/monitoring/packet_headers/state_id", plus(1), "another layout"),
    (L1B, "header_fits_track", f"{NADIR}/satellite_latitude", times(-1), "latitude has the wrong sign"),
    (L1B, "pixels_lie_in_scene", f"{NADIR}/latitude", times(-1), "latitude has the wrong sign"),
    (L1C, "pixels_lie_in_scene", "/nadir/cluster_01/state_index", lambda states: 3 - states, "outside the scene"),
    (L1B, "solar_azimuth_at_top", f"{NADIR}/solar_azimuth_angle", times(-1), "anticlockwise"),
    (L1C, "solar_azimuth_at_top", "/limb/cluster_01/solar_azimuth_angle", plus(180), "opposite way"),
    (L1B, "limb_viewing_angle", f"{LIMB}/viewing_zenith_angle", lambda angles: np.full_like(angles, 90), "given at the tangent point"),
    (L1B, "mirror_scale", f"{NADIR}/elevation_mirror_position", lambda angles: angles / 4 - 52, "the position as it is"),
    (L1B, "signal_range", f"{BLUE}/signal", lambda counts: counts.astype(np.int64) << 8, "wrong sample layout"),
    (L1B, "signal_range", f"{BLUE}/signal", lambda counts: counts >> 8, "less than the detector's offset"),
    (L1B, "parameter_layout", "/instrument_parameters/polarisation_point_switches", letters(b"GA\xf0xffffffft"), "another length"),
    (L1B, "polarisation_sign", "/nadir/polarisation/q", times(-1), "starts at +Q"),
    (L1B, "pmd_order", "/nadir/pmd/pmd_signal", lambda pmds: pmds.reshape(-1, 2, 7).swapaxes(1, 2).reshape(-1, 7), "two readouts in a row"),
    (L1B, "wavelength_range", f"{BLUE}/wavelength", plus(200), "another channel"),
    (L1B, "footprint_size", f"{NADIR}/latitude_bounds", lambda bounds: bounds + np.array([2, 2, -2, -2]), "footprints are"),
    (L1C, "wavelengths_fit_basis", f"{BLUE}/record_wavelength", lambda nm: nm[:, ::-1], "those of other pixels"),
    (L1C, "channels_meet", f"{BLUE}/radiance", times(2), "/nadir/cluster_03"),
    (LEAKAGE, "dark_signal_range", "/leakage_constant/fixed_pattern_noise", times(-1), "wrong sign"),
    (GAIN, "gain_near_one", "/ppg_etalon/pixel_gain", times(100), "1e2 times too large"),
    (SPECTRAL, "polynomial_order", "/spectral_calibration/wavelength_coefficient", lambda terms: terms[..., ::-1], "fourth power"),
    (SUN, "sun_fits_black_body", "/sun_reference/irradiance", times(1e4), "1e4 times too large"),
    (SUN, "sun_fits_black_body", "/sun_reference/irradiance", times(-1), "wrong sign"),
    (CALIBRATED, "reflectance_range", f"{BLUE}/reflectance", times(100), "too large"),
    (CALIBRATED, "reflectance_range", f"{BLUE}/reflectance", times(0.01), "too small"),
    (CALIBRATED, "reflectance_range", f"{BLUE}/reflectance", times(-1), "wrong sign"),
    (CALIBRATED, "channels_meet", f"{BLUE}/radiance", times(10), "1e1 times too large"),
    (CALIBRATED, "channels_meet", f"{BLUE}/radiance", times(0.7), "steps between this cluster and /nadir/cluster_03"),
]


@pytest.mark.parametrize(("product", "test", "target", "fault", "cause"), FAULTS, ids=[row[1] for row in FAULTS])
def test_a_fault_is_caught_and_named(tree, spoil, product, test, target, fault, cause):
    root, path = tree(*product), target.rpartition("/")[0]
    assert result_of(root, test, path).status == "passed"
    spoil(root, target, fault)
    result = result_of(root, test, path)
    assert result.status == "failed"
    assert cause in result.cause


def test_a_solar_angle_at_the_tangent_point_is_told(tree, spoil):
    root = tree(*L1B)
    time, latitude, longitude = View(root, LIMB).read("time", "latitude", "longitude").values
    spoil(root, f"{LIMB}/solar_zenith_angle", lambda _: np.tile(solar_angles(time * 1e6, latitude, longitude)[0][:, None], 3))
    assert "says that it is given at the tangent point" in result_of(root, "limb_solar_angle", LIMB).cause


def test_a_counter_before_the_pmd_signals_is_told(tree, spoil):
    root = tree(*L1B)
    counter, signals = (root.group("pmd_packets")[name].values for name in ("broadcast_counter", "signal_a"))
    spoil(root, "/pmd_packets/signal_a", lambda _: np.concatenate([counter[..., None], signals[..., 1:]], axis=-1))
    spoil(root, "/pmd_packets/broadcast_counter", lambda _: signals[..., 0])
    assert "says that it precedes them" in result_of(root, "pmd_packet_order", "/pmd_packets").cause


def test_errors_that_are_fractions_are_told(tree, spoil):
    root = tree(*L1C)
    spoil(root, f"{BLUE}/radiance_uncertainty", lambda errors: np.full_like(errors, 0.003))
    assert "says that they are fractions" in result_of(root, "error_kind", "/nadir/records").cause


@pytest.mark.parametrize(
    ("test", "target", "fault", "status", "detail"),
    [
        ("viewing_azimuth_direction", f"{NADIR}/viewing_azimuth_angle", plus(180), "passed", "it points away from the satellite:"),
        ("viewing_azimuth_direction", f"{NADIR}/viewing_azimuth_angle", plus(90), "unsettled", "whether"),
        ("corrupted_state_code", "/states/absence_reason", plus(2), "passed", "a corrupted state has the reason 2:"),
    ],
)
def test_a_convention_is_found_out(tree, spoil, test, target, fault, status, detail):
    spoil(tree(*L1B), target, fault)
    result = result_of(tree(*L1B), test, target.rpartition("/")[0])
    assert (result.status, result.detail[: len(detail)]) == (status, detail)


@pytest.mark.parametrize(
    ("test", "path", "target", "fault", "key", "value"),
    [
        ("short_exposure_place", "/states", "/states/cluster_exposure_time", times(0.5), "longest_idle_seconds", 2.5),
        ("infrared_exposure", "/states", "/states/cluster_exposure_time", times(0.5), "largest_share_of_exposure", 0.0189),
        ("flag_values", "/nadir/flags", "/nadir/flags/red_grass_flag", lambda flags: np.full_like(flags, 3), "red_grass_flag_values", "3"),
        ("memory_code", "/nadir/records", f"{BLUE}/memory_effect_correction", np.zeros_like, "channel_3_median_bu", 46.25),
        ("straylight_scale", "/nadir/records", "/nadir/records/straylight_scale_factor", np.ones_like, "median_scale_factor", 1),
    ],
)
def test_an_open_question_gives_the_evidence_of_the_file(tree, spoil, test, path, target, fault, key, value):
    spoil(tree(*L1B), target, fault)
    result = result_of(tree(*L1B), test, path)
    assert (result.status, result.evidence[key]) == ("unsettled", pytest.approx(value))


def test_an_unconfirmed_channel_is_unsettled_rather_than_failed(tree, spoil):
    spoil(tree(*CALIBRATED), "/nadir/cluster_04/reflectance", times(100))
    assert result_of(tree(*CALIBRATED), "reflectance_range", "/nadir/cluster_04").status == "unsettled"


@pytest.mark.parametrize("test", ["reflectance_range", "channels_meet"])
def test_spectra_that_keep_their_dark_signal_are_not_judged(tree, test):
    assert result_of(tree(*L1B, "wavelength,radiance"), test, BLUE).status == "not applicable"


def test_signed_viewing_angles_are_not_held_against_level_1c(tree, spoil):
    root, path = tree(*L1C), "/nadir/cluster_01"
    assert "viewing_zenith" not in checks_for(root).facts_of(path).inapplicable
    spoil(root, f"{path}/viewing_zenith_angle", times(np.array([1, 1, -1, -1, 1, -1, 1])[:, None]))
    assert "viewing_zenith" in checks_for(root).facts_of(path).inapplicable
