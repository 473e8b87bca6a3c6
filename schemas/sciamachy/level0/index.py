"""Where the channels and clusters of Level 0 packets lie, and which packets are corrupt.

All the packets of a batch are walked together, one cluster at a step, so the Python work does not grow with their number.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import records as level0
from atmo2cf.schemas.source import Array, Source

_BATCH_BYTES = 32 << 20
_KIND_BYTE = level0.PACKET_START.size - 2


class Fault(IntEnum):
    NONE = 0
    UNKNOWN_KIND = 1
    WRONG_LENGTH = 2
    IMPOSSIBLE_COUNT = 3
    LOST_SYNCHRONISATION = 4


class Channels(NamedTuple):
    offset: Array
    packet: Array
    number: Array
    broadcast_counter: Array


class Clusters(NamedTuple):
    offset: Array
    coadding_factor: Array
    first_pixel: Array
    pixel_count: Array


class PacketIndex(NamedTuple):
    """The kind and fault of every packet, then the parts of the sound detector packets, in the order of the file."""

    kind: Array
    fault: Array
    channels: Channels
    clusters: Clusters


def index_packets(source: Source, offsets: Array, sizes: Array) -> PacketIndex:
    """`offsets` ascend, there is at least one, and the packets lie within the file."""
    kinds, faults, channels, clusters = [], [], [], []
    for batch in np.split(np.arange(len(offsets)), np.flatnonzero(np.diff(offsets // _BATCH_BYTES)) + 1):
        source.relieve()
        walk = _Walk(source.content, offsets[batch], sizes[batch])
        kinds.append(walk.kind)
        faults.append(walk.fault)
        found = Channels(*walk.sound(walk.channels, len(Channels._fields)))
        channels.append(found._replace(packet=batch[found.packet]))
        clusters.append(walk.sound(walk.clusters, len(Clusters._fields)))
    return PacketIndex(
        np.concatenate(kinds),
        np.concatenate(faults),
        Channels(*map(np.concatenate, zip(*channels, strict=True))),
        Clusters(*map(np.concatenate, zip(*clusters, strict=True))),
    )


class _Walk:
    def __init__(self, content: Array, offsets: Array, sizes: Array) -> None:
        self.content, self.at, self.end = content, offsets.copy(), offsets + sizes
        self.kind, self.fault = np.zeros(len(offsets), np.uint8), np.zeros(len(offsets), np.int8)
        # For each step: the packets that took it, then the columns that it found.
        self.channels: list[tuple[Array, ...]] = []
        self.clusters: list[tuple[Array, ...]] = []
        rows = self._with_room(np.arange(len(offsets)), level0.PACKET_START.size)
        self.kind[rows] = content[offsets[rows] + _KIND_BYTE] >> 4
        self._passing(rows, np.isin(self.kind[rows], (packets.DETECTOR, packets.AUXILIARY, packets.PMD)), Fault.UNKNOWN_KIND)
        self.at[self.kind == packets.AUXILIARY] += level0.AUXILIARY_PACKET.size
        self.at[self.kind == packets.PMD] += level0.PMD_PACKET.size
        self._detector_packets(np.flatnonzero(self.kind == packets.DETECTOR))
        self.fault[(self.fault == Fault.NONE) & (self.at != self.end)] = Fault.WRONG_LENGTH

    def sound(self, steps: list[tuple[Array, ...]], width: int) -> list[Array]:
        """The columns of these steps, without the corrupt packets, in the order of the file."""
        if not steps:
            return [np.zeros(0, np.int32)] * width
        rows, *columns = map(np.concatenate, zip(*steps, strict=True))
        order = np.argsort(columns[0])
        order = order[self.fault[rows[order]] == Fault.NONE]
        return [column[order] for column in columns]

    def _detector_packets(self, rows: Array) -> None:
        rows = self._with_room(rows, level0.DETECTOR_START.size)
        self.at[rows] += level0.DETECTOR_START.size
        counts = self._words(self.at[rows] - 2)
        self._passing(rows, counts <= level0.MAX_CHANNELS, Fault.IMPOSSIBLE_COUNT)
        for channel in range(level0.MAX_CHANNELS):
            self._channel(rows[(counts > channel) & (self.fault[rows] == Fault.NONE)])

    def _channel(self, rows: Array) -> None:
        rows = self._synchronised(rows, level0.CHANNEL_HEADER.size, packets.CHANNEL_SYNC)
        at = self.at[rows]
        counts = self.content[at + 3]
        self.channels.append((rows, at, rows, self.content[at + 2] >> 4, self._words(at + 4)))
        self._passing(rows, counts <= level0.MAX_CLUSTERS, Fault.IMPOSSIBLE_COUNT)
        self.at[rows] += level0.CHANNEL_HEADER.size
        for cluster in range(min(int(counts.max(initial=0)), level0.MAX_CLUSTERS)):
            self._cluster(rows[(counts > cluster) & (self.fault[rows] == Fault.NONE)])

    def _cluster(self, rows: Array) -> None:
        rows = self._synchronised(rows, level0.CLUSTER_HEADER.size, packets.CLUSTER_SYNC)
        at = self.at[rows]
        coadding, pixels = self.content[at + 5], self._words(at + 8)
        self.clusters.append((rows, at, coadding, self._words(at + 6), pixels))
        self._passing(rows, (pixels > 0) & (pixels <= level0.CHANNEL_PIXELS), Fault.IMPOSSIBLE_COUNT)
        wide = pixels.astype(np.int64)
        self.at[rows] += level0.CLUSTER_HEADER.size + np.where(coadding == 1, 2 * wide, 3 * wide + wide % 2)

    def _synchronised(self, rows: Array, size: int, sync: int) -> Array:
        rows = self._with_room(rows, size)
        return self._passing(rows, self._words(self.at[rows]) == sync, Fault.LOST_SYNCHRONISATION)

    def _with_room(self, rows: Array, size: int) -> Array:
        return self._passing(rows, self.at[rows] + size <= self.end[rows], Fault.WRONG_LENGTH)

    def _passing(self, rows: Array, passes: Array, fault: Fault) -> Array:
        self.fault[rows[~passes]] = fault
        return np.asarray(rows[passes])

    def _words(self, at: Array) -> Array:
        return np.asarray(self.content[at].astype(np.uint16) << 8 | self.content[at + 1])
