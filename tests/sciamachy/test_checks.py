"""The samples of Level 0, Level 2 and the processors' data bases pass `check`, and each deliberate fault is caught and named."""

from dataclasses import replace

import numpy as np
import pytest

import atmo2cf
from atmo2cf.checking.files import check
from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.physics.hook import checks_for
from atmo2cf.mappings.physics.reading import View, group_at
from atmo2cf.mappings.physics.running import run_checks
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.samples.catalogue import content
from atmo2cf.samples.world import solar_angles
from atmo2cf.schemas.source import Source
from support.faults import backwards, shifted, times
from support.peers import SHARED
from support.series import series

AUXILIARY = ("KD1", "MF1", "LI1", "LI2", "IN_", "PR2", "CL2", "SF2", "CS2", "BL2", "FM2", "UC2", "CC2", "MF2", "PF2", "RC2")
MEASURED = [("SCI_NL__0P", "0"), ("SCI_OL__2P", "4"), ("SCI_NL__2P", "0"), ("SCI_RV__2P", "0")]
LATEST = [*MEASURED, *((f"SCI_{code}_AX", "1" if code == "MF1" else "0") for code in AUXILIARY)]
EARLIER = [*(("SCI_OL__2P", version) for version in "0123"), ("SCI_MF1_AX", "0")]
L0, OFFLINE, NEAR_REAL_TIME = MEASURED[:3]


def aux(code, version="0"):
    return f"SCI_{code}_AX", version


def faults_in(report):
    return [(result.test, result.group, result.detail) for result in report.results if result.status in ("failed", "note")]


def verdicts(report):
    return sorted((result.test, result.group or "", result.status) for result in report.results)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checks")

    def make(name, version, orbits=0):
        path = folder / f"{name}_{version}_{orbits}"
        if not path.exists():
            path.write_bytes(b"".join(content(name, version, orbits)))
        return path

    return make


@pytest.fixture
def tree(made):
    def read(product):
        opened = read_product(Source(made(*product)))
        return replace(opened.root, attrs=global_attributes(opened))

    return read


@pytest.fixture
def after(tree):
    """The results of one of the product's own tests in the group of a variable, before and after a fault in it."""

    def run(product, test, target, fault):
        root, (path, _, name) = tree(product), target.rpartition("/")

        def result():
            own = checks_for(root)
            [found] = (found for found in (*own.tests, *own.readings) if found.name == test)
            with np.errstate(all="ignore"):
                return next(iter(found.run(View(root, path, own.facts_of(path)))))

        before, variable = result(), group_at(root, path)[name]
        variable.data = np.asarray(fault(variable.values))
        return before, result()

    return run


def stored_as(*axes):
    """What is read, in our order, from a file that has its axes in another."""
    return lambda values: values.transpose(axes).reshape(values.shape)


@pytest.mark.parametrize("product", [*LATEST, *(pytest.param(product, marks=pytest.mark.slow) for product in EARLIER)], ids="_v".join)
def test_the_sample_passes(product, made):
    report = check(made(*product))
    assert not faults_in(report)
    assert report.status == "passed" or product[0][4:7] in ("KD1", "LI2", "IN_")  # these are text alone


@pytest.mark.slow
@pytest.mark.parametrize("product", [*MEASURED, aux("MF1"), aux("PR2"), aux("SF2"), aux("FM2")], ids="_v".join)
def test_an_output_is_judged_as_its_source(product, made, tmp_path):
    atmo2cf.convert(made(*product), tmp_path / "out.nc")
    assert verdicts(check(tmp_path / "out.nc")) == verdicts(check(made(*product)))


@pytest.mark.parametrize("product", [L0, MEASURED[3], *(pytest.param(p, marks=pytest.mark.slow) for p in MEASURED[1:3])], ids="_v".join)
def test_late_samples_of_a_series_follow_each_other_and_pass(product, tmp_path):
    paths = series(tmp_path, *product, 2, first=400)
    first, second = (read_product(Source(path)).root for path in paths)
    group = "/pmd" if product == L0 else "/nadir/geolocation"
    early, late = (group_at(root, group)["time"].values for root in (first, second))
    assert early.max() < late.min() == early.min() + 6036 * 10**6
    assert len(early) != len(late)
    assert not [fault for path in paths for fault in faults_in(check(path))]


@pytest.mark.outside
@pytest.mark.parametrize("case", ["channel-count", "lost-sync", "packet-kind"])
def test_level_0_with_a_bit_error_passes(case):
    with pytest.warns(atmo2cf.ProductWarning):
        assert check(SHARED / f"cases/sciamachy-l0-{case}.N1").status == "passed"


