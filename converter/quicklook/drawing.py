"""The pictures. Only the rows that are shown are read."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from atmo2cf.schemas.source import Array

SPECTRA_SHOWN = 4
IMAGE_ROWS = 2000
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")


def draw(name: str, groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> Figure:
    path, group = next(iter(groups.items()))
    values = group[name]
    # Titles hold text from the file, in which a dollar sign is no formula.
    with matplotlib.rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}), np.errstate(all="ignore"):
        figure = Figure(figsize=(9, 5), layout="constrained")
        axes, note = figure.add_subplot(), ""
        if values.dtype.kind == "M":
            _line(axes, values.isel(dict.fromkeys(values.dims[1:], 0)))
        elif values.ndim == 2 and values.dims[1] == "pixel":
            _spectra(axes, name, groups)
        elif values.dims[-1] in ("layer", "level") and "latitude" in values.coords and values.ndim > 1:
            note = _curtain(figure, axes, group, values)
        elif "latitude" in values.coords and values.dims == group["latitude"].dims and _is_map(group):
            _footprints(figure, axes, group, values)
        elif "altitude" in values.coords and values.dims == group["altitude"].dims and name != "altitude":
            figure.set_size_inches(7, 6)
            _profile(axes, group, values)
        elif values.ndim == 1 or (values.ndim == 2 and values.shape[1] <= len(_COLOURS)):
            _line(axes, values)
        else:
            note = _image(figure, axes, values)
        where = f"{path}/{name}" if len(groups) == 1 else f"/{path.split('/')[1]}/*/{name}"
        start = str(attrs.get("time_coverage_start", ""))[:19].replace("T", " ")
        figure.suptitle(textwrap.fill(str(attrs.get("title", "")), 80), fontsize=11)
        axes.set_title(", ".join(filter(None, (where, note, start and f"{start} UTC"))), fontsize=9, color="0.35")
    return figure


def _label(values: xr.DataArray, units: str | None = None) -> str:
    units = units or values.attrs.get("units", "1")
    return textwrap.fill(values.attrs.get("long_name", str(values.name)), 60) + ("" if units == "1" else f"\n[{units}]")


def _finite(values: Any) -> Array:
    """As floats, with NaN for what no axis can span."""
    numbers = np.asarray(values, float)
    return np.where(np.abs(numbers) < 1e300, numbers, np.nan)


def _is_map(group: xr.Dataset) -> bool:
    return "longitude" in group and ("latitude_bounds" in group or group["latitude"].ndim == 2 or "ground_pixel" in group["latitude"].dims)


def _profile(axes: Axes, group: xr.Dataset, values: xr.DataArray) -> None:
    altitude = group["altitude"]
    height = _finite(altitude).ravel() / (1000 if altitude.attrs.get("units") == "m" else 1)
    error = group.get(f"{values.name}_uncertainty")
    bars = None if error is None else np.abs(_finite(error).ravel())
    x = _finite(values).ravel()
    axes.plot(x, height, ".-", color=_COLOURS[0], linewidth=1, markersize=4)
    limits = axes.get_xlim()  # a few huge errors must not flatten the profile
    axes.errorbar(x, height, xerr=bars, fmt="none", ecolor=_COLOURS[0], elinewidth=0.8, alpha=0.6)
    margin = 0.1 * (limits[1] - limits[0])
    axes.set_xlim(max(axes.get_xlim()[0], limits[0] - margin), min(axes.get_xlim()[1], limits[1] + margin))
    axes.set(xlabel=_label(values), ylabel=_label(altitude, "km"))
    axes.grid(alpha=0.3)


def _spectra(axes: Axes, name: str, groups: Mapping[str, xr.Dataset]) -> None:
    with_wavelength = {path: group for path, group in groups.items() if "wavelength" in group and "pixel" in group["wavelength"].dims}
    # Bands that a coarser detector covers again would hide the main ones.
    shown = {path: group for path, group in with_wavelength.items() if "/pmd" not in path} or with_wavelength or groups
    first_pixel = 0
    for number, group in enumerate(shown.values()):
        values = group[name]
        rows = np.unique(np.linspace(0, len(values) - 1, SPECTRA_SHOWN + 2)[1:-1].round().astype(int))
        for colour, row in zip(_COLOURS, rows.tolist(), strict=False):
            x = _wavelengths(group, values, row) if with_wavelength else first_pixel + np.arange(values.shape[1], dtype=float)
            label = f"{float(group['altitude'][row]) / 1000:.0f} km" if not number and _has_heights(group, values) else None
            axes.plot(*_broken_at_gaps(x, _finite(values[row])), color=colour, linewidth=0.7, label=label)
        first_pixel += values.shape[1]
    pixels = "pixel" if len(shown) == 1 else "pixel, one band after the other"
    axes.set(xlabel="wavelength [nm]" if with_wavelength else pixels, ylabel=_label(next(iter(shown.values()))[name]))
    if axes.get_legend_handles_labels()[1]:
        axes.legend(title="tangent altitude", fontsize=8, title_fontsize=8)
    axes.grid(alpha=0.3)


def _has_heights(group: xr.Dataset, values: xr.DataArray) -> bool:
    return "altitude" in group and group["altitude"].dims == values.dims[:1] and group["altitude"].attrs.get("units") == "m"


def _wavelengths(group: xr.Dataset, values: xr.DataArray, row: int) -> Array:
    wavelength = group["wavelength"]
    if wavelength.ndim == 1:
        return _finite(wavelength)
    own = wavelength.dims[0]
    return _finite(wavelength[row if own == values.dims[0] else int(group[f"{own}_index"][row])])


def _broken_at_gaps(x: Array, y: Array) -> tuple[Array, Array]:
    """No line is drawn across the wavelengths between two detectors."""
    steps = np.abs(np.diff(x))
    known = steps[np.isfinite(steps)]
    gaps = np.flatnonzero(steps > 20 * np.median(known)) + 1 if len(known) else np.zeros(0, int)
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)


def _colour_limits(values: Array) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    return {"clim": tuple(np.percentile(known, [1, 99]))} if known.size else {}


def _footprints(figure: Figure, axes: Axes, group: xr.Dataset, values: xr.DataArray) -> None:
    colours, latitude, longitude = (_finite(array).ravel() for array in (values, group["latitude"], group["longitude"]))
    shift = (longitude + 180) % 360 - 180 - longitude
    if "latitude_bounds" in group:
        corners = np.stack([_finite(group[f"{axis}_bounds"]).reshape(-1, 4) for axis in ("longitude", "latitude")], axis=-1)
        corners[..., 0] += shift[:, None]
        # The large footprints of back scans go first, so that the finer ones lie on top.
        order = np.argsort(-np.ptp(corners, axis=1).prod(axis=1))
        order = order[np.isfinite(corners[order]).all(axis=(1, 2))]
        drawn: Any = axes.add_collection(PolyCollection(list(corners[order]), array=colours[order], edgecolors="face", linewidths=0.2))
        axes.autoscale_view()
    else:
        drawn = axes.scatter(longitude + shift, latitude, c=colours, s=8, linewidths=0)
    drawn.set(**_colour_limits(colours))
    figure.colorbar(drawn, ax=axes, label=_label(values), extend="both")
    axes.set(xlabel="longitude [degrees east]", ylabel="latitude [degrees north]")
    axes.grid(alpha=0.3)


def _curtain(figure: Figure, axes: Axes, group: xr.Dataset, values: xr.DataArray) -> str:
    middle = {dim: group.sizes[dim] // 2 for dim in values.dims[1:-1]}
    group = group.isel(middle)
    values = group[values.name]
    colours = _finite(values)
    name = next((n for n in ("pressure", "layer_pressure", "altitude") if n in group and values.dims[-1] in group[n].dims), None)
    levels = np.arange(values.shape[1], dtype=float)
    if name:
        typical = group[name].median([dim for dim in group[name].dims if dim != values.dims[-1]]).values
        name, levels = (name, typical) if np.isfinite(typical).all() and (typical > 0).all() else (None, levels)
    is_pressure = bool(name and "pressure" in name)
    edges = np.exp(_edges(np.log(levels))) if is_pressure else _edges(levels)
    mesh = axes.pcolormesh(np.arange(len(colours) + 1) - 0.5, edges, colours.T, **_colour_limits(colours))
    if is_pressure:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.invert_yaxis()
    ticks = np.unique(np.linspace(0, len(colours) - 1, 7).round().astype(int))
    axes.set_xticks(ticks, [f"{latitude:.1f}" for latitude in group["latitude"].values.reshape(len(colours), -1)[ticks, 0]])
    axes.set(xlabel="latitude along the track [degrees north]", ylabel=_label(group[name]) if name else values.dims[-1])
    figure.colorbar(mesh, ax=axes, label=_label(values), extend="both")
    return ", ".join(f"{dim} {index}" for dim, index in middle.items())


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.asarray(centres[0] + np.array([-0.5, 0.5]))
    between = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - between[0]], between, [2 * centres[-1] - between[-1]]])


def _line(axes: Axes, values: xr.DataArray) -> None:
    name = next((n for n in ("wavelength", "time") if n in values.coords and n != values.name and values[n].dims == values.dims[:1]), None)
    x = values[name].values if name else np.arange(len(values))
    axes.set_prop_cycle(color=_COLOURS)
    lines = axes.plot(x, values.values if values.dtype.kind == "M" else _finite(values), ".-", linewidth=0.7, markersize=2)
    if values.ndim == 2:
        dim = values.dims[1]
        axes.legend(lines, map(str, values.coords.get(f"{dim}_name", values[dim]).values), title=str(dim))
    if x.dtype.kind == "M":
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set(xlabel="time [UTC]" if name == "time" else _label(values[name]) if name else values.dims[0], ylabel=_label(values))
    axes.grid(alpha=0.3)


def _image(figure: Figure, axes: Axes, values: xr.DataArray) -> str:
    # The two longest axes are the most telling.
    kept = sorted(values.dims, key=lambda dim: values.sizes[dim])[-2:]
    first = {dim: 0 for dim in values.dims if dim not in kept}
    values = values.isel(first)
    step = -(-len(values) // IMAGE_ROWS)
    colours = _finite(values[::step])
    extent = (-0.5, values.shape[1] - 0.5, -0.5, values.shape[0] - 0.5)
    image = axes.imshow(colours, aspect="auto", origin="lower", interpolation="nearest", extent=extent, **_colour_limits(colours))
    figure.colorbar(image, ax=axes, label=_label(values), extend="both")
    axes.set(xlabel=values.dims[1], ylabel=values.dims[0])
    return ", ".join(f"{dim} 0" for dim in first)
