import subprocess
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pynadc.scia import lv1

from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan
from support import coda
from support.peers import harp, peer_environment, specimen
from support.sciamachy_level1 import level1c

pytestmark = pytest.mark.peers
SEEDS = pytest.mark.parametrize("seed", [0, 1])
CALIBRATION_FILES = ["SCI_LK1_AX", "SCI_PE1_AX", "SCI_SP1_AX", "SCI_SU1_AX"]
LEVEL_1B = ["SCI_NL__1P_v0", "SCI_NL__1P_v1"]
# CODA has the PMD packet's counter before the signals in Level 1b, and after them in Level 0, of which the packet is a copy.
SHIFTED = ["pmd_packets/pmd_sample/broadcast_counter", "pmd_packets/pmd_sample/pmd_meas/*"]
# CODA leaves these in sixteenths of a second, though it converts the same field of the states.
UNCONVERTED = ["*_frac_pol/intg_times"]


def groups_of(source):
    return xr.open_groups(source, engine="atmo2cf")


def coda_values(runs, path):
    return np.array([value for own, values in runs if own == path for value in values])


@SEEDS
@pytest.mark.parametrize("name", [*CALIBRATION_FILES, *LEVEL_1B, "SCI_NLC_1P_v0"])
def test_every_field_agrees_with_coda(name, seed, tmp_path):
    assert coda.differences(specimen(name, seed), tmp_path, except_fields=SHIFTED + UNCONVERTED) == []


def test_pmd_packets_have_the_words_that_coda_reads_in_the_order_of_level_0():
    source = specimen("SCI_NL__1P_v1")
    runs, ours = coda.read_with_coda(source)[0], groups_of(source)["/pmd_packets"]
    a, b = (coda_values(runs, f"pmd_packets/pmd_sample/pmd_meas/{amplifier}").reshape(-1, 7) for amplifier in "ab")
    np.testing.assert_array_equal(ours["signal_a"].values.reshape(-1, 7), np.column_stack([coda_values(runs, SHIFTED[0]), b[:, :6]]))
    np.testing.assert_array_equal(ours["signal_b"].values.reshape(-1, 7), a)
    np.testing.assert_array_equal(ours["broadcast_counter"].values.ravel(), b[:, 6])


def test_level_1c_readout_intervals_are_codas_in_seconds():
    source = specimen("SCI_NLC_1P_v0")
    runs, groups = coda.read_with_coda(source)[0], groups_of(source)
    for mode in ("nadir", "limb", "occultation"):
        ours = groups[f"/{mode}/polarisation_records"]["readout_interval"].values.ravel()
        np.testing.assert_array_equal(16 * ours, coda_values(runs, f"{mode}_frac_pol/intg_times"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@SEEDS
@pytest.mark.parametrize("name", LEVEL_1B)
def test_signals_corrections_and_pmds_agree_with_pynadc(name, seed):
    """Not for monitoring states, whose records pynadc takes to be longer than they say they are."""
    source = specimen(name, seed)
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
    assert compared == 3 * 16 + 3 * 8


@pytest.mark.parametrize("mode", ["nadir", "limb", "occultation"])
def test_level_1c_agrees_with_harp(mode, tmp_path):
    """On a sample, since HARP finds nothing in the specimen, whose states do not describe its records."""
    state = StatePlan(mode, 600, 5, (ClusterPlan(1, 2, 100, 3, 16), ClusterPlan(2, 7, 10, 2, 4, 2)))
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
    if mode != "nadir":  # HARP takes the height at the start of the integration, with the position at its middle
        np.testing.assert_array_equal(fast["tangent_altitude"][:, 0], theirs["altitude"])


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
