import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.sciamachy.level0 import groups as level0_packets
from atmo2cf.mappings.sciamachy.level1.packet_fields import add_packet_fields
from atmo2cf.mappings.tree import Group
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import index as level0_index
from atmo2cf.schemas.source import Source
from support.outputs import converted


def cluster(first, values, coadding=1, sync=0xBBBB, count=None):
    data = b"".join(value.to_bytes(2 if coadding == 1 else 3) for value in values)
    return struct.pack(">HHBBHH", sync, 0, 0, coadding, first, len(values) if count is None else count) + data + bytes(len(data) % 2)


def channel(number, *clusters, pulses=0, sync=0xAAAA, count=None):
    return struct.pack(">HBBH10x", sync, number << 4, len(clusters) if count is None else count, pulses) + b"".join(clusters)


def annotated(content, second=0):
    return struct.pack(">iII12xH6x", 2734, second, 0, len(content) - 7) + content


def packet(kind, body, state=6, second=0):
    return annotated(struct.pack(">8xBB6xBB", 1, state, kind << 4, 1) + body, second)


def detector(*channels, count=None, **options):
    return packet(1, struct.pack(">52xH", len(channels) if count is None else count) + b"".join(channels), **options)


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
    assert groups["/"].attrs["corrupt_packet_count"] == 0


@pytest.mark.parametrize(
    ("corrupt", "fault"),
    [
        (packet(7, bytes(1648)), "unknown_kind"),
        (annotated(bytes(8)), "wrong_length"),
        (packet(1, bytes(20)), "wrong_length"),
        (packet(2, bytes(1646)), "wrong_length"),
        (packet(3, bytes(1648)), "wrong_length"),
        (detector(channel(3, cluster(2048, [4, 5, 6])), count=2), "wrong_length"),
        (detector(channel(3, cluster(2048, [4, 5, 6], count=900))), "wrong_length"),
        (detector(channel(3, cluster(2048, [4, 5, 6]), cluster(7, [1]), count=1)), "wrong_length"),
        (detector(channel(3, cluster(2048, [4, 5, 6])), count=0x8001), "impossible_count"),
        (detector(channel(3, cluster(2048, [4, 5, 6]), count=200)), "impossible_count"),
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
    contents = packet(0, bytes(5)), detector(count=1)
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
