"""Which records each level and format of GOME-2 has, in the order in which they come."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from atmo2cf.schemas.eps.records import RecordClass, RecordKey
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.gome2 import calibration_records as variable
from atmo2cf.schemas.gome2 import global_records as fixed
from atmo2cf.schemas.gome2.common import INSTRUMENT_GROUP
from atmo2cf.schemas.gome2.measurements import measurement


class RecordType(NamedTuple):
    name: str  # of its group
    source: str  # CODA's name
    key: RecordKey
    version: int  # of the subclass, in this format
    record: Record


@cache
def record_types(level: str, version: int) -> tuple[RecordType, ...]:
    """Each entry below has the subclass, then its version in formats 10, 11, 12 and 13, or 0 where the format lacks it."""
    channels = ("channels", "Channels", 4, (2, 2, 3, 3), fixed.channels(version))
    solar_reference = ("solar_reference", "SMR", 5, (1, 1, 1, 2), variable.solar_reference(version))
    if level == "1A":
        giadrs = [
            ("bands", "Bands", 1, (2, 2, 2, 2), fixed.bands(level)),
            ("calibration_steps", "Steps", 2, (1, 1, 1, 1), fixed.CALIBRATION_STEPS),
            ("mueller_matrix", "MME", 3, (2, 2, 2, 2), fixed.MUELLER_MATRIX),
            channels,
        ]
        viadrs = [
            ("dark_signal", "Dark", 1, (1, 1, 1, 1), variable.DARK_SIGNAL),
            ("pixel_gain", "PPG", 2, (1, 1, 1, 1), variable.PIXEL_GAIN),
            ("etalon", "Etalon", 3, (1, 1, 1, 1), variable.ETALON),
            ("spectral_calibration", "Spec", 4, (3, 4, 4, 4), variable.spectral_calibration(version)),
            solar_reference,
            ("fraunhofer_calibration", "Spec_SMR", 6, (0, 0, 0, 1), variable.FRAUNHOFER_CALIBRATION),
            ("dead_pixels", "DPM", 7, (0, 0, 0, 1), variable.DEAD_PIXELS),
        ]
        modes = [(mode, subclass, (2, 2, 3, 4)) for subclass, mode in enumerate(("earthshine", "calibration", "sun", "moon"), 1)]
        modes.append(("other", 5, (1, 1, 2, 3)))
    else:
        giadrs = [
            channels,
            ("bands", "Bands", 5, (2, 2, 2, 2), fixed.bands(level)),
            ("calibration_steps", "Steps", 6, (1, 1, 1, 1), fixed.CALIBRATION_STEPS),
            ("pmd_bands", "PMDBandDef", 7, (0, 1, 1, 1), fixed.PMD_BANDS),
        ]
        viadrs = [solar_reference]
        modes = [("earthshine", 6, (3, 4, 5, 6))]
        modes += [(mode, subclass, (3, 3, 4, 5)) for subclass, mode in enumerate(("calibration", "sun", "moon"), 7)]
    mdrs = [(mode, mode.title(), subclass, versions, measurement(level, version, mode)) for mode, subclass, versions in modes]
    return tuple(
        RecordType(name, prefix + source, RecordKey(record_class, INSTRUMENT_GROUP, subclass), versions[version - 10], record)
        for record_class, prefix, entries in (
            (RecordClass.GIADR, "GIADR_", giadrs),
            (RecordClass.VIADR, "VIADR_", viadrs),
            (RecordClass.MDR, "MDR/", mdrs),
        )
        for name, source, subclass, versions, record in entries
        if versions[version - 10]
    )
