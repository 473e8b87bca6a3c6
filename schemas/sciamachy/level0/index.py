"""Where the channels and clusters of Level 0 packets lie, which packets need a repair, and which are corrupt.

All the packets of a batch are walked together, one cluster at a step, so the Python work does not grow with their number.
"""

from __future__ import annotations

from enum import IntEnum, IntFlag
from typing import NamedTuple

import numpy as np

from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import records as level0
from atmo2cf.schemas.source import Array, Source

_BATCH_BYTES = 32 << 20
_KIND_BYTE, _HEADER_LENGTH_BYTE = level0.PACKET_START.size - 2, level0.PACKET_START.size - 12
# The bits that these fields can need. Any other that is set is an error of transmission.
_COUNT_BITS, _FIRST_PIXEL_BITS, _PIXEL_COUNT_BITS = 0xF, 0x1FFF, 0x7FF


class Fault(IntEnum):
    NONE = 0
    UNKNOWN_KIND = 1
    WRONG_LENGTH = 2
    IMPOSSIBLE_COUNT = 3
    LOST_SYNCHRONISATION = 4


class Repair(IntFlag):
    KIND_INFERRED = 1
    CHANNEL_COUNT_CORRECTED = 2
    CLUSTER_COUNT_CORRECTED = 4
    PIXEL_RANGE_MASKED = 8
    COADDING_FACTOR_CORRECTED = 16
    LATER_CHANNELS_LOST = 32


class Packets(NamedTuple):
    kind: Array
    fault: Array  # what ended the decoding early
    repairs: Array
    decoded_size: Array  # 0 for a corrupt packet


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
    """Every packet, then the whole channels of the detector packets and their clusters, in the order of the file and as repaired."""

    packets: Packets
    channels: Channels
    clusters: Clusters


