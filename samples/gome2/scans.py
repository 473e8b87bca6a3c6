"""Believable values for one synthetic scan: a sweep across the track and back, and the spectra that it sees."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import to_vectors
from atmo2cf.samples import world
from atmo2cf.samples.synthetic import (
    EARTH_RADIUS,
    SATELLITE_ALTITUDE,
    Sampler,
    earthshine,
    ground_track,
    seconds_to_times,
    sunlight,
)
from atmo2cf.schemas.gome2.common import BANDS, STEPS
from atmo2cf.schemas.source import Array

SCAN_SECONDS = 6.0
CHANNEL_WAVELENGTHS = np.linspace((240, 300, 397, 593, 290, 290), (315, 413, 604, 790, 790, 790), 1024, axis=1)
_MODES = {"earthshine": 0, "calibration": 6, "sun": 11, "moon": 12, "other": 13}
_NADIR_STATIC = 4
_HALF_SWATH_KM = 960
_HALF_LENGTH_SECONDS = 3.0  # the satellite covers the 40 km of a footprint in about six


@dataclass(frozen=True)
class Scan:
    """One measurement record. `mode` may also be `gap`; `boundary` is the first pixel of band 1b."""

    mode: str
    seconds: float
    slow: bool = False
    boundary: int = 659
    thinning: int = 1  # keep every n-th pixel, for a small file
    output_selection: int = 0
    is_static: bool = False  # only the observation mode says so

    @property
    def first_pixels(self) -> tuple[int, ...]:
        return (0, self.boundary, 0, 71, 0, 0, 0, 0, 0, 0)

    @property
    def integration_times(self) -> Array:
        return np.array([6 if self.slow else 1.5] + [1.5 if self.slow else 0.1875] * 5 + [0.0234375] * 4)

    @property
    def readout_counts(self) -> Array:
        """The short-wave PMD bands are sent once a packet, whatever their integration time."""
        return np.append(np.rint(SCAN_SECONDS / self.integration_times[:8]), (16, 16)).astype(int)

    @property
    def wavelengths(self) -> list[Array]:
        one, two, three, four = CHANNEL_WAVELENGTHS[:4]
        main = [band[:: self.thinning] for band in (one[: self.boundary], one[self.boundary :], two[:71], two[71:], three, four)]
        pmd = [np.geomspace(312, 790, 15)] * 2 + [np.linspace(290, 311, 35)] * 2
        return main + [band[:: min(self.thinning, 8)] for band in pmd]


def counts(scan: Scan, version: int) -> dict[str, Any]:
    """The values on which the record's size depends, and those that go with them."""
    room = 10 if version >= 12 else 6
    times = scan.integration_times[: 8 if version >= 12 else 6].tolist()
    distinct = list(dict.fromkeys(times))
    unused = [0] * (room - len(distinct))
    return {
        "pixel_count": [len(band) for band in scan.wavelengths],
        "readout_count": scan.readout_counts,
        "integration_time": scan.integration_times,
        "distinct_integration_time_count": len(distinct),
        "distinct_integration_time": distinct + unused,
        "distinct_integration_time_index": [distinct.index(time) for time in times[:6]],
        "footprint_count": [round(SCAN_SECONDS / time) for time in distinct] + unused,
    }


def scan_values(scan: Scan, level: str, version: int, sampler: Sampler) -> dict[str, Any]:
    steps = scan.seconds + np.arange(STEPS) * SCAN_SECONDS / STEPS
    latitude, longitude = ground_track(steps)
    sun = world.solar_angles(seconds_to_times(steps), latitude, longitude)
    values: dict[str, Any] = counts(scan, version) | {
        "observation_mode": _NADIR_STATIC if scan.is_static else _MODES[scan.mode],
        "output_selection": scan.output_selection,
        "scanner_angle": 45 / _HALF_SWATH_KM * _across(np.linspace(0, SCAN_SECONDS, 65)),
        "step_time": seconds_to_times(steps),
        "satellite_latitude": latitude,
        "satellite_longitude": longitude,
        "satellite_altitude": SATELLITE_ALTITUDE,
        "solar_zenith_angle_at_satellite": sun[0],
        "solar_azimuth_angle_at_satellite": sun[1],
        "detector_temperature": sampler.noisy(235, 1e-4, (6,)),
        "sun_distance": 1.52e11,
        "sun_moon_distance": 1.523e11,
        "moon_distance": 3.84e8,
        "earth_radius": EARTH_RADIUS,
        "pmd_transfer_mode": 1,  # fifteen sums, and the short waves pixel by pixel
    }
    in_anomaly = (np.abs(latitude + 25) < 20) & (np.abs(longitude + 35) < 50)
    values["south_atlantic_anomaly_flag"] = (in_anomaly if version >= 12 else in_anomaly.any()).astype(np.uint8)
    if scan.mode == "earthshine":
        values |= _geolocation(scan, values["footprint_count"], version) | _atmosphere(sampler)
    for name, wavelengths, readouts in zip(BANDS, scan.wavelengths, scan.readout_counts, strict=True):
        drifted = wavelengths + 0.002 * np.sin(scan.seconds / 1000)
        values[f"{name}_wavelength"] = [{"wavelength": drifted}]
        values[name] = [_spectra(scan, level, drifted, readouts, sampler)]
    return values


