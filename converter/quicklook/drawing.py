"""The pictures. Only the rows that are shown are read."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from atmo2cf.quicklook.common import colour_limits, date_axis, finite, label
from atmo2cf.quicklook.maps import footprints
from atmo2cf.quicklook.sections import curtain, mean_section, vertical_of
from atmo2cf.schemas.source import Array

SPECTRA_SHOWN = 4
IMAGE_ROWS = 2000
_WAVELENGTHS = ("calibrated_wavelength", "wavelength", "nominal_wavelength")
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
        elif "featureType" in attrs and values.ndim == 2 and "latitude" in group and vertical_of(group, values):
            note = mean_section(figure, axes, group, values)
        elif values.dims[-1] in ("layer", "level") and "latitude" in values.coords and values.ndim > 1:
            note = curtain(figure, axes, group, values)
        elif "latitude" in values.coords and values.dims == group["latitude"].dims and ("featureType" in attrs or _is_map(group)):
            note = footprints(figure, axes, group, values)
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


def _is_map(group: xr.Dataset) -> bool:
    return "longitude" in group and ("latitude_bounds" in group or group["latitude"].ndim == 2 or "ground_pixel" in group["latitude"].dims)


def _profile(axes: Axes, group: xr.Dataset, values: xr.DataArray) -> None:
    altitude = group["altitude"]
    height = finite(altitude).ravel() / (1000 if altitude.attrs.get("units") == "m" else 1)
    error = group.get(f"{values.name}_uncertainty")
    bars = None if error is None else np.abs(finite(error).ravel())
    x = finite(values).ravel()
    axes.plot(x, height, ".-", color=_COLOURS[0], linewidth=1, markersize=4)
    limits = axes.get_xlim()  # a few huge errors must not flatten the profile
    axes.errorbar(x, height, xerr=bars, fmt="none", ecolor=_COLOURS[0], elinewidth=0.8, alpha=0.6)
    margin = 0.1 * (limits[1] - limits[0])
    axes.set_xlim(max(axes.get_xlim()[0], limits[0] - margin), min(axes.get_xlim()[1], limits[1] + margin))
    axes.set(xlabel=label(values), ylabel=label(altitude, "km"))
    axes.grid(alpha=0.3)


def _spectra(axes: Axes, name: str, groups: Mapping[str, xr.Dataset]) -> None:
    with_wavelength = {path: group for path, group in groups.items() if _wavelength_of(group)}
    # Bands that a coarser detector covers again would hide the main ones.
    shown = {path: group for path, group in with_wavelength.items() if "/pmd" not in path} or with_wavelength or groups
    first_pixel = 0
    for number, group in enumerate(shown.values()):
        values = group[name]
        rows = np.unique(np.linspace(0, len(values) - 1, SPECTRA_SHOWN + 2)[1:-1].round().astype(int))
        for colour, row in zip(_COLOURS, rows.tolist(), strict=False):
            x = _wavelengths(group, values, row) if with_wavelength else first_pixel + np.arange(values.shape[1], dtype=float)
            height = f"{float(group['altitude'][row]) / 1000:.0f} km" if not number and _has_heights(group, values) else None
            axes.plot(*_broken_at_gaps(x, finite(values[row])), color=colour, linewidth=0.7, label=height)
        first_pixel += values.shape[1]
    pixels = "pixel" if len(shown) == 1 else "pixel, one band after the other"
    axes.set(xlabel="wavelength [nm]" if with_wavelength else pixels, ylabel=label(next(iter(shown.values()))[name]))
    if axes.get_legend_handles_labels()[1]:
        axes.legend(title="tangent altitude", fontsize=8, title_fontsize=8)
    axes.grid(alpha=0.3)


def _has_heights(group: xr.Dataset, values: xr.DataArray) -> bool:
    return "altitude" in group and group["altitude"].dims == values.dims[:1] and group["altitude"].attrs.get("units") == "m"


def _wavelength_of(group: xr.Dataset) -> str | None:
    """The most exact that there is."""
    return next((name for name in _WAVELENGTHS if name in group and "pixel" in group[name].dims), None)


def _wavelengths(group: xr.Dataset, values: xr.DataArray, row: int) -> Array:
    wavelength = group[_wavelength_of(group)]
    if wavelength.ndim == 1:
        return finite(wavelength)
    own = wavelength.dims[0]
    return finite(wavelength[row if own == values.dims[0] else int(group[f"{own}_index"][row])])


def _broken_at_gaps(x: Array, y: Array) -> tuple[Array, Array]:
    """No line is drawn across the wavelengths between two detectors."""
    steps = np.abs(np.diff(x))
    known = steps[np.isfinite(steps)]
    gaps = np.flatnonzero(steps > 20 * np.median(known)) + 1 if len(known) else np.zeros(0, int)
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)


def _line(axes: Axes, values: xr.DataArray) -> None:
    name = next((n for n in ("wavelength", "time") if n in values.coords and n != values.name and values[n].dims == values.dims[:1]), None)
    x = values[name].values if name else np.arange(len(values))
    axes.set_prop_cycle(color=_COLOURS)
    lines = axes.plot(x, values.values if values.dtype.kind == "M" else finite(values), ".-", linewidth=0.7, markersize=2)
    if values.ndim == 2:
        dim = values.dims[1]
        axes.legend(lines, map(str, values.coords.get(f"{dim}_name", values[dim]).values), title=str(dim))
    if x.dtype.kind == "M":
        date_axis(axes)
    axes.set(xlabel="time [UTC]" if name == "time" else label(values[name]) if name else values.dims[0], ylabel=label(values))
    axes.grid(alpha=0.3)


def _image(figure: Figure, axes: Axes, values: xr.DataArray) -> str:
    # The two longest axes are the most telling.
    kept = sorted(values.dims, key=lambda dim: values.sizes[dim])[-2:]
    first = {dim: 0 for dim in values.dims if dim not in kept}
    values = values.isel(first)
    step = -(-len(values) // IMAGE_ROWS)
    colours = finite(values[::step])
    extent = (-0.5, values.shape[1] - 0.5, -0.5, values.shape[0] - 0.5)
    image = axes.imshow(colours, aspect="auto", origin="lower", interpolation="nearest", extent=extent, **colour_limits(colours))
    figure.colorbar(image, ax=axes, label=label(values), extend="both")
    axes.set(xlabel=values.dims[1], ylabel=values.dims[0])
    return ", ".join(f"{dim} 0" for dim in first)
