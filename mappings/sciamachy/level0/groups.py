"""Level 0 packets as groups: one for each kind of packet or header, and one for each range of detector pixels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.raw import add_raw_records
from atmo2cf.mappings.sciamachy.calibration import number_dimensions
from atmo2cf.mappings.tree import Group, Variable, column_variable
from atmo2cf.schemas.envisat.common import PACKET_ANNOTATION
from atmo2cf.schemas.envisat.container import PACKET_LENGTH
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import records as level0
from atmo2cf.schemas.sciamachy.level0.index import Fault, PacketIndex, index_packets
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

PACKETS = DataSet("SCIAMACHY_SOURCE_PACKETS", "M", level0.PACKET_START, "", "", length=PACKET_LENGTH)
# An orbit has about a hundred. Every one costs a group, so a file of noise must not have its way.
MAX_PIXEL_RANGES = 1000
_CHANNEL_PATH = f"{PACKETS.path}/detector_data_packet/channel_data_blocks"
_CLUSTER_PATH = f"{_CHANNEL_PATH}/cluster_data"
_TIME_COMMENT = "As annotated on the ground. Other readers take it for the start of the state, and add the broadcast counter."
_FAULTS = {fault.value: fault.name.lower() for fault in Fault if fault}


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
        rows = np.flatnonzero((index.kind == kind) & (index.fault == Fault.NONE))
        if len(rows):
            group = root.group(path, description)
            group.add_table(_table(source, record, offsets[rows], PACKETS.path), "packet")
            group["time"].attrs["comment"] = _TIME_COMMENT
            number_dimensions(group)
            if kind == packets.DETECTOR:
                _add_readouts(root.group("detector"), source, index, rows)
    _add_corrupt(root, source, offsets, sizes, index.fault)


def _table(source: Source, record: Record, offsets: Array, path: str) -> Table:
    """Records that the index has shown to be there."""
    return fit(source, record, offsets, record.size, path=path)[0]


def _add_readouts(detector: Group, source: Source, index: PacketIndex, packet_rows: Array) -> None:
    channels, clusters = index.channels, index.clusters
    packet_of_channel = np.searchsorted(packet_rows, channels.packet).astype(np.int32)
    channel_of_cluster = (np.searchsorted(channels.offset, clusters.offset) - 1).astype(np.int32)
    # Every cluster repeats these, so they are read from the file once.
    of_packet = {
        name: replace(detector.group("packets")[name], data=detector.group("packets")[name].values) for name in ("time", "state_id")
    }

    group = detector.group("channel_headers", "The state of a channel's electronics at each of its readouts.")
    group.add_table(_table(source, level0.CHANNEL_HEADER, channels.offset, _CHANNEL_PATH), "record")
    _add_packet_values(group, "record", of_packet, packet_of_channel)

    group = detector.group("cluster_headers", "The header of each readout of each cluster.")
    group.add_table(_table(source, level0.CLUSTER_HEADER, clusters.offset, _CLUSTER_PATH), "record")
    group.add_index("channel_header_index", "record", channel_of_cluster, "row of /detector/channel_headers")

    for (channel, first, count), rows in _pixel_ranges(source, index, channel_of_cluster).items():
        path = f"channel_{channel}/pixels_{first:04d}_{first + count - 1:04d}"
        group, own_channel = detector.group(path, "Raw signals of the clusters that have these pixels."), channel_of_cluster[rows]
        group.attrs["channel"] = channel
        coadding = clusters.coadding_factor[rows]
        group.add_table(_signals(source, clusters.offset[rows] + level0.CLUSTER_HEADER.size, count, coadding != 1), "readout")
        group.add_index("pixel_number", "pixel", first + np.arange(count), "number of the pixel in its channel, from 0", coordinate=True)
        _add_packet_values(group, "readout", of_packet, packet_of_channel[own_channel])
        elapsed = Derived(_seconds, channels.broadcast_counter[own_channel], dtype="f4")
        group.add("elapsed_time", "readout", elapsed, "time of the readout since the state's measurement began", "s", coordinate=True)
        group.add("coadding_factor", "readout", coadding, level0.CLUSTER_HEADER.fields["coadding_factor"].long_name, "1")
        group.add_index("channel_header_index", "readout", own_channel, "row of /detector/channel_headers")
        group.add_index("cluster_header_index", "readout", rows, "row of /detector/cluster_headers")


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


def _add_corrupt(root: Group, source: Source, offsets: Array, sizes: Array, faults: Array) -> None:
    rows = np.flatnonzero(faults)
    root.attrs["corrupt_packet_count"] = len(rows)
    if not len(rows):
        return
    first = f"packet {rows[0]} at byte {offsets[rows[0]]}: {_FAULTS[int(faults[rows[0]])].replace('_', ' ')}"
    source.warn(f"{len(rows)} of {len(offsets)} packets are corrupt, and kept as bytes in /raw/corrupt_packets; the first is {first}")
    group = root.group("raw/corrupt_packets", "Packets that could not be decoded, each with its annotation.")
    add_raw_records(group, source, offsets[rows], sizes[rows])
    group.add("fault_flag", "record", faults[rows], "why the packet could not be decoded", flags=_FAULTS)
    group.add("source_offset", "record", offsets[rows], "start of the packet in the source", "byte")
    # The ground station wrote the annotation, so it is sound whatever befell the packet.
    annotation = _table(source, Record(PACKET_ANNOTATION, size=32), offsets[rows], "")
    for name in ("time", "crc_error_count"):
        group[name] = column_variable(annotation.columns[name], "record").taken(np.arange(len(rows)), "record")
