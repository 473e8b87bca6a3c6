from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf.mappings.tree import NO_ROW
from atmo2cf.samples.sciamachy.instrument import WAVELENGTHS
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan, geometry
from atmo2cf.schemas.columns import Column
from support.envisat import descriptor, set_field, set_keyword
from support.sciamachy_level1 import groups_of, level1b, level1c

START = np.datetime64("2007-06-27T10:00:00")
SLOW, FAST = ClusterPlan(1, 2, 100, 3, 16), ClusterPlan(2, 7, 10, 2, 4, 2)
NADIR = StatePlan("nadir", 600, 2, (SLOW, FAST))
LATER = replace(NADIR, start=700)
LIMB = StatePlan("limb", 650, 2, (SLOW._replace(ticks=24), FAST._replace(ticks=6)))
DARK = StatePlan("nadir", 680, 0, (SLOW,))


def seconds(group):
    return ((group["time"].values - START) / np.timedelta64(1, "s")).tolist()


def clusters(groups):
    return sorted(path for path in groups if "cluster" in path)


@pytest.mark.parametrize(("plain", "coadded"), [(1, 2), (3, 4)])
def test_samples_of_every_data_type_by_a_worked_example(plain, coadded, tmp_path):
    def edit(records):
        first = records["NADIR"][0][0]
        first[17:25] = [1, 3, 1, 1, 1, 1, 255, 1]
        first[-18:] = list(bytes.fromhex("fe ffff 07  05 0102 00  80 ffffff ff  7f 010203 02"))

    state = StatePlan("nadir", 0, 1, (ClusterPlan(1, 2, 0, 2, 16, plain), ClusterPlan(2, 7, 0, 2, 16, coadded)))
    groups = groups_of(level1b(tmp_path, [state], edit))
    one, two = groups["/nadir/cluster_01"], groups["/nadir/cluster_02"]
    assert (one["signal"].values.tolist(), two["signal"].values.tolist()) == ([[65535, 258]], [[16777215, 66051]])
    assert (one["memory_effect_correction"].values.tolist(), two["memory_effect_correction"].values.tolist()) == ([[-2, 5]], [[-128, 127]])
    np.testing.assert_allclose([one["straylight"][0], two["straylight"][0]], [[2.1, 0], [6502.5, 51]])
    assert one["signal"].attrs["units"] == one["straylight"].attrs["units"] == "count"


def test_straylight_takes_the_factor_of_its_own_record_and_survives_a_factor_of_zero(tmp_path):
    def edit(records):
        records["NADIR"][0][:, 17 + 6] = [0, 9]

    group = groups_of(level1b(tmp_path, [NADIR], edit))["/nadir/cluster_02"]
    assert group["unscaled_straylight"].values.all()
    np.testing.assert_allclose(group["straylight"], group["unscaled_straylight"] * np.repeat([0, 9], 4)[:, None])


def test_clusters_join_across_states_that_differ_in_clusters_timing_and_coadding(tmp_path):
    other = StatePlan("nadir", 700, 1, (ClusterPlan(9, 1, 0, 4, 16), FAST._replace(ticks=8, data_type=1)))
    groups = groups_of(level1b(tmp_path, [NADIR, LIMB, other]))
    assert clusters(groups) == ["/limb/cluster_01", "/limb/cluster_02", "/nadir/cluster_01", "/nadir/cluster_02", "/nadir/cluster_09"]
    fast = groups["/nadir/cluster_02"]
    assert seconds(fast) == [600 + i / 4 for i in range(8)] + [700, 700.5]
    np.testing.assert_allclose(fast["integration_time"], [0.2476375] * 8 + [0.49881875] * 2, rtol=1e-7)
    assert fast["state_index"].values.tolist() == [0] * 8 + [2] * 2
    assert (fast["channel"].values.tolist(), fast["pixel_number"].values.tolist()) == ([7, 7], [10, 11])
    np.testing.assert_allclose(fast["wavelength"], WAVELENGTHS[6, 10:12], rtol=1e-7)
    assert groups["/nadir/cluster_01"]["geolocation_index"].values.tolist() == [0, 4]
    assert seconds(groups["/limb/cluster_01"]) == [650, 651.6875]


