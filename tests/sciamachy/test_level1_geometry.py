"""Positions, footprints and angles of Level 1 readouts, against the sample's geometry worked out for each readout's own times."""

from dataclasses import replace

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.tree import NO_ROW
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan, geometry
from support.envisat import set_field
from support.sciamachy_level1 import groups_of, level1b, level1c

SLOW, FAST = ClusterPlan(1, 2, 100, 3, 16), ClusterPlan(2, 7, 10, 2, 4, 2)
SCAN = StatePlan("nadir", 600, 5, (SLOW, FAST))
ANGLES = ("solar_zenith_angle", "solar_azimuth_angle", "viewing_zenith_angle", "viewing_azimuth_angle")
LEVELS = pytest.mark.parametrize("make", [level1b, level1c])


@pytest.mark.parametrize("mode", ["nadir", "limb", "monitoring"])
@pytest.mark.parametrize("ticks", [12, 16])
def test_a_readout_has_the_angles_of_its_middle(mode, ticks, tmp_path):
    state = StatePlan(mode, 600, 3, (SLOW._replace(ticks=ticks), FAST))
    group, expected = groups_of(level1b(tmp_path, [state]))[f"/{mode}/cluster_01"], geometry(state, ticks)
    assert [name for name in ANGLES if name in group] == list(ANGLES[: 1 if mode == "monitoring" else 4])
    for name in set(ANGLES) & set(group):
        np.testing.assert_allclose(group[name], expected[name].reshape(3, -1)[:, 0 if mode == "monitoring" else 1], rtol=1e-6)
    assert ("scan_direction" in group) == (mode == "nadir")


@LEVELS
def test_the_mirror_goes_forward_for_four_seconds_and_back_for_one(make, tmp_path):
    whole = ClusterPlan(3, 1, 0, 2, 80)
    groups = groups_of(make(tmp_path, [StatePlan("nadir", 600, 1, (whole, SLOW, FAST)), StatePlan("nadir", 700, 1, (whole,))]))
    directions = [groups[f"/nadir/cluster_0{number}"]["scan_direction"] for number in (1, 2, 3)]
    assert [direction.values.tolist() for direction in directions] == [[0, 0, 0, 0, 1], [0] * 16 + [1] * 4, [2, 2]]
    assert directions[0].attrs["flag_meanings"].split()[:3] == ["forward", "backward", "forward_and_backward"]


def test_a_readout_during_which_the_mirror_turns_goes_both_ways(tmp_path):
    group = groups_of(level1b(tmp_path, [StatePlan("nadir", 600, 3, (SLOW._replace(ticks=24), FAST))]))["/nadir/cluster_01"]
    assert group["scan_direction"].values.tolist() == [0, 0, 2]


@LEVELS
@pytest.mark.parametrize(("data_type", "exposure", "covered"), [(1, 1 / 16, 1 / 16), (2, 1 / 16, 2 / 16), (2, 1 / 32, 3 / 32)])
def test_a_footprint_covers_the_exposures_and_not_the_time_between_readouts(make, data_type, exposure, covered, tmp_path):
    brief = ClusterPlan(3, 1, 0, 2, 4, data_type, exposure)
    groups = groups_of(make(tmp_path, [replace(SCAN, clusters=(SLOW, FAST, brief))]))
    full, narrow = groups["/nadir/cluster_02"], groups["/nadir/cluster_03"]
    # Readouts of 1/64 s tile the interval, and those in its middle tile the footprint.
    tiles, margin = geometry(SCAN, 0.25), round((0.25 - covered) * 32)
    for name in ("latitude", "longitude"):
        corners = tiles[f"corner_{name}"].reshape(20, 16, 4)
        expected = np.hstack([corners[:, margin, :2], corners[:, -1 - margin, 2:]])
        np.testing.assert_allclose(np.sort(narrow[f"{name}_bounds"]), np.sort(expected), atol=1e-3)
        np.testing.assert_array_equal(narrow[name], full[name])
    assert (np.ptp(narrow["longitude_bounds"].values, axis=1) < np.ptp(full["longitude_bounds"].values, axis=1) - 0.2).all()


@pytest.mark.parametrize("mode", ["nadir", "limb"])
def test_a_pmd_readout_lies_where_the_line_of_sight_was_during_it(mode, tmp_path):
    state = replace(SCAN, mode=mode)
    pmd, expected = groups_of(level1b(tmp_path, [state]))[f"/{mode}/pmd"], geometry(state, 0.5)
    for name in ("latitude", "longitude", "altitude")[: 2 if mode == "nadir" else 3]:
        middle = expected[name] if mode == "nadir" else expected[f"tangent_{name}"][..., 1]
        np.testing.assert_allclose(pmd[name], middle.ravel(), atol=0.01)


@pytest.mark.parametrize("mode", ["nadir", "limb"])
@pytest.mark.parametrize("paired", [True, False])
def test_level_1c_polarisation_lies_where_it_was_measured(mode, paired, tmp_path):
    states = [replace(SCAN, mode=mode), StatePlan(mode, 700, 2, (SLOW, FAST._replace(ticks=8)))]
    groups = groups_of(level1c(tmp_path, states, paired=paired))
    values, parts = groups[f"/{mode}/polarisation"], [geometry(state, ticks) for state in states for ticks in state.intervals]
    for name in ("latitude", "longitude"):
        expected = [part[name] if mode == "nadir" else part[f"tangent_{name}"][..., 1] for part in parts]
        np.testing.assert_allclose(values[name], np.concatenate(expected, axis=None), atol=1e-3)
    own = groups[f"/{mode}/polarisation_geolocation"].isel(geolocation=values["geolocation_index"].values)
    np.testing.assert_array_equal(own["time"], values["time"])


def test_level_1c_polarisation_with_a_geolocation_each_keeps_it_where_its_counts_do_not_add_up(tmp_path):
    source = level1c(tmp_path, [SCAN])
    expected = groups_of(source)["/nadir/polarisation"]["latitude"].values
    set_field(source, "NADIR_FRAC_POL", "repetition_factor", 0, 1)
    with pytest.warns(atmo2cf.ProductWarning, match="in 1 of 1 records of NADIR_FRAC_POL"):
        values = groups_of(source)["/nadir/polarisation"]
    assert values["time"].isnull().all()
    np.testing.assert_array_equal(values["latitude"], expected)


def test_level_1c_pmd_values_without_geolocations_are_warned_of(tmp_path):
    def edit(records):
        bare = records["NADIR_PMD"][0][:, : 31 + 160 * 7 * 4].copy()
        bare[0, 12:16], bare[0, 29:31] = list(bare.size.to_bytes(4)), 0
        records["NADIR_PMD"] = [bare]

    with pytest.warns(atmo2cf.ProductWarning, match="NADIR_PMD .* have no partner in its geolocations"):
        pmd = groups_of(level1c(tmp_path, [SCAN], edit=edit))["/nadir/pmd"]
    assert pmd["latitude"].isnull().all()
    assert set(pmd["geolocation_index"].values) == {NO_ROW}