def _spectra(scan: Scan, level: str, wavelengths: Array, readouts: int, sampler: Sampler) -> dict[str, Any]:
    shape = (readouts, len(wavelengths))
    light = sunlight(wavelengths) * {"moon": 2e-6, "calibration": 1e-13}.get(scan.mode, 1)
    if scan.mode == "earthshine":
        brightness = sampler.rng.uniform(0.7, 1.6, readouts) * _illumination(scan.seconds, int(readouts))
        light = earthshine(wavelengths) * brightness[:, None] / (light if scan.output_selection else 1)
    if level == "1A":
        return {"signal": sampler.noisy(1500 + (scan.mode != "calibration") * 30_000 * light / light.max(), 0.003, shape)}
    spectrum = sampler.noisy(light, 0.001, shape)
    error = 0.002 * np.sqrt(spectrum * spectrum.max())
    names = ("radiance", "irradiance", "spectrum")
    return {
        **{prefix + name: spectrum for name in names for prefix in ("", "uncorrected_")},
        **{f"{prefix}{name}_uncertainty": error for name in names for prefix in ("", "uncorrected_")},
        "stokes_fraction": sampler.rng.uniform(-0.3, 0.3, (readouts, 1)) * 300 / wavelengths,
    }


def _illumination(start: float, readouts: int) -> Array:
    """The cosine of the solar zenith angle half-way through each readout, with some twilight."""
    seconds = start + (np.arange(readouts) - 0.5) * SCAN_SECONDS / readouts
    zenith = world.solar_angles(seconds_to_times(seconds), *ground_track(seconds, _across(seconds)))[0]
    return np.asarray(np.cos(np.radians(zenith)).clip(min=0.01))


def _atmosphere(sampler: Sampler) -> dict[str, Any]:
    return {
        "cloud_fit_amount": sampler.rng.beta(0.7, 1, STEPS),
        "cloud_fit_pressure": sampler.rng.uniform(300, 950, STEPS),
        "surface_pressure": sampler.noisy(1005, 0.005, (STEPS,)),
        "surface_altitude": sampler.rng.uniform(0, 150, STEPS),
        "stokes_q_wavelength": np.geomspace(312, 790, 15),
        "pmd_stokes_q_wavelength": np.geomspace(312, 790, 15),
    }


def _geolocation(scan: Scan, run_lengths: list[int], version: int) -> dict[str, Any]:
    whole = _footprints(scan.seconds + np.array([0, SCAN_SECONDS]))
    grid = _footprints(scan.seconds + np.linspace(0, SCAN_SECONDS, STEPS + 1))
    values = {name: value.T for name, value in grid.items() if name not in ("time", "scanner_angle")}
    values |= {f"scan_{name}": value[0] for name, value in whole.items() if name.endswith("itude")}
    values["scattering_angle"] = _scattering_angle(grid)
    by_length = {n: _footprints(scan.seconds + (np.arange(n + 1) - 1) * SCAN_SECONDS / max(n, 1)) for n in set(run_lengths)}
    runs = [by_length[length] for length in run_lengths]
    if version >= 12:
        return values | {"geolocation": runs}
    for name, like in grid.items():
        padded = np.full((len(runs), *like.T.shape), np.nan)
        for row, run in zip(padded, runs, strict=True):
            row[..., : len(run[name])] = run[name].T
        values[f"actual_{name}"] = padded
    return values


def _scattering_angle(footprints: dict[str, Array]) -> Array:
    sun, satellite = (
        to_vectors(90 - footprints[f"{body}_zenith_angle"][:, 1], footprints[f"{body}_azimuth_angle"][:, 1])
        for body in ("solar", "viewing")
    )
    return np.asarray(np.degrees(np.arccos(-(sun * satellite).sum(axis=-1))))


def _across(seconds: Array) -> Array:
    """Kilometres to the left of the track: forward for 4.5 s, then back."""
    return np.asarray(np.interp(seconds % SCAN_SECONDS, (0, 4.5, SCAN_SECONDS), (_HALF_SWATH_KM, -_HALF_SWATH_KM, _HALF_SWATH_KM)))


def _footprints(edges: Array) -> dict[str, Array]:
    """What is seen between each of these times and the next."""
    points = np.linspace(edges[:-1], edges[1:], 3, axis=1)
    sweep = _across(np.linspace(edges[:-1], edges[1:], 5, axis=1))
    left, right = sweep.max(axis=1), sweep.min(axis=1)
    along = points[:, 1:2] + _HALF_LENGTH_SECONDS * np.array([1, -1, 1, -1])
    corners = ground_track(along, np.stack([left, left, right, right], axis=1))
    across = _across(points)
    latitude, longitude = ground_track(points, across)
    sun, view = world.solar_angles(seconds_to_times(points), latitude, longitude), world.viewing_angles(points, latitude, longitude)
    return {
        "corner_latitude": corners[0],
        "corner_longitude": corners[1],
        "latitude": latitude[:, 1],
        "longitude": longitude[:, 1],
        "solar_zenith_angle": sun[0],
        "solar_azimuth_angle": sun[1],
        "viewing_zenith_angle": view[0],
        "viewing_azimuth_angle": view[1],
        "scanner_angle": 45 / _HALF_SWATH_KM * across[:, 1],
        "scan_direction": np.select([np.diff(edges) > 4.5, points[:, 1] % SCAN_SECONDS < 4.5], [0, 1], 2),
        "time": seconds_to_times(edges[1:]),
    }
