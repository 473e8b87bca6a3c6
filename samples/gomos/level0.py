"""A synthetic GOMOS Level 0 product."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.level0_header import level0_header
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.series import turn, varied
from atmo2cf.schemas.envisat.container import PACKET_LENGTH
from atmo2cf.schemas.gomos import level0 as tables

_VARIANT = slice(tables.VARIANT_OFFSET, tables.VARIANT_OFFSET + tables.VARIANT_SIZE)


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    observations, length = (40 * orbits, varied(120)) if orbits else (3, varied(6))
    count = observations * length
    observation, position = np.divmod(np.arange(count), length)
    seconds = 150.0 * observation + 0.5 * position
    values = {
        "time": synthetic.seconds_to_times(seconds),
        "reception_time": synthetic.seconds_to_times(seconds / 50 + seconds[-1] + 600),
        "annotated_packet_length": tables.PACKET.size - PACKET_LENGTH.extra,
        "packet_length": tables.PACKET.size - PACKET_LENGTH.extra,
        "sequence_count": np.arange(count) % (1 << 14),
        "onboard_time_coarse": 256 * (seconds + turn().elapsed) % 2**32,
        "onboard_time_fine": 0,
        "star_id": 1 + observation % 300,
        "integration_number": position + 1,
        "payload": sampler.rng.integers(16, 80, (count, 12033), np.uint8),
        **{"crc_error_count": 0, "corrected_frame_count": 0, "packet_version": 4, "virtual_channel": 5, "operation_mode": 1},
        **{"data_header_flag": 1, "segmentation_flag": 3, "data_header_length": 256, "instrument_mode": 1, "data_valid_flag": 3},
    }
    packets = sampler.pack(tables.PACKET, count, values)
    packets[:, _VARIANT] = sampler.pack(tables.STAR_TRACKER, count)
    packets[position == 0, _VARIANT] = sampler.pack(tables.CCD_SETTINGS, observations)
    return Sample({version.data_sets[0].name: [packets]}, seconds[-1], level0_header(seconds[-1]))
