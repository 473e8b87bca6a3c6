"""The GOMOS Level 2 products."""

from atmo2cf.mappings.envisat.definition import ProductType, Version
from atmo2cf.mappings.gomos import profile_samples, profiles
from atmo2cf.mappings.gomos.common import REF_DOCS
from atmo2cf.mappings.product import Kind

PRODUCTS = (
    ProductType(
        Kind(
            "GOM_NL__2P",
            "GOMOS",
            "ENVISAT",
            "2",
            "GOMOS Level 2 profiles of trace gases, aerosol and temperature",
            "Vertical profiles of ozone, NO2, NO3, air, O2, water vapour, OClO, aerosol and temperature from one stellar occultation.",
        ),
        tuple(Version(layout, ref_docs, profiles.data_sets(layout)) for layout, ref_docs in enumerate(REF_DOCS)),
        profiles.build,
        profile_samples.sample,
    ),
)
