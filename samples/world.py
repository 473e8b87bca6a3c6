"""The one orbit, Sun and atmosphere that all samples share, so that they pass `atmo2cf check`.

`seconds` count from the start of the sample. The orbit crosses the equator southbound at 10:00 local time, on any day.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import from_vectors
from atmo2cf.mappings.physics import earth, sun
from atmo2cf.mappings.physics.units import DOBSON_UNIT
from atmo2cf.samples.series import turn
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import parse_time

START = parse_time("27-JUN-2007 10:00:00")
ORBIT = 27839
ORBIT_SECONDS = 6036.0
INCLINATION = np.radians(98.55)
EARTH_RADIUS = 6_371_000.0
SATELLITE_ALTITUDE = 795_000.0
_SATELLITE_KM = SATELLITE_ALTITUDE / 1000
_BOLTZMANN = 1.380649e-23
_ALTITUDES_KM = np.linspace(-1, 200, 2011)


def seconds_to_times(seconds: Any, start: int = START) -> Array:
    return np.asarray(start + np.rint(_since_first(seconds) * 1e6).astype(np.int64))


def orbit_number(seconds: Any = 0.0, first: int = ORBIT) -> Array:
    return np.asarray(first + _since_first(seconds) // ORBIT_SECONDS, np.int64)


def _since_first(seconds: Any) -> Array:
    """From the start of the first sample of a series."""
    return np.asarray(np.asarray(seconds) + turn().elapsed)


def satellite_direction(seconds: Any, across_km: Any = 0.0) -> Array:
    """Earth-fixed unit vectors to points beside the track of a sun-synchronous orbit that starts southbound at 75 N."""
    phase = 2 * np.pi * _since_first(seconds) / ORBIT_SECONDS + np.radians(103)
    phase, side = np.broadcast_arrays(phase, np.asarray(across_km) * 1000 / EARTH_RADIUS)
    x, in_plane, normal = np.cos(side) * np.cos(phase), np.cos(side) * np.sin(phase), np.sin(side)
    y = in_plane * np.cos(INCLINATION) - normal * np.sin(INCLINATION)
    z = in_plane * np.sin(INCLINATION) + normal * np.cos(INCLINATION)
    spin = np.radians(180) - 2 * np.pi * _since_first(seconds) / 86400
    return np.stack([x * np.cos(spin) - y * np.sin(spin), x * np.sin(spin) + y * np.cos(spin), z], axis=-1)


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


def solar_angles(times: Any, latitude: Any, longitude: Any) -> tuple[Array, Array]:
    """The Sun's zenith angle, and its azimuth clockwise from north, at `times` in microseconds since 2000."""
    return sun.solar_angles(np.asarray(times) / 1e6, latitude, longitude)


def viewing_angles(seconds: Any, latitude: Any, longitude: Any, altitude_km: Any = 0.0, height_km: Any = 0.0) -> tuple[Array, Array]:
    """The satellite's zenith and azimuth angles as seen from a place; the first where the ray crosses `height_km`, if that is higher."""
    zenith, azimuth = earth.look_angles((latitude, longitude, altitude_km), (*ground_track(seconds), _SATELLITE_KM))
    return earth.zenith_higher_up(zenith, altitude_km, height_km), azimuth


def line_of_sight(seconds: Any, latitude: Any, longitude: Any, altitude_km: Any = 0.0) -> tuple[Array, Array]:
    """The zenith and azimuth angles of a place as seen from the satellite: 180 is straight down."""
    return earth.look_angles((*ground_track(seconds), _SATELLITE_KM), (latitude, longitude, altitude_km))


def relative_azimuth(solar_azimuth: Any, viewing_azimuth: Any) -> Array:
    """From 0 to 180."""
    return earth.turn(solar_azimuth, viewing_azimuth)


