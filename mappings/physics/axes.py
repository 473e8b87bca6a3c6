"""Wavelengths rise and lie in their channel; altitudes and pressures run the way that we say, and fit each other."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, wrong_scale
from atmo2cf.schemas.source import Array

WAVELENGTH_TOLERANCE = 1.0
HYDROSTATIC_TOLERANCE = 10.0
_SCALE_HEIGHT_KM, _SEA_LEVEL_HPA, _HIGHEST_KM = 7.0, 1013.25, 110.0
_WAVELENGTHS = "(nominal_)?wavelength"
_PRESSURES = "((model|level|layer|layer_bottom)_)?pressure|air_pressure"
_VERTICAL = re.compile("level|layer")
_SAID: dict[Literal["up", "down"], re.Pattern[str]] = {
    "down": re.compile(r"from the top down|runs? downwards"),
    "up": re.compile(r"from the (bottom|ground|surface) up|runs? upwards"),
}


def _steps(values: Array) -> Array:
    """From each value to the next along the last axis, in the same shape."""
    return np.diff(values, append=np.nan)


def _wavelength_order(view: View) -> Iterator[Result]:
    sign, way = (-1, "fall") if view.facts.wavelengths_fall else (1, "rise")
    for name in view.named(_WAVELENGTHS, "nm"):
        dims, shape = view[name].dims, view[name].shape
        if not dims or shape[-1] < 2 or (view.has("time") and dims[-1] in view["time"].dims):
            continue
        sample = view.read(name, units={name: "nm"})
        steps = sign * _steps(sample[0])
        suspects = {f"{name} runs backwards along {dims[-1]}": lambda steps=steps: _not_forwards(-steps)}
        yield judge(sample, _not_forwards(steps), 0, "nm", f"{name} does not {way}: swapped axes, or a wrong calibration", suspects)


def _not_forwards(steps: Array) -> Array:
    """The size of each step back. Standing still is the smallest misfit that there is."""
    return np.where(steps > 0, 0, np.maximum(-steps, np.finfo(np.float32).eps))


def _wavelength_range(view: View) -> Iterator[Result]:
    for name in view.named(_WAVELENGTHS, "nm"):
        yield _judge_channel(view.read(name, units={name: "nm"}), *view.facts.wavelength_nm)


def _judge_channel(sample: Sample, low: Array, high: Array) -> Result:
    def misfit(by: float) -> Array:
        return outside(sample[0] * by, low, high)

    cause = f"the wavelengths are not within {np.min(low):g} to {np.max(high):g} nm: those of another channel, or a wrong calibration"
    return judge(sample, misfit(1), WAVELENGTH_TOLERANCE, "nm", cause, wrong_scale(sample.names[0], misfit))


def _direction(view: View) -> Iterator[Result]:
    for name in dict.fromkeys((*view.named("altitude", "km"), *view.named(_PRESSURES, "hPa"), *view.facts.directions)):
        if not view.has(name) or not view[name].dims or view[name].shape[-1] < 2:
            continue
        comment = str(view[name].attrs.get("comment", ""))
        said = view.facts.directions.get(name) or next((way for way, words in _SAID.items() if words.search(comment)), None)
        if not said and not _VERTICAL.search(view[name].dims[-1]):
            continue
        sample = view.read(name)
        upwards = _steps(sample[0]) * (-1 if view.has(name, units="hPa") else 1)
        way = said or ("up" if (upwards > 0).sum() >= (upwards < 0).sum() else "down")
        steps = upwards if way == "up" else -upwards
        suspects = {f"{name} is upside down: it is said to run {way}": lambda steps=steps: _not_forwards(-steps)}
        yield judge(sample, _not_forwards(steps), 0, view.units(name), f"{name} runs neither up nor down: swapped axes", suspects)


def _hydrostatic(view: View) -> Iterator[Result]:
    pairs = [(name, "altitude") for name in view.named(_PRESSURES, "hPa")] + [("surface_pressure", "surface_altitude")]
    for pressure, altitude in pairs:
        if view.has(pressure, units="hPa") and view.has(altitude, units="km") and view[pressure].dims == view[altitude].dims:
            yield _judge_hydrostatic(view.read(pressure, altitude, units={pressure: "hPa", altitude: "km"}))


def _judge_hydrostatic(sample: Sample) -> Result:
    pressure, altitude = sample.values

    def misfit(pressure: Array, altitude: Array) -> Array:
        expected = _SCALE_HEIGHT_KM * np.log(_SEA_LEVEL_HPA / pressure.clip(min=0))
        return np.where((altitude > _HIGHEST_KM) & (expected > _HIGHEST_KM - HYDROSTATIC_TOLERANCE), np.nan, expected - altitude)

    suspects = {
        "pressure and altitude run opposite ways": lambda: misfit(pressure[..., ::-1], altitude),
        **wrong_scale(sample.names[0], lambda by: misfit(pressure * by, altitude)),
        **wrong_scale(sample.names[1], lambda by: misfit(pressure, altitude * by)),
    }
    return judge(
        sample, misfit(pressure, altitude), HYDROSTATIC_TOLERANCE, "km", "the pressures are not those of these altitudes", suspects
    )


CHECKS = (
    Check("wavelength_order", "a spectrum's wavelengths", _wavelength_order),
    Check("wavelength_range", "a spectrum's wavelengths", _wavelength_range),
    Check("profile_direction", "a profile's altitudes or pressures", _direction),
    Check("pressure_fits_altitude", "pressures beside their altitudes", _hydrostatic),
)
