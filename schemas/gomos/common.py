"""Fields that several GOMOS products share."""

from __future__ import annotations

from atmo2cf.schemas.envisat.common import latitude, longitude
from atmo2cf.schemas.fields import Block, Dims, Field, Record, Spare, f4, i4, u1, u2, u4

PIXELS = 2336
PIXEL = {"pixel": PIXELS}
CCD = {"ccd": 4}
PHOTOMETER = {"photometer": 2}
INVALID_PERCENTAGE = 65535

NOMINAL_WAVELENGTHS = Record(
    u4("wavelength", "nom_wl", "nominal wavelength of the pixel", "nm", scale=1e-6, dims=PIXEL), Spare(64), size=9408
)

SATELLITE_POSITION = (
    latitude("satellite_latitude", "lat", "latitude of the satellite"),
    longitude("satellite_longitude", "longit", "longitude of the satellite"),
    u4("satellite_altitude", "alt", "altitude of the satellite", "m", scale=0.01),
)
PIXEL_COUNTS = u2("pixel_count", "num_points", "pixels of the spectrum that come from each CCD", "1", dims=CCD)
SAMPLING_TIME = f4("effective_sampling_time", "spec_eff_sampl_time", "effective sampling time of the spectrometers", "s")
SUN_POSITION = f4("sun_position", "sun_coord", "coordinates of the Sun, geocentric, equatorial and inertial", dims={"xyz": 3})
MODEL_PRESSURE = f4(
    "model_pressure", "tangent_atm_p", "pressure at the tangent point, from the external model", "Pa", standard_name="air_pressure"
)
MODEL_AIR_DENSITY = f4("model_air_density", "tangent_density", "air number density at the tangent point, from the external model", "cm-3")
BACKGROUND_CODING = Block(
    "",
    f4("background_offset", "off_back", "electrons for which the background code 0 stands", "count"),
    f4("background_gain", "gain_back", "steps of the background code for each electron", "1"),
)
CODE_COMMENT = "Electrons are background_offset + code / background_gain, from the annotation record with the same time."


def tangent_point(what: str = "tangent point") -> tuple[Field, ...]:
    return (
        latitude("latitude", "tangent_lat", f"latitude of the {what}"),
        longitude("longitude", "tangent_long", f"longitude of the {what}"),
        u4("altitude", "tangent_alt", f"altitude of the {what}", "m", scale=0.01, standard_name="altitude"),
        i4("latitude_uncertainty", "err_tangent_lat", f"error of the latitude of the {what}", "degree", scale=1e-7),
        i4("longitude_uncertainty", "err_tangent_long", f"error of the longitude of the {what}", "degree", scale=1e-7),
        u4("altitude_uncertainty", "err_tangent_alt", f"error of the altitude of the {what}", "m", scale=1e-3),
    )


def pointing(azimuth: str, elevation: str) -> Block:
    return Block(
        "",
        i4("pointing_azimuth_angle", azimuth, "azimuth of the instrument's pointing, as computed", "degree", scale=1e-6),
        i4("pointing_elevation_angle", elevation, "elevation of the instrument's pointing, as computed", "degree", scale=1e-6),
    )


def sun_angles(source: str, dims: Dims | None = None) -> Block:
    """`source` is a format for CODA's names, which takes the angle and the place."""
    at_tangent = dims or {}
    return Block(
        "",
        f4("solar_zenith_angle_at_satellite", source.format("zenith", "spacecraft"), "solar zenith angle at the satellite", "degree"),
        f4("solar_zenith_angle", source.format("zenith", "tangent"), "solar zenith angle at the tangent point", "degree", dims=at_tangent),
        f4("solar_azimuth_angle", source.format("azimuth", "tangent"), "solar azimuth at the tangent point", "degree", dims=at_tangent),
    )


def percentage(of: str, source: str, what: str, dims: Dims | None = None, fill: int | None = INVALID_PERCENTAGE) -> Field:
    """A relative uncertainty in tenths of a percent."""
    name, long_name = f"{of}_relative_uncertainty", f"relative standard deviation of the {what}"
    return Field("u2", name, source, long_name, "percent", dims=dims or {}, scale=0.1, fill=fill)


def time_shift(layout: int) -> Field:
    name, source, long_name = "geolocation_time_shift", "time_shift_rt", "time from the start of a measurement to its geolocation"
    return f4(name, source, long_name, "s") if layout else u2(name, source, long_name, "s", scale=1e-3)


def sensitivity_curve(target: str, layout: int) -> Block:
    """The table that turns electrons into a photon flux, for the target `limb` or `star`."""
    name, dims = f"{target}_sensitivity", {f"{target}_point": 128 if layout else 32}
    flux, units = ("radiance", "s-1 cm-2 nm-1 nsr-1") if target == "limb" else ("irradiance", "s-1 cm-2 nm-1")
    return Block(
        "",
        u1(f"{name}_count", f"size_rad_sens_curve_{target}", f"points of the {target} sensitivity curve", "1"),
        u4(
            f"{name}_wavelength",
            f"abs_rad_sens_curve_{target}",
            f"wavelength of the {target} sensitivity curve",
            "nm",
            scale=1e-3,
            dims=dims,
            coordinate=True,
        ),
        f4(name, f"rad_sens_curve_{target}", f"photon {flux} of the {target} for each electron", units, dims=dims),
    )
