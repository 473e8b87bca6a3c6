"""The steps in their order, for one cluster, and its results as lazy arrays."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from threading import Lock
from typing import Any

import numpy as np

from atmo2cf.mappings.lazy import position_of, read_rows
from atmo2cf.mappings.sciamachy.calibrating import steps
from atmo2cf.mappings.sciamachy.calibrating.caches import UNREAD, new_token
from atmo2cf.mappings.sciamachy.calibrating.clusters import Cluster, Visit
from atmo2cf.mappings.sciamachy.calibrating.dark import Leakage, Noise, dark_scans
from atmo2cf.mappings.sciamachy.calibrating.inputs import Inputs
from atmo2cf.mappings.sciamachy.calibrating.response import Readouts, Response, View
from atmo2cf.mappings.sciamachy.calibrating.wavelengths import Wavelengths
from atmo2cf.schemas.source import Array

VALUES, UNCERTAINTY, REFLECTANCE = "values", "uncertainty", "reflectance"
# So many values are read at a time.
_READ_VALUES = 1 << 20
# A thread that needs what another is computing waits for it.
_LOCKS = tuple(Lock() for _ in range(64))


class Chain:
    """`applied` are the steps that hold for this cluster, and `results` what they give."""

    def __init__(
        self, inputs: Inputs, cluster: Cluster, applied: tuple[str, ...], view: View | None, wavelengths: Wavelengths | None
    ) -> None:
        def gain_data(name: str, step: str) -> Array | None:
            return cluster.of_pixels(inputs, "ppg_etalon", name).astype(np.float32) if step in applied else None

        self.applied, self.visits, self.token = applied, cluster.visits, new_token()
        counts, codes, straylight = (inputs.variable(cluster.path, name) for name in ("signal", "memory_effect_correction", "straylight"))
        self.counts, self.codes, self.straylight = counts.data, codes.data, straylight.data
        self.code = float(codes.attrs["code_gain"]), float(codes.attrs["code_offset"])
        self.straylight_step = np.float32(straylight.attrs["scale_factor"])
        self.noise = Noise(inputs, cluster) if "dark" in applied else None
        self.dark_scans = dark_scans(inputs, cluster) if "limb-dark" in applied else {}
        has_leakage = self.noise and "limb-dark" not in applied
        self.leakage = Leakage(inputs, cluster, solar_straylight="solar-straylight" in applied) if has_leakage else None
        self.gain, self.etalon = gain_data("pixel_gain", "gain"), gain_data("etalon_correction", "etalon")
        self.bad_pixels = gain_data("bad_pixel_flag", "mask")
        self.gain_error = inputs.parameter("pixel_gain_error") if self.noise and "gain" in applied else 0
        self.straylight_error = inputs.parameter("straylight_error") if self.noise and "straylight" in applied else 0
        self.response = Response(inputs, cluster, view, wavelengths) if view and wavelengths else None
        self.fits = wavelengths.of_visit.tolist() if wavelengths else [0] * len(self.visits)
        has_reflectance = self.response is not None and self.response.irradiance is not None
        self.results = (VALUES,) + (UNCERTAINTY,) * bool(self.noise) + (REFLECTANCE,) * has_reflectance

    def compute(self, start: int, stop: int, wanted: Sequence[str]) -> dict[str, Array]:
        width = self.counts.shape[1]
        results, step = {name: np.empty((stop - start, width), np.float32) for name in wanted}, max(1, _READ_VALUES // width)
        for first in range(start, stop, step):
            end = min(first + step, stop)
            stored = [read_rows(data, first, end) for data in (self.counts, self.codes, self.straylight)]
            for readouts in self._by_state(first, end):
                rows = readouts.rows
                with np.errstate(all="ignore"):  # sources can hold any bit pattern
                    found = self._calibrate(readouts, *(values[rows.start - first : rows.stop - first] for values in stored))
                for name, values in results.items():
                    values[rows.start - start : rows.stop - start] = found[name]
        for values in results.values():
            values[np.isinf(values)] = np.nan
        return results

    def _by_state(self, start: int, stop: int) -> Iterator[Readouts]:
        first = bisect_right(self.visits, start, key=lambda visit: visit.stop)
        for visit, fit in zip(self.visits[first:], self.fits[first:], strict=True):
            if visit.start >= stop:
                return
            yield Readouts(visit, slice(max(start, visit.start), min(stop, visit.stop)), fit)

    def _calibrate(self, readouts: Readouts, counts: Array, codes: Array, straylight: Array) -> dict[str, Array]:
        signal, variance = self._without_dark(readouts.visit, self._without_memory(readouts.visit, counts, codes))
        if self.gain is not None:
            variance += steps.proportional_variance(signal, self.gain_error)
            signal = steps.divide_by_gain(signal, self.gain)
        if self.etalon is not None:
            signal = steps.divide_by_etalon(signal, self.etalon)
        if "straylight" in self.applied:
            straylight = straylight * self.straylight_step
            variance += steps.proportional_variance(straylight, self.straylight_error)
            signal = steps.remove_straylight(signal, straylight)
        error = np.sqrt(variance)
        if self.response:
            factor = self.response.factor(readouts)
            signal, error = signal / factor, error / np.abs(factor)
        if self.bad_pixels is not None:
            signal = steps.mask(signal, self.bad_pixels != 0)
        error[~np.isfinite(signal)] = np.nan
        results = {VALUES: signal, UNCERTAINTY: error}
        if self.response and self.response.irradiance is not None:
            irradiance = self.response.irradiance[readouts.fit]
            results[REFLECTANCE] = steps.reflectance(signal, irradiance, self.response.solar_zenith_angle(readouts))
        return results

    def _without_memory(self, visit: Visit, counts: Array, codes: Array) -> Array:
        signal = counts.astype(np.float32)
        return steps.remove_memory_effect(signal, codes, visit.coadding, *self.code) if "memory" in self.applied else signal

    def _without_dark(self, visit: Visit, signal: Array) -> tuple[Array, Array]:
        """The signal and its variance."""
        if self.noise is None:
            return signal, np.zeros_like(signal)
        noise = self.noise.variance(visit, signal)
        if self.leakage:
            dark, variance = self.leakage.dark(visit)
            return signal - dark, noise + (variance + steps.DIGITISATION_VARIANCE)
        return signal - self._limb_dark(visit), steps.LIMB_DARK_NOISE_FACTOR * noise + steps.DIGITISATION_VARIANCE

    def _limb_dark(self, visit: Visit) -> Array:
        if visit.state not in self.dark_scans:
            return np.full(1, np.nan, np.float32)
        counts, codes = (read_rows(data, *self.dark_scans[visit.state]) for data in (self.counts, self.codes))
        return np.asarray(self._without_memory(visit, counts, codes).mean(axis=0, dtype=np.float64), np.float32)


class Result:
    """One of a chain's results. The others come about with it, and wait in a cache for their turn to be read."""

    dtype: np.dtype[Any] = np.dtype("f4")

    def __init__(self, chain: Chain, name: str) -> None:
        self.chain, self.name = chain, name
        self.shape: tuple[int, ...] = chain.counts.shape

    def read(self, start: int, stop: int) -> Array:
        stop = max(start, min(stop, self.shape[0]))
        key = self.chain.token, start, stop
        with _LOCKS[hash(key) % len(_LOCKS)]:
            values: Array | None = UNREAD.pop((key, self.name))
            if values is None:
                nbytes = (stop - start) * self.shape[1] * self.dtype.itemsize * len(self.chain.results)
                results = self.chain.compute(start, stop, self.chain.results if 0 < nbytes <= UNREAD.limit else (self.name,))
                values = results.pop(self.name)
                for name, other in results.items():
                    UNREAD.put((key, name), other)
        return values

    def position(self, row: int) -> int:
        return position_of(self.chain.counts, row)
