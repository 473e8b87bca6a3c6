"""When each readout was made, and what the groups of clusters are called. Level 1b and Level 1c share this."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.lazy import Data, Derived, position_of, read_rows
from atmo2cf.mappings.sciamachy.footprints import Runs
from atmo2cf.mappings.times import SECOND, shifted
from atmo2cf.mappings.tree import Group, safe_name
from atmo2cf.schemas.runs import repeated, starts_of
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME

READOUT, GEOLOCATION = "readout", "geolocation"
PMD_DESCRIPTION = "The polarisation measurement devices."
POLARISATION_DESCRIPTION = "Fractional polarisation, for every readout at each of the state's integration times."
_LARGEST = np.iinfo(np.int32).max - 1
EXPOSURE = (
    "The co-adding factor times the exposure, of which channels 6 to 8 lose 1.18125 ms where it is a whole multiple of 1/32 s, "
    "as nadc_tools has it. The interval between readouts, which /states gives, can be longer."
)


class Series(NamedTuple):
    """Runs of evenly spaced readouts. Each fills one record, and the record's geolocations share out the same time."""

    time: Array
    state: Array  # -1 where it is not known
    readout_count: Array
    interval: Array  # seconds; NaN where it is not known
    first_geolocation: Array
    geolocation_count: Array

    def times(self) -> Array:
        run, position = repeated(self.readout_count)
        delay = np.where(position == 0, 0, position * self.interval[run])
        return np.where(np.isnan(delay), NO_TIME, shifted(self.time[run], np.rint(np.nan_to_num(delay) * SECOND)))

    def spans(self) -> Runs:
        """The geolocations that each readout overlaps."""
        run, position = repeated(self.readout_count)
        readouts, geolocations = self.readout_count[run], self.geolocation_count[run]
        first, end = position * geolocations // readouts, -(-(position + 1) * geolocations // readouts)
        rows = np.where(end > first, self.first_geolocation[run] + first, -1)
        return Runs(rows.astype(np.int32), (end - first).astype(np.int32), np.nan_to_num(self.interval).astype(np.float32)[run])

    def moments(self) -> Array:
        """How far through its first geolocation the middle of each readout lies, from 0 to 1."""
        run, position = repeated(self.readout_count)
        readouts, geolocations = self.readout_count[run], self.geolocation_count[run]
        return np.asarray((position + 0.5) * geolocations / readouts - position * geolocations // readouts)

    def each(self, values: Array, dtype: str) -> Array:
        return np.repeat(values.astype(dtype), self.readout_count)


def by_interval(records: Series, counts: Array, intervals: Array, row: Array) -> Series:
    """Split each record's values into a run for each readout interval, as the (row, interval) arrays say for the record's `row`.

    Where those counts do not add up to the record's, nothing tells when or where its values were measured.
    """
    adds_up = counts.sum(axis=1)[row] == records.readout_count
    owner, place = np.nonzero(counts)
    lengths = np.bincount(owner, minlength=len(counts))
    record, position = repeated(np.where(adds_up, lengths[row], 1))
    known = adds_up[record]
    runs = Series(*(values[record] for values in records))
    entry = (starts_of(lengths)[row[record]] + position)[known]
    runs.readout_count[known] = counts[owner[entry], place[entry]]
    runs.interval[known], runs.interval[~known] = intervals[owner[entry], place[entry]], np.nan
    runs.time[~known], runs.geolocation_count[~known] = NO_TIME, 0
    return runs


def fingerprint(*arrays: Array) -> bytes:
    """Tells arrays apart without keeping them."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()


def add_times(group: Group, dim: str, series: Series, comment: str | None = None) -> None:
    group.add_time("time", dim, series.times(), "start of the integration", comment=comment)
    add_state_index(group, dim, series.each(series.state, "i4"))


def add_state_index(group: Group, dim: str, index: Array) -> None:
    group.add_link("state_index", dim, index, "row of /states, from 0")


def add_integration_time(group: Group, dim: str, series: Series, seconds: Array, comment: str | None = None) -> None:
    with np.errstate(all="ignore"):
        group.add("integration_time", dim, series.each(seconds, "f4"), "integration time", "s", comment=comment)


class Remembered:
    """Keeps the rows that were read last, since the clusters that share a coordinate ask for the same rows in turn.

    Each gets a copy, so that changing one cluster's values does not change another's.
    """

    def __init__(self, data: Data) -> None:
        self.data, self.shape, self.dtype = data, data.shape, data.dtype
        self._last: tuple[tuple[int, int], Array] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_last": None}

    def read(self, start: int, stop: int) -> Array:
        last = self._last
        if last is None or last[0] != (start, stop):
            last = self._last = (start, stop), read_rows(self.data, start, stop)
        return last[1].copy()

    def position(self, row: int) -> int:
        return position_of(self.data, row)


def shareable(group: Group) -> Group:
    """The same variables, to be computed once for all the groups that are given them. No position may be missing.

    Positions are packed as the source packs them, which halves what their many copies add to the output.
    """
    shared = Group()
    for name, variable in group.variables.items():
        data, attrs = variable.data, variable.attrs
        if name.startswith(("latitude", "longitude")):
            data = Derived(_microdegrees, data, dtype="i4")
            attrs = {key: value for key, value in attrs.items() if key != "_FillValue"} | {"scale_factor": np.float64(1e-6)}
        shared[name] = replace(variable, data=Remembered(data), attrs=attrs)
    return shared


def _microdegrees(degrees: Array) -> Array:
    return np.asarray(np.rint(degrees * 1e6).clip(-_LARGEST, _LARGEST))


class Cluster(NamedTuple):
    """A cluster is known by its pixels as well as its number, which other states may give to other pixels."""

    number: int
    channel: int  # 0 where it is not known
    pixels: Array  # within the channel
    suffix: str = ""  # tells apart clusters with the same pixels


def cluster_names(clusters: Sequence[Cluster]) -> list[str]:
    """Where a number has several meanings, every name spells its own out."""
    keys = [(c.number, f"channel_{c.channel}_pixels_{c.pixels[0]:04d}_{c.pixels[-1]:04d}") for c in clusters]
    twins = Counter(keys)
    meanings = Counter(number for number, _ in twins)
    names: dict[str, None] = {}
    for cluster, (number, pixels) in zip(clusters, keys, strict=True):
        parts = f"cluster_{number:02d}", pixels * (meanings[number] > 1), cluster.suffix * (twins[number, pixels] > 1)
        names[safe_name("_".join(parts), names)] = None
    return list(names)


def cluster_group(parent: Group, name: str, cluster: Cluster) -> Group:
    """A new group, with the cluster's pixels."""
    of_channel = f" of channel {cluster.channel}" if cluster.channel else ""
    group = parent.group(name, f"Cluster {cluster.number}: pixels {cluster.pixels[0]} to {cluster.pixels[-1]}{of_channel}.")
    channels = np.full(len(cluster.pixels), cluster.channel, np.int8)
    group.add("channel", "pixel", channels, "number of the detector channel", coordinate=True, fill=None if cluster.channel else 0)
    group.add_index("pixel_number", "pixel", cluster.pixels, "number of the pixel in its channel, from 0", coordinate=True)
    return group
