"""Level 1: the angles agree with the positions, the positions with their state's scene, and the mirror with the key data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.physics import earth
from atmo2cf.mappings.physics.angles import SUN_TOLERANCE, VIEW_TOLERANCE
from atmo2cf.mappings.physics.positions import satellite_names, wrong_place
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle
from atmo2cf.mappings.physics.sun import solar_angles
from atmo2cf.mappings.sciamachy.calibrating.geometry import mirror_angle
from atmo2cf.mappings.sciamachy.checks import level2_geometry
from atmo2cf.mappings.sciamachy.checks.deciding import find_out
from atmo2cf.mappings.sciamachy.checks.level1_groups import clusters_of
from atmo2cf.mappings.sciamachy.checks.sight import Place, entry_point
from atmo2cf.schemas.source import Array

_AT_TOP, _AT_TANGENT = "it is given at the top of the atmosphere", "it is given at the tangent point"
_ENTRY_TOLERANCE = 2 * SUN_TOLERANCE  # the place of entry is itself uncertain
_SCENE_KM = 100.0
_MIRROR_TOLERANCE = 3.0


def geolocation_of(view: View) -> View | None:
    """The group that speaks for the angles of the view's mode. In Level 1c, where each cluster has its own, it is the first."""
    candidates = (view.other(f"/{view.path.split('/')[1]}/geolocation"), *clusters_of(view))
    return next((other for other in candidates if other.has("viewing_zenith_angle", *satellite_names(other))), None)


class _Sight(NamedTuple):
    """An angle as stated for mid-integration, and the line of sight that it belongs to."""

    sample: Sample
    stated: Array
    time: Array
    target: Place
    entry: Place
    satellite: Place


def _sights(view: View, angle: str) -> Iterator[_Sight]:
    """One, if the group speaks for its mode."""
    speaker = geolocation_of(view) if view.has(angle, "latitude", *satellite_names(view)) else None
    if speaker is None or speaker.path != view.path:
        return
    sample = view.aligned("latitude", "longitude", angle, "time", *satellite_names(view), *["altitude"] * view.has("altitude"))
    target = (sample[0], sample[1], sample[7] if view.has("altitude") else np.zeros_like(sample[0]))
    satellite = (sample[4], sample[5], sample[6])
    yield _Sight(sample, sample[2], sample[3], target, entry_point(target, satellite), satellite)


def _arc(stated: Array, expected: tuple[Array, Array]) -> Array:
    """On the sky, from the expected zenith and azimuth angles, since an azimuth means little near the zenith."""
    return np.asarray(earth.turn(stated, expected[1]) * np.sin(np.radians(expected[0])))


def _solar_azimuth(view: View) -> Iterator[Result]:
    for sight in _sights(view, "solar_azimuth_angle"):
        yield _judge_azimuth(sight)


def _judge_azimuth(sight: _Sight) -> Result:
    """Either end of the way through the atmosphere will do: limb_solar_angle decides between them."""
    suns = [solar_angles(sight.time, *place[:2]) for place in (sight.entry, sight.target)]

    def misfit(stated: Array) -> Array:
        return np.asarray(np.minimum(*(_arc(stated, sun) for sun in suns)))

    suspects = {
        "solar_azimuth_angle points the opposite way": lambda: misfit(sight.stated + 180),
        "solar_azimuth_angle runs anticlockwise": lambda: misfit(-sight.stated),
    }
    cause = "a wrong time or position, or an azimuth in another frame than the local one"
    return judge(sight.sample, misfit(sight.stated), _ENTRY_TOLERANCE, "degree", cause, suspects)


def _viewing_azimuth(view: View) -> Iterator[Result]:
    for sight in _sights(view, "viewing_azimuth_angle"):
        expected = earth.look_angles(sight.entry, sight.satellite)
        turns = {"it points towards the satellite": 0, "it points away from the satellite": 180}
        yield find_out(sight.sample, {way: _arc(sight.stated + turn, expected) for way, turn in turns.items()}, VIEW_TOLERANCE, "degree")


