"""The cloud fit, which is made for the readouts of band 4, on the readouts of every main band that are taken with them."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.gome2.readouts import PerReadout, Readouts
from atmo2cf.mappings.lazy import Data, Taken, read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome2.common import STEPS
from atmo2cf.schemas.gome2.earthshine import FIT_FAILURES
from atmo2cf.schemas.source import Array

_NO_FIT = -1
_VALUES = {
    "cloud_fraction": ("cloud_fit_amount", "effective cloud fraction", "1"),
    "cloud_top_pressure": ("cloud_fit_pressure", "pressure at the cloud top", "hPa"),
}
_COMMENT = (
    "Not to be used unless cloud_fit_flag is 0. Missing over snow and ice, where the fit solves for the surface, "
    "and in scans in which the band is not read out with band 4."
)


def add_clouds(band: Group, readouts: Readouts, scans: Group, band_4_counts: Array) -> None:
    in_step = (readouts.counts == band_4_counts) & (band_4_counts > 0)
    if not in_step.any():
        return
    for name, (fitted, long_name, units) in _VALUES.items():
        data = PerReadout(readouts, partial(_cloud, scans[fitted].physical, scans["cloud_fit_mode"].kept, in_step), "f8")
        band.add(name, "readout", data, long_name, units, comment=_COMMENT)
    outcomes = PerReadout(readouts, partial(_outcome, scans["cloud_fit_flag"].kept, in_step), "i2")
    flags = {_NO_FIT: "no_fit", **FIT_FAILURES}
    band.add("cloud_fit_flag", "readout", outcomes, "outcome of the cloud fit", flags=flags, of=" ".join(_VALUES))


def _cloud(fitted: Data, modes: Data, in_step: Array, scan: Array, position: Array) -> Array:
    is_cloud = in_step[scan] & (position < STEPS) & (_at(modes, scan, position) == 0)
    return np.where(is_cloud, _at(fitted, scan, position), np.nan)


def _outcome(outcomes: Data, in_step: Array, scan: Array, position: Array) -> Array:
    return np.where(in_step[scan] & (position < STEPS), _at(outcomes, scan, position).astype(np.int16), _NO_FIT)


def _at(data: Data, scan: Array, position: Array) -> Array:
    return np.asarray(read_all(Taken(data, scan, 0))[np.arange(len(scan)), position.clip(max=STEPS - 1)])
