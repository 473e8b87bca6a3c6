"""Synthetic nadir and limb states: their geometry, and the atmosphere that they see."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import from_vectors, to_vectors
from atmo2cf.mappings.physics.units import DOBSON_UNIT
from atmo2cf.samples import synthetic
from atmo2cf.schemas.source import Array

NADIR_SECONDS = 65
LIMB_SECONDS = 59
CYCLE_SECONDS = 130  # a nadir state, then a limb state
LIMB_STEP_SECONDS = 1.6875
LIMB_INTEGRATION_SECONDS = 0.375
PROFILES_PER_STATE = 4
_HALF_SWATH_KM = 480
_HALF_SWATH_DEGREES = 8.5  # in the limb, as seen from the satellite
_TOP_KM = 100
_INSTANTS = ("_at_start", "", "_at_end")
_COLUMNS = {"no2": 3e15, "bro": 5e13, "hcho": 6e15, "so2": 1e16, "oclo": 2e13, "chocho": 4e14, "h2o": 6e22, "ch4": 3.7e19, "co": 2e18}


def _across_km(seconds: Array) -> Array:
    """The mirror sweeps from left to right in 4 s, and back in 1 s."""
    return np.asarray(np.interp(seconds % 5, (0, 4, 5), (_HALF_SWATH_KM, -_HALF_SWATH_KM, _HALF_SWATH_KM)))


def _angles(suffix: str, seconds: Array, latitude: Array, longitude: Array, altitude_km: Any = 0.0) -> dict[str, Array]:
    """Where the line of sight to a place enters the atmosphere."""
    at_place, at_top = (synthetic.viewing_angles(seconds, latitude, longitude, altitude_km, height)[0] for height in (0, _TOP_KM))
    place, below = to_vectors(latitude, longitude), synthetic.satellite_direction(seconds)
    heading = below - place * (below * place).sum(axis=-1, keepdims=True)
    heading /= np.linalg.norm(heading, axis=-1, keepdims=True).clip(min=1e-12)
    entry = from_vectors(place + heading * np.tan(np.radians(at_place - at_top))[:, None])
    solar_zenith, solar_azimuth = synthetic.solar_angles(synthetic.seconds_to_times(seconds), *entry)
    return {
        f"solar_zenith_angle{suffix}": solar_zenith,
        f"viewing_zenith_angle{suffix}": at_top,
        f"relative_azimuth_angle{suffix}": synthetic.relative_azimuth(solar_azimuth, synthetic.viewing_angles(seconds, *entry, _TOP_KM)[1]),
    }


def _platform(seconds: Array, step: float) -> dict[str, Any]:
    latitude, longitude = synthetic.ground_track(seconds + step / 2)
    return {
        "time": synthetic.seconds_to_times(seconds),
        "integration_time": step,
        "satellite_latitude": latitude,
        "satellite_longitude": longitude,
        "satellite_altitude": synthetic.SATELLITE_ALTITUDE / 1000,
        "earth_radius": synthetic.EARTH_RADIUS / 1000,
    }


def nadir_pixels(start: float, step: float) -> dict[str, Any]:
    """The ground pixels of one state, at an integration time of `step`."""
    elapsed = np.arange(0, NADIR_SECONDS, step)
    values = _platform(start + elapsed, step)
    for suffix, part in zip(_INSTANTS, (0, 0.5, 1), strict=True):
        seconds, across = start + elapsed + part * step, _across_km(elapsed + part * step)
        latitude, longitude = synthetic.ground_track(seconds, across)
        values[f"latitude{suffix}"], values[f"longitude{suffix}"] = latitude, longitude
        values |= _angles(suffix, seconds, latitude, longitude)
    edges = elapsed[:, None] + step * np.array([0, 0, 1, 1])
    along = np.array([-2.5, 2.5, -2.5, 2.5])  # the slit's length on the ground, in seconds of flight
    values["corner_latitude"], values["corner_longitude"] = synthetic.ground_track(start + edges + along, _across_km(edges))
    return values


def cloud_fraction(latitude: Array, longitude: Array) -> Array:
    return np.asarray((0.4 + 0.6 * np.sin(latitude / 2) * np.cos(longitude / 3 + latitude / 5)).clip(0, 1))


def column(species: str, latitude: Array, longitude: Array) -> Array:
    """Molecules per cm2."""
    if species == "o3":
        return synthetic.ozone_column(latitude, longitude) * DOBSON_UNIT
    return np.asarray(_COLUMNS[species] * (0.7 + 0.3 * np.cos(np.radians(latitude))))


def tangent_points(start: float, heights: Array) -> dict[str, Any]:
    """A limb state that climbs through `heights`, with several profiles side by side, some 3000 km ahead of the satellite."""
    step, side = np.divmod(np.arange(len(heights) * PROFILES_PER_STATE), PROFILES_PER_STATE)
    seconds = start + step * LIMB_STEP_SECONDS + side * LIMB_INTEGRATION_SECONDS
    values = _platform(seconds, LIMB_INTEGRATION_SECONDS)
    for suffix, part in zip(_INSTANTS, (0, 0.5, 1), strict=True):
        moments, bearing = seconds + part * LIMB_INTEGRATION_SECONDS, _HALF_SWATH_DEGREES * (1 - 2 * (side + part) / PROFILES_PER_STATE)
        latitude, longitude = synthetic.tangent_point(moments, heights[step], bearing)
        values[f"latitude{suffix}"], values[f"longitude{suffix}"] = latitude, longitude
        values[f"altitude{suffix}"] = heights[step]
        values |= _angles(suffix, moments, latitude, longitude, heights[step])
    return values


def density(species: str, altitude_km: Array) -> Array:
    """Molecules per cm3."""
    if species == "o3":
        return synthetic.ozone_density(altitude_km)
    if species == "no2":
        return synthetic.no2_density(altitude_km)
    return np.asarray(2e7 / np.cosh((altitude_km - 19) / 7) ** 2)  # BrO
