"""Where the Sun is, by the low-precision formulae of the Astronomical Almanac: good to 0.01 degrees from 1950 to 2050."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.physics.earth import local_angles
from atmo2cf.schemas.source import Array


def sun_direction(seconds: Any) -> Array:
    """Earth-fixed unit vectors, for UTC in seconds since 2000."""
    days = np.asarray(seconds) / 86400 - 0.5
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    sidereal = np.radians(280.46061837 + 360.98564736629 * days)
    x, y, z = np.cos(longitude), np.cos(obliquity) * np.sin(longitude), np.sin(obliquity) * np.sin(longitude)
    return np.stack([x * np.cos(sidereal) + y * np.sin(sidereal), y * np.cos(sidereal) - x * np.sin(sidereal), z], axis=-1)


def solar_angles(seconds: Any, latitude: Any, longitude: Any) -> tuple[Array, Array]:
    """The zenith angle without refraction, and the azimuth clockwise from north, in degrees."""
    return local_angles(latitude, longitude, sun_direction(seconds))
