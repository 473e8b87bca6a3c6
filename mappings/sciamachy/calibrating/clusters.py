"""A cluster's readouts, state by state: within a state, they have the same calibration data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.sciamachy.calibrating.inputs import Inputs
from atmo2cf.schemas.source import Array


class Visit(NamedTuple):
    """The readouts `start` to `stop` of a cluster, which are those of one state."""

    start: int
    stop: int
    state: int
    phase: float
    coadding: int
    seconds: float  # the effective integration time
    exposure: float  # the nominal time of one exposure
    interval: float  # from one readout to the next
    per_record: int  # readouts
    geolocations: int  # for each readout


class Cluster(NamedTuple):
    mode: str
    path: str
    channel: int
    pixels: Array
    visits: list[Visit]

    def of_pixels(self, inputs: Inputs, path: str, name: str, first_channel: int = 1) -> Array:
        """The cluster's part of a variable on (..., channel, pixel)."""
        return np.asarray(inputs.values(path, name)[..., self.channel - first_channel, :].take(self.pixels, axis=-1))


def read_cluster(inputs: Inputs, mode: str, name: str) -> Cluster:
    path = f"{mode}/{name}"
    channel, pixels = int(inputs.integers(path, "channel")[0]), inputs.integers(path, "pixel_number")
    of_readout = inputs.integers(path, "state_index")
    starts = np.flatnonzero(np.diff(of_readout, prepend=-1))
    states = of_readout[starts]

    def of_states(name: str) -> Array:
        return np.asarray(inputs.values("states", name)[states])

    identity = {"id": int(name.split("_")[1]), "channel": channel, "first_pixel": pixels[0], "pixel_count": len(pixels)}
    listed = np.all([of_states(f"cluster_{key}") == value for key, value in identity.items()], axis=0)
    listed &= (np.arange(listed.shape[1]) < of_states("cluster_count")[:, None]) & (of_states("cluster_readout_count") > 0)
    if len(unclear := states[listed.sum(axis=1) != 1]):
        raise inputs.refusal(f"state {unclear[0]} does not list /{path} exactly once")
    per_record = of_states("cluster_readout_count")[listed]
    geolocations = np.ceil(of_states("geolocation_count") // of_states("record_count") / per_record)
    columns = (
        starts,
        np.append(starts[1:], len(of_readout)),
        states,
        of_states("orbit_phase"),
        inputs.integers(path, "coadding_factor")[starts],
        inputs.variable(path, "integration_time").values[starts],
        of_states("cluster_exposure_time")[listed],
        of_states("cluster_readout_interval")[listed],
        per_record.astype(int),
        geolocations.astype(int),
    )
    return Cluster(mode, path, channel, pixels, [Visit(*row) for row in zip(*(column.tolist() for column in columns), strict=True)])