@pytest.mark.parametrize(
    ("channel", "exposure", "expected"), [(5, 1 / 32, 0.0625), (6, 1 / 32, 0.0601375), (8, 1 / 8, 0.2476375), (8, 0.0144, 0.0288)]
)
def test_the_readout_interval_gives_the_times_and_the_exposure_the_integration_time(channel, exposure, expected, tmp_path):
    state = replace(NADIR, clusters=(SLOW, FAST._replace(channel=channel, exposure=exposure)))
    for make in (level1b, level1c):
        fast = groups_of(make(tmp_path, [state]))["/nadir/cluster_02"]
        assert set(np.diff(seconds(fast))) == {0.25}
        np.testing.assert_allclose(fast["integration_time"], expected, rtol=1e-7)


def test_a_cluster_number_with_other_pixels_in_another_state_is_kept_apart(tmp_path):
    moved = StatePlan("nadir", 700, 1, (SLOW._replace(first_pixel=101), FAST))
    groups = groups_of(level1b(tmp_path, [NADIR, moved]))
    first, second = "/nadir/cluster_01_channel_2_pixels_0100_0102", "/nadir/cluster_01_channel_2_pixels_0101_0103"
    assert clusters(groups) == [first, second, "/nadir/cluster_02"]
    assert (seconds(groups[first]), seconds(groups[second])) == ([600, 601], [700])
    assert groups[second]["pixel_number"].values.tolist() == [101, 102, 103]


@pytest.mark.parametrize("listed", [0, 5])
def test_states_without_records_stay_in_the_table_and_take_no_records(listed, tmp_path):
    source = level1b(tmp_path, [NADIR, DARK, LATER])
    set_field(source, "STATES", "record_count", 1, listed)
    groups = groups_of(source)
    assert seconds(groups["/states"]) == [600, 680, 700]
    assert groups["/nadir/cluster_01"]["state_index"].values.tolist() == [0, 0, 2, 2]


def test_a_product_without_any_measurements_converts(tmp_path):
    groups = groups_of(level1b(tmp_path, [DARK]))
    assert "/states" in groups
    assert not any(path.startswith("/nadir") for path in groups)


@pytest.mark.parametrize("size", [None, 17])
def test_an_empty_record_is_listed_and_gives_no_readouts(size, tmp_path):
    def edit(records):
        empty, other = records["NADIR"][0][:1, :size].copy(), records["NADIR"][0][1:]
        empty[0, 12:17] = list(empty.size.to_bytes(4) + b"\xff")
        records["NADIR"] = [empty, other]

    expected = groups_of(level1b(tmp_path, [NADIR]))["/nadir/cluster_02"].load().isel(readout=slice(4, None))
    groups = groups_of(level1b(tmp_path, [NADIR], edit))
    assert groups["/nadir/records"]["quality_flag"].values.tolist() == [-1, 0]
    assert groups["/nadir/records"]["straylight_scale_factor"][0].isnull().all()
    xr.testing.assert_identical(groups["/nadir/cluster_02"].drop_vars("geolocation_index"), expected.drop_vars("geolocation_index"))
    assert seconds(groups["/nadir/geolocation"]) == seconds(expected)


def test_a_data_set_of_empty_records_only(tmp_path):
    def edit(records):
        records["NADIR"][0][:, 16] = 255

    assert [path for path in groups_of(level1b(tmp_path, [NADIR], edit)) if path.startswith("/nadir/")] == ["/nadir/records"]


@pytest.mark.parametrize("mode", ["nadir", "limb", "occultation", "monitoring"])
@pytest.mark.parametrize("ticks", [4, 12, 16])
def test_a_readout_is_placed_where_its_whole_integration_lies(mode, ticks, tmp_path):
    """The product has geolocations at 4 ticks only; the expected ones are computed for the cluster's own interval."""
    state = StatePlan(mode, 600, 3, (SLOW._replace(ticks=ticks), FAST))
    group, expected = groups_of(level1b(tmp_path, [state]))[f"/{mode}/cluster_01"], geometry(state, ticks)
    for name in ("latitude", "longitude"):
        if mode == "nadir":
            np.testing.assert_allclose(group[name], expected[name].ravel(), atol=1e-3)
            corners = expected[f"corner_{name}"].reshape(-1, 4)
            np.testing.assert_allclose(np.sort(group[f"{name}_bounds"]), np.sort(corners), atol=1e-6)
        else:
            middle = expected[f"satellite_{name}"] if mode == "monitoring" else expected[f"tangent_{name}"][..., 1]
            np.testing.assert_allclose(group[name], middle.ravel(), atol=5e-6)
    if mode in ("limb", "occultation"):
        np.testing.assert_allclose(group["altitude"], expected["tangent_altitude"][..., 1].ravel(), rtol=1e-6)


