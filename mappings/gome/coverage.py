"""What an earthshine readout saw. Level 1 locates every 1.5 s, whereas a band integrates for anything from 0.09 to 60 s."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

import numpy as np

from atmo2cf.mappings.footprints import add_bounds, from_vectors, to_vectors
from atmo2cf.mappings.gome.common import BACK_SCAN
from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.times import SECOND
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.gome.common import CORNER_ORDER
from atmo2cf.schemas.source import Array

_PIXEL_SECONDS = 1.5
_TOLERANCE = 0.05  # seconds
_LONGEST_RUN = 128  # ground pixels; no integration is half as long
_COMMENT = (
    "ground_pixel: that of the 1.5 s in which the readout was taken. end_of_ground_pixel: its last part, for a shorter integration. "
    "combined_ground_pixels: a rectangle around those of a longer one. last_ground_pixel: the one in which the integration ends, "
    "where the file lacks the ground pixels before it."
)


class Origin(IntEnum):
    GROUND_PIXEL = 0
    END_OF_GROUND_PIXEL = 1
    COMBINED_GROUND_PIXELS = 2
    LAST_GROUND_PIXEL = 3


class Coverage:
    """The ground pixels of a file, from which each band takes its footprints, angles, clouds and sun glint."""

    def __init__(self, pixels: Group) -> None:
        self._pixels = pixels
        self._seconds = pixels["time"].values / SECOND
        self._is_back_scan = pixels["subset_counter"].values == BACK_SCAN
        self._stored = {name: pixels[name].values for name in ("latitude", "longitude", "corner_latitude", "corner_longitude")}

    def add_to(self, band: Group, last: Array) -> None:
        """`last` is the ground pixel in which each readout ends."""
        with np.errstate(all="ignore"):  # sources can hold any bit pattern
            shares = read_all(band["integration_time"].physical) / _PIXEL_SECONDS
            is_short, is_long = (shares > 0) & (shares < 0.99), shares > 1.01
            lengths = np.where(is_long, np.ceil(shares.clip(max=_LONGEST_RUN + 1) - 0.01), 1).astype(np.int64)
            # The pixel before tells in which direction a back scan went.
            needed = np.where(is_short & self._is_back_scan[last], 2, lengths)
            origin = np.select(
                [~self._is_unbroken(last, needed), is_short, is_long],
                [Origin.LAST_GROUND_PIXEL, Origin.END_OF_GROUND_PIXEL, Origin.COMBINED_GROUND_PIXELS],
                Origin.GROUND_PIXEL,
            ).astype(np.int8)
            self._add_footprints(band, last, origin, shares, lengths)
            self._add_angles(band, last, np.where(is_long, np.nan, np.where(is_short, 1 - shares, 0)))
        flags = {int(member): member.name.lower() for member in Origin}
        band.add("geolocation_flag", "readout", origin, "origin of the footprint", flags=flags, of="latitude longitude", comment=_COMMENT)
        run = _runs(last, np.where(origin == Origin.COMBINED_GROUND_PIXELS, lengths, 1))
        self._copy(band, "sun_glint_flag", self._pixels["sun_glint_flag"].values[run].max(axis=1)).of = "signal radiance"
        self._copy(band, "subset_counter", self._pixels["subset_counter"].values[last])
        for name in ("cloud_fraction", "cloud_top_pressure"):
            if name in self._pixels:
                band[name] = self._pixels[name].taken(np.where(is_long, -1, last), "readout")
                band[name].attrs["comment"] = "That of the ground pixel. Missing for an integration of more than 1.5 s."

    def _is_unbroken(self, last: Array, lengths: Array) -> Array:
        first = last - lengths + 1
        elapsed = self._seconds[last] - self._seconds[first.clip(min=0)]
        return np.asarray((first >= 0) & (lengths <= _LONGEST_RUN) & (np.abs(elapsed - (lengths - 1) * _PIXEL_SECONDS) <= _TOLERANCE))

    def _add_footprints(self, band: Group, last: Array, origin: Array, shares: Array, lengths: Array) -> None:
        place = {name: values[last] for name, values in self._stored.items()}

        def put(rows: Array, corners: Array) -> None:
            for prefix, points in (("corner_", corners), ("", corners.sum(axis=1))):
                latitude, longitude = from_vectors(points)
                place[f"{prefix}latitude"][rows], place[f"{prefix}longitude"][rows] = latitude, longitude % 360

        if (rows := origin == Origin.END_OF_GROUND_PIXEL).any():
            put(rows, self._ends(last[rows], shares[rows]))
        if (rows := origin == Origin.COMBINED_GROUND_PIXELS).any():
            put(rows, _rectangles(self._corners()[_runs(last[rows], lengths[rows])]))
        for name in ("latitude", "longitude"):
            self._copy(band, name, place[name]).attrs["long_name"] = f"{name} of the centre of the footprint"
        add_bounds(band, place["corner_latitude"].astype("f8"), place["corner_longitude"].astype("f8"), CORNER_ORDER)

    def _ends(self, rows: Array, shares: Array) -> Array:
        """The corners of the last part of these ground pixels. A forward scan goes from corners 1 and 2 to 3 and 4."""
        every = self._corners()
        one, other = every[rows, :2], every[rows, 2:]
        towards_previous = every[rows - 1].sum(axis=1) - every[rows].sum(axis=1)
        is_reversed = (self._is_back_scan[rows] & (((other - one).sum(axis=1) * towards_previous).sum(axis=1) > 0))[:, None, None]
        start, end = np.where(is_reversed, other, one), np.where(is_reversed, one, other)
        cut = end + (start - end) * shares[:, None, None]
        return np.concatenate([_unit(cut), end], axis=1)

    def _corners(self) -> Array:
        return to_vectors(self._stored["corner_latitude"].astype("f8"), self._stored["corner_longitude"].astype("f8"))

    def _add_angles(self, band: Group, last: Array, weights: Array) -> None:
        """Half-way through each integration, which is `weights` of the way from the middle of the ground pixel to its end."""
        for body in ("solar", "viewing"):
            names = [f"{body}_{part}_angle" for part in ("zenith", "azimuth")]
            if names[0] not in self._pixels:
                continue
            zeniths, azimuths = (self._pixels[f"{name}_at_surface"].values[last] for name in names)
            middle, end = (to_vectors(90 - np.abs(zeniths[:, point], dtype="f8"), azimuths[:, point]) for point in (1, 2))
            elevation, turn = from_vectors(middle + (end - middle) * weights[:, None])
            between = 90 - elevation, np.where((azimuths >= 0).all(axis=1), turn % 360, turn)
            for name, stored, moved in zip(names, (np.abs(zeniths[:, 1]), azimuths[:, 1]), between, strict=True):
                variable = self._copy(band, name, np.where(weights == 0, stored, moved).astype(stored.dtype))
                variable.attrs["comment"] = "Half-way through the integration. Missing for one of more than 1.5 s."

    def _copy(self, band: Group, name: str, values: Array) -> Variable:
        """These values, described as the ground pixels' variable of that name is."""
        like = self._pixels[name]
        attrs = {key: value for key, value in like.attrs.items() if key != "source_field"}
        band[name] = replace(like, dims=("readout",), data=values, attrs=attrs)
        return band[name]


def _runs(last: Array, lengths: Array) -> Array:
    """The rows of each run, backwards from `last`. A shorter run repeats its earliest."""
    return np.asarray(last[:, None] - np.minimum(np.arange(lengths.max()), lengths[:, None] - 1))


def _rectangles(corners: Array) -> Array:
    """Around each run of (run, ground pixel, corner, xyz): along and across the scan, with great circles for sides."""
    points = corners.reshape(len(corners), -1, 3)
    up = _unit(points.sum(axis=1))
    sweep = (corners[:, 0, 2:] - corners[:, 0, :2]).sum(axis=1)
    along = _unit(np.cross(up, sweep))
    across = np.cross(along, up)
    # Projected from the earth's centre, so that great circles are straight.
    flat = points / (points * up[:, None]).sum(axis=-1, keepdims=True)
    x, y = ((flat * axis[:, None]).sum(axis=-1) for axis in (across, along))
    x_edges, y_edges = (np.stack([values.min(axis=1), values.max(axis=1)], axis=1) for values in (x, y))
    return _unit(up[:, None] + x_edges[:, [0, 0, 1, 1], None] * across[:, None] + y_edges[:, [0, 1, 0, 1], None] * along[:, None])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
