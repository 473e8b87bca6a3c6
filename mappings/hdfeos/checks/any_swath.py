"""What Aura's swaths say twice, whatever they measure."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from atmo2cf.mappings.hdfeos.tai93 import from_utc
from atmo2cf.mappings.physics import ranges
from atmo2cf.mappings.physics.earth import distance, turn, vertical
from atmo2cf.mappings.physics.headers import TIME_TOLERANCE
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, wrong_scale
from atmo2cf.mappings.times import SECOND
from atmo2cf.schemas.source import Array

_DAY_S = 86400
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_FROM_1993_S = (_EPOCH - datetime(1993, 1, 1, tzinfo=UTC)).total_seconds()
# An orbit that starts just before midnight ends this long after.
_GRANULE_S = 6600
# Mean and apparent solar time differ by up to 16.5 minutes, and files do not say which they have.
_SOLAR_TIME_H = 0.3
_OZONE_LAYER_HPA = (3, 30)
_WITH_LEAPS, _WITHOUT_LEAPS = "the times count leap seconds", "they do not"


def _seconds(text: str) -> float | None:
    try:
        return (datetime.fromisoformat(text).replace(tzinfo=UTC) - _EPOCH).total_seconds()
    except ValueError:
        return None


def _midnight(view: View) -> float | None:
    """The start of the granule's day."""
    header = view.other("/header/main").group.attrs
    year, month, day = (str(header.get(f"granule_{part}")) for part in ("year", "month", "day"))
    return _seconds(f"{year}-{month.zfill(2)}-{day.zfill(2)}")


def _stated_period(view: View) -> tuple[float, float, str] | None:
    for name in ("core", "sidecar"):
        header = view.other(f"/header/{name}").group.attrs
        start, stop = (_seconds(f"{header.get(f'range{end}date')}T{header.get(f'range{end}time')}") for end in ("beginning", "ending"))
        if start is not None and stop is not None:
            return start, stop, f"the range of /header/{name}"
    midnight = _midnight(view)
    return None if midnight is None else (midnight, midnight + _DAY_S + _GRANULE_S, "the granule's day")


def _period(view: View) -> Iterator[Result]:
    if view.has("time") and (period := _stated_period(view)):
        sample, (start, stop, name) = view.read("time"), period
        cause = f"the times lie outside {name}: a wrong epoch or unit, or the metadata of another file"
        yield judge(sample, outside(sample[0], start, stop), TIME_TOLERANCE, "s", cause)


def _leap_seconds(view: View) -> Iterator[Result]:
    """By the scans' own time of day, or else by the header's two statements of one midnight."""
    stated, midnight = view.other("/header/main").group.attrs.get("tai93_at0z_of_granule"), _midnight(view)
    if view.spans("time", "tai93_time", "seconds_in_day") and view.has("seconds_in_day", units="s"):
        sample = view.aligned("time", "tai93_time", "seconds_in_day")
        time, elapsed, of_day = sample.values
        misfits = {_WITH_LEAPS: _on_the_clock(time - of_day, _DAY_S), _WITHOUT_LEAPS: _on_the_clock(elapsed - of_day, _DAY_S)}
        yield settle(sample, misfits, 0.5, "s")
    elif view.has("time") and midnight is not None and isinstance(stated, int | float | np.number):
        sample = Sample(("tai93_at0z_of_granule",), np.zeros(1, int), 1, (np.array([stated], np.float64),))
        ours = sample[0] - from_utc(np.array(round(midnight) * SECOND))
        yield settle(sample, {_WITH_LEAPS: ours, _WITHOUT_LEAPS: sample[0] - _FROM_1993_S - midnight}, 0.5, "s")


def _on_the_clock(difference: Array, day: float) -> Array:
    return np.asarray((difference + day / 2) % day - day / 2)


