"""Level 2: the geolocation agrees with the header, the states and the results, and its angles with its positions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.footprints import from_vectors
from atmo2cf.mappings.physics import earth
from atmo2cf.mappings.physics.angles import SUN_TOLERANCE, VIEW_TOLERANCE
from atmo2cf.mappings.physics.positions import satellite_names, wrong_place
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.physics.sun import solar_angles
from atmo2cf.mappings.sciamachy.checks.deciding import figure, find_out
from atmo2cf.mappings.times import SECOND
from atmo2cf.schemas.source import Array

NADIR, LIMB = "/nadir/geolocation", "/limb/geolocation"
TOP_KM = 100.0
_EPOCH = np.datetime64("2000-01-01", "us")
# A position is that of mid-integration, up to 5 s after its time. Without the satellite's own, the swath stands in for it.
_HEADER_KM, _HALF_SWATH_KM = 50.0, 550.0
_STATE_SLACK_S = 1.0


def _header_ends(view: View) -> tuple[Array, Array] | None:
    """The seconds of the start and the stop, and the unit vectors to the points below the satellite then."""
    header, ends = view.other("/header/specific").group.attrs, ("start", "stop")
    try:
        times = np.array([str(header[f"{end}_time"]).removesuffix("Z") for end in ends], "datetime64[us]")
        places = np.array([[header[f"{end}_{axis}"] for end in ends] for axis in ("lat", "long")], np.float64)
    except (KeyError, ValueError):
        return None
    return (times - _EPOCH) / np.timedelta64(1, "s"), earth.vertical(*places)


def _header_track(view: View) -> Iterator[Result]:
    """The product may begin and end with other states, so the satellite is allowed its way from there to the nearest pixel."""
    if not (ends := _header_ends(view)):
        return
    has_satellite = view.has("satellite_latitude")
    sample = view.read(*(satellite_names(view)[:2] if has_satellite else ("latitude", "longitude")), "time")
    latitude, longitude, time = sample.values
    apart = np.abs(time[:, None] - ends[0])
    way = np.where(apart == np.fmin.reduce(apart), apart * view.facts.ground_speed_km_s[1], np.nan)

    def misfit(latitude: Array, longitude: Array) -> Array:
        return outside(earth.distance(earth.vertical(latitude, longitude)[:, None], ends[1]), 0, way)

    tolerance, cause = _HEADER_KM if has_satellite else _HALF_SWATH_KM, "the header is that of another product, or the times are wrong"
    yield judge(sample, misfit(latitude, longitude), tolerance, "km", cause, wrong_place(latitude, longitude, misfit))


def _placed(view: View) -> Iterator[Result]:
    if view.has("geolocation_index", "quality_flag"):
        sample = view.read("geolocation_index", "quality_flag")
        is_unplaced = np.where(sample[1] == -1, np.nan, ~(sample[0] >= 0))
        yield judge(sample, is_unplaced, 0, "1", "records have no geolocation: a wrong time or integration time, or lost records")


def _state_counts(view: View) -> Iterator[Result]:
    sample = view.read("geolocation_count", "time", "attachment_flag")
    stated, start, detached = sample.values
    groups = [other for other in map(view.other, (NADIR, LIMB)) if other.has("time")]
    times = np.sort(np.concatenate([np.empty(0), *(group["time"].values / SECOND for group in groups)])) + _STATE_SLACK_S
    end = np.where(sample.rows == sample.total - 1, np.inf, sample.shifted(start, 1))
    found = np.where((detached == 0) & (end > start), np.searchsorted(times, end) - np.searchsorted(times, start), np.nan)
    suspects = shifted_rows(sample, "geolocation_count", stated, lambda stated: stated - found)
    yield judge(sample, stated - found, 0, "1", "the states do not have as many geolocation records as they say", suspects)


def _integration_times(view: View) -> Iterator[Result]:
    states = view.other("/states")
    if not view.has("integration_time") or not states.has("time"):
        return
    starts, shortest, longest = states.read("time", "shortest_integration_time", "longest_integration_time").values
    sample, order = view.read("integration_time", "time"), np.argsort(starts)
    seconds, time = sample.values
    state = order[(np.searchsorted(starts[order], time + _STATE_SLACK_S) - 1).clip(0)]

    def misfit(by: float) -> Array:
        return outside(np.where(np.isnan(time), np.nan, seconds * by), shortest[state], longest[state])

    cause = "the integration times are not those of their states: another field is read in their place"
    yield judge(sample, misfit(1), 0, "s", cause, wrong_scale("integration_time", misfit))


class _Sight(NamedTuple):
    """An angle as stated, and the line of sight that it belongs to. Each place is a latitude, a longitude and an altitude."""

    sample: Sample
    stated: Array
    time: Array
    target: tuple[Array, Array, Array]
    entry: tuple[Array, Array, Array]  # into the atmosphere
    satellite: tuple[Array, Array, Array]


def _sights(view: View, angle: str) -> Iterator[_Sight]:
    """One, if the group has the satellite's position."""
    names = (angle, "time", "latitude", "longitude", *satellite_names(view))
    if not view.has(*names):
        return
    sample = view.read(*names, *(["altitude"] if view.has("altitude") else []))
    stated, time, latitude, longitude = sample.values[:4]
    altitude = sample[7] if view.has("altitude") else np.zeros_like(latitude)
    target, satellite = (latitude, longitude, altitude), (sample[4], sample[5], sample[6])
    ray, up = earth.earth_fixed(*satellite) - earth.earth_fixed(*target), earth.vertical(latitude, longitude)
    ray /= np.linalg.norm(ray, axis=-1, keepdims=True)
    top, radius = np.maximum(altitude, TOP_KM), earth.MEAN_RADIUS + altitude
    along = radius * (ray * up).sum(axis=-1)
    length = np.sqrt(along**2 + (earth.MEAN_RADIUS + top) ** 2 - radius**2) - along
    entry = (*from_vectors(radius[:, None] * up + length[:, None] * ray), top)
    yield _Sight(sample, stated, time, target, entry, satellite)


