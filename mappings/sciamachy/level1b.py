"""SCI_NL__1P as CF groups: for each mode, a group for each cluster and one for each other kind of sampling."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.envisat.definition import Reading, without_empty_records
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.sciamachy import level1_readouts as readouts
from atmo2cf.mappings.sciamachy.calibration import add_calibration, number_dimensions
from atmo2cf.mappings.sciamachy.level1_readouts import GEOLOCATION, READOUT, Cluster, Series, repeated, starts_of
from atmo2cf.mappings.sciamachy.level1b_index import Bursts, Records, States, cluster_bursts, index_records
from atmo2cf.mappings.sciamachy.packet_fields import add_packet_fields
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.columns import Rows
from atmo2cf.schemas.sciamachy.level1_states import BY_INTERVAL, MODES, TICK
from atmo2cf.schemas.sciamachy.level1b import FLAGS, PACKET_HEADER, SAMPLE_SIZES, STRAYLIGHT_STEP, readout_layouts
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

_BASIS = "The basis wavelength: the polynomials in /spectral_calibration are not applied."
_STRAYLIGHT = "unscaled_straylight times the straylight_scale_factor of the record and channel. It is not taken off the signal."


def build(reading: Reading) -> None:
    table = reading.table("STATES")
    if table is not None:
        reading.group("STATES").add_table(table, "state")
    descriptors = {mode: reading.claim(mode.upper()) for mode in MODES.values()}
    add_calibration(reading)
    for name in ("pmd_packets", "auxiliary_packets"):
        add_packet_fields(reading.root.group(name))
    base = reading.root.children.get("spectral_base")
    wavelengths = base["wavelength"].values if base and base["wavelength"].dims == ("channel", "pixel") else None
    states = None if table is None else States(table)
    for mode, descriptor in descriptors.items():
        if descriptor is None:
            continue
        if states is None:
            reading.file.source.lose(f"{descriptor.where} cannot be read without data set STATES", f"all of {descriptor.name}")
        elif records := index_records(reading.file, descriptor, mode, states):
            _Mode(reading.group(mode.upper()), mode, states, records).add_groups(wavelengths)


class _Mode:
    """The measurements of one data set. Its arrays have a value for each record that is not empty."""

    def __init__(self, parent: Group, mode: str, states: States, records: Records) -> None:
        self.parent, self.mode, self.states, self.records = parent, mode, states, records
        self.table = records.table.take(records.measured)
        self.state, self.time = records.state[records.measured], self.table["time"]
        self.geolocation_count = states.per_record("geolocation_count")[self.state]
        self.first_geolocation = starts_of(self.geolocation_count)
        self.duration = TICK * states["longest_readout_interval"][self.state]
        self.geolocation = Group()
        self._coordinates: dict[bytes, Group] = {}

    def add_groups(self, wavelengths: Array | None) -> None:
        group = self.parent.group("records", "The source's records, each of which covers the longest integration time of its state.")
        group.add_table(without_empty_records(self.records.table.without_dims(GEOLOCATION, "pmd_readout", "polarisation")), "record")
        readouts.add_state_index(group, "record", self.records.state)
        number_dimensions(group)
        if not len(self.table):
            return
        self._add_geolocations()
        if "pmd_signal" in self.table:
            self._add_pmd()
            self._add_polarisation()
        self._add_clusters(wavelengths)

    def _series(self, record: Array | slice, count: Array, interval: Array) -> Series:
        return Series(
            self.time[record], self.state[record], count, interval, self.first_geolocation[record], self.geolocation_count[record]
        )

    def _evenly(self, count: Array) -> Series:
        return self._series(slice(None), count, self.duration / count.clip(min=1))

    def _add_geolocations(self) -> None:
        table, series = self.table.unfold(GEOLOCATION), self._evenly(self.geolocation_count)
        flags = [name for name in FLAGS if name in table]
        headers = list(PACKET_HEADER.fields)
        group = self.geolocation = self.parent.group(GEOLOCATION, "Position and viewing geometry, at the shortest integration time.")
        readouts.add_times(group, GEOLOCATION, series)
        readouts.add_integration_time(group, GEOLOCATION, series, series.interval)
        group.add_table(table.without(*flags, *headers), GEOLOCATION)
        readouts.add_own_position(group, self.mode)
        for path, names, description in (
            ("flags", flags, "Saturation, red grass and sun glint, for each geolocation."),
            ("packet_headers", headers, "The header of the Level 0 detector packet, for each geolocation."),
        ):
            other = self.parent.group(path, description)
            for name in ("time", "state_index", *readouts.POSITION):
                if name in group:
                    other[name] = group[name].taken(np.arange(len(table), dtype=np.int32), GEOLOCATION)
            other.add_table(table.select(*names), GEOLOCATION)
        add_packet_fields(self.parent.group("packet_headers"))

    def _add_pmd(self) -> None:
        group = self.parent.group("pmd", readouts.PMD_DESCRIPTION)
        series = self._evenly(self.states.per_record("pmd_readout_count")[self.state])
        readouts.add_times(group, READOUT, series)
        readouts.add_enclosing_position(group, READOUT, self.geolocation, series.spans().first)
        group.add_table(self.table.unfold("pmd_readout"), READOUT)
        number_dimensions(group)

    def _add_polarisation(self) -> None:
        group = self.parent.group("polarisation", readouts.POLARISATION_DESCRIPTION)
        states = self.states
        counts = states.per_record("interval_polarisation_count") * (np.arange(BY_INTERVAL["interval"]) < states["interval_count"][:, None])
        total = states.per_record("polarisation_count")
        series = readouts.by_interval(self._evenly(total[self.state]), counts, TICK * states["readout_interval"], self.state)
        readouts.add_times(group, READOUT, series)
        readouts.add_integration_time(group, READOUT, series, series.interval)
        readouts.add_combined_position(group, READOUT, self.mode, self.geolocation, series.spans())
        group.add_table(self.table.unfold("polarisation"), READOUT)

    def _add_clusters(self, wavelengths: Array | None) -> None:
        found = list(cluster_bursts(self.states, self.state))
        clusters = [Cluster(number, channel, first + np.arange(count)) for (number, channel, first, count), _ in found]
        sizes = self.states.readout_sizes
        remaining = np.cumsum((sizes * self.states["cluster_readout_count"])[:, ::-1], axis=1)[:, ::-1]
        integration_times, scale_factors = self.states.integration_times, self.table["straylight_scale_factor"]
        ends = self.records.end[self.records.measured]
        for group, cluster, (_, bursts) in zip(readouts.cluster_groups(self.parent, clusters), clusters, found, strict=True):
            if wavelengths is not None:
                group.add("wavelength", "pixel", wavelengths[cluster.channel - 1, cluster.pixels], "wavelength", "nm", comment=_BASIS)
            entry = self.state[bursts.record], bursts.slot
            shared = self._cluster_coordinates(bursts, integration_times[entry])
            group.variables |= {name: replace(variable) for name, variable in shared.variables.items()}
            burst, position = repeated(self.states["cluster_readout_count"][entry])
            offsets = (ends[bursts.record] - remaining[entry])[burst] + position * sizes[entry][burst]
            coadded = sizes[entry] > SAMPLE_SIZES[1] * len(cluster.pixels)
            rows = Rows(offsets, coadded.astype(np.int32)[burst])
            group.add_table(Table.of(self.table.source, self.mode, rows, readout_layouts(len(cluster.pixels))), READOUT)
            _add_straylight(group, scale_factors[bursts.record, cluster.channel - 1].astype(np.uint8)[burst])

    def _cluster_coordinates(self, bursts: Bursts, integration_time: Array) -> Group:
        """What depends only on when a cluster is read out. Most clusters have that in common with others."""
        entry = self.state[bursts.record], bursts.slot
        count, interval = self.states["cluster_readout_count"][entry], TICK * self.states["cluster_readout_interval"][entry]
        key = readouts.fingerprint(bursts.record, count, interval, integration_time)
        if key not in self._coordinates:
            group, series = Group(), self._series(bursts.record, count, interval)
            readouts.add_times(group, READOUT, series)
            readouts.add_integration_time(group, READOUT, series, integration_time, readouts.EXPOSURE)
            readouts.add_combined_position(group, READOUT, self.mode, self.geolocation, series.spans())
            self._coordinates[key] = readouts.shareable(group)
        return self._coordinates[key]


def _add_straylight(group: Group, factors: Array) -> None:
    """The product of two bytes fits in 16 bits and never reaches netCDF's default fill, so it is exact and stays packed."""
    unscaled = group["unscaled_straylight"]
    data = Derived(_scaled, unscaled.data, factors, dtype="u2")
    group.add(
        "straylight", unscaled.dims, data, "straylight, in BU", "count", scale_factor=np.float64(STRAYLIGHT_STEP), comment=_STRAYLIGHT
    )


def _scaled(stored: Array, factors: Array) -> Array:
    return np.asarray(np.multiply(stored, factors[:, None], dtype=np.uint16, casting="unsafe"))
