"""The sensitivities and the solar spectrum, taken to a readout's wavelengths and mirror angles."""

from __future__ import annotations

from math import prod

import numpy as np

from atmo2cf.mappings.lazy import read_all, read_rows
from atmo2cf.mappings.sciamachy.calibrating.akima import akima
from atmo2cf.mappings.sciamachy.calibrating.caches import CURVES, new_token
from atmo2cf.mappings.sciamachy.calibrating.clusters import Cluster
from atmo2cf.mappings.sciamachy.calibrating.inputs import PARAMETERS, Inputs
from atmo2cf.mappings.sciamachy.calibrating.wavelengths import check_grid
from atmo2cf.schemas.source import Array

_SUN = "sun_reference"
_DOPPLER_WAVELENGTH = 500


def _sun_record(inputs: Inputs, channel: int) -> int:
    records = inputs.values(PARAMETERS, "level_2_sun_reference").astype(int)
    if len(set(records.tolist())) > 1:
        inputs.warn("level_2_sun_reference differs between channels: key data take each channel's own, and reflectances the first")
    if records[channel - 1] >= inputs.variable(_SUN, "wavelength").shape[0]:
        raise inputs.refusal(f"level_2_sun_reference names record {records[channel - 1]} of /{_SUN}, which does not exist")
    return int(records[channel - 1])


def _sun_grid(inputs: Inputs, record: int, channel: int) -> Array:
    grid: Array = inputs.values(_SUN, "wavelength")[record, channel - 1]
    check_grid(inputs, grid, f"channel {channel} in record {record} of /{_SUN}")
    return grid


def key_data_grid(inputs: Inputs, channel: int) -> Array | None:
    """The wavelengths on which a channel's sensitivities lie. None where they go with the pixels as they are."""
    is_on_grid = inputs.text(PARAMETERS, "pixelwise_switches")[channel - 1 : channel] == "f"
    return _sun_grid(inputs, _sun_record(inputs, channel), channel) if is_on_grid else None


def solar_irradiance(inputs: Inputs, cluster: Cluster, wavelengths: Array) -> Array | None:
    """At these wavelengths. None, with a warning, if the spectrum that the file names is not calibrated."""
    record = _sun_record(inputs, 1)
    spectra = read_rows(inputs.variable(_SUN, "irradiance").data, record, record + 1)[0]
    if np.isnan(spectra).all():
        inputs.warn(f"there are no reflectances, since record {record} of /{_SUN} is not a calibrated spectrum")
        return None
    shift = inputs.values(_SUN, "doppler_shift")[record] / _DOPPLER_WAVELENGTH if cluster.mode == "nadir" else 0
    return akima(_sun_grid(inputs, record, cluster.channel) * (1 + shift), spectra[cluster.channel - 1]).at(wavelengths)


def between_angles(table: Array, axes: list[Array], angles: list[Array]) -> Array:
    """(..., readout, pixel), linearly in each angle, from (..., position, pixel). Beyond an axis, its outermost interval goes on.

    The positions are those of the rising axes, with the last changing fastest.
    """
    lowest, sides, stride = np.zeros(len(angles[0]), np.intp), [], 1
    for axis, angle in zip(axes[::-1], angles[::-1], strict=True):
        if len(axis) > 1:
            lower = axis[1:-1].searchsorted(angle, "right")
            weight = (angle - axis[lower]) / (axis[lower + 1] - axis[lower])
            lowest += lower * stride
            sides.append((stride, weight.astype(np.float32)[:, None]))
        stride *= len(axis)
    return _blend(table, lowest, sides)


def _blend(table: Array, positions: Array, sides: list[tuple[int, Array]]) -> Array:
    if not sides:
        return table.take(positions, axis=-2)
    (stride, weight), *others = sides
    lower, upper = _blend(table, positions, others), _blend(table, positions + stride, others)
    upper -= lower
    upper *= weight
    lower += upper
    return lower


class Sensitivities:
    """Variables of one group of key data. `mirrors` has the angles for which they will be needed."""

    def __init__(self, inputs: Inputs, path: str, names: tuple[str, ...], mirrors: dict[str, Array]) -> None:
        self.tables, self.token = [inputs.variable(path, name).data for name in names], new_token()
        positions = np.array([inputs.values(path, f"{mirror}_mirror_position") for mirror in mirrors])
        self.axes, self.order = [np.unique(angles) for angles in positions], np.lexsort(positions[::-1])
        counts = {prod(map(len, self.axes)), len(self.order), np.unique(positions, axis=1).shape[1]}
        if len(counts) > 1 or not np.isfinite(positions).all():
            raise inputs.refusal(f"the mirror positions of /{path} do not form a full grid")
        for (mirror, angles), axis in zip(mirrors.items(), self.axes, strict=True):
            if len(axis) > 1 and (far := (angles < 2 * axis[0] - axis[1]) | (angles > 2 * axis[-1] - axis[-2])).any():
                inputs.warn(
                    f"in {far.sum()} of {len(far)} geolocations the {mirror} mirror is more than a step outside /{path}, "
                    "which is extrapolated; their calibrated values are doubtful"
                )

    def at_pixels(self, cluster: Cluster, grid: Array | None, wavelengths: Array) -> Array:
        """(variable, position, pixel). `grid` is from `key_data_grid`."""
        key = self.token, cluster.channel
        if grid is None:
            return CURVES.get(key, lambda: self._of_channel(cluster.channel)).take(cluster.pixels, axis=-1)
        return CURVES.get(key, lambda: akima(grid, self._of_channel(cluster.channel))).at(wavelengths)

    def _of_channel(self, channel: int) -> Array:
        return np.array([read_all(table)[self.order, channel - 1] for table in self.tables], np.float32)
