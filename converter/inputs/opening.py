"""Open a source as a product."""

from __future__ import annotations

from atmo2cf.mappings.calibration import add_calibrated, applies_to
from atmo2cf.mappings.product import Product
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs.formats import output_format
from atmo2cf.schemas.errors import UnknownFormatError
from atmo2cf.schemas.source import Source


def read_source(source: Source, *, raw: bool = False, calibrate: tuple[str, ...] = (), must_calibrate: bool = True) -> Product:
    if output_format(source.path):
        raise UnknownFormatError(source.label, "this is an output of atmo2cf, not a source; `atmo2cf restore` gives its source back")
    product = read_product(source, raw=raw)
    if must_calibrate or applies_to(product.kind.name):
        add_calibrated(product.root, product.kind.name, calibrate, source.label)
    return product
