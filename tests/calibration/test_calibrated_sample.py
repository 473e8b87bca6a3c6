"""The whole chain on the sample, whose counts were made from a known light."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import atmo2cf
from atmo2cf.mappings.calibration import add_calibrated, parse_steps
from atmo2cf.mappings.registry import read_product
from atmo2cf.mappings.sciamachy.calibrating.chain import Chain
from atmo2cf.outputs.formats import open_output
from atmo2cf.samples.sciamachy import counts, timeline
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.schemas.source import Source
from support.memory import restored

NADIR, LIMB = "nadir/cluster_02", "limb/cluster_02"
RESULTS = ("radiance", "radiance_uncertainty", "reflectance")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return atmo2cf.sample("SCI_NL__1P", tmp_path_factory.mktemp("calibration") / "level1b.N1")


def calibrate(root, steps):
    add_calibrated(root, "SCI_NL__1P", parse_steps(steps), "level1b.N1")
    return root


def cluster(path, name, steps="all", edits=()):
    """Opened alone. `edits` gives variables other values, or removes them."""
    root = read_product(Source(path, group=name)).root
    for where, values in dict(edits).items():
        parent, _, key = where.rpartition("/")
        variable = root.group(parent).variables.pop(key)
        if values is not None:
            data = np.array(variable.values)
            data[...] = np.frombuffer(values, "S1") if isinstance(values, bytes) else values
            root.group(parent)[key] = replace(variable, data=data)
    return calibrate(root, steps).group(name)


@pytest.fixture(scope="module")
def tree(path):
    return calibrate(read_product(Source(path)).root, "all")


@pytest.mark.parametrize("index", [0, 1, 3, 4])
def test_the_light_comes_back_within_its_error(tree, index):
    state = timeline.timeline(0)[index]
    scene = counts.Scene(state, timeline.geometry(state, state.intervals[-1]))
    for plan in state.clusters:
        group, light = tree.group(f"{state.mode}/cluster_{plan.number:02d}"), scene.radiance(plan).reshape(-1, plan.pixel_count)
        radiance, error, reflectance = (group[name].values[group["state_index"].values == index] for name in RESULTS)
        good = tree.group("ppg_etalon")["bad_pixel_flag"].values[plan.channel - 1, plan.pixels] == 0
        assert_array_equal(np.isfinite([radiance, error, reflectance]), np.broadcast_to(good, (3, *light.shape)))
        assert (np.abs(radiance - light) < 5 * error + 0.01 * light)[:, good].all()
        assert np.nanmedian(error / radiance) < 0.02
        assert 0 < np.nanmin(reflectance) < np.nanmax(reflectance) < 1


def test_variables_say_what_was_done(tree):
    radiance, monitoring = tree.group("nadir/cluster_04")["radiance"].attrs, tree.group("monitoring/cluster_01")
    assert radiance["calibration_steps"] == tree.attrs["atmo2cf_calibration"] == " ".join(parse_steps("all"))
    assert {"calibrated_wavelength", "time", "latitude"} <= set(radiance["coordinates"].split())
    assert radiance["ancillary_variables"] == "readout_flag radiance_uncertainty"
    assert "neither SciaL1c nor a real orbit" in radiance["comment"]
    assert "this channel is unconfirmed" in radiance["comment"]
    assert "radiance" not in monitoring
    assert monitoring["corrected_signal"].attrs["calibration_steps"] == "memory dark gain etalon straylight wavelength mask"


def test_the_source_still_restores(path):
    source = Source(path)
    assert restored(calibrate(read_product(source).root, "all"), source) == path.read_bytes()


def test_alone_pickled_and_in_threads_a_cluster_is_the_same(path, tree):
    alone = cluster(path, NADIR)
    copies = {name: pickle.loads(pickle.dumps(alone[name].data)) for name in RESULTS}
    with ThreadPoolExecutor(3) as threads:
        parts = {name: [threads.submit(data.read, row, row + 2) for row in (0, 2, 4)] for name, data in copies.items()}
    for name in RESULTS:
        assert_array_equal(np.concatenate([part.result() for part in parts[name]]), tree.group(NADIR)[name].values)


def test_the_chain_runs_once_for_all_results_and_only_when_they_are_read(path, monkeypatch):
    runs, compute = [], Chain.compute
    monkeypatch.setattr(Chain, "compute", lambda self, *rows: runs.append(rows[:2]) or compute(self, *rows))
    group = cluster(path, NADIR)
    for name in RESULTS:
        group[name].data.read(1, 3)
    assert runs == [(1, 3)]


def test_a_second_calibration_replaces_the_first(path):
    group = calibrate(calibrate(read_product(Source(path, group=NADIR)).root, "all"), "memory").group(NADIR)
    assert [name for name, variable in group.variables.items() if "calibration_steps" in variable.attrs] == ["corrected_signal"]


@pytest.mark.parametrize(("state_id", "scan"), [(28, slice(-4, None)), (27, slice(4))])
def test_limb_dark(path, state_id, scan):
    group = cluster(path, LIMB, "dark,limb-dark", {"states/state_id": state_id})
    signal = group["signal"].values  # four readouts of 0.375 s make a scan
    assert_allclose(group["corrected_signal"].values, signal - signal[scan].mean(axis=0))


def test_solar_straylight_is_taken_off_where_it_is_switched_on(path):
    for name, expected in ((LIMB, 10 * (0.375 - 2 * 0.00118125)), (NADIR, 0)):
        plain, variant = (
            cluster(path, name, steps, {"leakage_variable/solar_straylight": 10}) for steps in ("dark", "dark,solar-straylight")
        )
        assert_allclose(plain["corrected_signal"].values - variant["corrected_signal"].values, expected, atol=1e-3)
        assert ("solar-straylight" in variant["corrected_signal"].attrs["calibration_steps"]) == bool(expected)


@pytest.mark.parametrize(
    ("edits", "message", "is_missing"),
    [
        ({"instrument_parameters/polarisation_point_switches": b"fttttttfffff"}, "none of the polarisation points 1 to 6", False),
        ({"limb/polarisation/gdf_parameter": [-0.2, 0.2, -0.4]}, "does not start at -Q", False),
        ({"spectral_calibration/orbit_phase": [-0.1, 0.5]}, "negative orbit phase", False),
        ({"instrument_parameters/level_2_sun_reference": [0] * 7 + [1]}, "differs between channels", False),
        ({"instrument_parameters/level_2_sun_reference": 1}, "there are no reflectances", False),
        ({"limb/polarisation/integration_time": np.nan}, "state 1 lacks polarisation values", True),
        ({"limb/records/quality_flag": [0, 0, -1]}, "state 1 lacks its dark scan", True),
    ],
)
def test_doubts_are_warned_of(path, edits, message, is_missing):
    with pytest.warns(atmo2cf.ProductWarning, match=message):
        group = cluster(path, LIMB, "all,limb-dark", edits)
    assert np.isnan(group["radiance"].values).all() == is_missing


def test_far_mirrors_and_old_processors_are_warned_of(path):
    with pytest.warns(atmo2cf.ProductWarning, match="elevation mirror is more than a step outside"):
        cluster(path, NADIR, edits={"instrument_parameters/elevation_mirror_zero_angle": 0})
    root = read_product(Source(path, group=NADIR)).root
    root.group("header/main").attrs["software_ver"] = "SCIA/7.04"
    with pytest.warns(atmo2cf.ProductWarning, match="not corrected for degradation"):
        calibrate(root, "all")


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"spectral_calibration/wavelength_coefficient": [1e-14, 1e-11, 1e-8, 1e-5, 1e-2]}, "do not rise"),
        ({"sun_reference/wavelength": 500}, "record 0 of /sun_reference do not rise"),
        ({"instrument_parameters/level_2_sun_reference": 9}, "record 9 of /sun_reference, which does not exist"),
        ({"radiance_sensitivity_nadir/elevation_mirror_position": -45}, "do not form a full grid"),
        ({"ppg_etalon/pixel_gain": None}, "it has no /ppg_etalon/pixel_gain"),
    ],
)
def test_unusable_calibration_data_are_refused(path, edits, message):
    with pytest.raises(UnsupportedError, match=f"level1b.N1: .*{message}"):
        cluster(path, NADIR, edits=edits)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain.nc", "plain.zarr"])
def test_a_stored_output_calibrates_like_its_source(path, tree, tmp_path, name):
    atmo2cf.convert(path, tmp_path / name)
    expected = {where: variable for where, variable in tree.all_variables().items() if "calibration_steps" in variable.attrs}
    with open_output(tmp_path / name) as stored:
        found = calibrate(stored, "all").all_variables()
        assert len(expected) > 30
        for where, variable in expected.items():
            assert_array_equal(found[where].values, variable.values)
            assert found[where].attrs.get("coordinates") == variable.attrs.get("coordinates")


@pytest.mark.slow
def test_a_calibrated_output_equals_the_opened_source_and_restores(path, tmp_path):
    atmo2cf.convert(path, tmp_path / "calibrated.nc", calibrate="all")
    opened = xr.open_dataset(path, engine="atmo2cf", group=NADIR, calibrate="all")
    with xr.open_dataset(tmp_path / "calibrated.nc", group=NADIR) as stored:
        for name in RESULTS:
            xr.testing.assert_equal(stored[name], opened[name])
        assert "calibrated_wavelength" in stored.radiance.coords
    atmo2cf.restore(tmp_path / "calibrated.nc", tmp_path / "restored.N1")
    assert (tmp_path / "restored.N1").read_bytes() == path.read_bytes()
