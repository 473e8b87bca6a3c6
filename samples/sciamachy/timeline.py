"""A synthetic sequence of instrument states, with its geometry and light, for the samples of Level 1b and Level 1c."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.mappings.sciamachy.checks.sight import entry_point
from atmo2cf.mappings.sciamachy.footprints import FORWARD_SCAN_SECONDS
from atmo2cf.mappings.sciamachy.level1.positions import ANGLES
from atmo2cf.samples import synthetic
from atmo2cf.samples.sciamachy.instrument import ELECTRONS_PER_COUNT, WAVELENGTHS, ZERO_ANGLES
from atmo2cf.samples.series import varied
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.sciamachy.level1.states import MAX_CLUSTERS, MODES, STATE_GEOLOCATION, STATES, SUMMARY_QUALITY, TICK
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import spell_time

_LIMB_PAUSE = 3  # ticks between scans
_STATE_IDS = {"nadir": 7, "limb": 28, "occultation": 49, "monitoring": 52}
_CATEGORIES = {"nadir": 1, "limb": 2, "occultation": 4, "monitoring": 8}


class ClusterPlan(NamedTuple):
    number: int
    channel: int
    first_pixel: int
    pixel_count: int
    ticks: int  # from one readout to the next
    data_type: int = 1
    exposure: float | None = None  # seconds, where the exposures do not fill the readout interval

    @property
    def coadded(self) -> bool:
        return self.data_type in (2, 4)

    @property
    def coadding_factor(self) -> int:
        return 1 + self.coadded

    @property
    def exposure_time(self) -> float:
        return self.exposure or TICK * self.ticks / self.coadding_factor

    @property
    def pixels(self) -> Array:
        return self.first_pixel + np.arange(self.pixel_count)


@dataclass(frozen=True)
class StatePlan:
    mode: str
    start: float  # seconds
    record_count: int
    clusters: tuple[ClusterPlan, ...]

    @property
    def intervals(self) -> list[int]:
        """In ticks, longest first."""
        return sorted({cluster.ticks for cluster in self.clusters}, reverse=True)

    @property
    def identity(self) -> dict[str, Any]:
        """The values that the state's records repeat."""
        return {
            "time": synthetic.seconds_to_times(self.start),
            "orbit_phase": self.start / synthetic.ORBIT_SECONDS % 1,
            "measurement_category": _CATEGORIES[self.mode],
            "state_id": _STATE_IDS[self.mode],
            "duration": TICK * self.record_count * self.record_step,
        }

    @property
    def record_step(self) -> int:
        return self.intervals[0] + _LIMB_PAUSE * (self.mode == "limb")

    def starts(self, ticks: float) -> Array:
        """The seconds at which readouts with this interval begin, as (record, readout)."""
        firsts = self.record_step * np.arange(self.record_count)
        return np.asarray(self.start + TICK * np.add.outer(firsts, np.arange(0, self.intervals[0], ticks)))


def _clusters(
    per_channel: int, width: int, intervals: Sequence[int], channels: Sequence[int] = range(1, CHANNELS + 1)
) -> tuple[ClusterPlan, ...]:
    places = [(channel, width * index) for channel in channels for index in range(per_channel)]
    return tuple(
        ClusterPlan(i + 1, channel, first, width, intervals[i % len(intervals)], 1 + i % 2) for i, (channel, first) in enumerate(places)
    )


