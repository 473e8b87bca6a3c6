"""The flags of a measurement record, brought to the readouts that they describe.

From format 12 a flag has 32 bits a record, and before that one value. As in QDOAS, bit i belongs to readout i.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.gome2.readouts import PerReadout, Readouts
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import NO_YES
from atmo2cf.schemas.gome2.common import MAIN_BAND_COUNT, STEPS
from atmo2cf.schemas.gome2.scan import GLINT_RISKS, OBSERVATION_MODES
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

_OF_DETECTOR = ("saturation_flag", "hot_pixel_flag", "low_signal_flag")
_OF_SCENE = {"sun_glint_flag": ("risk of sun glint", GLINT_RISKS), "rainbow_flag": ("there is a risk of a rainbow", NO_YES)}
_OF_ORBIT = {"south_atlantic_anomaly_flag": ("the satellite is in the South Atlantic Anomaly", NO_YES)}
_WHOLE_SCAN = "This format has one value for the whole scan."


class Quality:
    """The flags of one mode's scans. `follows` tells for each whether the scan before it is the row before."""

    def __init__(self, scans: Table, follows: Array, *, of_earth: bool) -> None:
        self._modes = scans["observation_mode"]
        self._of_detector = {name: (scans[name], scans.columns[name].field.long_name) for name in _OF_DETECTOR}
        self._described = _OF_ORBIT | (_OF_SCENE if of_earth else {})
        stored = {name: scans[name] for name in self._described}
        if of_earth and "high_sun_glint_flag" in scans:
            stored["sun_glint_flag"] = np.maximum(stored["sun_glint_flag"], 2 * scans["high_sun_glint_flag"])
        fastest = scans["readout_count"][:, :MAIN_BAND_COUNT].max(axis=1)
        self._timelines = {name: _timeline(values, fastest, follows) for name, values in stored.items()}
        self._comment = None if "high_sun_glint_flag" in scans else _WHOLE_SCAN

    def add_to(self, band: Group, index: int, readouts: Readouts, spectrum: str) -> None:
        """`index` is the band's place among the ten."""
        for name, (values, long_name) in self._of_detector.items():
            data = PerReadout(readouts, partial(_in_record, values[:, index], readouts.counts), "u1")
            band.add(name, "readout", data, long_name, flags=NO_YES, of=spectrum, comment=self._comment)
        for name, (long_name, flags) in self._described.items():
            data = PerReadout(readouts, partial(_during, self._timelines[name], readouts), "u1")
            band.add(name, "readout", data, long_name, flags=flags, of=spectrum, comment=self._comment)
        modes = PerReadout(readouts, partial(readouts.of_record, self._modes), "u1")
        band.add("observation_mode", "readout", modes, "observation mode", flags=OBSERVATION_MODES)


def _bits_in_use(bits: Array, counts: Array) -> Array:
    """One for each readout of a record. Where there are more readouts than bits, or a later bit is set, all 32 span the record."""
    is_beyond = (bits > 0) & (np.arange(STEPS) >= counts[:, None])
    return np.where(is_beyond.any(axis=1), STEPS, counts.clip(1, STEPS)).astype(np.int64)


def _in_record(values: Array, counts: Array, scan: Array, position: Array) -> Array:
    """A flag on the band's own signal, which is in the same record as that signal."""
    if values.ndim == 1:
        return np.asarray(values[scan])
    used, count = _bits_in_use(values, counts)[scan], counts[scan]
    first, end = position * used // count, -(-(position + 1) * used // count)
    return _largest(values.ravel(), STEPS * scan + first, STEPS * scan + end)


def _timeline(values: Array, fastest: Array, follows: Array) -> Array:
    """A flag of place or scene for every 187.5 ms. Like the readouts it is shifted: element 32 * scan ends at that scan's start."""
    if values.ndim == 1:
        steps = np.repeat(values[:, None], STEPS, axis=1)
        steps[:, 0] = np.where(follows, np.roll(values, 1), values)
        return steps.ravel()
    # The bits are those of the fastest main band. The readout that ends a slow scan is the first of the next record.
    used = _bits_in_use(values, fastest)[:, None]
    bit = -(-np.arange(STEPS) * used // STEPS)
    of_next = np.where(np.roll(follows, -1), np.roll(values[:, 0], -1), 0)
    return np.where(bit < used, np.take_along_axis(values, bit.clip(max=STEPS - 1), axis=1), of_next[:, None]).astype(np.uint8).ravel()


def _during(timeline: Array, readouts: Readouts, scan: Array, position: Array) -> Array:
    """The highest value at any time of the integration, as far as the file has that time."""
    start, end = readouts.steps(scan, position)
    first, last = np.floor(start).astype(np.int64) + 1, np.ceil(end).astype(np.int64)
    first = np.where(readouts.follows[scan], first, np.maximum(first, STEPS * scan))
    # What is taken after a record's step 31 belongs to the next record's step 0, and failing that goes with the step before.
    has_next = np.roll(readouts.follows, -1)[scan]
    last = np.where(has_next, last, np.minimum(last, STEPS * scan + STEPS - 1))
    return _largest(timeline, np.minimum(first, last), last + 1)


def _largest(values: Array, first: Array, end: Array) -> Array:
    run = np.minimum(first[:, None] + np.arange((end - first).max(initial=1)), end[:, None] - 1)
    return np.asarray(values[run].max(axis=1))
