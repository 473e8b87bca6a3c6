"""The output rules that hold for every product, applied to a finished tree.

Names carry meaning here: `time`, `latitude`, `longitude`, `altitude` and `wavelength` are coordinates, `X_bounds` bounds X,
and `X_uncertainty`, `X_relative_uncertainty` and `X_flag` are ancillary to X. Integers without units, and `X_count`, open as integers.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.attributes import plain_value
from atmo2cf.mappings.tree import Group, Variable

COORDINATES = ("time", "latitude", "longitude", "altitude", "wavelength")
ANCILLARY_SUFFIXES = ("_relative_uncertainty", "_uncertainty", "_flag")
TEXT_ENCODING = "iso-8859-1"
_STANDARD_NAMES = {"time": "time", "latitude": "latitude", "longitude": "longitude", "altitude": "altitude"}
_BY_NAME = {
    "wavelength": "radiation_wavelength",
    "solar_zenith_angle": "solar_zenith_angle",
    "viewing_zenith_angle": "sensor_zenith_angle",
}


def apply_conventions(group: Group, path: str = "/") -> None:
    """Drop what is empty, link what belongs together, and raise ValueError where a mapping breaks the rules."""
    for name, child in list(group.children.items()):
        apply_conventions(child, f"{path}{name}/")
        if not (child.variables or child.children or child.attrs.keys() - {"description"}):
            del group.children[name]
    group.variables = {name: variable for name, variable in group.variables.items() if 0 not in variable.shape}
    group.attrs = {key: plain_value(value) for key, value in group.attrs.items() if value is not None}
    if group.variables and group.children:
        raise ValueError(f"{path} has both variables and groups")
    _check_dimensions(group, path)
    coordinates = {name: _dims(v) for name, v in group.variables.items() if v.coordinate or name in COORDINATES}
    for name, variable in group.variables.items():
        variable.attrs = dict(variable.attrs)
        _describe(name, variable, name in coordinates)
    for name, variable in group.variables.items():
        _link(group, name, variable, coordinates)


def dimensions(group: Group) -> dict[str, int]:
    return {dim: size for variable in group.variables.values() for dim, size in zip(variable.dims, variable.shape, strict=True)}


def _check_dimensions(group: Group, path: str) -> None:
    sizes = dimensions(group)
    for name, variable in group.variables.items():
        if variable.shape != tuple(sizes[dim] for dim in variable.dims) or len(set(variable.dims)) < len(variable.dims):
            raise ValueError(f"{path}{name} has the shape {variable.shape} on {variable.dims}, in a group with {sizes}")
        if name in sizes and variable.dims != (name,):
            raise ValueError(f"{path}{name} is named like a dimension")


def _dims(variable: Variable) -> set[str]:
    return set(variable.dims[:-1] if variable.data.dtype.kind == "S" else variable.dims)


def _describe(name: str, variable: Variable, is_coordinate: bool) -> None:
    attrs = variable.attrs
    if variable.data.dtype.kind == "S":
        attrs["_Encoding"] = TEXT_ENCODING
    if variable.dims == (name,) and np.isnan(attrs.get("_FillValue", 0)):
        del attrs["_FillValue"]
    if "flag_meanings" in attrs and "_FillValue" in attrs:
        _name_the_fill(attrs)
    if "_FillValue" in attrs and _is_whole_number(name, variable):
        _keep_integer(attrs)
    if standard_name := _STANDARD_NAMES.get(name) or _BY_NAME.get(name):
        attrs.setdefault("standard_name", standard_name)
    if not is_coordinate:
        # Tools look for the one latitude, longitude, altitude and time of a group by these attributes.
        if attrs.get("standard_name") in _STANDARD_NAMES:
            del attrs["standard_name"]
        if attrs.get("units") in ("degrees_north", "degrees_east"):
            attrs["units"] = "degree"
    if attrs.get("standard_name") == "altitude":
        attrs["positive"] = "up"
    if attrs.get("units") == "K":
        attrs.setdefault("units_metadata", "temperature: difference" if name.endswith("_uncertainty") else "temperature: on_scale")
    is_quality = "flag_meanings" in attrs or name.endswith(ANCILLARY_SUFFIXES)
    kind = "qualityInformation" if is_quality else "physicalMeasurement" if "units" in attrs else "auxiliaryInformation"
    attrs.setdefault("coverage_content_type", "coordinate" if is_coordinate else kind)
    for key, value in attrs.items():
        if key != "_FillValue" and not (isinstance(value, str) and value.isascii() and value.isprintable()):
            attrs[key] = plain_value(value)


def _name_the_fill(attrs: dict[str, Any]) -> None:
    """Make a flag's fill one more meaning, since xarray turns a variable with a fill value into floats, which have no bits to test."""
    fill, keys = attrs["_FillValue"], [key for key in ("flag_masks", "flag_values") if key in attrs]
    is_own_bit = fill == np.iinfo(fill.dtype).min < 0
    if "flag_masks" in attrs and not is_own_bit:
        return
    del attrs["_FillValue"]
    if fill not in attrs[keys[-1]]:
        attrs |= {key: np.append(attrs[key], fill) for key in keys}
        attrs["flag_meanings"] += " missing"


def _is_whole_number(name: str, variable: Variable) -> bool:
    """An index, a count, an identifier or a quality word, as opposed to a measurement or its code."""
    attrs = variable.attrs
    if variable.data.dtype.kind not in "iu" or "scale_factor" in attrs or "add_offset" in attrs or name.endswith("code"):
        return False
    return "units" not in attrs or "flag_meanings" in attrs or name.endswith(("_count", "_index", "_flag"))


def _keep_integer(attrs: dict[str, Any]) -> None:
    """State the fill in ways that xarray does not act on. Other netCDF readers mask what is outside the valid range."""
    fill = attrs["missing_code"] = attrs.pop("_FillValue")
    limits = np.iinfo(fill.dtype)
    if attrs.keys() & {"valid_min", "valid_max", "valid_range"}:
        return
    if fill == limits.min:
        attrs["valid_min"] = fill + fill.dtype.type(1)
    elif fill == limits.max:
        attrs["valid_max"] = fill - fill.dtype.type(1)


def _link(group: Group, name: str, variable: Variable, coordinates: dict[str, set[str]]) -> None:
    bounded = name.removesuffix("_bounds")
    if bounded != name and bounded in group:
        group[bounded].attrs["bounds"] = name
        # CF has bounds inherit their description, and asks that they not repeat it.
        variable.attrs = {key: value for key, value in variable.attrs.items() if key in ("comment", "scale_factor", "source_field")}
        return
    if name not in coordinates:
        spanned = _dims(variable)
        own = [other for other, dims in coordinates.items() if dims <= spanned and group[other].dims != (other,)]
        if own:
            variable.attrs["coordinates"] = " ".join(own)
    by_name = next((name.removesuffix(suffix) for suffix in ANCILLARY_SUFFIXES if name.endswith(suffix)), "")
    for subject in (variable.of or by_name).split():
        if subject in group:
            attrs = group[subject].attrs
            attrs["ancillary_variables"] = f"{attrs.get('ancillary_variables', '')} {name}".lstrip()
