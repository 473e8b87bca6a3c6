"""The profiles of Level 2 as (profile, measurement): one row for each occultation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from atmo2cf.mappings.flat.missing import fillable
from atmo2cf.mappings.flat.rows import Flat, Products, gathered
from atmo2cf.mappings.gomos.joins import DIM, TIME_TOLERANCE
from atmo2cf.mappings.times import match_times
from atmo2cf.mappings.tree import NO_ROW, Group, Variable
from atmo2cf.schemas.envisat.joining import UnalikeError
from atmo2cf.schemas.runs import starts_of
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME

PROFILE = "profile"
_MAIN, _SUMMARY = "local_species_density", "summary_quality"
_BESIDE = ("aerosols", "geolocation")
GROUPS = (_MAIN, *_BESIDE, _SUMMARY)
_CONDITIONS = ("illumination_condition", "limb_condition")
# Names that mean something else in the main group.
_RENAMED = {"geolocation": {"air_density": "atmosphere_air_density"}, "aerosols": {"quality_flag": "aerosol_quality_flag"}}
# Name: header keyword, long name and units.
_STAR = {
    "star_magnitude": ("star_mag", "visual magnitude of the star", "1"),
    "star_temperature": ("star_temp", "effective temperature of the star", "K"),
}
_DIRECTION = "Along measurement, a profile runs in the order of time: from the top down, as the star sets. Padding follows it."


def main_result(products: Products) -> list[Flat]:
    groups = products.root.children
    if _MAIN not in groups:
        return []
    times = groups[_MAIN]["time"].values
    owners = products.owners(_MAIN, len(times))
    counts = np.bincount(owners, minlength=len(products.headers))
    places = np.arange(counts.max())
    rows = np.where(places < counts[:, None], starts_of(counts)[:, None] + places, -1)

    result = Group({"description": "One profile for each occultation, from the data sets of densities, aerosol and geolocation."})
    _add_time_and_place(result, groups[_MAIN], rows, times)
    _add_measurements(result, _MAIN, groups[_MAIN], rows)
    for name in _BESIDE:
        if name in groups:
            partners = _partners(products, name, times, owners)
            _add_measurements(result, name, groups[name], np.where(rows < 0, -1, partners[rows]))
    if "altitude" in result:
        result["altitude"].attrs["comment"] = _DIRECTION
    _add_star(result, products)
    if _SUMMARY in groups:
        _add_conditions(result, groups[_SUMMARY], products)
    return [Flat(result, PROFILE, np.arange(len(counts)), "profile")]


def _partners(products: Products, name: str, times: Array, owners: Array) -> Array:
    """The row of the group `name` for each measurement, by the mapping's rule, and never one of another product."""
    others = products.root.children[name]["time"].values
    rows = match_times(times, others, TIME_TOLERANCE)
    if products.counts is None:
        return np.where(times == NO_TIME, -1, np.arange(len(times))) if len(times) == len(others) and (rows < 0).all() else rows
    own = (rows >= 0) & (products.owners(name, len(others))[rows] == owners)
    if not (own | (times == NO_TIME)).all():
        raise UnalikeError
    return rows


def _add_measurements(result: Group, name: str, group: Group, rows: Array) -> None:
    for own, variable in _worth_having(group):
        called = _renamed(name, own)
        if called not in result:
            result[called] = gathered(fillable(variable), rows, (PROFILE, DIM)) if variable.dims else fillable(variable)
            ancillary = variable.attrs.get("ancillary_variables", "").split()
            result[called].attrs["ancillary_variables"] = " ".join(_renamed(name, other) for other in ancillary)


def _worth_having(group: Group) -> Iterator[tuple[str, Variable]]:
    """Not the codes that have a decoded form, nor spare flags and the coefficients of wavelength laws."""
    for name, variable in group.variables.items():
        if variable.dims in ((DIM,), ()) and not name.endswith("_code") and name not in ("time", *_CONDITIONS):
            yield name, variable


def _renamed(group: str, name: str) -> str:
    return next((new + name.removeprefix(old) for old, new in _RENAMED.get(group, {}).items() if name.startswith(old)), name)


def _add_time_and_place(result: Group, main: Group, rows: Array, times: Array) -> None:
    """CF wants one time and one place for a profile: those of the middle of its measurements that have a time."""
    timed = (rows >= 0) & (times[rows] != NO_TIME)
    place = np.argmax(timed & (2 * timed.cumsum(axis=1) > timed.sum(axis=1, keepdims=True)), axis=1)
    middle = rows[np.arange(len(rows)), place]
    result["measurement_time"] = gathered(fillable(main["time"]), rows, (PROFILE, DIM))
    result["measurement_time"].attrs.pop("standard_name", None)
    for name, own, axis in (("time", "time", "T"), ("latitude", "profile_latitude", "Y"), ("longitude", "profile_longitude", "X")):
        if name in main:
            result[own] = variable = replace(gathered(fillable(main[name]), middle, (PROFILE,)), coordinate=True)
            variable.attrs |= {"long_name": f"{name} of the middle measurement of the profile", "axis": axis, "ancillary_variables": ""}


def _add_star(result: Group, products: Products) -> None:
    def numbers(keyword: str, kinds: Any, missing: float) -> list[float]:
        values = (header.get(keyword) for header in products.headers)
        return [value if isinstance(value, kinds) and abs(value) < 1 << 31 else missing for value in values]

    whole = (int, np.integer)
    result.add("star_id", PROFILE, np.array(numbers("star_id", whole, NO_ROW), "i4"), "number of the star in the catalogue", fill=NO_ROW)
    for name, (keyword, long_name, units) in _STAR.items():
        result.add(name, PROFILE, np.array(numbers(keyword, (*whole, float), np.nan), float), long_name, units)


def _add_conditions(result: Group, summary: Group, products: Products) -> None:
    """From each product's one summary record. Where there are several, nothing says which counts."""
    for name in _CONDITIONS:
        if name in summary and (products.counts is not None or not summary[name].dims):
            if products.counts is not None and (products.counts[_SUMMARY] != 1).any():
                raise UnalikeError
            variable = fillable(summary[name])
            result[name] = replace(variable, dims=(PROFILE,), data=variable.values.reshape(-1), of="o3_density extinction")
