"""What every swath says of its coordinates: the corners that it states, which way its profiles run, and what it lacks."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.footprints import add_bounds
from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME

PIXEL = ("scan", "ground_pixel")
# OMI's two kinds of corners. The first outline what was seen.
_CORNERS = ("fo_v75_corner", "tiled_corner")
_VERTICAL = re.compile(r"layer|level")
_SCANS_PER_LOOK = 16


def on(group: Group, name: str, dims: tuple[str, ...]) -> Variable | None:
    variable = group.variables.get(name)
    return variable if variable and variable.dims == dims and is_numeric(variable) else None


def is_numeric(variable: Variable) -> bool:
    return variable.data.dtype.kind != "S"


def add_comment(variable: Variable, text: str) -> None:
    variable.attrs["comment"] = f"{variable.attrs.get('comment', '')} {text}".lstrip()


def looks(scans: int) -> Iterator[tuple[int, int]]:
    """A few scans at a time, for a search that mostly ends in the first."""
    step = max(_SCANS_PER_LOOK, scans // 64)
    return ((start, min(start + step, scans)) for start in range(0, scans, step))


def add_stated_corners(group: Group) -> None:
    if not (on(group, "latitude", PIXEL) and on(group, "longitude", PIXEL)) or "vertex" in (*group.variables, *dimensions(group)):
        return
    for kind in _CORNERS:
        names = (f"{kind}_latitude", f"{kind}_longitude")
        stated = [group[name] for name in names if name in group and group[name].attrs.get("units") == "degree"]
        if len(stated) == 2 and all(corners.dims[:-1] == PIXEL and corners.shape[-1] == 4 for corners in stated):
            add_bounds(group, stated[0].physical, stated[1].physical)
            add_comment(group["latitude_bounds"], f"From {names[0]}.")
            add_comment(group["longitude_bounds"], f"From {names[1]}.")
            return


def state_profile_direction(group: Group) -> None:
    """On every variable that has a vertical dimension, as the pressures along it show. One profile of them becomes a coordinate."""
    directions: dict[str, str] = {}
    for name, variable in group.variables.items():
        if not name.endswith("pressure") or variable.attrs.get("units") not in ("hPa", "Pa") or not variable.dims:
            continue
        dim = variable.dims[-1]
        is_vertical = _VERTICAL.search(dim) or (name == "pressure" and dim not in (*PIXEL, "profile"))
        if is_vertical and dim not in directions and (direction := _direction(variable)):
            directions[dim] = direction
            variable.coordinate |= len(variable.dims) == 1
    for variable in group.variables.values():
        for dim, direction in directions.items():
            if along := [own for own in variable.dims if own in (dim, f"other_{dim}")]:
                add_comment(variable, f"Along {' and '.join(along)} the profile runs {direction}.")


def _direction(pressure: Variable) -> str | None:
    """That of the first profile whose pressures all rise or all fall."""
    for start, stop in looks(pressure.shape[0]) if len(pressure.shape) > 1 else [(0, pressure.shape[0])]:
        with np.errstate(all="ignore"):
            steps = np.diff(pressure.physical.read(start, stop).reshape(-1, pressure.shape[-1]))
        rises, falls = np.asarray((steps > 0).any(-1)), np.asarray((steps < 0).any(-1))
        if (rises != falls).any():
            return "from the top down" if rises[np.argmax(rises != falls)] else "from the bottom up"
    return None


def warn_of_lacking_coordinates(source: Source, group: Group, swath: str) -> None:
    if not group.variables:
        source.warn(f"the swath {swath} holds no values")
        return
    absent = []
    for name in ("time", "latitude", "longitude"):
        if name in group:
            continue
        if kept := group.variables.get(f"{name}_value"):
            field, units = kept.attrs["source_field"], str(kept.attrs.get("source_units", ""))[:80]
            source.warn(f"the swath {swath} has no {name}: {field}, in {units!r}, cannot be taken for it, and is kept as {name}_value")
        else:
            absent.append(name)
    if absent:
        source.warn(f"the swath {swath} has no field for {' or '.join(absent)}")
    if "time" in group and "tai93_time" in group and (count := _impossible(read_all(group["tai93_time"].physical), group["time"].values)):
        source.warn(f"the swath {swath} has times that are impossible as TAI93, and left missing: {count}")


def _impossible(seconds: Array, times: Array) -> int:
    return int((~np.isnan(seconds) & (times == NO_TIME)).sum())
