"""The swaths of an HDF-EOS5 file, and what its StructMetadata declares."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from atmo2cf.schemas.hdfeos.hdf5 import Contents, Dataset, list_contents
from atmo2cf.schemas.hdfeos.odl import OdlError, parse_odl
from atmo2cf.schemas.hdfeos.refusals import refusal
from atmo2cf.schemas.source import Source

Dims = tuple[str, ...]

SWATHS = ("HDFEOS", "SWATHS")
INFORMATION = ("HDFEOS INFORMATION",)
FILE_ATTRIBUTES = ("HDFEOS", "ADDITIONAL", "FILE_ATTRIBUTES")
GEOLOCATION, DATA = "Geolocation Fields", "Data Fields"
STRUCTURE = "structmetadata"
SCAN, PIXEL = ("nTimes",), ("nTimes", "nXtrack")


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
        self.contents = contents = list_contents(source, SWATHS)
        names = [path[-1] for path in contents.groups if path[:-1] == SWATHS]
        if not names:
            raise refusal(source, contents)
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


def is_geolocation(dataset: Dataset) -> bool:
    """Tools that write netCDF put an underscore for the blank."""
    return any(name.replace("_", " ").lower() == GEOLOCATION.lower() for name in dataset.path[:-1])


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
