"""Positions are on the Earth, move as a satellite does, and lie in footprints of the instrument's size."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from atmo2cf.mappings.physics.earth import MEAN_RADIUS, distance, vertical
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, Suspects, judge, outside, shifted_rows, wrong_scale
from atmo2cf.schemas.source import Array

# Some products count longitudes from 0 to 360.
_LIMITS = {"latitude": (-90, 90), "longitude": (-180, 360)}
_ROUNDING_KM = 2.0
# The edge of a long footprint is no great circle: it may bow by this share of its length.
_BOW = 0.02
# Speed is judged over at least the first, where the file is long enough, and at most the second, beyond which the track bends.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 20.0, 900.0
# A fixed row of a swath's pixels wanders this much, with the terrain and the satellite's attitude.
_SWATH_SCATTER_KM = 20.0
_BOUNDS = ("latitude_bounds", "longitude_bounds")


def satellite_names(view: View) -> tuple[str, str, str]:
    prefix = "spacecraft" if view.has("spacecraft_latitude") else "satellite"
    return f"{prefix}_latitude", f"{prefix}_longitude", f"{prefix}_altitude"


def wrong_place(latitude: Array, longitude: Array, misfit: Callable[[Array, Array], Array]) -> Suspects:
    """For a `misfit` that takes other latitudes and longitudes."""

    def scaled(by: float) -> Array:
        return misfit(latitude * by, longitude * by)

    return {
        "latitude has the wrong sign": lambda: misfit(-latitude, longitude),
        "longitude has the wrong sign": lambda: misfit(latitude, -longitude),
        "latitude and longitude are swapped": lambda: misfit(longitude, latitude),
        **{f"the position is 1e{power} times too small": partial(scaled, 10.0**power) for power in (1, 2, 3)},
        **{f"the position is 1e{power} times too large": partial(scaled, 10.0**-power) for power in (1, 2, 3, 6)},
    }


def _in_range(view: View) -> Iterator[Result]:
    for axis, limits in _LIMITS.items():
        for name in view.named(f"(.*_)?(?<!argument_of_){axis}", "degree"):
            yield _judge_range(view.read(name, units={name: "degree"}), *limits)


def _judge_range(sample: Sample, low: float, high: float) -> Result:
    cause = f"{sample.names[0]} has a wrong scale, is swapped with its partner, or is damaged"
    return judge(sample, outside(sample[0], low, high), 1e-4, "degree", cause)


def _speed(view: View) -> Iterator[Result]:
    facts, satellite = view.facts, satellite_names(view)[:2]
    slack = _ROUNDING_KM + facts.time_slack_s * facts.ground_speed_km_s[1]
    if view.spans(*satellite, "time") and view[satellite[0]].dims:
        yield _judge_speed(view.aligned(*satellite, "time"), facts.ground_speed_km_s, slack)
    if view.spans("latitude", "longitude", "time") and view["latitude"].dims:
        is_swath = view["latitude"].dims == ("scan", "ground_pixel")
        scatter = _SWATH_SCATTER_KM if facts.track_scatter_km is None and is_swath else facts.track_scatter_km
        if scatter is not None:
            yield _judge_speed(view.aligned("latitude", "longitude", "time"), facts.ground_speed_km_s, slack + scatter)


def _judge_speed(sample: Sample, speeds: tuple[float, float], tolerance: float) -> Result:
    """Each position against a later one: far enough on, that standing still would miss the tolerance."""
    rows = (values.reshape(len(values), -1) for values in sample.values)
    latitude, longitude, time = (values[:, values.shape[1] // 2] for values in rows)
    known = np.flatnonzero(~np.isnan(latitude + longitude + time))
    order = known[np.argsort(time[known], kind="stable")]
    ordered = time[order]
    half = (ordered[-1] - ordered[0]) / 2 if len(order) else 0.0
    span = max(min(max(_SHORTEST_SECONDS, 4 * tolerance / speeds[0]), half), 1.5 * tolerance / speeds[0])
    later = np.searchsorted(ordered, ordered + span)
    first, second = order[later < len(order)], order[later[later < len(order)]]
    seconds = time[second] - time[first]
    seconds[seconds > _LONGEST_SECONDS] = np.nan

    def misfit(latitude: Array = latitude, longitude: Array = longitude, seconds: Array = seconds) -> Array:
        places, found = vertical(latitude, longitude), np.full(len(time), np.nan)
        found[first] = outside(distance(places[first], places[second]), speeds[0] * seconds, speeds[1] * seconds)
        return found

    suspects: Suspects = {
        "latitude and longitude are swapped": partial(misfit, longitude, latitude),
        **wrong_scale("the step in time", lambda by: misfit(seconds=seconds * by)),
    }
    cause = f"the positions do not move at {speeds[0]} to {speeds[1]} km/s: a wrong scale of time or position, or rows out of order"
    return judge(sample, misfit(), tolerance, "km", cause, suspects)


def _has_footprints(view: View) -> bool:
    if not view.has("latitude", "longitude", *_BOUNDS):
        return False
    shape = view["latitude"].shape
    return bool(shape) and view["longitude"].shape == shape and all(view[name].shape == (*shape, 4) for name in _BOUNDS)


def _sides(corners: Array) -> Array:
    return distance(corners, np.roll(corners, -1, -2))


def _centre(view: View) -> Iterator[Result]:
    if not _has_footprints(view):
        return
    sample = view.read("latitude", "longitude", *_BOUNDS)
    latitude, longitude = sample.values[:2]
    corners, centres = vertical(*sample.values[2:]), vertical(latitude, longitude)

    def misfit(centres: Array, corners: Array = corners) -> Array:
        inwards, sides = np.cross(corners, np.roll(corners, -1, -2)), _sides(corners)
        inwards /= np.linalg.norm(inwards, axis=-1, keepdims=True).clip(min=1e-12)
        beyond_edge = -MEAN_RADIUS * (inwards * centres[..., None, :]).sum(-1)
        # A footprint that has shrunk to a line or a point lacks the edges that would keep a centre out.
        beyond_reach = distance(corners, centres[..., None, :]).min(-1) - sides.max(-1)
        return np.asarray(np.maximum((beyond_edge - _BOW * sides).max(-1), beyond_reach).clip(min=0))

    suspects: Suspects = {
        "the corners run clockwise": partial(misfit, centres, corners[..., ::-1, :]),
        **shifted_rows(sample, "the centre", centres, misfit),
        **wrong_place(latitude, longitude, lambda *place: misfit(vertical(*place))),
    }
    yield judge(sample, misfit(centres), _ROUNDING_KM, "km", "the corners are out of order, or belong to another record", suspects)


def _size(view: View) -> Iterator[Result]:
    if not _has_footprints(view) or not view.facts.footprint_km:
        return
    sample, (shorter, longer) = view.read(*_BOUNDS), view.facts.footprint_km
    sides = _sides(vertical(*sample.values))
    lengths = np.sort((sides[..., :2] + sides[..., 2:]) / 2, axis=-1)
    misfit = np.maximum(outside(lengths[..., 0], *shorter), outside(lengths[..., 1], *longer))
    result = judge(sample, misfit, _ROUNDING_KM, "km", "")
    if result.status == "failed":
        short, long = np.nanmedian(lengths.reshape(-1, 2), axis=0)
        expected = f"{shorter[0]:g} to {shorter[1]:g} by {longer[0]:g} to {longer[1]:g}"
        result = replace(result, cause=f"footprints are {short:.0f} by {long:.0f} km, not {expected}: a wrong integration time or scale")
    yield result


CHECKS = (
    Check("position_range", "a latitude or a longitude", _in_range),
    Check("ground_speed", "times with the satellite's position, or with positions that are known to follow its track", _speed),
    Check("centre_in_footprint", "positions with bounds", _centre),
    Check("footprint_size", "bounds, and the instrument's footprint size", _size),
)
