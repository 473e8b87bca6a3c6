"""The GOMOS Level 1b products."""

from atmo2cf.mappings.envisat.definition import ProductType
from atmo2cf.mappings.gomos import limb, transmission
from atmo2cf.mappings.gomos.common import versions
from atmo2cf.mappings.product import Kind

_TRANSMISSION = Kind(
    "GOM_TRA_1P",
    "GOMOS",
    "ENVISAT",
    "1b",
    "GOMOS Level 1b transmission spectra",
    "Transmission of the atmosphere from the ultraviolet to the near infrared, and fast photometry, during one stellar occultation.",
)
_LIMB = Kind(
    "GOM_LIM_1P",
    "GOMOS",
    "ENVISAT",
    "1b",
    "GOMOS Level 1b limb spectra",
    "Radiance of the limb just above and just below the star, during one stellar occultation.",
)

PRODUCTS = (
    ProductType(_TRANSMISSION, versions(transmission.data_sets), transmission.build),
    ProductType(_LIMB, versions(limb.data_sets), limb.build),
)
