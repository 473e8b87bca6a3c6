"""The look-up tables of the Level 2 processor."""

from __future__ import annotations

from atmo2cf.schemas.fields import Field, Record, Scope, f4, f8, u2
from atmo2cf.schemas.sciamachy.auxiliary.climatologies import BY_SOLAR_ZENITH, BY_WAVELENGTH, count, grid, wavelengths

_HEIGHT = {"height_node": "height_count"}
_ALBEDO = {"albedo_node": "albedo_count"}
_AZIMUTH = {"azimuth_node": "azimuth_count"}
_SCENARIO = {"scenario": "scenario_count"}
_AEROSOL = {"aerosol": "aerosol_count"}
_HEIGHTS = grid("reference_height", "ref_ht", "reference height", "km", _HEIGHT)

AIR_MASS_FACTORS = Record(
    count("wavelength", "num_ref_wvlen", "wavelengths"),
    count("height", "num_ref_ht", "heights"),
    count("scenario", "num_ref_scena", "scenarios of latitude and season"),
    count("albedo", "num_ref_alb", "albedos"),
    count("aerosol", "num_ref_aero_type", "aerosol types"),
    count("solar_zenith_term", "num_coeff_sol_zen_ang_par", "terms of the fit in the solar zenith angle"),
    count("viewing_term", "num_coeff_los_zen_ang_par", "terms of the fit in the viewing angle"),
    count("azimuth", "num_azimuth", "azimuths"),
    count("day", "num_ref_days", "reference days"),
    wavelengths("ref_wvlen"),
    _HEIGHTS,
    f4("zone_latitude", "lat_grid_ref_scena", "latitudes of the scenarios' zones", "degrees_north", dims={"zone": 8}),
    grid("albedo", "ref_albedos", "reference albedo", "percent", _ALBEDO),
    grid("azimuth", "ref_azimuths", "reference azimuth", "degree", _AZIMUTH),
    u2("season_day", "ref_days", "reference day of each season", "1", dims={"season": "day_count"}),
    f8(
        "air_mass_factor_coefficient",
        "air_mass_fact_coeff",
        "coefficients of the air mass factor's fit in the solar zenith and viewing angles",
        dims={**BY_WAVELENGTH, **_SCENARIO, **_AZIMUTH, **_HEIGHT, **_ALBEDO, **_AEROSOL, "term": 15},
        comment="Five terms in the solar zenith angle times three in the viewing angle, in the order of the source.",
    ),
    size=18 + 32,
)


_NO_HEIGHTS = "The layers are those of the reference atmosphere in SCI_PR2_AX. This file does not say which way they run."


def _layers(scope: Scope) -> int:
    """The specification has one layer fewer than levels, and CODA as many. The size tells which."""
    levels = scope["level_count"]
    return int(levels - 1 if scope["data_set_size"] == 4 + 4 * scope["solar_zenith_count"] * levels else levels)


SLANT_PATH_FACTORS = Record(
    count("level", "num_atm_lev", "levels of the reference atmosphere"),
    count("solar_zenith", "num_ref_sol_zen", "solar zenith angles"),
    grid("solar_zenith_angle", "ref_zen_ang", "solar zenith angle", "degree", BY_SOLAR_ZENITH),
    f4(
        "slant_path_factor",
        "slant_path_fact",
        "slant path factor of the layer",
        "1",
        dims={"layer": _layers, **BY_SOLAR_ZENITH},
        comment=_NO_HEIGHTS,
    ),
    size=4,
)


def _harmonic(order: str, source: str, albedo: dict[str, str]) -> Field:
    return f8(
        f"{order}_harmonic_coefficient",
        f"rayleigh_ref_coeff_{source}",
        f"coefficients of the {order} azimuthal harmonic of the Rayleigh reflectance",
        "sr-1",
        dims={**BY_WAVELENGTH, **_HEIGHT, **albedo, "term": 24},
        comment="Six terms in the cosine of the solar zenith angle times four in that of the viewing angle, in the order of the source.",
    )


RAYLEIGH_CORRECTION = Record(
    count("height", "num_ref_ht", "heights"),
    count("wavelength", "num_ref_wvlen", "wavelengths"),
    count("albedo", "num_ref_alb", "albedos"),
    count("harmonic", "num_azimuth_harm", "harmonics in azimuth"),
    count("solar_zenith_term", "num_coeff_sol_zen_ang", "terms of the fit in the solar zenith angle"),
    count("viewing_term", "num_coeff_los_zen_ang", "terms of the fit in the viewing angle"),
    _HEIGHTS,
    wavelengths("ref_wvlen"),
    grid("albedo", "ref_alb", "reference albedo", "1", _ALBEDO),
    _harmonic("first", "1st", _ALBEDO),
    _harmonic("second", "2nd", {}),
    _harmonic("third", "3rd", {}),
    size=12,
)