def _limb_viewing_angle(view: View) -> Iterator[Result]:
    for sight in _sights(view, "viewing_zenith_angle") if view.has("altitude") else ():
        expected = {
            _AT_TOP: earth.look_angles(sight.entry, sight.satellite)[0],
            _AT_TANGENT: earth.look_angles(sight.target, sight.satellite)[0],
            "it is given at the satellite": 180 - earth.look_angles(sight.satellite, sight.target)[0],
        }
        yield settle(sight.sample, {place: np.abs(sight.stated) - angle for place, angle in expected.items()}, VIEW_TOLERANCE, "degree")


def _limb_solar_angle(view: View) -> Iterator[Result]:
    for sight in _sights(view, "solar_zenith_angle") if view.has("altitude") else ():
        places = {_AT_TOP: sight.entry, _AT_TANGENT: sight.target}
        misfits = {reading: sight.stated - solar_angles(sight.time, *place[:2])[0] for reading, place in places.items()}
        yield settle(sight.sample, misfits, _ENTRY_TOLERANCE, "degree")


def _header_track(view: View) -> Iterator[Result]:
    """The header gives the satellite's place as that of Level 2 does."""
    if (speaker := geolocation_of(view)) and speaker.path == view.path:
        [check] = (check for check in level2_geometry.TESTS if check.name == "header_fits_track")
        yield from check.run(view)


def _in_scene(view: View) -> Iterator[Result]:
    speaker, scenes = geolocation_of(view), view.other("/state_geolocation")
    if speaker is None or speaker.path != view.path or not scenes.has("corner_latitude"):
        return
    sample, stated = view.read("latitude", "longitude", "state_index"), scenes.read("corner_latitude", "corner_longitude")
    of_state = np.full((stated.total + 1, 4, 3), np.nan)
    of_state[stated.rows] = earth.vertical(*stated.values)
    corners = of_state[np.where((sample[2] >= 0) & (sample[2] < stated.total), sample[2], -1).astype(int)]
    centre = corners.sum(axis=1) / np.linalg.norm(corners.sum(axis=1), axis=-1, keepdims=True)
    reach = earth.distance(corners, centre[:, None]).max(axis=1)

    def misfit(latitude: Array, longitude: Array) -> Array:
        return outside(earth.distance(earth.vertical(latitude, longitude), centre), 0, reach)

    cause = "the ground pixels lie outside the scene that /state_geolocation gives for their state"
    yield judge(sample, misfit(sample[0], sample[1]), _SCENE_KM, "km", cause, wrong_place(sample[0], sample[1], misfit))


def _mirror_scale(view: View) -> Iterator[Result]:
    name, zero = "elevation_mirror_position", "elevation_mirror_zero_angle"
    table, parameters = view.other("/radiance_sensitivity_nadir"), view.other("/instrument_parameters")
    if not (view.has(name) and table.has(name) and parameters.has(zero)):
        return
    sample, listed = view.read(name), table.read(name)[0]
    angles = {
        "the key data lie on half the mirror's position plus its zero angle": mirror_angle(
            "elevation", sample[0], parameters.read(zero)[0][0]
        ),
        "they lie on the position as it is": sample[0],
    }
    misfits = {reading: outside(angle, listed.min(), listed.max()) for reading, angle in angles.items()}
    yield settle(sample, misfits, _MIRROR_TOLERANCE, "degree")


TESTS = (
    Check("header_fits_track", "ground pixels, and times and positions in the header", _header_track, "/nadir/*"),
    Check("pixels_lie_in_scene", "ground pixels and the scenes of their states", _in_scene, "/nadir/*"),
    Check("solar_azimuth_at_top", "a solar azimuth angle beside the satellite's position", _solar_azimuth),
)
READINGS = (
    Check("viewing_azimuth_direction", "a viewing azimuth angle beside the satellite's position", _viewing_azimuth),
    Check("limb_viewing_angle", "limb or occultation states", _limb_viewing_angle),
    Check("limb_solar_angle", "limb or occultation states", _limb_solar_angle),
)
LEVEL_1B_READINGS = (Check("mirror_scale", "nadir states and their radiance sensitivity", _mirror_scale, "/nadir/geolocation"),)