def index_packets(source: Source, offsets: Array, sizes: Array) -> PacketIndex:
    """`offsets` ascend, there is at least one, and the packets lie within the file."""
    outcomes, channels, clusters = [], [], []
    for batch in np.split(np.arange(len(offsets)), np.flatnonzero(np.diff(offsets // _BATCH_BYTES)) + 1):
        source.relieve()
        walk = _Walk(source.content, offsets[batch], sizes[batch])
        outcomes.append(Packets(walk.kind, walk.fault, walk.repairs, walk.decoded_end - offsets[batch]))
        found = Channels(*walk.decoded(walk.channels, len(Channels._fields)))
        channels.append(found._replace(packet=batch[found.packet]))
        clusters.append(walk.decoded(walk.clusters, len(Clusters._fields)))
    return PacketIndex(
        Packets(*map(np.concatenate, zip(*outcomes, strict=True))),
        Channels(*map(np.concatenate, zip(*channels, strict=True))),
        Clusters(*map(np.concatenate, zip(*clusters, strict=True))),
    )


class _Walk:
    def __init__(self, content: Array, offsets: Array, sizes: Array) -> None:
        self.content, self.at, self.end, self.decoded_end = content, offsets.copy(), offsets + sizes, offsets.copy()
        self.kind, self.fault = np.zeros(len(offsets), np.uint8), np.zeros(len(offsets), np.int8)
        # A repair counts only once the part that needed it has proved whole.
        self.repairs, self._tried = np.zeros(len(offsets), np.int8), np.zeros(len(offsets), np.int8)
        # For each step: the packets that took it, then the columns that it found.
        self.channels: list[tuple[Array, ...]] = []
        self.clusters: list[tuple[Array, ...]] = []
        self._find_kinds(self._with_room(np.arange(len(offsets)), level0.PACKET_START.size))
        for kind, size in level0.FIXED_SIZES.items():
            rows = np.flatnonzero(self.kind == kind)
            self.at[rows] += size
            self._accept(self._passing(rows, sizes[rows] == size, Fault.WRONG_LENGTH))
        self._detector_packets(np.flatnonzero(self.kind == packets.DETECTOR))

    def decoded(self, steps: list[tuple[Array, ...]], width: int) -> list[Array]:
        """The columns of these steps, without the channels that are not whole, in the order of the file."""
        if not steps:
            return [np.zeros(0, np.int32)] * width
        rows, *columns = map(np.concatenate, zip(*steps, strict=True))
        order = np.argsort(columns[0])
        order = order[columns[0][order] < self.decoded_end[rows[order]]]
        return [column[order] for column in columns]

    def _find_kinds(self, rows: Array) -> None:
        """The length of the packet and that of its data header each tell the kind. Where they agree, they outvote the stated one."""
        at = self.at[rows]
        stated, header_length = self.content[at + _KIND_BYTE] >> 4, self._words(at + _HEADER_LENGTH_BYTE)
        by_size = np.full(len(rows), packets.DETECTOR)
        for kind, size in level0.FIXED_SIZES.items():
            by_size[self.end[rows] - at == size] = kind
        self.kind[rows] = stated
        for kind, length in level0.DATA_HEADER_LENGTHS.items():
            self.kind[rows[(by_size == kind) & (header_length == length)]] = kind
        self._try(rows[self.kind[rows] != stated], Repair.KIND_INFERRED)
        self._passing(rows, np.isin(self.kind[rows], list(level0.DATA_HEADER_LENGTHS)), Fault.UNKNOWN_KIND)

    def _detector_packets(self, rows: Array) -> None:
        """Channels are read until the packet ends: their synchronisation words are surer than their stated number."""
        rows = self._with_room(rows, level0.DETECTOR_START.size)
        self.at[rows] += level0.DETECTOR_START.size
        stated, found = self._words(self.at[rows] - 2), np.zeros(len(self.at), np.int64)
        for _ in range(level0.MAX_CHANNELS):
            whole = self._channel(self._unfinished(rows))
            self._accept(whole)
            found[whole] += 1
        self.fault[self._unfinished(rows)] = Fault.IMPOSSIBLE_COUNT
        complete = self.fault[rows] == Fault.NONE
        self._try(rows[complete & (found[rows] != stated)], Repair.CHANNEL_COUNT_CORRECTED)
        self._accept(rows[complete])
        in_part = ~complete & (found[rows] > 0)
        self.repairs[rows[in_part]] |= Repair.LATER_CHANNELS_LOST.value
        self.repairs[rows[in_part & (stated > level0.MAX_CHANNELS)]] |= Repair.CHANNEL_COUNT_CORRECTED.value

    def _channel(self, rows: Array) -> Array:
        """Read one channel of each of these packets, and return those in which it is whole."""
        rows = self._synchronised(rows, level0.CHANNEL_HEADER.size, packets.CHANNEL_SYNC)
        at = self.at[rows]
        stated, found = self.content[at + 3], np.zeros(len(rows), np.int64)
        counts = np.where(stated > level0.MAX_CLUSTERS, stated & _COUNT_BITS, stated)
        self.channels.append((rows, at, rows, self.content[at + 2] >> 4, self._words(at + 4)))
        self.at[rows] += level0.CHANNEL_HEADER.size
        for cluster in range(int(counts.max(initial=0))):
            goes_on = (counts > cluster) & self._is_unfinished(rows)
            self._cluster(rows[goes_on])
            found += goes_on
        self._try(rows[found != stated], Repair.CLUSTER_COUNT_CORRECTED)
        return np.asarray(rows[self.fault[rows] == Fault.NONE])

    def _cluster(self, rows: Array) -> None:
        rows = self._synchronised(rows, level0.CLUSTER_HEADER.size, packets.CLUSTER_SYNC)
        at = self.at[rows]
        stated_first, stated_pixels = self._words(at + 6), self._words(at + 8)
        first, pixels = stated_first & _FIRST_PIXEL_BITS, stated_pixels & _PIXEL_COUNT_BITS
        self._try(rows[(first != stated_first) | (pixels != stated_pixels)], Repair.PIXEL_RANGE_MASKED)
        wide, room = pixels.astype(np.int64), self.end[rows] - at - level0.CLUSTER_HEADER.size
        # The last cluster of a packet shows by its size that it holds single exposures.
        coadding, is_single = self.content[at + 5], room == 2 * wide
        self._try(rows[is_single & (coadding != 1)], Repair.COADDING_FACTOR_CORRECTED)
        coadding[is_single] = 1
        size = np.where(coadding == 1, 2 * wide, 3 * wide + wide % 2)
        self.clusters.append((rows, at, coadding, first, pixels))
        self._passing(rows, size <= room, Fault.WRONG_LENGTH)
        self._passing(rows, (pixels > 0) & (pixels <= level0.CHANNEL_PIXELS), Fault.IMPOSSIBLE_COUNT)
        self.at[rows] += level0.CLUSTER_HEADER.size + size

    def _try(self, rows: Array, repair: Repair) -> None:
        self._tried[rows] |= repair.value

    def _accept(self, rows: Array) -> None:
        """What has been read of these packets is whole."""
        self.decoded_end[rows], self.repairs[rows] = self.at[rows], self._tried[rows]

    def _is_unfinished(self, rows: Array) -> Array:
        return np.asarray((self.fault[rows] == Fault.NONE) & (self.at[rows] < self.end[rows]))

    def _unfinished(self, rows: Array) -> Array:
        return np.asarray(rows[self._is_unfinished(rows)])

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
