"""Positions and footprints on the sphere, in degrees."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.lazy import Data, Derived
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array


def to_vectors(latitude: Array, longitude: Array) -> Array:
    """Unit vectors, along a new last axis."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    radius = np.cos(phi)
    return np.stack([radius * np.cos(lam), radius * np.sin(lam), np.sin(phi)], axis=-1)


def from_vectors(vectors: Array) -> tuple[Array, Array]:
    """The latitudes and longitudes that vectors of any length point at."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def midpoint(latitude: Array, longitude: Array, other_latitude: Array, other_longitude: Array) -> tuple[Array, Array]:
    """Half-way along the great circle, which is right across the date line and the poles."""
    return from_vectors(to_vectors(latitude, longitude) + to_vectors(other_latitude, other_longitude))


def anticlockwise(latitudes: Array, longitudes: Array) -> Array:
    """The order, along the last axis and from corner 0, in which four corners form a simple anticlockwise polygon."""
    corners = to_vectors(latitudes, longitudes)
    a, b, c, d = np.moveaxis(corners, -2, 0)
    ab, cd = np.cross(a, b), np.cross(c, d)
    # The sense of the turn at b, c, d and a, seen from above.
    turns = np.stack([(ab * c).sum(-1), (cd * b).sum(-1), (cd * a).sum(-1), (ab * d).sum(-1)], axis=-1) >= 0
    return np.asarray(_ORDER_BY_TURNS[turns @ np.array([1, 2, 4, 8])])


def _order_for(at_b: int, at_c: int, at_d: int, at_a: int) -> tuple[int, ...]:
    left_turns = at_b + at_c + at_d + at_a
    if left_turns != 2:
        return (0, 1, 2, 3) if left_turns > 2 else (0, 3, 2, 1)
    # A bow tie: swapping two neighbours unties it.
    if at_a == at_b:
        return (0, 1, 3, 2) if at_a else (0, 2, 3, 1)
    return (0, 2, 1, 3) if at_a else (0, 3, 1, 2)


_ORDER_BY_TURNS = np.array([_order_for(*(code >> bit & 1 for bit in range(4))) for code in range(16)])


def add_bounds(group: Group, latitudes: Data, longitudes: Data, order: tuple[int, int, int, int] = (0, 1, 2, 3)) -> None:
    """`latitude_bounds` and `longitude_bounds` for the group's `latitude` and `longitude`.

    The corners are physical values on a last axis of four, and go round in `order`, in either sense.
    """
    dims = (*group["latitude"].dims, "vertex")
    group.add("latitude_bounds", dims, Derived(partial(_latitude_bounds, order), latitudes, longitudes), "latitudes of the corners")
    bounds = Derived(partial(_longitude_bounds, order), latitudes, longitudes, group["longitude"].physical)
    comment = "Within 180 degrees of the centre's longitude, so that a footprint across the date line stays in one piece."
    group.add("longitude_bounds", dims, bounds, "longitudes of the corners", comment=comment)


def _latitude_bounds(order: tuple[int, ...], latitudes: Array, longitudes: Array) -> Array:
    latitudes, longitudes = latitudes[..., order], longitudes[..., order]
    return np.take_along_axis(latitudes, anticlockwise(latitudes, longitudes), -1)


def _longitude_bounds(order: tuple[int, ...], latitudes: Array, longitudes: Array, centres: Array) -> Array:
    latitudes, longitudes = latitudes[..., order], longitudes[..., order]
    bounds = np.take_along_axis(longitudes, anticlockwise(latitudes, longitudes), -1)
    return np.asarray(bounds - 360 * np.nan_to_num(np.round((bounds - centres[..., None]) / 360)))
