"""The GOME-2 Level 1a and Level 1b products."""

from __future__ import annotations

from atmo2cf.mappings.eps.reading import Reading
from atmo2cf.mappings.gome2.scans import Setup, add_labels, add_mode
from atmo2cf.mappings.gome2.wavelengths import LampGrids
from atmo2cf.mappings.product import Format, Kind
from atmo2cf.schemas.eps.records import RecordClass
from atmo2cf.schemas.gome2.catalogue import RecordType, record_types
from atmo2cf.schemas.gome2.common import FORMATS
from atmo2cf.schemas.table import Table

_LEVELS = {
    "1A": (
        "raw spectra with calibration data",
        "Geolocated detector counts from 240 to 790 nm of the earth, sun, moon and lamps, with the key data and in-flight calibration.",
    ),
    "1B": (
        "calibrated spectra",
        "Calibrated and geolocated spectra from 240 to 790 nm of the earth, sun and moon, with polarisation, clouds and a solar reference.",
    ),
}
_AUXILIARY = {
    "bands": "How the detector channels are divided into bands.",
    "channels": "The valid range of each detector channel.",
    "calibration_steps": "Which calibration steps the processor applied in each observation mode.",
    "pmd_bands": "The bands of the two polarisation measurement devices.",
    "mueller_matrix": "Key data: the instrument's response to radiance, irradiance and polarisation.",
    "dark_signal": "The dark signal, for one band, integration time and temperature in each record.",
    "pixel_gain": "The correction of the gain from pixel to pixel.",
    "etalon": "The etalon correction.",
    "spectral_calibration": "The wavelength calibration from the spectral lamp.",
    "solar_reference": "The solar mean reference spectrum.",
    "fraunhofer_calibration": "The wavelength calibration and slit function from the Fraunhofer lines.",
    "dead_pixels": "The mask of dead detector pixels.",
}


def kind(level: str, platform: str = "Metop") -> Kind:
    title, summary = _LEVELS[level]
    return Kind(f"GOME_xxx_{level}", "GOME-2", platform, level.lower(), f"GOME-2 Level {level.lower()} {title}", summary)


def formats() -> list[Format]:
    return [Format(kind(level), tuple(map(str, FORMATS))) for level in _LEVELS]


def build(reading: Reading, level: str, version: int) -> None:
    auxiliary: dict[str, Table] = {}  # they come before the measurements among the record types
    for record_type in record_types(level, version):
        table = reading.table(reading.file.find(*record_type.key), record_type.record, record_type.source)
        if not len(table):
            continue
        _check_versions(reading, record_type, table, version)
        if record_type.key.record_class == RecordClass.MDR:
            setup = Setup(version, auxiliary.get("bands"), LampGrids(auxiliary.get("spectral_calibration"), version))
            add_mode(reading, setup, record_type.name, table)
            continue
        auxiliary[record_type.name] = table
        group = reading.root.group(f"auxiliary/{record_type.name}", _AUXILIARY[record_type.name])
        if record_type.key.record_class == RecordClass.GIADR:
            group.add_single(table)
        else:
            group.add_table(table, "record")
        add_labels(group)


def _check_versions(reading: Reading, record_type: RecordType, table: Table, version: int) -> None:
    """Two versions of a record can have one size and yet differ in a scale."""
    others = table.parent[reading.file.versions[table.parent] != record_type.version]
    if len(others):
        found = f"{record_type.source} at byte {reading.file.offsets[others[0]]} has the record version {reading.file.versions[others[0]]}"
        reading.file.source.warn(f"{found}; it is read as version {record_type.version}, which format {version} has and its size fits")
