"""Synthetic GOMOS auxiliary files."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Version
from atmo2cf.mappings.gomos.sky import BRIGHT, STRAYLIGHT, TWILIGHT, ecliptic_latitude
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.schemas.gomos.auxiliary.level2_settings import SPECIES

_Values = dict[str, Any]

# The number of records in a real file, by group. Small samples have at most three.
_RECORDS = {
    "dark_charge_maps": 33, "pixel_response_maps": 33, "sun_straylight": 10, "earth_straylight": 10, "stars": 900, "spectra": 900,
    "convergence_criteria": 55, "reference_line_densities": 66, "o2": 100, "h2o": 100,
}  # fmt: skip
_WAVELENGTHS = {"o3_spectrometer_b": (750, 960), "o2": (755, 775), "h2o": (926, 954)}
# Nominal values from the specification, where made-up ones would look absurd.
_NOMINAL: _Values = {
    "spectrometer_frequency": 2, "photometer_frequency": 1000, "satu_frequency": 100, "sfa_frequency": 10,
    "spectrometer_sampling_time": 0.5, "photometer_sampling_time": 0.001, "satu_offset": -146e-6, "satu_gain": 1e-7, "satu_wavelength": 700,
    "spectrometer_focal_length": 1.05, "photometer_focal_length": 0.479, "slit_width": 200_000, "spatial_pixel_size": 27_000,
    "spectral_pixel_size": 20_000, "photometer_pixel_size": 23_000, "invalid_wavelength_min": 375, "invalid_wavelength_max": 405,
    "column_count": [456, 955, 410, 515], "first_line": 56, "map_first_line": 56, "background_line_count": 10, "isolation_line_count": 2,
    "target_line_count": 7, "star_spot_x_radius": 12.5e-6, "star_spot_y_radius": 12.5e-6, "validity_as_time": 7 * 86_400_000_000,
    "earth_flattening": 0.003353, "earth_radius": 6_378_137, "atmosphere_thickness": 150_000, "earth_orbit_eccentricity": 0.0166781,
    "solar_gravitational_parameter": 1.3271249e20, "perihelion_angle": 102.78, "earth_orbit_semi_major_axis": 149.5986e9,
    "speed_of_light": 299_792_458, "ray_tracing_wavelength_min": 250, "ray_tracing_wavelength_max": 1000, "ray_tracing_wavelength": 500,
    "standard_gravity": 9.80665, "reference_pressure": 1000, "standard_air_mass_density": 1.225, "absolute_reference_pressure": 1e5,
    "avogadro_constant": 6.022098e23, "gas_constant": 8.314, "dry_air_molar_mass": 0.028964, "o2_mixing_ratio": 0.209476,
    "sea_level_air_density": 2.54697e19, "zone_count": 2, "model_count": 6, "input_catalogue_count": 1,
    "bright_limb_solar_zenith_angle": BRIGHT[0], "bright_limb_altitude": BRIGHT[1], "twilight_solar_zenith_angle": TWILIGHT[0],
    "twilight_altitude": TWILIGHT[1], "straylight_solar_zenith_angle": STRAYLIGHT,
    "tracking_temperature_min": 3000, "tracking_temperature_max": 30_000,
}  # fmt: skip


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    def count_of(group: str) -> int:
        small = 2 if group in ("o2", "h2o") else 3
        return _RECORDS.get(group, 5) * orbits or small

    counts = {
        "star_count": count_of("stars"),
        "map_line_count": min(count_of("dark_charge_maps"), 255),
        "altitude_count": min(count_of("convergence_criteria"), 255),
        "reference_altitude_count": min(count_of("reference_line_densities"), 255),
        **dict.fromkeys(("initial_group_count", "group_count", "window_altitude_count"), min(count_of("species_groups"), 255)),
    }
    records = {}
    for data_set in version.data_sets:
        count = count_of(data_set.group) if data_set.dim else 1
        records[data_set.name] = [sampler.pack(data_set.record, count, _NOMINAL | counts | _values(data_set, count, sampler))]
    return Sample(records, 86_400, [" " * 51])


def _values(data_set: DataSet, count: int, sampler: synthetic.Sampler) -> _Values:
    """Values for any of the records; `pack` leaves out those that a record lacks."""
    fields = data_set.record.fields
    km = np.linspace(10, 100, count)
    values: _Values = {"altitude": 1000 * km, "sun_star_angle": np.linspace(40, 180, count), "temperature": np.linspace(200, 300, count)}
    for name, item in fields.items():
        if name.endswith("_response"):
            values[name] = sampler.noisy(1.0, 0.01, (count, *(size for size in item.dims.values() if isinstance(size, int))))
        elif name == "level_pressure":
            values[name] = np.geomspace(1000, 1, cast(int, item.dims["level"]))
        elif name == "reference_spectrum_altitude_min":
            values[name] = 105_000 if item.units == "m" else 105
    for name, _, _ in SPECIES:
        density = synthetic.air_density(km) if name == "air" else synthetic.ozone_density(km) * (1 if name == "o3" else 1e-3)
        values[f"{name}_line_density"] = sampler.noisy(5e7 * density[:, None], 0.1, (count, 6))
        values |= {f"{name}_window_count": 1, f"{name}_window": [[250, 0, 0, 0, 0], [675, 0, 0, 0, 0]]}
    values |= {"species_count": 2, "species": [2, 3, *[0] * 8]} | _stars(count, sampler)
    points = next((size for item in fields.values() if isinstance(size := item.dims.get("point"), int)), 0)
    return values | _spectra(data_set.group, count, points, sampler) if points else values


def _stars(count: int, sampler: synthetic.Sampler) -> _Values:
    numbers = np.arange(count) + 1
    right_ascension, declination = sampler.rng.uniform(0, 360, count), np.degrees(np.arcsin(sampler.rng.uniform(-1, 1, count)))
    return {
        "star_id": numbers,
        "star_name": [f"SYNTHETIC {number}" for number in numbers],
        "spectrum_number": np.arange(1024),
        "right_ascension": right_ascension,
        "right_ascension_hours": right_ascension // 15,
        "right_ascension_minutes": right_ascension * 4 % 60 // 1,
        "right_ascension_seconds": right_ascension * 240 % 60,
        "declination": declination,
        "declination_degrees": np.trunc(declination),
        "declination_minutes": np.abs(declination) * 60 % 60 // 1,
        "declination_seconds": np.abs(declination) * 3600 % 60,
        "ecliptic_latitude": ecliptic_latitude(right_ascension, declination),
        "position_epoch": 2000,
        "visual_magnitude": np.linspace(-1.4, 4.5, count),
        "effective_temperature": sampler.rng.uniform(3000, 30_000, count),
    }


def _spectra(group: str, count: int, points: int, sampler: synthetic.Sampler) -> _Values:
    nm = np.linspace(*_WAVELENGTHS.get(group, (240, 700)), points)
    values = {"point_count": points, "wavelength": nm}
    if group == "spectra":
        return values | {"irradiance": sampler.noisy(1e-10 * synthetic.sunlight(nm), 0.01, (count, points))}
    if group in ("o2", "h2o"):
        depth = np.sin(nm * 9) ** 8 * np.exp(-np.linspace(0, 9, count))[:, None, None]
        return values | {"transmission": np.exp(-sampler.noisy(depth, 0.01, (count, 6, points)))}
    bands = 1.1e-17 * np.exp(-(((nm - 255) / 25) ** 2)) + 5e-21 * np.exp(-(((nm - 600) / 90) ** 2))
    return values | {"cross_section": sampler.noisy(bands, 0.01, (count, points))}
