"""Which part of each product is its main result. A mapping is imported only when it is needed."""

from __future__ import annotations

import glob
import re
from fnmatch import fnmatchcase
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import cast

from atmo2cf.mappings.flat.rows import Flat, Flatten, Products, flatten
from atmo2cf.mappings.tree import Group

# By product type: the group, where that will do as it is, or else the module whose `main_result` puts it together.
_GROUPS = {
    "SCI_(OL|NL|RV)__2P": "/nadir/*_o3",
    "GOME_L2(_EXTRACTED)?": "/ground_pixels",
    "HDFEOS5_SWATH": "/*",
    "DOR_..._AX": "/state_vectors",
}
_MODULES = {"GOM_(NL|RR)__2P": "gomos.results", "OMO3PRZ?": "hdfeos.results"}


def flattener(product_type: str, group: str | None) -> Flatten | None:
    """For the group at this path, or else for the main result; None where the product has no main result."""
    if group is not None:
        return partial(_first_group, glob.escape(group))
    if module := _module(product_type):
        return cast(Flatten, module.main_result)
    return next((partial(_first_group, path) for pattern, path in _GROUPS.items() if re.fullmatch(pattern, product_type)), None)


def joined_groups(product_type: str) -> tuple[str, ...]:
    """Those that the main result of a product that can be joined is made from."""
    return tuple(getattr(_module(product_type), "GROUPS", ()))


def timed_groups(root: Group) -> dict[str, Group]:
    """Those that can be merged, by path."""
    return {path: group for path, group in root.walk() if "time" in group and group["time"].dims and "calendar" in group["time"].attrs}


@cache
def _module(product_type: str) -> ModuleType | None:
    return next(
        (import_module(f"atmo2cf.mappings.{name}") for pattern, name in _MODULES.items() if re.fullmatch(pattern, product_type)), None
    )


def _first_group(pattern: str, products: Products) -> list[Flat]:
    for path, group in timed_groups(products.root).items():
        if fnmatchcase(path, pattern):
            flat = flatten(group)
            flat.group.attrs["source_group"] = path
            return [flat]
    return []
