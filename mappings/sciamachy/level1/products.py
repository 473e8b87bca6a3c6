"""The SCIAMACHY Level 1b and Level 1c products."""

from atmo2cf.mappings.envisat.definition import DataSet, ProductType, Version
from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.sciamachy import calibration
from atmo2cf.mappings.sciamachy.level1 import level1b, level1c
from atmo2cf.schemas.envisat.container import AFTER_TIME
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.sciamachy.level1.level1b import AUXILIARY_PACKET, MEASUREMENTS, PMD_PACKET
from atmo2cf.schemas.sciamachy.level1.level1c import CALIBRATION_OPTIONS, CLUSTERS, pmd_record, polarisation_record
from atmo2cf.schemas.sciamachy.level1.states import INSTRUMENT_PARAMETERS, MODES, STATE_GEOLOCATION, STATES, SUMMARY_QUALITY

# The spellings of REF_DOC. The two versions differ only in the specific header.
_REF_DOCS = (
    ("PO-RS-MDA-GS-2009 3-C", "PO-RS-MDA-GS2009_06_3C", "PO-RS-MDA-GS2009_15_3F", "PO-RS-MDA-GS-2009_15_3H", "PO-RS-MDA-GS-2009_15_3J"),
    ("PO-RS-MDA-GS-2009_15_3K", "PO-RS-MDA-GS-2009_15_3L", "PO-RS-MDA-GS-2009_3/L", "PO-RS-MDA-GS-2009_3/M"),
)
_EARTH_MODES = ("nadir", "limb", "occultation")


def _measurements(mode: str, record: Record, suffix: str = "") -> DataSet:
    return DataSet(mode.upper() + suffix, "M", record, mode, f"The {mode} measurements.", length=AFTER_TIME)


_COMMON = (
    DataSet("SUMMARY_QUALITY", "A", SUMMARY_QUALITY, "summary_quality", "The quality of each state.", "state"),
    DataSet("GEOLOCATION", "A", STATE_GEOLOCATION, "state_geolocation", "The scene that each state covers.", "state"),
    DataSet("INSTRUMENT_PARAMS", "G", INSTRUMENT_PARAMETERS, "instrument_parameters", "Settings of the Level 1b processor.", None),
    *calibration.INPUTS,
    DataSet("STATES", "A", STATES, "states", "Every state of the instrument with its clusters, also those without records.", "state"),
)
_LEVEL_1B = (
    *_COMMON,
    DataSet("PMD_PACKETS", "A", PMD_PACKET, "pmd_packets", "The Level 0 packets of the polarisation measurement devices.", "packet"),
    DataSet("AUXILIARY_PACKETS", "A", AUXILIARY_PACKET, "auxiliary_packets", "The Level 0 packets on scanners and temperatures.", "packet"),
    *calibration.NEWLY_MEASURED,
    *(_measurements(mode, MEASUREMENTS[mode]) for mode in MODES.values()),
)
_LEVEL_1C = (
    *_COMMON,
    DataSet("CAL_OPTIONS", "G", CALIBRATION_OPTIONS, "calibration_options", "What was chosen and which calibrations were applied.", None),
    *(_measurements(mode, pmd_record(mode), "_PMD") for mode in _EARTH_MODES),
    *(_measurements(mode, polarisation_record(mode), "_FRAC_POL") for mode in _EARTH_MODES),
    *(_measurements(mode, CLUSTERS[mode]) for mode in MODES.values()),
)

PRODUCTS = (
    ProductType(
        Kind(
            "SCI_NL__1P",
            "SCIAMACHY",
            "ENVISAT",
            "1b",
            "SCIAMACHY Level 1b geolocated detector signals",
            "Nadir, limb, occultation and monitoring spectra as uncalibrated counts, with geolocation and all that calibrating them needs.",
        ),
        tuple(Version(number, ref_docs, _LEVEL_1B) for number, ref_docs in enumerate(_REF_DOCS)),
        level1b.build,
    ),
    ProductType(
        Kind(
            "SCI_NLC_1P",
            "SCIAMACHY",
            "ENVISAT",
            "1c",
            "SCIAMACHY Level 1c calibrated spectra",
            "Chosen states and clusters of a Level 1b product, with the calibrations that /calibration_options lists applied.",
        ),
        (Version(0, (), _LEVEL_1C),),
        level1c.build,
        level1c.is_level1c,
    ),
)
