"""SCI_NLC_1P as CF groups, in the shape of Level 1b."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.envisat.definition import Reading, without_empty_records
from atmo2cf.mappings.lazy import Taken
from atmo2cf.mappings.sciamachy.calibration import add_basis, add_remaining, number_dimensions
from atmo2cf.mappings.sciamachy.footprints import Runs
from atmo2cf.mappings.sciamachy.level1 import polarisation, positions, quantities, readouts
from atmo2cf.mappings.sciamachy.level1.annotations import add_annotations
from atmo2cf.mappings.sciamachy.level1.level1b_index import States
from atmo2cf.mappings.sciamachy.level1.readouts import GEOLOCATION, READOUT, Cluster, Series
from atmo2cf.mappings.sciamachy.wavelengths import Basis, add_mean_wavelength
from atmo2cf.mappings.times import SECOND, partners, warn_unpaired
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.runs import repeated, starts_of
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, NO_WAVELENGTH, PIXELS
from atmo2cf.schemas.sciamachy.level1.level1c import RADIANCE
from atmo2cf.schemas.sciamachy.level1.states import MODES, TICK
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

PMD_INTERVAL = TICK / 2
_BATCH = 256
_EVEN_TIMES = "The record's time plus whole readout intervals. Level 1c does not record pauses, such as those between limb scans."


def is_level1c(file: EnvisatFile) -> bool:
    """The tools that make Level 1c often leave the name of the Level 1b product in its header."""
    return file.product_type == "SCI_NLC_1C" or (file.product_type == "SCI_NL__1P" and file.find("CAL_OPTIONS") is not None)


def build(reading: Reading) -> None:
    states, basis = add_annotations(reading), add_basis(reading)
    kinds = (("", partial(_add_clusters, basis)), ("_PMD", _add_pmd), ("_FRAC_POL", _add_polarisation))
    found = [(mode, add, reading.table(mode.upper() + suffix)) for mode in MODES.values() for suffix, add in kinds]
    add_remaining(reading, basis)
    for mode, add, records in found:
        if records is not None:
            add(reading.group(mode.upper()), mode, records, states)


def _add_records(parent: Group, path: str, table: Table, states: States | None) -> tuple[Table, Array]:
    """Add what is given once in each record. Returns the records that are not empty, and their states."""
    state = _states_of(table, states)
    group = parent.group(path, "The source's records, each of which covers one state.")
    group.add_table(without_empty_records(table.without_dims(READOUT, GEOLOCATION, "pixel")), "record")
    readouts.add_state_index(group, "record", state)
    measured = table["quality_flag"] != -1
    return table.take(measured), state[measured]


def _states_of(table: Table, states: States | None) -> Array:
    """By time, since the table of states also lists those that were filtered out."""
    source, what = table.source, table.path.upper()
    if states is None:
        warn_unpaired(source, np.arange(len(table)), len(table), what, "STATES")
        return np.full(len(table), -1)
    nearest = partners(source, table["time"], states["time"], SECOND, what, "STATES")
    agrees = states["state_id"][nearest] == table["state_id"]
    warn_unpaired(source, np.flatnonzero((nearest >= 0) & ~agrees), len(table), what, "STATES with their state_id")
    return np.where(agrees, nearest, -1)


def _counts(table: Table, name: str) -> Array:
    return table[name].astype(np.int64)


def _add_clusters(basis: Basis | None, parent: Group, mode: str, table: Table, states: States | None) -> None:
    table, state = _add_records(parent, "records", table, states)
    count, times, settings = _counts(table, "readout_count"), table["time"], _cluster_settings(table, state, states)
    spectra, firsts = table.unfold(READOUT), starts_of(count)
    pixels = table.select("record_pixel_id", "record_wavelength", "record_wavelength_uncertainty")
    clusters, members = _distinct_clusters(table, settings.channel)
    meanings = quantities.judge(spectra, firsts, count, table["quantity"] == RADIANCE) if clusters else {}
    without_wavelengths = []
    for path, cluster, records in zip(readouts.cluster_names(clusters), clusters, members, strict=True):
        if not table.source.wants(f"{mode}/{path}"):
            continue
        group = readouts.cluster_group(parent, path, cluster)
        series = Series(times[records], state[records], count[records], settings.interval[records], firsts[records], count[records])
        record, position = repeated(count[records])
        readouts.add_times(group, READOUT, series, _EVEN_TIMES)
        readouts.add_integration_time(group, READOUT, series, settings.integration_time[records], readouts.EXPOSURE)
        group.add_index("record_index", READOUT, record, "row of this group's record dimension, from 0")
        group.add_table(pixels.take(records), "record")
        quantities.add_values(group, spectra.take(firsts[records][record] + position), meanings[cluster.suffix])
        if not _add_wavelengths(group, record, cluster, basis):
            without_wavelengths.append(path)
        positions.add_own_position(group, mode, series, series.each(settings.exposed_share[records], "f4"))
    if without_wavelengths:
        count_of = f"{len(without_wavelengths)} clusters of {mode.upper()}, such as {without_wavelengths[0]}"
        table.source.warn(f"{count_of}, have no wavelengths: their records give none, and SPECTRAL_BASE gives none for them")


def _add_wavelengths(group: Group, record: Array, cluster: Cluster, basis: Basis | None) -> bool:
    """False where there are none, neither calibrated nor in the basis."""
    comment = "That of the readout's record; it changes from state to state. Missing without the spectral calibration."
    each = Taken(group["record_wavelength"].data, record)
    group.add("wavelength", (READOUT, "pixel"), each, "wavelength", "nm", fill=NO_WAVELENGTH, comment=comment)
    if not add_mean_wavelength(group, "record_wavelength") and basis and cluster.channel:
        basis.add_to_cluster(group, "nominal_wavelength", cluster.channel, cluster.pixels)
    return "nominal_wavelength" in group


class _Settings(NamedTuple):
    """What each record's state says of its cluster: channel 0 and no times where it does not list it."""

    channel: Array
    interval: Array
    integration_time: Array
    exposed_share: Array


