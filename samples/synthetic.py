"""Believable made-up values for `atmo2cf sample`: a default for any field, and all that `world` has."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from atmo2cf.samples.encoding import Values, pack
from atmo2cf.samples.series import turn
from atmo2cf.samples.world import (
    EARTH_RADIUS,
    INCLINATION,
    ORBIT,
    ORBIT_SECONDS,
    SATELLITE_ALTITUDE,
    START,
    air_density,
    air_mass_factor,
    air_pressure,
    air_temperature,
    earthshine,
    footprint,
    ground_track,
    line_of_sight,
    no2_density,
    ozone_column,
    ozone_density,
    ozone_partial_columns,
    pressure_altitude,
    relative_azimuth,
    retrieval,
    satellite_direction,
    seconds_to_times,
    solar_angles,
    sunlight,
    tangent_point,
    viewing_angles,
)
from atmo2cf.schemas.fields import Field, Record
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import wire_named

__all__ = [
    "EARTH_RADIUS", "INCLINATION", "ORBIT", "ORBIT_SECONDS", "SATELLITE_ALTITUDE", "START", "Sampler", "air_density", "air_mass_factor",
    "air_pressure", "air_temperature", "earthshine", "footprint", "ground_track", "line_of_sight", "no2_density", "ozone_column",
    "ozone_density", "ozone_partial_columns", "pressure_altitude", "relative_azimuth", "retrieval", "satellite_direction",
    "seconds_to_times", "solar_angles", "sunlight", "tangent_point", "viewing_angles",
]  # fmt: skip

_TYPICAL = {
    "degree": (20, 70), "degrees_north": (-60, 60), "degrees_east": (-170, 170), "K": (220, 290), "nm": (240, 790),
    "percent": (1, 20), "hPa": (200, 1000), "Pa": (100, 10_000), "km": (10, 60), "m": (1000, 4000), "s": (0.1, 1.5),
    "DU": (250, 400), "cm-2": (1e15, 1e16), "cm-3": (1e8, 1e9),
}  # fmt: skip


class Sampler:
    """Packs records, and makes up every value that the caller leaves out. The same name gives the same file."""

    def __init__(self, name: str, start: int = START) -> None:
        self.rng = np.random.default_rng(zlib.crc32(name.encode()) + turn().number)
        self.start = start

    def pack(self, record: Record, count: int = 1, values: Values | None = None, **given: Any) -> Array:
        """See `atmo2cf.samples.encoding.pack`."""
        return pack(record, count, values or {}, self.plausible, **given)

    def noisy(self, values: Any, relative: float, shape: tuple[int, ...] | None = None) -> Array:
        noise = self.rng.standard_normal(np.shape(values) if shape is None else shape, np.float32)
        return np.asarray(values * (1 + relative * noise.astype(np.float64)))

    def plausible(self, item: Field, shape: tuple[int, ...]) -> Any:
        wire = wire_named(item.wire)
        if wire.dtype.kind == "S":
            return "SYNTHETIC"
        if wire.is_time:
            return seconds_to_times(np.arange(shape[0]), self.start).reshape(-1, *(1,) * (len(shape) - 1))
        if item.is_flag:
            return 0 if not item.flags or 0 in item.flags else next(iter(item.flags))
        low, high = self._range(item)
        if shape[-1] < 16 or len(shape) == 1:
            return self.rng.uniform(low, high, shape)
        ramp = np.linspace(0, 1, shape[-1])
        level = ramp if item.units == "nm" else self.noisy(0.5 + 0.3 * np.sin(9 * ramp), 0.002, shape)
        return low + (high - low) * level

    @staticmethod
    def _range(item: Field) -> tuple[float, float]:
        wire = wire_named(item.wire)
        low, high = _TYPICAL.get(item.units or "", (0.1, 1.0))
        if item.name.endswith("_uncertainty") and item.units != "percent":
            low, high = abs(low) / 1000, high / 1000
        if wire.dtype.kind == "f":
            return low, high
        scale, offset = item.scale or 1, item.offset or 0
        smallest, largest = sorted(offset + scale * limit for limit in wire.limits)
        if (item.scale is None and item.units not in _TYPICAL) or not smallest <= low < high < largest or high - low < abs(scale):
            most = min(wire.limits[1], 4000 if item.units in ("count", "BU") else 12)
            return offset, offset + scale * most
        return low, high
