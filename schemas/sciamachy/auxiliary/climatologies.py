"""The climatologies of the Level 2 processor: atmospheric profiles, clouds and surfaces."""

from __future__ import annotations

from atmo2cf.schemas.fields import Dims, Field, Record, Scope, f4, i2, text, u2

_TWO_ORDERS = "The specification gives two orders for these axes; this is the one that CODA takes."
_LOOSE_ORDER = "The specification does not settle the order of these axes; this is the one that CODA takes."
_TWO_UNITS = "The specification gives the units as ppmv, and CODA as molecules per cm3."

_LATITUDE = {"latitude_node": "latitude_count"}
_LONGITUDE = {"longitude_node": "longitude_count"}
_LAYER = {"layer": "layer_count"}
_LEVEL = {"level": "level_count"}
_MOLECULE = {"molecule": "molecule_count"}
_MONTH = {"month": "month_count"}
_SEASON = {"season": "season_count"}
BY_WAVELENGTH = {"wavelength_node": "wavelength_count"}


def count(name: str, source: str, what: str) -> Field:
    return u2(f"{name}_count", source, f"number of {what}", "1")


def grid(name: str, source: str, long_name: str, units: str | None, dims: Dims) -> Field:
    return f4(name, source, long_name, units, dims=dims, coordinate=True)


def wavelengths(source: str) -> Field:
    return grid("wavelength", source, "wavelength", "nm", BY_WAVELENGTH)


def _latitudes(dims: Dims) -> Field:
    return grid("latitude", "ref_lat", "reference latitude", "degrees_north", dims)


def _species(source: str) -> Field:
    return text(5, "species", source, "name of the molecule", dims=_MOLECULE, coordinate=True)


def _air(dims: Dims, comment: str | None = None) -> tuple[Field, Field]:
    return (
        Field("f4", "pressure", "pres_prof", "air pressure", "hPa", dims, standard_name="air_pressure", comment=comment),
        Field("f4", "temperature", "temp_prof", "air temperature", "K", dims, standard_name="air_temperature", comment=comment),
    )


MPI_CLIMATOLOGY = Record(
    count("layer", "num_atm_lay", "layers"),
    count("latitude", "num_ref_lat", "latitude zones"),
    count("molecule", "num_mol", "molecules"),
    count("season", "num_season", "seasons"),
    count("month", "num_month", "months"),
    u2("month_day", "cum_day_pt_prof", "cumulative days of the year for each month", "1", dims=_MONTH),
    u2("season_day", "cum_day_conc_prof", "cumulative days of the year for each season", "1", dims=_SEASON),
    _species("mol_name"),
    count("concentration_profile", "num_conc_prof", "concentration profiles of each molecule"),
    count("air_profile", "num_temp_pres_prof", "pressure and temperature profiles"),
    _latitudes(_LATITUDE),
    grid("altitude", "atm_lay_alt", "altitude of the layer", "km", _LAYER),
    *_air(_LATITUDE | _MONTH | _LAYER, _TWO_ORDERS),
    f4(
        "concentration",
        "mol_prof",
        "trace gas concentration",
        dims=_MOLECULE | _LATITUDE | _SEASON | _LAYER,
        comment=f"{_TWO_UNITS} {_TWO_ORDERS}",
    ),
    size=14,
)


def _scenarios(scope: Scope) -> int:
    """CODA has one for each latitude. The specification has six, for three latitudes and two seasons. The size tells which."""
    latitudes, seasons, layers, molecules = (scope[f"{name}_count"] for name in ("latitude", "season", "layer", "molecule"))
    size = 10 + 2 * seasons + 5 * molecules + 4 * layers + 4 * latitudes * seasons * (1 + layers * (2 + molecules))
    return int(latitudes * seasons if size == scope["data_set_size"] else latitudes)


_SCENARIO = {"scenario": _scenarios}
_NOT_AS_CODA = "The axes are in the specification's order; CODA has them the other way round."
US_CLIMATOLOGY = Record(
    count("layer", "num_atm_lay", "layers"),
    count("latitude", "num_ref_lat", "reference latitudes"),
    count("season", "num_season", "seasons"),
    count("molecule", "num_mol", "molecules"),
    u2("season_day", "cum_day", "cumulative days of the year for each season", "1", dims=_SEASON),
    _species("mol_names"),
    count("profile", "num_prof_cat", "profiles in each category"),
    _latitudes(_SCENARIO),
    grid("altitude", "atm_lay_alt", "altitude of the layer", "km", _LAYER),
    *_air({**_SCENARIO, **_LAYER}, _NOT_AS_CODA),
    f4(
        "concentration",
        "mol_prof",
        "trace gas concentration",
        dims={**_MOLECULE, **_SCENARIO, **_LAYER},
        comment=f"{_TWO_UNITS} {_NOT_AS_CODA}",
    ),
    size=10,
)

REFERENCE_ATMOSPHERE = Record(
    count("level", "num_atm_lev", "levels"),
    count("molecule", "num_mol", "molecules"),
    _species("mol_name"),
    grid("altitude", "atm_lev_alt", "altitude of the level", "km", _LEVEL),
    *_air(_LEVEL),
    f4("mixing_ratio", "mol_prof", "volume mixing ratio of the trace gas", "ppmv", dims=_MOLECULE | _LEVEL),
    size=4,
)

