"""Believable made-up values for `atmo2cf sample`: an orbit, an atmosphere, and a default for any field."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import from_vectors
from atmo2cf.samples.encoding import Values, pack
from atmo2cf.schemas.fields import Field, Record
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import parse_time, wire_named

START = parse_time("27-JUN-2007 10:00:00")
ORBIT = 27839
ORBIT_SECONDS = 6036.0
INCLINATION = np.radians(98.55)
EARTH_RADIUS = 6_371_000.0
SATELLITE_ALTITUDE = 795_000.0
_TYPICAL = {
    "degree": (20, 70), "degrees_north": (-60, 60), "degrees_east": (-170, 170), "K": (220, 290), "nm": (240, 790),
    "percent": (1, 20), "hPa": (200, 1000), "Pa": (100, 10_000), "km": (10, 60), "m": (1000, 4000), "s": (0.1, 1.5),
    "DU": (250, 400), "cm-2": (1e15, 1e16), "cm-3": (1e8, 1e9),
}  # fmt: skip


def seconds_to_times(seconds: Any, start: int = START) -> Array:
    return np.asarray(start + np.rint(np.asarray(seconds) * 1e6).astype(np.int64))


def satellite_direction(seconds: Any, across_km: Any = 0.0) -> Array:
    """Earth-fixed unit vectors to points beside the track of a sun-synchronous orbit that starts southbound at 75 N."""
    phase = 2 * np.pi * np.asarray(seconds) / ORBIT_SECONDS + np.radians(103)
    phase, side = np.broadcast_arrays(phase, np.asarray(across_km) * 1000 / EARTH_RADIUS)
    x, in_plane, normal = np.cos(side) * np.cos(phase), np.cos(side) * np.sin(phase), np.sin(side)
    y = in_plane * np.cos(INCLINATION) - normal * np.sin(INCLINATION)
    z = in_plane * np.sin(INCLINATION) + normal * np.cos(INCLINATION)
    turn = np.radians(180) - 2 * np.pi * np.asarray(seconds) / 86400
    return np.stack([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), z], axis=-1)


def ground_track(seconds: Any, across_km: Any = 0.0) -> tuple[Array, Array]:
    """Latitude and longitude, `across_km` to the left of the point below the satellite."""
    return from_vectors(satellite_direction(seconds, across_km))


def ozone_density(altitude_km: Any) -> Array:
    """Molecules per cm3: the layer peaks near 22 km."""
    height = (np.asarray(altitude_km) - 22) / 4.6
    return np.asarray(4.6e12 / np.cosh(height / 2) ** 2)


def ozone_column(latitude: Any, longitude: Any) -> Array:
    """Dobson units: low in the tropics, with planetary waves towards the poles."""
    polewards = np.sin(np.radians(latitude)) ** 2
    return np.asarray(260 + 100 * polewards + 30 * polewards * np.sin(np.radians(4 * np.asarray(longitude) + 3 * np.asarray(latitude))))


def air_temperature(altitude_km: Any) -> Array:
    return np.asarray(np.interp(altitude_km, (0, 11, 20, 32, 47, 51, 71, 85, 120), (288, 217, 217, 229, 271, 271, 215, 187, 330)))


def air_density(altitude_km: Any) -> Array:
    """Molecules per cm3."""
    return np.asarray(2.55e19 * np.exp(-np.asarray(altitude_km) / 7))


def sunlight(wavelength_nm: Any) -> Array:
    """A solar spectrum in photons s-1 cm-2 nm-1: a black body with absorption lines."""
    nm = np.asarray(wavelength_nm, float)
    lines = 1 - 0.25 * np.sin(nm * 2.1) ** 8 - 0.5 * np.exp(-(((nm - 393.4) / 0.8) ** 2)) - 0.5 * np.exp(-(((nm - 396.8) / 0.8) ** 2))
    return np.asarray(4.2e27 / nm**4 / np.expm1(2490 / nm) * lines)


def earthshine(wavelength_nm: Any) -> Array:
    """A nadir radiance in photons s-1 cm-2 nm-1 sr-1: sunlight with the ozone cut-off and the oxygen A band."""
    nm = np.asarray(wavelength_nm, float)
    reflectance = 0.002 + (0.1 + 0.25 * (320 / nm) ** 4) / (1 + np.exp(np.clip((312 - nm) / 3, -50, 50)))
    return np.asarray(sunlight(nm) * reflectance * (1 - 0.7 * np.exp(-(((nm - 761) / 2) ** 2))) / np.pi)


class Sampler:
    """Packs records, and makes up every value that the caller leaves out. The same name gives the same file."""

    def __init__(self, name: str, start: int = START) -> None:
        self.rng = np.random.default_rng(zlib.crc32(name.encode()))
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
