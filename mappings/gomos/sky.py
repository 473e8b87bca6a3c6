"""Directions among the stars, and the light in which one is seen. Angles are in degrees."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.physics.earth import earth_fixed
from atmo2cf.schemas.source import Array

# The specification's nominal limits: the Sun's zenith angle is below the first number where the ray is below the second, in km.
BRIGHT, TWILIGHT = (97.0, 50.0), (110.0, 100.0)
STRAYLIGHT = 120.0  # at the satellite
_OBLIQUITY = np.radians(23.4393)


def line_of_sight(seconds: Any, satellite: tuple[Any, Any, Any], tangent: tuple[Any, Any, Any]) -> Array:
    """Unit vectors in the equatorial frame of date, at UTC `seconds` since 2000. A place is a latitude, a longitude and km."""
    sidereal = 280.46061837 + 360.98564736629 * (np.asarray(seconds) / 86400 - 0.5)
    start, end = (earth_fixed(latitude, longitude + sidereal, km) for latitude, longitude, km in (satellite, tangent))
    return np.asarray((end - start) / np.linalg.norm(end - start, axis=-1, keepdims=True))


def ecliptic_latitude(right_ascension: Array, declination: Array) -> Array:
    alpha, delta = np.radians(right_ascension), np.radians(declination)
    return np.asarray(np.degrees(np.arcsin(np.sin(delta) * np.cos(_OBLIQUITY) - np.cos(delta) * np.sin(alpha) * np.sin(_OBLIQUITY))))
