"""The swaths of an HDF-EOS5 file, and the dimensions of their fields."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from atmo2cf.schemas.errors import UnknownFormatError, UnsupportedError
from atmo2cf.schemas.hdfeos.hdf5 import Contents, Dataset, list_contents
from atmo2cf.schemas.hdfeos.odl import OdlError, parse_odl
from atmo2cf.schemas.source import Source

Dims = tuple[str, ...]

SWATHS = ("HDFEOS", "SWATHS")
INFORMATION = ("HDFEOS INFORMATION",)
FILE_ATTRIBUTES = ("HDFEOS", "ADDITIONAL", "FILE_ATTRIBUTES")
GEOLOCATION, DATA = "Geolocation Fields", "Data Fields"
STRUCTURE = "structmetadata"
SCAN, PIXEL = ("nTimes",), ("nTimes", "nXtrack")
_OTHER_MODELS = {"GRIDS": "grids", "ZAS": "zonal averages", "POINTS": "points"}
# What the Aura guidelines fix. These fields go first, and set the sizes by which the axes of the others are told.
_ANCHORS: dict[str, Sequence[Dims]] = {
    "time": [SCAN],
    "latitude": [SCAN, PIXEL],
    "longitude": [SCAN, PIXEL],
    "pressure": [("nLevels",), (*PIXEL, "nLevels")],
}


@dataclass
class Swath:
    """Fields that share dimensions. The data sets of a group outside any swath are treated as one, too."""

    name: str
    attrs: dict[str, Any]
    fields: list[Dataset] = field(default_factory=list)
    declared: dict[str, Dims] = field(default_factory=dict)  # by the field's name


class SwathFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.contents = contents = list_contents(source)
        names = [path[-1] for path in contents.groups if path[:-1] == SWATHS]
        if not names:
            raise _refusal(source, contents)
        for where, cause in contents.unreadable:
            source.lose(f"{where}: {cause}", where)
        for outside in contents.outside:
            source.warn(f"{outside}, which is not followed")
        self.texts = _information(contents)
        declared = self._declared_dimensions()
        self.swaths = {name: Swath(name, {}, [], declared.get(name, {})) for name in names}
        self.others: dict[tuple[str, ...], Swath] = {}
        self.attrs: dict[str, Any] = {}
        for path, attrs in contents.groups.items():
            in_header = path in ((), SWATHS[:1], SWATHS, INFORMATION, FILE_ATTRIBUTES)
            owner = self.attrs if in_header else self._owner(path).attrs
            owner |= {f"{'/'.join(path)} {key}" if key in owner else key: value for key, value in attrs.items()}
        for dataset in contents.datasets:
            if not _is_information(dataset) and 0 not in dataset.shape:
                self._owner(dataset.path[:-1]).fields.append(dataset)

    def _owner(self, group: tuple[str, ...]) -> Swath:
        if group[:2] == SWATHS and len(group) > 2:
            return self.swaths[group[2]]
        return self.others.setdefault(group, Swath("/".join(group), {}))

    def _declared_dimensions(self) -> dict[str, dict[str, Dims]]:
        """Only the names: a subset may keep the sizes of the whole."""
        try:
            root = parse_odl(self.texts.get(STRUCTURE, ""))
        except OdlError as error:
            self.source.lose(f"StructMetadata: {error}", "the names of the dimensions, which are inferred instead")
            return {}
        return {
            str(swath.values["SWATHNAME"]): {
                str(node.values[key]): tuple(map(str, dims if isinstance(dims, list) else [dims]))
                for node in swath.walk()
                for key in ("GEOFIELDNAME", "DATAFIELDNAME", "PROFILEFIELDNAME")
                if key in node.values and (dims := node.values.get("DIMLIST"))
            }
            for swath in root.walk()
            if "SWATHNAME" in swath.values
        }


def _refusal(source: Source, contents: Contents) -> Exception:
    for where, cause in contents.unreadable:
        if where in ("HDFEOS", "HDFEOS/SWATHS") or where.startswith("HDFEOS/SWATHS/"):
            return source.damaged(f"{where}: {cause}")
    if models := [words for name, words in _OTHER_MODELS.items() if ("HDFEOS", name) in contents.groups]:
        return UnsupportedError(source.label, f"this HDF-EOS5 file holds {' and '.join(models)}; only swaths are read")
    links = f" ({contents.outside[0]}, which is not followed)" if contents.outside else ""
    return UnknownFormatError(source.label, f"this is an HDF5 or netCDF-4 file without HDF-EOS5 swaths{links}")


def _is_information(dataset: Dataset) -> bool:
    return dataset.path[:-1] == INFORMATION and dataset.texts is not None


def _information(contents: Contents) -> dict[str, str]:
    """The texts of HDFEOS INFORMATION, by name in lower case. A long one is stored in numbered parts."""
    parts = []
    for dataset in contents.datasets:
        if _is_information(dataset) and dataset.texts is not None:
            number = re.search(r"\.([0-9]{1,6})\Z", dataset.name)
            name = dataset.name[: number.start()] if number else dataset.name
            parts.append((name.lower(), int(number[1]) if number else 0, "".join(dataset.texts.flat)))
    texts: dict[str, str] = {}
    for name, _, text in sorted(parts):
        texts[name] = texts.get(name, "") + text
    return texts


def with_dimensions(source: Source, swath: Swath, expected: Mapping[str, Sequence[Dims]]) -> list[tuple[Dataset, Dims]]:
    """Each field with the names of its axes; a name always has one size.

    Where the file declares none, the first of those `expected` for the field's name, in lower case, that fits is taken.
    """
    expected = _ANCHORS | dict(expected)
    rank = {name: place for place, name in enumerate(expected)}
    sizes: dict[str, int] = {}
    found = []
    for dataset in sorted(swath.fields, key=lambda d: (rank.get(d.name.lower(), len(rank)), GEOLOCATION not in d.path)):
        own = [f"{dataset.name} axis {axis + 1}" for axis in range(len(dataset.shape))]
        dims = swath.declared.get(dataset.name, ())
        if len(dims) != len(own):
            fitting = (dims for dims in expected.get(dataset.name.lower(), ()) if _fits(dims, dataset.shape, sizes))
            dims = next(fitting, _inferred(dataset.shape, sizes, own))
        names = []
        for dim, fallback, size in zip(dims, own, dataset.shape, strict=True):
            name = dim
            if sizes.get(dim, size) != size and dim != fallback:
                source.warn(f"{dataset.where} has {size} along {dim}, other fields {sizes[dim]}; it gets a dimension of its own")
                name = fallback
            while name in names or sizes.setdefault(name, size) != size:
                name = f"other {name}"
            names.append(name)
        found.append((dataset, tuple(names)))
    return found


def _fits(dims: Dims, shape: tuple[int, ...], sizes: dict[str, int]) -> bool:
    return len(dims) == len(shape) and all(sizes.get(dim, size) == size for dim, size in zip(dims, shape, strict=True))


def _inferred(shape: tuple[int, ...], sizes: dict[str, int], own: list[str]) -> Dims:
    """Along track, across track and levels, in that order, where the sizes agree. Other axes are shared with no field."""
    dims = list(own)
    for axis, dim in enumerate(PIXEL[: len(shape)]):
        if sizes.get(dim) != shape[axis]:
            break
        dims[axis] = dim
    if dims and dims[-1] == own[-1] and sizes.get("nLevels") == shape[-1]:
        dims[-1] = "nLevels"
    return tuple(dims)
