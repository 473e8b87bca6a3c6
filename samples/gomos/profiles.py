"""A synthetic occultation, and the Level 2 records for it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.series import varied
from atmo2cf.schemas.gomos.level2 import SPECIES
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import spell_time

_MIXING_RATIOS = {"no2": 4e-9, "no3": 5e-11, "air": 1.0, "o2": 0.2095, "h2o": 5e-6, "oclo": 3e-11}
PATH_CM = 5e7


def occultation(count: int) -> dict[str, Any]:
    """Times and geometry of a star that sets from 70 km to 10 km."""
    seconds = 0.5 * np.arange(count)
    latitude, longitude = synthetic.ground_track(600 + seconds / 20, 2500)
    satellite_latitude, satellite_longitude = synthetic.ground_track(600 + seconds)
    return {
        "time": synthetic.seconds_to_times(seconds),
        "latitude": latitude,
        "longitude": longitude,
        "altitude": np.linspace(70_000, 10_000, count),
        "satellite_latitude": satellite_latitude,
        "satellite_longitude": satellite_longitude,
        "satellite_altitude": synthetic.SATELLITE_ALTITUDE,
        "solar_zenith_angle": np.linspace(125, 126, count),
        "solar_zenith_angle_at_satellite": 130.0,
    }


def specific_header(geometry: dict[str, Any]) -> list[str]:
    """The lines with which the specific header of every occultation product begins."""
    times, count = geometry["time"], len(geometry["time"])
    ends = (("START", 0), ("STOP", -1))
    axes = (("LAT", "latitude", "N"), ("LONG", "longitude", "E"))
    return [
        *(f'{end}_TIME="{spell_time(times[i])}"' for end, i in ends),
        *(f"{end}_TANGENT_{key}={round(geometry[name][i] * 1e6):+011d}<10-6deg{to}>" for end, i in ends for key, name, to in axes),
        " " * 50,
        f"OCC_DURATION={min(50 * count, 32767):+06d}<10-2s>", "SAMP_DURATION=+00500<10-3s>", f"NUM_MEASURE={count:+06d}",
        "INS_STATUS=0", "OCC_NUM=+001", f"STAR={'SYNTHETIC':13}", "STAR_ID=+00001", "STAR_MAG=-01440<10-3>",
        "STAR_TEMP=+0000110000<10-1K>", "STAR_DIRECT1=+1.01287000E+02-1.67160000E+01<deg>",
        "STAR_DIRECT2=-1.87450000E-01+9.39220000E-01-2.87630000E-01", "BRIGHT_LIMB=0",
    ]  # fmt: skip


def model_atmosphere(altitude: Array) -> dict[str, Array]:
    air, temperature = synthetic.air_density(altitude / 1000), synthetic.air_temperature(altitude / 1000)
    return {"model_temperature": temperature, "model_air_density": air, "model_pressure": air * 1e6 * 1.380649e-23 * temperature}


def profile_values(count: int, sampler: synthetic.Sampler) -> dict[str, Any]:
    """Values for the Level 2 records of any layout."""
    values = occultation(count)
    km = values["altitude"] / 1000
    air, temperature = synthetic.air_density(km), synthetic.air_temperature(km)
    percentage = 2 + 0.012 * (km - 28) ** 2
    deviations = []
    for species in SPECIES:
        density = synthetic.ozone_density(km) if species.name == "o3" else air * _MIXING_RATIOS[species.name]
        deviations.append(density * percentage / 100)
        for quantity, amount in (("density", density), ("line_density", density * PATH_CM)):
            name = f"{species.name}_{quantity}"
            values[name] = amount * (1 + percentage / 100 * sampler.rng.uniform(-1, 1, count))
            values[f"{name}_relative_uncertainty"] = percentage
            values[f"{name}_uncertainty_code"] = np.log10(amount * percentage / 100).clip(0) / species.log_step
    extinction = 1e-3 * np.exp(-(((km - 18) / 8) ** 2))
    deviations.append(extinction * percentage / 100)
    return values | {
        "extinction": extinction,
        "slant_optical_depth": extinction * PATH_CM / 1e5,
        "temperature": sampler.noisy(temperature, 0.005),
        **model_atmosphere(values["altitude"]),
        "line_density_covariance_exponent": 30,
        "line_density_covariance_stored": _covariance_triangles(count, sampler),
        "density_covariance_exponent": 20,
        "density_covariance_stored": _covariance_bands(deviations, sampler) / 1e20,
    }


def high_resolution_values(values: dict[str, Any], sampler: synthetic.Sampler) -> dict[str, Any]:
    """The part of the occultation from 35 km to 18 km, at 20 samples a measurement."""
    rows = (values["altitude"] <= 35_000) & (values["altitude"] >= 18_000)
    altitude = values["altitude"][rows, None] + np.linspace(0.475, -0.475, 20) * (values["altitude"][0] - values["altitude"][1])
    temperature = sampler.noisy(synthetic.air_temperature(altitude / 1000), 0.004)
    air = synthetic.air_density(altitude / 1000)
    return {"time": values["time"][rows], "altitude": altitude, "temperature": temperature, "air_density": air}


def _covariance_bands(deviations: list[Array], sampler: synthetic.Sampler) -> Array:
    """For each layer and species, covariances with six other layers and then the variance. The four spare species have none."""
    own = np.stack(deviations, axis=1)
    layers, distances = np.arange(len(own))[:, None], np.arange(6, -1, -1)
    others = np.where(layers < 6, layers + distances, layers - distances)
    correlations = np.where(distances == 0, 1, sampler.noisy((-0.4) ** distances, 0.1, (*own.shape, 7)))
    return np.pad(own[:, :, None] * own[others].transpose(0, 2, 1) * correlations, ((0, 0), (0, 12 - len(deviations)), (0, 0)))


def _covariance_triangles(count: int, sampler: synthetic.Sampler) -> Array:
    factors = sampler.rng.normal(size=(count, 12, 30))
    factors[:, -1] = 0  # the spare gas
    rows, columns = np.triu_indices(12)
    return np.asarray((factors @ factors.transpose(0, 2, 1))[:, rows, columns])


def level2_header(geometry: dict[str, Any], *own: str) -> list[str]:
    """The specific header of GOM_NL__2P and GOM_EXT_2P, which differ in their `own` lines."""
    ray_tracing = ("REF_WAVELENGTH=+0000500000<10-3nm>", "TIME_SHIFT=+00250<10-3s>")
    return [*specific_header(geometry), f"NUM_LV2PROC={len(geometry['time']):+06d}", " " * 31, *ray_tracing, *own, " " * 50]


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    count = varied(150 * orbits or 40)
    values = profile_values(count, sampler)
    fine = high_resolution_values(values, sampler)
    records = {}
    for data_set in version.data_sets:
        own = fine if data_set.group == "high_resolution_temperature" else values
        records[data_set.name] = [sampler.pack(data_set.record, len(own["time"]), own) if data_set.dim else sampler.pack(data_set.record)]
    start = np.searchsorted(values["time"], fine["time"][0])
    lines = level2_header(values, f"TURB_START={start:+06d}", f"TURB_SIZE={len(fine['time']):+06d}", "CC_WIND_LENGTH=+2.00000000E+02<m>")
    return Sample(records, count / 2, lines)


def extracted_sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    return replace(sample(version, sampler, orbits), specific_header=[" " * 51])
