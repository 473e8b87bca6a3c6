"""Flags reach the readouts that they describe. Bytes are changed at the format's offsets, not through our tables."""

import numpy as np
import pytest

from support.eps import Groups, records, write

SLOW = ("earthshine", {"slow": True})
# In a Level 1b earthshine record from format 12, where each flag is a word of 32 bits, and before, where it is a byte.
SATURATED, HOT, ANOMALY, GLINT, HIGH_GLINT, RAINBOW, LOW_SIGNAL = 32, 72, 112, 116, 120, 124, 129
OLD_SATURATED, OLD_ANOMALY, OLD_GLINT = 37, 57, 58


def set_bits(record, at, *bits):
    record[at : at + 4] = sum(1 << 31 - bit for bit in bits).to_bytes(4)


def raised(groups, band, name):
    return np.flatnonzero(groups[f"/earthshine/{band}"][name]).tolist()


@pytest.mark.parametrize(("name", "at"), [("saturation_flag", SATURATED), ("hot_pixel_flag", HOT), ("low_signal_flag", LOW_SIGNAL)])
def test_bit_i_from_the_most_significant_is_readout_i_of_the_same_record_and_band(make, name, at):
    found = records(source := make("earthshine", "earthshine", version=13))
    for band, bits in {0: [1], 4: [0, 5], 6: [2]}.items():
        set_bits(found[-1], at + 4 * band, *bits)
    groups = Groups(write(source, found))
    assert [raised(groups, band, name) for band in ("band_1a", "band_3", "band_4")] == [[5], [32, 37], []]
    assert raised(groups, "pmd_p", name) == list(range(256 + 16, 256 + 24))
    assert name in groups["/earthshine/band_3"]["radiance"].attrs["ancillary_variables"]


def test_a_bit_beyond_the_readouts_is_not_lost(make):
    found = records(source := make("earthshine"))
    set_bits(found[-1], SATURATED, 20)
    assert raised(Groups(write(source, found)), "band_1a", "saturation_flag") == [2]


@pytest.mark.parametrize(("name", "at"), [("south_atlantic_anomaly_flag", ANOMALY), ("sun_glint_flag", GLINT), ("rainbow_flag", RAINBOW)])
def test_a_flag_of_the_scene_reaches_every_readout_that_was_integrating(make, name, at):
    found = records(source := make("earthshine", "earthshine"))
    set_bits(found[-2], at, 9, 30)
    set_bits(found[-1], at, 0)
    groups = Groups(write(source, found))
    assert raised(groups, "band_3", name) == [9, 30, 32]
    assert raised(groups, "band_1a", name) == [2, 4]  # the end of a scan is the first readout of the next record
    assert raised(groups, "pmd_p", name) == [*range(65, 73), *range(233, 241), *range(249, 257)]
    assert raised(groups, "pmd_p_short_wave", name) == [15, 16]  # the 23 ms before every second step


def test_no_flag_crosses_a_gap(make):
    found = records(source := make("earthshine", "gap", "earthshine"))
    set_bits(found[-3], RAINBOW, 30)
    set_bits(found[-1], ANOMALY, 0)
    groups = Groups(write(source, found))
    assert raised(groups, "band_1a", "rainbow_flag") == []
    assert raised(groups, "pmd_p", "south_atlantic_anomaly_flag") == [256]


@pytest.mark.parametrize(("bit", "readout"), [(2, 2), (17, 3), (31, 4)])
def test_the_bits_of_a_slow_scan_count_its_readouts_unless_they_cannot(make, bit, readout):
    found = records(source := make(SLOW, SLOW))
    set_bits(found[-2], ANOMALY, bit)
    groups = Groups(write(source, found))
    assert [raised(groups, band, "south_atlantic_anomaly_flag") for band in ("band_3", "band_1a")] == [[readout], [1]]


def test_both_risks_of_glint_are_one_flag(make):
    found = records(source := make("earthshine"))
    set_bits(found[-1], GLINT, 1, 2)
    set_bits(found[-1], HIGH_GLINT, 2, 3)
    flag = Groups(write(source, found))["/earthshine/band_4"]["sun_glint_flag"]
    assert (flag.values[:5].tolist(), flag.attrs["flag_meanings"]) == ([0, 1, 2, 2, 0], "no_risk low_risk high_risk")


def test_before_format_12_the_scene_of_a_scan_ends_in_the_next_record_and_its_saturation_does_not(make):
    found = records(source := make("earthshine", "earthshine", "earthshine", version=11))
    found[-2][OLD_SATURATED + 4], found[-2][OLD_ANOMALY], found[-2][OLD_GLINT] = 1, 1, 2
    groups = Groups(write(source, found))
    assert raised(groups, "band_3", "saturation_flag") == list(range(32, 64))
    assert raised(groups, "band_3", "south_atlantic_anomaly_flag") == list(range(33, 65))
    assert groups["/earthshine/band_1a"]["sun_glint_flag"].values.tolist() == [0] * 5 + [2] * 4 + [0] * 3


@pytest.mark.parametrize(("level", "version"), [("1A", 12), ("1B", 11), ("1B", 12)])
def test_the_first_readout_of_a_record_ends_the_back_scan(make, level, version):
    groups = Groups(make("earthshine", "earthshine", SLOW, SLOW, level=level, version=version))
    directions = {name: groups[f"/earthshine/{name}"]["scan_direction"].values.tolist() for name in ("band_1a", "band_3", "pmd_p")}
    assert directions["band_3"][32:64] == [2] + [1] * 24 + [2] * 7
    assert directions["pmd_p"][256:512] == [2] + [1] * 192 + [2] * 63
    assert (directions["band_1a"][4:8], directions["band_1a"][-1]) == ([2, 1, 1, 1], 0)


def test_a_stored_direction_rules_and_a_mirror_at_rest_has_none(make):
    found = records(source := make("earthshine", version=13))
    found[-1][7745 + 99 + 4] = 2
    assert Groups(write(source, found))["/earthshine/band_1a"]["scan_direction"].values.tolist() == [2, 2, 1, 1]
    groups = Groups(make(("earthshine", {"is_static": True}), level="1A"))
    assert raised(groups, "band_3", "scan_direction") == []
    assert set(groups["/earthshine/band_3"]["observation_mode"].values) == {4}


def test_clouds_have_their_fit_flag_in_every_band_that_is_read_out_with_band_4(make):
    found = records(source := make("earthshine", version=13))
    found[-1][869 + 5] = 4
    groups = Groups(write(source, found))
    for name in ("band_2b", "band_4"):
        band = groups[f"/earthshine/{name}"]
        assert (raised(groups, name, "cloud_fit_flag"), band["cloud_fit_flag"][5]) == ([5], 4)
        assert band["cloud_fraction"].attrs["ancillary_variables"] == "cloud_fit_flag"
        np.testing.assert_array_equal(band["cloud_fraction"], groups["/earthshine/scans"]["cloud_fit_amount"][0])
    assert "cloud_fraction" not in groups["/earthshine/band_1a"]