def test_a_readout_over_forward_and_back_scan_covers_the_whole_swath(tmp_path):
    groups = groups_of(level1b(tmp_path, [StatePlan("nadir", 1500, 1, (SLOW._replace(ticks=80), FAST))]))
    slow, fast = (groups[f"/nadir/cluster_0{number}"]["longitude_bounds"].values for number in (1, 2))
    np.testing.assert_allclose([slow.min(), slow.max()], [fast.min(), fast.max()], atol=0.1)
    assert np.ptp(slow) > 8


def test_pmds_polarisation_flags_and_packet_headers_keep_their_own_sampling(tmp_path):
    def edit(records):
        records["NADIR"][0][1, 25:41] = range(16)  # four saturation flags, then red grass cluster by cluster, then sun glint

    groups = groups_of(level1b(tmp_path, [NADIR], edit))
    pmd, polarisation, flags = (groups[f"/nadir/{name}"] for name in ("pmd", "polarisation", "flags"))
    assert pmd["pmd_signal"].shape == (64, 7)
    assert seconds(pmd) == [600 + i / 32 for i in range(64)]
    assert pmd["geolocation_index"].values.tolist() == np.repeat(range(8), 8).tolist()
    assert seconds(polarisation) == [600, 600, 600.25, 600.5, 600.75, 601, 601, 601.25, 601.5, 601.75]
    assert polarisation["integration_time"].values.tolist() == [1, 0.25, 0.25, 0.25, 0.25] * 2
    np.testing.assert_allclose(polarisation["latitude"][::5], groups["/nadir/cluster_01"]["latitude"], atol=1e-6)
    assert flags["red_grass_flag"].values[4:].tolist() == [[4, 8], [5, 9], [6, 10], [7, 11]]
    assert (flags["saturation_flag"].values[5], flags["sun_glint_flag"].values[5]) == (1, 13)
    assert set(groups["/nadir/packet_headers"]["state_id"].values) == {7}


def test_polarisation_whose_counts_do_not_add_up_has_no_time_or_place(tmp_path):
    source = level1b(tmp_path, [NADIR, LATER])
    set_field(source, "STATES", "interval_polarisation_count", 0, 2)
    with pytest.warns(atmo2cf.ProductWarning, match="in 2 of 4 records of NADIR, the numbers of polarisation values"):
        polarisation = groups_of(source)["/nadir/polarisation"]
    assert polarisation["geolocation_index"].values[9:11].tolist() == [NO_ROW, 8]
    for name in ("time", "latitude", "integration_time"):
        assert polarisation[name].isnull().values.tolist() == [True] * 10 + [False] * 10
    assert polarisation["q"].notnull().all()


def test_without_basis_wavelengths_clusters_have_none(tmp_path):
    with pytest.warns(atmo2cf.ProductWarning, match="the spectra have no wavelengths"):
        group = groups_of(level1b(tmp_path, [NADIR], lambda records: records.pop("SPECTRAL_BASE")))["/nadir/cluster_01"]
    assert "wavelength" not in group.variables
    assert group["signal"].shape == (2, 3)


def test_reading_one_cluster_decodes_only_that_cluster(tmp_path, monkeypatch):
    source, read, decoded = level1b(tmp_path, [NADIR, LIMB]), Column.read, set()

    def noting(column, start, stop):
        if "/clus_dat/" in column.field.source:
            decoded.add((column.field.source.partition("/")[0], column.shape))
        return read(column, start, stop)

    monkeypatch.setattr(Column, "read", noting)
    tree = atmo2cf.open_product(source)
    group = xr.open_dataset(source, engine="atmo2cf", group="nadir/cluster_02")
    assert decoded == set()
    xr.testing.assert_identical(group.load(), tree["nadir/cluster_02"].to_dataset().load())
    assert decoded == {("nadir", (8, 2))}


@pytest.mark.parametrize("make", [level1b, level1c])
def test_a_group_that_is_asked_for_alone_is_that_of_the_whole_tree(make, tmp_path):
    source = make(tmp_path, [NADIR, replace(LATER, clusters=(SLOW._replace(channel=3), FAST)), LIMB])
    for path, group in xr.open_groups(source, engine="atmo2cf").items():
        if not path.startswith(("/limb/p", "/header/")):
            xr.testing.assert_identical(xr.open_dataset(source, engine="atmo2cf", group=path), group)


