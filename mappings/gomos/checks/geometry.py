"""The line of sight of an occultation, its light and its model atmosphere."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.gomos import sky
from atmo2cf.mappings.gomos.checks.evidence import choose, confirm, decades, header_numbers
from atmo2cf.mappings.gomos.common import TANGENT_POINT, ideal_gas
from atmo2cf.mappings.physics.earth import earth_fixed, turn, vertical
from atmo2cf.mappings.physics.positions import satellite_names, wrong_place
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.physics.sun import solar_angles
from atmo2cf.schemas.source import Array

GROUP = "/geolocation"
# Refraction bends a low ray by about a degree, which moves its lowest point by 55 km.
_BENDING_DEGREES, REFRACTION_KM = 1.5, 100.0
_IN_KM = {"altitude": "km", "satellite_altitude": "km", "tangent_distance": "km"}
# Above this the air is no longer well mixed, and a model's number density may be one of its mass.
_MIXED_KM = 80.0


def _angle(one: Array, other: Array) -> Array:
    return np.asarray(np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), (one * other).sum(-1))))


def _star(view: View) -> Iterator[Result]:
    names = (*TANGENT_POINT, *satellite_names(view), "time")
    catalogued, of_date = header_numbers(view, "star_direct1", 2), header_numbers(view, "star_direct2", 3)
    if catalogued is None or of_date is None or not view.aligns(*names):
        return
    star = vertical(catalogued[1], catalogued[0])
    if not (apart := float(_angle(star, of_date))) < _BENDING_DEGREES:
        yield unsettled("which of the header's two directions is the target's: they differ, as they may for a planet", degrees_apart=apart)
        return
    sample = view.aligned(*names, units=_IN_KM)
    latitude, longitude, km, *satellite, time = sample.values

    def misfit(latitude: Array = latitude, longitude: Array = longitude, time: Array = time) -> Array:
        return _angle(sky.line_of_sight(time, (satellite[0], satellite[1], satellite[2]), (latitude, longitude, km)), star)

    suspects = {
        **wrong_place(latitude, longitude, misfit),
        "time is 1 h too late": lambda: misfit(time=time - 3600),
        "time is 1 h too early": lambda: misfit(time=time + 3600),
    }
    yield judge(sample, misfit(), _BENDING_DEGREES, "degree", "a wrong time, or the header is that of another occultation", suspects)


def _distance(view: View) -> Iterator[Result]:
    names = ("tangent_distance", *TANGENT_POINT, *satellite_names(view))
    if view.aligns(*names):
        sample = view.aligned(*names, units=_IN_KM)
        stated, expected = sample[0], np.linalg.norm(earth_fixed(*sample.values[1:4]) - earth_fixed(*sample.values[4:]), axis=-1)
        suspects = wrong_scale(names[0], lambda by: stated * by - expected)
        yield judge(sample, stated - expected, REFRACTION_KM, "km", "the distance is not that between the two positions", suspects)


def _gas_law(view: View) -> Iterator[Result]:
    names = ("model_air_density", "model_pressure", "model_temperature", "altitude")
    if not view.aligns(*names):
        return
    sample = view.aligned(*names, units=_IN_KM)
    density, pressure, temperature, km = sample.values

    def misfit(density: Array) -> Array:
        return np.where(km < _MIXED_KM, density / ideal_gas(pressure, temperature) - 1, np.nan)

    suspects = {**wrong_scale(names[0], lambda by: misfit(density * by)), **shifted_rows(sample, names[0], density, misfit)}
    yield judge(sample, misfit(density), 0.05, "1", "the model's density, pressure and temperature do not belong together", suspects)


def _illumination(view: View) -> Iterator[Result]:
    """By how many degrees the most favourable record misses each limit that the condition implies."""
    summary, names = view.other("/summary_quality"), ("solar_zenith_angle", "solar_zenith_angle_at_satellite", "altitude")
    if not view.aligns(*names) or not summary.has("illumination_condition"):
        return
    zenith, at_satellite, km = view.aligned(*names, units=_IN_KM).values
    sample = summary.read("illumination_condition")
    code = sample[0][0]
    limits = [(zenith[km < sky.BRIGHT[1]], sky.BRIGHT[0], code == 1)]
    if code != 1:
        limits += [(zenith[km < sky.TWILIGHT[1]], sky.TWILIGHT[0], code in (2, 4)), (at_satellite, sky.STRAYLIGHT, code in (3, 4))]
    misses = [np.fmin.reduce((angles - limit) * (1 if is_lit else -1), None, initial=np.nan) for angles, limit, is_lit in limits]
    misfit = np.full(len(sample.rows), np.fmax.reduce(misses).clip(min=0))
    cause = f"the Sun's angles are not those of illumination_condition {code:g}: a misread summary, or other limits than the nominal ones"
    # Level 2 lacks the first and last few measurements, on which the condition may rest.
    yield judge(sample, misfit, 3.0, "degree", cause)


def _solar_azimuth(view: View) -> Iterator[Result]:
    names = ("solar_azimuth_angle", "time", "latitude", "longitude")
    if not view.aligns(*names):
        return
    sample = view.aligned(*names)
    stated, (zenith, azimuth) = sample[0], solar_angles(*sample.values[1:])
    readings = {
        "clockwise from north": stated,
        "anticlockwise from north": -stated,
        "clockwise from south": stated + 180,
        "anticlockwise from south": 180 - stated,
        "anticlockwise from east": 90 - stated,
    }
    arcs = {f"the solar azimuth runs {way}": turn(angle, azimuth) * np.sin(np.radians(zenith)) for way, angle in readings.items()}
    yield settle(sample, arcs, 0.3, "degree")


def _position_errors(view: View) -> Iterator[Result]:
    if view.has(*(names := ("latitude_uncertainty", "longitude_uncertainty"))):
        sample = view.read(*names)
        yield confirm(sample, "the errors of a position have no sign", np.minimum(*sample.values).clip(max=0), 0, "degree")


def _mirror(view: View) -> Iterator[Result]:
    """The specification has stars set at elevations of 62 to 68 degrees."""
    if view.has("mirror_elevation_angle"):
        sample = view.read("mirror_elevation_angle")
        readings = {"the mirror's angle is the specification's elevation": sample[0], "it is the complement of that": 90 - sample[0]}
        yield settle(sample, {reading: outside(angle, 62, 68) for reading, angle in readings.items()}, 3, "degree")


def _tangent_node(view: View) -> Iterator[Result]:
    if view.has("tangent_node", "tangent_node_index"):
        sample = view.read("tangent_node", "tangent_node_index")
        yield choose(sample, {f"tangent_node counts from {base}": sample[0] - base - sample[1] for base in (0, 1)}, 0, "1")


def _star_directions(view: View) -> Iterator[Result]:
    """The direction during a measurement lies between those at its start and at the start of the next."""
    if not view.has("start_star_direction", "star_direction"):
        return
    sample = view.read("start_star_direction", "star_direction")

    def misfit(start: Array, middle: Array) -> Array:
        following = sample.shifted(start, 1)
        step = np.linalg.norm(following - start, axis=-1)
        # High up the star stands still within the rounding of a float.
        return np.where(step > 3e-6, np.linalg.norm(middle - (start + following) / 2, axis=-1) / step, np.nan)

    first, second = sample.values
    readings = {"the first direction is for the start": misfit(first, second), "the second is": misfit(second, first)}
    yield settle(sample, readings, 0.4, "1")


def _background_altitude(view: View) -> Iterator[Result]:
    if view.has("background_altitude", "altitude"):
        sample = view.read("background_altitude", "altitude")
        as_float = np.rint(100 * sample[0]).astype("u4").view("f4") / 100
        readings = {"background_altitude is stored as an integer": sample[0], "it is stored as a float": as_float}
        # The apparent altitude of a low ray is well above its true one.
        misfits = {reading: decades(metres, sample[1]) for reading, metres in readings.items()}
        yield settle(sample, misfits, 1, "decades")


STAR = Check("line_of_sight_meets_star", "the star's direction in the header, and a tangent point", _star, GROUP)
DISTANCE = Check("tangent_distance", "a distance beside the two positions", _distance, GROUP)
GAS_LAW = Check("gas_law", "the model's density, pressure and temperature", _gas_law, GROUP)
ILLUMINATION = Check("illumination_fits_sun", "an illumination condition and solar angles", _illumination, GROUP)
SOLAR_AZIMUTH = Check("solar_azimuth_convention", "a solar azimuth with its time and position", _solar_azimuth, GROUP)
BACKGROUND_ALTITUDE = Check("background_altitude_type", "the background's altitude", _background_altitude, GROUP)
POSITION_ERRORS = Check("position_error_sign", "the errors of the tangent point", _position_errors, GROUP)
MIRROR = Check("mirror_elevation", "the angles of the steering mirror", _mirror, "/pointing")
RAYS = (
    Check("tangent_node_base", "traced rays", _tangent_node, GROUP),
    Check("star_direction_order", "the star's two directions", _star_directions, GROUP),
)
