"""What the nadir and the limb groups of Level 2 share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading, without_values
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty
from atmo2cf.schemas.sciamachy.level2.annotations import MAIN
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

# Microseconds. Records of one measurement have the same stamp, and measurements are 1/16 s apart or more.
TIME_TOLERANCE = 1000
_WITH_ABSOLUTE_ERRORS = ("_column", "_mixing_ratio")


def add_results(reading: Reading, data_set: DataSet, table: Table | None) -> Group | None:
    """The group of a measurement data set, in which the main species has variables of its own, with absolute errors."""
    if table is None or data_set.dim is None:
        return None
    # As wide as before, even if the record with the most levels has no main species.
    main = {name: replace(column, inner=table.columns[name].inner[:-1]) for name, column in table.pick(MAIN, 0).columns.items()}
    table = replace(table, columns=table.columns | main)
    group = reading.group(data_set.name)
    empty = table["quality_flag"] == -1
    table = table.blank(empty, keep=("time", "record_length", "integration_time"))
    group.add_table(without_values(table, "time", empty & (table["time"] == 0)), data_set.dim)
    for name in list(group.variables):
        if name.endswith(_WITH_ABSOLUTE_ERRORS) and not name.startswith(("further", "scaled")):
            add_uncertainty(group, name, absolute(group[name], group[f"{name}_relative_uncertainty"], "f4"))
    return group


def is_measured(group: Group) -> Array:
    return np.asarray(group["quality_flag"].values != -1)


def warn_of_no_geolocation(source: Source, geolocation: str, data_sets: Sequence[str]) -> None:
    if data_sets:
        source.warn(f"there are no records of {geolocation}, so there is no latitude, longitude or angle for {', '.join(data_sets)}")
