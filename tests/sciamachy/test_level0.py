import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.sciamachy.level0 import groups as level0_packets
from atmo2cf.mappings.sciamachy.level1.packet_fields import add_packet_fields
from atmo2cf.mappings.tree import NO_ROW, Group
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.samples.synthetic import earthshine
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import index as level0_index
from atmo2cf.schemas.source import Source
from support.outputs import converted


def cluster(first, values, coadding=1, sync=0xBBBB, count=None):
    data = b"".join(value.to_bytes(2 if coadding == 1 else 3) for value in values)
    return struct.pack(">HHBBHH", sync, 0, 0, coadding, first, len(values) if count is None else count) + data + bytes(len(data) % 2)


def channel(number, *clusters, pulses=0, sync=0xAAAA, count=None, status=0):
    return struct.pack(">HBBH10x", sync, number << 4 | status, len(clusters) if count is None else count, pulses) + b"".join(clusters)


def annotated(content, second=0, crc_errors=0):
    return struct.pack(">iII12xHH4x", 2734, second, 0, len(content) - 7, crc_errors) + content


def packet(kind, body, state=6, header_length=0, **options):
    return annotated(struct.pack(">6xHBB6xBB", header_length, 1, state, kind << 4, 1) + body, **options)


def detector(*channels, count=None, kind=1, **options):
    return packet(kind, struct.pack(">52xH", len(channels) if count is None else count) + b"".join(channels), **options)


@pytest.fixture
def product(tmp_path):
    def make(*contents):
        runs = [np.frombuffer(content, "u1")[None] for content in contents]
        path = tmp_path / "packets.N1"
        path.write_bytes(b"".join(assemble("SCI_NL__0P", "", (0, 1), 1, [], [PackedSet("SCIAMACHY_SOURCE_PACKETS", "M", runs, True)])))
        return path

    return make


SOUND = detector(channel(3, cluster(2048, [1, 2, 3])))


@pytest.mark.parametrize("batch", [64, 32 << 20])
def test_clusters_are_joined_by_their_pixels_in_the_order_of_the_file(product, monkeypatch, batch):
    monkeypatch.setattr(level0_index, "_BATCH_BYTES", batch)
    groups = converted(
        product(
            detector(channel(3, cluster(2058, [0xFFFFFF, 70000, 3], coadding=4), cluster(2100, [9]), pulses=8)),
            packet(2, bytes(1648)),
            detector(channel(1, cluster(10, [4, 5, 6])), channel(3, cluster(2058, [65535, 0, 7]), pulses=24), state=30, second=70),
            detector(),
            detector(channel(3, cluster(2058, [11, 12]), cluster(2058, [1, 2, 3], coadding=2), pulses=32), second=140),
        )
    )
    names = {path.removeprefix("/detector/channel_") for path in groups if "/pixels_" in path}
    assert names == {"1/pixels_0010_0012", "3/pixels_0010_0012", "3/pixels_0010_0011", "3/pixels_0052_0052"}
    group = groups["/detector/channel_3/pixels_0010_0012"]
    assert group.signal.dtype == np.int32
    assert group.signal.values.tolist() == [[0xFFFFFF, 70000, 3], [65535, 0, 7], [1, 2, 3]]
    assert group.pixel_number.values.tolist() == [10, 11, 12]
    assert group.coadding_factor.values.tolist() == [4, 1, 2]
    assert group.state_id.values.tolist() == [6, 30, 6]
    assert group.elapsed_time.values.tolist() == [0.5, 1.5, 2]
    assert ((group.time - np.datetime64("2007-06-27")) / np.timedelta64(1, "s")).values.tolist() == [0, 70, 140]
    assert group.packet_index.values.tolist() == [0, 1, 3]
    assert group.channel_header_index.values.tolist() == [0, 2, 3]
    assert group.cluster_header_index.values.tolist() == [0, 3, 5]
    assert groups["/detector/cluster_headers"].first_pixel.values.tolist() == [2058, 2100, 10, 2058, 2058, 2058]
    assert (groups["/"].attrs["corrupt_packet_count"], groups["/"].attrs["repaired_packet_count"]) == (0, 0)
    assert not [name for group in groups.values() for name in group.variables if name.startswith("stored_")]