CLOUD_TOP_PRESSURE = Record(
    count("latitude", "num_ref_lat", "latitudes"),
    count("longitude", "num_ref_long", "longitudes"),
    count("month", "num_mos_entry_db", "months"),
    _latitudes(_LATITUDE),
    grid("longitude", "ref_long", "reference longitude", "degrees_east", _LONGITUDE),
    f4(
        "cloud_top_pressure",
        "cl_top_pres",
        "monthly cloud-top pressure",
        "hPa",
        dims=_LONGITUDE | _LATITUDE | _MONTH,
        standard_name="air_pressure_at_cloud_top",
        comment=_TWO_ORDERS,
    ),
    size=6,
)

_ASYMMETRY = {"asymmetry_node": "asymmetry_count"}
_CLOUD_TYPE = {"cloud_type": "cloud_type_count"}
_AZIMUTH = {"azimuth_node": "azimuth_count"}
_INCIDENT = {"incident_zenith_node": "zenith_count"}
_ESCAPE = {"escape_zenith_node": "escape_zenith_count"}
CLOUD_REFLECTANCE = Record(
    count("asymmetry", "num_asym_param", "asymmetry parameters"),
    count("zenith", "num_ref_zen_ang", "zenith angles of the reflectance"),
    count("azimuth", "num_ref_azi", "azimuths"),
    count("wavelength", "num_ref_wvlen", "wavelengths of the escape function"),
    count("escape_zenith", "num_ref_zen_ang_esc", "zenith angles of the escape function"),
    count("cloud_type", "num_cl_types", "cloud types"),
    wavelengths("ref_wvlen"),
    grid("reference_asymmetry", "ref_asym_param_cl", "reference asymmetry parameter of each cloud type", "1", _ASYMMETRY),
    f4("asymmetry", "spe_asym_param_cl", "spectral asymmetry parameter", "1", dims=_ASYMMETRY | BY_WAVELENGTH, comment=_LOOSE_ORDER),
    grid("azimuth", "ref_azi", "reference azimuth", None, _AZIMUTH),
    grid("incident_zenith_cosine", "cos_ref_zen_ang", "cosine of the zenith angle of the incident light", "1", _INCIDENT),
    grid("escape_zenith_cosine", "cos_ref_zen_ang_esc", "cosine of the zenith angle of the escape function", "1", _ESCAPE),
    f4(
        "reflectance",
        "raw_cl_top_reflect",
        "bidirectional reflectance of the cloud top",
        "1",
        dims=_CLOUD_TYPE | _AZIMUTH | _INCIDENT | {"reflected_zenith_node": "zenith_count"},
        comment=_LOOSE_ORDER,
    ),
    f4("escape_function", "raw_esc", "escape function of the cloud", "1", dims=_CLOUD_TYPE | _ESCAPE | BY_WAVELENGTH, comment=_LOOSE_ORDER),
    size=12,
)

TOPOGRAPHY = Record(
    count("latitude", "num_ref_lat", "latitudes"),
    count("longitude", "num_ref_long", "longitudes"),
    u2("surface_altitude", "height", "height of the surface", "m", dims=_LONGITUDE | _LATITUDE, standard_name="surface_altitude"),
    size=4,
)

SURFACE_TYPES = {1: "sand", 2: "soil", 3: "snow", 4: "vegetation", 5: "water"}
SURFACE_ALBEDO = Record(
    count("latitude", "num_ref_lat", "latitudes"),
    count("longitude", "num_ref_long", "longitudes"),
    count("season", "num_season", "seasons"),
    f4(
        "surface_albedo",
        "albedo",
        "seasonal albedo of the surface",
        "1",
        dims=_SEASON | _LONGITUDE | _LATITUDE,
        standard_name="surface_albedo",
        comment=f"The first season is winter. {_TWO_ORDERS}",
    ),
    u2("surface_type", "veg_ind", "type of the surface", dims=_LONGITUDE | _LATITUDE, flags=SURFACE_TYPES),
    size=6,
)

_SURFACE = {"surface": "surface_count"}
SPECTRAL_REFLECTANCE = Record(
    count("surface", "num_surf_type", "surface types"),
    text(11, "surface_name", "surf_type", "type of the surface", dims=_SURFACE, coordinate=True),
    count("wavelength", "num_wvlen", "wavelengths"),
    wavelengths("wvlen"),
    f4("reflectance", "spec_reflec", "spectral reflectance of the surface", "1", dims=BY_WAVELENGTH | _SURFACE, comment=_LOOSE_ORDER),
    size=4,
)

BY_SOLAR_ZENITH = {"solar_zenith_node": "solar_zenith_count"}
GLITTER_ALBEDO = Record(
    count("solar_zenith", "num_glit_alb_sun_zen", "solar zenith angles"),
    count("wavelength", "num_glit_alb_wvlen", "wavelengths"),
    grid("solar_zenith_angle", "glit_alb_sun_zen", "solar zenith angle", "degree", BY_SOLAR_ZENITH),
    wavelengths("glit_alb_wvlen"),
    f4("glitter_albedo", "glit_alb", "albedo of sun glitter on water", "1", dims=BY_WAVELENGTH | BY_SOLAR_ZENITH),
    size=4,
)

PMD_THRESHOLDS = Record(
    count("pmd", "num_pmd_chan_cca", "PMDs that the cloud algorithm uses"),
    count("latitude", "num_lat_ent", "latitudes"),
    count("longitude", "num_long_ent", "longitudes"),
    i2(
        "reflectance_threshold",
        "reflec_thresh",
        "minimum reflectance seen by the PMD",
        "percent",
        dims=_LATITUDE | _LONGITUDE | {"cloud_pmd": "pmd_count"},
        scale=100 / 32768,
        comment=_TWO_ORDERS,
    ),
    size=6,
)
