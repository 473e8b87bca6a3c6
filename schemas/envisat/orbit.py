"""Orbit state vector files: one line of text for each vector."""

from atmo2cf.schemas.fields import Block, Record, Spare, printed, printed_time

_XYZ = {"xyz": 3}

STATE_VECTOR = Record(
    printed_time("time", "utc", "time of the state vector", standard_name="time"),
    Spare(1),
    printed(8, "+.6f")("ut1_minus_utc", "delta_ut1", "UT1 minus UTC", "s"),
    Spare(1),
    printed(6, "+06d")("orbit", "abs_orbit", "absolute orbit number"),
    Block("", Spare(1), printed(12, "+012.3f")("position", "position", "position of the satellite, Earth-fixed", "m"), dims=_XYZ),
    Block("", Spare(1), printed(12, "+012.6f")("velocity", "velocity", "velocity of the satellite, Earth-fixed", "m s-1"), dims=_XYZ),
    Spare(1),
    printed(6, "6d")("quality", "quality", "quality code of the orbit determination"),
    Spare(1),
    size=129,
)
