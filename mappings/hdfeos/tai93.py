"""TAI93, the time of the EOS satellites: seconds since 1993-01-01 00:00:00 UTC, leap seconds included."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.times import SECOND
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import DAY, EPOCH, LAST_DAY, NO_TIME

# The days that followed a leap second (IERS Bulletin C).
LEAP_DAYS = ("1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07", "2015-07", "2017-01")
_ORIGIN, *_AFTER_LEAP = (np.array(("1993-01", *LEAP_DAYS), "M8[us]") - np.datetime64(EPOCH)).astype(np.int64)
# Where each leap second ends. Up to there it is not taken off, so a time within it reads as the second after.
_LEAP_ENDS = np.array(_AFTER_LEAP) + SECOND * np.arange(1, len(LEAP_DAYS) + 1)


def to_utc(seconds: Array) -> Array:
    """Microseconds since 2000; missing before 1993, where the table does not reach."""
    valid = (seconds >= 0) & (seconds < (LAST_DAY * DAY - _ORIGIN) / SECOND)
    elapsed = np.rint(np.where(valid, seconds, 0) * SECOND).astype(np.int64) + _ORIGIN
    return np.where(valid, elapsed - SECOND * np.searchsorted(_LEAP_ENDS, elapsed, "right"), NO_TIME)


def from_utc(times: Array) -> Array:
    return np.asarray((times - _ORIGIN) / SECOND + np.searchsorted(_AFTER_LEAP, times, "right"))
