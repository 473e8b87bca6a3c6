"""What the GOMOS measurement products share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading, Version
from atmo2cf.mappings.lazy import Derived, Taken
from atmo2cf.mappings.times import match_times
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.source import Array

# The spellings of REF_DOC, by layout.
REF_DOCS = (
    ("AA-BB-CCC-DD-EEEE_V/I", "PO-RS-ACR-GS-0003_5/1", "PO-RS-MDA-GS-2009_3/C", "PO-RS-MDA-GS2009_10_3G", "PO-RS-MDA-GS2009_10_3H"),
    ("PO-RS-ACR-GS-0003_6/0", "PO-RS-MDA-GS2009_10_3I", "PO-RS-MDA-GS-2009_3/J"),
    ("PO-RS-MDA-GS-2009_3/K",),
)
# Measurements are half a second apart; the stamps of one measurement may differ by rounding.
TIME_TOLERANCE = 10_000
DEVIATION = "standard deviation"
DIM = "measurement"
TANGENT_POINT = ("latitude", "longitude", "altitude")


def versions(data_sets: Callable[[int], tuple[DataSet, ...]]) -> tuple[Version, ...]:
    return tuple(Version(layout, ref_docs, data_sets(layout)) for layout, ref_docs in enumerate(REF_DOCS))


def summary_data_set(prefix: str, record: Record) -> DataSet:
    return DataSet(f"{prefix}_SUMMARY_QUALITY", "G", record, "summary_quality", "Quality of the whole occultation.", None)


def add_data_sets(reading: Reading) -> dict[str, Group]:
    """The groups, by name, of the data sets that have records. Those with a time get the tangent point of `geolocation`."""
    groups = {data_set.group: group for data_set in reading.version.data_sets if (group := reading.add(data_set.name))}
    if geolocation := groups.get("geolocation"):
        for group in groups.values():
            if "time" in group and group is not geolocation:
                _add_tangent_point(group, geolocation)
    summary = groups.get("summary_quality")
    if summary and "layer_ratio" in summary and reading.version.number == 2:
        _add_modelling_error_switch(summary)
    return groups


def matching_rows(group: Group, other: Group) -> Array:
    """For each record of `group`, the row of `other` with the same time, or -1. Data sets differ in length."""
    return match_times(group["time"].values, other["time"].values, TIME_TOLERANCE)


def _add_tangent_point(group: Group, geolocation: Group) -> None:
    rows = matching_rows(group, geolocation)
    for name in TANGENT_POINT:
        if name not in group:
            attrs = geolocation[name].attrs
            group.add(name, DIM, Taken(geolocation[name].physical, rows), attrs["long_name"], attrs["units"])


def _add_modelling_error_switch(summary: Group) -> None:
    ratio = summary["layer_ratio"]
    ratio.attrs["comment"] = "The reading of CODA and of earlier issues. Issue 3/K defines this field as modelling_error_switch."
    summary.add("modelling_error_switch", ratio.dims, Derived(np.asarray, ratio.data, dtype="i4"), "activation of the modelling error")


def add_uncertainties(group: Group, dtype: str = "f8") -> None:
    """`X_uncertainty` in the units of X, wherever the source gives a percentage or a variance."""
    for name, value in list(group.variables.items()):
        if f"{name}_relative_uncertainty" in group and "units" in value.attrs:
            add_uncertainty(group, name, absolute(value, group[f"{name}_relative_uncertainty"], dtype), DEVIATION)
        elif f"{name}_covariance" in group:
            add_uncertainty(group, name, Derived(np.sqrt, group[f"{name}_covariance"].data, dtype=dtype), DEVIATION)
