"""The wavelengths of a cluster, which change with the orbit phase."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.sciamachy.calibrating import steps
from atmo2cf.mappings.sciamachy.calibrating.clusters import Cluster
from atmo2cf.mappings.sciamachy.calibrating.inputs import Inputs
from atmo2cf.schemas.source import Array

_FITS = "spectral_calibration"
_LEAST_ERROR = np.finfo(np.float32).eps  # a channel with a smaller error has no fit
_LOWEST, _HIGHEST = 200, 2500


def fit_for(starts: Array, phases: Array) -> Array:
    """For each phase, the last record that starts before it, or else the first."""
    return np.asarray(((starts < phases[:, None]) * np.arange(len(starts))).max(axis=1))


def check_grid(inputs: Inputs, grid: Array, what: str) -> None:
    if not (np.all((grid >= _LOWEST) & (grid <= _HIGHEST)) and np.all(np.diff(grid) > 0)):
        raise inputs.refusal(f"the wavelengths of {what} do not rise from pixel to pixel within {_LOWEST} to {_HIGHEST} nm")


class Wavelengths:
    """`grids` and `errors` have a row for each fit that is in use, and `of_visit` says which goes with each of the cluster's states."""

    def __init__(self, inputs: Inputs, cluster: Cluster) -> None:
        starts, row = inputs.values(_FITS, "orbit_phase"), cluster.channel - 1
        if (starts < 0).any():
            inputs.warn(f"/{_FITS} has a negative orbit phase, whose meaning is not known; it is taken like any other")
        used, self.of_visit = np.unique(fit_for(starts, np.array([visit.phase for visit in cluster.visits])), return_inverse=True)
        errors = inputs.values(_FITS, "calibration_error")[used, row]
        has_fit = errors >= _LEAST_ERROR
        coefficients = np.where(has_fit[:, None], inputs.values(_FITS, "wavelength_coefficient")[used, row], 0)
        self.grids = steps.wavelengths(cluster.of_pixels(inputs, "spectral_base", "wavelength"), cluster.pixels, coefficients.T)
        self.errors = np.where(has_fit, errors, np.nan).astype(np.float32)
        check_grid(inputs, self.grids, f"/{cluster.path}, with the polynomials of /{_FITS},")
