"""The SCIAMACHY Level 2 products."""

from __future__ import annotations

from atmo2cf.mappings.envisat.definition import DataSet, ProductType, Reading, Version
from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.sciamachy.level2 import data_sets, limb, nadir
from atmo2cf.schemas.indexing import locate

# The spellings of REF_DOC in SCI_OL__2P, by layout.
REF_DOCS = (
    ("ENV-ID-DLR-SCI-2200-4",),
    ("PO-RS-MDA-GS2009_15_3I", "PO-RS-MDA-GS2009_15_3J"),
    ("PO-RS-MDA-GS2009_15_3K",),
    ("PO-RS-MDA-GS2009_15_3L", "PO-RS-MDA-GS2009_3/L"),
    ("PO-RS-MDA-GS-2009_3/M",),
)


def _results(reading: Reading, dim: str) -> list[DataSet]:
    return [data_set for data_set in reading.version.data_sets if data_set.kind == "M" and data_set.dim == dim]


def _add_whole(reading: Reading, data_set: DataSet) -> None:
    """A data set that is one value, however many records its descriptor counts."""
    if found := reading.claim(data_set.name):
        size = found.available
        table = locate(reading.file.source, data_set.record, found.offset, size, where=found.where, path=data_set.path, data_set_size=size)
        reading.group(data_set.name).add_single(table)


def _build_offline(reading: Reading) -> None:
    nadir.add_nadir(reading, "GEOLOCATION_NADIR", _results(reading, nadir.DIM))
    limb.add_limb(reading, _results(reading, limb.DIM))
    for name in ("STATIC_PARAM", "NAD_PROFILE_O3"):
        _add_whole(reading, reading.version[name])


def _build_nadir_only(reading: Reading) -> None:
    nadir.add_nadir(reading, "GEOLOCATION", _results(reading, nadir.DIM))


def _kind(name: str, title: str, summary: str) -> Kind:
    return Kind(name, "SCIAMACHY", "ENVISAT", "2", f"SCIAMACHY Level 2 {title}", summary)


PRODUCTS = (
    ProductType(
        _kind(
            "SCI_OL__2P",
            "off-line columns and profiles",
            "Trace gas columns, clouds and absorbing aerosol from nadir measurements, and profiles from limb and occultation.",
        ),
        tuple(Version(layout, ref_docs, data_sets.offline(layout)) for layout, ref_docs in enumerate(REF_DOCS)),
        _build_offline,
    ),
    ProductType(
        _kind("SCI_NL__2P", "near-real-time columns", "Trace gas columns, clouds and absorbing aerosol from nadir measurements."),
        (Version(0, (), data_sets.near_real_time()),),
        _build_nadir_only,
    ),
    ProductType(
        _kind("SCI_RV__2P", "ozone columns for meteorology", "Total ozone from nadir measurements, taken from the near-real-time product."),
        (Version(0, (), data_sets.meteo()),),
        _build_nadir_only,
    ),
)
