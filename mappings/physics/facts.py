"""What the general tests cannot know of a group unless its mapping tells them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


class Range(NamedTuple):
    """What the atmosphere allows, anywhere or only between two altitudes."""

    low: float
    high: float
    units: str
    between_km: tuple[float, float] | None = None


class SunAngles(NamedTuple):
    """The names of solar angles, and of the place and time for which they hold."""

    zenith: str = "solar_zenith_angle"
    azimuth: str = "solar_azimuth_angle"
    latitude: str = "latitude"
    longitude: str = "longitude"
    time: str = "time"


class HeaderEnds(NamedTuple):
    """The attributes of the group `header` that give the first and the last position of a group, as latitude and longitude."""

    header: str
    first: tuple[str, str]
    last: tuple[str, str]
    tolerance_km: float
    variables: tuple[str, str] = ("latitude", "longitude")


class SlantColumn(NamedTuple):
    """The names of a vertical column and of what it is made from. The last two may be absent."""

    column: str
    slant: str
    air_mass_factor: str
    cloud_air_mass_factor: str = ""
    ghost_column: str = ""


class Kernel(NamedTuple):
    """The names of the matrices in S = (I - A) Sa."""

    kernel: str
    covariance: str
    apriori_covariance: str


@dataclass(frozen=True)
class Facts:
    """Where a sequence or mapping is empty, a test finds its variables by their names."""

    # Variables with flags, and the meanings or plain values by which they mark a record as not to be judged.
    invalid: Mapping[str, Collection[str | int]] = field(default_factory=dict)
    # General tests that do not hold here, each with the reason. They are reported as not applicable.
    inapplicable: Mapping[str, str] = field(default_factory=dict)

    sun_angles: Sequence[SunAngles] = (SunAngles(),)
    # The plain angles are given where the line of sight crosses this height, not at `latitude` and `longitude`.
    angle_height_km: float = 0.0
    # The viewing azimuth is that of the line of sight as it leaves the satellite, not the direction towards the satellite.
    azimuth_from_satellite: bool = False

    # Of the point below a satellite at 650 to 850 km, over the turning Earth.
    ground_speed_km_s: tuple[float, float] = (6.4, 7.0)
    # How far `latitude` and `longitude` jump about a steady track: the swath's width for a scanner. None if they follow none.
    track_scatter_km: float | None = None
    # By how much the delay between `time` and the moment of a position varies among the records.
    time_slack_s: float = 1.0
    # The least and the greatest length of a footprint's shorter sides, and of its longer ones.
    footprint_km: tuple[tuple[float, float], tuple[float, float]] | None = None

    # Whether the times lie in the sensing period. By default those of a group with a latitude do.
    is_sensed: bool | None = None
    header_ends: HeaderEnds | None = None

    # The ends of the channel: numbers, or arrays that broadcast against the wavelengths.
    wavelength_nm: tuple[Any, Any] = (200.0, 2500.0)
    wavelengths_fall: bool = False
    # For altitudes and pressures: which way the profile runs along the last dimension.
    directions: Mapping[str, Literal["up", "down"]] = field(default_factory=dict)
    # By a regular expression for the name. These come before the general ranges; None exempts a variable.
    ranges: Mapping[str, Range | None] = field(default_factory=dict)

    slant_columns: Sequence[SlantColumn] = ()
    # Each total column with the variable that has its layers, and each covariance with the uncertainty that is its diagonal.
    layers: Mapping[str, str] = field(default_factory=dict)
    covariances: Mapping[str, str] = field(default_factory=dict)
    kernels: Sequence[Kernel] = ()
