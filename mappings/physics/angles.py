"""The angles of the Sun follow from time and place, and those of the line of sight from the satellite's position."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from atmo2cf.mappings.physics.earth import MEAN_RADIUS, look_angles, turn, zenith_higher_up
from atmo2cf.mappings.physics.facts import SunAngles
from atmo2cf.mappings.physics.positions import satellite_names, wrong_place
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, Suspects, judge, shifted_rows, wrong_scale
from atmo2cf.mappings.physics.sun import solar_angles
from atmo2cf.schemas.source import Array

SUN_TOLERANCE = 0.3
VIEW_TOLERANCE = 1.0
TANGENT_TOLERANCE = 1.5
_TIME_FAULTS = {
    **{f"{abs(hours)} h too {'late' if hours > 0 else 'early'}": 3600 * hours for hours in range(-12, 13) if hours},
    "counted from 1993, not from 2000": 2556 * 86400,
}
# How far stated angles are from the expected zenith and azimuth angles.
_Compare = Callable[[Array, tuple[Array, Array]], Array]


def _zenith_misfit(stated: Array, expected: tuple[Array, Array]) -> Array:
    return np.asarray(np.abs(stated - expected[0]))


def _azimuth_misfit(stated: Array, expected: tuple[Array, Array]) -> Array:
    """As an arc on the sky, since an azimuth means little near the zenith."""
    return np.where(np.isinf(stated), np.inf, turn(stated, expected[1]) * np.sin(np.radians(expected[0])))


def _wrong_angle(sample: Sample, name: str, stated: Array, misfit: Callable[[Array], Array]) -> Suspects:
    others = {"is in radians": np.degrees(stated)}
    if "azimuth" in name:
        others |= {"points the opposite way": stated + 180, "runs anticlockwise": -stated, "is counted from east": 90 - stated}
    else:
        others |= {"is an elevation": 90 - stated, "is counted from the nadir": 180 - stated, "has a sign": np.abs(stated)}
    return {
        **{f"{name} {fault}": partial(misfit, values) for fault, values in others.items()},
        **wrong_scale(name, lambda by: misfit(stated * by)),
        **shifted_rows(sample, name, stated, misfit),
    }


def _sun(view: View, *, is_azimuth: bool) -> Iterator[Result]:
    for names in view.facts.sun_angles:
        angle = names.azimuth if is_azimuth else names.zenith
        if view.aligns(names.latitude, names.longitude, names.time, angle) and view.has(angle, units="degree"):
            yield _judge_sun(view, names, angle, _azimuth_misfit if is_azimuth else _zenith_misfit)


def _judge_sun(view: View, names: SunAngles, angle: str, compare: _Compare) -> Result:
    is_raised = view.facts.angle_height_km > 0 and names.latitude == "latitude"
    slant = ["viewing_zenith_angle"] if is_raised and view.aligns(names.latitude, "viewing_zenith_angle") else []
    sample = view.aligned(names.latitude, names.longitude, names.time, angle, *slant, units={angle: "degree"})
    allowance = _arc_to_height(sample[4], view.facts.angle_height_km) if slant else np.zeros(sample[0].shape)
    sample = replace(sample, values=(*sample.values[:4], allowance))
    misfit = _sun_misfit(compare, *sample.values)
    cause = "a wrong time or position, or rows that do not belong together"
    return judge(sample, misfit, SUN_TOLERANCE, "degree", cause, _sun_suspects(compare, sample.probe(misfit)))


def _sun_misfit(compare: _Compare, latitude: Array, longitude: Array, time: Array, stated: Array, allowance: Array) -> Array:
    return np.asarray(np.maximum(compare(stated, solar_angles(time, latitude, longitude)) - allowance, 0))


def _sun_suspects(compare: _Compare, probe: Sample) -> Suspects:
    latitude, longitude, time, stated, allowance = probe.values
    expected = cache(partial(solar_angles, time, latitude, longitude))

    def at_time(seconds: float) -> Array:
        return _sun_misfit(compare, latitude, longitude, time - seconds, stated, allowance)

    return {
        **_wrong_angle(probe, probe.names[3], stated, lambda other: np.maximum(compare(other, expected()) - allowance, 0)),
        **wrong_place(latitude, longitude, lambda north, east: _sun_misfit(compare, north, east, time, stated, allowance)),
        **{f"{probe.names[2]} is {fault}": partial(at_time, seconds) for fault, seconds in _TIME_FAULTS.items()},
    }


def _arc_to_height(zenith: Array, height: float) -> Array:
    """The most degrees of arc between a ray's lowest point and where it crosses `height` at this zenith angle."""
    zenith = np.abs(zenith).clip(max=90)
    sine = np.sin(np.radians(zenith)) * (MEAN_RADIUS + height) / MEAN_RADIUS
    return np.asarray(np.nan_to_num(np.degrees(np.arcsin(sine.clip(max=1))) - zenith))


