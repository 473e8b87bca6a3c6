"""The light of the Level 1b sample, its polarisation, and the counts that the made-up instrument gives for it."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.sciamachy.level1.corrections import Code
from atmo2cf.samples import synthetic
from atmo2cf.samples.sciamachy import instrument, timeline
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan
from atmo2cf.schemas.sciamachy.level1.level1b import STRAYLIGHT_STEP
from atmo2cf.schemas.source import Array

_POINTS = np.array([300, 350, 490, 650, 850, 1550, 2350, 312, 395, 605, 790, 1020, 850])
_PMD_LEVELS = np.array([250, 700, 520, 330, 160, 45, 290])  # BU s
_U_OVER_Q = -0.5
_GDF = np.array([0.6, 0.2, 1.6])  # P, beta and W, where -Q is 1 at the first point
_LOST_SECONDS = 0.00118125


def _relative_q(wavelengths: Array) -> Array:
    """Level up to the first point, then the GDF, then a slow decline."""
    decay = np.exp(-_GDF[1] * (wavelengths - _POINTS[0]).clip(min=0))
    return np.asarray((_GDF[0] + _GDF[2] * decay / (1 + decay) ** 2) * (330 / wavelengths.clip(330, 2350)) ** 0.7)


def pmd_signals(state: StatePlan, sampler: synthetic.Sampler) -> Array:
    """As (record, readout, pmd)."""
    return sampler.noisy(timeline.brightness(state.starts(0.5))[..., None] * _PMD_LEVELS, 0.002)


def _first_q(state: StatePlan, ticks: int) -> Array:
    """As (record, readout, 1)."""
    return np.asarray(-0.25 + 0.1 * np.sin(state.starts(ticks) / 3))[..., None]


def polarisation(state: StatePlan) -> dict[str, Any]:
    """The fields of each record, with the readouts of every interval in turn."""
    first = np.concatenate([_first_q(state, ticks) for ticks in state.intervals], axis=1)
    q, has_u = first * _relative_q(_POINTS[:12]), np.arange(12) < 7  # the overlaps of the channels give only Q
    return {
        "stored_q": q,
        "stored_u": _U_OVER_Q * q * has_u,
        "u_uncertainty": np.where(has_u, 0.01, np.nan),
        "point_wavelength": _POINTS,
        "gdf_parameter": gdf_parameters(first),
    }


def gdf_parameters(first_q: Array) -> Array:
    """Of the curve that starts at -Q of the first point."""
    return np.where([True, False, True], -first_q * _GDF, _GDF)


class Scene:
    """What the instrument sees in one state. Slower readouts average the fastest, so that channels agree where they overlap."""

    def __init__(self, state: StatePlan, geometry: dict[str, Array]) -> None:
        """`geometry` is that of the shortest interval."""
        self.state, self._brightness = state, timeline.brightness(state.starts(state.intervals[-1]))
        self._throughput = np.ones_like(self._brightness)
        if state.mode == "nadir":
            self._brightness *= np.cos(np.radians(geometry["solar_zenith_angle"][..., 1])).clip(min=0)
        if state.mode == "limb":  # the air thins out from scan to scan
            self._brightness *= np.exp(np.linspace(0, -4, state.record_count))[:, None]
        if state.mode != "monitoring":
            signs = {"elevation": 1} if state.mode == "nadir" else {"elevation": 1, "azimuth": -1}
            angles = (instrument.ZERO_ANGLES[m] - 360 + sign * geometry[f"{m}_mirror_position"] / 2 for m, sign in signs.items())
            self._throughput = instrument.mirror_throughput(*angles)

    def _of_readouts(self, values: Array, cluster: ClusterPlan) -> Array:
        return np.asarray(values.reshape(len(values), self.state.intervals[0] // cluster.ticks, -1).mean(axis=2)[..., None], np.float32)

    def radiance(self, cluster: ClusterPlan) -> Array:
        """As (record, readout, pixel)."""
        spectrum = synthetic.earthshine(instrument.WAVELENGTHS[cluster.channel - 1, cluster.pixels])
        return np.asarray(self._of_readouts(self._brightness, cluster) * spectrum.astype(np.float32))

    def samples(self, cluster: ClusterPlan, code: Code, straylight_factors: Array, sampler: synthetic.Sampler) -> dict[str, Array]:
        """The fields of the cluster's readouts, as (record, readout, pixel). There is a straylight factor for each record."""

        def own(values: Array) -> Array:
            return np.asarray(values[cluster.channel - 1, cluster.pixels], np.float32)

        is_infrared, coadding = cluster.channel >= 6, cluster.coadding_factor
        seconds = coadding * (cluster.exposure_time - _LOST_SECONDS * (is_infrared and cluster.exposure_time % (1 / 32) == 0))
        light = self.radiance(cluster) * self._of_readouts(self._throughput, cluster) * (seconds * own(instrument.SENSITIVITY))
        to_q = _relative_q(own(instrument.WAVELENGTHS)) * (_U_OVER_Q * own(instrument.MU3) - own(instrument.MU2))
        light *= 1 + _first_q(self.state, cluster.ticks).astype(np.float32) * to_q.astype(np.float32)
        step = (STRAYLIGHT_STEP * straylight_factors).astype(np.float32)[:, None, None]
        straylight = np.rint(light / (200 * step)).clip(max=255)
        leakage = own(instrument.LEAKAGE) + is_infrared * float(instrument.variable_leakage(self.state.identity["orbit_phase"]))
        charge = (light + straylight * step) * own(instrument.ETALON * instrument.GAIN) + seconds * leakage
        variance = charge / float(instrument.ELECTRONS_PER_COUNT[cluster.channel - 1]) + coadding * instrument.READOUT_NOISE**2
        signal = (
            coadding * own(instrument.FIXED_PATTERN) + charge + sampler.rng.standard_normal(charge.shape, np.float32) * np.sqrt(variance)
        )
        codes = np.rint(signal / (300 * coadding) - 60).clip(-128, 127)
        return {
            "signal": np.rint(signal + coadding * code.gain * (codes + code.offset)).clip(0, 0xFFFF * coadding),
            "memory_effect_correction": codes,
            "unscaled_straylight": STRAYLIGHT_STEP * straylight,
        }
