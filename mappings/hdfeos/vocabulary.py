"""The names and units of Aura files, in ours."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from atmo2cf.mappings.headers import add_header
from atmo2cf.mappings.tree import Group, safe_name
from atmo2cf.schemas.hdfeos.omo3pr import RADIANCE, RADIANCE_SQUARED

_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z])")
# Words whose capitals start no new word.
_WHOLE = re.compile(r"OClO|HOCl|CH3Cl|BrO|ClO|HCl|APriori")
_DIMENSIONS = {
    "nXtrack": "ground_pixel", "nLevels": "level", "nLayers": "layer", "nMatrix": "matrix_element", "nResiduals": "residual_wavelength",
    "nStateVectorParam": "state_quantity", "nTimesSmallPixel": "small_pixel_readout", "nSmallPixelPointer": "offset_and_count",
}  # fmt: skip
# UDUNITS reads these as they are meant.
_SYMBOLS = {"1", "s", "ms", "h", "m", "km", "cm", "um", "nm", "K", "Pa", "hPa", "DU", "ppmv", "ppbv", "sr", "rad", "m/s", "cm-2", "cm-3"}
_NORTH_AND_EAST = tuple(f"{unit}{gap}{way}" for unit in ("degree", "degrees") for gap in ("", "_") for way in ("north", "east", "n", "e"))
_SPELLINGS = {
    "1": ("nounits", "nounit", "none", "unitless", "dimensionless"),
    "degree": ("deg", "degree", "degrees", "deg(-180to180)", "deg(eastofnorth)", *_NORTH_AND_EAST),
    "percent": ("%", "percent"),
    "s": ("sec", "second", "seconds"),
    "h": ("hour", "hours"),
    "m": ("meter", "meters"),
    "m2": ("m2",),
    "km2": ("km2",),
    "DU": ("dobsonunits",),
    "K": ("kelvin",),
    "hPa": ("hpa", "mb", "mbar"),
    "mol mol-1": ("vmr",),
    "cm-2": ("molec/cm2", "molecules/cm2", "molecule/cm2"),
    "cm-3": ("molec/cm3", "molecules/cm3", "molecule/cm3"),
    "km-1": ("1/km",),
    "g m-3": ("g/m3",),
    "g m-2": ("g/m2",),
    "kg m-2": ("kg/m2",),
    "W m-2": ("w/m2",),
    "J m-2": ("j/m2",),
    RADIANCE: ("photons/(snmcm2sr)",),
    RADIANCE_SQUARED: ("(photons/(snmcm2sr))2",),
}
_UNITS = {spelling: units for units, spellings in _SPELLINGS.items() for spelling in spellings}


def words(name: str) -> str:
    """`SolarZenithAngle` as `Solar Zenith Angle`, which `safe_name` joins with underscores."""
    return _WORD_START.sub(" ", _WHOLE.sub(lambda match: match[0].capitalize(), name))


def dimension_name(dim: str, *, scans: bool) -> str:
    """`scans` tells a swath with pixels across the track from a row of profiles."""
    if dim.startswith("other "):
        return f"other_{dimension_name(dim.removeprefix('other '), scans=scans)}"
    if dim == "nTimes":
        return "scan" if scans else "profile"
    return _DIMENSIONS.get(dim) or safe_name(words(re.sub(r"^n(?=[A-Z])", "", dim)))


def udunits(text: str) -> str | None:
    """None for a spelling that is not known: UDUNITS would misread many, such as `mol/cm2` for molecules."""
    return text.strip() if text.strip() in _SYMBOLS else _UNITS.get(re.sub(r"[\s.^]", "", text.lower()))


def add_attributes(group: Group, attrs: Mapping[str, Any]) -> None:
    for key, value in attrs.items():
        add_header(group, {words(key): (value, "")})
