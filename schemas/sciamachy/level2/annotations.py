"""The annotation records of the SCIAMACHY Level 2 products, and what their measurement records share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from atmo2cf.schemas.envisat.common import ATTACHMENT, QUALITY, RECORD_LENGTH, TIME, latitude, longitude
from atmo2cf.schemas.fields import Block, Dims, Field, Record, Scope, f4, only, text, u1, u2
from atmo2cf.schemas.sciamachy.level1.geometry import CORNER_COMMENT

LABELS = {
    "o3": "ozone", "no2": "NO2", "bro": "BrO", "hcho": "formaldehyde", "so2": "SO2", "oclo": "OClO", "h2o": "water vapour",
    "chocho": "glyoxal", "ch4": "methane", "n2o": "N2O", "co": "CO", "co2": "CO2", "o4": "O4", "main_species": "the main species",
}  # fmt: skip
# An array whose first entry is the result of the window is declared in two parts. The first has this dimension, of 0 or 1.
MAIN = "main"
_INSTANTS = (("_at_start", "start"), ("", "middle"), ("_at_end", "end"))
_GRADE = "From 0 (best) to 10 (worst), for the mean over the state; 0 also where there is no result."


def seconds(name: str, source: str, long_name: str) -> Field:
    return u2(name, source, long_name, "s", scale=1 / 16)


INTEGRATION_TIME = seconds("integration_time", "integr_time", "integration time")
MEASUREMENT_HEAD = Block("", TIME, RECORD_LENGTH, QUALITY, INTEGRATION_TIME)


def first_of(count: str) -> Dims:
    return {MAIN: lambda scope: min(scope[count], 1)}


def others_of(count: str) -> Callable[[Scope], int]:
    return lambda scope: max(int(scope[count]) - 1, 0)


def pairs_of(count: str) -> Callable[[Scope], int]:
    return lambda scope: int(scope[count] * (scope[count] - 1) // 2)


def relative_uncertainty(of: Field, source: str, units: str = "percent", fill: float | None = None) -> Field:
    return Field("f4", f"{of.name}_relative_uncertainty", source, f"relative error of the {of.long_name}", units, of.dims, fill=fill)


def with_error(value: Field, error_source: str, units: str = "percent", fill: float | None = None) -> Block:
    """A value, and then its relative error."""
    return Block("", value, relative_uncertainty(value, error_source, units, fill))


def bit_masks(*meanings: str) -> dict[int | tuple[int, int], str]:
    """From bit 0, the least significant."""
    return {1 << bit: meaning for bit, meaning in enumerate(meanings)}


def fit_statistics(rms: str = "rms_fit", chi_square: str = "chi_2_fit", goodness: str = "goodness_fit") -> Block:
    return Block(
        "",
        f4("fit_rms", rms, "root mean square of the residuals of the fit", "1"),
        f4("chi_square", chi_square, "chi-square of the fit", "1"),
        f4("goodness_of_fit", goodness, "goodness of the fit", "1"),
    )


def _point(source: str, name: str, what: str, dims: Dims | None = None, comment: str | None = None) -> Block:
    """`name` has {} where latitude or longitude goes."""
    axes = (("latitude", latitude), ("longitude", longitude))
    fields = (replace(make(name.format(axis), axis, f"{axis} of {what}"), comment=comment) for axis, make in axes)
    return Block(source, *fields, dims=dims)


def _corners(source: str, of: str) -> Block:
    return _point(source, "corner_{}", f"the corners of {of}, ordered by time and then along the track", {"corner": 4}, CORNER_COMMENT)


def _thrice(name: str, source: str, what: str, units: str) -> Block:
    return Block("", *(f4(name + suffix, source, f"{what}, at the {when} of the integration", units) for suffix, when in _INSTANTS))


def _grade(name: str, source: str, what: str, **dims: int) -> Field:
    return u1(f"{name}_grade", source, f"grade of {what}", dims=dims, comment=_GRADE)


ANGLES = {
    "solar_zenith_angle": ("sol_zen_angle_toa", "solar zenith angle at the top of the atmosphere"),
    "viewing_zenith_angle": ("los_zen_angle_toa", "angle of the line of sight from the vertical at the top of the atmosphere"),
    "relative_azimuth_angle": ("rel_azi_angle_toa", "azimuth between the sun and the line of sight at the top of the atmosphere"),
}
_GEOMETRY = Block(
    "",
    TIME,
    ATTACHMENT,
    INTEGRATION_TIME,
    *(_thrice(name, source, what, "degree") for name, (source, what) in ANGLES.items()),
    f4("satellite_altitude", "sat_geod_ht", "geodetic height of the satellite at mid-integration", "km"),
    f4("earth_radius", "earth_rad", "local radius of the Earth", "km"),
)
_BELOW_SATELLITE = _point("sub_sat_point", "satellite_{}", "the point below the satellite at mid-integration")


def ground_pixels(*, offline: bool) -> Record:
    return Record(
        _GEOMETRY,
        only(offline, _BELOW_SATELLITE),
        _corners("cor_coor_nad", "the ground pixel"),
        _point("cen_coor_nad", "{}", "the centre of the ground pixel"),
        size=107 if offline else 99,
    )


METEO_GROUND_PIXELS = Record(TIME, ATTACHMENT, INTEGRATION_TIME, _corners("coor_grd", "the ground pixel"), size=47)

TANGENT_POINTS = Record(
    _GEOMETRY,
    _BELOW_SATELLITE,
    *(_point("tangent_coord", "{}" + suffix, f"the tangent point at the {when} of the integration") for suffix, when in _INSTANTS),
    _thrice("altitude", "tangent_height", "tangent height", "km"),
    size=103,
)

STATE_GEOLOCATION = Record(TIME, ATTACHMENT, _corners("coor_grd", "the scene of the state"), size=45)

STATES = Record(
    TIME,
    ATTACHMENT,
    u2("state_id", "state_id", "identifier of the instrument state"),
    seconds("duration", "duration_scan_state", "duration of the scan phase"),
    seconds("longest_integration_time", "longest_int_time", "longest integration time in the state"),
    seconds("shortest_integration_time", "shortest_int_time", "shortest integration time in the state"),
    u2("geolocation_count", "num_obs_state", "number of geolocation records of the state", "1"),
    size=23,
)

OFFLINE_SUMMARY = Record(
    TIME,
    ATTACHMENT,
    _grade("cloud_error", "err_cloud_para", "the errors of the cloud parameters", cloud_parameter=2),
    _grade("aerosol_diagnostic", "aero_para_diagnostic", "the aerosol diagnostics", aerosol_parameter=2),
    _grade("result", "qual_param_fit_window", "the main result of each fit window", window=44),
    _grade("fit_rms", "rms_retr_alg", "the residuals of each fit window", window=44),
    _grade("chi_square", "chi_sq_retr_alg", "the chi-square of each fit window", window=44),
    _grade("goodness_of_fit", "goodn_fit_retr_alg", "the goodness of fit of each fit window", window=44),
    size=193,
)

NEAR_REAL_TIME_SUMMARY = Record(
    TIME,
    ATTACHMENT,
    _grade("cloud_error", "sq_geophy_para", "the error of the cloud fraction"),
    _grade("aerosol_diagnostic", "sq_geophy_para", "the aerosol diagnostic"),
    _grade("column_error", "sq_geophy_para", "the error of each vertical column", gas=32),
    _grade("slant_column_error", "sq_geophy_para", "the error of each DOAS slant column", doas_gas=22),
    _grade("fit_rms", "sq_geophy_para", "the residuals of each fit", gas=32),
    _grade("chi_square", "sq_geophy_para", "the chi-square of each fit", gas=32),
    _grade("goodness_of_fit", "sq_geophy_para", "the goodness of each fit", gas=32),
    size=165,
)

PARAMETER_TEXT = Record(text("data_set_size", "xml", "", "initialisation file of the processor, in XML"), size=0)

NADIR_PROFILE_BYTES = Record(
    u1("content", "", "bytes of the data set", dims={"byte": "data_set_size"}, comment="No layout was ever defined for this data set."),
    size=0,
)
