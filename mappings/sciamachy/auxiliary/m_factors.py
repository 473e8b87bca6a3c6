"""The older m-factor files: a text for each factor, and its numbers as arrays where it has the form that nadc_tools reads."""

from __future__ import annotations

import re

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.nominal_wavelengths import add_nominal_wavelength
from atmo2cf.mappings.sciamachy.auxiliary.texts import add_texts, whole_text
from atmo2cf.mappings.sciamachy.calibration import number_dimensions
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.source import Array

_GROUP = "m_factors"
_KEYS = {
    "sun diffuser measurements": ("CAL",),
    "sun occultations": ("DL", "PL", "QL"),
    "sub-solar measurements": ("DN", "PN", "QN"),
    "the white light source": ("NDF",),
    "a spare source, such as moon occultations": ("DS", "PS", "QS"),
}
_ORIGINS = {key: origin for origin, keys in _KEYS.items() for key in keys}
DATA_SETS = tuple(
    DataSet(
        f"_M_FACTOR_{key}",
        "G",
        whole_text(f"m_{key.lower()}", f"m-factor M_{key} as text, from {origin}"),
        _GROUP,
        "The degradation of the instrument: each m-factor as numbers, beside the text that they were read from.",
        source="",
    )
    for key, origin in _ORIGINS.items()
)

_BY_PIXEL = {"channel": CHANNELS, "pixel": PIXELS}
# By the first letter of the key: what a factor applies to, and its dimensions. All others are for the detector pixels.
_FOR_PMDS: dict[str, tuple[str, dict[str, int]]] = {"P": ("PMDs 1 to 6", {"pmd": 6}), "Q": ("the PMD at 45 degrees", {})}
_MAX_TEXT_BYTES = 4 << 20  # 16384 numbers take a tenth of that
_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A list ends at the first thing that does not begin like a number, so that a number in another notation is never read in part.
# Its repeated group is atomic, for Python before 3.11.5.
_LIST = rb"((?>[\s,;]*+(?>" + _NUMBER + rb")(?![\w.+-]))*+)(?![\s,;]*[-+.\d])"


def build(reading: Reading) -> None:
    add_texts(reading)
    group = reading.root.group(_GROUP)
    for key in _ORIGINS:
        name = f"m_{key.lower()}"
        if name in group and not (group[name].nbytes <= _MAX_TEXT_BYTES and _add_numbers(group, name, key)):
            group[name].attrs["comment"] = "The text does not have the known form, so there are no arrays of its numbers."
    if grids := [variable.values for name, variable in group.variables.items() if name.endswith("_wavelength")]:
        add_nominal_wavelength(group, np.stack(grids), "Each factor has its own wavelengths beside it.", dims=tuple(_BY_PIXEL))
    number_dimensions(group)


def _add_numbers(group: Group, name: str, key: str) -> bool:
    """False where the text does not have the form."""
    text, (applies_to, dims) = group[name].values.tobytes(), _FOR_PMDS.get(key[0], ("the detector pixels", _BY_PIXEL))
    factors = _listed(text, key, dims)
    if factors is None:
        return False
    if dims is _BY_PIXEL:
        wavelengths = _listed(text, f"{key}_DIM_1_LIST", dims)
        if wavelengths is None:
            return False
        group.add(f"{name}_wavelength", tuple(dims), np.where(wavelengths > 0, wavelengths, np.nan), f"wavelength of M_{key}", "nm")
    group.add(f"{name}_factor", tuple(dims), factors, f"m-factor M_{key} of {applies_to}, from {_ORIGINS[key]}", "1")
    return True


def _listed(text: bytes, key: str, dims: dict[str, int]) -> Array | None:
    """The numbers after the keyword, if it occurs once and they just fill these dimensions."""
    shape = tuple(dims.values())
    lists = re.findall(rb"(?<!\w)_?M_(?:FACTOR_)?" + key.encode() + b"=" + _LIST, text)
    numbers = re.findall(_NUMBER, lists[0]) if len(lists) == 1 else []
    return np.array([float(number) for number in numbers]).reshape(shape) if len(numbers) == np.prod(shape) else None
