"""SCI_NLC_1P as CF groups, in the shape of Level 1b."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.definition import Reading, without_empty_records
from atmo2cf.mappings.lazy import Taken
from atmo2cf.mappings.sciamachy.calibration import add_calibration, number_dimensions
from atmo2cf.mappings.sciamachy.level1 import readouts
from atmo2cf.mappings.sciamachy.level1.level1b_index import States
from atmo2cf.mappings.sciamachy.level1.readouts import GEOLOCATION, READOUT, Cluster, Series
from atmo2cf.mappings.times import SECOND, match_times
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.runs import repeated, starts_of
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, IRRADIANCE_UNITS, PIXELS
from atmo2cf.schemas.sciamachy.level1.level1c import RADIANCE
from atmo2cf.schemas.sciamachy.level1.states import MODES, TICK
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

PMD_INTERVAL = TICK / 2
_BATCH = 256
_EVEN_TIMES = "The record's time plus whole readout intervals. Level 1c does not record pauses, such as those between limb scans."
# For radiances and for counts: name, long name, units.
_QUANTITIES = {True: ("radiance", "radiance, in photons", f"{IRRADIANCE_UNITS} sr-1"), False: ("signal", "signal, in BU", "count")}


def is_level1c(file: EnvisatFile) -> bool:
    """The tools that make Level 1c often leave the name of the Level 1b product in its header."""
    return file.product_type == "SCI_NLC_1C" or (file.product_type == "SCI_NL__1P" and file.find("CAL_OPTIONS") is not None)


def build(reading: Reading) -> None:
    table = reading.table("STATES")
    if table is not None:
        reading.group("STATES").add_table(table, "state")
    states = None if table is None else States(table)
    kinds = (("", _add_clusters), ("_PMD", _add_pmd), ("_FRAC_POL", _add_polarisation))
    found = [(mode, add, reading.table(mode.upper() + suffix)) for mode in MODES.values() for suffix, add in kinds]
    add_calibration(reading)
    for mode, add, records in found:
        if records is not None:
            add(reading.group(mode.upper()), mode, records, states)


def _add_records(parent: Group, path: str, table: Table, states: States | None) -> tuple[Table, Array]:
    """Add what is given once in each record. Returns the records that are not empty, and their states."""
    state = np.full(len(table), -1)
    if states is not None:
        # The table of states also lists those that were filtered out, so counting would not do.
        nearest = match_times(table["time"], states["time"], SECOND)
        state = np.where(states["state_id"][nearest] == table["state_id"], nearest, -1)
    group = parent.group(path, "The source's records, each of which covers one state.")
    group.add_table(without_empty_records(table.without_dims(READOUT, GEOLOCATION, "pixel")), "record")
    readouts.add_state_index(group, "record", state)
    measured = table["quality_flag"] != -1
    return table.take(measured), state[measured]


def _counts(table: Table, name: str) -> Array:
    return table[name].astype(np.int64)


def _add_clusters(parent: Group, mode: str, table: Table, states: States | None) -> None:
    table, state = _add_records(parent, "records", table, states)
    count, times = _counts(table, "readout_count"), table["time"]
    channel, interval, integration_time = _cluster_settings(table["cluster_id"], state, states)
    spectra, pixels, firsts = (
        table.unfold(READOUT),
        table.select("record_pixel_id", "record_wavelength", "record_wavelength_uncertainty"),
        starts_of(count),
    )
    clusters, members = _distinct_clusters(table, channel)
    for path, cluster, records in zip(readouts.cluster_names(clusters), clusters, members, strict=True):
        if not table.source.wants(f"{mode}/{path}"):
            continue
        group = readouts.cluster_group(parent, path, cluster)
        series = Series(times[records], state[records], count[records], interval[records], firsts[records], count[records])
        record, position = repeated(count[records])
        readouts.add_times(group, READOUT, series, _EVEN_TIMES)
        readouts.add_integration_time(group, READOUT, series, integration_time[records], readouts.EXPOSURE)
        group.add_index("record_index", READOUT, record, "row of this group's record dimension, from 0")
        group.add_table(pixels.take(records), "record")
        name, long_name, units = _QUANTITIES[cluster.suffix == "radiance"]
        own = spectra.take(firsts[records][record] + position).relabel("values", name=name, long_name=long_name, units=units)
        group.add_table(
            own.relabel("values_uncertainty", name=f"{name}_uncertainty", long_name=f"error of the {long_name}", units=units), READOUT
        )
        comment = "That of the readout's record; it changes from state to state."
        group.add("wavelength", (READOUT, "pixel"), Taken(group["record_wavelength"].data, record), "wavelength", "nm", comment=comment)
        readouts.add_own_position(group, mode)


def _cluster_settings(numbers: Array, state: Array, states: States | None) -> tuple[Array, Array, Array]:
    """Each record's channel, readout interval and integration time: 0 and NaN where its state does not list its cluster."""
    if states is None:
        return np.zeros(len(state), np.int64), np.full(len(state), np.nan), np.full(len(state), np.nan)
    listed = (states["cluster_id"][state] == numbers[:, None]) & states.clusters_in_use[state] & (state >= 0)[:, None]
    found, entry = listed.any(axis=1), (state, listed.argmax(axis=1))
    interval = np.where(found, TICK * states["cluster_readout_interval"][entry], np.nan)
    return found * states["cluster_channel"][entry], interval, np.where(found, states.integration_times[entry], np.nan)


