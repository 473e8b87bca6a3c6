"""Every array that nadc_tools made of a synthetic product, within what its single precision allows."""

import gzip
from functools import cache

import numpy as np
import pytest

from atmo2cf.mappings.calibration import add_calibrated, parse_steps
from atmo2cf.mappings.registry import read_product
from atmo2cf.mappings.sciamachy.calibrating.response import Readouts
from atmo2cf.schemas.source import Source
from support.peers import SHARED

pytestmark = pytest.mark.outside
MODES = ("nadir", "limb", "occultation", "monitoring")
TO_S4 = "memory,dark,gain,etalon,straylight"
UNMASKED = f"{TO_S4},wavelength,polarisation,radiance"


@pytest.fixture(scope="module")
def expected():
    with np.load(SHARED / "calibration/sciamachy-expected.npz") as arrays:
        return {name: arrays[name].astype(np.float64) for name in arrays.files}


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    """`flat(steps, name)`: a variable of all clusters, in the order of the expected arrays. `name` may be a function of the group."""
    folder = tmp_path_factory.mktemp("nadc_tools")
    content = gzip.decompress((SHARED / "calibration/sciamachy-level1b.N1.gz").read_bytes())
    at = content.index(b"INIT_VERSION")
    (folder / "new.N1").write_bytes(content)
    (folder / "old.N1").write_bytes(content[:at] + b" " * 50 + content[at + 50 :])

    @cache
    def tree(steps, header):
        root = read_product(Source(folder / f"{header}.N1")).root
        add_calibrated(root, "SCI_NL__1P", parse_steps(steps), header)
        return root

    def values(steps, name, header="new"):
        root, parts = tree(steps, header), {}
        for mode in MODES:
            for path, group in root.children[mode].children.items():
                if path.startswith("cluster_"):
                    found = name(root, mode, path, group) if callable(name) else variable(group, name)
                    found, states = np.broadcast_to(found, group["signal"].shape), group["state_index"].values
                    parts |= {(state, path[:10]): found[states == state].ravel() for state in set(states.tolist())}
        return np.concatenate([parts[key] for key in sorted(parts)]).astype(np.float64)

    return values


def variable(group, name):
    if name not in group:
        return np.nan
    return group[name].values[:, None] if group[name].dims == ("readout",) else group[name].values


@pytest.fixture(scope="module")
def dead(flat):
    """The reference goes on with a signal of zero there, where ours is missing."""

    def gain(root, mode, path, group):
        return root.children["ppg_etalon"]["pixel_gain"].values[group["channel"].values - 1, group["pixel_number"].values]

    found = np.abs(flat(None, gain)) < 1e-3
    assert 0 < found.mean() < 0.05
    return found


def assert_within(ours, theirs, tolerance):
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs))
    known = ~np.isnan(theirs)
    assert known.mean() > 0.3
    assert (np.abs(ours - theirs) <= tolerance)[known].all(), np.nanmax(np.abs(ours - theirs) / tolerance)


def test_the_elements_are_in_the_same_order(flat, expected):
    def readout(root, mode, path, group):
        states = group["state_index"].values
        return (np.arange(len(states)) - np.searchsorted(states, states))[:, None]

    ours = {
        "state": "state_index",
        "channel": "channel",
        "pixel": "pixel_number",
        "counts": "signal",
        "readout": readout,
        "mode": lambda root, mode, path, group: MODES.index(mode) + 1,
        "cluster": lambda root, mode, path, group: int(path.split("_")[1]),
    }
    for theirs, name in ours.items():
        np.testing.assert_array_equal(flat(None, name), expected[theirs])


@pytest.mark.parametrize(("header", "name"), [("new", "after_0_memory"), ("old", "variant_old_header_after_0")])
def test_memory_effect(flat, expected, header, name):
    np.testing.assert_array_equal(flat("memory", "corrected_signal", header), expected[name])