def _relative_azimuth(view: View) -> Iterator[Result]:
    for sight in _sights(view, "relative_azimuth_angle"):
        sun, satellite = solar_angles(sight.time, *sight.entry[:2]), earth.look_angles(sight.entry, sight.satellite)
        # As an arc on the sky, since an azimuth means little near the zenith.
        weight = np.minimum(np.sin(np.radians(sun[0])), np.sin(np.radians(satellite[0])))
        stated, between = earth.turn(sight.stated, 0), earth.turn(sun[1], satellite[1])
        misfits = {
            "0 has the Sun behind the satellite": (stated - between) * weight,
            "0 has the satellite look towards the Sun": (180 - stated - between) * weight,
        }
        yield find_out(sight.sample, misfits, VIEW_TOLERANCE, "degree")


def _limb_viewing_angle(view: View) -> Iterator[Result]:
    for sight in _sights(view, "viewing_zenith_angle"):
        expected = {
            "it is given at the top of the atmosphere": earth.look_angles(sight.entry, sight.satellite)[0],
            "it is given at the tangent point": earth.look_angles(sight.target, sight.satellite)[0],
            "it is given at the satellite": 180 - earth.look_angles(sight.satellite, sight.target)[0],
        }
        yield settle(sight.sample, {place: np.abs(sight.stated) - angle for place, angle in expected.items()}, VIEW_TOLERANCE, "degree")


def _limb_solar_angle(view: View) -> Iterator[Result]:
    for sight in _sights(view, "solar_zenith_angle"):
        places = {
            "it is given at the top of the atmosphere": sight.entry,
            "it is given at the tangent point": sight.target,
        }
        misfits = {reading: sight.stated - solar_angles(sight.time, *place[:2])[0] for reading, place in places.items()}
        yield settle(sight.sample, misfits, 2 * SUN_TOLERANCE, "degree")  # the place of entry is itself uncertain


def has_signed_angles(view: View) -> bool:
    """On one side of the track. A few negative angles are damage, and all negative a wrong sign."""
    if not view.has("viewing_zenith_angle"):
        return False
    return 0.25 < figure(lambda angles: (angles < 0).mean(), view.read("viewing_zenith_angle")[0]) < 0.75


def _viewing_sign(view: View) -> Iterator[Result]:
    if not view.has("viewing_zenith_angle"):
        return
    sample = view.read("viewing_zenith_angle")
    if has_signed_angles(view):
        ends = {"least_angle": figure(np.min, sample[0]), "largest_angle": figure(np.max, sample[0])}
        yield unsettled("which side of the track has the negative viewing angles: this file gives them a sign", **ends)
    else:
        misfits = {"viewing angles have no sign": outside(sample[0], 0, 90), "their sign is flipped": outside(sample[0], -90, 0)}
        yield settle(sample, misfits, 0, "degree")


TESTS = (
    Check("header_fits_track", "ground pixels, and times and positions in the header", _header_track, NADIR),
    Check("results_are_placed", "results and their geolocation", _placed),
)
STATE_TESTS = (
    Check("states_fit_geolocation", "states", _state_counts, "/states"),
    Check("integration_fits_state", "nadir records and their states", _integration_times, "/nadir/*"),
)
NADIR_READINGS = (
    Check("viewing_angle_sign", "nadir geolocation", _viewing_sign, NADIR),
    Check("relative_azimuth_origin", "geolocation with the satellite's position", _relative_azimuth, "/*/geolocation"),
)
LIMB_READINGS = (
    Check("limb_viewing_angle", "limb geolocation", _limb_viewing_angle, LIMB),
    Check("limb_solar_angle", "limb geolocation", _limb_solar_angle, LIMB),
)