def _distinct_clusters(table: Table, channels: Array) -> tuple[list[Cluster], list[Array]]:
    """The records that have the same cluster, pixels and quantity."""
    numbers, is_radiance, counts = table["cluster_id"].tolist(), (table["quantity"] == RADIANCE).tolist(), _counts(table, "pixel_count")
    has_values = (counts > 0) & (table["readout_count"] > 0)
    members: dict[tuple[int, int, bytes, bool], list[int]] = {}
    for start in range(0, len(table), _BATCH):
        for row, padded in enumerate(table.columns["record_pixel_id"].read(start, start + _BATCH), start):
            if has_values[row]:
                identifiers = padded[: counts[row]].astype(np.int32)
                # Identifiers from 1024 on can only be counted through all the channels.
                channel = int(identifiers[0] // PIXELS + 1 if identifiers[0] >= PIXELS else channels[row])
                key = numbers[row], channel * (channel <= CHANNELS), (identifiers % PIXELS).tobytes(), is_radiance[row]
                members.setdefault(key, []).append(row)
    keys = sorted(members)
    clusters = [Cluster(number, channel, np.frombuffer(pixels, np.int32), _QUANTITIES[flag][0]) for number, channel, pixels, flag in keys]
    return clusters, [np.array(members[key]) for key in keys]


def _add_geolocations(parent: Group, name: str, mode: str, table: Table, series: Series) -> Group:
    """The geolocations that go with `series`, one run for each record, whose duration they share out."""
    group, count = parent.group(f"{name}_{GEOLOCATION}", f"Position and viewing geometry for the group {name}."), series.geolocation_count
    own = series._replace(readout_count=count, interval=series.readout_count * series.interval / count.clip(min=1))
    readouts.add_times(group, GEOLOCATION, own, _EVEN_TIMES)
    group.add_table(table.unfold(GEOLOCATION), GEOLOCATION)
    readouts.add_own_position(group, mode)
    return group


def _series(table: Table, state: Array, count: Array, interval: Array) -> Series:
    geolocations = _counts(table, "geolocation_count")
    return Series(table["time"], state, count, interval, starts_of(geolocations), geolocations)


def _add_pmd(parent: Group, mode: str, table: Table, states: States | None) -> None:
    table, state = _add_records(parent, "pmd_records", table, states)
    values = table.unfold(READOUT)
    series = _series(table, state, np.bincount(values.parent, minlength=len(table)), np.full(len(table), PMD_INTERVAL))
    geolocation = _add_geolocations(parent, "pmd", mode, table, series)
    if len(values):
        group = parent.group("pmd", readouts.PMD_DESCRIPTION)
        readouts.add_times(group, READOUT, series, _EVEN_TIMES)
        readouts.add_enclosing_position(group, READOUT, geolocation, series.spans().first)
        group.add_table(values, READOUT)
        number_dimensions(group)


def _add_polarisation(parent: Group, mode: str, table: Table, states: States | None) -> None:
    table, state = _add_records(parent, "polarisation_records", table, states)
    count, intervals = _counts(table, "readout_count"), TICK * table["readout_interval"]
    counts = _counts(table, "repetition_factor") * (np.arange(intervals.shape[1]) < table["interval_count"][:, None])
    duration = np.where(counts.sum(axis=1) == count, counts[:, 0] * intervals[:, 0], np.nan)
    whole = _series(table, state, count, duration / count.clip(min=1))
    geolocation = _add_geolocations(parent, "polarisation", mode, table, whole)
    group, series = (
        parent.group("polarisation", readouts.POLARISATION_DESCRIPTION),
        readouts.by_interval(whole, counts, intervals, np.arange(len(table))),
    )
    readouts.add_times(group, READOUT, series, _EVEN_TIMES)
    readouts.add_integration_time(group, READOUT, series, series.interval)
    readouts.add_combined_position(group, READOUT, mode, geolocation, series.spans())
    group.add_table(table.unfold(READOUT), READOUT)
