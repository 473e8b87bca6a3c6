"""Level 1b's flags, which go with the geolocations, brought to the readouts of each cluster."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.sciamachy.footprints import Runs
from atmo2cf.mappings.sciamachy.level1.readouts import GEOLOCATION, READOUT
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

_BITS = {"saturation_flag": (1, "saturation"), "red_grass_flag": (2, "red_grass"), "sun_glint_flag": (4, "sun_glint_or_rainbow")}
_COMMENT = (
    "A bit is set where that flag of the group flags is not zero in any geolocation of the readout. "
    "Only red grass is flagged cluster by cluster: the saturation may be in another."
)


class ReadoutFlags:
    def __init__(self, records: Table) -> None:
        flags = records.select(*(name for name in _BITS if name in records)).unfold(GEOLOCATION)
        self._masks: dict[int | tuple[int, int], str] = dict(_BITS[name] for name in flags.columns)
        self._totals = {_BITS[name][0]: _running_totals(flags[name]) for name in flags.columns}

    def add_to(self, group: Group, runs: Runs, slots: Array) -> None:
        """`slots` is the cluster's place in the list of each readout's state."""
        word = np.zeros(len(slots), np.int8)
        for bit, totals in self._totals.items():
            column = (slots,) if totals.ndim > 1 else ()
            word[totals[(runs.last + 1, *column)] != totals[(runs.first, *column)]] |= bit
        group.add("readout_flag", READOUT, word, "flags raised during the readout", masks=self._masks, of="signal", comment=_COMMENT)


def _running_totals(flags: Array) -> Array:
    """How many flags are raised before each row. The totals may wrap round, since no state has as many as 65536 geolocations."""
    totals = np.zeros((len(flags) + 1, *flags.shape[1:]), np.uint16)
    np.cumsum(flags > 0, axis=0, dtype=np.uint16, out=totals[1:])
    return totals
