"""The geolocation and polarisation structures of the Level 1b and Level 1c measurement records."""

from __future__ import annotations

from atmo2cf.schemas.envisat.common import latitude, longitude
from atmo2cf.schemas.fields import Block, Dims, Field, Record, f4
from atmo2cf.schemas.sciamachy.calibration import DOPPLER_SHIFT, NO_WAVELENGTH

CORNER_COMMENT = "The source's order, which goes round as 0, 2, 3, 1."
_BY_MOMENT = {"moment": 3}
_MOMENTS = "At the start, the middle and the end of the integration."
_ELEVATION_MIRROR = f4("elevation_mirror_position", "pos_esm", "position of the elevation mirror from its zero", "degree")
_AZIMUTH_MIRROR = f4("azimuth_mirror_position", "pos_asm", "position of the azimuth mirror from its zero", "degree")


def _point(prefix: str, source: str, what: str, dims: Dims | None = None, comment: str = "") -> Block:
    fields = (
        make(f"{prefix}{axis}", axis, f"{axis} of {what}", **({"comment": comment} if comment else {}))  # type: ignore[arg-type]
        for axis, make in (("latitude", latitude), ("longitude", longitude))
    )
    return Block(source, *fields, dims=dims)


def _angle(name: str, source: str, what: str) -> Field:
    return f4(name, source, f"{what} at the top of the atmosphere", "degree", dims=_BY_MOMENT, comment=_MOMENTS)


_VIEW = Block(
    "",
    _angle("solar_zenith_angle", "sol_zen_ang", "solar zenith angle"),
    _angle("solar_azimuth_angle", "sol_azi_ang", "solar azimuth angle"),
    _angle("viewing_zenith_angle", "los_zen_ang", "angle between the line of sight and the vertical"),
    _angle("viewing_azimuth_angle", "los_azi_ang", "azimuth angle of the line of sight"),
    f4("satellite_altitude", "sat_h", "height of the satellite at mid-integration", "km"),
    f4("earth_radius", "earth_rad", "radius of the Earth at mid-integration", "km"),
)
_SATELLITE = _point("satellite_", "sub_sat_point", "the point below the satellite at mid-integration")

_NADIR = Record(
    _ELEVATION_MIRROR,
    _VIEW,
    _SATELLITE,
    _point("corner_", "corner_coord", "the ground pixel's corners", {"corner": 4}, CORNER_COMMENT),
    _point("", "center_coord", "the ground pixel's centre"),
    size=108,
)
_LIMB = Record(
    _ELEVATION_MIRROR,
    _AZIMUTH_MIRROR,
    _VIEW,
    _SATELLITE,
    _point("tangent_", "tang_ground_point", "the tangent point", _BY_MOMENT, _MOMENTS),
    f4("tangent_altitude", "tan_h", "height of the tangent point", "km", dims=_BY_MOMENT, comment=_MOMENTS),
    f4("doppler_shift", "dopp_shift", f"{DOPPLER_SHIFT} at mid-integration", "nm"),
    size=112,
)
_MONITORING = Record(
    _ELEVATION_MIRROR,
    _AZIMUTH_MIRROR,
    f4("solar_zenith_angle", "sol_zen_ang", "solar zenith angle at mid-integration", "degree"),
    _SATELLITE,
    size=20,
)
GEOLOCATIONS = {"nadir": _NADIR, "limb": _LIMB, "occultation": _LIMB, "monitoring": _MONITORING}

_BY_POINT = {"point": 12}
_POINTS = (
    "Six points come from the PMDs and one, below 300 nm, from a model; Q has five more from where channels overlap. "
    "By nadc_tools, point 0 is the model's, and Q enters the correction with the opposite sign."
)
_UNUSABLE = "A negative error marks a point without a value."


def _fraction(name: str) -> Block:
    what = f"fractional polarisation {name.upper()}"
    return Block(
        "",
        f4(f"stored_{name}", f"frac_pol_vals_{name}", f"{what} as stored", "1", dims=_BY_POINT, comment=_POINTS),
        f4(f"{name}_uncertainty", f"err_{name}", f"error of the {what}", "1", dims=_BY_POINT, fill=-1, comment=_UNUSABLE),
    )


POLARISATION = Record(
    _fraction("q"),
    _fraction("u"),
    f4(
        "point_wavelength",
        "rep_wavlen",
        "wavelengths that the points, and the 45 degree PMD, stand for",
        "nm",
        dims={"wavelength_point": 13},
        fill=NO_WAVELENGTH,
        comment="The first twelve go with the points of q and u.",
    ),
    f4(
        "gdf_parameter",
        "gdf_para",
        "parameters of the GDF, the curve of the polarisation in the ultraviolet",
        dims={"parameter": 3},
        fill=-99,
        comment="P, beta and W, by nadc_tools. At d nm above point 0 the curve is P + W * E / (1 + E) ** 2, with E = exp(-beta * d).",
    ),
    size=256,
)


def pmd_signal(name: str, dims: Dims) -> Field:
    return f4(name, "int_pmd", "integrated signal of the polarisation measurement devices, in BU s", "count s", dims=dims)
