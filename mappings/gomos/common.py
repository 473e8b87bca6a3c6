"""What the GOMOS measurement products share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from atmo2cf.mappings import labels
from atmo2cf.mappings.envisat.definition import DataSet, Reading, Version, without_empty_records, without_values
from atmo2cf.mappings.gomos.joins import join
from atmo2cf.mappings.gomos.masking import with_fill
from atmo2cf.mappings.lazy import Derived, read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.gomos.level2 import OTHER_INVALID_LOG_CODE
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

# The spellings of REF_DOC, by layout.
REF_DOCS = (
    ("AA-BB-CCC-DD-EEEE_V/I", "PO-RS-ACR-GS-0003_5/1", "PO-RS-MDA-GS-2009_3/C", "PO-RS-MDA-GS2009_10_3G", "PO-RS-MDA-GS2009_10_3H"),
    ("PO-RS-ACR-GS-0003_6/0", "PO-RS-MDA-GS2009_10_3I", "PO-RS-MDA-GS-2009_3/J"),
    ("PO-RS-MDA-GS-2009_3/K",),
)
DEVIATION = "standard deviation"
# What comes from 32-bit floats and 16-bit codes gains nothing from a wider type.
SINGLE = "f4"
TANGENT_POINT = ("latitude", "longitude", "altitude")
NUMBERED = {"ccd": (1, "number of the CCD of the spectrometers"), "photometer": (1, "number of the fast photometer")}
_LABELS = {"ccd": ("SPA1", "SPA2", "SPB1", "SPB2"), "photometer": ("FP1", "FP2"), "xyz": ("x", "y", "z")}
_LABEL_NAMES = {"ccd": "CCD of the spectrometers", "photometer": "fast photometer", "xyz": "Cartesian axis"}
_BOLTZMANN = 1.380649e-23  # J/K
_CM3_IN_M3 = 1e6


def versions(data_sets: Callable[[int], tuple[DataSet, ...]]) -> tuple[Version, ...]:
    return tuple(Version(layout, ref_docs, data_sets(layout)) for layout, ref_docs in enumerate(REF_DOCS))


def summary_data_set(prefix: str, record: Record) -> DataSet:
    return DataSet(f"{prefix}_SUMMARY_QUALITY", "G", record, "summary_quality", "Quality of the whole occultation.", None)


def add_data_sets(reading: Reading, but: Collection[str] = ()) -> dict[str, Group]:
    """The groups, by name, of the data sets that have records, with their dimensions labelled."""
    groups = {}
    for data_set in reading.version.data_sets:
        if data_set.name not in but and (group := _add_data_set(reading, data_set)):
            labels.add_labels(group, _LABELS, _LABEL_NAMES)
            labels.add_numbers(group, NUMBERED)
            groups[data_set.group] = group
    summary, geolocation = groups.get("summary_quality"), groups.get("geolocation")
    if summary and "layer_ratio" in summary and reading.version.number == 2:
        _add_modelling_error_switch(summary)
    if geolocation and "model_temperature" in geolocation and "model_air_density" not in geolocation:
        _add_model_air_density(geolocation)
    return groups


def _add_data_set(reading: Reading, data_set: DataSet) -> Group | None:
    if data_set.dim is None:
        return reading.add(data_set.name)
    table = reading.table(data_set.name)
    if table is None:
        return None
    table = _without_empty_annotations(table) if data_set.kind == "A" else without_empty_records(table)
    for name in [name for name in table.columns if name.endswith("_uncertainty_code")]:
        table = without_values(table, name, table[name] == OTHER_INVALID_LOG_CODE)  # a field can declare only one sentinel
    group = reading.group(data_set.name)
    group.add_table(table, data_set.dim)
    return group


def _without_empty_annotations(table: Table) -> Table:
    """An annotation has no quality flag. It is empty where it has neither measurements nor a time."""
    empty = table["attachment_flag"] == 1
    if empty.any():
        empty &= table["time"] == 0
    return table.blank(empty, keep=()) if empty.any() else table


def locate(source: Source, groups: dict[str, Group], context: Mapping[str, Sequence[str]]) -> None:
    """Give every group with a time the tangent point of `geolocation`, and what else of it `context` lists for that group."""
    timed = {name: group for name, group in groups.items() if "time" in group and name != "geolocation"}
    if timed and (geolocation := join(source, groups, "geolocation", "latitude, longitude or altitude")):
        for name, group in timed.items():
            geolocation.copy(group, geolocation.rows(group["time"].values, f"/{name}"), (*TANGENT_POINT, *context.get(name, ())))


def add_illumination(group: Group, summary: Group | None, of: str) -> None:
    """The light of the limb decides more than anything else how good an occultation is, so it goes beside the values."""
    name = next((name for name in ("illumination_condition", "limb_condition") if summary and name in summary), None)
    if summary and name and not summary[name].dims:
        group[name] = with_fill(summary[name])
        group[name].of = of


def describe_direction(group: Group) -> None:
    """Say on `altitude` which way this file's profile runs."""
    if "altitude" in group:
        altitude = group["altitude"]
        known = read_all(altitude.physical).ravel()
        known = known[np.isfinite(known)]
        if len(known) and known[0] != known[-1]:
            direction = "from the top down" if known[0] > known[-1] else "from the bottom up"
            altitude.attrs["comment"] = f"The profile runs {direction}. {altitude.attrs.get('comment', '')}".rstrip()


def _add_model_air_density(geolocation: Group) -> None:
    density = Derived(ideal_gas, geolocation["model_pressure"].physical, geolocation["model_temperature"].physical, dtype=SINGLE)
    long_name = "air number density at the tangent point, from the external model"
    geolocation.add("model_air_density", geolocation["time"].dims, density, long_name, "cm-3", comment="p / kT of the model.")


def ideal_gas(pressure: Array, temperature: Array) -> Array:
    return np.where(temperature > 0, pressure / (_BOLTZMANN * temperature) / _CM3_IN_M3, np.nan)


def _add_modelling_error_switch(summary: Group) -> None:
    ratio = summary["layer_ratio"]
    ratio.attrs["comment"] = "The reading of CODA and of earlier issues. Issue 3/K defines this field as modelling_error_switch."
    summary.add("modelling_error_switch", ratio.dims, Derived(np.asarray, ratio.data, dtype="i4"), "activation of the modelling error")


def add_uncertainties(group: Group) -> None:
    """`X_uncertainty` in the units of X, wherever the source gives a percentage or a variance."""
    for name, value in list(group.variables.items()):
        if f"{name}_relative_uncertainty" in group and "units" in value.attrs:
            add_uncertainty(group, name, absolute(value, group[f"{name}_relative_uncertainty"], SINGLE), DEVIATION)
        elif f"{name}_covariance" in group:
            add_uncertainty(group, name, Derived(np.sqrt, group[f"{name}_covariance"].data, dtype=SINGLE), DEVIATION)