def _cluster_settings(table: Table, state: Array, states: States | None) -> _Settings:
    if states is None:
        return _Settings(*(np.full(len(state), unknown) for unknown in (0, np.nan, np.nan, 1.0)))
    listed = (states["cluster_id"][state] == table["cluster_id"][:, None]) & states.clusters_in_use[state] & (state >= 0)[:, None]
    found, entry = listed.any(axis=1), (state, listed.argmax(axis=1))
    warn_unpaired(table.source, table.parent[~found & (state >= 0)], len(table), table.path.upper(), "their state's list of clusters")
    return _Settings(
        found * states["cluster_channel"][entry],
        np.where(found, TICK * states["cluster_readout_interval"][entry], np.nan),
        np.where(found, states.integration_times[entry], np.nan),
        np.where(found, states.exposed_shares[entry], 1),
    )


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
    clusters = [Cluster(number, channel, np.frombuffer(pixels, np.int32), quantities.NAMES[flag]) for number, channel, pixels, flag in keys]
    return clusters, [np.array(members[key]) for key in keys]


def _add_geolocations(parent: Group, name: str, mode: str, table: Table, own: Series) -> Group:
    """The geolocations of a data set's records, whose times `own` gives."""
    bare = table.parent[(_counts(table, "geolocation_count") == 0)]
    warn_unpaired(table.source, bare, len(table), table.path.upper(), "its geolocations")
    group = parent.group(f"{name}_{GEOLOCATION}", f"Position and viewing geometry for the group {name}.")
    readouts.add_times(group, GEOLOCATION, own, _EVEN_TIMES)
    group.add_table(table.unfold(GEOLOCATION), GEOLOCATION)
    positions.add_own_position(group, mode, own)
    return group


def _series(table: Table, state: Array, count: Array, interval: Array) -> Series:
    geolocations = _counts(table, "geolocation_count")
    return Series(table["time"], state, count, interval, starts_of(geolocations), geolocations)


def _add_pmd(parent: Group, mode: str, table: Table, states: States | None) -> None:
    table, state = _add_records(parent, "pmd_records", table, states)
    values = table.unfold(READOUT)
    series = _series(table, state, np.bincount(values.parent, minlength=len(table)), np.full(len(table), PMD_INTERVAL))
    count = series.geolocation_count
    own = series._replace(readout_count=count, interval=series.readout_count * PMD_INTERVAL / count.clip(min=1))
    geolocation = _add_geolocations(parent, "pmd", mode, table, own)
    if len(values):
        group = parent.group("pmd", readouts.PMD_DESCRIPTION)
        readouts.add_times(group, READOUT, series, _EVEN_TIMES)
        positions.add_enclosed_position(group, mode, geolocation, series)
        group.add_table(values, READOUT)
        number_dimensions(group)


def _add_polarisation(parent: Group, mode: str, table: Table, states: States | None) -> None:
    table, state = _add_records(parent, "polarisation_records", table, states)
    count, intervals = _counts(table, "readout_count"), TICK * table["readout_interval"]
    counts = _counts(table, "repetition_factor") * (np.arange(intervals.shape[1]) < table["interval_count"][:, None])
    adds_up = counts.sum(axis=1) == count
    polarisation.warn_of_miscounts(table, ~adds_up)
    whole, rows = _series(table, state, count, np.full(len(table), np.nan)), np.arange(len(table))
    series = readouts.by_interval(whole, counts, intervals, rows)
    # A record has a geolocation for each value, as nadc_tools writes it, or else geolocations that share out its duration.
    geolocations = whole.geolocation_count
    paired = geolocations == count
    step = np.where(adds_up, counts[:, 0] * intervals[:, 0], np.nan) / geolocations.clip(min=1)
    own_counts = np.where(paired[:, None], counts, np.outer(geolocations, np.arange(counts.shape[1]) == 0))
    own_intervals = np.where(paired[:, None], intervals, step[:, None])
    own = readouts.by_interval(whole._replace(readout_count=geolocations), own_counts, own_intervals, rows)
    geolocation = _add_geolocations(parent, "polarisation", mode, table, own)
    group = parent.group("polarisation", readouts.POLARISATION_DESCRIPTION)
    readouts.add_times(group, READOUT, series, _EVEN_TIMES)
    readouts.add_integration_time(group, READOUT, series, series.interval)
    positions.add_combined_position(group, mode, geolocation, _row_by_row(series.spans(), whole, paired))
    polarisation.add_values(group, table.unfold(READOUT))


def _row_by_row(spans: Runs, records: Series, paired: Array) -> Runs:
    """In the records that are `paired`, geolocation i belongs to value i."""
    record, position = repeated(records.readout_count)
    first = np.where(paired[record], records.first_geolocation[record] + position, spans.first)
    return Runs(first, np.where(paired[record], 1, spans.pixel_count), spans.seconds)
