from dataclasses import replace

import numpy as np
import pytest

import atmo2cf
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan, geometry
from support.envisat import set_bytes, set_field
from support.sciamachy_level1 import groups_of, level1b, level1c

START = np.datetime64("2007-06-27T10:00:00")
SLOW, FAST = ClusterPlan(1, 1, 100, 3, 16), ClusterPlan(2, 7, 10, 2, 8, 2)
FIRST = StatePlan("nadir", 600, 2, (SLOW, FAST))
SECOND = StatePlan("nadir", 700, 1, (SLOW, FAST._replace(ticks=4)))


def seconds(group):
    return ((group["time"].values - START) / np.timedelta64(1, "s")).tolist()


def test_has_the_groups_and_coordinates_of_level_1b(tmp_path):
    counts, radiances = groups_of(level1b(tmp_path, [FIRST, SECOND])), groups_of(level1c(tmp_path, [FIRST, SECOND]))
    for path in ("/nadir/cluster_01", "/nadir/cluster_02"):
        for name in ("time", "integration_time", "state_index", "channel", "pixel_number"):
            np.testing.assert_array_equal(radiances[path][name].values, counts[path][name].values, name)
        np.testing.assert_allclose(radiances[path]["latitude_bounds"], counts[path]["latitude_bounds"], atol=1e-6)
        assert radiances[path]["radiance"].shape == counts[path]["signal"].shape
    assert seconds(radiances["/nadir/pmd"]) == seconds(counts["/nadir/pmd"])
    assert sorted(seconds(radiances["/nadir/polarisation"])) == sorted(seconds(counts["/nadir/polarisation"]))


def test_each_readout_has_the_wavelengths_of_its_own_state(tmp_path):
    group = groups_of(level1c(tmp_path, [FIRST, SECOND]))["/nadir/cluster_01"]
    stored = group["record_wavelength"].values
    assert (stored[0] != stored[1]).all()
    np.testing.assert_array_equal(group["radiance"]["wavelength"], stored[[0, 0, 1]])


@pytest.mark.parametrize("name", ["SCI_NL__1P", "SCI_NLC_1C"])
def test_is_known_under_other_names(name, tmp_path):
    source = level1c(tmp_path, [FIRST])
    set_bytes(source, 9, name.encode())
    groups = groups_of(source)
    assert groups["/"].attrs["product_type"] == "SCI_NLC_1P"
    assert groups["/nadir/cluster_02"]["radiance"].shape == (4, 2)


def test_states_that_were_filtered_out_stay_in_the_table_and_take_no_records(tmp_path):
    groups = groups_of(level1c(tmp_path, [FIRST, SECOND], left_out=[0]))
    assert seconds(groups["/states"]) == [600, 700]
    assert seconds(groups["/nadir/cluster_02"]) == [700, 700.25, 700.5, 700.75]
    assert set(groups["/nadir/cluster_02"]["state_index"].values) == {1}


def test_values_are_radiances_only_where_the_record_says_so(tmp_path):
    source = level1c(tmp_path, [FIRST, SECOND])
    for record in (0, 1, 2):
        set_field(source, "NADIR", "quantity", record, 0)
    groups = groups_of(source)
    assert groups["/nadir/cluster_01"]["signal"].attrs["units"] == "count"
    assert "radiance" not in groups["/nadir/cluster_01"]
    assert (seconds(groups["/nadir/cluster_02_signal"])[0], seconds(groups["/nadir/cluster_02_radiance"])[0]) == (600, 700)
    assert groups["/nadir/cluster_02_radiance"]["radiance_uncertainty"].attrs["units"] == "count s-1 cm-2 nm-1 sr-1"


def test_a_cluster_number_with_other_pixels_in_another_state_is_kept_apart(tmp_path):
    groups = groups_of(level1c(tmp_path, [FIRST, replace(SECOND, clusters=(SLOW._replace(channel=2),))]))
    assert seconds(groups["/nadir/cluster_01_channel_1_pixels_0100_0102"]) == [600, 601]
    assert seconds(groups["/nadir/cluster_01_channel_2_pixels_0100_0102"]) == [700]


def test_pixel_identifiers_that_count_within_the_channel_take_the_channel_of_the_state(tmp_path):
    source = level1c(tmp_path, [FIRST])
    set_field(source, "NADIR", "record_pixel_id", 1, [10, 11])
    assert groups_of(source)["/nadir/cluster_02"]["channel"].values.tolist() == [7, 7]


@pytest.mark.parametrize("absent", [True, False])
def test_without_its_state_only_the_first_readout_has_a_time(absent, tmp_path):
    source = level1c(tmp_path, [FIRST], edit=lambda records: absent and records.pop("STATES"))
    set_field(source, "NADIR", "state_id", 1, 33)
    group = groups_of(source)["/nadir/cluster_02"]
    np.testing.assert_array_equal(seconds(group), [600, np.nan, np.nan, np.nan])
    assert group["state_index"].isnull().all()
    assert group["integration_time"].isnull().all()
    assert group["latitude"].notnull().all()


@pytest.mark.parametrize("rows", [[0], [0, 1]])
def test_empty_records_are_listed_and_give_no_readouts(rows, tmp_path):
    source = level1c(tmp_path, [replace(state, clusters=(SLOW,)) for state in (FIRST, SECOND)])
    for row in rows:
        for data_set in ("NADIR", "NADIR_PMD", "NADIR_FRAC_POL"):
            set_field(source, data_set, "quality_flag", row, -1)
    groups = groups_of(source)
    assert groups["/nadir/records"]["quality_flag"].values.tolist() == [-1, -1 if 1 in rows else 0]
    firsts = [seconds(groups[path])[0] for path in ("/nadir/cluster_01", "/nadir/pmd", "/nadir/polarisation") if path in groups]
    assert firsts == ([] if 1 in rows else [700] * 3)


def test_limb_readouts_lie_at_the_tangent_point_of_mid_integration(tmp_path):
    state = StatePlan("limb", 600, 3, (SLOW, FAST))
    group, expected = groups_of(level1c(tmp_path, [state]))["/limb/cluster_02"], geometry(state, 8)
    for name in ("latitude", "longitude", "altitude"):
        np.testing.assert_allclose(group[name], expected[f"tangent_{name}"][..., 1].ravel(), atol=1e-6)


def test_a_record_that_its_counts_do_not_fill_is_damage(tmp_path):
    source = level1c(tmp_path, [FIRST, SECOND])
    set_field(source, "NADIR", "readout_count", 2, 60000)
    with pytest.raises(atmo2cf.Error, match="NADIR, record 2 at byte"):
        atmo2cf.open_product(source)
    with pytest.warns(atmo2cf.ProductWarning):
        assert seconds(atmo2cf.open_product(source, salvage=True)["nadir/cluster_01"]) == [600, 601]
