"""SCI_NL__1P as CF groups: for each mode, a group for each cluster and one for each other kind of sampling."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.envisat.definition import Reading, without_empty_records
from atmo2cf.mappings.sciamachy.calibration import add_basis, add_remaining, number_dimensions
from atmo2cf.mappings.sciamachy.level1 import corrections, polarisation, positions, readouts
from atmo2cf.mappings.sciamachy.level1.annotations import add_annotations, number_clusters
from atmo2cf.mappings.sciamachy.level1.flags import ReadoutFlags
from atmo2cf.mappings.sciamachy.level1.level1b_index import Bursts, Records, States, Uses, distinct_clusters, index_records
from atmo2cf.mappings.sciamachy.level1.packet_fields import add_packet_fields
from atmo2cf.mappings.sciamachy.level1.readouts import GEOLOCATION, READOUT, Series
from atmo2cf.mappings.sciamachy.wavelengths import Basis
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.columns import Rows
from atmo2cf.schemas.runs import repeated, starts_of
from atmo2cf.schemas.sciamachy.level1.level1b import FLAGS, PACKET_HEADER, SAMPLE_SIZES, readout_layouts
from atmo2cf.schemas.sciamachy.level1.states import BY_INTERVAL, MODES, TICK
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table


def build(reading: Reading) -> None:
    """Groups that the caller does not want are left out, since there are hundreds. What calibrates a wanted cluster stays."""
    source, states = reading.file.source, add_annotations(reading)
    descriptors = {mode: reading.claim(mode.upper()) for mode in MODES.values()}
    basis = add_basis(reading)
    add_remaining(reading, basis, [name for mode in descriptors if source.wants(mode) for name in _calibration_groups(mode)])
    if basis is None and any(descriptor and source.wants(mode) for mode, descriptor in descriptors.items()):
        source.warn("the spectra have no wavelengths, since data set SPECTRAL_BASE does not hold its one record")
    for name in ("pmd_packets", "auxiliary_packets"):
        add_packet_fields(reading.root.group(name))
    for mode, descriptor in descriptors.items():
        if descriptor is None or not source.wants(mode):
            continue
        if states is None:
            source.lose(f"{descriptor.where} cannot be read without data set STATES", f"all of {descriptor.name}")
        elif records := index_records(reading.file, descriptor, mode, states):
            _Mode(reading.group(mode.upper()), mode, states, records).add_groups(basis, corrections.codes_of(reading.file))


def _calibration_groups(mode: str) -> tuple[str, ...]:
    common = ("instrument_parameters", "leakage_constant", "leakage_variable", "ppg_etalon", "sun_reference")
    return (*common, f"polarisation_sensitivity_{mode}", f"radiance_sensitivity_{mode}")


class _Mode:
    """The measurements of one data set. Its arrays have a value for each record that is not empty."""

    def __init__(self, parent: Group, mode: str, states: States, records: Records) -> None:
        self.parent, self.mode, self.states, self.records = parent, mode, states, records
        self.table = records.table.take(records.measured)
        self.state, self.time = records.state[records.measured], records.time[records.measured]
        self.geolocation_count = states.per_record("geolocation_count")[self.state]
        self.first_geolocation = starts_of(self.geolocation_count)
        self.duration = TICK * states["longest_readout_interval"][self.state]
        self.geolocation = Group({"description": "Position and viewing geometry, at the shortest integration time."})
        self._shared: dict[bytes, Group] = {}

    def add_groups(self, basis: Basis | None, codes: corrections.Codes) -> None:
        clusters, uses = distinct_clusters(self.states, self.state)
        named = zip(readouts.cluster_names(clusters), clusters, uses, strict=True)
        wanted = [(path, cluster, used) for path, cluster, used in named if self._wants(path)]
        if wanted or self._wants("records"):
            self._add_records()
        if not len(self.table):
            return
        self._add_geolocations()
        if "pmd_signal" in self.table and self._wants("pmd"):
            self._add_pmd()
        if "stored_q" in self.table and (wanted or self._wants("polarisation")):
            self._add_polarisation()
        self._add_clusters(wanted, basis, codes)

    def _wants(self, name: str) -> bool:
        return self.table.source.wants(f"{self.mode}/{name}")

    def _add_records(self) -> None:
        group = self.parent.group("records", "The source's records, each of which covers the longest integration time of its state.")
        group.add_table(without_empty_records(self.records.table.without_dims(GEOLOCATION, "pmd_readout", "polarisation")), "record")
        readouts.add_state_index(group, "record", self.records.state)
        number_dimensions(group)

    def _series(self, record: Array | slice, count: Array, interval: Array) -> Series:
        return Series(
            self.time[record], self.state[record], count, interval, self.first_geolocation[record], self.geolocation_count[record]
        )

    def _evenly(self, count: Array) -> Series:
        return self._series(slice(None), count, self.duration / count.clip(min=1))

    def _add_geolocations(self) -> None:
        flags, headers = [name for name in FLAGS if name in self.table], list(PACKET_HEADER.fields)
        group, series = self.geolocation, self._evenly(self.geolocation_count)
        self.parent.children[GEOLOCATION] = group
        readouts.add_times(group, GEOLOCATION, series)
        readouts.add_integration_time(group, GEOLOCATION, series, series.interval)
        group.add_table(self.table.without(*flags, *headers).unfold(GEOLOCATION), GEOLOCATION)
        positions.add_own_position(group, self.mode, series)
        if self._wants("flags"):
            number_clusters(self._beside_geolocations("flags", flags, "Saturation, red grass and sun glint, for each geolocation."))
        if self._wants("packet_headers"):
            description = "The header of the Level 0 detector packet, for each geolocation."
            add_packet_fields(self._beside_geolocations("packet_headers", headers, description))

    def _beside_geolocations(self, path: str, names: list[str], description: str) -> Group:
        group, table = self.parent.group(path, description), self.table.select(*names).unfold(GEOLOCATION)
        every = np.arange(len(table), dtype=np.int32)
        for name in ("time", "state_index", *positions.POSITION):
            if name in self.geolocation:
                group[name] = self.geolocation[name].taken(every, GEOLOCATION)
        group.add_table(table, GEOLOCATION)
        return group

    def _add_pmd(self) -> None:
        group = self.parent.group("pmd", readouts.PMD_DESCRIPTION)
        series = self._evenly(self.states.per_record("pmd_readout_count")[self.state])
        readouts.add_times(group, READOUT, series)
        positions.add_enclosed_position(group, self.mode, self.geolocation, series)
        group.add_table(self.table.unfold("pmd_readout"), READOUT)
        number_dimensions(group)

    def _add_polarisation(self) -> None:
        group = self.parent.group("polarisation", readouts.POLARISATION_DESCRIPTION)
        states = self.states
        counts = states.per_record("interval_polarisation_count") * (np.arange(BY_INTERVAL["interval"]) < states["interval_count"][:, None])
        total = states.per_record("polarisation_count")
        records = self._evenly(total[self.state])
        polarisation.warn_of_miscounts(self.table, counts.sum(axis=1)[self.state] != records.readout_count)
        series = readouts.by_interval(records, counts, TICK * states["readout_interval"], self.state)
        readouts.add_times(group, READOUT, series)
        readouts.add_integration_time(group, READOUT, series, series.interval)
        positions.add_combined_position(group, self.mode, self.geolocation, series.spans())
        polarisation.add_values(group, self.table.unfold("polarisation"))

    def _add_clusters(self, wanted: list[tuple[str, readouts.Cluster, Uses]], basis: Basis | None, codes: corrections.Codes) -> None:
        sizes = self.states.readout_sizes
        remaining = np.cumsum((sizes * self.states["cluster_readout_count"])[:, ::-1], axis=1)[:, ::-1]
        integration_times, shares = self.states.integration_times, self.states.exposed_shares
        scale_factors, flags = self.table["straylight_scale_factor"], ReadoutFlags(self.table)
        ends = self.records.end[self.records.measured]
        for path, cluster, used in wanted:
            group, bursts = readouts.cluster_group(self.parent, path, cluster), used.bursts(self.state)
            if basis:
                basis.add_to_cluster(group, "wavelength", cluster.channel, cluster.pixels)
            entry = self.state[bursts.record], bursts.slot
            count, interval = self.states["cluster_readout_count"][entry], TICK * self.states["cluster_readout_interval"][entry]
            series, (burst, position) = self._series(bursts.record, count, interval), repeated(count)
            shared = self._geometry(bursts, series, shares[entry])
            group.variables |= {name: replace(variable) for name, variable in shared.variables.items()}
            readouts.add_integration_time(group, READOUT, series, integration_times[entry], readouts.EXPOSURE)
            offsets = (ends[bursts.record] - remaining[entry])[burst] + position * sizes[entry][burst]
            coadded = sizes[entry] > SAMPLE_SIZES[1] * len(cluster.pixels)
            rows = Rows(offsets, coadded.astype(np.int32)[burst])
            group.add_table(Table.of(self.table.source, self.mode, rows, readout_layouts(len(cluster.pixels))), READOUT)
            corrections.explain_code(group, cluster.channel, codes, series.each(self.states["cluster_coadding_factor"][entry], "i4"))
            corrections.add_straylight(group, scale_factors[bursts.record, cluster.channel - 1].astype(np.uint8)[burst])
            flags.add_to(group, series.spans(), bursts.slot[burst])

    def _geometry(self, bursts: Bursts, series: Series, shares: Array) -> Group:
        """What depends only on when a cluster is exposed. Most clusters have that in common with others."""
        key = readouts.fingerprint(bursts.record, series.readout_count, series.interval, shares)
        if key not in self._shared:
            group, runs = Group(), series.spans()
            readouts.add_times(group, READOUT, series)
            positions.add_combined_position(group, self.mode, self.geolocation, runs, series.each(shares, "f4"))
            positions.add_combined_view(group, self.mode, self.geolocation, runs)
            self._shared[key] = readouts.shareable(group)
        return self._shared[key]
