"""The SCIAMACHY Level 0 product."""

from atmo2cf.mappings.envisat.definition import ProductType, Version
from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.sciamachy.level0 import groups

PRODUCTS = (
    ProductType(
        Kind(
            "SCI_NL__0P",
            "SCIAMACHY",
            "ENVISAT",
            "0",
            "SCIAMACHY Level 0 source packets",
            "Raw detector and PMD signals with scanner and housekeeping telemetry, as the instrument sent them.",
        ),
        (Version(0, (), (groups.PACKETS,)),),
        groups.build,
    ),
)
