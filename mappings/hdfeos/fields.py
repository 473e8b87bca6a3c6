"""The fields of a swath as CF variables."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import COORDINATES
from atmo2cf.mappings.hdfeos.tai93 import to_utc
from atmo2cf.mappings.hdfeos.vocabulary import dimension_name, udunits, words
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.tree import Group, Variable, safe_name
from atmo2cf.schemas.hdfeos.dimensions import with_dimensions
from atmo2cf.schemas.hdfeos.hdf5 import Dataset, Values
from atmo2cf.schemas.hdfeos.omo3pr import FILL_VALUES, Masks, Meaning
from atmo2cf.schemas.hdfeos.swaths import GEOLOCATION, SWATHS, Dims, Swath, is_geolocation
from atmo2cf.schemas.source import Source

# The attributes that say the same, in order of rank. Tools that cut subsets add CF's spelling.
_SCALE, _OFFSET = ("ScaleFactor", "scale_factor"), ("Offset", "add_offset")
_MISSING = ("MissingValue", "_FillValue", "missing_value")
_UNITS, _TITLE = ("Units", "units"), ("Title", "long_name")
_POSITION_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
_SECONDS = r"s(ec(ond)?s?)?"
_SINCE_1993 = r"since 1993-0?1-0?1([ T]0?0(:0?0){0,2}(\.0+)?)? ?(UTC|Z|\+00:?00)?"
_TAI93_UNITS = re.compile(rf"{_SECONDS}( {_SINCE_1993})?( \(?TAI(-?93)?\)?)?|TAI-?93( {_SECONDS})?", re.IGNORECASE)
# Words in the name of an index, a count or a quality word.
_CODE_WORDS = re.compile(
    r"flag|status|quality|mask|pointer|iterations|(\A|_)(id|idx|index|indices|count|number|num|nr|n|qa|qc|qf|mode|type|class|code)(_|\Z)"
)
# What version 0.1.0 took for a time or a position. It named any other `time_value` and so on, and names are never withdrawn.
_FIRST_TAI93_UNITS = re.compile(rf"({_SECONDS}( since 1993-0?1-0?1([ T]00:00:00(\.0+)?)?)?|TAI-?93)?", re.IGNORECASE)
_FIRST_DEGREES = re.compile(r"(deg(rees?|\(-180to180\)|\(eastofnorth\)|rees_north|rees_east)?)?")
_TAI93 = "Seconds since 1993-01-01 00:00:00 UTC, leap seconds included."


class SwathMapping:
    """Fills a group. Fields that `meanings` lists take their names from it; the others from the file."""

    def __init__(self, source: Source, group: Group, meanings: Mapping[str, Meaning]) -> None:
        self.source, self.group, self.meanings = source, group, meanings
        self.taken: set[str] = set()
        self.time: Dataset | None = None  # the field that dates the measurements

    def add(self, swath: Swath, reserved: tuple[str, ...] = ()) -> None:
        """`reserved` are the names of variables and dimensions that the caller will add."""
        swath.fields = [dataset for dataset in swath.fields if not self._is_placeholder(dataset)]
        fields = with_dimensions(self.source, swath, {name: meaning.dims for name, meaning in self.meanings.items()})
        located = [dataset for dataset in swath.fields if is_geolocation(dataset)] or swath.fields
        self.time = next(filter(_can_be_time, located), None)
        used = dict.fromkeys(dim for _, dims in fields for dim in dims)
        known = [meaning.name for meaning in self.meanings.values()]
        self.taken |= {*reserved, *COORDINATES, "tai93_time", *known, *map(_relative, known)}
        names = {dim: self._claim(dimension_name(dim, scans="nXtrack" in used)) for dim in used}
        for dataset, dims in fields:
            own = tuple(names[dim] for dim in dims)
            variable = self._add_numbers(dataset, own) if dataset.texts is None else self._add_text(dataset, own)
            if variable:
                _keep_attributes(variable, dataset)
                self._keep_first_name(variable, dataset)

    def _keep_first_name(self, variable: Variable, dataset: Dataset) -> None:
        """A copy under the name that version 0.1.0 gave to a coordinate that it did not recognise."""
        name = next((name for name in ("tai93_time", *_POSITION_UNITS) if self.group.variables.get(name) is variable), None)
        stated = _stated(dataset, _UNITS)
        if name == "tai93_time":
            units, was_known = "s", GEOLOCATION in dataset.path and _FIRST_TAI93_UNITS.fullmatch(stated)
        else:
            units, was_known = "degree", _FIRST_DEGREES.fullmatch(re.sub(r"[\s.^]", "", stated.lower()))
        if name and not was_known:
            attrs = variable.attrs | {"units": units, "comment": f"The same as {name}."}
            self.group[self._claim(f"{name.removeprefix('tai93_')}_value")] = replace(variable, attrs=attrs)

    def _is_placeholder(self, dataset: Dataset) -> bool:
        """A dimension scale that only gives a dimension its name."""
        is_one_index = dataset.shape == (1,) and dataset.dtype.kind in "iu"  # a subset of the first row alone
        if not dataset.is_scale or dataset.texts is not None or is_one_index:
            return False
        return not Values(self.source, dataset).read(0, dataset.shape[0]).view("u1").any()

    def _claim(self, text: str) -> str:
        # By its name alone, a variable would be taken for the bounds of another, or for the length of a text.
        name = safe_name(re.sub(r"_(bounds|length)\Z", r"_\1_value", safe_name(text)), self.taken)
        self.taken.add(name)
        return name

    def _add_text(self, dataset: Dataset, dims: Dims) -> Variable:
        assert dataset.texts is not None
        self.source.check_growth(dataset.where, 4 * dataset.texts.size * max(map(len, dataset.texts.flat)))
        return self.group.add_text(self._claim(words(dataset.name)), dims, dataset.texts, _stated(dataset, _TITLE) or dataset.name)

    def _add_numbers(self, dataset: Dataset, dims: Dims) -> Variable | None:
        scale, offset = _number(dataset, _SCALE, 1), _number(dataset, _OFFSET, 0)
        if not (scale and np.isfinite(scale) and np.isfinite(offset)):
            self.source.lose(f"{dataset.where}: its ScaleFactor and Offset, {scale} and {offset}, are impossible", dataset.where)
            return None
        packed = (scale, offset) != (1, 0)
        name, meaning, units = self._identify(dataset)
        sentinels = self._sentinels(dataset)
        if sentinels and dataset.dtype.kind in "iu" and not units and meaning.units is not None:
            packed = True  # a measurement in unknown units: without a factor it would pass for a code, and its missing value for data
        masks = None if packed else _masks(meaning, dataset, sentinels)
        values = Values(self.source, dataset, () if masks else sentinels, packed=packed)
        variable = self.group.add(
            name,
            dims,
            values,
            meaning.long_name,
            units,
            coordinate=dataset.is_scale or (name in ("pressure", "level_pressure") and is_geolocation(dataset)),
            of=meaning.of,
            fill=values.fill,
            masks=masks,
            standard_name=meaning.standard_name if units == meaning.units else None,
            scale_factor=np.float64(scale) if packed else None,
            add_offset=np.float64(offset) if offset else None,
            comment=meaning.comment,
        )
        if meaning.units is None and name.endswith("code") and not packed and "_FillValue" in variable.attrs:
            variable.attrs["missing_code"] = variable.attrs.pop("_FillValue")  # by its name it would pass for a coded measurement
        if name == "tai93_time":
            variable.attrs |= {"long_name": "time as the source gives it", "comment": _TAI93}
            self.group.add_time("time", dims, Derived(to_utc, variable.physical, dtype="i8"), "time of the measurement")
        return variable

    def _sentinels(self, dataset: Dataset) -> list[Any]:
        stated = [number for key in _MISSING for number in _numbers(dataset.attrs.get(key))]
        code = f"{dataset.dtype.kind}{dataset.dtype.itemsize}"
        return stated or ([FILL_VALUES[code]] if self.meanings and code in FILL_VALUES else [])

    def _identify(self, dataset: Dataset) -> tuple[str, Meaning, str | None]:
        """The variable's name, what it means, and its units. A field becomes a coordinate only if its units bear that out."""
        stated, known = _stated(dataset, _UNITS), self.meanings.get(dataset.name.lower())
        meaning = known or _from_file(dataset)
        name, units = meaning.name, udunits(stated) if stated and meaning.units else meaning.units or None
        if dataset is self.time and _TAI93_UNITS.fullmatch(" ".join(stated.split()) or "s"):
            name, units = "tai93_time", "s"
        elif name in _POSITION_UNITS and (units == "degree" or not stated):
            units = _POSITION_UNITS[name]
        elif name in COORDINATES and not (name in ("altitude", "wavelength") and units in ("nm", "um", "m", "km")):
            name = self._claim(f"{name}_value")
        elif not known and name not in COORDINATES:
            name = self._claim(name)
        elif units == "percent":
            name = _relative(name)
        return self._claim(name) if name in self.group else name, meaning, units


