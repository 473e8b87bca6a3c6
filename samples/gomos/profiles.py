"""The Level 2 records of a synthetic occultation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.gomos.occultation import (
    BRIGHT_LIMB,
    Values,
    along_ray,
    level2_header,
    light,
    model_atmosphere,
    occultation,
    ozone_density,
    star,
)
from atmo2cf.samples.series import turn, varied
from atmo2cf.schemas.gomos.level2 import SPECIES
from atmo2cf.schemas.source import Array

_MIXING_RATIOS = {"no3": 5e-11, "air": 1.0, "o2": 0.2095, "h2o": 5e-6, "oclo": 3e-11}
_CM_IN_KM = 1e5
_FITTED_GASES = ("o3", "no2", "no3", "air", "oclo")
_INVALID_SHARE = 0.04


def _density(name: str, km: Array, geometry: Values) -> Array:
    if name == "o3":
        return ozone_density(km, geometry)
    return synthetic.no2_density(km) if name == "no2" else synthetic.air_density(km) * _MIXING_RATIOS[name]


def _extinction(km: Array) -> Array:
    return np.asarray(1e-3 / np.cosh((km - 18) / 8) ** 2)


def profile_values(count: int, sampler: synthetic.Sampler) -> Values:
    """Values for the Level 2 records of any layout. A faint star and a bright limb make them noisy."""
    values = occultation(count)
    values |= light(values) | model_atmosphere(values["altitude"]) | {"effective_sampling_time": 0.4999, "geolocation_time_shift": 0.25}
    km = values["altitude"] / 1000
    ray, step_km = along_ray(km)
    noise = 10 ** (0.06 * (star().magnitude + 1.44)) * (2 if values["illumination_condition"] == BRIGHT_LIMB else 1)
    percentage = noise * (2 + 0.012 * (km - 28) ** 2)
    deviations = {}
    for species in SPECIES:
        line_density = _density(species.name, ray, values).sum(1) * step_km * _CM_IN_KM
        # The first of a series has no invalid value.
        invalid = sampler.rng.random(count) < (_INVALID_SHARE if turn().number else 0)
        for quantity, amount in (("density", _density(species.name, km, values)), ("line_density", line_density)):
            name = f"{species.name}_{quantity}"
            deviations[name] = amount * percentage / 100
            measured = amount + deviations[name] * sampler.rng.uniform(-1, 1, count)
            values[name] = np.where(invalid, amount * sampler.rng.uniform(-20, 100, count), measured)
            values[f"{name}_relative_uncertainty"] = np.where(invalid, np.nan, 100 * deviations[name] / measured)
            values[f"{name}_uncertainty_code"] = np.where(invalid, np.nan, np.log10(deviations[name]).clip(0) / species.log_step)
            values |= {f"{name}_flag": invalid.astype(int), f"{name}_flagged_count": invalid.sum()}
    extinction, depth = _extinction(km), _extinction(ray).sum(1) * step_km
    local = [*(deviations[f"{species.name}_density"] for species in SPECIES), extinction * percentage / 100]
    return values | {
        "extinction": extinction,
        "slant_optical_depth": depth,
        **dict.fromkeys(("extinction_relative_uncertainty", "slant_optical_depth_relative_uncertainty"), percentage),
        **dict.fromkeys(("aerosol_density_flagged_count", "aerosol_line_density_flagged_count"), 0),
        "temperature": sampler.noisy(values["model_temperature"], 0.005),
        "line_density_covariance_exponent": 30,
        "line_density_covariance_stored": _covariance_triangles([deviations[f"{gas}_line_density"] for gas in _FITTED_GASES], sampler),
        "density_covariance_exponent": 20,
        "density_covariance_stored": _covariance_bands(local) / 1e20,
    }


def high_resolution_values(values: Values, sampler: synthetic.Sampler) -> Values:
    """The part of the occultation from 35 km to 18 km, at 20 samples a measurement. A bright limb has none."""
    rows = (values["altitude"] <= 35_000) & (values["altitude"] >= 18_000) & (values["illumination_condition"] != BRIGHT_LIMB)
    altitude = values["altitude"][rows, None] + np.linspace(0.475, -0.475, 20) * (values["altitude"][0] - values["altitude"][1])
    temperature = sampler.noisy(synthetic.air_temperature(altitude / 1000), 0.004)
    air = synthetic.air_density(altitude / 1000)
    return {"time": values["time"][rows], "altitude": altitude, "temperature": temperature, "air_density": air}


def _covariance_bands(deviations: list[Array]) -> Array:
    """For each layer and species, covariances with six other layers and then the variance. The four spare species have none."""
    own = np.stack(deviations, axis=1)
    layers, distances = np.arange(len(own))[:, None], np.arange(6, -1, -1)
    others = np.where(layers < 6, layers + distances, layers - distances)
    bands = own[:, :, None] * own[others].transpose(0, 2, 1) * (-0.4) ** distances
    return np.pad(bands, ((0, 0), (0, 12 - len(deviations)), (0, 0)))


def _covariance_triangles(gases: list[Array], sampler: synthetic.Sampler) -> Array:
    """In units of 1e30. Six parameters of aerosol follow the gases, and then a spare gas that has none."""
    deviations = np.stack(np.broadcast_arrays(*gases, *[0.1] * 6, 0), axis=1) / 1e15
    factors = sampler.rng.normal(size=(*deviations.shape, 30))
    factors *= deviations[..., None] / np.linalg.norm(factors, axis=-1, keepdims=True)
    rows, columns = np.triu_indices(12)
    return np.asarray((factors @ factors.transpose(0, 2, 1))[:, rows, columns])


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    count = varied(150 * orbits or 40)
    values = profile_values(count, sampler)
    fine = high_resolution_values(values, sampler)
    # The air of the geolocation record is another retrieval than that of the densities, with a flag of its own.
    atmosphere = values | {"air_density": sampler.noisy(values["model_air_density"], 0.01), "air_density_relative_uncertainty": 1}
    records = {}
    for data_set in version.data_sets:
        own = {"high_resolution_temperature": fine, "geolocation": atmosphere}.get(data_set.group, values)
        if length := len(own["time"]):
            records[data_set.name] = [sampler.pack(data_set.record, length if data_set.dim else 1, own)]
    start = np.searchsorted(values["time"], fine["time"][0]) if len(fine["time"]) else -1
    lines = level2_header(values, f"TURB_START={start:+06d}", f"TURB_SIZE={len(fine['time']):+06d}", "CC_WIND_LENGTH=+2.00000000E+02<m>")
    return Sample(records, count / 2, lines)


def extracted_sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    return replace(sample(version, sampler, orbits), specific_header=[" " * 51])
