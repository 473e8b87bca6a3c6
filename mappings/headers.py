"""Header keywords as typed attributes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from atmo2cf.mappings.tree import Group, safe_name

# Attributes that readers act on, which a keyword from a file must not set.
_RESERVED = ("coordinates", "description")


def header_time(value: object) -> str | None:
    """A header's value, if it is a time. Real headers have blank ones."""
    return value if isinstance(value, str) and re.fullmatch(r"[\d-]{10}T[\d:.]{15}Z", value) else None


def add_header(group: Group, entries: Mapping[str, tuple[Any, str]]) -> None:
    """Each (value, units) as an attribute named for its keyword, with the units, if any, in `<name>_units`."""
    taken = {*_RESERVED, *group.attrs}
    for key, (value, units) in entries.items():
        name = safe_name(key, taken)
        group.attrs[name] = value
        taken.add(name)
        if units:
            units_name = safe_name(f"{name}_units", taken)
            group.attrs[units_name] = units
            taken.add(units_name)
