"""Many profiles: side by side along a track, or averaged against latitude or time."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from atmo2cf.quicklook.common import colour_limits, date_axis, finite, label, thinned
from atmo2cf.schemas.source import Array

MOST_VALUES = 4_000_000
# Profiles that lie within fewer degrees of latitude than this are shown against time.
NARROW_BAND = 20
_VERTICAL = ("altitude", "layer_pressure", "pressure")
_COLUMNS, _MOST_LEVELS = 60, 60


def vertical_of(group: xr.Dataset, values: xr.DataArray) -> str | None:
    return next((name for name in _VERTICAL if name in group and group[name].dims[-1:] == values.dims[-1:]), None)


def mean_section(figure: Figure, axes: Axes, group: xr.Dataset, values: xr.DataArray) -> str:
    """Profiles on any levels, of (row, level). Values that a flag calls invalid are left out."""
    group, note = thinned(group, values, MOST_VALUES)
    values, vertical = _valid(group, group[values.name]), group[vertical_of(group, values)]
    is_pressure, in_metres = "pressure" in str(vertical.name), vertical.attrs.get("units") == "m"

    def spread(array: xr.DataArray) -> Any:
        return array.broadcast_like(values).transpose(*values.dims).values

    latitudes, heights, numbers = finite(spread(group["latitude"])), finite(spread(vertical)), finite(values)
    heights = np.log(heights) if is_pressure else heights / (1000 if in_metres else 1)
    by_time = not np.nanmax(latitudes, initial=-90) - np.nanmin(latitudes, initial=90) >= NARROW_BAND
    across = finite(date2num(spread(group["time"]))) if by_time else latitudes  # type: ignore[no-untyped-call]
    known = np.isfinite(across + heights + numbers)
    bins = (min(_COLUMNS, max(1, len(values) // 3)), min(_MOST_LEVELS, values.shape[1]))
    counts, x, y = np.histogram2d(across[known], heights[known], bins)
    means = np.histogram2d(across[known], heights[known], (x, y), weights=numbers[known])[0] / counts
    mesh = axes.pcolormesh(x, np.exp(y) if is_pressure else y, means.T, **colour_limits(means))
    if is_pressure:
        _pressure_axis(axes)
    if by_time:
        date_axis(axes)
    axes.set(xlabel="time [UTC]" if by_time else "latitude [degrees north]", ylabel=label(vertical, "km" if in_metres else None))
    figure.colorbar(mesh, ax=axes, label=label(group[values.name]), extend="both")
    return ", ".join(filter(None, (f"mean of {len(values)} profiles", note)))


def _valid(group: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    flag = group.get(f"{values.name}_flag")
    if flag is None or "flag_masks" in flag.attrs or str(flag.attrs.get("flag_meanings")).split()[0] != "valid":
        return values
    return values.where(flag == np.ravel(flag.attrs["flag_values"])[0])


def _pressure_axis(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.invert_yaxis()


def curtain(figure: Figure, axes: Axes, group: xr.Dataset, values: xr.DataArray) -> str:
    middle = {dim: group.sizes[dim] // 2 for dim in values.dims[1:-1]}
    group = group.isel(middle)
    values = group[values.name]
    colours = finite(values)
    name = next((n for n in ("pressure", "layer_pressure", "altitude") if n in group and values.dims[-1] in group[n].dims), None)
    levels = np.arange(values.shape[1], dtype=float)
    if name:
        typical = group[name].median([dim for dim in group[name].dims if dim != values.dims[-1]]).values
        name, levels = (name, typical) if np.isfinite(typical).all() and (typical > 0).all() else (None, levels)
    is_pressure = bool(name and "pressure" in name)
    edges = np.exp(_edges(np.log(levels))) if is_pressure else _edges(levels)
    mesh = axes.pcolormesh(np.arange(len(colours) + 1) - 0.5, edges, colours.T, **colour_limits(colours))
    if is_pressure:
        _pressure_axis(axes)
    ticks = np.unique(np.linspace(0, len(colours) - 1, 7).round().astype(int))
    axes.set_xticks(ticks, [f"{latitude:.1f}" for latitude in group["latitude"].values.reshape(len(colours), -1)[ticks, 0]])
    axes.set(xlabel="latitude along the track [degrees north]", ylabel=label(group[name]) if name else values.dims[-1])
    figure.colorbar(mesh, ax=axes, label=label(values), extend="both")
    return ", ".join(f"{dim} {index}" for dim, index in middle.items())


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.asarray(centres[0] + np.array([-0.5, 0.5]))
    between = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - between[0]], between, [2 * centres[-1] - between[-1]]])
