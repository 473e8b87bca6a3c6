"""What is judged, and what a verdict means."""

import numpy as np
import pytest

from atmo2cf.checking.files import check_tree
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import SAMPLE_VALUES, View
from atmo2cf.mappings.physics.results import Check, settle
from atmo2cf.mappings.physics.running import GENERAL, run_checks
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.samples import world


def test_a_few_outliers_are_a_note(tree, found):
    tree.group("nadir")["solar_zenith_angle"].data[[7, 40]] += 20
    note = found("solar_zenith")[0]
    assert (note.status, note.first_rows, note.values_beyond, note.rows_judged, note.cause) == ("note", (7, 40), 2, 100, None)
    assert note.largest_misfit == pytest.approx(20)


def test_empty_records_are_not_judged(tree, found):
    nadir = tree.group("nadir")
    nadir["solar_zenith_angle"].data[:30] = 0
    assert found("solar_zenith")[0].status == "failed"
    nadir["quality_flag"].data[:30] = -1
    assert (found("solar_zenith")[0].status, found("solar_zenith")[0].rows_judged) == ("passed", 70)


def test_a_flag_rules_out_only_what_it_is_ancillary_to(tree, found):
    tree.group("limb")["o3_density_flag"].data[:] = 3
    statuses = {result.variables[0]: result.status for result in found("value_range")}
    assert (statuses["o3_density"], statuses["air_density"]) == ("not applicable", "passed")


def test_fills_missing_codes_masks_and_a_mapping_s_own_flags():
    root = Group()
    root["packed"] = Variable(("row",), np.array([2, -9, 4, 6], "i2"), {"_FillValue": -9, "scale_factor": 0.5, "units": "km"})
    root["code"] = Variable(("row",), np.array([1, 2, 99, 4], "i2"), {"missing_code": 99})
    root.add("status", "row", np.array([3, 2, 2, 0], "u1"), "status", masks={1: "do_not_use", 2: "questionable"})
    root.add("mode", "row", np.array([0, 0, 0, 7], "u1"), "mode")
    packed, code = View(root, "/", Facts(invalid={"mode": [7]})).read("packed", "code", units={"packed": "m"})
    np.testing.assert_array_equal([packed, code], [[np.nan, np.nan, 2000, np.nan], [np.nan, 2, np.nan, np.nan]])


def test_a_test_that_cannot_be_applied_has_not_passed():
    root = Group()
    root.group("table").add("gain", "row", np.ones(3), "gain", "1")
    checked = check_tree(root, "tree")
    assert [result.test for result in checked.results] == [check.name for check in GENERAL]
    assert (checked.status, checked.counts["passed"], checked.counts["not applicable"]) == ("not applicable", 0, len(GENERAL))


def test_a_mapping_can_exempt_and_add(tree, found):
    tree.group("nadir")["o3_column"].data *= 10
    facts = {"/nadir": Facts(inapplicable={"solar_zenith": "why"}, ranges={"o3_column": None, "air_mass_factor": Range(50, 60, "1")})}
    exempt = found("solar_zenith", facts)[0]
    assert (exempt.status, exempt.detail) == ("not applicable", "why")
    assert [result.variables for result in found("value_range", facts) if result.status == "failed"] == [("air_mass_factor",)]


def test_a_large_variable_is_sampled_from_end_to_end():
    root, read = Group(), []

    def spectra(rows):
        read.append(len(rows))
        return np.where(rows[:, None] < 50_000, 1.0, -1.0) * np.ones(1024)

    root.group("band").add("x_uncertainty", ("row", "pixel"), Derived(spectra, np.arange(100_000), shape=(100_000, 1024)), "error")
    (result,) = check_tree(root, "tree").failures
    assert sum(read) == result.rows_judged == SAMPLE_VALUES // 1024
    assert (result.rows_total, result.values_beyond) == (100_000, SAMPLE_VALUES // 2)
    assert result.first_rows[0] >= 50_000


def test_angles_at_the_top_of_the_atmosphere(tree, found):
    nadir, seconds = tree.group("nadir"), 300 + 15.0 * np.arange(100)
    place = world.ground_track(seconds, 900)
    crossing = world.ground_track(seconds, 900 - 140)  # at 100 km, on the way to the satellite
    nadir["latitude"].data, nadir["longitude"].data = place
    nadir["viewing_zenith_angle"].data = world.viewing_angles(seconds, *crossing, 100)[0]
    nadir["solar_zenith_angle"].data = world.solar_angles(nadir["time"].data, *crossing)[0]
    for test in ("solar_zenith", "viewing_zenith"):
        assert [found(test, {"*": Facts(angle_height_km=km)})[0].status for km in (0, 100)] == ["failed", "passed"]


def test_the_middle_of_three_moments_is_judged(tree, found):
    angle = tree.group("nadir")["solar_zenith_angle"]
    angle.dims, angle.data = ("row", "moment"), angle.data[:, None] + [-5, 0, 9]
    assert (found("solar_zenith")[0].group, found("solar_zenith")[0].status) == ("/nadir", "passed")


@pytest.mark.parametrize(("ours", "theirs", "status"), [(0, 5, "passed"), (5, 0, "failed"), (0, 0, "unsettled"), (5, 5, "unsettled")])
def test_a_disputed_reading(tree, ours, theirs, status):
    def reading(view):
        yield settle(view.read("time"), {"A": np.full(100, ours), "B": np.full(100, theirs)}, 1, "km")

    readings = [Check("disputed", "times", reading, "/limb"), Check("silent", "moon records", reading, "/moon")]
    *_, disputed, silent = run_checks(tree, Checks(readings=readings))
    assert (disputed.status, disputed.evidence) == (status, {"median misfit if A": ours, "median misfit if B": theirs})
    assert disputed.cause == ("this file says that B, not that A" if status == "failed" else None)
    assert (silent.status, silent.detail) == ("unsettled", "to settle it takes moon records")
