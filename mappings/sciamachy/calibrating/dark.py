"""The dark signal of a cluster: from the leakage data, or from the scan of a limb state that looks above the atmosphere."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from atmo2cf.mappings.sciamachy.calibrating import steps
from atmo2cf.mappings.sciamachy.calibrating.clusters import Cluster, Visit
from atmo2cf.mappings.sciamachy.calibrating.inputs import PARAMETERS, Inputs
from atmo2cf.schemas.source import Array

_CONSTANT, _VARIABLE = "leakage_constant", "leakage_variable"
_FIRST_INFRARED_CHANNEL = 6
_SCAN_SECONDS = 1.5
_DARK_FIRST_STATE_ID = 27
_EMPTY = -1


def is_switched_on(inputs: Inputs, name: str, row: int, mode: str) -> bool:
    switch = inputs.text(PARAMETERS, f"{name}_switches", row)
    return switch.startswith("ALL") or (switch == "LIMB" and mode == "limb")


def around_orbit(starts: list[float], phase: float) -> tuple[int, int, float]:
    """The records before and after a phase, and the weight of the second. Each belongs to the middle of the region that it starts."""
    middles = [(start + end) / 2 for start, end in zip(starts, [*starts[1:], 1], strict=True)]
    nodes, phase = [middles[-1] - 1, *middles, middles[0] + 1], phase % 1
    after = bisect_right(nodes, phase, 1, len(nodes) - 1)
    return (after - 2) % len(starts), (after - 1) % len(starts), (phase - nodes[after - 1]) / (nodes[after] - nodes[after - 1])


class Noise:
    def __init__(self, inputs: Inputs, cluster: Cluster) -> None:
        self.fixed_pattern, self.mean = (cluster.of_pixels(inputs, _CONSTANT, name) for name in ("fixed_pattern_noise", "mean_noise"))
        self.electrons = float(inputs.values(PARAMETERS, "electrons_per_count")[cluster.channel - 1])

    def variance(self, visit: Visit, signal: Array) -> Array:
        return steps.noise_variance(signal, visit.coadding, self.fixed_pattern, self.mean, self.electrons)


class Leakage:
    """Each array holds the values, then their errors."""

    def __init__(self, inputs: Inputs, cluster: Cluster, *, solar_straylight: bool) -> None:
        def with_error(path: str, name: str, first_channel: int = 1) -> Array:
            return np.array([cluster.of_pixels(inputs, path, name + suffix, first_channel) for suffix in ("", "_uncertainty")])

        self.fixed_pattern, self.constant = with_error(_CONSTANT, "fixed_pattern_noise"), with_error(_CONSTANT, "leakage_current")
        parts, infrared_row = [], cluster.channel - _FIRST_INFRARED_CHANNEL
        if infrared_row >= 0 and is_switched_on(inputs, "variable_leakage", infrared_row, cluster.mode):
            parts.append(with_error(_VARIABLE, "leakage_current", _FIRST_INFRARED_CHANNEL))
        if solar_straylight:
            parts.append(with_error(_VARIABLE, "solar_straylight"))
        self.variable = np.sum(parts, axis=0)
        self.starts: list[float] = inputs.values(_VARIABLE, "orbit_phase").tolist() if parts else []
        if parts and not (np.all(np.diff(self.starts) > 0) and self.starts[0] >= 0 and self.starts[-1] <= 1):
            raise inputs.refusal(f"the orbit phases of /{_VARIABLE} do not rise from 0 to 1")

    def dark(self, visit: Visit) -> tuple[Array, Array]:
        """The dark signal of each pixel, and its variance."""
        current, error = self.constant
        if self.starts:
            lower, upper, weight = around_orbit(self.starts, visit.phase)
            values, errors = self.variable
            current, error = current + (1 - weight) * values[lower] + weight * values[upper], error + errors[lower]
        return (
            steps.dark_signal(visit.coadding, visit.seconds, self.fixed_pattern[0], current),
            steps.dark_variance(visit.coadding, visit.seconds, self.fixed_pattern[1], error),
        )


def dark_scans(inputs: Inputs, cluster: Cluster) -> dict[int, tuple[int, int]]:
    """For each limb state that has its dark scan, the first readout of that scan and the one after its last."""
    state_of_record, quality = (inputs.values("limb/records", name) for name in ("state_index", "quality_flag"))
    scans = {}
    for visit in cluster.visits:
        seconds = visit.coadding * visit.exposure
        count = max(1, math.floor(_SCAN_SECONDS / seconds + 0.5)) if seconds > 0 else 0
        comes_first = inputs.values("states", "state_id")[visit.state] == _DARK_FIRST_STATE_ID
        is_measured = quality[state_of_record == visit.state] > _EMPTY
        of_scan = is_measured[:: 1 if comes_first else -1][: math.ceil(count / visit.per_record)]
        is_whole = len(is_measured) == inputs.values("states", "record_count")[visit.state]
        if is_whole and of_scan.all() and 0 < count <= visit.stop - visit.start:
            scans[visit.state] = (visit.start, visit.start + count) if comes_first else (visit.stop - count, visit.stop)
        else:
            inputs.warn(f"limb state {visit.state} lacks its dark scan, so with limb-dark its calibrated values are missing")
    return scans
