"""The DORIS orbit files that GOMOS and SCIAMACHY products name as inputs."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, ProductType, Reading, Version
from atmo2cf.mappings.footprints import from_vectors
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.product import Kind
from atmo2cf.schemas.envisat.orbit import STATE_VECTOR
from atmo2cf.schemas.source import Array

_WGS84_RADIUS = 6_378_137.0
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3


def _build(reading: Reading) -> None:
    group = reading.add(reading.version.data_sets[0].name)
    if group is None:
        return
    position = group["position"].data
    shape = position.shape[:1]
    group.add_text("xyz_name", "xyz", ["x", "y", "z"], "axis of the Earth-fixed frame", coordinate=True)
    group.add("latitude", "record", Derived(_latitude, position, shape=shape), "WGS 84 latitude of the satellite", "degrees_north")
    group.add("longitude", "record", Derived(_longitude, position, shape=shape), "longitude of the satellite", "degrees_east")
    group.add("altitude", "record", Derived(_altitude, position, shape=shape), "height of the satellite above the WGS 84 ellipsoid", "m")
    group["altitude"].attrs |= {"standard_name": "height_above_reference_ellipsoid", "positive": "up"}


def _latitude(position: Array) -> Array:
    from_axis, z = np.hypot(position[:, 0], position[:, 1]), position[:, 2]
    latitude = np.arctan2(z, from_axis)
    for _ in range(6):  # each step gains two digits
        normal = _WGS84_RADIUS / np.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        latitude = np.arctan2(z + _WGS84_ECCENTRICITY_SQUARED * normal * np.sin(latitude), from_axis)
    return np.asarray(np.degrees(latitude))


def _longitude(position: Array) -> Array:
    return from_vectors(position)[1]


def _altitude(position: Array) -> Array:
    latitude = np.radians(_latitude(position))
    along_normal = np.hypot(position[:, 0], position[:, 1]) * np.cos(latitude) + position[:, 2] * np.sin(latitude)
    return np.asarray(along_normal - _WGS84_RADIUS * np.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * np.sin(latitude) ** 2))


def _orbit_file(name: str, grade: str) -> ProductType:
    description = "Position and velocity of ENVISAT in the Earth-fixed frame."
    vectors = DataSet(f"DORIS {grade.upper()} ORBIT", "M", STATE_VECTOR, "state_vectors", description, source="")
    kind = Kind(name, "DORIS", "ENVISAT", "auxiliary", f"ENVISAT {grade} orbit", f"{description} From DORIS tracking; {grade} solution.")
    return ProductType(kind, (Version(0, (), (vectors,)),), _build)


PRODUCTS = (_orbit_file("DOR_VOR_AX", "precise"), _orbit_file("DOR_POR_AX", "preliminary"))
