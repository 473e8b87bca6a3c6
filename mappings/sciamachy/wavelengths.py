"""Wavelength coordinates that hold for a whole file, each with the most by which a single spectrum departs from it."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, NO_WAVELENGTH, PIXELS
from atmo2cf.schemas.source import Array

_STANDARD_NAME = "radiation_wavelength"
_BASIS = "Only typical of the file: the basis wavelength, without the polynomials in /spectral_calibration."
_LEAST_ERROR = np.finfo(np.float32).eps  # a channel with a smaller error has no fit


class Basis:
    """The basis wavelengths as (channel, pixel), and the most that any of the file's polynomials adds to or takes from each."""

    def __init__(self, base: Group, polynomials: Group | None) -> None:
        stored = base["wavelength"].values
        self._wavelengths = np.where(stored == NO_WAVELENGTH, np.float32(np.nan), stored)
        self._deviations = _largest_shifts(polynomials) if polynomials else np.full((CHANNELS, PIXELS), np.nan)

    def add_to_cluster(self, group: Group, name: str, channel: int, pixels: Array) -> None:
        self._add(group, name, ("pixel",), (channel - 1, pixels))

    def add_to_detector(self, group: Group) -> None:
        self._add(group, "nominal_wavelength", ("channel", "pixel"), ...)

    def _add(self, group: Group, name: str, dims: tuple[str, ...], index: Any) -> None:
        _add_coordinate(group, name, dims, self._wavelengths[index].copy(), self._deviations[index].max(), _BASIS)


def _largest_shifts(polynomials: Group) -> Array:
    coefficients, errors = polynomials["wavelength_coefficient"].values, polynomials["calibration_error"].values
    largest = np.zeros((CHANNELS, PIXELS))
    with np.errstate(all="ignore"):
        for record, has_fit in zip(coefficients, errors >= _LEAST_ERROR, strict=True):
            shifts = np.polynomial.polynomial.polyval(np.arange(PIXELS, dtype=float), record[has_fit].T)
            largest[has_fit] = np.maximum(largest[has_fit], np.abs(shifts))
    return largest


def add_mean_wavelength(group: Group, name: str) -> bool:
    """`nominal_wavelength`, the mean of the variable `name` over its first dimension. False if no wavelength is known."""
    each = np.ma.masked_invalid(read_all(group[name].physical))
    if not each.count():
        return False
    with np.errstate(all="ignore"):
        mean = each.mean(axis=0).filled(np.nan).astype(np.float32)
        deviation = np.abs(each - mean).max()
    comment = f"Only typical of the file: the mean of {name} over its records."
    _add_coordinate(group, "nominal_wavelength", group[name].dims[1:], mean, deviation, comment)
    return True


def _add_coordinate(group: Group, name: str, dims: tuple[str, ...], wavelengths: Array, deviation: float, comment: str) -> None:
    stated = float(deviation) if np.isfinite(deviation) else None
    long_name = name.replace("_", " ")
    group.add(
        name, dims, wavelengths, long_name, "nm", coordinate=True, standard_name=_STANDARD_NAME, comment=comment, largest_deviation=stated
    )