FAULTS = [
    (L0, "clocks_agree", "/detector/packets/onboard_time", times(0.1), "onboard_time is 1e1 times too small"),
    (L0, "packet_lengths_agree", "/detector/packets/packet_length", shifted, "shifted by a row"),
    (L0, "pulses_count_up", "/auxiliary/broadcast_counter", backwards, "runs backwards"),
    (L0, "signal_fits_coadding", "/detector/channel_2/pixels_0005_0196/signal", times(256), "wrong order of bytes"),
    (L0, "packet_time", "/detector/packets/time", lambda time: time + np.tile([1, 2, 3, 4], 3) * 250_000, "time is that of the readout"),
    (OFFLINE, "header_fits_track", "/nadir/geolocation/satellite_latitude", times(-1), "latitude has the wrong sign"),
    (OFFLINE, "results_are_placed", "/nadir/uv1_no2/geolocation_index", lambda rows: np.where(rows % 8, -(2**31), rows), "no geolocation"),
    (OFFLINE, "states_fit_geolocation", "/states/geolocation_count", shifted, "shifted by a row"),
    (NEAR_REAL_TIME, "integration_fits_state", "/nadir/doas_0_o3/integration_time", times(10), "1e1 times too large"),
    (OFFLINE, "clouds_fit_pmds", "/nadir/clouds_aerosol/cloudy_pmd_count", times(256), "more readouts are cloudy"),
    (NEAR_REAL_TIME, "clouds_fit_pmds", "/nadir/clouds_aerosol/cloud_fraction", times(10), "1e1 times too large"),
    (OFFLINE, "density_fits_mixing_ratio", "/limb/uv0_o3/o3_density", times(1e6), "1e6 times too large"),
    (OFFLINE, "tangent_heights_agree", "/limb/uv0_o3/measurement_tangent_altitude", times(1e5), "1e5 times too large"),
    (OFFLINE, "viewing_angle_sign", "/nadir/geolocation/viewing_zenith_angle", times(-1), "their sign is flipped"),
    (OFFLINE, "limb_viewing_angle", "/limb/geolocation/viewing_zenith_angle", lambda angle: 0 * angle + 90, "at the tangent point, not"),
    (OFFLINE, "error_units", "/nadir/uv0_o3/o3_column_relative_uncertainty", times(100), "says that relative errors are percentages"),
    (NEAR_REAL_TIME, "error_units", "/nadir/doas_0_o3/o3_column_relative_uncertainty", times(0.01), "that relative errors are fractions"),
    (NEAR_REAL_TIME, "cloud_fraction_units", "/nadir/clouds_aerosol/cloud_fraction", times(0.01), "run from 0 to 1"),
    (OFFLINE, "flag_bit_order", "/nadir/uv0_o3/air_mass_factor_flag", times(1 << 15), "says that bit 0 is the most significant"),
    (aux("PR2"), "height_axis", "/usa_climatology/pressure", stored_as(1, 0), "height runs slowest"),
    (aux("PR2"), "axis_order", "/mpi_climatology/temperature", stored_as(2, 1, 0), "as (layer, month, latitude_node)"),
    (aux("SF2"), "axis_order", "/albedo/surface_albedo", stored_as(0, 2, 1), "as (latitude_node, longitude_node)"),
    (aux("CC2"), "axis_order", "/pmd_thresholds/reflectance_threshold", stored_as(2, 0, 1), "as (cloud_pmd, latitude_node, longitude"),
    (aux("SF2"), "land_fits_topography", "/topography/surface_altitude", backwards, "opposite ways in latitude"),
    (aux("CS2"), "spectrum_units", "/no2/segment_1/cross_section", lambda values: 1e-25 * values.astype(float), "in cm5"),
    (aux("PF2"), "slant_path_axes", "/slant_path_factors/slant_path_factor", np.transpose, "the layer runs fastest"),
    (aux("MF1", "1"), "refractive_index_axes", "/scanner_model/refractive_index", stored_as(1, 0, 2, 3), "all real parts come first"),
]


@pytest.mark.parametrize(("product", "test", "target", "fault", "cause"), FAULTS, ids=[case[1] for case in FAULTS])
def test_a_fault_is_caught_and_named(product, test, target, fault, cause, after):
    clean, faulty = after(product, test, target, fault)
    assert (clean.status, faulty.status) == ("passed", "failed")
    assert cause in faulty.cause


def summed_from_the_top(columns):
    return np.cumsum(columns, axis=1)


OPEN_READINGS = [
    (OFFLINE, "relative_azimuth_origin", "/nadir/geolocation/relative_azimuth_angle", lambda angle: 180 - angle, "0 has the satellite"),
    (OFFLINE, "partial_column_extent", "/limb/uv0_o3/o3_partial_column", summed_from_the_top, "it ends at the top of the atmosphere"),
    (aux("PR2"), "concentration_units", "/usa_climatology/concentration", times(7e11), "concentrations are in molecules"),
]


