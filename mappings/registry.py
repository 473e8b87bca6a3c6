"""Every container that is read, known by its first bytes. A reader is imported only when it is needed."""

from __future__ import annotations

import re
from importlib import import_module
from typing import cast

from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.product import Format, Product, Reader
from atmo2cf.schemas.errors import UnknownFormatError, UnsupportedError
from atmo2cf.schemas.source import Source

HEAD_SIZE = 2048
_READERS = {
    "envisat.reader": re.compile(rb'PRODUCT="'),
    "eps.reader": re.compile(rb"\x01.{19,21}PRODUCT_NAME +=", re.DOTALL),
    "gome.binary": re.compile(rb"E2GOM.{11}(LVL|TCDO3)", re.DOTALL),
    "gome.extracted": re.compile(rb"(\xef\xbb\xbf)?\s*/\*-.{0,400}?GDP(\s|\xc2?\xa0)+Level", re.DOTALL | re.IGNORECASE),
    "hdfeos.reader": re.compile(rb"\x89HDF\r\n\x1a\n"),
}
_ALTERED_HDF5 = re.compile(rb"\x89HDF\r?\r?\n")
# Names decide nothing about how a file is read. They only tell a failed download from a file that was never a product.
_PRODUCT_NAME = re.compile(r"(.*\.(N1|nat|lv[12]|el[12]|he5)|\w{3}_\w{3}_AX[\w-]{51})(\.(gz|bz2|xz|Z|zip|tar))*", re.IGNORECASE)
_FOREIGN = {
    re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", re.IGNORECASE): (
        "this is a web page saved under a product's name, probably a login or error page; download the product again"
    ),
    re.compile(rb"\xff\xfe/\0\*\0|\xfe\xff\0/\0\*"): "this is an extracted product saved as UTF-16; save it as ASCII or UTF-8",
    re.compile(rb"CDF[\x01\x02\x05]"): "this is a netCDF file, not a source product, and needs no conversion",
    re.compile(
        rb"\x0e\x03\x13\x01"
    ): "this is an HDF4 file, as OMI Level 1B and other HDF-EOS2 products are; only HDF-EOS5 swaths are read",
    re.compile(rb"\Z"): "the file is empty",
}


def read_product(source: Source, *, raw: bool = False) -> Product:
    """Detect the container, index the records and build the lazy tree."""
    head = source.read(0, HEAD_SIZE)
    name = next((name for name, pattern in _READERS.items() if pattern.match(head)), None)
    if name is None and _ALTERED_HDF5.match(head):
        raise source.damaged("this is an HDF5 file that a text-mode transfer has altered; fetch it again in binary mode")
    if name is None:
        raise UnknownFormatError(source.label, why_foreign(head))
    product = _reader(name).read(source, raw=raw)
    if source.version not in (None, product.version) and not raw:
        raise UnsupportedError(source.label, f"it says that it is version {product.version}, not {source.version}; drop --product-version")
    apply_conventions(product.root)
    variables = product.root.all_variables()
    if variables:
        largest = max(variables, key=lambda path: variables[path].nbytes)
        source.check_growth(f"its variables, {largest} above all,", sum(variable.nbytes for variable in variables.values()))
    return product


def is_product(head: bytes) -> bool:
    """Whether a file that begins with these `HEAD_SIZE` bytes is in a known container."""
    return any(pattern.match(head) for pattern in (*_READERS.values(), _ALTERED_HDF5))


def is_product_name(name: str) -> bool:
    return bool(_PRODUCT_NAME.fullmatch(name.rpartition("/")[2]))


def why_foreign(head: bytes) -> str:
    """Why a file that begins with these bytes is no product."""
    causes = (cause for pattern, cause in _FOREIGN.items() if pattern.match(head))
    return next(causes, "not a product in a known format; `atmo2cf formats` lists them")


def formats() -> list[Format]:
    return [item for name in _READERS for item in _reader(name).formats()]


def _reader(name: str) -> Reader:
    return cast(Reader, import_module(f"atmo2cf.mappings.{name}"))
