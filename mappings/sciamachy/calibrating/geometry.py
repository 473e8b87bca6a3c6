"""The angles of a readout, from the geolocations that it spans."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.sciamachy.calibrating.inputs import Inputs
from atmo2cf.schemas.source import Array

_SIGNS = {"elevation": 1, "azimuth": -1}


def mirror_angle(mirror: str, positions: Array, zero_angle: float) -> Array:
    """On the scale of the key data."""
    return np.asarray(zero_angle - 360 + _SIGNS[mirror] * positions / 2)


def solar_zenith_angle(angles: Array, spanned: Array, both_ways: Array) -> Array:
    """In the middle of each readout. `angles` is (geolocation, moment), and `spanned` the geolocations of each readout."""
    count = spanned.shape[1]
    middle = angles[spanned[:, count // 2], count % 2].astype(np.float64)
    if count > 1 and both_ways.any():
        middle[both_ways] = angles[spanned[both_ways], 0].mean(axis=1, dtype=np.float64)
    return np.asarray(middle)


class Geometry:
    """The geolocations of one mode."""

    def __init__(self, inputs: Inputs, mode: str) -> None:
        path = f"{mode}/geolocation"
        self.mirrors = {
            mirror: mirror_angle(mirror, inputs.values(path, f"{mirror}_mirror_position"), inputs.parameter(f"{mirror}_mirror_zero_angle"))
            for mirror in (("elevation",) if mode == "nadir" else _SIGNS)
        }
        self.solar_zenith_angles = read_all(inputs.variable(path, "solar_zenith_angle").kept) if mode == "nadir" else None

    def spanned(self, firsts: Array, count: int) -> Array:
        return np.asarray(np.minimum(firsts[:, None] + np.arange(count), len(self.mirrors["elevation"]) - 1))

    def mean_angles(self, spanned: Array) -> list[Array]:
        return [angles[spanned].sum(axis=1) / spanned.shape[1] for angles in self.mirrors.values()]
