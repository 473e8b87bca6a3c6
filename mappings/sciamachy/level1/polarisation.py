"""The fractional polarisation of Level 1b and Level 1c."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.sciamachy.level1.readouts import READOUT
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table


def add_values(group: Group, values: Table) -> None:
    group.add_table(values, READOUT)
    for name in ("q", "u"):
        stored = group[f"stored_{name}"]
        usable = Derived(_where_usable, stored.data, group[f"{name}_uncertainty"].data, dtype="f4")
        comment = f"Missing where its error is negative. {stored.attrs['comment']}"
        group.add(name, stored.dims, usable, f"fractional polarisation {name.upper()}", "1", comment=comment)


def _where_usable(values: Array, errors: Array) -> Array:
    return np.where(errors < 0, np.float32(np.nan), values)


def warn_of_miscounts(records: Table, miscounted: Array) -> None:
    if miscounted.any():
        records.source.warn(
            f"in {miscounted.sum()} of {len(records)} records of {records.path.upper()}, the numbers of polarisation values at each "
            "integration time do not add up to their total; their times are missing, and so are positions that depend on them"
        )
