"""Find the measurement records of one Level 1b data set, whose layouts are given by the STATES records."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.sciamachy.footprints import FORWARD_SCAN_SECONDS
from atmo2cf.mappings.sciamachy.level1.readouts import Cluster
from atmo2cf.schemas.envisat.container import AFTER_TIME, Descriptor, EnvisatFile
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit, locate
from atmo2cf.schemas.runs import repeated
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.sciamachy.level1.level1b import MEASUREMENTS, RECORD_START, SAMPLE_SIZES
from atmo2cf.schemas.sciamachy.level1.states import MAX_CLUSTERS, MODES, TICK
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

FIRST_INFRARED_CHANNEL = 6
_LOST_SECONDS = 0.00118125  # of each exposure of an infrared detector


class States:
    """The columns of the STATES data set, each read once, with integers wide enough to multiply."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._columns: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            stored = self._table[name]
            with np.errstate(invalid="ignore"):
                self._columns[name] = stored.astype(np.float64 if stored.dtype.kind == "f" else np.int64)
        return self._columns[name]

    def per_record(self, name: str) -> Array:
        """A count for the whole state, shared out over its records."""
        return np.asarray((self[name].T // self["record_count"].clip(min=1)).T)

    @property
    def clusters_in_use(self) -> Array:
        return np.asarray(np.arange(MAX_CLUSTERS) < self["cluster_count"][:, None])

    @property
    def integration_times(self) -> Array:
        """Seconds, as (state, cluster). The very short exposures of the infrared detectors are timed otherwise, and lose nothing."""
        exposure = self["cluster_exposure_time"]
        with np.errstate(invalid="ignore"):
            is_shortened = (self["cluster_channel"] >= FIRST_INFRARED_CHANNEL) & (exposure > 0) & (exposure % (TICK / 2) == 0)
            return np.asarray((exposure - _LOST_SECONDS * is_shortened) * self["cluster_coadding_factor"])

    @property
    def exposed_shares(self) -> Array:
        """The part of the readout interval from the start of the first exposure to the end of the last, as (state, cluster).

        Exposures shorter than a tick of the instrument's clock are taken to be a tick apart.
        """
        exposure, interval = self["cluster_exposure_time"], TICK * self["cluster_readout_interval"]
        with np.errstate(all="ignore"):
            share = ((self["cluster_coadding_factor"] - 1) * np.maximum(exposure, TICK) + exposure) / interval
        # A readout that outlasts a sweep has the whole swath as its footprint, which cannot be narrowed.
        return np.where((share > 0) & (share < 1) & (interval <= FORWARD_SCAN_SECONDS), share, 1).astype(np.float32)

    @property
    def readout_sizes(self) -> Array:
        """Bytes, as (state, cluster)."""
        sample_sizes = np.zeros(256, np.int64)
        sample_sizes[list(SAMPLE_SIZES)] = list(SAMPLE_SIZES.values())
        return np.asarray(sample_sizes[self["cluster_data_type"]] * self["cluster_pixel_count"] * self.clusters_in_use)


@dataclass
class Records:
    """The records of a data set. In `table`, empty ones have only their time, length and quality."""

    table: Table
    time: Array
    state: Array
    measured: Array
    end: Array  # the cluster data come last, so they are placed from here


class _Extents(NamedTuple):
    offsets: Array
    sizes: Array
    state: Array


def index_records(file: EnvisatFile, descriptor: Descriptor, mode: str, states: States) -> Records | None:
    source, (offsets, sizes) = file.source, file.extents(descriptor, AFTER_TIME)
    starts = locate(source, RECORD_START, offsets, sizes.clip(max=RECORD_START.size), where=descriptor.where, path=mode)
    times = starts["time"]
    state = _states_of_records(file, descriptor, mode, states, times)
    found = _Extents(offsets[: len(state)], sizes[: len(state)], state)
    empty = starts["quality_flag"][: len(state)] == -1
    parts = [(np.flatnonzero(empty), starts.take(np.flatnonzero(empty)))] if empty.any() else []
    parts += _fitting(file, descriptor, MEASUREMENTS[mode], mode, states, found, np.flatnonzero(~empty))
    if not parts:
        return None
    rows = np.concatenate([rows for rows, _ in parts])
    order = np.argsort(rows)
    rows = rows[order]
    return Records(
        Table.join([table for _, table in parts]).take(order), times[rows], state[rows], ~empty[rows], (found.offsets + found.sizes)[rows]
    )


def _states_of_records(file: EnvisatFile, descriptor: Descriptor, mode: str, states: States, times: Array) -> Array:
    """The state of each record: they follow each other in the order of the states."""
    code = next(code for code, name in MODES.items() if name == mode)
    counts = states["record_count"] * (states["mode"] == code) * (states["attachment_flag"] != 1)
    state = np.searchsorted(np.cumsum(counts), np.arange(min(len(times), counts.sum())), "right")
    if counts.sum() == descriptor.count:
        return state
    # Counting cannot be trusted now, so keep only the first records, for as long as their times confirm it.
    begins = np.append(states["time"], np.iinfo(np.int64).max)
    confirmed = (begins[state] <= times[: len(state)]) & (times[: len(state)] < begins[state + 1])
    kept = int(np.logical_and.accumulate(confirmed).sum())
    cause = f"{descriptor.where} has {descriptor.count} records, but data set STATES gives it {counts.sum()}"
    file.source.lose(cause, f"any records of {descriptor.name} after the first {kept}")
    return state[:kept]


def _fitting(
    file: EnvisatFile, descriptor: Descriptor, record: Record, mode: str, states: States, found: _Extents, rows: Array
) -> Iterator[tuple[Array, Table]]:
    """For each distinct layout, the rows that have it and their table."""
    for state, fault in _faults(states, np.unique(found.state[rows])):
        lost = found.state[rows] == state
        file.source.lose(f"data set STATES, record {state}: {fault}", f"the state's {lost.sum()} records in {descriptor.name}")
        rows = rows[~lost]
    counts = {
        "geolocation_count": states.per_record("geolocation_count"),
        "pmd_readout_count": states.per_record("pmd_readout_count"),
        "polarisation_count": states.per_record("polarisation_count"),
        "cluster_count": states["cluster_count"],
        "cluster_bytes": (states.readout_sizes * states["cluster_readout_count"]).sum(axis=1),
    }
    layouts, layout_of_state = np.unique(np.stack(list(counts.values()), axis=1), axis=0, return_inverse=True)
    layout_of_row = layout_of_state.reshape(-1)[found.state[rows]]
    for layout in np.unique(layout_of_row):
        own = rows[layout_of_row == layout]
        given = dict(zip(counts, layouts[layout].tolist(), strict=True))
        table, misfits = fit(file.source, record, found.offsets[own], found.sizes[own], path=mode, **given)
        if misfits:
            row, offset, cause = misfits[0]
            where = f"{descriptor.where}, record {own[row]} at byte {offset}"
            file.source.lose(
                f"{where}: {cause} by the counts of state {found.state[own[row]]}", f"{len(misfits)} records of {descriptor.name}"
            )
        if len(table):
            yield own[table.parent], table


def _faults(states: States, used: Array) -> Iterator[tuple[int, str]]:
    """The states whose records cannot be as they are described."""
    channel, data_type = states["cluster_channel"], states["cluster_data_type"]
    end = states["cluster_first_pixel"] + states["cluster_pixel_count"]
    checks = (
        (~np.isin(data_type, list(SAMPLE_SIZES)), data_type, "has the unknown data type {}"),
        ((channel < 1) | (channel > CHANNELS), channel, "lies in channel {}, which does not exist"),
        (end > PIXELS, end - 1, "ends at pixel {}, beyond its channel"),
    )
    has_data = states.clusters_in_use & (states["cluster_pixel_count"] * states["cluster_readout_count"] > 0)
    geolocations = states.per_record("geolocation_count")
    for state in used.tolist():
        if states["cluster_count"][state] > MAX_CLUSTERS:
            yield state, f"it gives {states['cluster_count'][state]} clusters, and has room for {MAX_CLUSTERS}"
        elif not geolocations[state]:
            yield state, "it gives fewer geolocations than records"
        else:
            for wrong, values, message in checks:
                if len(slots := np.flatnonzero(wrong[state] & has_data[state])):
                    yield state, f"cluster {states['cluster_id'][state, slots[0]]} {message.format(values[state, slots[0]])}"
                    break


class Bursts(NamedTuple):
    """The readouts of one cluster, record by record."""

    record: Array  # among the measured ones
    slot: Array  # the cluster's place in the list of the record's state


class Uses(NamedTuple):
    """The states that have records of one cluster, and its place in their lists."""

    state: Array
    slot: Array

    def bursts(self, state_of_record: Array) -> Bursts:
        first, end = (np.searchsorted(state_of_record, self.state, side) for side in ("left", "right"))
        entry, position = repeated(end - first)
        return Bursts(first[entry] + position, self.slot[entry])


def distinct_clusters(states: States, state_of_record: Array) -> tuple[list[Cluster], list[Uses]]:
    """Each combination of number, channel and pixels that these records hold."""
    has_records = np.bincount(state_of_record, minlength=len(states)) > 0
    state, slot = np.nonzero((states.readout_sizes * states["cluster_readout_count"] > 0) & has_records[:, None])
    parts = [states[f"cluster_{name}"][state, slot] for name in ("id", "channel", "first_pixel", "pixel_count")]
    keys = np.ravel_multi_index(parts, (1 << 8, 1 << 8, 1 << 16, 1 << 16))
    order = np.argsort(keys, kind="stable")
    clusters, uses = [], []
    for same in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
        number, channel, first, count = (int(part[same[0]]) for part in parts)
        clusters.append(Cluster(number, channel, first + np.arange(count)))
        uses.append(Uses(state[same], slot[same]))
    return clusters, uses
