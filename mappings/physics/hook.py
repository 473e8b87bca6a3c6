"""How a mapping adds to the general tests: by a module `checks` in its package, with a function `checks(root) -> Checks`.

`root.attrs` has the global attributes, such as `product_type` and `product_version`, for a source as for an output.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from importlib import import_module
from importlib.util import find_spec
from typing import cast

from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.physics.results import Check
from atmo2cf.mappings.tree import Group

# The first package counts that matches the product type and has the module. No other is imported.
_PACKAGES = {
    "DOR_.*": "envisat",
    "GOM_.*": "gomos",
    "GOME_L.*": "gome",
    "GOME_xxx_.*": "gome2",
    "OMO3PRZ?|HDFEOS5_SWATH": "hdfeos",
    "SCI_.*": "sciamachy",
}


@dataclass(frozen=True)
class Checks:
    # By a glob for the group's path; the first that matches counts.
    facts: Mapping[str, Facts] = field(default_factory=dict)
    tests: Sequence[Check] = ()
    # Tests of inferred or disputed readings. One that finds nothing to go by is unsettled, rather than not applicable.
    readings: Sequence[Check] = ()

    def facts_of(self, path: str) -> Facts:
        return next((facts for pattern, facts in self.facts.items() if fnmatchcase(path, pattern)), Facts())


def checks_for(root: Group) -> Checks:
    product_type = str(root.attrs.get("product_type"))
    for pattern, package in _PACKAGES.items():
        if re.fullmatch(pattern, product_type) and find_spec(name := f"atmo2cf.mappings.{package}.checks"):
            return cast(Checks, import_module(name).checks(root))
    return Checks()
