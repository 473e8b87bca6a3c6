"""Which module defines which ENVISAT products, and which layout version a file has."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from importlib import import_module

from atmo2cf.mappings.envisat.definition import ProductType, Version
from atmo2cf.mappings.envisat.missions import undecoded_kind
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


@lru_cache(256)
def product_types(name: str | None = None) -> tuple[ProductType, ...]:
    """All product types, or those defined alongside the one called `name`."""
    modules = [module for module, pattern in _MODULES.items() if name is None or re.fullmatch(pattern, name)]
    return tuple(product for module in modules for product in import_module(f"atmo2cf.mappings.{module}").PRODUCTS)


def identify(file: EnvisatFile) -> tuple[ProductType, Version]:
    candidates = product_types(file.product_type)
    matches = [product for product in candidates if product.claims and product.claims(file)]
    matches += [product for product in candidates if product.kind.name == file.product_type]
    if not matches:
        kind = undecoded_kind(file.name)
        whose = "" if kind.platform == "unknown" else f"{kind.platform} "
        raise UnsupportedError(file.source.label, f"there is no table for the {whose}product type {kind.name!r}; {_ADVICE}")
    return matches[0], _version(file, matches[0])


def _version(file: EnvisatFile, product: ProductType) -> Version:
    ref_doc = str(file.main.get("REF_DOC", Entry("")).value)
    stated = next((version for version in product.versions if _letters(ref_doc) in map(_letters, version.ref_docs)), None)
    if file.source.version is not None:
        return _named_version(file, product, ref_doc, stated)
    return stated or _inferred_version(file, product, ref_doc)


def _named_version(file: EnvisatFile, product: ProductType, ref_doc: str, stated: Version | None) -> Version:
    """The version that the caller names, unless the file speaks against it."""
    label, wanted = file.source.label, file.source.version
    named = next((version for version in product.versions if str(version.number) == wanted), None)
    if named is None:
        raise UnsupportedError(label, f"{product.kind.name} has no version {wanted}; --product-version takes {_either(product.versions)}")
    if stated and stated is not named:
        raise UnsupportedError(
            label, f"its REF_DOC {ref_doc!r} says that it is version {stated.number}, not {wanted}; drop --product-version"
        )
    if not stated and not _fits(file, named) and (fitting := _fitting(file, product)):
        raise UnsupportedError(label, f"its data sets do not fit --product-version {wanted}; they fit version {_either(fitting)}")
    return named


def _inferred_version(file: EnvisatFile, product: ProductType, ref_doc: str) -> Version:
    fitting = _fitting(file, product)
    unversioned = [version for version in product.versions if not version.ref_docs]
    if unversioned:
        return next((version for version in unversioned if version in fitting), unversioned[0])
    unknown = f"REF_DOC {ref_doc!r} is no known version of {product.kind.name}"
    # Versions that differ only in their header keywords are one layout.
    layouts = [v for i, v in enumerate(fitting) if all(v.data_sets != later.data_sets for later in fitting[i + 1 :])]
    if len(layouts) != 1:
        fit = f"fit {len(layouts)} known layouts" if layouts else "fit no known layout"
        choice = f"if you know the version, give it with --product-version ({_either(fitting or product.versions)})"
        raise UnsupportedError(file.source.label, f"{unknown}, and its data sets {fit}; {choice}; {_ADVICE}")
    file.source.warn(f"{unknown}; reading it as version {layouts[0].number}, the only layout that its data sets fit by size and name")
    return layouts[0]


def _fitting(file: EnvisatFile, product: ProductType) -> list[Version]:
    """Of the versions whose record sizes fit, those that know most of the file's data set names. Empty data sets have names too."""
    names = {descriptor.key for descriptor in file.descriptors if descriptor.kind != "R"}
    by_size = [version for version in product.versions if _fits(file, version)]
    known = [len(names & {data_set.key for data_set in version.data_sets}) for version in by_size]
    return [version for version, count in zip(by_size, known, strict=True) if count == max(known)]


def _either(versions: Sequence[Version]) -> str:
    return " or ".join(str(version.number) for version in versions)


def _fits(file: EnvisatFile, version: Version) -> bool:
    present = [(data_set.record, found) for data_set in version.data_sets if (found := file.find(data_set.key))]
    return bool(present) and all(record.size * found.count == found.size for record, found in present if record.is_fixed)


@lru_cache(256)
def _letters(ref_doc: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", ref_doc.upper())
