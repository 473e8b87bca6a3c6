"""The GOMOS Level 0 products: source packets with their headers decoded."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, ProductType, Reading, Version
from atmo2cf.mappings.product import Kind
from atmo2cf.schemas.envisat.container import PACKET_LENGTH
from atmo2cf.schemas.gomos import level0 as tables
from atmo2cf.schemas.indexing import locate

_PACKETS = DataSet(
    "GOMOS_SOURCE_PACKETS", "M", tables.PACKET, "packets", "One source packet for each measurement.", "packet", PACKET_LENGTH
)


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


def _product(name: str, mode: str) -> ProductType:
    summary = f"The instrument's source packets in {mode}, with their annotations and headers decoded and the CCD data as bytes."
    return ProductType(Kind(name, "GOMOS", "ENVISAT", "0", f"GOMOS Level 0, {mode}", summary), (Version(0, (), (_PACKETS,)),), _build)


PRODUCTS = (_product("GOM_NL__0P", "occultation mode"), _product("GOM_MM__0P", "the monitoring modes"))
