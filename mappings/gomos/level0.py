"""The GOMOS Level 0 products: source packets with their headers decoded."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings import synthetic
from atmo2cf.mappings.envisat.definition import DataSet, ProductType, Reading, Sample, Version
from atmo2cf.mappings.envisat.level0_header import level0_header
from atmo2cf.mappings.product import Kind
from atmo2cf.schemas.envisat.container import PACKET_LENGTH
from atmo2cf.schemas.gomos import level0 as tables
from atmo2cf.schemas.indexing import locate

_PACKETS = DataSet(
    "GOMOS_SOURCE_PACKETS", "M", tables.PACKET, "packets", "One source packet for each measurement.", "packet", PACKET_LENGTH
)
_VARIANT = slice(tables.VARIANT_OFFSET, tables.VARIANT_OFFSET + tables.VARIANT_SIZE)


def _build(reading: Reading) -> None:
    descriptor, source = reading.claim(_PACKETS.name), reading.file.source
    if descriptor is None:
        return
    offsets, sizes = reading.file.extents(descriptor, PACKET_LENGTH)
    # Without padding, the payload needs no fill value and stays one byte wide.
    record = tables.PACKET if (sizes == tables.PACKET.size).all() else tables.PACKET_OF_ANY_LENGTH
    table = locate(source, record, offsets, sizes, where=descriptor.where, path=_PACKETS.path)
    if not len(table):
        return
    packets = reading.group(_PACKETS.name)
    packets.add_table(table, "packet")
    is_first = table["integration_number"] == 1
    for name, description, variant, chosen in (
        ("ccd_settings", "What the first packet of each observation says of the CCDs.", tables.CCD_SETTINGS, is_first),
        ("star_tracker", "The star tracker's output, from all but the first packet of an observation.", tables.STAR_TRACKER, ~is_first),
    ):
        rows = np.flatnonzero(chosen)
        if len(rows):
            group = reading.root.group(name, description)
            group["time"] = packets["time"].taken(rows, "packet")
            group.add_index("packet_index", "packet", rows, "row of the packet in /packets")
            starts = offsets[rows] + tables.VARIANT_OFFSET
            group.add_table(locate(source, variant, starts, variant.size, where=descriptor.where, path=_PACKETS.path), "packet")


def _sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    observations, length = (40 * orbits, 120) if orbits else (3, 6)
    count = observations * length
    observation, position = np.divmod(np.arange(count), length)
    seconds = 150.0 * observation + 0.5 * position
    values = {
        "time": synthetic.seconds_to_times(seconds),
        "reception_time": synthetic.seconds_to_times(seconds / 50 + seconds[-1] + 600),
        "annotated_packet_length": tables.PACKET.size - PACKET_LENGTH.extra,
        "packet_length": tables.PACKET.size - PACKET_LENGTH.extra,
        "sequence_count": np.arange(count) % (1 << 14),
        "onboard_time_coarse": 256 * seconds,
        "star_id": 1 + observation % 300,
        "integration_number": position + 1,
        "payload": sampler.rng.integers(16, 80, (count, 12033), np.uint8),
        **{"crc_error_count": 0, "corrected_frame_count": 0, "packet_version": 4, "virtual_channel": 5, "operation_mode": 1},
        **{"data_header_flag": 1, "segmentation_flag": 3, "data_header_length": 256, "instrument_mode": 1, "data_valid_flag": 3},
    }
    packets = sampler.pack(tables.PACKET, count, values)
    packets[:, _VARIANT] = sampler.pack(tables.STAR_TRACKER, count)
    packets[position == 0, _VARIANT] = sampler.pack(tables.CCD_SETTINGS, observations)
    return Sample({_PACKETS.name: [packets]}, seconds[-1], level0_header(seconds[-1]))


def _product(name: str, mode: str) -> ProductType:
    summary = f"The instrument's source packets in {mode}, with their annotations and headers decoded and the CCD data as bytes."
    return ProductType(
        Kind(name, "GOMOS", "ENVISAT", "0", f"GOMOS Level 0, {mode}", summary), (Version(0, (), (_PACKETS,)),), _build, _sample
    )


PRODUCTS = (_product("GOM_NL__0P", "occultation mode"), _product("GOM_MM__0P", "the monitoring modes"))
