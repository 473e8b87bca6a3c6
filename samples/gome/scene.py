"""A believable scene for the samples: GOME's swath, what it sees, and its spectra. Values are by field name."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from atmo2cf.mappings.physics.units import DOBSON_UNIT
from atmo2cf.samples import synthetic, world
from atmo2cf.samples.series import varied
from atmo2cf.samples.synthetic import Sampler, ground_track, seconds_to_times
from atmo2cf.schemas.gome.level1 import BANDS
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import DAY, iso_time

Values = dict[str, Any]

PIXEL_SECONDS = 1.5
ORBIT_PIXELS = 2200
SMALL_SWATH = 240
SPECTRAL_SETS = 3
WINDOWS = [[325.0, 335.0], [425.0, 450.0]]
MOLECULES = ["1O3", "2NO2"]
# Each band's channel, first and last pixel, and the ground pixels that one integration takes.
_PLACES = [(1, 256, 511, 4), (1, 512, 1004, 1), (2, 50, 58, 1), (2, 59, 836, 1), (3, 0, 1023, 1), (4, 0, 1023, 1)]
BAND_PLACES = dict(zip(BANDS, [*_PLACES, (1, 0, 48, 4), (1, 206, 255, 4), (1, 974, 1023, 1), (2, 0, 49, 1)], strict=True))
POLYNOMIALS = np.array([[start, step, -2e-6, 1e-10, -1e-14] for start, step in ((208, 0.111), (305, 0.12), (394, 0.214), (578, 0.212))])
ATMOSPHERE_KM = 70.0
_DAYS_1950_TO_2000 = 18262
_SATELLITE_KM = world.SATELLITE_ALTITUDE / 1000
_SUNRISE_SECONDS = -750  # a whole orbit's measurements start here, and a small sample's later, under a high sun
_CLEAR_SKY = 0.05
# Kilometres to the left of the track at the start and end of each pixel of a scan: three forward, one back.
_SCAN_EDGES = np.array([[480, 160], [160, -160], [-160, -480], [-480, 480]])


def identifier(product_type: str) -> str:
    processed = "".join(filter(str.isdigit, iso_time(int(seconds_to_times(3 * 3600)))))[:14]
    return f"E2GOM{int(world.orbit_number()):05}0001KS{product_type} DP{processed}"


def orbit_state() -> Values:
    """At the start of the sample. The vectors are Earth-fixed."""
    time = int(seconds_to_times(0))
    before, now, after = world.satellite_direction(np.array([-0.5, 0, 0.5])) * (world.EARTH_RADIUS / 1000 + _SATELLITE_KM)
    return {
        "state_vector_time": time, "state_vector_day": time // DAY + _DAYS_1950_TO_2000, "state_vector_time_of_day": time % DAY // 1000,
        "state_vector_orbit": int(world.orbit_number()), "position": now, "velocity": after - before,
        "mispointing": 0.0, "mispointing_rate": 0.0, "attitude_mode": 0, "propagator_status": 0,
        "ascending_node_day": float(seconds_to_times(-world.ORBIT_SECONDS * 103 / 360)) / DAY + _DAYS_1950_TO_2000,
        "semi_major_axis": 7159.5, "eccentricity": 0.001165, "inclination": 98.55,
        "ascending_node_right_ascension": 252.3, "argument_of_perigee": 90.0, "mean_anomaly": 270.13,
    }  # fmt: skip


def pixel_count(orbits: int, small: int) -> int:
    return varied(ORBIT_PIXELS * orbits or small)


def pixel_seconds(count: int) -> Array:
    """When each ground pixel ends. There are none in the night."""
    orbit, number = np.divmod(np.arange(count), ORBIT_PIXELS)
    return np.asarray(orbit * world.ORBIT_SECONDS + PIXEL_SECONDS * (number + 1) + _SUNRISE_SECONDS * (count > SMALL_SWATH))


def illumination(values: Values) -> Array:
    """The cosine of each ground pixel's solar zenith angle, with some twilight."""
    return np.asarray(np.cos(np.radians(values["solar_zenith_angle_at_surface"][:, 1])).clip(min=0.01))


def wavelengths(channel: int, first: int = 0, last: int = 1023) -> Array:
    return np.asarray(np.polyval(POLYNOMIALS[channel - 1, ::-1], np.arange(first, last + 1)))


