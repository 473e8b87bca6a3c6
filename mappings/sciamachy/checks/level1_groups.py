"""Level 1: the way from one group to its cluster's channel, its neighbours and its states."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import outside
from atmo2cf.schemas.sciamachy.calibration import CHANNELS
from atmo2cf.schemas.source import Array

CLUSTERS = "/*/cluster_*"
UNCONFIRMED_CHANNELS = (7, 8)
# The part of each channel that is fit for use, in nm. Beyond it the dichroic mirrors leave little light.
USEFUL_NM = ((240, 314), (309, 405), (394, 620), (604, 805), (785, 1050), (1000, 1750), (1940, 2040), (2265, 2380))


def channel_of(view: View) -> int:
    """0 where the group is no cluster, or its channel is not known."""
    channel = int(view["channel"].values[0]) if view.has("channel", "pixel_number") else 0
    return channel if 1 <= channel <= CHANNELS else 0


def useful_wavelengths(view: View) -> Array:
    """Of each pixel; NaN beyond the useful part of its channel."""
    name, channel = "nominal_wavelength" if view.has("nominal_wavelength") else "wavelength", channel_of(view)
    if not channel or not view.has(name) or view[name].dims != ("pixel",):
        return np.full(view["pixel_number"].shape, np.nan)
    nm = view.read(name)[0]
    return np.where(outside(nm, *USEFUL_NM[channel - 1]) == 0, nm, np.nan)


def clusters_of(view: View) -> list[View]:
    """Those of the view's mode."""
    parent = view.other(f"/{view.path.split('/')[1]}")
    return [view.other(f"{parent.path}/{name}") for name in sorted(parent.group.children) if name.startswith("cluster_")]


def of_states(view: View, name: str, index: Array) -> Array:
    """A variable of /states for each `state_index`; NaN where there is no such state."""
    values = view.other("/states").read(name)
    every = np.full(values.total + 1, np.nan)
    every[values.rows] = values[0]
    return np.asarray(every[np.where((index >= 0) & (index < values.total), index, -1).astype(int)])


def of_pixels(view: View, path: str, name: str) -> Array | None:
    """A cluster's part of a variable on (channel, pixel) of another group."""
    other, channel = view.other(path), channel_of(view)
    if not channel or not other.has(name) or other[name].dims != ("channel", "pixel"):
        return None
    return np.asarray(other.read(name)[0][channel - 1].take(view["pixel_number"].values, mode="clip"))


def row_medians(values: Array) -> Array:
    """Along the last axis, of the values that are there, and NaN without a warning where there are none."""
    ordered, counts = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    return np.asarray(np.take_along_axis(ordered, counts // 2, axis=-1)[..., 0])


def characters(view: View, name: str) -> str:
    return view[name].values.tobytes().decode("latin-1").rstrip("\0 ")
