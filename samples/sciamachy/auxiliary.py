"""Synthetic auxiliary files. At full size they have the specification's counts, however many orbits are asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.sciamachy.instrument import WAVELENGTHS
from atmo2cf.schemas.sciamachy.auxiliary.climatologies import SURFACE_TYPES
from atmo2cf.schemas.sciamachy.auxiliary.cross_sections import EVEN_WAVELENGTHS, EVEN_WAVENUMBERS, LISTED
from atmo2cf.schemas.source import Array

Values = dict[str, Any]
_REFERENCE_LEVELS = np.linspace(57.8, 0, 17)
_SEASON_DAYS = (105, 196, 288, 15)


class _Segment(NamedTuple):
    first: float  # nm, or cm-1 for line-by-line data
    last: float
    points: int
    temperatures: int = 0
    coefficients: int = 0


_H2O_LINES = (_Segment(4905, 4924, 1901), _Segment(4393, 4410, 1701), _Segment(4223, 4241, 1801))
_SEGMENTS = {
    "LITERATURE_CS_O3": (_Segment(185, 254, 5122, 1), _Segment(254, 365, 2408, 1, 2), _Segment(408, 845, 4373)),
    "LITERATURE_CS_NO2": (_Segment(313, 568, 1748, 7),),
    "LITERATURE_CS_H2O": (_Segment(409, 800, 39053),),
    "LITERATURE_CS_BRO": (_Segment(312, 388, 1926),),
    "LITERATURE_CS_SO2": (_Segment(227, 340, 5625),),
    "LITERATURE_CS_HCHO": (_Segment(225, 376, 5048),),
    "LITERATURE_CS_OCLO": (_Segment(243, 477, 3210),),
    "LITERATURE_CS_O4": (_Segment(300, 677, 3770), _Segment(1000, 1137, 902)),
    "THEORETICAL_RING": (_Segment(311, 406, 9501), _Segment(394, 611, 21701)),
    "LITERATURE_LBL_H2O": _H2O_LINES,
    "LITERATURE_LBL_CO2": _H2O_LINES[:1],
    "LITERATURE_LBL_N2O": _H2O_LINES[1:2],
    "LITERATURE_LBL_CO": _H2O_LINES[2:],
    "LITERATURE_LBL_CH4": _H2O_LINES[1:],
    "FM_GOME_CS_O3": (_Segment(230, 800, 3339, 5), _Segment(235, 370, 1351, 0, 3)),
    "FM_GOME_CS_NO2": (_Segment(230, 800, 3408, 4),),
    "FM_GOME_RING": (_Segment(320, 405, 764), _Segment(405, 581, 838)),
    "FM_SCIA_CS_O3": (_Segment(230, 600, 2394, 5),),
    "FM_SCIA_CS_NO2": (_Segment(233, 769, 3145, 4),),
    "FM_SCIA_CS_BRO": (_Segment(304, 378, 4442, 5),),
    "FM_SCIA_CS_SO2": (_Segment(239, 395, 1402, 5),),
    "FM_SCIA_CS_HCHO": (_Segment(247, 400, 1383, 1),),
    "FM_SCIA_CS_OCLO": (_Segment(291, 460, 1253, 1),),
    "FM_SCIA_CS_NO": (_Segment(214, 260, 400, 1),),
    "FM_SCIA_CS_O2": (_Segment(214, 810, 4096, 3),),
    "US_CS_CH2": (_Segment(300, 412, 1024),),
    "US_CS_CH3": (_Segment(383, 628, 1024),),
    "US_CS_CH7": (_Segment(1934, 2044, 1024),),
    "US_CS_CH8": (_Segment(2259, 2386, 1024),),
}


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    records = {data_set.name: [_records(data_set, sampler, full=orbits > 0)] for data_set in version.data_sets}
    return Sample(records, 86400, [" " * 51])


def _records(data_set: DataSet, sampler: synthetic.Sampler, *, full: bool) -> Array:
    name = data_set.name
    if name in _SEGMENTS:
        return sampler.pack(data_set.record, 1, _spectra(name, sampler, full))
    if name in _TABLES:
        values = _TABLES[name](sampler, full)
        return sampler.pack(data_set.record, values.get("records", 1), values, data_set_size=0)
    if name.startswith("_M_FACTOR_"):
        content = _m_factor(name, sampler)
    elif name.startswith("_"):
        numbers = sampler.noisy(1.0, 0.01, (24_000 if full else 24,))
        content = f"SYNTHETIC\n{name}={','.join(f'{number:.6E}' for number in numbers)}\n"
    else:
        lines = (
            f'  <parameter name="synthetic_{i}">{value:.4f}</parameter>\n' for i, value in enumerate(sampler.rng.random(130 if full else 4))
        )
        content = f"<parameters>\n{''.join(lines)}</parameters>\n"
    return np.frombuffer(content.encode(), np.uint8)[None]


def _m_factor(name: str, sampler: synthetic.Sampler) -> str:
    """The degradation is worst in the ultraviolet."""
    pmd_wavelengths = {"P": (340, 490, 655, 850, 1570, 2330), "Q": (850,)}.get(name.removeprefix("_M_FACTOR_")[0])
    wavelengths = np.ravel(pmd_wavelengths or WAVELENGTHS)
    factors = sampler.noisy(1 + 0.5 * np.exp((214 - wavelengths) / 150), 0.002)
    grid = "" if pmd_wavelengths else f"{name}_DIM_1_LIST={','.join(f'{nm:.2f}' for nm in wavelengths)}\n"
    return f"SYNTHETIC\n{grid}{name}={','.join(f'{factor:.3f}' for factor in factors)}\n"


def _spectra(name: str, sampler: synthetic.Sampler, full: bool) -> Values:
    segments = [segment if full else segment._replace(points=segment.points // 40) for segment in _SEGMENTS[name]]
    # CODA cannot read the listed wavelengths that the specification gives GOME's ozone, so the small sample does without.
    is_even = name == "THEORETICAL_RING" or (name == "FM_GOME_CS_O3" and not full)
    grid_type = EVEN_WAVENUMBERS if "_LBL_" in name else EVEN_WAVELENGTHS if is_even else LISTED
    _, _, points, temperatures, coefficients = zip(*segments, strict=True)
    values: Values = {
        "species": name.rpartition("_")[2], "level_count": len(_REFERENCE_LEVELS) * (grid_type == EVEN_WAVENUMBERS),
        "segment_count": len(segments), "max_temperature_count": max(temperatures), "max_coefficient_count": max(coefficients),
        "temperature_count": temperatures, "coefficient_count": coefficients, "point_count": points, "formula_code": 1,
        "grid_type": grid_type, "temperature": np.linspace(293, 203, max(temperatures))[::-1], "altitude": _REFERENCE_LEVELS,
        "grids": [], "spectra": [], "coefficients": [],
    }  # fmt: skip
    for segment in segments:
        grid, step = np.linspace(segment.first, segment.last, segment.points, retstep=True)
        even = {"first_wavelength": grid[0], "wavelength_step": step, "first_wavenumber": grid[0], "wavenumber_step": step}
        shifts = 0.004 * np.arange(segment.temperatures)[:, None] if segment.temperatures else 0  # each was measured on its own
        values["grids"].append({"wavelength": grid + shifts} | even)
        bands = sampler.noisy(np.exp(-3 * np.linspace(0, 1, segment.points)) * (1.2 + np.sin(grid)), 0.01)
        warmer = 1 + 0.02 * np.arange(segment.temperatures)[:, None] if segment.temperatures else 1
        values["spectra"].append({"cross_section": 1e-19 * bands * warmer, "ring_spectrum": bands, "undersampling_spectrum": 1e-3 * bands})
        values["coefficients"].append({"coefficient": 1e-3 * bands})
    return values


def _counts(**counts: int) -> Values:
    return {f"{name}_count": count for name, count in counts.items()}


def _atmosphere(sampler: synthetic.Sampler, altitude: Array, species: str, warming: Any = 0.0) -> Values:
    """`warming` is in K, for each profile."""
    temperature = np.add.outer(warming, synthetic.air_temperature(altitude))
    ratio = 1e6 * synthetic.ozone_density(altitude) / synthetic.air_density(altitude)
    return {
        **_counts(layer=len(altitude), level=len(altitude), molecule=len(species.split())),
        "species": species.split(), "altitude": altitude, "concentration": ratio, "mixing_ratio": ratio,
        "pressure": sampler.noisy(synthetic.air_pressure(altitude), 0.002, temperature.shape),
        "temperature": sampler.noisy(temperature, 0.001),
    }  # fmt: skip


def _mpi(sampler: synthetic.Sampler, full: bool) -> Values:
    values = _counts(latitude=18, season=4, month=12, concentration_profile=72, air_profile=216)
    values |= {"month_day": 15 + 30.4 * np.arange(12), "season_day": _SEASON_DAYS, "latitude": np.arange(-85, 90, 10)}
    northwards, summer = np.sin(np.radians(values["latitude"]))[:, None], -np.cos(2 * np.pi * np.arange(12) / 12)
    warming = 10 - 30 * northwards**2 + 15 * northwards * summer
    return values | _atmosphere(sampler, np.linspace(60.6, 0.2, 34), "O3 NO2 HCHO BrO OClO", warming)


def _usa(sampler: synthetic.Sampler, full: bool) -> Values:
    values = _counts(latitude=6, season=2, profile=6) | {"season_day": (15, 196), "latitude": (15, 45, 45, 60, 60, 45.5)}
    return values | _atmosphere(sampler, np.linspace(100, 0, 46), "O3 NO2 HCHO SO2", (10, 6, -15, -1, -30, 0))


def _isccp(sampler: synthetic.Sampler, full: bool) -> Values:
    step = 2.5 if full else 15
    latitude, longitude = np.arange(90 - step / 2, -90, -step), np.arange(step / 2, 360, step)
    waves = np.sin(np.radians(np.add.outer(longitude, latitude)))[..., None] + np.cos(2 * np.pi * np.arange(12) / 12)
    pressure = sampler.noisy(650 - 150 * np.cos(np.radians(2 * latitude))[:, None] + 60 * waves, 0.005)
    values = _counts(latitude=len(latitude), longitude=len(longitude), month=12)
    return values | {"latitude": latitude, "longitude": longitude, "cloud_top_pressure": pressure}


def _cloud_reflectance(sampler: synthetic.Sampler, full: bool) -> Values:
    values = _counts(asymmetry=8, zenith=9, azimuth=12, wavelength=25, escape_zenith=11, cloud_type=8)
    values |= {"reference_asymmetry": np.linspace(0.75, 0.87, 8), "azimuth": np.linspace(0, 180, 12)}
    return values | {"incident_zenith_cosine": np.linspace(0.1, 1, 9), "escape_zenith_cosine": np.linspace(0, 1, 11)}


def _land() -> Array:
    """On (longitude, latitude): above zero on made-up continents."""
    longitude, latitude = np.radians(np.arange(360))[:, None], np.radians(np.arange(-89, 91))
    return np.asarray(np.sin(3 * longitude + 2 * latitude) * np.cos(4 * latitude) - 0.2)


def _topography(sampler: synthetic.Sampler, full: bool) -> Values:
    return _counts(latitude=180, longitude=360) | {"surface_altitude": sampler.noisy(3000 * _land().clip(0), 0.05)}


def _albedo(sampler: synthetic.Sampler, full: bool) -> Values:
    seasons, is_land = 4 if full else 1, _land() > 0
    albedo = sampler.noisy(np.where(is_land, 0.2, 0.05), 0.01, (seasons, 360, 180))
    return _counts(latitude=180, longitude=360, season=seasons) | {"surface_albedo": albedo, "surface_type": np.where(is_land, 4, 5)}


def _thresholds(sampler: synthetic.Sampler, full: bool) -> Values:
    latitudes = 500 if full else 60
    reflectance = 5 + 30 * np.linspace(-1, 1, latitudes)[:, None, None] ** 8 + 2 * np.sin(np.linspace(0, 2 * np.pi, 2 * latitudes))[:, None]
    values = _counts(pmd=3, latitude=latitudes, longitude=2 * latitudes)
    return values | {"reflectance_threshold": sampler.noisy(reflectance * (1.3, 1, 0.8), 0.01)}


def _air_mass_factors(full: bool, *wavelengths: float) -> Values:
    heights, azimuths = (7, 5) if full else (2, 3)
    return {
        **_counts(wavelength=len(wavelengths), height=heights, scenario=26, albedo=4, aerosol=2, azimuth=azimuths, day=4),
        **_counts(solar_zenith_term=5, viewing_term=3),
        "wavelength": wavelengths, "reference_height": np.linspace(0, 8, heights), "zone_latitude": (85, -85, 50, 35, -35, -60, 10, -10),
        "albedo": np.linspace(5, 95, 4), "azimuth": np.linspace(0, 180, azimuths), "season_day": _SEASON_DAYS,
    }  # fmt: skip


def _slant_paths(sampler: synthetic.Sampler, full: bool) -> Values:
    angles = np.linspace(0, 89.99, 16)
    factors = sampler.noisy(1 / np.hypot(np.cos(np.radians(angles)), 0.04), 0.001, (16, 16))
    # CODA has no way to read the specification's 17 levels with 16 layers.
    return _counts(level=16, solar_zenith=16) | {"solar_zenith_angle": angles, "slant_path_factor": factors}


def _sensitivity_grids(sampler: synthetic.Sampler, full: bool) -> Values:
    names = ("nadir_elevation", "limb_elevation", "limb_azimuth", "radiance_elevation", "radiance_azimuth")
    return _counts(**dict.fromkeys(names, 10)) | {f"{name}_position": np.linspace(-61, -29, 10) for name in names}


def _scanner_model(sampler: synthetic.Sampler, full: bool) -> Values:
    values = _counts(material=3, layer=2, surface=6, retarder=2, detector_factor=1, pmd_factor=1, additional=2)
    contaminant_oxide_and_metal = np.array([[1.45, 0.05], [1.65, 0], [1.2, 7]])
    return values | {"wavelength": WAVELENGTHS, "refractive_index": contaminant_oxide_and_metal[..., None, None]}


def _fixed(values: Values) -> Callable[[synthetic.Sampler, bool], Values]:
    return lambda sampler, full: values


_TABLES: dict[str, Callable[[synthetic.Sampler, bool], Values]] = {
    "Spectrum Templates": _fixed({"wavelength": WAVELENGTHS}),
    "External State Parameters": _fixed({"records": 70, "state_id": np.arange(1, 71)}),
    "Processing Categories": _fixed({"records": 26, "measurement_category": np.arange(1, 27), "processing_category": np.arange(26) % 10}),
    "Pol. and Rad. Sens. Grids": _sensitivity_grids,
    "M_FACTOR_SCANNER_MODEL": _scanner_model,
    "MPI_CLIMATOLOGY": _mpi,
    "USA_CLIMATOLOGY": _usa,
    "BIAS_REF_CLIMATOLOGY": lambda sampler, full: _atmosphere(sampler, _REFERENCE_LEVELS, "H2O CO2 N2O CO CH4"),
    "ISCCP_DATA_BASE": _isccp,
    "CLOUD_REFL_CLIMATOLOGY": _cloud_reflectance,
    "GLOBAL_TOPOGRAPHY": _topography,
    "GLOBAL_ALBEDO_CLIMATOLOGY": _albedo,
    "SPEC_REFLEC_DATA_BASE": _fixed(
        _counts(surface=5, wavelength=132) | {"surface_name": list(SURFACE_TYPES.values()), "wavelength": np.linspace(240, 2500, 132)}
    ),
    "GLITTER_ALBEDO": _fixed(
        _counts(solar_zenith=32, wavelength=41)
        | {"solar_zenith_angle": np.linspace(0, 89.99, 32), "wavelength": np.linspace(200, 2500, 41)}
    ),
    "CCA_PMD": _thresholds,
    "AMF_O3": lambda sampler, full: _air_mass_factors(full, 325, 500),
    "AMF_NO2": lambda sampler, full: _air_mass_factors(full, 437.5),
    "BIAS_REF_SPF": _slant_paths,
    "AAIA_REF_RC": _fixed(
        _counts(height=11, wavelength=2, albedo=8, harmonic=3, solar_zenith_term=6, viewing_term=4)
        | {"reference_height": np.arange(11), "wavelength": (340, 380), "albedo": np.linspace(0, 0.9, 8)}
    ),
}