@pytest.mark.parametrize(("product", "test", "target", "change", "found"), OPEN_READINGS, ids=[case[1] for case in OPEN_READINGS])
def test_a_reading_that_the_output_leaves_open_is_named_either_way(product, test, target, change, found, after):
    clean, changed = after(product, test, target, change)
    assert clean.status == changed.status == "passed"
    assert changed.detail.startswith(found)
    assert not clean.detail.startswith(found)


UNDECIDED = [
    (OFFLINE, "relative_azimuth_origin", "/nadir/geolocation/relative_azimuth_angle", times(0.1)),
    (OFFLINE, "viewing_angle_sign", "/nadir/geolocation/viewing_zenith_angle", lambda angle: angle * np.resize([1, -1], len(angle))),
    (OFFLINE, "flag_bit_order", "/nadir/uv0_o3/air_mass_factor_flag", times(0)),
    (L0, "pmd_counter_place", "/pmd/broadcast_counter", backwards),
    (aux("LI1"), "processing_categories", "/processing_categories/processing_category", lambda category: category % 7),
]


@pytest.mark.parametrize(("product", "test", "target", "change"), UNDECIDED, ids=[case[1] for case in UNDECIDED])
def test_a_file_that_cannot_decide_a_reading_leaves_it_unsettled(product, test, target, change, after):
    clean, changed = after(product, test, target, change)
    assert (clean.status, changed.status) == ("passed", "unsettled")
    assert changed.evidence


def results_of(root, test):
    return [result for result in run_checks(root) if result.test == test]


def test_a_counter_before_the_pmd_signals_is_named(tree):
    root = tree(L0)
    pmd = root.children["pmd"]
    counter, signal = pmd["broadcast_counter"].values, pmd["signal_a"].values.copy()
    signal[..., 0] = counter
    pmd["signal_a"].data, pmd["broadcast_counter"].data = signal, pmd["signal_b"].values[..., -1]
    [result] = results_of(root, "pmd_counter_place")
    assert "says that the counter precedes the signals" in result.cause


def test_a_solar_angle_at_the_tangent_point_is_named(tree):
    root = tree(OFFLINE)
    limb = group_at(root, "/limb/geolocation")
    place = (read_all(limb[name].physical) for name in ("latitude", "longitude"))
    limb["solar_zenith_angle"].data = solar_angles(limb["time"].values, *place)[0]
    [result] = results_of(root, "limb_solar_angle")
    assert "says that it is given at the tangent point" in result.cause


def test_columns_that_could_not_be_computed_are_not_judged(tree):
    root = tree(NEAR_REAL_TIME)
    ozone = group_at(root, "/nadir/doas_0_o3")
    is_dark = np.arange(ozone["time"].shape[0]) % 2
    ozone["o3_column"].data = np.where(is_dark, -1, ozone["o3_column"].values)
    assert "failed" in {result.status for result in run_checks(root)}
    ozone["o3_column_flag"].data = 2 * is_dark.astype(np.uint16)
    assert "failed" not in {result.status for result in run_checks(root)}


def test_an_m_factor_that_stays_text_is_unsettled(tree):
    root = tree(aux("MF1"))
    assert [result.status for result in results_of(root, "m_factor_form")] == ["passed"]
    del root.children["m_factors"].variables["m_qn_factor"]
    assert [(result.status, result.evidence) for result in results_of(root, "m_factor_form")] == [("unsettled", {"texts": "m_qn"})]


def test_channels_in_the_wrong_order_are_caught(tree):
    root = tree(aux("LI1"))
    wavelength = root.children["spectrum_templates"]["wavelength"]
    wavelength.data = shifted(wavelength.values)
    assert [result.status for result in results_of(root, "wavelength_range")] == ["failed"]


def test_the_evidence_on_a_kernel_changes_sides_when_it_is_transposed(tree):
    root = tree(OFFLINE)
    ozone = group_at(root, "/limb/uv0_o3")
    [before] = results_of(root, "kernel_axes")
    kernel, thickness = ozone["o3_density_averaging_kernel"], np.diff(ozone["layer_altitude_bounds"].values)
    kernel.data = kernel.values.swapaxes(1, 2) * (thickness.swapaxes(1, 2) / thickness) ** 2
    [transposed] = results_of(root, "kernel_axes")
    as_read, if_transposed = before.evidence.values()
    assert as_read < if_transposed
    assert list(transposed.evidence.values()) == pytest.approx([if_transposed, as_read], rel=1e-4)
