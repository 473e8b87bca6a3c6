"""A synthetic Level 0 product: nadir and limb states in turn, with different clusters and readout intervals."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.mappings.sciamachy.level0.groups import PACKETS
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.level0_header import level0_header
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.series import varied
from atmo2cf.schemas.envisat.container import PACKET_LENGTH
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.level0 import records as level0
from atmo2cf.schemas.source import Array

_STATES_PER_ORBIT = 76
_STATE_SECONDS = synthetic.ORBIT_SECONDS / _STATES_PER_ORBIT
_PMD_PACKET_PULSES = 80  # an auxiliary packet covers as many
# The edges of each channel's clusters in nadir and in limb states.
_EDGES = ((0, 5, 197, 552, 748, 842, 1019, 1024), (0, 5, 197, 842, 1019, 1024))
_SMALL_EDGES = ((0, 5, 197), (0, 5, 64))


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    states = varied(_STATES_PER_ORBIT * orbits or 3)
    runs = [run for number in range(states) for run in _State(sampler, number, full=orbits > 0).runs()]
    return Sample({PACKETS.name: runs}, states * _STATE_SECONDS, level0_header(states * _STATE_SECONDS))


def _wavelengths(channel: int, pixels: Array) -> Array:
    rising = level0.CHANNEL_PIXELS - 1 - pixels if channel == level0.REVERSED_CHANNEL else pixels
    return np.asarray(240 + (level0.CHANNEL_PIXELS * (channel - 1) + rising) / 7.5)


class _State:
    def __init__(self, sampler: synthetic.Sampler, number: int, *, full: bool) -> None:
        self.sampler, self.number, self.limb = sampler, number, number % 2
        self.edges = (_EDGES if full else _SMALL_EDGES)[self.limb]
        self.channels = range(1, 9) if full else (2, 6)
        self.pulses = 1040 if full else 16
        self.interval = 2 if full else 4

    def runs(self) -> list[Array]:
        """The packets in the order of their broadcast pulses. The slow clusters are in every fourth detector packet."""
        pulses = np.arange(self.interval, self.pulses + 1, self.interval)
        complete = pulses % (4 * self.interval) == 0
        slow = np.arange(0, self.pulses, _PMD_PACKET_PULSES)
        made = [
            (pulses[complete], self._detector(pulses[complete], complete=True)),
            (pulses[~complete], self._detector(pulses[~complete], complete=False)),
            (slow + _PMD_PACKET_PULSES, self._auxiliary(slow)),
            (slow + _PMD_PACKET_PULSES, self._pmd(slow)),
        ]
        timed = [(pulse, rows[row : row + 1]) for own, rows in made for row, pulse in enumerate(own.tolist())]
        return [packet for _, packet in sorted(timed, key=lambda item: item[0])]

    def _start(self, record: Record, kind: int, pulses: Array, values: dict[str, Any], more_bytes: int = 0) -> Array:
        seconds, length = self.number * _STATE_SECONDS, record.size + more_bytes - PACKET_LENGTH.extra
        time = int(synthetic.seconds_to_times(seconds))
        ticks = (10**9 + round(256e-6 * (time - synthetic.START))) % 2**32
        common = {
            "time": time,
            "reception_time": synthetic.seconds_to_times(seconds + 3000 + pulses / 16),
            "annotated_packet_length": length, "packet_length": length, "crc_error_count": 0, "corrected_frame_count": 0,
            "packet_version": 4, "data_header_flag": 1, "virtual_channel": 26, "operation_mode": 0, "segmentation_flag": 3,
            "sequence_count": pulses, "data_header_length": level0.DATA_HEADER_LENGTHS[kind],
            "measurement_category": 1 + self.limb, "state_id": (6, 30)[self.limb], "onboard_time": ticks,
            "multiplexer_interface": 1, "thermal_control_table": 1, "configuration_id": 15, "packet_kind": kind,
            "scan_phase": 4, "neutral_density_filter": 2, "nadir_calibration_window": 2, "aperture_stop": 2,
            "white_light_source": 2, "spectral_line_source": 2,
        }  # fmt: skip
        return self.sampler.pack(record, len(pulses), common | values)

    def _detector(self, pulses: Array, *, complete: bool) -> Array:
        pack, count, parts = self.sampler.pack, len(pulses), []
        clusters = [(number, *edges) for number, edges in enumerate(pairwise(self.edges)) if complete or number == 1]
        for channel in self.channels:
            header = {"sync_word": packets.CHANNEL_SYNC, "channel": channel, "cluster_count": len(clusters), "broadcast_counter": pulses}
            parts.append(pack(level0.CHANNEL_HEADER, count, header | {"command_word": self.interval << 18, "exposure_ratio": 1}))
            for number, first, end in clusters:
                coadding = 1 if number == 1 or (number == 0 and self.limb) else 4
                start = level0.CHANNEL_PIXELS * (channel - 1) + first
                header = {"sync_word": packets.CLUSTER_SYNC, "block_number": pulses // self.interval, "cluster_id": number}
                header |= {"coadding_factor": coadding, "first_pixel": start, "pixel_count": end - first}
                signal = coadding * (2000 + synthetic.earthshine(_wavelengths(channel, np.arange(first, end))) / 4e9)
                noisy = self.sampler.noisy(signal, 0.002, (count, end - first))
                parts.append(pack(level0.CLUSTER_HEADER, count, header))
                parts.append(pack(level0.cluster_signal(end - first, coadding != 1), count, {"signal": noisy}))
        values = {"broadcast_counter": pulses, "channel_count": len(self.channels)}
        return np.hstack([self._start(level0.DETECTOR_START, packets.DETECTOR, pulses, values, sum(p.shape[1] for p in parts)), *parts])

    def _auxiliary(self, firsts: Array) -> Array:
        pulses = np.add.outer(firsts, np.arange(_PMD_PACKET_PULSES)).reshape(-1, packets.FRAMES, packets.PULSES_PER_FRAME)
        values = {"sync_word": packets.SCANNER_SYNC, "broadcast_counter": pulses, "pulse_scan_phase": 4, "azimuth_encoder": 112_000}
        sweep = np.interp(pulses % 80, (0, 64, 80), (-1, 1, -1))
        return self._start(level0.AUXILIARY_PACKET, packets.AUXILIARY, firsts, values | {"elevation_encoder": 274_000 + 28_000 * sweep})

    def _pmd(self, firsts: Array) -> Array:
        pulses = np.add.outer(firsts, np.arange(packets.PMD_READOUTS) * _PMD_PACKET_PULSES // packets.PMD_READOUTS)
        signal = self.sampler.noisy(9000 + 4000 * np.sin(pulses[..., None] / 9 + np.arange(packets.PMDS)), 0.01)
        values = {"sync_word": packets.PMD_SYNC, "broadcast_counter": pulses, "signal_a": signal, "signal_b": 1000 + signal / 20}
        return self._start(level0.PMD_PACKET, packets.PMD, firsts, values)
