"""What the kinds of picture share."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from atmo2cf.schemas.source import Array


def label(values: xr.DataArray, units: str | None = None) -> str:
    units = units or values.attrs.get("units", "1")
    return textwrap.fill(values.attrs.get("long_name", str(values.name)), 60) + ("" if units == "1" else f"\n[{units}]")


def finite(values: Any) -> Array:
    """As floats, with NaN for what no axis can span."""
    numbers = np.asarray(values, float)
    return np.where(np.abs(numbers) < 1e300, numbers, np.nan)


def colour_limits(values: Array) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    return {"clim": tuple(np.percentile(known, [1, 99]))} if known.size else {}


def thinned(group: xr.Dataset, values: xr.DataArray, most: int) -> tuple[xr.Dataset, str]:
    """Every n-th row, so that no more than `most` values are left, and a note of it."""
    step = -(-values.size // most)
    return group.isel({values.dims[0]: slice(None, None, step)}), f"1 row in {step}" if step > 1 else ""


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