def swath(sampler: Sampler, count: int) -> Values:
    """Times, footprints, angles, surface and clouds of `count` ground pixels."""
    number = np.arange(count)
    seconds, edges = pixel_seconds(count), _SCAN_EDGES[number % 4]
    across = np.stack([edges[:, 0], edges.mean(axis=1), edges[:, 1]], axis=1)
    points = seconds[:, None] + PIXEL_SECONDS * np.array([-1, -0.5, 0])
    latitude, longitude = ground_track(points[:, 1], across[:, 1])
    corners = ground_track(points[:, 1:2] + [3, -3, 3, -3], edges[:, [0, 0, 1, 1]])
    values: Values = {
        "ground_pixel_number": number + 1, "subset_counter": number % 4, "time": seconds_to_times(seconds),
        "latitude": latitude, "longitude": longitude % 360, "corner_latitude": corners[0], "corner_longitude": corners[1] % 360,
        "satellite_altitude": np.full(count, _SATELLITE_KM), "earth_radius": world.EARTH_RADIUS / 1000,
        "surface_altitude": sampler.rng.uniform(0, 0.5, count),
        "surface_albedo": sampler.rng.uniform(0.03, 0.2, count), "cloud_fraction": sampler.rng.beta(0.8, 1.2, count),
        "cloud_type": sampler.rng.integers(1, 10, count), "cloud_top_height": sampler.rng.uniform(1, 8, count),
    }  # fmt: skip
    values["cloud_top_pressure"] = world.air_pressure(values["cloud_top_height"])
    values["surface_pressure"] = world.air_pressure(values["surface_altitude"])
    values["polarisation_wavelength"] = [295, 315, 350, 400, 490, 600, 700, 283]
    return values | _angles(points, across)


def _angles(seconds: Array, across_km: Array) -> Values:
    """Level 2's signs and relative azimuths follow the specification's real record. The spacecraft's frame is taken for that of north."""
    times, place = seconds_to_times(seconds), ground_track(seconds, across_km)
    sun, sun_above = world.solar_angles(times, *place), world.solar_angles(times, *ground_track(seconds))
    view, sight = world.viewing_angles(seconds, *place), world.line_of_sight(seconds, *place)
    values: Values = {}
    for where, pairs in {"at_surface": (sun, view), "at_satellite": (sun_above, sight), "in_spacecraft_frame": (sun_above, sight)}.items():
        for body, (zenith, azimuth) in zip(("solar", "viewing"), pairs, strict=True):
            values |= {f"{body}_zenith_angle_{where}": zenith, f"{body}_azimuth_angle_{where}": azimuth}
    at_top = world.viewing_angles(seconds, *place, height_km=ATMOSPHERE_KM)[0]
    return values | {
        "solar_zenith_angle_at_toa": sun[0],
        "viewing_zenith_angle_at_toa": np.where(across_km > 0, -at_top, at_top),
        "relative_azimuth_angle_at_toa": (view[1] - sun[1]) % 360 - 180,
        "relative_azimuth_angle_at_satellite": world.relative_azimuth(sun_above[1], sight[1]),
    }


def under_clear_sky(values: Values, names: Iterable[str]) -> Values:
    """These values and their errors, with -1 where there is hardly a cloud."""
    clear = values["cloud_fraction"] < _CLEAR_SKY
    marked = {name: np.where(clear, -1, values[name]) for name in names}
    errors = {"_error": np.where(clear, -1, 0.05), "_relative_uncertainty": np.where(clear, -1, 4.7)}
    return marked | {name + suffix: error for name in marked for suffix, error in errors.items()}


def level_1_swath(sampler: Sampler, count: int) -> Values:
    """A swath whose second ground pixel has a clear sky."""
    values = swath(sampler, count)
    values["cloud_fraction"][1:2] = 0
    values |= {"cloud_albedo": sampler.rng.uniform(0.4, 0.9, count), "cloud_optical_depth": sampler.rng.uniform(2, 40, count)}
    return values | under_clear_sky(values, ("cloud_top_height", "cloud_top_pressure", "cloud_albedo", "cloud_optical_depth"))


def columns(sampler: Sampler, count: int, version: int) -> Values:
    """A swath with its Level 2 results. Format 2 has -1 for the clouds of a clear sky."""
    values = swath(sampler, count)
    ozone = sampler.noisy(synthetic.ozone_column(values["latitude"], values["longitude"]), 0.008)
    air_mass = world.air_mass_factor(*(values[f"{name}_zenith_angle_at_surface"][:, 1] for name in ("solar", "viewing")))
    vertical = {"o3": ozone * DOBSON_UNIT, "no2": sampler.noisy(2e15 + 2e13 * np.abs(values["latitude"]), 0.05)}
    values |= {"o3_column": ozone, "o3_column_molecules": vertical["o3"], "no2_column": vertical["no2"]}
    values |= {"ghost_vertical_column": 2e17 * values["cloud_fraction"], "o3_temperature": sampler.noisy(222, 0.01, (count,))}
    error = sampler.rng.uniform(2, 4, count)
    values |= {"o3_column_relative_uncertainty": error, "o3_column_molecules_relative_uncertainty": error}
    for name, column in vertical.items():
        values |= {f"{name}_slant_column": column * air_mass, f"{name}_air_mass_factor": air_mass}
        values[f"{name}_cloud_air_mass_factor"] = 1.05 * air_mass
    values |= {"iteration_count": sampler.rng.integers(3, 12, (count, 1)), "fit_rms": sampler.rng.uniform(1e-3, 3e-3, (count, 1))}
    values["cloud_albedo"] = sampler.rng.uniform(0.4, 0.9, count)
    cloudy = ("cloud_top_height", "cloud_top_pressure", "cloud_albedo", "o3_cloud_air_mass_factor", "no2_cloud_air_mass_factor")
    return values | under_clear_sky(values, cloudy if version == 2 else ())