def timeline(orbits: int) -> list[StatePlan]:
    """Alternating nadir and limb states, then occultation, monitoring and a dark state, which has no records."""
    if not orbits:
        few, wide = (3, 8), _clusters(1, 700, (16, 16, 8), (2, 3, 4))
        wide = wide[0], wide[1]._replace(pixel_count=PIXELS), wide[2]  # so that channels 3 and 4 overlap
        return [
            StatePlan("nadir", 600, varied(5), (*wide, ClusterPlan(4, 8, 500, 6, 4, 2))),
            StatePlan("limb", 670, varied(3), _clusters(1, 5, (24, 6), few)),
            StatePlan("monitoring", 740, 0, _clusters(1, 5, (16,), few)),
            StatePlan("nadir", 810, 2, (wide[0]._replace(ticks=80, data_type=2), ClusterPlan(4, 8, 500, 6, 8))),
            StatePlan("occultation", 880, 2, _clusters(1, 5, (2,), few[:1])),
            StatePlan("monitoring", 950, 2, _clusters(1, 5, (16, 8), few)),
        ]
    nadir = [_clusters(7, PIXELS // 7, intervals) for intervals in ((16, 16, 4, 16, 16), (16, 8, 16, 16, 4, 16, 16))]
    limb, slow = _clusters(5, PIXELS // 5, (24, 24, 6, 24, 24)), _clusters(5, PIXELS // 5, (16,))
    pairs = [state for pair in range(varied(35)) for state in (("nadir", 65, nadir[pair % 2]), ("limb", 31, limb))]
    orbit = [*pairs, *(("occultation", 31, slow), ("monitoring", 31, slow), ("monitoring", 0, slow)) * 2]
    return [
        StatePlan(mode, number * synthetic.ORBIT_SECONDS + 75 * index, count, clusters)
        for number in range(orbits)
        for index, (mode, count, clusters) in enumerate(orbit)
    ]


def geometry(state: StatePlan, ticks: float) -> dict[str, Array]:
    """The geolocation fields for readouts with this interval, as (record, readout, ...)."""
    moments = state.starts(ticks)[..., None] + TICK * ticks * np.array([0, 0.5, 1])
    middle, elapsed = moments[..., 1], moments - state.start
    below = synthetic.ground_track(middle)
    values = {"satellite_latitude": below[0], "satellite_longitude": below[1]}
    if state.mode == "monitoring":
        return values | {"solar_zenith_angle": synthetic.solar_angles(synthetic.seconds_to_times(middle), *below)[0]}
    values |= {
        "satellite_altitude": np.full(middle.shape, synthetic.SATELLITE_ALTITUDE / 1000),
        "earth_radius": np.full(middle.shape, synthetic.EARTH_RADIUS / 1000),
    }
    if state.mode == "nadir":
        across = np.interp(elapsed % 5, (0, 4, 5), (480, -480, 480))
        if TICK * ticks > FORWARD_SCAN_SECONDS:  # such a readout covers the whole swath
            across[...] = 480, 0, -480
        ground = synthetic.ground_track(moments, across)
        edges = synthetic.ground_track(moments[..., [0, 0, 2, 2]] + np.array([-2, 2, -2, 2]), across[..., [0, 0, 2, 2]])
        names = ("latitude", "longitude", "corner_latitude", "corner_longitude")
        values |= dict(zip(names, (ground[0][..., 1], ground[1][..., 1], *edges), strict=True))
        return values | _angles(moments, *ground) | {"elevation_mirror_position": across[..., 1] / 15}
    heights, bearing = 3.3 * np.arange(state.record_count)[:, None, None] + 0.01 * elapsed, 8 * np.sin(elapsed)
    tangent = synthetic.tangent_point(moments, heights, bearing)
    values |= {"elevation_mirror_position": 62.8 + heights[..., 1] / 25, "azimuth_mirror_position": bearing[..., 1]}
    values |= {"tangent_latitude": tangent[0], "tangent_longitude": tangent[1], "tangent_altitude": heights}
    return values | _angles(moments, *tangent, heights)


def _angles(seconds: Array, latitude: Array, longitude: Array, altitude_km: Any = 0.0) -> dict[str, Array]:
    """Where the line of sight to a place enters the atmosphere."""
    satellite = (*synthetic.ground_track(seconds), synthetic.SATELLITE_ALTITUDE / 1000)
    entry = entry_point((latitude, longitude, altitude_km), satellite)
    angles = (*synthetic.solar_angles(synthetic.seconds_to_times(seconds), *entry[:2]), *synthetic.viewing_angles(seconds, *entry))
    return dict(zip(ANGLES, angles, strict=True))


def _scene(state: StatePlan) -> tuple[Array, Array]:
    """The latitudes and longitudes of the four corners of all that a state sees."""
    seconds, side = state.start + state.identity["duration"] * np.array([0, 0, 1, 1]), np.array([1, -1, 1, -1])
    if state.mode in ("limb", "occultation"):
        return synthetic.tangent_point(seconds, 0.0, 8.0 * side)
    return synthetic.ground_track(seconds, 480 * side * (state.mode == "nadir"))


def brightness(seconds: Array) -> Array:
    """Above 1 where there are clouds."""
    return np.asarray(1 + 0.6 * np.sin(seconds * 1.7) * np.sin(seconds / 11))


def radiance(state: StatePlan, cluster: ClusterPlan) -> Array:
    """Of Level 1c, as (record, readout, pixel)."""
    spectrum = synthetic.earthshine(WAVELENGTHS[cluster.channel - 1, cluster.pixels])
    return np.asarray(brightness(state.starts(cluster.ticks))[..., None] * spectrum, np.float32)


def state_records(states: Sequence[StatePlan], lengths: Sequence[int], sampler: synthetic.Sampler) -> dict[str, list[Array]]:
    """The three data sets that have a record for each state."""
    values = {
        "time": synthetic.seconds_to_times([state.start for state in states]),
        "attachment_flag": [int(not state.record_count) for state in states],
        "missing_readout_count": 0,
    }
    corners = np.array([_scene(state) for state in states]).swapaxes(0, 1)
    return {
        "SUMMARY_QUALITY": [sampler.pack(SUMMARY_QUALITY, len(states), values | {"wavelength_offset": 0.002})],
        "GEOLOCATION": [
            sampler.pack(STATE_GEOLOCATION, len(states), values | {"corner_latitude": corners[0], "corner_longitude": corners[1]})
        ],
        "STATES": [
            sampler.pack(STATES, 1, _state_values(state) | {"record_length": size}) for state, size in zip(states, lengths, strict=True)
        ],
    }


def padded(values: Any) -> Array:
    return np.pad(np.asarray(values), (0, MAX_CLUSTERS - len(values)))


def _state_values(state: StatePlan) -> dict[str, Any]:
    number, channel, first_pixel, pixel_count, ticks, data_type = np.array([cluster[:6] for cluster in state.clusters]).T
    intervals, coadding = np.array(state.intervals), np.array([cluster.coadding_factor for cluster in state.clusters])
    exposure = [cluster.exposure_time for cluster in state.clusters]
    readouts = state.record_count * intervals[0] // intervals
    views_earth = state.mode != "monitoring"
    clusters = {
        "id": number, "channel": channel, "first_pixel": first_pixel, "pixel_count": pixel_count, "exposure_time": exposure,
        "readout_interval": TICK * ticks, "coadding_factor": coadding, "readout_count": intervals[0] // ticks, "data_type": data_type,
    }  # fmt: skip
    return {
        **state.identity,
        **{f"cluster_{name}": padded(values) for name, values in clusters.items()},
        "attachment_flag": int(not state.record_count),
        "absence_reason": 0,
        "longest_readout_interval": TICK * intervals[0],
        "cluster_count": len(state.clusters),
        "mode": list(MODES.values()).index(state.mode) + 1,
        "geolocation_count": readouts[-1],
        "pmd_readout_count": 2 * state.record_count * intervals[0] * views_earth,
        "interval_count": len(intervals),
        "readout_interval": padded(TICK * intervals),
        "interval_polarisation_count": padded(readouts),
        "polarisation_count": readouts.sum(),
        "record_count": state.record_count,
    }


def instrument_parameters() -> dict[str, Any]:
    boundaries = np.linspace(0, 1, 13)
    phases = {"dark_phase_count": 12, "dark_phase_boundary": boundaries, "spectral_phase_count": 12, "spectral_phase_boundary": boundaries}
    switches = {"variable_leakage": "ALL", "solar_straylight": "LIMB", "polarisation_point": "f" * 7 + "t" * 5, "pixelwise": "f" * CHANNELS}
    return {
        **phases,
        **{f"{name}_switches": value for name, value in switches.items()},
        "saturation_level": 60_000,
        "atmosphere_top_height": 100_000,
        "level_2_sun_reference": 0,
        "gdf_end_wavelength": 30,
        **{f"{mirror}_mirror_zero_angle": angle for mirror, angle in ZERO_ANGLES.items()},
        "electrons_per_count": ELECTRONS_PER_COUNT,
        "pixel_gain_error": 0.0002,
        "straylight_error": 0.1,
    }


def specific_header(states: Sequence[StatePlan], *, decontamination: bool) -> list[str]:
    ends = (("START", states[0].start), ("STOP", states[-1].start))
    axes = (("LAT", 0, "N"), ("LONG", 1, "E"))
    modes = {"NADIR": "nadir", "LIMB": "limb", "OCCULTATION": "occultation", "MONI": "monitoring"}
    counts = {key: sum(state.mode == mode and state.record_count > 0 for state in states) for key, mode in modes.items()}
    return [
        "STRIPLINE_CONTINUITY_INDICATOR=+000", "SLICE_POSITION=+001", "NUM_SLICES=+001",
        *(f'{end}_TIME="{spell_time(int(synthetic.seconds_to_times(at)))}"' for end, at in ends),
        *(f"{end}_{key}={int(synthetic.ground_track(at)[i] * 1e6):+011d}<10-6deg{to}>" for end, at in ends for key, i, to in axes),
        f"{'INIT_VERSION=+401 DECONT=nnnnnnnn' * decontamination:50}",
        'KEY_DATA_VERSION="03.00"', 'M_FACTOR_VERSION="01.00"',
        *(f'{key}="GOOD"' for key in ("SPECTRAL_CAL_CHECK_SUM", "SATURATED_PIXEL", "DEAD_PIXEL", "DARK_CHECK_SUM")),
        *(f"NO_OF_{key}_STATES={min(count, 255):+04d}" for key, count in counts.items()),
        "NO_OF_NOPROC_STATES=+000", "COMP_DARK_STATES=+001", "INCOMP_DARK_STATES=+000", " " * 4,
    ]  # fmt: skip
