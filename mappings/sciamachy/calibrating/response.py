"""The steps that depend on where the instrument looks: polarisation, radiance and reflectance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.sciamachy.calibrating import steps
from atmo2cf.mappings.sciamachy.calibrating.caches import CURVES
from atmo2cf.mappings.sciamachy.calibrating.clusters import Cluster, Visit
from atmo2cf.mappings.sciamachy.calibrating.geometry import Geometry, solar_zenith_angle
from atmo2cf.mappings.sciamachy.calibrating.inputs import Inputs
from atmo2cf.mappings.sciamachy.calibrating.key_data import Sensitivities, between_angles, key_data_grid, solar_irradiance
from atmo2cf.mappings.sciamachy.calibrating.polarisation import Polarisation
from atmo2cf.mappings.sciamachy.calibrating.wavelengths import Wavelengths
from atmo2cf.schemas.source import Array

_BOTH_WAYS = 2  # of scan_direction


class View(NamedTuple):
    """What the clusters of one mode share. The parts of a step that is left out are None."""

    geometry: Geometry
    polarisation: tuple[Polarisation, Sensitivities] | None
    radiance: Sensitivities | None


def read_view(inputs: Inputs, mode: str, chosen: tuple[str, ...]) -> View:
    geometry, polarisation, radiance = Geometry(inputs, mode), None, None
    if "polarisation" in chosen:
        polarisation = (
            Polarisation(inputs, mode),
            Sensitivities(inputs, f"polarisation_sensitivity_{mode}", ("mu2", "mu3"), geometry.mirrors),
        )
    if "radiance" in chosen:
        radiance = Sensitivities(inputs, f"radiance_sensitivity_{mode}", ("radiance_sensitivity",), geometry.mirrors)
    return View(geometry, polarisation, radiance)


class Readouts(NamedTuple):
    """Some of a cluster's readouts in one state."""

    visit: Visit
    rows: slice  # of the cluster
    fit: int  # which of the cluster's wavelength grids holds


class Response:
    """Of one cluster."""

    def __init__(self, inputs: Inputs, cluster: Cluster, view: View, wavelengths: Wavelengths) -> None:
        self.cluster, self.view, self.grids = cluster, view, wavelengths.grids
        self.key_data_grid = key_data_grid(inputs, cluster.channel)
        self.first_geolocation = inputs.variable(cluster.path, "geolocation_index").values
        self.irradiance = solar_irradiance(inputs, cluster, self.grids) if view.radiance else None
        self.is_both_ways = inputs.variable(cluster.path, "scan_direction").values == _BOTH_WAYS if cluster.mode == "nadir" else None
        for visit in cluster.visits:
            if view.polarisation and not view.polarisation[0].covers(visit):
                inputs.warn(
                    f"state {visit.state} lacks polarisation values for its readouts of {visit.interval:g} s, "
                    "so with that step their calibrated values are missing"
                )

    def factor(self, readouts: Readouts) -> Array:
        """What the signal is divided by, as (readout, pixel)."""
        polarisation, radiance, angles = self.view.polarisation, self.view.radiance, self.mirror_angles(readouts)
        factors = []
        if polarisation:
            factors.append(self._to_polarisation(*polarisation, readouts, angles))
        if radiance:
            factors.append(steps.radiance_response(self._sensitivities(radiance, readouts.fit, angles)[0], readouts.visit.seconds))
        return np.asarray(factors[0] * factors[1]) if len(factors) > 1 else factors[0]

    def mirror_angles(self, readouts: Readouts) -> list[Array]:
        return self.view.geometry.mean_angles(self._spanned(readouts))

    def solar_zenith_angle(self, readouts: Readouts) -> Array | None:
        """None outside nadir, where reflectances do without it."""
        angles = self.view.geometry.solar_zenith_angles
        if angles is None or self.is_both_ways is None:
            return None
        return solar_zenith_angle(angles, self._spanned(readouts), self.is_both_ways[readouts.rows])

    def _to_polarisation(self, polarisation: Polarisation, table: Sensitivities, readouts: Readouts, angles: list[Array]) -> Array:
        visit, rows, fit = readouts
        if not polarisation.covers(visit):
            return np.full((1, 1), np.nan, np.float32)
        q, u = polarisation.at(visit, slice(rows.start - visit.start, rows.stop - visit.start), self.grids[fit])
        mu2, mu3 = self._sensitivities(table, fit, angles)
        return steps.polarisation_response(mu2, mu3, q, u)

    def _spanned(self, readouts: Readouts) -> Array:
        return self.view.geometry.spanned(self.first_geolocation[readouts.rows], readouts.visit.geolocations)

    def _sensitivities(self, table: Sensitivities, fit: int, angles: list[Array]) -> Array:
        key = table.token, self.cluster.path, fit
        at_pixels = CURVES.get(key, lambda: table.at_pixels(self.cluster, self.key_data_grid, self.grids[fit]))
        return between_angles(at_pixels, table.axes, angles)
