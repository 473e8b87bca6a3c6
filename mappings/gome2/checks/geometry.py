"""The fixed grid of ground pixels against the satellite, against its own angles, and against the readouts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.gome2.geometry import Origin
from atmo2cf.mappings.physics.earth import distance, look_angles, turn, vertical, zenith_higher_up
from atmo2cf.mappings.physics.positions import wrong_place
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, settle, shifted_rows, wrong_scale
from atmo2cf.schemas.gome2.common import STEPS
from atmo2cf.schemas.source import Array

# Angles hold at a height that the product does not state. Up to this one, it moves them by half a degree either way.
HIGHEST_REFERENCE_KM = 70.0
_ANGLE_TOLERANCE = 1.5
_STEP_SECONDS = 0.1875
_STEP_TOLERANCE = 0.4  # seconds: one packet
_SAME_PLACE_KM = 5.0
_GRID = "/*/ground_pixels"
_ORIGIN = ("integration_time", "geolocation_flag", "readout_flag")
_SATELLITE = ("satellite_latitude", "satellite_longitude", "satellite_altitude")


def _sibling(view: View, name: str) -> View:
    return view.other(f"{view.path.rpartition('/')[0]}/{name}")


def _step_times(view: View) -> Iterator[Result]:
    if not view.has("step_time", "time"):
        return
    sample = view.read("step_time", "time")
    steps, start = sample.values

    def misfit(steps: Array) -> Array:
        return np.asarray(steps - start[:, None] - _STEP_SECONDS * np.arange(STEPS))

    cause = "the times of the satellite's positions are not those of the record's 6 s"
    yield judge(sample, misfit(steps), _STEP_TOLERANCE, "s", cause, shifted_rows(sample, "step_time", steps, misfit))


def _with_satellite(view: View, angle: str) -> tuple[Sample, tuple[Array, Array, Array]] | None:
    """The place and an angle of ground pixels, and where the satellite was for each."""
    scans = _sibling(view, "scans")
    if not (view.aligns("latitude", "longitude", angle) and scans.has(*_SATELLITE)):
        return None
    sample, satellite = view.aligned("latitude", "longitude", angle), scans.read(*_SATELLITE, units={"satellite_altitude": "km"})
    scan, step = np.divmod(sample.rows, STEPS)
    row = np.searchsorted(satellite.rows, scan).clip(max=len(satellite.rows) - 1)
    latitude, longitude, altitude = (np.where(satellite.rows[row] == scan, values[row, step], np.nan) for values in satellite.values)
    return sample, (latitude, longitude, altitude)


def _line_of_sight(view: View) -> Iterator[Result]:
    if not (found := _with_satellite(view, "viewing_zenith_angle")):
        return
    sample, satellite = found
    latitude, longitude, stated = sample.values

    def misfit(latitude: Array = latitude, longitude: Array = longitude, stated: Array = stated, by: float = 1) -> Array:
        zenith = look_angles((latitude, longitude, 0.0), (*satellite[:2], satellite[2] * by))[0]
        return np.asarray(np.abs(stated) - zenith_higher_up(zenith, 0.0, HIGHEST_REFERENCE_KM / 2))

    suspects = {
        **shifted_rows(sample, "viewing_zenith_angle", stated, lambda other: misfit(stated=other)),
        **wrong_place(latitude, longitude, misfit),
        **wrong_scale("satellite_altitude", lambda by: misfit(by=by)),
    }
    yield judge(sample, misfit(), _ANGLE_TOLERANCE, "degree", "the axes of the points and the ground pixels are swapped", suspects)


def _viewing_azimuth(view: View) -> Iterator[Result]:
    if found := _with_satellite(view, "viewing_azimuth_angle"):
        (latitude, longitude, stated), satellite = found[0].values, found[1]
        zenith, azimuth = look_angles((latitude, longitude, 0.0), satellite)
        readings = {"viewing_azimuth_angle points at the satellite": stated, "it points away from it": stated + 180}
        arcs = {reading: turn(angle, azimuth) * np.sin(np.radians(zenith)) for reading, angle in readings.items()}
        yield settle(found[0], arcs, _ANGLE_TOLERANCE, "degree")


def _scattering(view: View) -> Iterator[Result]:
    names = ("scattering_angle", *(f"{body}_{part}_angle" for body in ("solar", "viewing") for part in ("zenith", "azimuth")))
    if view.aligns(*names):
        sample = view.aligned(*names)
        stated, sun_zenith, sun_azimuth, zenith, azimuth = sample.values
        cosine = (vertical(90 - sun_zenith, sun_azimuth) * vertical(90 - zenith, azimuth)).sum(axis=-1)
        apart = np.degrees(np.arccos(cosine.clip(-1, 1)))
        misfits = {"scattering_angle is 180 degrees for backscatter": stated + apart - 180, "it is 0 for backscatter": stated - apart}
        yield settle(sample, misfits, _ANGLE_TOLERANCE, "degree")


def _readout_shift(view: View) -> Iterator[Result]:
    """A stored footprint of 187.5 ms is one of the fixed grid: that which ends at the readout's time, if the shift is as we say."""
    grid, place = _sibling(view, "ground_pixels"), ("time", "latitude", "longitude")
    if not (view.has(*place, *_ORIGIN) and grid.has(*place)):
        return
    sample = view.read(*place, *_ORIGIN)
    time, latitude, longitude, seconds, origin, invalid = sample.values
    ends, *centres = grid.read(*place).values
    order, is_step = np.argsort(ends), (origin == Origin.STORED) & (invalid == 0) & (np.abs(seconds - _STEP_SECONDS) < 1e-4)

    def misfit(delay: float) -> Array:
        row = order[np.searchsorted(ends[order], time + delay - 0.01).clip(max=len(order) - 1)]
        apart = distance(vertical(latitude, longitude), vertical(centres[0][row], centres[1][row]))
        return np.where(is_step & (np.abs(ends[row] - time - delay) < 0.01), apart, np.nan)

    misfits = {"the stored footprints are shifted like the readouts": misfit(0), "they are not shifted": misfit(_STEP_SECONDS)}
    yield settle(sample, misfits, _SAME_PLACE_KM, "km")


TESTS = (
    Check("step_times", "scans", _step_times, "/*/scans"),
    Check("line_of_sight", "earthshine scans", _line_of_sight, _GRID),
)
READINGS = (
    Check("viewing_azimuth_sense", "earthshine scans", _viewing_azimuth, _GRID),
    Check("scattering_angle", "earthshine scans", _scattering, _GRID),
)
READOUT_SHIFT = Check("readout_shift", "earthshine readouts of 187.5 ms in band 4", _readout_shift, "/earthshine*/band_4")
