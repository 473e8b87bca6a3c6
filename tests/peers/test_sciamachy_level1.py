import gzip
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pynadc.scia import lv1

from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan
from support import coda
from support.peers import SHARED, harp, peer_environment, peer_input, specimen
from support.sciamachy_level1 import level1b, level1c

pytestmark = pytest.mark.peers
# Our sample, and the specimens of two seeds. Their values are made up, so their joins fail and their magnitudes mislead.
MADE_UP = [pytest.mark.outside, pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")]
INPUTS = pytest.mark.parametrize("origin", ["sample", *(pytest.param(seed, marks=MADE_UP) for seed in (0, 1))])
CALIBRATION_FILES = ["SCI_LK1_AX", "SCI_PE1_AX", "SCI_SP1_AX", "SCI_SU1_AX"]
LEVEL_1B = ["SCI_NL__1P_v0", "SCI_NL__1P_v1"]
# CODA has the PMD packet's counter before the signals in Level 1b, and after them in Level 0, of which the packet is a copy.
SHIFTED = ["pmd_packets/pmd_sample/broadcast_counter", "pmd_packets/pmd_sample/pmd_meas/*"]
# CODA leaves these in sixteenths of a second, though it converts the same field of the states.
UNCONVERTED = ["*_frac_pol/intg_times"]


def groups_of(source):
    return xr.open_groups(source, engine="atmo2cf")


def source_of(origin, name, folder):
    if origin != "sample":
        return specimen(name, origin)
    return peer_input(origin, name, folder, *(() if "_v" in name else (name, "0")))


def unpacked(name, folder):
    path = folder / "unpacked"
    path.write_bytes(gzip.decompress((SHARED / f"{name}.gz").read_bytes()))
    return groups_of(path)


def coda_values(runs, path):
    return np.array([value for own, values in runs if own == path for value in values])


@INPUTS
@pytest.mark.parametrize("name", [*CALIBRATION_FILES, *LEVEL_1B, "SCI_NLC_1P_v0"])
def test_every_field_agrees_with_coda(name, origin, tmp_path):
    assert coda.differences(source_of(origin, name, tmp_path), tmp_path, except_fields=SHIFTED + UNCONVERTED) == []


@INPUTS
def test_pmd_packets_have_the_words_that_coda_reads_in_the_order_of_level_0(origin, tmp_path):
    source = source_of(origin, "SCI_NL__1P_v0", tmp_path)
    runs, ours = coda.read_with_coda(source)[0], groups_of(source)["/pmd_packets"]
    a, b = (coda_values(runs, f"pmd_packets/pmd_sample/pmd_meas/{amplifier}").reshape(-1, 7) for amplifier in "ab")
    np.testing.assert_array_equal(ours["signal_a"].values.reshape(-1, 7), np.column_stack([coda_values(runs, SHIFTED[0]), b[:, :6]]))
    np.testing.assert_array_equal(ours["signal_b"].values.reshape(-1, 7), a)
    np.testing.assert_array_equal(ours["broadcast_counter"].values.ravel(), b[:, 6])


@INPUTS
def test_level_1c_readout_intervals_are_codas_in_seconds(origin, tmp_path):
    source = source_of(origin, "SCI_NLC_1P_v0", tmp_path)
    runs, groups = coda.read_with_coda(source)[0], groups_of(source)
    for mode in ("nadir", "limb", "occultation"):
        ours = groups[f"/{mode}/polarisation_records"]["readout_interval"].fillna(0).values.ravel()
        np.testing.assert_array_equal(16 * ours, coda_values(runs, f"{mode}_frac_pol/intg_times"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@INPUTS
@pytest.mark.parametrize("name", LEVEL_1B)
def test_signals_corrections_and_pmds_agree_with_pynadc(name, origin, tmp_path):
    """Not for monitoring states, whose records pynadc takes to be longer than they say they are."""
    source = source_of(origin, name, tmp_path)
    theirs, groups, compared = lv1.File(str(source)), groups_of(source), 0
    states = theirs.get_states()
    for index, records in zip(np.flatnonzero(states["flag_attached"] == 0), theirs.get_mds(), strict=True):
        state = states[index]
        mode = {1: "nadir", 2: "limb", 3: "occultation"}.get(state["mds_type"])
        if mode is None:
            continue
        pmd = groups[f"/{mode}/pmd"]
        np.testing.assert_array_equal(pmd["pmd_signal"].values[pmd["state_index"].values == index].ravel(), records["pmd"].ravel())
        for slot, cluster in enumerate(state["Clcon"][: state["num_clus"]]):
            group, samples = groups[f"/{mode}/cluster_{cluster['id']:02d}"], records[f"clus_{slot:02d}"]
            ours = group.isel(readout=group["state_index"].values == index)
            correction = samples["mem"] if cluster["coaddf"] == 1 else (samples["sign"] >> 24).astype("u1").view("i1")
            straylight = samples["stray"] / 10 * records["scale_factor"][:, cluster["channel"] - 1, None, None]
            np.testing.assert_array_equal(ours["signal"], np.concatenate(samples["sign"].astype(int) & 0xFFFFFF))
            np.testing.assert_array_equal(ours["memory_effect_correction"], np.concatenate(correction))
            np.testing.assert_allclose(ours["straylight"], np.concatenate(straylight), rtol=1e-12)
            basis = theirs.get_base()["wavelen_grid"].reshape(8, 1024)[cluster["channel"] - 1]
            np.testing.assert_array_equal(ours["wavelength"], basis[cluster["start"] : cluster["start"] + cluster["length"]])
            compared += 1
    assert compared == (9 if origin == "sample" else 3 * 16 + 3 * 8)


@pytest.mark.parametrize("mode", ["nadir", "limb", "occultation"])
def test_level_1c_agrees_with_harp(mode, tmp_path):
    """On a sample, since HARP finds nothing in the specimen, whose states do not describe its records."""
    state = StatePlan(mode, 600, 5, (ClusterPlan(1, 2, 100, 3, 16), ClusterPlan(2, 5, 10, 2, 4, 2)))
    source = level1c(tmp_path, [state, replace(state, start=700, record_count=2)])
    theirs, groups = harp(source, "" if mode == "nadir" else f"data={mode}"), groups_of(source)
    slow, fast = groups[f"/{mode}/cluster_01"], groups[f"/{mode}/cluster_02"]
    for name, their_name in (("radiance", "wavelength_photon_radiance"), ("wavelength", "wavelength")):
        np.testing.assert_array_equal(np.hstack([slow[name].values.repeat(4, axis=0), fast[name].values]), theirs[their_name])
    np.testing.assert_allclose((fast["time"].values - coda.EPOCH) / np.timedelta64(1, "s"), theirs["datetime_start"], rtol=0, atol=1e-6)
    np.testing.assert_array_equal(fast["integration_time"], theirs["datetime_length"])
    for name in ("latitude", "longitude"):
        np.testing.assert_allclose(fast[name], theirs[name], rtol=1e-12)
        if mode == "nadir":  # HARP's go clockwise in one direction of the scan
            np.testing.assert_allclose(np.sort(fast[f"{name}_bounds"]), np.sort(theirs[f"{name}_bounds"]), rtol=1e-12)
    if mode == "nadir":
        np.testing.assert_array_equal(fast["scan_direction"], theirs["scan_direction_type"])
        assert set(fast["scan_direction"].values) == {0, 1}
    else:  # HARP takes the height at the start of the integration, with the position at its middle
        np.testing.assert_array_equal(fast["tangent_altitude"][:, 0], theirs["altitude"])


def test_level_1b_readouts_have_the_angles_and_directions_that_harp_reads_from_level_1c(tmp_path):
    state = StatePlan("nadir", 600, 10, (ClusterPlan(1, 2, 100, 3, 16),))
    theirs = harp(level1c(tmp_path, [state]))
    ours = groups_of(level1b(tmp_path, [replace(state, clusters=(*state.clusters, ClusterPlan(2, 5, 10, 2, 4)))]))["/nadir/cluster_01"]
    np.testing.assert_array_equal(ours["scan_direction"], theirs["scan_direction_type"])
    for name in ("solar_zenith_angle", "solar_azimuth_angle", "viewing_zenith_angle", "viewing_azimuth_angle"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6)


@pytest.mark.outside
def test_the_variables_give_the_first_steps_of_the_calibration_of_nadc_tools(tmp_path):
    groups, compared = unpacked("calibration/sciamachy-level1b.N1", tmp_path), 0
    with np.load(SHARED / "calibration/sciamachy-expected.npz") as arrays:
        theirs = dict(arrays)
    dark, fits = groups["/leakage_constant"], groups["/spectral_calibration"]
    for path, group in ((path, group) for path, group in groups.items() if "/cluster_" in path):
        states, channel, pixels = group["state_index"].values, int(group["channel"][0]), group["pixel_number"]
        rows = np.isin(theirs["state"], states) & (theirs["cluster"] == int(path.split("_")[1]))
        code, factor = group["memory_effect_correction"], group["coadding_factor"]
        corrected = group["signal"] - factor * code.attrs["code_gain"] * (code + code.attrs["code_offset"])
        np.testing.assert_array_equal(corrected.values.ravel(), theirs["after_0_memory"][rows])
        if channel < 6 or groups["/instrument_parameters"]["variable_leakage_switches"].sel(infrared_channel=channel) == "NONE":
            own = dark.sel(channel=channel, drop=True).isel(pixel=pixels.values)
            corrected = corrected - factor * own["fixed_pattern_noise"] - group["integration_time"] * own["leakage_current"]
            np.testing.assert_allclose(corrected.values.ravel(), theirs["after_1_dark"][rows], rtol=1e-5, atol=0.01)
        phase = (np.searchsorted(fits["orbit_phase"], groups["/states"]["orbit_phase"].values[states]) - 1).clip(0)
        fit = fits.sel(channel=channel, drop=True).isel(phase=xr.DataArray(phase, dims="readout"))
        shift = (fit["wavelength_coefficient"] * pixels.astype(float) ** fit["power"]).sum("coefficient") * (fit["calibration_error"] > 0)
        np.testing.assert_allclose((shift + group["wavelength"]).values.ravel(), theirs["wavelength"][rows], rtol=0, atol=3e-4)
        assert abs(shift).max() <= group["wavelength"].attrs["largest_deviation"] * (1 + 1e-9)
        if path.startswith("/nadir"):  # in this input one geolocation does not end at the angle at which the next begins
            spans_one = np.bincount(groups["/nadir/geolocation"]["state_index"])[states] == np.bincount(states)[states]
            angles = theirs["solar_zenith_angle"][rows][:: len(pixels)]
            np.testing.assert_array_equal(group["solar_zenith_angle"][spans_one], angles[spans_one])
        compared += rows.sum()
    assert compared == len(theirs["state"])


@pytest.mark.outside
@pytest.mark.parametrize("mode", ["nadir", "limb"])
def test_what_nadc_tools_wrote_as_level_1c_lies_where_its_level_1b_does(mode, tmp_path):
    parent = unpacked("cases/sciamachy-parent.N1", tmp_path)[f"/{mode}/polarisation"].load()
    child = unpacked("cases/sciamachy-uncalibrated.child", tmp_path)[f"/{mode}/polarisation"].load()
    parent, child = (group.sortby(group["q"][:, 0]) for group in (parent, child))
    np.testing.assert_array_equal(child["q"], parent["q"])
    one_sweep = parent["integration_time"].values < 5  # nadc_tools combines the pixels of a whole scan by another rule
    for name in ("latitude", "longitude"):
        np.testing.assert_allclose(child[name][one_sweep], parent[name][one_sweep], atol=0.03)


@pytest.mark.outside
def test_the_fractions_of_nadc_tools_become_absolute_errors(tmp_path):
    group = unpacked("cases/sciamachy-radiance.child", tmp_path)["/nadir/cluster_02"]
    assert 0.012 < (group["radiance_uncertainty"] / group["radiance"]).median() < 0.035


def test_the_solar_irradiance_agrees_with_harp(sample):
    source = sample("SCI_NLC_1P")
    theirs, ours = harp(source, "data=sun_reference"), groups_of(source)["/sun_reference"].isel(record=0)
    np.testing.assert_array_equal(ours["irradiance"].values.ravel(), theirs["wavelength_photon_irradiance"].values.ravel())


@pytest.mark.parametrize(
    ("product", "version"), [*((name, "0") for name in (*CALIBRATION_FILES, "SCI_NLC_1P", "SCI_NL__1P")), ("SCI_NL__1P", "1")]
)
def test_coda_accepts_the_samples(product, version, sample):
    done = subprocess.run(["codacheck", sample(product, version)], capture_output=True, text=True, check=False, env=peer_environment())
    assert (done.returncode, "ERROR" in done.stdout + done.stderr) == (0, False), done.stdout