def footprint(seconds: Any, across_km: Any, length_km: Any, width_km: Any) -> tuple[Array, Array]:
    """The latitudes and longitudes of four corners, anticlockwise on a new last axis, round `ground_track(seconds, across_km)`."""
    seconds, across_km, length_km, width_km = (np.asarray(value)[..., None] for value in (seconds, across_km, length_km, width_km))
    duration = length_km * 1000 / (2 * np.pi * EARTH_RADIUS) * ORBIT_SECONDS
    return ground_track(seconds + duration * np.array([-0.5, 0.5, 0.5, -0.5]), across_km + width_km * np.array([-0.5, -0.5, 0.5, 0.5]))


def tangent_point(seconds: Any, altitude_km: Any, bearing: Any = 0.0) -> tuple[Array, Array]:
    """The latitude and longitude where a line of sight grazes `altitude_km`. It looks `bearing` degrees to the left of straight ahead."""
    below = satellite_direction(seconds)
    left = np.cross(below, satellite_direction(np.asarray(seconds) + 1))
    left /= np.linalg.norm(left, axis=-1, keepdims=True)
    angle = np.radians(bearing)[..., None]
    heading = np.cos(angle) * np.cross(left, below) + np.sin(angle) * left
    arc = np.arccos((EARTH_RADIUS + 1000 * np.asarray(altitude_km)) / (EARTH_RADIUS + SATELLITE_ALTITUDE))[..., None]
    return from_vectors(np.cos(arc) * below + np.sin(arc) * heading)


def air_mass_factor(solar_zenith: Any, viewing_zenith: Any, layer_km: float = 22.0) -> Array:
    """The geometric one of a thin layer, which stays finite at sunset."""
    slants = (earth.zenith_higher_up(np.minimum(np.abs(zenith), 90), 0.0, layer_km) for zenith in (solar_zenith, viewing_zenith))
    return np.asarray(sum(1 / np.cos(np.radians(slant)) for slant in slants))


def air_pressure(altitude_km: Any) -> Array:
    """In hPa, from `air_density` and `air_temperature` by the gas law."""
    return np.asarray(air_density(altitude_km) * 1e6 * _BOLTZMANN * air_temperature(altitude_km) / 100)


def pressure_altitude(pressure_hpa: Any) -> Array:
    """In km: the inverse of `air_pressure`."""
    return np.asarray(np.interp(-np.log(pressure_hpa), -np.log(air_pressure(_ALTITUDES_KM)), _ALTITUDES_KM))


def ozone_partial_columns(edges_km: Any) -> Array:
    """Dobson units of `ozone_density` between neighbouring altitudes along the last axis, whichever way they run."""
    below = 4.6e12 * 9.2e5 * np.tanh((np.asarray(edges_km) - 22) / 9.2)
    return np.asarray(np.abs(np.diff(below)) / DOBSON_UNIT)


def no2_density(altitude_km: Any) -> Array:
    """Molecules per cm3: the layer peaks near 28 km."""
    return np.asarray(2e9 / np.cosh((np.asarray(altitude_km) - 28) / 7) ** 2)


def retrieval(apriori_uncertainty: Any) -> tuple[Array, Array, Array]:
    """An averaging kernel (retrieved by true, and not symmetric), its covariance and its a priori covariance: S = (I - A) Sa.

    The last axis of `apriori_uncertainty` is that of the layers, and becomes the last two.
    """
    sigma = np.asarray(apriori_uncertainty, np.float64)
    layers = np.arange(sigma.shape[-1])
    apart = np.abs(layers[:, None] - layers)
    correlation, weights = np.exp(-apart / 2), np.exp(-((apart / 2) ** 2)) * np.linspace(0.5, 2, len(layers))
    after = np.linalg.inv(weights.T @ weights + np.linalg.inv(correlation))
    rows, columns = sigma[..., :, None], sigma[..., None, :]
    return after @ weights.T @ weights * rows / columns, after * rows * columns, correlation * rows * columns
