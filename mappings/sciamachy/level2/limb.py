"""Limb and occultation profiles of SCI_OL__2P, with their tangent points and the bounds of their layers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.lazy import Derived, Taken
from atmo2cf.mappings.sciamachy.level2.common import TIME_TOLERANCE, add_results, is_measured, warn_of_no_geolocation
from atmo2cf.mappings.sciamachy.level2.diagnostics import WITH_DENSITIES, add_densities
from atmo2cf.mappings.sciamachy.vertical import state_direction
from atmo2cf.mappings.times import partners, warn_unpaired
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.sciamachy.level2.annotations import ANGLES
from atmo2cf.schemas.sciamachy.level2.profiles import with_counted_residuals
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table
from atmo2cf.schemas.wire import NO_TIME

DIM = "profile"
_GEOLOCATION = "GEOLOCATION_LIMB"
# The product gives the highest layer no top. These are HARP's, each with the choice of the higher of two values.
_TOPS = {"altitude": (100.0, np.maximum), "pressure": (3.2e-4, np.minimum)}


def add_limb(reading: Reading, results: Sequence[DataSet]) -> None:
    source, geolocation = reading.file.source, reading.add(_GEOLOCATION)
    unplaced = []
    for data_set in results:
        is_retrieval = "residual_count" in data_set.record.fields
        table = _retrievals(reading, data_set) if is_retrieval else reading.table(data_set.name)
        if not (group := add_results(reading, data_set, table)):
            continue
        state_direction(group["altitude"])
        times = group["time"].values
        if is_retrieval:
            state_direction(group["measurement_tangent_altitude"])
            _add_layer_bounds(group)
            times = _middle_times(group["measurement_time"].values, group["measurement_count"].values)
            group.add_time("middle_time", DIM, times, "start time of the middle measurement, to which the tangent point belongs")
        if geolocation:
            _add_tangent_point(group, geolocation, _tangent_rows(source, data_set.name, times, is_measured(group), geolocation))
        else:
            unplaced.append(data_set.name)
        if data_set.name in WITH_DENSITIES:
            add_densities(group, WITH_DENSITIES[data_set.name])
    warn_of_no_geolocation(source, _GEOLOCATION, unplaced)


def _retrievals(reading: Reading, data_set: DataSet) -> Table | None:
    """nadc_tools takes the number of residuals from its own field, CODA from two others. Each record gets the reading that fills it."""
    if not (descriptor := reading.claim(data_set.name)):
        return None
    source = reading.file.source
    offsets, sizes = reading.file.extents(descriptor, data_set.length)
    table, misfits = fit(source, with_counted_residuals(data_set.record), offsets, sizes, path=data_set.path)
    if misfits:
        left = np.array([misfit.row for misfit in misfits])
        others, misfits = fit(source, data_set.record, offsets[left], sizes[left], path=data_set.path)
        rows = np.concatenate([table.parent, left[others.parent]])
        order = np.argsort(rows)
        if misfits:
            first, (_, offset, cause) = int(left[misfits[0].row]), misfits[0]
            where = descriptor.where
            source.lose(f"{where}, record {first} at byte {offset}: {cause}", f"{len(offsets) - first} records of {where}")
            order = order[:first]
        table = Table.join([table, others]).take(order)
    return table if len(table) else None


def _add_layer_bounds(group: Group) -> None:
    heights = group["altitude"].data
    for name, (top, higher) in _TOPS.items():
        lower = group[name]
        bounds = Derived(partial(_layer_bounds, top, higher), lower.data, heights, dtype="f4", shape=(*lower.shape, 2))
        units = lower.attrs["units"]
        comment = f"The lower and then the upper boundary of each layer. The highest is taken to end at {top:g} {units}, as in HARP."
        # Not `<name>_bounds`: CF checkers take the cell bounds of a coordinate with two dimensions for polygons.
        long_name = f"{name}s of the layer's boundaries"
        group.add(f"layer_{name}_bounds", (*lower.dims, "edge"), bounds, long_name, units, comment=comment, of=name)


def _layer_bounds(top: float, higher: np.ufunc, lower: Array, heights: Array) -> Array:
    """Each layer ends where the next higher one begins, whichever way they are stored."""
    downwards = np.argsort(-heights, axis=1, kind="stable")  # padding goes last
    ordered, upper = np.take_along_axis(lower, downwards, 1), np.empty_like(lower)
    np.put_along_axis(upper, downwards, np.hstack([higher(ordered[:, :1], top), ordered[:, :-1]]), 1)
    return np.stack([lower, np.where(np.isnan(lower + heights), np.nan, upper)], axis=-1)


def _middle_times(times: Array, counts: Array) -> Array:
    rows = np.flatnonzero(counts > 0)
    middle = np.full(len(counts), NO_TIME, np.int64)
    middle[rows] = times[rows, counts[rows] // 2]
    return middle


def _tangent_rows(source: Source, name: str, times: Array, measured: Array, geolocation: Group) -> Array:
    untimed = np.flatnonzero(measured & (times == NO_TIME))
    warn_unpaired(source, untimed, len(times), name, f"{_GEOLOCATION}, for want of a measurement time")
    return partners(source, times, geolocation["time"].values, TIME_TOLERANCE, name, _GEOLOCATION)


def _add_tangent_point(group: Group, geolocation: Group, index: Array) -> None:
    for name in ("latitude", "longitude", *ANGLES):
        values, attrs = geolocation[name].physical, geolocation[name].attrs
        group.add(name, DIM, Taken(values, index), attrs["long_name"], attrs["units"])
    group.add_link("geolocation_index", DIM, index, "row of /limb/geolocation that gives the tangent point")
