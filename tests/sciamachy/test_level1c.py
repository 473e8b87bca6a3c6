from dataclasses import replace

import numpy as np
import pytest

import atmo2cf
from atmo2cf.samples.sciamachy.instrument import WAVELENGTHS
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
    with pytest.warns(atmo2cf.ProductWarning, match="have no partner in STATES"):
        groups = groups_of(source)
    group = groups["/nadir/cluster_02"]
    np.testing.assert_array_equal(seconds(group), [600, np.nan, np.nan, np.nan])
    assert group["state_index"].dtype.kind == "i"
    with pytest.raises(IndexError):
        groups["/summary_quality"].isel(state=group["state_index"]).load()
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


def test_a_cluster_that_its_state_does_not_list_is_warned_of(tmp_path):
    source = level1c(tmp_path, [FIRST])
    set_field(source, "NADIR", "cluster_id", 1, 9)
    with pytest.warns(atmo2cf.ProductWarning, match=r"1 of 2 records of NADIR \(rows 1\) have no partner in their state's list"):
        assert groups_of(source)["/nadir/cluster_09"]["integration_time"].isnull().all()


def test_each_state_departs_from_the_nominal_wavelength_by_no_more_than_it_says(tmp_path):
    source = level1c(tmp_path, [FIRST, SECOND, replace(FIRST, start=800)])
    for record, wavelengths in ((0, [300, 301, 302]), (2, [300.5, 301.25, 0]), (4, 0)):
        set_field(source, "NADIR", "record_wavelength", record, wavelengths)
    group = groups_of(source)["/nadir/cluster_01"]
    np.testing.assert_array_equal(group["wavelength"][1:4], [[300, 301, 302], [300.5, 301.25, np.nan], [np.nan] * 3])
    assert group["nominal_wavelength"].values.tolist() == [300.25, 301.125, 302]
    assert group["nominal_wavelength"].attrs["largest_deviation"] == 0.25
    assert group["radiance"].sel(nominal_wavelength=301, method="nearest")["pixel_number"] == 101


def test_without_calibrated_wavelengths_the_basis_serves_and_without_that_there_is_a_warning(tmp_path):
    source = level1c(tmp_path, [FIRST])
    set_field(source, "NADIR", "record_wavelength", 1, 0)
    group = groups_of(source)["/nadir/cluster_02"]
    assert group["wavelength"].isnull().all()
    np.testing.assert_allclose(group["nominal_wavelength"], WAVELENGTHS[6, 10:12], rtol=1e-7)
    source = level1c(tmp_path, [FIRST], edit=lambda records: records.pop("SPECTRAL_BASE"))
    set_field(source, "NADIR", "record_wavelength", 1, 0)
    with pytest.warns(atmo2cf.ProductWarning, match="1 clusters of NADIR, such as cluster_02, have no wavelengths"):
        assert "nominal_wavelength" not in groups_of(source)["/nadir/cluster_02"]


def cluster_with(folder, quantity, values, errors):
    source = level1c(folder, [StatePlan("nadir", 600, 1, (SLOW._replace(pixel_count=len(values)),))])
    for name, stored in (("quantity", quantity), ("values", values), ("values_uncertainty", errors)):
        set_field(source, "NADIR", name, 0, stored)
    return groups_of(source)["/nadir/cluster_01"].isel(readout=0)


@pytest.mark.parametrize(
    ("name", "values", "stored", "absolute", "are_fractions"),
    [
        ("radiance", [2e13, 1e12, -3e9, 5e12], [0.02, 0.05, 7, 0], [4e11, 5e10, np.nan, np.nan], True),
        ("radiance", [2e13, 1e12, -3e9, 5e12], [4e11, 5e10, 7e9, 0], [4e11, 5e10, 7e9, np.nan], False),
        ("radiance", [2e13, 1e12], [0, 0], [np.nan, np.nan], False),
        ("signal", [4000, 500, -3, np.nan], [0.01, 0.02, 7, 0.1], [40, 10, 7, np.nan], True),
        ("signal", [4000, 500, -3], [40, 10, 7], [40, 10, 7], False),
    ],
)
def test_uncertainties_are_absolute_whichever_the_source_has(name, values, stored, absolute, are_fractions, tmp_path):
    group = cluster_with(tmp_path, -(name == "radiance"), values, stored)
    np.testing.assert_allclose(group[f"{name}_uncertainty"], absolute, rtol=1e-6)
    assert group[f"{name}_uncertainty"].attrs["units"] == group[name].attrs["units"]
    assert f"{name}_uncertainty" in group[name].attrs["ancillary_variables"].split()
    assert (f"{name}_relative_uncertainty" in group) == are_fractions


@pytest.mark.parametrize(("name", "values", "stored"), [("radiance", [2e13, 1e12], [1e5, 2e5]), ("signal", [3, 4], [0.75, 0.5])])
def test_errors_that_could_be_either_are_warned_of_and_left_as_stored(name, values, stored, tmp_path):
    with pytest.warns(atmo2cf.ProductWarning, match="cannot tell whether the errors in data set NADIR are absolute or fractions"):
        errors = cluster_with(tmp_path, -(name == "radiance"), values, stored)[f"{name}_uncertainty"]
    assert errors.values.tolist() == stored
    assert "may be a fraction" in errors.attrs["comment"]


def test_reflectances_that_are_flagged_as_radiance_are_warned_of_and_not_called_photons(tmp_path):
    with pytest.warns(atmo2cf.ProductWarning, match="small enough to be reflectances|cannot tell") as caught:
        values = cluster_with(tmp_path, -1, [0.5, 0.25], [0.02, 0.03])["radiance"]
    assert len({str(warning.message) for warning in caught}) == 2
    assert (values.attrs["units"], values.attrs["long_name"], values.values.tolist()) == ("1", "reflectance", [0.5, 0.25])


def test_a_record_that_its_counts_do_not_fill_is_damage(tmp_path):
    source = level1c(tmp_path, [FIRST, SECOND])
    set_field(source, "NADIR", "readout_count", 2, 60000)
    with pytest.raises(atmo2cf.Error, match="NADIR, record 2 at byte"):
        atmo2cf.open_product(source)
    with pytest.warns(atmo2cf.ProductWarning):
        assert seconds(atmo2cf.open_product(source, salvage=True)["nadir/cluster_01"]) == [600, 601]
