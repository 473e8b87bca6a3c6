"""Which group, variables and rows are asked for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from atmo2cf.mappings.calibration import ATTRIBUTE, parse_steps
from atmo2cf.mappings.conventions import COORDINATES
from atmo2cf.mappings.flat.rows import Flat
from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.global_attributes import MERGED_GROUP
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME, iso_time
from atmo2cf.settings import as_patterns

Moment = str | datetime | np.datetime64 | None
EARLIEST, LATEST = NO_TIME + 1, np.iinfo(np.int64).max
_EPOCH = np.datetime64("2000-01-01", "us")


@dataclass(frozen=True)
class Selection:
    group: str | None = None
    variables: tuple[str, ...] = ()
    period: tuple[int, int] | None = None  # microseconds since 2000; the end is outside
    box: tuple[float, float, float, float] | None = None  # west, south, east, north
    calibrate: tuple[str, ...] = ()

    @classmethod
    def parse(
        cls,
        group: str | None,
        variables: str | Iterable[str],
        time: str | Sequence[Moment] | None,
        bbox: str | Sequence[float] | None,
        calibrate: str | Iterable[str] | None = None,
    ) -> Selection:
        """Raises ValueError."""
        path = None if group is None else "/" + group.strip("/")
        period, box = None if time is None else _period(time), None if bbox is None else _box(bbox)
        return cls(path, tuple(sorted(set(as_patterns(variables)))), period, box, parse_steps(calibrate))

    @property
    def attributes(self) -> dict[str, str]:
        """As an output records it."""
        period = self.period and "/".join(".." if end in (EARLIEST, LATEST) else iso_time(end) for end in self.period)
        stated = {
            MERGED_GROUP: self.group or "main result",
            "atmo2cf_merged_variables": " ".join(self.variables),
            "atmo2cf_merged_time": period,
            "atmo2cf_merged_bbox": self.box and ",".join(map(str, self.box)),
            ATTRIBUTE: " ".join(self.calibrate),
        }
        return {key: value for key, value in stated.items() if value}

    def misses(self, start: str | None, stop: str | None) -> bool:
        """Whether a product whose header has these times lies outside the period."""
        if not (self.period and start and stop):
            return False
        first, last = (_microseconds(np.datetime64(time.removesuffix("Z"))) for time in (start, stop))
        return first <= last and (last < self.period[0] or first >= self.period[1])

    def rows(self, flat: Flat, times: Array) -> Array:
        """A row with several positions is in the box if one of them is."""
        chosen = np.ones(len(times), bool)
        if self.period:
            chosen &= (self.period[0] <= times) & (times < self.period[1])
        if self.box and chosen.any():
            chosen &= _in_box(flat, self.box)
        return np.flatnonzero(chosen)

    def names(self, group: Group) -> list[str]:
        """The variables asked for, with their coordinates, bounds, uncertainties and flags."""
        if not self.variables:
            return list(group.variables)
        chosen = {name for name in (*self.variables, "time") if name in group}
        while True:
            dims = {dim for name in chosen for dim in group[name].dims}
            linked = {other for name in chosen for key in ("ancillary_variables", "bounds") for other in _listed(group, name, key)}
            linked |= {name for name, v in group.variables.items() if chosen.intersection((v.of or "").split())}
            linked |= {name for name in coordinates_of(group) if _spans_only(group, name, dims)}
            if linked <= chosen:
                return [name for name in group.variables if name in chosen]
            chosen |= linked


def coordinates_of(group: Group) -> set[str]:
    """A stored tree has them in attributes only."""
    listed = {other for name in group.variables for other in _listed(group, name, "coordinates")}
    return listed | {name for name, v in group.variables.items() if v.coordinate or name in COORDINATES or v.dims == (name,)}


def _listed(group: Group, name: str, key: str) -> list[str]:
    return [other for other in str(group[name].attrs.get(key, "")).split() if other in group]


def _spans_only(group: Group, name: str, dims: set[str]) -> bool:
    variable = group[name]
    return dims.issuperset(variable.dims[:-1] if variable.data.dtype.kind == "S" else variable.dims)


def _in_box(flat: Flat, box: tuple[float, float, float, float]) -> Array:
    if not all(name in flat.group and flat.group[name].dims[:1] == (flat.dim,) for name in ("latitude", "longitude")):
        return np.zeros(len(flat.owners), bool)
    west, south, east, north = box
    latitudes, longitudes = (read_all(flat.group[name].physical) for name in ("latitude", "longitude"))
    width = 360 if east - west >= 360 else (east - west) % 360
    with np.errstate(invalid="ignore"):
        inside = (south <= latitudes) & (latitudes <= north) & ((longitudes - west) % 360 <= width)
    return np.asarray(inside.reshape(len(inside), -1).any(axis=1))


def _box(given: str | Sequence[float]) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, given.split(",") if isinstance(given, str) else given)
    except ValueError:
        raise ValueError(f"a box is four numbers, W,S,E,N, not {given!r}") from None
    if not (-90 <= south <= north <= 90 and -180 <= west <= 360 and -180 <= east <= 360):
        raise ValueError(f"in the box {given!r}, W,S,E,N must have -90 <= S <= N <= 90, and W and E from -180 to 360")
    return west, south, east, north


def _period(given: str | Sequence[Moment]) -> tuple[int, int]:
    try:
        first, last = given.split("/") if isinstance(given, str) else given
        start, end = _instant(first, is_end=False), _instant(last, is_end=True)
    except ValueError:
        raise ValueError(f"a time is START/END in ISO 8601, such as 2007-06-01/2007-06-30T12:00, not {given!r}") from None
    if start >= end:
        raise ValueError(f"the time {given!r} ends before it starts")
    return start, end


def _instant(moment: Moment, *, is_end: bool) -> int:
    """As in xarray, an end that is a year, a month or a day includes all of it."""
    if moment is None or (isinstance(moment, str) and moment in ("", "..")):
        return LATEST if is_end else EARLIEST
    if isinstance(moment, np.datetime64):
        return _microseconds(moment)
    if isinstance(moment, str):
        date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", moment)
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", date):
            start = np.datetime64(date)
            whole = np.array(1, f"m8[{np.datetime_data(start.dtype)[0]}]")  # year, month or day
            return _microseconds((start + whole)[()] if is_end else start)
        moment = datetime.fromisoformat(moment)
    return _microseconds(np.datetime64(moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment))


def _microseconds(time: np.datetime64) -> int:
    return int((time.astype("M8[us]") - _EPOCH).astype(np.int64))