def _can_be_time(dataset: Dataset) -> bool:
    return dataset.name.lower() == "time" and (dataset.path[:2] == SWATHS or is_geolocation(dataset))


def _relative(name: str) -> str:
    return re.sub(r"_uncertainty\Z", "_relative_uncertainty", name)


def _from_file(dataset: Dataset) -> Meaning:
    """MLS calls every quantity L2gpValue, and gives its true name in a link."""
    name = safe_name(words(dataset.aliases[0] if dataset.aliases and dataset.name.startswith("L2gp") else dataset.name))
    units = udunits(_stated(dataset, _UNITS))
    is_pressure = name == "pressure" and units in ("hPa", "Pa") and is_geolocation(dataset)
    long_name = _stated(dataset, _TITLE) or dataset.name
    is_whole = dataset.dtype.kind in "iub" and (_number(dataset, _SCALE, 1), _number(dataset, _OFFSET, 0)) == (1, 0)
    is_code = is_whole and units in ("1", None) and (_CODE_WORDS.search(name) or "flag" in long_name.lower())
    of = name.removesuffix("_precision") if name.endswith("_precision") else None
    return Meaning(name, long_name, None if is_code else units or "", standard_name="air_pressure" if is_pressure else None, of=of)


def _masks(meaning: Meaning, dataset: Dataset, sentinels: list[Any]) -> Masks | None:
    """The missing value, which has every bit set, becomes one more meaning: a fill value would have xarray turn the bits into floats."""
    if not meaning.masks or dataset.dtype.kind not in "iu":
        return None
    widest = max(mask[0] if isinstance(mask, tuple) else mask for mask in meaning.masks)
    all_bits = 0xFF if widest <= 0xFF else 0xFFFF
    if all_bits > np.iinfo(dataset.dtype).max or any(sentinel != all_bits for sentinel in sentinels):
        return None
    return {**meaning.masks, (all_bits, all_bits): "flags_missing"}


def _stated(dataset: Dataset, keys: tuple[str, ...]) -> str:
    return next((str(dataset.attrs[key]).strip() for key in keys if key in dataset.attrs), "")


def _numbers(value: Any) -> list[Any]:
    if not isinstance(value, str):
        return [] if value is None else list(np.ravel(value))
    try:
        return [float(value)]
    except ValueError:
        return []


def _number(dataset: Dataset, keys: tuple[str, ...], default: float) -> float:
    """NaN for anything but one number."""
    numbers = _numbers(next((dataset.attrs[key] for key in keys if key in dataset.attrs), default))
    # Through text, so that a single-precision 0.01 stays 0.01.
    return float(str(numbers[0])) if len(numbers) == 1 else np.nan


def _keep_attributes(variable: Variable, dataset: Dataset) -> None:
    """Under names that no reader acts on: a valid range, say, would hide values."""
    variable.attrs["source_field"] = dataset.where
    for key, value in dataset.attrs.items():
        if key not in (_SCALE[0], _OFFSET[0], *_MISSING):
            variable.attrs[safe_name(f"source {words(key)}", variable.attrs)] = value
