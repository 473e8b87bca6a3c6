"""Which module defines which ENVISAT products, and which layout version a file has."""

from __future__ import annotations

import re
from importlib import import_module

from atmo2cf.mappings.envisat.definition import ProductType, Version
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.envisat.header import Entry
from atmo2cf.schemas.errors import UnsupportedError

# Each module has PRODUCTS. Only the one that a file's name calls for is imported.
_MODULES = {
    "gomos.level0": r"GOM_..._0P",
    "gomos.level1": r"GOM_..._1P",
    "gomos.level2": r"GOM_..._2P",
    "gomos.auxiliary": r"GOM_..._AX",
    "sciamachy.level0.products": r"SCI_..._0P",
    "sciamachy.level1.products": r"SCI_..._1[PC]",
    "sciamachy.level2.products": r"SCI_..._2P",
    "sciamachy.auxiliary.calibration_files": r"SCI_(LK1|PE1|SP1|SU1)_AX",
    "sciamachy.auxiliary.products": r"SCI_..._AX",
    "envisat.orbit": r"DOR_..._AX",
}
_ADVICE = "--raw converts its headers and keeps its records as bytes"


def product_types(name: str | None = None) -> list[ProductType]:
    """All product types, or those defined alongside the one called `name`."""
    modules = [module for module, pattern in _MODULES.items() if name is None or re.fullmatch(pattern, name)]
    return [product for module in modules for product in import_module(f"atmo2cf.mappings.{module}").PRODUCTS]


def identify(file: EnvisatFile) -> tuple[ProductType, Version]:
    candidates = product_types(file.product_type)
    matches = [product for product in candidates if product.claims and product.claims(file)]
    matches += [product for product in candidates if product.kind.name == file.product_type]
    if not matches:
        raise UnsupportedError(file.source.label, f"there is no table for the ENVISAT product type {file.product_type!r}; {_ADVICE}")
    return matches[0], _version(file, matches[0])


def _version(file: EnvisatFile, product: ProductType) -> Version:
    ref_doc = str(file.main.get("REF_DOC", Entry("")).value)
    for version in product.versions:
        if _letters(ref_doc) in map(_letters, version.ref_docs):
            return version
    fitting = [version for version in product.versions if _fits(file, version)]
    unversioned = [version for version in product.versions if not version.ref_docs]
    if unversioned:
        return next((version for version in unversioned if version in fitting), unversioned[0])
    unknown = f"REF_DOC {ref_doc!r} is no known version of {product.kind.name}"
    # Versions that differ only in their header keywords are one layout.
    fitting = [v for i, v in enumerate(fitting) if all(v.data_sets != later.data_sets for later in fitting[i + 1 :])]
    if len(fitting) != 1:
        fit = f"fit {len(fitting)} known layouts" if fitting else "fit no known layout"
        raise UnsupportedError(file.source.label, f"{unknown}, and the record sizes {fit}; {_ADVICE}")
    file.source.warn(f"{unknown}; reading it as version {fitting[0].number}, the only layout that its record sizes fit")
    return fitting[0]


def _fits(file: EnvisatFile, version: Version) -> bool:
    present = [(data_set.record, found) for data_set in version.data_sets if (found := file.find(data_set.key))]
    return bool(present) and all(record.size * found.count == found.size for record, found in present if record.is_fixed)


def _letters(ref_doc: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", ref_doc.upper())
