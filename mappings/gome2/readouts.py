"""The readouts of one band: which scan each belongs to, when it ended, and whether it can be trusted.

The first readout in a record is the last of the scan before, so readout i of n ends i/n of a scan after the record's start.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from atmo2cf.mappings.times import SECOND, shifted
from atmo2cf.schemas.eps.container import EpsFile
from atmo2cf.schemas.eps.records import DUMMY_GROUP, RecordClass
from atmo2cf.schemas.gome2.common import MAIN_BAND_COUNT, STEPS
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table
from atmo2cf.schemas.wire import NO_TIME

SCAN_DURATION = 6 * SECOND
_TOLERANCE = SECOND // 10


class Start(IntEnum):
    """Why the first readout of a record is not valid."""

    VALID = 0
    START_OF_FILE = 1
    AFTER_GAP = 2
    MODE_CHANGED = 3
    INTEGRATION_TIME_CHANGED = 4


def scan_starts(file: EpsFile, scans: Table) -> Array:
    """The `Start` of each scan and band. The table's `parent` holds record numbers."""
    measurements = file.find(RecordClass.MDR)
    rank = np.searchsorted(measurements, scans.parent)
    times, modes, integration = scans["time"], scans["observation_mode"], scans["integration_time"]
    adjacent = np.diff(rank, prepend=-2) == 1
    on_time = (np.abs(times.astype(float) - np.roll(times, 1) - SCAN_DURATION) <= _TOLERANCE) & (times != NO_TIME)
    changed = integration != np.roll(integration, 1, axis=0)
    changed |= changed[:, :MAIN_BAND_COUNT].any(axis=1, keepdims=True)
    of_scan = np.select(
        [rank == 0, (file.groups[measurements[rank - 1]] == DUMMY_GROUP) | (adjacent & ~on_time), ~adjacent | (modes != np.roll(modes, 1))],
        [Start.START_OF_FILE, Start.AFTER_GAP, Start.MODE_CHANGED],
        Start.VALID,
    )[:, None]
    return np.where((of_scan == Start.VALID) & changed, Start.INTEGRATION_TIME_CHANGED, of_scan).astype(np.int8)


def is_continued(starts: Array) -> Array:
    return np.isin(starts, (Start.VALID, Start.INTEGRATION_TIME_CHANGED))


def end_times(starts: Array, position: Array, counts: Any) -> Array:
    """When the readout at `position` ends, in a record with `counts` of them."""
    return shifted(starts, np.rint(position * (SCAN_DURATION / counts)))


@dataclass(frozen=True, eq=False)
class Readouts:
    """The arrays have one element for each scan. Methods take each readout's scan and its position in that scan's record."""

    offsets: Array
    times: Array
    counts: Array
    integration_times: Array  # microseconds
    starts: Array

    @cached_property
    def ends(self) -> Array:
        return np.cumsum(self.counts)

    @cached_property
    def follows(self) -> Array:
        """Whether the scan before, in which the first readout was taken, is the row before."""
        return is_continued(self.starts)

    def scan_index(self, scan: Array, position: Array) -> Array:
        return scan

    def time(self, scan: Array, position: Array) -> Array:
        return end_times(self.times[scan], position, self.counts[scan])

    def integration_time(self, scan: Array, position: Array) -> Array:
        return np.asarray(self.integration_times[scan - ((position == 0) & self.follows[scan])])

    def steps(self, scan: Array, position: Array) -> tuple[Array, Array]:
        """When each integration starts and ends, in steps of 187.5 ms, of which every row of scans has 32.

        PMDs can integrate for less than the time between their readouts. An integration counts from the readout before at most.
        """
        interval = STEPS / self.counts[scan]
        # To a 256th of a step, since 23437.5 microseconds are stored rounded.
        stated = np.rint(self.integration_time(scan, position) * (256 * STEPS / SCAN_DURATION)) / 256
        end = STEPS * scan + position * interval
        return end - np.where(stated > 0, np.minimum(stated, interval), interval), end

    def of_record(self, values: Array, scan: Array, position: Array) -> Array:
        """`values` has one for each scan."""
        return np.asarray(values[scan])

    def flag(self, scan: Array, position: Array) -> Array:
        return np.where(position == 0, self.starts[scan], Start.VALID)


class PerReadout:
    """A lazy array with a row for each readout, which `function` makes from the readouts' scans and positions."""

    def __init__(
        self, readouts: Readouts, function: Callable[[Array, Array], Array], dtype: DTypeLike, inner: tuple[int, ...] = ()
    ) -> None:
        self.readouts, self.function = readouts, function
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.shape: tuple[int, ...] = (int(readouts.ends[-1]), *inner)

    def read(self, start: int, stop: int) -> Array:
        rows, ends = np.arange(start, min(stop, self.shape[0])), self.readouts.ends
        scan = np.searchsorted(ends, rows, "right")
        with np.errstate(all="ignore"):
            return np.asarray(self.function(scan, rows - (ends - self.readouts.counts)[scan]), self.dtype)

    def position(self, row: int) -> int:
        return int(self.readouts.offsets[np.searchsorted(self.readouts.ends, row, "right")])
