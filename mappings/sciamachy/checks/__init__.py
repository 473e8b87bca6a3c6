"""What `check` knows of SCIAMACHY's products: a module for each level."""

from __future__ import annotations

import re
from collections.abc import Callable

from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.sciamachy.checks import auxiliary, level0, level1, level2
from atmo2cf.mappings.tree import Group

# By product type; the first that matches counts.
_LEVELS: dict[str, Callable[[Group], Checks]] = {
    "SCI_.*0P": level0.checks,
    "SCI_.*1P": level1.checks,
    "SCI_.*2P": level2.checks,
    "SCI_(LK1|PE1|SP1|SU1)_AX": level1.file_checks,
    "SCI_.*_AX": auxiliary.checks,
}


def checks(root: Group) -> Checks:
    product_type = str(root.attrs.get("product_type"))
    return next((own(root) for pattern, own in _LEVELS.items() if re.fullmatch(pattern, product_type)), Checks())
