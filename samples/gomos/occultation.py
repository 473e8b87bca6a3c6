"""The geometry, star and light of a synthetic occultation, and the header that states them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.footprints import from_vectors
from atmo2cf.mappings.gomos import sky
from atmo2cf.mappings.physics.earth import earth_fixed
from atmo2cf.samples import world
from atmo2cf.samples.series import turn
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import spell_time

Values = dict[str, Any]

BRIGHT_LIMB = 1  # the code of that illumination
_TOP_KM, _BOTTOM_KM = 70.0, 10.0
# The world's orbit starts in daylight. The satellite is this far ahead in it, so that the first occultation is in the dark.
_AHEAD_SECONDS = 4000.0
_FASTEST_SETTING_KM_S = 3.3
_DEPRESSION = np.radians(26.5)  # of the limb, from the satellite's horizon
_STARS = 401


class Star(NamedTuple):
    number: int
    magnitude: float
    temperature: float


def star() -> Star:
    """Another for each sample of a series. As in the GOMOS catalogue, a higher number is a fainter star."""
    place = turn().number * 67 % _STARS
    return Star(place + 1, -1.44 + 1.9 * np.log10(place + 1), 3000 + (8000 + 7300 * place) % 27_000)


def occultation(count: int, shift: float = 0.25) -> Values:
    """Times of a star that sets from 70 km to 10 km, and the geometry `shift` seconds after each."""
    starts = 0.5 * np.arange(count)
    seconds, descent = starts + shift, (_TOP_KM - _BOTTOM_KM) / starts[-1]
    km, times = _TOP_KM - descent * (seconds - 0.25), world.seconds_to_times(seconds)
    bearing = 180 + _azimuth(seconds - starts[-1] / 2, descent)
    tangent = (*_ahead(*world.tangent_point(seconds + _AHEAD_SECONDS, km, bearing)), km)
    satellite = (*_ahead(*world.ground_track(seconds + _AHEAD_SECONDS)), world.SATELLITE_ALTITUDE / 1000)
    zenith, azimuth = world.solar_angles(times, *tangent[:2])
    return {
        "time": world.seconds_to_times(starts),
        "latitude": tangent[0],
        "longitude": tangent[1],
        "altitude": 1000 * km,
        "satellite_latitude": satellite[0],
        "satellite_longitude": satellite[1],
        "satellite_altitude": world.SATELLITE_ALTITUDE,
        "tangent_distance": 1000 * np.linalg.norm(earth_fixed(*tangent) - earth_fixed(*satellite), axis=-1),
        "star_direction": sky.line_of_sight(times / 1e6, satellite, tangent),
        "pointing_azimuth_angle": bearing - 180,
        "pointing_elevation_angle": np.degrees(np.arcsin((world.EARTH_RADIUS + 1000 * km) / (world.EARTH_RADIUS + 1000 * satellite[2]))),
        "solar_zenith_angle": zenith,
        "solar_azimuth_angle": azimuth,
        "solar_zenith_angle_at_satellite": world.solar_angles(times, *satellite[:2])[0],
    }


def _ahead(latitude: Array, longitude: Array) -> tuple[Array, Array]:
    """A later place in the orbit, without the turn of the Earth in the meantime."""
    return latitude, (longitude + 360 * _AHEAD_SECONDS / 86400 + 180) % 360 - 180


def _azimuth(from_middle: Array, descent_km_s: float) -> Array:
    """Degrees from straight behind, away from the Sun. A star that sets slowly is far to the side, and drifts further."""
    oblique = np.degrees(np.arccos(min(descent_km_s / _FASTEST_SETTING_KM_S, 1)))
    middle = oblique if oblique > 30 else 25 - (star().number - 1) % 36
    return np.asarray(middle + 360 * from_middle / world.ORBIT_SECONDS * np.sin(np.radians(middle)) * np.tan(_DEPRESSION))


def light(geometry: Values) -> dict[str, int]:
    """The two conditions of the quality summary, by the specification's rule."""
    zenith, km = geometry["solar_zenith_angle"], geometry["altitude"] / 1000
    is_bright, is_twilight = (bool((zenith[km < below] < limit).any()) for limit, below in (sky.BRIGHT, sky.TWILIGHT))
    has_straylight = bool((geometry["solar_zenith_angle_at_satellite"] < sky.STRAYLIGHT).any())
    dim = {(False, False): 0, (True, False): 2, (False, True): 3, (True, True): 4}[is_twilight, has_straylight]
    return {"illumination_condition": BRIGHT_LIMB if is_bright else dim, "limb_condition": int(is_bright)}


def ozone_density(km: Array, geometry: Values) -> Array:
    """The world's layer with the world's column for this place: highest in the tropics, and lowest at the poles."""
    latitude, longitude = (geometry[name][len(geometry[name]) // 2] for name in ("latitude", "longitude"))
    lift = 4 - 7 * np.sin(np.radians(latitude)) ** 2
    share = world.ozone_column(latitude, longitude) / world.ozone_partial_columns([-lift, 200])
    return np.asarray(share * world.ozone_density(km - lift))


def along_ray(km: Array) -> tuple[Array, float]:
    """The altitudes along half of each straight ray, on a new last axis, and the km that each stands for in the whole ray."""
    step, radius = 25.0, world.EARTH_RADIUS / 1000
    return np.hypot(radius + km[:, None], step * (np.arange(48) + 0.5)) - radius, 2 * step


def model_atmosphere(altitude: Array) -> dict[str, Array]:
    km = altitude / 1000
    return {
        "model_temperature": world.air_temperature(km),
        "model_air_density": world.air_density(km),
        "model_pressure": 100 * world.air_pressure(km),
    }


def specific_header(geometry: Values) -> list[str]:
    """The lines with which the specific header of every occultation product begins."""
    times, count, seen = geometry["time"], len(geometry["time"]), star()
    ends = (("START", 0), ("STOP", -1))
    axes = (("LAT", "latitude", "N"), ("LONG", "longitude", "E"))
    direction = geometry["star_direction"][count // 2]
    declination, right_ascension = map(float, from_vectors(direction))
    return [
        *(f'{end}_TIME="{spell_time(times[i])}"' for end, i in ends),
        *(f"{end}_TANGENT_{key}={round(geometry[name][i] * 1e6):+011d}<10-6deg{to}>" for end, i in ends for key, name, to in axes),
        " " * 50,
        f"OCC_DURATION={min(50 * count, 32767):+06d}<10-2s>", "SAMP_DURATION=+00500<10-3s>", f"NUM_MEASURE={count:+06d}",
        "INS_STATUS=0", "OCC_NUM=+001", f"STAR={'SYNTHETIC':13}", f"STAR_ID={seen.number:+06d}",
        f"STAR_MAG={round(1000 * seen.magnitude):+06d}<10-3>", f"STAR_TEMP={round(10 * seen.temperature):+011d}<10-1K>",
        f"STAR_DIRECT1={right_ascension % 360:+.8E}{declination:+.8E}<deg>",
        "STAR_DIRECT2=" + "".join(f"{part:+.8E}" for part in direction), f"BRIGHT_LIMB={light(geometry)['limb_condition']}",
    ]  # fmt: skip


def level2_header(geometry: Values, *own: str) -> list[str]:
    """The specific header of GOM_NL__2P and GOM_EXT_2P, which differ in their `own` lines."""
    ray_tracing = ("REF_WAVELENGTH=+0000500000<10-3nm>", "TIME_SHIFT=+00250<10-3s>")
    return [*specific_header(geometry), f"NUM_LV2PROC={len(geometry['time']):+06d}", " " * 31, *ray_tracing, *own, " " * 50]