def test_channel_2_runs_against_level_1b(product):
    groups = converted(product(detector(channel(2, cluster(1024 + 5, [1, 2, 3])), channel(3, cluster(2048 + 5, [4, 5, 6])))))
    second, third = (groups[f"/detector/channel_{number}/pixels_0005_0007"].signal for number in (2, 3))
    assert second.pixel_number.values.tolist() == third.level_1b_pixel_number.values.tolist() == [5, 6, 7]
    assert second.level_1b_pixel_number.values.tolist() == [1018, 1017, 1016]
    assert second.sortby("level_1b_pixel_number").values.tolist() == [[3, 2, 1]]
    assert "backwards" in second.pixel_number.comment


def test_a_pixel_beyond_its_channel_has_no_number_in_level_1b(product):
    group = converted(product(detector(channel(2, cluster(2047, [1, 2])))))["/detector/channel_2/pixels_1023_1024"]
    assert group.level_1b_pixel_number.values.tolist() == [0, NO_ROW]


def test_the_sample_reads_channel_2_backwards(sample):
    signal = atmo2cf.open_product(sample("SCI_NL__0P"))["detector/channel_2/pixels_0005_0196/signal"][0]
    expected = earthshine(240 + (1024 + signal.level_1b_pixel_number.values) / 7.5)
    assert np.corrcoef(signal, expected)[0, 1] > 0.99 > np.corrcoef(signal, expected[::-1])[0, 1]


def test_the_quality_of_packet_and_channel_is_beside_the_signal(product):
    hit = detector(channel(1, cluster(0, [9]), status=0b1000), channel(3, cluster(2048, [4, 5, 6]), status=0b0101), crc_errors=2)
    group = converted(product(SOUND, hit))["/detector/channel_3/pixels_0000_0002"]
    quality = {name: group[name].values.tolist() for name in group.signal.ancillary_variables.split()}
    assert quality == {"crc_error_count": [0, 2], "repair_flag": [0, 0], "interface_flag": [0, 1], "latch_up_flag": [0, 1]}


@pytest.mark.parametrize(
    ("path", "measured", "kind", "body"),
    [
        ("/pmd", "signal_a", 3, struct.pack(">2xH32xH", 0xEEEE, 0xEEEF).ljust(6802, b"\0")),
        ("/auxiliary", "elevation_encoder", 2, struct.pack(">18xH18xH", 0xDDDD, 0xDDDF).ljust(1648, b"\0")),
    ],
    ids=["pmd", "auxiliary"],
)
def test_entries_without_their_synchronisation_word_are_flagged(product, path, measured, kind, body):
    group = converted(product(packet(kind, body)))[path]
    assert [group.sync_flag.flag_meanings.split()[code] for code in group.sync_flag.values.ravel()[:3]] == ["sound", "corrupt", "unfilled"]
    assert "sync_flag" in group[measured].ancillary_variables


def repairs(flag):
    return [[name for mask, name in zip(flag.flag_masks, flag.flag_meanings.split(), strict=True) if word & mask] for word in flag.values]


def repaired(source, repair):
    with pytest.warns(atmo2cf.ProductWarning, match=f"1 of 3 packets have bit errors.*packet 1 at byte .*: {repair.replace('_', ' ')}$"):
        groups = converted(source)
    assert (groups["/"].attrs["corrupt_packet_count"], groups["/"].attrs["repaired_packet_count"]) == (0, 1)
    return groups


WHOLE = channel(3, cluster(2048, [4, 5, 6]))
MISLABELLED = WHOLE[:21] + b"\x41" + WHOLE[22:]  # as co-added 65 times


