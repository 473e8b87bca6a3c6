"""The groups of footprints that earthshine records have, and what their bands take from them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.footprints import add_bounds
from atmo2cf.mappings.gome2.geometry import CORNER_ORDER, Geometry, places
from atmo2cf.mappings.gome2.readouts import SCAN_DURATION, Readouts, end_times
from atmo2cf.mappings.gome2.sweep import SCANNING_MODES
from atmo2cf.mappings.lazy import Data
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome2.common import MISSING, STEPS
from atmo2cf.schemas.runs import starts_of
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table
from atmo2cf.schemas.wire import NO_TIME

SCAN_INDEX = "row in the group scans of the record that holds it"


class _Runs(NamedTuple):
    """The stored runs of footprints, as arrays of (scan, run). An unused run has no footprints."""

    integration_times: Array
    counts: Array
    first_rows: Array


class Footprints:
    """Adds the groups `ground_pixels` and, for Level 1b, `geolocation` to a mode's group."""

    def __init__(self, parent: Group, scans: Table) -> None:
        self._grid = _add_fixed_grid(parent, scans)
        self._runs = _add_geolocation(parent, scans) if "distinct_integration_time" in scans else None
        self._stored = places(parent.group("geolocation")) if self._runs else {}
        self._is_scanning = np.isin(scans["observation_mode"], SCANNING_MODES)

    def add_to(self, band: Group, readouts: Readouts) -> Array:
        """Returns the scans whose readouts could be given no footprints."""
        geometry = Geometry(readouts, places(self._grid), self._stored, *self._stored_rows(readouts), self._is_scanning)
        geometry.add_to(band, self._grid)
        return np.flatnonzero(geometry.unlocated)

    def _stored_rows(self, readouts: Readouts) -> tuple[Array, Array]:
        """For each scan: the stored row of its first readout, or -1, and how many rows lie from one readout to the next."""
        scans, counts, runs = np.arange(len(readouts.counts)), readouts.counts.clip(min=1)[:, None], self._runs
        if runs is None:
            return np.full(len(scans), -1), np.ones(len(scans), np.int64)
        # 23437.5 microseconds may be rounded either way.
        is_as_long = (np.abs(runs.integration_times - readouts.integration_times[:, None]) <= 1) & (runs.counts > 0)
        # A band that is sent less often than it is read out takes every n-th footprint of a run that fills the scan.
        fills_scan = np.abs(runs.counts * runs.integration_times - SCAN_DURATION) <= runs.counts
        suitability = is_as_long * np.where(runs.counts == counts, 2, fills_scan & (runs.counts % counts == 0))
        best = suitability.argmax(axis=1)
        return np.where(suitability.any(axis=1), runs.first_rows[scans, best], -1), runs.counts[scans, best] // counts[:, 0]


def scan_footprint(scans: Table) -> Table:
    """The table without what has a group of its own, and with the footprint of the whole scan under the usual names."""
    return _without_prefix(scans.without_dims("ground_pixel", "run"), "scan_", "latitude longitude corner_latitude corner_longitude")


def add_corner_bounds(group: Group) -> None:
    add_bounds(group, group["corner_latitude"].physical, group["corner_longitude"].physical, CORNER_ORDER)


def add_integration_time(group: Group, dim: str, microseconds: Data, comment: str | None = None) -> None:
    group.add("integration_time", dim, microseconds, "integration time", "s", fill=MISSING, scale_factor=np.float64(1e-6), comment=comment)


def _without_prefix(table: Table, prefix: str, names: str) -> Table:
    for name in names.split():
        table = table.relabel(prefix + name, name=name)
    return table


def _add_fixed_grid(parent: Group, scans: Table) -> Group:
    pixels = scans.unfold("ground_pixel")
    group = parent.group("ground_pixels", "The 32 ground pixels of 187.5 ms in each scan. Unlike the readouts, they are not shifted.")
    group.add_table(pixels, "ground_pixel")
    group.add_time("time", "ground_pixel", end_times(scans["time"][pixels.parent], pixels.position + 1, STEPS), "end of the 187.5 ms")
    group.add_index("scan_index", "ground_pixel", pixels.parent, SCAN_INDEX)
    add_corner_bounds(group)
    return group


def _add_geolocation(parent: Group, scans: Table) -> _Runs:
    group = parent.group("geolocation", "The footprints that the product stores for each distinct integration time of a scan.")
    times = scans["distinct_integration_time"].astype(np.int64)
    used = (np.arange(times.shape[1]) < scans["distinct_integration_time_count"][:, None]) & (times > 0)
    if "footprint_count" in scans:
        lengths = counts = scans["footprint_count"].astype(np.int64)
        table = scans.children("geolocation").unfold("footprint")
    else:
        lengths, counts = np.full(times.shape, STEPS), np.rint(SCAN_DURATION / times.clip(min=1)).clip(1, STEPS).astype(np.int64)
        table = scans.unfold("run").unfold("footprint")
        table = _without_prefix(table, "actual_", " ".join(name.removeprefix("actual_") for name in table.columns))
    runs = _Runs(times, np.where(used, counts, 0), starts_of(lengths.ravel()).reshape(times.shape))
    scan, run = np.divmod(table.parent, times.shape[1])
    in_use = table.position < runs.counts[scan, run]
    group.add_table(table, "footprint")
    if "time" not in group:
        ends = end_times(scans["time"][scan], table.position, counts[scan, run])
        group.add_time("time", "footprint", np.where(in_use, ends, NO_TIME), "end of the integration")
    integration = np.where(in_use, times[scan, run], MISSING).astype(np.int32)
    comment = "Missing in the rows that the record has room for but does not use."
    add_integration_time(group, "footprint", integration, comment)
    group.add_index("scan_index", "footprint", scan, SCAN_INDEX)
    add_corner_bounds(group)
    return runs