def _sight(view: View, *angle: str) -> Sample | None:
    """The place, the satellite, `angle` if one is named, and last the place's altitude if it has one."""
    satellite = satellite_names(view)
    if not (view.aligns("latitude", "longitude", *satellite, *angle) and view.has(satellite[2], units="km")):
        return None
    altitude = ["altitude"] if _has_tangent_altitude(view) else []
    units = dict.fromkeys((satellite[2], *altitude), "km") | dict.fromkeys(angle, "degree")
    return view.aligned("latitude", "longitude", *satellite, *angle, *altitude, units=units)


def _has_tangent_altitude(view: View) -> bool:
    return view.spans("latitude", "altitude") and view.has("altitude", units="km")


def _viewing(view: View, *, is_azimuth: bool) -> Iterator[Result]:
    angle = "viewing_azimuth_angle" if is_azimuth else "viewing_zenith_angle"
    if not (sample := _sight(view, angle)):
        return
    misfit = _view_misfit(view, is_azimuth, *sample.values)
    probe = sample.probe(misfit)
    latitude, longitude, below_latitude, below_longitude, height, stated, *altitude = probe.values

    def undone(stated: Array = stated, latitude: Array = latitude, longitude: Array = longitude, height: Array = height) -> Array:
        return _view_misfit(view, is_azimuth, latitude, longitude, below_latitude, below_longitude, height, stated, *altitude)

    suspects: Suspects = {
        **_wrong_angle(probe, angle, stated, undone),
        **wrong_place(latitude, longitude, partial(undone, stated)),
        **wrong_scale(sample.names[4], lambda by: undone(height=height * by)),
        **({f"{angle} runs backwards across the track": partial(undone, stated[..., ::-1])} if stated.ndim > 1 else {}),
    }
    cause = "the angle is given at another height or in another frame, or the satellite's position is of another moment"
    yield judge(sample, misfit, VIEW_TOLERANCE, "degree", cause, suspects)


def _view_misfit(view: View, is_azimuth: bool, *sight: Array) -> Array:
    """For values in the order of `_sight`."""
    latitude, longitude, below_latitude, below_longitude, height, stated, *tangent = sight
    altitude = tangent[0] if tangent else 0.0
    zenith, azimuth = look_angles((latitude, longitude, altitude), (below_latitude, below_longitude, height))
    expected = zenith_higher_up(zenith, altitude, view.facts.angle_height_km), azimuth + 180 * view.facts.azimuth_from_satellite
    return (_azimuth_misfit if is_azimuth else _zenith_misfit)(stated, expected)


def _tangent_point(view: View) -> Iterator[Result]:
    if not _has_tangent_altitude(view) or not (sample := _sight(view)):
        return
    latitude, longitude, below_latitude, below_longitude, height, altitude = sample.values

    def misfit(latitude: Array = latitude, longitude: Array = longitude, altitude: Array = altitude, height: Array = height) -> Array:
        return look_angles((latitude, longitude, altitude), (below_latitude, below_longitude, height))[0] - 90

    suspects: Suspects = {
        **wrong_place(latitude, longitude, misfit),
        **wrong_scale("altitude", lambda by: misfit(altitude=altitude * by)),
        **wrong_scale(sample.names[4], lambda by: misfit(height=height * by)),
    }
    yield judge(sample, misfit(), TANGENT_TOLERANCE, "degree", "the position is not where the line of sight is lowest", suspects)


CHECKS = (
    Check("solar_zenith", "a solar zenith angle with its time and position", partial(_sun, is_azimuth=False)),
    Check("solar_azimuth", "a solar azimuth angle with its time and position", partial(_sun, is_azimuth=True)),
    Check("viewing_zenith", "a viewing zenith angle beside the satellite's position", partial(_viewing, is_azimuth=False)),
    Check("viewing_azimuth", "a viewing azimuth angle beside the satellite's position", partial(_viewing, is_azimuth=True)),
    Check("tangent_point", "a tangent point beside the satellite's position", _tangent_point),
)
