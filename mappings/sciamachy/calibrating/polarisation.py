"""The fractional polarisation of each readout as two curves in wavelength, q and u."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.lazy import Taken, read_all, read_rows
from atmo2cf.mappings.sciamachy.calibrating.akima import Cubics, akima
from atmo2cf.mappings.sciamachy.calibrating.caches import CURVES, new_token
from atmo2cf.mappings.sciamachy.calibrating.clusters import Visit
from atmo2cf.mappings.sciamachy.calibrating.inputs import PARAMETERS, Inputs
from atmo2cf.schemas.source import Array

_POINTS, _GDF_NODES = 12, 30
_MARGIN = 20  # nm between the nodes that keep a curve level beyond its own
_CHECKED_ROWS, _GDF_TOLERANCE = 256, 0.05
_ADVICE = "the polarisation correction is doubtful, so consider leaving that step out"


class Points(NamedTuple):
    """A row for each readout, with NaN for what is missing."""

    q: Array
    u: Array
    point_wavelength: Array
    gdf_parameter: Array


class Curves(NamedTuple):
    q: Cubics
    u: Cubics

    @property
    def nbytes(self) -> int:
        return self.q.nbytes + self.u.nbytes


def curves(points: Points, used: Array, gdf_width: float) -> Curves:
    """Through the points that are `used`, and through the GDF, which describes the ultraviolet. Both are 0 if either has no node."""
    distances = np.arange(1, _GDF_NODES + 1) * gdf_width / _GDF_NODES
    q0, u0 = points.q[:, :1], points.u[:, :1]
    gdf = np.where(np.isnan(q0 + u0), np.nan, _gdf(points.gdf_parameter, distances))
    nodes = np.hstack([points.point_wavelength[:, :_POINTS], points.point_wavelength[:, :1] + distances])
    q = np.hstack([np.where(used, -points.q, np.nan), gdf])
    u = np.hstack([np.where(used, points.u, np.nan), -gdf * np.divide(u0, q0, out=np.zeros_like(u0), where=q0 != 0)])
    is_empty = ~(np.isfinite(nodes + q).any(axis=1) & np.isfinite(nodes + u).any(axis=1))
    nodes[is_empty] = q[is_empty] = u[is_empty] = 0
    return Curves(_level_beyond(nodes, q), _level_beyond(nodes, u))


def _gdf(parameters: Array, distances: Array) -> Array:
    level, beta, weight = parameters.T[..., None]
    decay = np.exp(-beta * distances)
    return np.asarray(level + weight * decay / (1 + decay) ** 2)


def _level_beyond(nodes: Array, values: Array) -> Cubics:
    """Each row's curve through those of its nodes that have a value. Of nodes at one wavelength, the first counts."""
    nodes, values = _sorted(np.where(np.isfinite(nodes + values), nodes, np.nan).astype(np.float32), values)
    nodes[:, 1:][nodes[:, 1:] == nodes[:, :-1]] = np.nan
    nodes, values = _sorted(nodes, values)
    # Two level nodes go on either side. Rows with fewer nodes of their own get more of them, which changes nothing.
    counts = np.isfinite(nodes).sum(axis=1, keepdims=True)
    places = np.arange(-2, counts.max() + 2)
    own = places.clip(0, counts - 1)
    margins = (_MARGIN * (places - own)).astype(np.float32)
    return akima(np.take_along_axis(nodes, own, axis=1) + margins, np.take_along_axis(values, own, axis=1))


def _sorted(nodes: Array, values: Array) -> tuple[Array, Array]:
    order = np.argsort(nodes, axis=1, kind="stable")
    return np.take_along_axis(nodes, order, axis=1), np.take_along_axis(values, order, axis=1)


class Polarisation:
    """The polarisation group of one mode. In each state, it has a row for every readout at each interval."""

    def __init__(self, inputs: Inputs, mode: str) -> None:
        self.path, self.token = f"{mode}/polarisation", new_token()
        self.columns = [inputs.variable(self.path, name).physical for name in Points._fields]
        self.used = np.array([switch == "f" for switch in inputs.text(PARAMETERS, "polarisation_point_switches").ljust(_POINTS)])
        self.gdf_width = inputs.parameter("gdf_end_wavelength")
        rows = defaultdict(list)
        states, intervals = inputs.integers(self.path, "state_index"), inputs.values(self.path, "integration_time")
        for row in np.flatnonzero(np.isfinite(intervals)).tolist():
            rows[states.item(row), intervals.item(row)].append(row)
        self.rows = {key: np.array(found, np.int32) for key, found in rows.items()}
        self._warn_of_doubts(inputs)

    def covers(self, visit: Visit) -> bool:
        return len(self.rows.get((visit.state, visit.interval), ())) == visit.stop - visit.start

    def at(self, visit: Visit, readouts: slice, wavelengths: Array) -> tuple[Array, Array]:
        """q and u as (readout, pixel), for readouts that count from the state's first."""
        key = visit.state, visit.interval
        q, u = CURVES.get((self.token, key), lambda: self._curves(self.rows[key]))
        return q.each_at(readouts, wavelengths), u.each_at(readouts, wavelengths)

    def _curves(self, rows: Array) -> Curves:
        return curves(Points(*(read_all(Taken(column, rows)) for column in self.columns)), self.used, self.gdf_width)

    def _warn_of_doubts(self, inputs: Inputs) -> None:
        if not self.used[1:7].any():
            inputs.warn(f"none of the polarisation points 1 to 6 is marked f, so no PMD's value is used; {_ADVICE}")
        points = Points(*(read_rows(column, 0, _CHECKED_ROWS) for column in self.columns))
        gaps = np.abs(_gdf(points.gdf_parameter, np.zeros(1)) + points.q[:, :1])
        if (gaps > _GDF_TOLERANCE).sum() > (gaps <= _GDF_TOLERANCE).sum():
            inputs.warn(f"the GDF of /{self.path} does not start at -Q of point 0, as the sign and order assumed need; {_ADVICE}")
