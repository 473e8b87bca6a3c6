"""The global attributes by which people and catalogues find a product (CF and ACDD)."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf import __version__
from atmo2cf.mappings.attributes import plain_value
from atmo2cf.mappings.product import Product

FORMAT_VERSION = 2
# Only a merged file has it.
MERGED_GROUP = "atmo2cf_merged_group"
CONVENTIONS = "CF-1.11, ACDD-1.3"


def global_attributes(product: Product) -> dict[str, Any]:
    """Those that the headers give."""
    kind, source = product.kind, product.source
    attrs = {
        "Conventions": CONVENTIONS,
        "title": f"Synthetic {kind.title}" if product.synthetic else kind.title,
        "summary": kind.summary,
        "keywords": f"{kind.instrument}, {kind.platform}, atmosphere, remote sensing",
        "platform": kind.platform,
        "instrument": kind.instrument,
        "processing_level": kind.level,
        "product_type": kind.name,
        "product_version": product.version,
        "source": "synthetic: the values are made up" if product.synthetic else f"{kind.instrument} on {kind.platform}",
        "orbit": product.orbit,
        "time_coverage_start": product.start,
        "time_coverage_end": product.stop,
        # No date: the same source always gives the same content.
        "history": f"Converted from {source.name} by atmo2cf {__version__}",
        "source_file_name": source.name,
        "source_size": np.int64(source.size),
        "source_losses": "\n".join(source.losses) or None,
        "atmo2cf_version": __version__,
        "atmo2cf_format_version": FORMAT_VERSION,
    }
    return {key: plain_value(value) for key, value in (attrs | product.root.attrs | _fixed(attrs)).items() if value is not None}


def _fixed(attrs: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if key.startswith(("source_", "atmo2cf_", "product_", "Conventions"))}
