"""The groups that describe the states and the settings, which Level 1b and Level 1c share."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.definition import Reading
from atmo2cf.mappings.labels import add_labels, add_numbers
from atmo2cf.mappings.sciamachy.calibration import number_dimensions
from atmo2cf.mappings.sciamachy.level1.level1b_index import States
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PMDS
from atmo2cf.schemas.table import Table

_DETECTORS = (*(f"channel_{n + 1}" for n in range(CHANNELS)), *(f"pmd_{n + 1}" for n in range(PMDS)))
# The fields that are set to zero for a state that is corrupted or was not processed.
_ZEROED = {
    "SUMMARY_QUALITY": ("wavelength_offset", "wavelength_offset_uncertainty", "leakage_difference"),
    "GEOLOCATION": ("corner_latitude", "corner_longitude"),
}


def add_annotations(reading: Reading) -> States | None:
    """Returns the states, if the file has any."""
    for name, fields in _ZEROED.items():
        if (table := reading.table(name)) is not None:
            group = reading.group(name)
            group.add_table(_without_zeroed(table, fields), "state")
            number_dimensions(group)
            add_numbers(group, {"detector": (1, "number of the detector: channels 1 to 8, then the PMDs from 9")})
            add_labels(group, {"detector": _DETECTORS})
    if options := reading.add("CAL_OPTIONS"):
        add_numbers(options, {"cluster": (1, "number of the cluster")})
    table = reading.table("STATES")
    if table is None:
        return None
    reading.group("STATES").add_table(table, "state")
    number_clusters(reading.group("STATES"))
    return States(table)


def number_clusters(group: Group) -> None:
    add_numbers(group, {"cluster": (1, "place in the state's list of clusters, from 1; cluster_id in /states gives the number")})


def _without_zeroed(table: Table, fields: tuple[str, ...]) -> Table:
    """A single zero can be a value, so the fields are missing only where all of them are zero throughout."""
    has_values = np.any([(table[name] != 0).any(axis=1) for name in fields], axis=0)
    return table.blank(~has_values, keep=table.columns.keys() - set(fields))
