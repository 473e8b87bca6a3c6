"""What a file can say about the order of its flags' bits, and about the PMD readouts that are sent."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, settle, unsettled
from atmo2cf.schemas.gome2.common import MAIN_BAND_COUNT, STEPS

_SCANS = "/earthshine/scans"
_ANOMALY = "south_atlantic_anomaly_flag"
_SCAN_SECONDS = 6.0


def _readout_bits(view: View) -> Iterator[Result]:
    """Where the satellite crosses the edge of the anomaly, a record's first bit goes on from the last of the record before."""
    if not view.has(_ANOMALY, "time", "readout_count"):
        return
    sample = view.read(_ANOMALY, "time", "readout_count")
    bits, time, counts = sample.values
    bits = np.where((counts[:, :MAIN_BAND_COUNT].max(axis=1) == STEPS)[:, None], bits, np.nan)
    before = sample.shifted(bits, -1)
    crosses = (bits[:, 0] != bits[:, -1]) & (np.abs(time - sample.shifted(time, -1) - _SCAN_SECONDS) < 0.1)
    jumps = {
        "the most significant bit is the first readout": bits[:, 0] - before[:, -1],
        "it is the last": bits[:, -1] - before[:, 0],
    }
    yield settle(sample, {reading: np.where(crosses, jump, np.nan) for reading, jump in jumps.items()}, 0, "1")


def _slow_bits(view: View) -> Iterator[Result]:
    if not view.has(_ANOMALY, "readout_count"):
        return
    bits, counts = view.read(_ANOMALY, "readout_count").values
    fastest = counts[:, :MAIN_BAND_COUNT].max(axis=1, keepdims=True)
    flagged = (bits > 0).any(axis=1) & (fastest[:, 0] < STEPS)
    beyond = ((bits > 0) & (np.arange(STEPS) >= fastest)).any(axis=1)
    evidence = {"slow scans in the anomaly": float(flagged.sum()), "of them with a bit beyond their readouts": float(beyond.sum())}
    yield unsettled("whether the flag bits of a slow scan count readouts or steps of 187.5 ms", **evidence)


def _channel_bits(view: View) -> Iterator[Result]:
    if not view.has("detector_temperature_flag", "detector_temperature"):
        return
    bits, kelvins = view.read("detector_temperature_flag", "detector_temperature").values
    evidence = {
        "scans with each bit set": " ".join(map(str, (bits > 0).sum(axis=0))),
        "highest temperature of each channel": " ".join(f"{kelvin:.1f}" for kelvin in np.fmax.reduce(kelvins, axis=0)),
    }
    yield unsettled("which bit of detector_temperature_flag is which channel", **evidence)


def _sparse_pmds(view: View) -> Iterator[Result]:
    if not view.has("readout_count", "integration_time"):
        return
    counts, seconds = (values[:, MAIN_BAND_COUNT:] for values in view.read("readout_count", "integration_time").values)
    is_sparse = (counts > 0) & (counts * seconds < 0.99 * _SCAN_SECONDS)
    evidence = {"such scans in each PMD band": " ".join(map(str, is_sparse.sum(axis=0))), "scans looked at": str(len(counts))}
    yield unsettled("which PMD readouts are sent, where fewer are sent than taken", **evidence)


BITS = (
    Check("readout_bit_order", "scans that cross the edge of the South Atlantic Anomaly", _readout_bits, _SCANS),
    Check("slow_scan_bits", "earthshine scans", _slow_bits, _SCANS),
    Check("channel_bit_order", "earthshine scans", _channel_bits, _SCANS),
)
SPARSE_PMDS = Check("sparse_pmd_readouts", "earthshine scans", _sparse_pmds, _SCANS)
