"""The key data, settings and data bases of the SCIAMACHY processors."""

from __future__ import annotations

from collections.abc import Callable

from atmo2cf.mappings.envisat.definition import DataSet, ProductType, Reading, Version
from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.sciamachy.auxiliary import m_factors, spectra, tables, texts


def _file(code: str, title: str, summary: str, build: Callable[[Reading], None], *layouts: tuple[DataSet, ...]) -> ProductType:
    level = "1b" if code.endswith("1") else "2"
    kind = Kind(
        f"SCI_{code}_AX", "SCIAMACHY", "ENVISAT", "auxiliary", f"SCIAMACHY {title}", f"{summary} An input of the Level {level} processor."
    )
    return ProductType(kind, tuple(Version(number, (), data_sets) for number, data_sets in enumerate(layouts)), build)


def _build_m_factors(reading: Reading) -> None:
    (m_factors.build if reading.version.data_sets is m_factors.DATA_SETS else tables.build)(reading)


PRODUCTS = (
    _file("KD1", "key data", "The characterisation of the instrument before launch, as text.", texts.add_texts, texts.KEY_DATA),
    _file(
        "MF1",
        "m-factors",
        "The degradation of the instrument in flight: as factors in version 0, as a model of the mirrors in version 1.",
        _build_m_factors,
        m_factors.DATA_SETS,
        tables.SCANNER_MODEL,
    ),
    _file(
        "LI1", "Level 1b initialisation", "Settings, template spectra and grids.", tables.build_level_1_settings, tables.LEVEL_1_SETTINGS
    ),
    _file(
        "LI2",
        "Level 2 initialisation",
        "The settings for near-real-time products.",
        texts.add_settings,
        (texts.settings("Static Parameters", "static_parameters"),),
    ),
    _file(
        "IN_",
        "off-line Level 2 initialisation",
        "The settings for off-line products, in XML.",
        texts.add_settings,
        (texts.settings("STATIC_PARAM", "xmlparams"),),
    ),
    _file("PR2", "profile climatologies", "Profiles of pressure, temperature and trace gases.", tables.build, tables.PROFILES),
    _file("CL2", "cloud data bases", "Cloud-top pressure and cloud reflectance.", tables.build, tables.CLOUDS),
    _file("SF2", "surface data bases", "Topography, albedo, spectral reflectance and sun glitter.", tables.build, tables.SURFACES),
    _file(
        "CS2",
        "literature cross-sections",
        "Published cross-sections of eight gases, and a Ring spectrum.",
        spectra.build,
        spectra.LITERATURE,
    ),
    _file(
        "BL2", "line-by-line cross-sections", "Infrared cross-sections of five gases at each level.", spectra.build, spectra.LINE_BY_LINE
    ),
    _file(
        "FM2", "flight-model cross-sections", "Spectra measured with GOME and SCIAMACHY themselves.", spectra.build, spectra.FLIGHT_MODEL
    ),
    _file("UC2", "undersampling spectra", "Corrections for channels 2, 3, 7 and 8.", spectra.build, spectra.UNDERSAMPLING_SPECTRA),
    _file("CC2", "PMD minimum reflectances", "A global map of thresholds for finding clouds.", tables.build, tables.PMD_THRESHOLDS),
    _file("MF2", "air mass factors", "Look-up tables for ozone and NO2.", tables.build, tables.AIR_MASS_FACTORS),
    _file("PF2", "slant path factors", "A look-up table for the infrared fits.", tables.build, tables.SLANT_PATH_FACTORS),
    _file("RC2", "Rayleigh correction", "A look-up table for the absorbing aerosol index.", tables.build, tables.RAYLEIGH_CORRECTION),
)