@pytest.mark.parametrize(
    ("steps", "name"),
    [
        ("memory,dark", "after_1_dark"),
        ("memory,dark,solar-straylight", "variant_solar_straylight_after_1"),
        ("memory,dark,limb-dark", "variant_limb_dark_after_1"),
        ("memory,dark,gain", "after_2_gain"),
        ("memory,dark,gain,etalon", "after_3_etalon"),
        (TO_S4, "after_4_straylight"),
        (f"{TO_S4},wavelength,polarisation", "after_6_polarisation"),
    ],
)
def test_signals(flat, expected, dead, steps, name):
    ours, theirs = flat(steps, "corrected_signal"), np.where(dead & ("gain" in steps), np.nan, expected[name])
    if "polarisation" in steps:  # ours ends with the straylight there
        theirs = np.where((expected["mode"] == 4) & ~dead, expected["after_4_straylight"], theirs)
    assert_within(ours, theirs, 0.01 + 1e-5 * np.abs(theirs))


def test_wavelengths(flat, expected):
    assert_within(flat("wavelength", "calibrated_wavelength"), expected["wavelength"], 3e-4)
    np.testing.assert_array_equal(np.nan_to_num(flat("wavelength", "calibrated_wavelength_uncertainty")), expected["wavelength_error"])


@pytest.mark.parametrize(
    ("steps", "ours", "name", "relative"),
    [
        (UNMASKED, "radiance", "after_7_radiance", 1e-5),
        ("all", "radiance", "masked_radiance", 1e-5),
        (f"{TO_S4},wavelength,radiance", "radiance", "variant_no_polarisation_after_7", 1e-5),
        (UNMASKED, "reflectance", "reflectance", 2e-4),
    ],
)
def test_radiances(flat, expected, dead, steps, ours, name, relative):
    theirs = np.where(dead, np.nan, expected[name])
    with np.errstate(all="ignore"):
        tolerance = 0.01 * np.abs(theirs / expected["after_4_straylight"]) + relative * np.abs(theirs)
    assert_within(flat(steps, ours), theirs, tolerance)


@pytest.mark.parametrize(
    ("variant", "name"), [("", "error"), (",solar-straylight", "variant_solar_straylight_error"), (",limb-dark", "variant_limb_dark_error")]
)
def test_errors(flat, expected, dead, variant, name):
    """The reference divides its error by S4 where that exceeds 0.1 BU. It gives no S4 for the variants, whose S1 tells it."""
    signal = expected["after_4_straylight"]
    if variant:
        with np.errstate(all="ignore"):
            per_count = flat("gain,etalon", "corrected_signal") / expected["counts"]
        signal = signal + (expected[name.replace("error", "after_1")] - expected["after_1_dark"]) * per_count
    theirs = np.where(dead, np.nan, expected[name] * np.where(signal > 0.1, signal, 1))
    assert_within(flat(TO_S4 + variant, "corrected_signal_uncertainty"), theirs, 1e-4 * theirs)


def test_the_error_of_the_radiance_is_absolute(flat, expected, dead):
    signal = expected["after_4_straylight"]
    with np.errstate(all="ignore"):
        theirs = np.where(
            dead, np.nan, expected["error"] * np.where(signal > 0.1, signal, 1) * np.abs(expected["after_7_radiance"] / signal)
        )
    assert_within(flat(UNMASKED, "radiance_uncertainty"), theirs, 1e-4 * theirs)


@pytest.mark.parametrize(("name", "modes"), [("mean_pos_esm", (1, 2, 3)), ("mean_pos_asm", (2, 3)), ("solar_zenith_angle", (1,))])
def test_angles(flat, expected, name, modes):
    def angles(root, mode, path, group):
        if MODES.index(mode) + 1 not in modes:
            return np.nan
        chain, parameters = group["radiance"].data.chain, root.children["instrument_parameters"]
        states = [Readouts(visit, slice(visit.start, visit.stop), 0) for visit in chain.visits]
        if name == "solar_zenith_angle":
            return np.concatenate([chain.response.solar_zenith_angle(readouts) for readouts in states])[:, None]
        axis, mirror, factor = (0, "elevation", 2) if name == "mean_pos_esm" else (1, "azimuth", -2)
        found = np.concatenate([chain.response.mirror_angles(readouts)[axis] for readouts in states])
        return factor * (found[:, None] + 360 - float(parameters[f"{mirror}_mirror_zero_angle"].values))

    assert_within(flat("all", angles), np.where(np.isin(expected["mode"], modes), expected[name], np.nan), 1e-5)
