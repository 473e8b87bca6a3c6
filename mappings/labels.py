"""Names and numbers for the places along a dimension."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.tree import Group


def add_labels(group: Group, labels: Mapping[str, Sequence[str]], long_names: Mapping[str, str] | None = None) -> None:
    """The coordinate `<dim>_name`, for each of these dimensions that the group has."""
    present = {dim for variable in group.variables.values() if variable.nbytes for dim in variable.dims}
    for dim, names in labels.items():
        if dim in present:
            long_name = (long_names or {}).get(dim, f"name of the {dim.replace('_', ' ')}")
            group.add_text(f"{dim}_name", dim, names, long_name, coordinate=True)


def add_numbers(group: Group, numbered: Mapping[str, tuple[int, str]]) -> None:
    """An index for each of these dimensions that the group has, from its first number and long name, so that `sel` goes by number."""
    for dim, size in dimensions(group).items():
        if dim in numbered and dim not in group:
            first, long_name = numbered[dim]
            group.add_index(dim, dim, first + np.arange(size), long_name, coordinate=True)