@pytest.mark.parametrize(
    ("hit", "repair", "path", "stored", "right"),
    [
        (detector(WHOLE, kind=0, header_length=66), "kind_inferred", "packets/packet_kind", 0, 1),
        (detector(WHOLE, kind=3, header_length=66), "kind_inferred", "packets/packet_kind", 3, 1),
        (detector(WHOLE, count=0x8001), "channel_count_corrected", "packets/channel_count", 0x8001, 1),
        (detector(WHOLE, count=9), "channel_count_corrected", "packets/channel_count", 9, 1),
        (detector(WHOLE, count=0), "channel_count_corrected", "packets/channel_count", 0, 1),
        (detector(channel(3, WHOLE[16:], count=0x41), channel(4)), "cluster_count_corrected", "channel_headers/cluster_count", 0x41, 1),
        (detector(channel(3, WHOLE[16:], count=3)), "cluster_count_corrected", "channel_headers/cluster_count", 3, 1),
        (detector(channel(3, cluster(0x4800, [4, 5, 6]))), "pixel_range_masked", "cluster_headers/first_pixel", 0x4800, 2048),
        (detector(channel(3, cluster(2048, [4, 5, 6], count=0x803))), "pixel_range_masked", "cluster_headers/pixel_count", 0x803, 3),
        (detector(MISLABELLED), "coadding_factor_corrected", "cluster_headers/coadding_factor", 65, 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_bit_error_is_repaired_and_flagged(product, hit, repair, path, stored, right):
    groups = repaired(product(SOUND, hit, SOUND), repair)
    readouts = groups["/detector/channel_3/pixels_0000_0002"]
    assert (readouts.signal / readouts.coadding_factor).values.tolist() == [[1, 2, 3], [4, 5, 6], [1, 2, 3]]
    assert repairs(readouts.repair_flag) == repairs(groups["/detector/packets"].repair_flag) == [[], [repair], []]
    headers, name = path.split("/")
    assert [groups[f"/detector/{headers}"][prefix + name].values[1] for prefix in ("stored_", "")] == [stored, right]


@pytest.mark.parametrize(("path", "kind", "size", "header_length"), [("/auxiliary", 2, 1648, 30), ("/pmd", 3, 6802, 12)])
@pytest.mark.parametrize("stated", [1, 11])
def test_the_two_lengths_outvote_the_stated_kind(product, path, kind, size, header_length, stated):
    group = repaired(product(SOUND, packet(stated, bytes(size), header_length=header_length), SOUND), "kind_inferred")[path]
    assert (group.packet_kind.item(), group.stored_packet_kind.item(), repairs(group.repair_flag)) == (kind, stated, [["kind_inferred"]])


def test_a_detector_packet_may_be_as_long_as_an_auxiliary_one(product):
    content = detector(channel(1, cluster(0, range(784))), header_length=66)
    assert len(content) == 32 + 1666
    assert converted(product(content))["/detector/channel_1/pixels_0000_0783"].repair_flag.item() == 0


@pytest.mark.parametrize(
    ("rest", "fault"),
    [
        (channel(4, cluster(3072, [7]), sync=0xAAAB) + channel(5, cluster(4096, [8])), "lost_synchronisation"),
        (channel(4, cluster(0x8C00, [7]), cluster(3073, [8], sync=0xBABB)), "lost_synchronisation"),
        (channel(4, cluster(3072, [7], count=900)), "wrong_length"),
        (channel(4, cluster(3072, [])), "impossible_count"),
    ],
    ids=["channel sync", "cluster sync", "too long", "no pixels"],
)
def test_the_channels_before_a_fault_are_kept(product, rest, fault):
    groups = repaired(product(SOUND, detector(WHOLE, rest), SOUND), "later_channels_lost")
    assert [path for path in groups if "/pixels_" in path] == ["/detector/channel_3/pixels_0000_0002"]
    readouts, remainder = groups["/detector/channel_3/pixels_0000_0002"], groups["/raw/packet_remainders"]
    assert readouts.signal.values.tolist() == [[1, 2, 3], [4, 5, 6], [1, 2, 3]]
    assert repairs(readouts.repair_flag) == [[], ["later_channels_lost"], []]
    assert groups["/detector/packets"].channel_count.values.tolist() == [1, 1, 1]
    assert remainder.content.values.tobytes() == rest
    assert remainder.fault_flag.flag_meanings.split()[remainder.fault_flag.item() - 1] == fault


@pytest.mark.parametrize(
    ("corrupt", "fault"),
    [
        (packet(7, bytes(1648)), "unknown_kind"),
        (annotated(bytes(8)), "wrong_length"),
        (packet(1, bytes(20)), "wrong_length"),
        (packet(2, bytes(1646)), "wrong_length"),
        (packet(3, bytes(1648)), "wrong_length"),
        (packet(7, bytes(1648), header_length=12), "unknown_kind"),
        (detector(channel(3, cluster(2048, [4, 5, 6], count=900))), "wrong_length"),
        (detector(channel(3, cluster(2048, range(1025)))), "impossible_count"),
        (detector(channel(3, sync=0), kind=0, header_length=66), "lost_synchronisation"),
        (detector(channel(3, cluster(2048, []))), "impossible_count"),
        (detector(channel(3, cluster(2048, [4, 5, 6]), sync=0xAAAB)), "lost_synchronisation"),
        (detector(channel(3, cluster(2048, [4, 5, 6]), cluster(7, [1], sync=0))), "lost_synchronisation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_corrupt_packet_is_kept_counted_and_warned_of(product, corrupt, fault):
    source = product(SOUND, corrupt, SOUND)
    offset = source.stat().st_size - len(SOUND) - len(corrupt)
    with pytest.warns(atmo2cf.ProductWarning, match=f"1 of 3 packets are corrupt.*packet 1 at byte {offset}: {fault.replace('_', ' ')}"):
        groups = converted(source)
    kept = groups["/raw/corrupt_packets"]
    assert kept.content.values.tobytes() == corrupt
    assert kept.fault_flag.flag_meanings.split()[kept.fault_flag.item() - 1] == fault
    assert (kept.source_offset.item(), groups["/"].attrs["corrupt_packet_count"]) == (offset, 1)
    assert groups["/detector/channel_3/pixels_0000_0002"].signal.values.tolist() == [[1, 2, 3]] * 2
    assert groups["/detector/channel_3/pixels_0000_0002"].packet_index.values.tolist() == [0, 1]
    assert "source_losses" not in groups["/"].attrs


def test_a_file_of_only_corrupt_packets_converts(product):
    contents = packet(0, bytes(5)), detector(channel(1, sync=0))
    with pytest.warns(atmo2cf.ProductWarning, match="2 of 2 packets"):
        groups = converted(product(*contents))
    assert groups["/raw/corrupt_packets"].content.values.tobytes() == b"".join(contents)
    assert "/detector" not in groups


def test_a_cut_off_file_is_damaged_and_can_be_salvaged(product):
    source = product(SOUND, SOUND)
    source.write_bytes(source.read_bytes()[:-3])
    with pytest.raises(atmo2cf.DamagedError, match="cut off"):
        converted(source)
    with pytest.warns(atmo2cf.ProductWarning):
        assert converted(source, salvage=True)["/detector/channel_3/pixels_0000_0002"].sizes["readout"] == 1


def test_the_number_of_groups_is_bounded(product):
    source = product(*(detector(channel(1, cluster(first, [1]))) for first in range(level0_packets.MAX_PIXEL_RANGES + 1)))
    with pytest.raises(atmo2cf.DamagedError, match="1001 different ranges of pixels"):
        atmo2cf.open_product(source)


@pytest.mark.parametrize(("body", "size"), [(packets.auxiliary_body, 1666), (packets.pmd_body, 6820)])
def test_embedded_packets_give_the_same_fields_as_level_0(body, size, tmp_path):
    (tmp_path / "noise").write_bytes(np.random.default_rng(0).bytes(3 * size))
    split, embedded = Group(), Group()
    for group in (split, embedded):
        record = Record(packets.headers(embedded=group is embedded), body(embedded=group is embedded), size=size)
        group.add_table(fit(Source(tmp_path / "noise"), record, size * np.arange(3), size)[0], "packet")
    add_packet_fields(embedded)
    for name, variable in split.variables.items():
        np.testing.assert_array_equal(embedded[name].values, variable.values, name)