def test_changing_one_cluster_leaves_those_that_share_its_coordinates_alone(tmp_path):
    source = level1b(tmp_path, [StatePlan("limb", 0, 2, (SLOW, FAST._replace(ticks=16)))])
    groups = xr.open_groups(source, engine="atmo2cf", decode_times=False, mask_and_scale=False)
    for name in ("altitude", "time", "integration_time"):
        groups["/limb/cluster_01"][name].values[:] = -5
        assert (groups["/limb/cluster_02"][name] >= 0).all()


def salvaged(source, message):
    with pytest.raises(atmo2cf.Error, match=message):
        atmo2cf.open_product(source)
    with pytest.warns(atmo2cf.ProductWarning):
        return atmo2cf.open_product(source, salvage=True)


def test_salvage_of_a_cut_off_file_keeps_the_whole_records(tmp_path):
    source = level1b(tmp_path, [NADIR, LIMB, LATER])
    whole = atmo2cf.open_product(source)["nadir/cluster_02"].to_dataset().load()
    source.write_bytes(source.read_bytes()[: descriptor(source, "LIMB").offset - 10])
    tree = salvaged(source, "cut off")
    xr.testing.assert_identical(tree["nadir/cluster_02"].to_dataset(), whole.isel(readout=slice(12)))
    assert "limb" not in tree.children
    with pytest.warns(atmo2cf.ProductWarning):
        output = atmo2cf.convert(source, tmp_path / "out.nc", salvage=True)
    assert "NADIR" in xr.load_dataset(output).attrs["source_losses"]


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("cluster_data_type", 5, "STATES, record 0: cluster 1 has the unknown data type 5"),
        ("cluster_channel", 9, "STATES, record 0: cluster 1 lies in channel 9"),
        ("cluster_first_pixel", 1022, "STATES, record 0: cluster 1 ends at pixel 1024"),
        ("cluster_count", 65, "STATES, record 0: it gives 65 clusters"),
        ("geolocation_count", 1, "STATES, record 0: it gives fewer geolocations than records"),
        ("cluster_readout_count", 65535, r"NADIR, record 0 at byte \d+: .* by the counts of state 0"),
        ("pmd_readout_count", 62, r"NADIR, record 0 at byte \d+: it has \d+ bytes, but its fields take \d+"),
    ],
)
def test_a_state_that_cannot_describe_its_records_is_damage_and_salvage_keeps_the_other_states(field, value, message, tmp_path):
    source = level1b(tmp_path, [NADIR, LATER])
    set_field(source, "STATES", field, 0, value)
    assert seconds(salvaged(source, message)["nadir/cluster_01"]) == [700, 701]


@pytest.mark.parametrize(("state", "change", "kept"), [(0, ("attachment_flag", 1), []), (1, ("mode", 3), [600, 601])])
def test_salvage_never_gives_a_record_to_the_wrong_state(state, change, kept, tmp_path):
    source = level1b(tmp_path, [NADIR, LATER, replace(NADIR, start=800)])
    set_field(source, "STATES", change[0], state, change[1])
    tree = salvaged(source, "NADIR has 6 records, but data set STATES gives it 4")
    assert (seconds(tree["nadir/cluster_01"]) if "nadir" in tree.children else []) == kept


def test_measurements_without_states_are_damage(tmp_path):
    source = level1b(tmp_path, [NADIR], lambda records: records.pop("STATES"))
    assert "spectral_base" in salvaged(source, "NADIR cannot be read without data set STATES").children


@pytest.mark.parametrize(("ref_doc", "version"), [("PO-RS-MDA-GS-2009 3-C", "0"), ("PO-RS-MDA-GS-2009_15_3K", "1")])
def test_the_version_follows_ref_doc(ref_doc, version, tmp_path):
    source = level1b(tmp_path, [NADIR])
    set_keyword(source, "REF_DOC", ref_doc)
    assert atmo2cf.open_product(source).attrs["product_version"] == version


def test_an_unknown_ref_doc_is_read_with_a_warning_since_all_versions_have_the_same_records(tmp_path):
    source = level1b(tmp_path, [NADIR])
    set_keyword(source, "REF_DOC", "PO-RS-MDA-GS-2009_3/Z")
    with pytest.warns(atmo2cf.ProductWarning, match="no known version"):
        assert seconds(atmo2cf.open_product(source)["nadir/cluster_01"]) == [600, 601]