def _solar_time(view: View) -> Iterator[Result]:
    if not (view.spans("local_solar_time", "longitude", "time") and view.has("local_solar_time", units="h")):
        return
    sample = view.aligned("local_solar_time", "longitude", "time")
    stated, longitude, time = sample.values

    def misfit(longitude: Array) -> Array:
        return _on_the_clock(time / 3600 + longitude / 15 - stated, 24)

    suspects = {"longitude has the wrong sign": lambda: misfit(-longitude), **shifted_rows(sample, "longitude", longitude, misfit)}
    yield judge(sample, misfit(longitude), _SOLAR_TIME_H, "h", "a wrong time or longitude", suspects)


def _relative_azimuth(view: View) -> Iterator[Result]:
    """Only where the field's title gives its convention."""
    names = ("relative_azimuth_angle", "solar_azimuth_angle", "viewing_azimuth_angle")
    if not (view.spans(*names) and view.has(*names, units="degree") and "sun + 180 - view" in view[names[0]].attrs["long_name"]):
        return
    sample = view.aligned(*names, units=dict.fromkeys(names, "degree"))
    stated, solar, viewing = sample.values

    def misfit(stated: Array) -> Array:
        return turn(stated, solar + 180 - viewing)

    suspects = {f"{names[0]} lacks the 180 degrees": lambda: misfit(stated + 180), **wrong_scale(names[0], lambda by: misfit(stated * by))}
    yield judge(sample, misfit(stated), 1, "degree", "the three azimuths are not of the same pixel", suspects)


def _pixel_area(view: View) -> Iterator[Result]:
    area, corners = "ground_pixel_area", ("tiled_corner_latitude", "tiled_corner_longitude")
    if not (view.has(area, units="km2") and view.has(*corners, units="degree")):
        return
    if not view[area].dims or any(view[name].dims[:-1] != view[area].dims or view[name].shape[-1] != 4 for name in corners):
        return
    sample = view.read(area, *corners)
    places = vertical(*sample.values[1:])
    sides = distance(places, np.roll(places, -1, -2))
    expected = ((sides[..., :2] + sides[..., 2:]) / 2).prod(-1)

    def misfit(by: float) -> Array:
        return np.asarray(sample[0] * by / expected - 1)

    yield judge(sample, misfit(1), 0.1, "1", "the corners are out of order, or of other pixels", wrong_scale(area, misfit))


def _mixing_ratio(view: View) -> Iterator[Result]:
    """The general range goes by altitude, which these profiles lack."""
    if not (view.spans("o3", "pressure") and view.has("o3", units="ppmv") and view.has("pressure", units="hPa")):
        return
    if view.units("o3") == "1":  # which need not be a mixing ratio
        return
    sample, allowed = view.aligned("o3", "pressure", units={"o3": "1", "pressure": "hPa"}), ranges.RANGES["o3_mixing_ratio"]
    ratio = np.where(outside(sample[1], *_OZONE_LAYER_HPA) == 0, sample[0], np.nan)

    def misfit(by: float) -> Array:
        return outside(ratio * by, allowed.low, allowed.high)

    cause = "o3 has no ozone layer where pressure puts it: the two run opposite ways, or have other units"
    yield judge(sample, misfit(1), 0, "1", cause, wrong_scale("o3", misfit), outliers=ranges.OUTLIERS)


PERIOD = Check("granule_times", "times, and a range or a day in the metadata", _period)
LEAP_SECONDS = Check("leap_seconds", "times beside SecondsInDay, or TAI93At0zOfGranule beside the granule's day", _leap_seconds)
TESTS = (
    Check("local_solar_time", "a local solar time beside its time and longitude", _solar_time),
    Check("relative_azimuth", "a relative azimuth that states its convention, beside the other two", _relative_azimuth),
    Check("pixel_area", "a pixel's area beside its tiled corners", _pixel_area),
    Check("ozone_on_pressure", "a mixing ratio of ozone on pressure levels", _mixing_ratio),
)
