"""Level 0 packets as groups: one for each kind of packet or header, and one for each range of detector pixels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.sciamachy.calibration import number_dimensions
from atmo2cf.mappings.sciamachy.level0.damage import add_repair_flag, add_sync_flag, add_undecoded, put_repaired
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.envisat.container import PACKET_LENGTH
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import records as level0
from atmo2cf.schemas.sciamachy.level0.index import PacketIndex, index_packets
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

PACKETS = DataSet("SCIAMACHY_SOURCE_PACKETS", "M", level0.PACKET_START, "", "", length=PACKET_LENGTH)
# An orbit has about a hundred. Every one costs a group, so a file of noise must not have its way.
MAX_PIXEL_RANGES = 1000
_CHANNEL_PATH = f"{PACKETS.path}/detector_data_packet/channel_data_blocks"
_CLUSTER_PATH = f"{_CHANNEL_PATH}/cluster_data"
_TIME_COMMENT = "As annotated on the ground. Other readers take it for the start of the state, and add the broadcast counter."
_REVERSED_COMMENT = "This channel is read out backwards: the wavelength falls as this number rises, and Level 1b has 1023 minus it."
# The synchronisation word of the entries in each kind of packet, and the measurements that it vouches for.
_ENTRIES = {
    packets.AUXILIARY: (packets.SCANNER_SYNC, "azimuth_encoder elevation_encoder"),
    packets.PMD: (packets.PMD_SYNC, "signal_a signal_b"),
}


def build(reading: Reading) -> None:
    descriptor = reading.claim(PACKETS.name)
    if descriptor is None:
        return
    source, root = reading.file.source, reading.root
    offsets, sizes = reading.file.extents(descriptor, PACKET_LENGTH)
    if not len(offsets):
        return
    index = index_packets(source, offsets, sizes)
    for kind, record, path, description in (
        (packets.DETECTOR, level0.DETECTOR_START, "detector/packets", "The headers of the detector packets."),
        (packets.AUXILIARY, level0.AUXILIARY_PACKET, "auxiliary", "The scanners at every broadcast pulse, and the bench temperatures."),
        (packets.PMD, level0.PMD_PACKET, "pmd", "Raw signals of the seven polarisation measurement devices."),
    ):
        rows = np.flatnonzero((index.packets.kind == kind) & (index.packets.decoded_size > 0))
        if len(rows):
            group = root.group(path, description)
            group.add_table(_table(source, record, offsets[rows], PACKETS.path), "packet")
            group["time"].attrs["comment"] = _TIME_COMMENT
            number_dimensions(group)
            repairs = index.packets.repairs[rows]
            if repairs.any():
                put_repaired(group, "packet_kind", index.packets.kind[rows])
            if kind == packets.DETECTOR:
                add_repair_flag(group, repairs, of=None)
                _add_readouts(root.group("detector"), source, index, rows)
            else:
                sync_word, measurements = _ENTRIES[kind]
                add_repair_flag(group, repairs, of=measurements)
                add_sync_flag(group, sync_word, of=measurements)
    add_undecoded(root, source, offsets, sizes, index.packets)


def _table(source: Source, record: Record, offsets: Array, path: str) -> Table:
    """Records that the index has shown to be there."""
    return fit(source, record, offsets, record.size, path=path)[0]


def _add_readouts(detector: Group, source: Source, index: PacketIndex, packet_rows: Array) -> None:
    channels, clusters = index.channels, index.clusters
    packet_of_channel = np.searchsorted(packet_rows, channels.packet).astype(np.int32)
    channel_of_cluster = (np.searchsorted(channels.offset, clusters.offset) - 1).astype(np.int32)
    packet_headers = detector.group("packets")
    of_packet = _in_memory(packet_headers, "time", "state_id")
    packet_quality = _in_memory(packet_headers, "crc_error_count", "repair_flag")

    channel_headers = detector.group("channel_headers", "The state of a channel's electronics at each of its readouts.")
    channel_headers.add_table(_table(source, level0.CHANNEL_HEADER, channels.offset, _CHANNEL_PATH), "record")
    _add_packet_values(channel_headers, "record", of_packet, packet_of_channel)
    channel_quality = _in_memory(channel_headers, "interface_flag", "latch_up_flag")

    cluster_headers = detector.group("cluster_headers", "The header of each readout of each cluster.")
    cluster_headers.add_table(_table(source, level0.CLUSTER_HEADER, clusters.offset, _CLUSTER_PATH), "record")
    cluster_headers.add_index("channel_header_index", "record", channel_of_cluster, "row of /detector/channel_headers")

    if index.packets.repairs.any():
        put_repaired(packet_headers, "channel_count", np.bincount(packet_of_channel, minlength=len(packet_rows)))
        put_repaired(channel_headers, "cluster_count", np.bincount(channel_of_cluster, minlength=len(channels.offset)))
        for name in ("coadding_factor", "first_pixel", "pixel_count"):
            put_repaired(cluster_headers, name, getattr(clusters, name))

    for (channel, first, count), rows in _pixel_ranges(source, index, channel_of_cluster).items():
        path = f"channel_{channel}/pixels_{first:04d}_{first + count - 1:04d}"
        group, own_channel = detector.group(path, "Raw signals of the clusters that have these pixels."), channel_of_cluster[rows]
        group.attrs["channel"] = channel
        coadding = clusters.coadding_factor[rows]
        group.add_table(_signals(source, clusters.offset[rows] + level0.CLUSTER_HEADER.size, count, coadding != 1), "readout")
        _add_pixel_numbers(group, channel, first + np.arange(count))
        _add_packet_values(group, "readout", of_packet, packet_of_channel[own_channel])
        for quality, partner in ((packet_quality, packet_of_channel[own_channel]), (channel_quality, own_channel)):
            for name, variable in quality.items():
                group[name] = replace(variable.taken(partner, "readout"), of="signal")
        elapsed = Derived(_seconds, channels.broadcast_counter[own_channel], dtype="f4")
        group.add("elapsed_time", "readout", elapsed, "time of the readout since the state's measurement began", "s", coordinate=True)
        group.add("coadding_factor", "readout", coadding, level0.CLUSTER_HEADER.fields["coadding_factor"].long_name, "1")
        group.add_index("channel_header_index", "readout", own_channel, "row of /detector/channel_headers")
        group.add_index("cluster_header_index", "readout", rows, "row of /detector/cluster_headers")


def _in_memory(group: Group, *names: str) -> dict[str, Variable]:
    """Every cluster repeats these, so they are read from the file once."""
    return {name: replace(group[name], data=group[name].values) for name in names}


def _add_pixel_numbers(group: Group, channel: int, numbers: Array) -> None:
    is_reversed = channel == level0.REVERSED_CHANNEL
    long_name = "number of the pixel in its channel, from 0"
    comment = _REVERSED_COMMENT if is_reversed else None
    group.add_index("pixel_number", "pixel", numbers, f"{long_name}, in the order of readout", coordinate=True, comment=comment)
    # A corrupt header can name pixels beyond the end of the channel.
    in_level_1b = np.where(numbers < level0.CHANNEL_PIXELS, level0.CHANNEL_PIXELS - 1 - numbers if is_reversed else numbers, -1)
    group.add_link("level_1b_pixel_number", "pixel", in_level_1b, f"{long_name}, as Level 1b counts", coordinate=True)


def _seconds(broadcast_counter: Array) -> Array:
    return broadcast_counter / 16


def _add_packet_values(group: Group, dim: str, of_packet: dict[str, Variable], packet: Array) -> None:
    for name, variable in of_packet.items():
        group[name] = variable.taken(packet, dim)
    group.add_index("packet_index", dim, packet, "row of /detector/packets")


def _pixel_ranges(source: Source, index: PacketIndex, channel_of_cluster: Array) -> dict[tuple[int, int, int], Array]:
    """The rows of the clusters that have each channel, first pixel and number of pixels."""
    clusters = index.clusters
    if not len(clusters.offset):
        return {}
    keys = index.channels.number.astype(np.int32)[channel_of_cluster] << 21
    keys |= clusters.first_pixel.astype(np.int32) % level0.CHANNEL_PIXELS << 11 | clusters.pixel_count
    order = np.argsort(keys, kind="stable").astype(np.int32)
    starts = np.flatnonzero(np.diff(keys[order])) + 1
    if len(starts) >= MAX_PIXEL_RANGES:
        cause = f"its clusters have {len(starts) + 1} different ranges of pixels, and the limit is {MAX_PIXEL_RANGES}"
        raise source.damaged(f"data set {PACKETS.name}: {cause}; --raw keeps the packets as bytes")
    found = {int(keys[rows[0]]): rows for rows in np.split(order, starts)}
    return {(key >> 21, key >> 11 & 0x3FF, key & 0x7FF): rows for key, rows in found.items()}


def _signals(source: Source, offsets: Array, pixels: int, coadded: Array) -> Table:
    """One column for readouts of 16 and of 24 bits, in the order of the file."""
    parts = [(flag, np.flatnonzero(coadded == flag)) for flag in (False, True) if (coadded == flag).any()]
    table = Table.join([_table(source, level0.cluster_signal(pixels, flag), offsets[rows], _CLUSTER_PATH) for flag, rows in parts])
    return table.take(np.argsort(np.concatenate([rows for _, rows in parts]))) if len(parts) > 1 else table
