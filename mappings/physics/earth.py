"""Places and directions on the WGS 84 ellipsoid. Angles are in degrees and lengths in km."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import to_vectors
from atmo2cf.schemas.source import Array

MEAN_RADIUS = 6371.0
EQUATORIAL_RADIUS = 6378.137
ECCENTRICITY_SQUARED = 6.69437999014e-3


def vertical(latitude: Any, longitude: Any) -> Array:
    """Unit vectors that point up, along a new last axis."""
    return to_vectors(*np.broadcast_arrays(latitude, longitude))


def earth_fixed(latitude: Any, longitude: Any, altitude: Any = 0.0) -> Array:
    up = vertical(latitude, longitude)
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    return np.asarray(up * (normal * np.array([1, 1, 1 - ECCENTRICITY_SQUARED]) + np.asarray(altitude)[..., None]))


def local_angles(latitude: Any, longitude: Any, direction: Array) -> tuple[Array, Array]:
    """The zenith angle of an Earth-fixed direction at a place, and its azimuth from 0 to 360, clockwise from north."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    x, y, z = np.moveaxis(direction, -1, 0)
    outwards, east = x * np.cos(lam) + y * np.sin(lam), y * np.cos(lam) - x * np.sin(lam)
    north, up = z * np.cos(phi) - outwards * np.sin(phi), z * np.sin(phi) + outwards * np.cos(phi)
    return np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north)) % 360


def look_angles(place: tuple[Any, Any, Any], target: tuple[Any, Any, Any]) -> tuple[Array, Array]:
    """The zenith and azimuth angles of `target` as seen from `place`. Each is a latitude, a longitude and an altitude."""
    return local_angles(place[0], place[1], earth_fixed(*target) - earth_fixed(*place))


def zenith_higher_up(zenith: Any, altitude: Any, height: Any) -> Array:
    """The zenith angle of a straight ray at `height`, from that at `altitude`. Unchanged where `height` is not above that."""
    sine = np.sin(np.radians(zenith)) * (MEAN_RADIUS + altitude) / (MEAN_RADIUS + np.maximum(height, altitude))
    return np.asarray(np.where(height > altitude, np.degrees(np.arcsin(sine.clip(-1, 1))), zenith))


def distance(one: Array, other: Array) -> Array:
    """Along the ground, between unit vectors."""
    return np.asarray(2 * MEAN_RADIUS * np.arcsin((np.linalg.norm(one - other, axis=-1) / 2).clip(max=1)))


def turn(one: Any, other: Any) -> Array:
    """The smaller angle between two azimuths."""
    return np.asarray(np.abs((one - other + 180) % 360 - 180))
