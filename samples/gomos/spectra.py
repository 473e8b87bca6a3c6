"""Synthetic spectra of an occultation, for GOM_TRA_1P, GOM_LIM_1P and GOM_EXT_2P."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.mappings.footprints import from_vectors, to_vectors
from atmo2cf.mappings.gomos.extinction import DOCUMENTED_RANGES
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.gomos.occultation import along_ray, level2_header, light, model_atmosphere, occultation, ozone_density, specific_header
from atmo2cf.samples.series import varied
from atmo2cf.samples.synthetic import Sampler
from atmo2cf.schemas.source import Array

_CCDS = ((248.1, 389.0, 456), (389.3, 690.0, 955), (755.0, 774.0, 410), (926.0, 954.0, 515))
_WAVELENGTHS = np.concatenate([np.linspace(*ccd) for ccd in _CCDS])
_PIXEL_WIDTHS = np.concatenate([np.gradient(np.linspace(*ccd)) for ccd in _CCDS])
_CURVE_POINTS = 30
_NODES, _TANGENT_NODE = 121, 50
_EMPTY_RECORD = 3
_BAND_OFFSETS = np.array([1500.0, -1500.0])  # of the upper and the lower band from the star, in metres


def _count(orbits: int) -> int:
    return varied(150 * orbits or 12)


def _sensitivity(nm: Array, least: float) -> Array:
    return np.asarray(least * (1 + ((nm - 550) / 200) ** 2))


def _transmission(geometry: dict[str, Any]) -> Array:
    """Rayleigh scattering, and the Hartley and Chappuis bands of ozone."""
    (ray, step_km), nm = along_ray(geometry["altitude"] / 1000), _WAVELENGTHS
    air_column, ozone_column = (
        1e5 * step_km * gas.sum(1, keepdims=True) for gas in (synthetic.air_density(ray), ozone_density(ray, geometry))
    )
    ozone = 1.1e-17 * np.exp(-(((nm - 255) / 25) ** 2)) + 5e-21 * np.exp(-(((nm - 600) / 70) ** 2))
    return np.asarray(np.exp(-air_column * 4.5e-27 * (550 / nm) ** 4 - ozone_column * ozone))


def _limb_electrons(altitude: Array, sampler: Sampler) -> Array:
    spectrum = synthetic.earthshine(_WAVELENGTHS) / 1e9 / _sensitivity(_WAVELENGTHS, 0.02)
    return sampler.noisy(20 + 0.01 * np.exp(-altitude[..., None] / 14_000) * spectrum, 0.01)


def _coded(electrons: Array) -> tuple[Array, dict[str, Array]]:
    """Codes that use the whole range in each record, and their offsets and gains."""
    axes = tuple(range(1, electrons.ndim))
    low, high = electrons.min(axes, keepdims=True), electrons.max(axes, keepdims=True)
    gain = 65535 / (high - low)
    return (electrons - low) * gain, {"background_offset": low.ravel(), "background_gain": gain.ravel()}


def _measurements(geometry: dict[str, Any]) -> dict[str, Any]:
    """What the records of all three products say of each measurement. One of them is lost."""
    lost = np.arange(len(geometry["time"])) == _EMPTY_RECORD
    return (
        geometry
        | light(geometry)
        | {"quality_flag": -1 * lost, "data_valid_flag": np.where(lost, 0, 3), "demodulation_code": 0, "retired_confidence": 0}
    )


def _settings(layout: int) -> dict[str, Any]:
    """Values for the global records."""
    points = np.arange(128 if layout else 32)
    curve = np.where(points < _CURVE_POINTS, 240 + 25 * points, 0)
    values = {"wavelength": _WAVELENGTHS, "pixel_count": [ccd[2] for ccd in _CCDS], "atmosphere_origin": 155 if layout else 50}
    for target, least in (("limb", 0.02), ("star", 0.03)):
        name = f"{target}_sensitivity"
        values |= {f"{name}_count": _CURVE_POINTS, f"{name}_wavelength": curve, name: _sensitivity(curve, least) * (curve > 0)}
    return values | {"effective_sampling_time": 0.4999, "geolocation_time_shift": 0.25}


def _sample_flags(count: int, sampler: Sampler) -> dict[str, Array]:
    cosmic_rays = sampler.rng.random((count, len(_WAVELENGTHS))) < 0.002
    flags = cosmic_rays << 7 | ((_WAVELENGTHS > 375) & (_WAVELENGTHS < 405)) << 13
    return {"sample_flag": flags, "sample_confidence": flags, "cosmic_ray_count": cosmic_rays.sum(axis=1)}


def _packed(
    version: Version, sampler: Sampler, values: dict[str, Any], header: list[str], own: Mapping[str, dict[str, Any]] | None = None
) -> Sample:
    """`own` holds, by group, the values that differ from those which the records of each measurement share."""
    records = {}
    settings = _settings(version.number) | {name: values[name] for name in ("illumination_condition", "limb_condition")}
    for data_set in version.data_sets:
        given = (values if data_set.dim else settings) | (own or {}).get(data_set.group, {})
        records[data_set.name] = [sampler.pack(data_set.record, len(given["time"]) if data_set.dim else 1, given)]
    return Sample(records, len(values["time"]) / 2, header)


def _measured(transmission: Array, sampler: Sampler) -> dict[str, Array]:
    variance = 1e-6 + 1e-4 * transmission
    return {"transmission": transmission + sampler.rng.normal(0, np.sqrt(variance)), "transmission_covariance": variance}


def _rays(geometry: dict[str, Any]) -> dict[str, Any]:
    """The geolocation records: the geometry also at the start of each measurement, and the nodes of each ray."""
    along = (np.arange(_NODES) - _TANGENT_NODE) / (_NODES - 1 - _TANGENT_NODE)
    altitude = geometry["altitude"][:, None] + (120_000 - geometry["altitude"][:, None]) * along**2
    tangent, below = (to_vectors(geometry[f"{of}latitude"], geometry[f"{of}longitude"])[:, None] for of in ("", "satellite_"))
    onwards = tangent * (tangent * below).sum(-1, keepdims=True) - below
    onwards /= np.linalg.norm(onwards, axis=-1, keepdims=True)
    radii = synthetic.EARTH_RADIUS + geometry["altitude"][:, None], synthetic.EARTH_RADIUS + altitude
    arc = (np.sign(along) * np.arccos(radii[0] / radii[1]))[..., None]
    latitude, longitude = from_vectors(np.cos(arc) * tangent + np.sin(arc) * onwards)
    nodes = {
        "node_latitude": latitude,
        "node_longitude": longitude,
        "node_altitude": altitude,
        "node_temperature": synthetic.air_temperature(altitude / 1000),
    }
    model = model_atmosphere(geometry["altitude"])
    values = geometry | {f"start_{name}": value for name, value in occultation(len(altitude), shift=0).items()}
    values |= {name: np.pad(value, ((0, 0), (0, 150 - _NODES))) for name, value in nodes.items()}
    return values | {
        "node_count": _NODES,
        "tangent_node": _TANGENT_NODE,
        "air_density": model["model_air_density"],
        "pressure": model["model_pressure"],
        "background_altitude": geometry["altitude"],
    }


def transmission_sample(version: Version, sampler: Sampler, orbits: int) -> Sample:
    count = _count(orbits)
    extended = occultation(count + 1)  # the last geolocation record is for the end of the last measurement
    values = _measurements({name: value[:count] if np.ndim(value) else value for name, value in extended.items()})
    transmission = _transmission(values)
    codes, coding = _coded(_limb_electrons(values["altitude"], sampler))
    values |= _measured(transmission, sampler) | _sample_flags(count, sampler) | coding | {"background_code": codes}
    values["wavelength_shift"] = sampler.rng.normal(0, 0.065, (count, 1)) * _PIXEL_WIDTHS
    for number, nm in ((1, 495), (2, 675)):
        mean = 3000 * transmission[:, [np.searchsorted(_WAVELENGTHS, nm)]]
        values[f"photometer_{number}"] = sampler.noisy(mean, 0.1, (count, 500))
    star = sampler.noisy(synthetic.sunlight(_WAVELENGTHS) * 1e-11 / _sensitivity(_WAVELENGTHS, 0.03), 0.002)
    own: dict[str, dict[str, Any]] = {
        "geolocation": _rays(extended),
        "pointing": {f"mirror_{axis}_angle": values[f"pointing_{axis}_angle"][:, None] for axis in ("azimuth", "elevation")},
        "occultation": {"photometer_sample_count": 500, "tracker_sample_count": 50, "photometer_wavelength": [495, 675]},
        "reference_star": {"electrons": star, "spectrum_count": 10},
        "reference_atmosphere": {
            "level_count": 101,
            "first_altitude": 0,
            "altitude_step": 1000,
            "air_density": synthetic.air_density(np.arange(101)),
        },
    }
    return _packed(version, sampler, values, [*specific_header(values), " " * 50], own)


def limb_sample(version: Version, sampler: Sampler, orbits: int) -> Sample:
    values = _measurements(occultation(_count(orbits)))
    header = [*specific_header(values), " " * 50]
    values |= {name: values[name][:, None] for name in ("latitude", "longitude", "solar_zenith_angle", "solar_azimuth_angle")}
    values["altitude"] = values["altitude"][:, None] + _BAND_OFFSETS
    corrected = _limb_electrons(values["altitude"], sampler)
    codes, coding = _coded(np.stack([1.03 * corrected + 5, corrected], axis=1))
    values |= coding | _sample_flags(len(codes), sampler) | {"uncorrected_code": codes[:, 0], "code": codes[:, 1]}
    values["radiance_relative_uncertainty"] = 1 + 100 / np.sqrt(corrected)
    return _packed(version, sampler, values, header)


def extinction_sample(version: Version, sampler: Sampler, orbits: int) -> Sample:
    values = _measurements(occultation(_count(orbits)))
    model = _transmission(values)
    values |= _measured(model, sampler) | model_atmosphere(values["altitude"])
    values |= {"model_fraction": model / DOCUMENTED_RANGES[version.number], "air_density": values["model_air_density"]}
    values["model_wavelength_correction"] = sampler.rng.uniform(0, 0.02, model.shape)
    return _packed(version, sampler, values, level2_header(values, "MEAN_WAVELENGTH=+0000675000<10-3nm>"))
