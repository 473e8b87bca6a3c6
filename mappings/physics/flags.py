"""Which values the flags of a group rule out."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.source import Array

# These rule out what their flag is ancillary to, or the whole record if it is ancillary to nothing.
INVALID = frozenset((
    "bad", "dead", "do_not_use", "empty_record", "geolocation_error", "invalid_geolocation", "invalid_measurement", "measurement_error",
    "measurement_missing", "missing_packet", "radiance_error", "radiance_missing", "retrieval_failed",
))  # fmt: skip
_COMPANIONS = ("_relative_uncertainty", "_uncertainty", "_covariance")


class Flags:
    def __init__(self, group: Group, facts: Facts) -> None:
        self._group, self._declared = group, facts.invalid
        self._subjects: dict[str, set[str]] = {
            name: set() for name, variable in group.variables.items() if name in facts.invalid or _can_rule_out(variable)
        }
        for name, variable in group.variables.items():
            for ancillary in self._subjects.keys() & str(variable.attrs.get("ancillary_variables", "")).split():
                self._subjects[ancillary].add(name)

    def over(self, name: str) -> Iterator[str]:
        """The flags that speak for a variable. An uncertainty shares those of its value."""
        names, dims = {name, *(name.removesuffix(suffix) for suffix in _COMPANIONS)}, set(self._group[name].dims)
        for flag, subjects in self._subjects.items():
            if name not in self._subjects and (not subjects or subjects & names) and set(self._group[flag].dims) <= dims:
                yield flag

    def rule_out(self, flag: str, stored: Array) -> Array:
        variable = self._group[flag]
        if flag in self._declared:
            return has_meaning(variable, stored, self._declared[flag])
        if _says_valid(variable):
            return ~has_meaning(variable, stored, ["valid"])
        return has_meaning(variable, stored, INVALID)


def has_meaning(flag: Variable, stored: Array, wanted: Collection[str | int]) -> Array:
    """Where the stored values have any of these CF flag meanings, or are any of these numbers."""
    found = np.isin(stored, [item for item in wanted if not isinstance(item, str)])
    masks, values = (np.ravel(flag.attrs[key]) if key in flag.attrs else None for key in ("flag_masks", "flag_values"))
    for position, meaning in enumerate(_meanings(flag)):
        if meaning in wanted:
            bits = stored if masks is None else stored & masks[position].astype(stored.dtype)
            found |= bits != 0 if values is None else bits == values[position]
    return found


def _meanings(variable: Variable) -> list[str]:
    return str(variable.attrs.get("flag_meanings", "")).split()


def _says_valid(variable: Variable) -> bool:
    return "valid" in _meanings(variable) and "flag_masks" not in variable.attrs


def _can_rule_out(variable: Variable) -> bool:
    return _says_valid(variable) or not INVALID.isdisjoint(_meanings(variable))
