"""The GOMOS Level 2 products."""

from atmo2cf.mappings.envisat.definition import ProductType
from atmo2cf.mappings.gomos import extinction, profiles
from atmo2cf.mappings.gomos.common import versions
from atmo2cf.mappings.product import Kind

_PROFILES = Kind(
    "GOM_NL__2P",
    "GOMOS",
    "ENVISAT",
    "2",
    "GOMOS Level 2 profiles of trace gases, aerosol and temperature",
    "Vertical profiles of ozone, NO2, NO3, air, O2, water vapour, OClO, aerosol and temperature from one stellar occultation.",
)
_EXTRACTED = Kind(
    "GOM_RR__2P",
    "GOMOS",
    "ENVISAT",
    "2",
    "GOMOS Level 2 profiles for meteorology",
    "Vertical profiles of trace gases and temperature from one stellar occultation, extracted for use in near real time.",
)
_EXTINCTION = Kind(
    "GOM_EXT_2P",
    "GOMOS",
    "ENVISAT",
    "2",
    "GOMOS Level 2 residual extinction",
    "Transmission spectra of one stellar occultation, corrected for scintillation and dilution, and the model fitted to them.",
)

PRODUCTS = (
    ProductType(_PROFILES, versions(profiles.data_sets), profiles.build),
    ProductType(_EXTRACTED, versions(profiles.extracted_data_sets), profiles.build),
    ProductType(_EXTINCTION, versions(extinction.data_sets), extinction.build),
)
