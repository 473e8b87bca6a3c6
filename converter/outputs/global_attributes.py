"""The global attributes by which people and catalogues find a product (CF and ACDD)."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf import __version__
from atmo2cf.mappings.attributes import plain_value
from atmo2cf.mappings.product import Product
from atmo2cf.mappings.tree import Variable, unpack
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME, iso_time

FORMAT_VERSION = 2
Extent = tuple[str, Any, Any]


def global_attributes(product: Product) -> dict[str, Any]:
    """Those that the headers give."""
    kind, source = product.kind, product.source
    attrs = {
        "Conventions": "CF-1.11, ACDD-1.3",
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


def extent(path: str, variable: Variable, values: Array) -> Extent | None:
    """The range of one chunk of a time, latitude or longitude."""
    name = path.rpartition("/")[2]
    if name == "time" and "calendar" in variable.attrs:
        valid = values[values != NO_TIME]
    elif name in ("latitude", "longitude"):
        attrs = variable.attrs
        with np.errstate(invalid="ignore"):
            degrees = unpack(attrs.get("scale_factor", 1), attrs.get("add_offset", 0), attrs.get("_FillValue"), values)
        valid = degrees[np.abs(degrees) <= (90 if name == "latitude" else 360)]
    else:
        return None
    return (name, valid.min(), valid.max()) if valid.size else None


def coverage_attributes(extents: list[Extent]) -> dict[str, Any]:
    """Those that only the data give."""
    attrs: dict[str, Any] = {}
    for name, key, units in (("time", "", ""), ("latitude", "lat", "degrees_north"), ("longitude", "lon", "degrees_east")):
        ranges = [found for found in extents if found[0] == name]
        if not ranges:
            continue
        low, high = min(found[1] for found in ranges), max(found[2] for found in ranges)
        if name == "time":
            attrs |= {"time_coverage_start": iso_time(low), "time_coverage_end": iso_time(high)}
        else:
            attrs |= {f"geospatial_{key}_min": low, f"geospatial_{key}_max": high, f"geospatial_{key}_units": units}
    return attrs
