"""The fields of the OMI ozone profile product. Types, scales and fill values come from the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from atmo2cf.schemas.hdfeos.swaths import PIXEL, SCAN, Dims

Masks = Mapping[int | tuple[int, int], str]


class Meaning(NamedTuple):
    name: str
    long_name: str
    units: str | None = "1"  # the specification's, for a field that states none; None for a code, "" if unknown
    dims: Sequence[Dims] = (PIXEL,)  # the possibilities, for a file that declares none
    standard_name: str | None = None
    masks: Masks | None = None
    comment: str | None = None
    of: str | None = None


def bits(*meanings: str) -> dict[int | tuple[int, int], str]:
    return {1 << bit: meaning for bit, meaning in enumerate(meanings) if meaning}


SNOW_ICE_MASK, SNOW_ICE_SHIFT = 0x7F00, 8
_SURFACES = {
    0: "shallow_ocean", 1: "land", 2: "shallow_inland_water", 3: "coast_or_shore", 4: "ephemeral_water", 5: "deep_inland_water",
    6: "continental_shelf_ocean", 7: "deep_ocean", 15: "land_water_error",
}  # fmt: skip
_SNOW_ICE = {
    101: "permanent_ice", 103: "dry_snow", 104: "open_ocean", 124: "mixed_coastal_pixel", 125: "suspect_ice_value",
    126: "snow_ice_undefined", 127: "snow_ice_error",
}  # fmt: skip
_GROUND_PIXEL: Masks = {
    **{(0xF, code): meaning for code, meaning in _SURFACES.items()},
    **bits("", "", "", "", "sun_glint_possible", "solar_eclipse_possible", "geolocation_error"),
    **{(SNOW_ICE_MASK, code << SNOW_ICE_SHIFT): meaning for code, meaning in _SNOW_ICE.items()},
    1 << 15: "snow_ice_from_nearest_neighbour",
}
_MEASUREMENT = bits(
    "measurement_missing", "measurement_error", "measurement_warning", "rebinned", "south_atlantic_anomaly", "spacecraft_manoeuvre",
    "instrument_settings_error", "cloud_data_not_synchronised",
)  # fmt: skip
_PROCESSING = bits(
    "irradiance_warning", "radiance_missing", "radiance_error", "radiance_warning", "cloud_data_error", "cloud_data_warning",
    "initialisation_error", "initialisation_warning", "radiative_transfer_error", "radiative_transfer_warning", "optimal_estimation_error",
    "optimal_estimation_warning", "not_converged", "", "profile_warning", "profile_error",
)  # fmt: skip

# By type, for a field that states no missing value.
FILL_VALUES = {"i1": -127, "u1": 255, "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "f4": -(2.0**100), "f8": -(2.0**100)}
RADIANCE = "count s-1 cm-2 nm-1 sr-1"
RADIANCE_SQUARED = "count2 s-2 cm-4 nm-2 sr-2"
_LEVELS, _LAYERS = (*PIXEL, "nLevels"), (*PIXEL, "nLayers")
_MATRIX, _SMALL = (*PIXEL, "nMatrix"), ("nTimesSmallPixel", "nXtrack")
_PROFILE = "o3_partial_column"
_OF_OZONE = f"{_PROFILE} o3_column"
_TRIANGLE = "A lower triangle by rows. Only the first n (n + 1) / 2 elements are valid, n being the sum of state_element_count."
_FITTED = "Fitted only where state_element_count says so. Otherwise a climatology, by the specification, but 0 in the real pixels examined."
_KERNEL = "The axes are in the file's order. The specification does not say which is the retrieved and which the true layer."
_VARIANCE = "The real pixels examined call this a standard deviation, and are of that size; the specification calls it a variance."
_SPECIES = "The state vector holds the quantities in this order."
_GASES_AND_SURFACE = ("ozone", "NO2", "SO2", "aerosol optical depth", "surface albedo")
# By their number: the specification has six, and real files have seven.
STATE_QUANTITIES = {6: (*_GASES_AND_SURFACE, "cloud fraction"), 7: (*_GASES_AND_SURFACE, "cloud albedo", "straylight")}
_SEA_ICE = "Bits 8 to 14 are 0 for snow-free land, and from 1 to 100 give sea_ice_concentration."

# By the field's name in lower case, since files differ from the specification in case.
FIELDS = {
    "time": Meaning("time", "time of the measurement", "s", [SCAN]),
    "latitude": Meaning("latitude", "latitude of the centre of the ground pixel", "degree"),
    "longitude": Meaning("longitude", "longitude of the centre of the ground pixel", "degree"),
    "pressure": Meaning("level_pressure", "air pressure at the edges of the layers", "hPa", [_LEVELS]),
    "o3": Meaning(_PROFILE, "ozone in the layer", "DU", [_LAYERS], "mole_content_of_ozone_in_atmosphere_layer"),
    "altitude": Meaning("altitude", "altitude of the edges of the layers", "km", [_LEVELS, _LAYERS]),
    "temperature": Meaning("temperature", "air temperature", "K", [_LEVELS, _LAYERS], "air_temperature"),
    "spacecraftlatitude": Meaning("satellite_latitude", "WGS 84 latitude of the satellite", "degree", [SCAN]),
    "spacecraftlongitude": Meaning("satellite_longitude", "longitude of the satellite", "degree", [SCAN]),
    "spacecraftaltitude": Meaning("satellite_altitude", "height of the satellite above the WGS 84 ellipsoid", "m", [SCAN]),
    "solarzenithangle": Meaning("solar_zenith_angle", "solar zenith angle at the ground", "degree"),
    "solarazimuthangle": Meaning("solar_azimuth_angle", "solar azimuth at the ground, east of north", "degree"),
    "viewingzenithangle": Meaning("viewing_zenith_angle", "viewing zenith angle at the ground", "degree"),
    "viewingazimuthangle": Meaning("viewing_azimuth_angle", "viewing azimuth at the ground, east of north", "degree"),
    "terrainheight": Meaning("surface_altitude", "height of the terrain", "m", standard_name="surface_altitude"),
    "groundpixelqualityflags": Meaning(
        "ground_pixel_flag", "surface and geometry", None, masks=_GROUND_PIXEL, comment=_SEA_ICE, of=_OF_OZONE
    ),
    "o3precision": Meaning(f"{_PROFILE}_uncertainty", "precision of the ozone in the layer", "percent", [_LAYERS]),
    "columnamounto3": Meaning("o3_column", "total column of ozone", "DU", standard_name="atmosphere_mole_content_of_ozone"),
    "o3apriori": Meaning(f"{_PROFILE}_apriori", "a priori ozone in the layer", "DU", [_LAYERS]),
    "o3apriorierror": Meaning(f"{_PROFILE}_apriori_uncertainty", "error of the a priori ozone in the layer", "percent", [_LAYERS]),
    "averagingkernel": Meaning("averaging_kernel", "averaging kernel of ozone", dims=[(*_LAYERS, "nLayers")], comment=_KERNEL),
    "covariancematrix": Meaning("covariance_triangle", "covariance of the state vector, as stored", dims=[_MATRIX], comment=_TRIANGLE),
    "aprioricovariancematrix": Meaning("apriori_covariance_triangle", "a priori covariance, as stored", dims=[_MATRIX], comment=_TRIANGLE),
    "statevectorspecies": Meaning(
        "state_element_count",
        "number of elements of the state vector for each kind of quantity",
        dims=[(*SCAN, "nStateVectorParam"), (*PIXEL, "nStateVectorParam")],
        comment=_SPECIES,
    ),
    "residualsoffit": Meaning("residual", "relative residual of the fit at chosen wavelengths", dims=[(*PIXEL, "nResiduals")]),
    "rootmeansquareerroroffit": Meaning("fit_rms", "root mean square error of the fit to the radiance"),
    "costfunctionoffit": Meaning("cost_function", "cost function of the fit"),
    "reflectancecostfunction": Meaning("reflectance_cost_function", "part of the cost function that comes from the reflectance"),
    "statecostfunction": Meaning("state_cost_function", "part of the cost function that comes from the state vector"),
    "numberofiterations": Meaning("iteration_count", "number of iterations"),
    "degreesoffreedomforsignal": Meaning("degrees_of_freedom", "degrees of freedom for signal of the ozone profile"),
    "no2columnamount": Meaning("no2_column", "total column of NO2 molecules", "cm-2", comment=_FITTED),
    "so2columnamount": Meaning("so2_column", "total column of SO2 molecules", "cm-2", comment=_FITTED),
    "aerosolopticalthickness": Meaning("aerosol_optical_depth", "optical depth of aerosol, nominally at 400 nm", comment=_FITTED),
    "effectivecloudfractionuv1": Meaning("cloud_fraction_uv1", "effective cloud fraction in channel UV-1"),
    "effectivecloudfractionuv2": Meaning("cloud_fraction_uv2", "effective cloud fraction in channel UV-2"),
    "cloudpressure": Meaning("cloud_pressure", "effective cloud pressure", "hPa"),
    "terrainreflectivityuv1": Meaning("surface_albedo_uv1", "reflectivity of the surface at 308.5 nm"),
    "terrainreflectivityuv2": Meaning("surface_albedo_uv2", "reflectivity of the surface at 330 nm"),
    "measurementqualityflags": Meaning("measurement_flag", "quality of the scan", None, [SCAN], masks=_MEASUREMENT, of=_OF_OZONE),
    "processingqualityflags": Meaning("processing_flag", "quality of the retrieval", None, masks=_PROCESSING, of=_OF_OZONE),
    "instrumentconfigurationid": Meaning("instrument_configuration", "number of the instrument's settings", None, [SCAN]),
    "smallpixelradiance": Meaning("small_pixel_radiance", "photon radiance of the small pixels", RADIANCE, [_SMALL]),
    "smallpixelradiancevariance": Meaning(
        "small_pixel_radiance_variance",
        "variance of the photon radiance of the small pixels",
        RADIANCE_SQUARED,
        [PIXEL, _SMALL],
        comment=_VARIANCE,
    ),
    "smallpixelradiancepointer": Meaning(
        "small_pixel_pointer", "offset and number of the scan's small-pixel readouts", None, [(*SCAN, "nSmallPixelPointer")]
    ),
}
