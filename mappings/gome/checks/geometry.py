"""The scan's pattern, and the angles that a ground pixel gives at two heights."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.angles import SUN_TOLERANCE
from atmo2cf.mappings.physics.earth import distance, vertical
from atmo2cf.mappings.physics.positions import wrong_place
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, wrong_scale
from atmo2cf.mappings.physics.sun import solar_angles
from atmo2cf.schemas.source import Array

_GROUPS = "*/ground_pixels"
_SIGHT = ("viewing_zenith_angle_at_satellite", "satellite_altitude", "earth_radius")
# The specification's real record misses by 0.6 degrees at mid-integration.
_SIGHT_TOLERANCE = 1.5
# The satellite moves 10 km from one ground pixel to the next.
_JOIN_KM = 25.0
_NARROWEST_KM = 20.0  # below this the mirror is at rest
_BACK_SCAN_WIDTHS = (2, 4)  # of the forward pixel before it


def _is_followed(sample: Sample, time: Array) -> Array:
    """Whether the next row is the next 1.5 s."""
    return np.asarray(np.abs(sample.shifted(time, 1) - time - 1.5) < 0.05)


def _scan_order(view: View) -> Iterator[Result]:
    if view.has("subset_counter", "time"):
        sample = view.read("subset_counter", "time")
        counter, time = sample.values
        misfit = np.where(_is_followed(sample, time), (sample.shifted(counter, 1) - counter - 1) % 4, np.nan)
        yield judge(sample, misfit, 0, "1", "subset_counter does not count 0 to 3 in steps of 1.5 s: rows out of order, or a wrong field")


def _scan_ends(view: View) -> tuple[Sample, Array, Array] | None:
    """The scan's direction and the time, and the middles of the sides from corner 1 to 2 and from 3 to 4."""
    if not view.has("scan_direction", "time", "corner_latitude", "corner_longitude"):
        return None
    sample = view.read("scan_direction", "time", "corner_latitude", "corner_longitude")
    sides = vertical(*sample.values[2:]).reshape(-1, 2, 2, 3).sum(axis=2)
    sides /= np.linalg.norm(sides, axis=-1, keepdims=True)
    return sample, sides[:, 0], sides[:, 1]


def _back_scan(view: View) -> Iterator[Result]:
    if not (found := _scan_ends(view)):
        return
    sample, start, end = found
    width = distance(start, end)
    ratio = np.where(_is_followed(sample, sample[1]) & (width > _NARROWEST_KM), sample.shifted(width, 1) / width, np.nan)

    def misfit(direction: Array) -> Array:
        return np.where(sample.shifted(direction, 1) == 1, outside(ratio, *_BACK_SCAN_WIDTHS), np.nan)

    cause = "the pixels that scan_direction calls backward are not three times as wide as the forward ones"
    yield judge(sample, misfit(sample[0]), 0, "1", cause, shifted_rows(sample, "scan_direction", sample[0], misfit))


def _corners(view: View) -> Iterator[Result]:
    if not (found := _scan_ends(view)):
        return
    sample, start, end = found
    goes_on = _is_followed(sample, sample[1]) & (sample[0] == 0) & (sample.shifted(sample[0], 1) == 0)
    gaps = {
        "a forward scan goes from corners 1 and 2 to 3 and 4": distance(end, sample.shifted(start, 1)),
        "it goes from corners 3 and 4 to 1 and 2": distance(start, sample.shifted(end, 1)),
    }
    yield settle(sample, {reading: np.where(goes_on, gap, np.nan) for reading, gap in gaps.items()}, _JOIN_KM, "km")


def _zenith_below(at_satellite: Array, altitude: Array, radius: Array, height: Array | float) -> Array:
    """Of the line of sight where it crosses `height`. By the sine, it does not matter from where the satellite's angle is counted."""
    sine = np.abs(np.sin(np.radians(at_satellite))) * (radius + altitude) / (radius + height)
    return np.asarray(np.degrees(np.arcsin(sine.clip(max=1))))


def _sun_at_satellite(view: View) -> Iterator[Result]:
    """The Sun's zenith angle there differs from that at the ground pixel by no more than the arc between the two."""
    name = "solar_zenith_angle_at_satellite"
    if not view.aligns("latitude", "longitude", "time", name, *_SIGHT):
        return
    sample = view.aligned("latitude", "longitude", "time", name, *_SIGHT)
    latitude, longitude, time, stated, sight, altitude, radius = sample.values
    arc = _zenith_below(sight, altitude, radius, 0) - _zenith_below(sight, altitude, radius, altitude)

    def misfit(latitude: Array = latitude, longitude: Array = longitude, stated: Array = stated) -> Array:
        return np.asarray(np.maximum(np.abs(stated - solar_angles(time, latitude, longitude)[0]) - arc, 0))

    suspects = {**wrong_scale(name, lambda by: misfit(stated=stated * by)), **wrong_place(latitude, longitude, misfit)}
    yield judge(sample, misfit(), SUN_TOLERANCE, "degree", "a wrong time or position, or rows that do not belong together", suspects)


def _top_of_atmosphere(view: View) -> Iterator[Result]:
    if not view.aligns("viewing_zenith_angle", *_SIGHT):
        return
    sample = view.aligned("viewing_zenith_angle", *_SIGHT)
    stated, sight, altitude, radius = sample.values

    def misfit(stated: Array = stated, altitude: Array = altitude) -> Array:
        return np.asarray(stated - _zenith_below(sight, altitude, radius, view.facts.angle_height_km))

    suspects = {
        **shifted_rows(sample, "viewing_zenith_angle", stated, misfit),
        **wrong_scale("satellite_altitude", lambda by: misfit(altitude=altitude * by)),
    }
    yield judge(sample, misfit(), _SIGHT_TOLERANCE, "degree", "the two viewing zenith angles are not of one line of sight", suspects)


def _surface(view: View) -> Iterator[Result]:
    if view.aligns("viewing_zenith_angle", *_SIGHT):
        sample = view.aligned("viewing_zenith_angle", *_SIGHT)
        stated, sight, altitude, radius = sample.values
        expected = _zenith_below(sight, altitude, radius, 0)
        misfits = {
            "viewing_zenith_angle is the satellite's zenith angle at the surface": stated - expected,
            "it is that of the line of sight, which points down": 180 - stated - expected,
        }
        yield settle(sample, misfits, _SIGHT_TOLERANCE, "degree")


TESTS = (
    Check("scan_order", "ground pixels that follow each other", _scan_order, _GROUPS),
    Check("back_scan_width", "a forward and a backward ground pixel", _back_scan, _GROUPS),
    Check("solar_zenith_at_satellite", "ground pixels", _sun_at_satellite, _GROUPS),
)
TOP_OF_ATMOSPHERE = Check("line_of_sight", "ground pixels", _top_of_atmosphere, _GROUPS)
CORNERS = Check("corner_numbers", "two forward ground pixels in a row", _corners, _GROUPS)
SURFACE = Check("surface_angles", "ground pixels", _surface, _GROUPS)
