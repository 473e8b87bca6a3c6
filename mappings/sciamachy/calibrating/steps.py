"""The equations. Signals are (readout, pixel) arrays in BU, of one cluster in one state; no function changes its arguments."""

from __future__ import annotations

import numpy as np

from atmo2cf.schemas.source import Array

DIGITISATION_VARIANCE = 0.25
LIMB_DARK_NOISE_FACTOR = 5  # of the variance
_LEAST_GAIN = 1e-3
_LEAST_IRRADIANCE = 1e-14
_MISSING = np.float32(np.nan)


def remove_memory_effect(counts: Array, codes: Array, coadding: int, gain: float, offset: float) -> Array:
    """In channels 6 to 8 the code stands for the non-linearity."""
    return np.asarray(counts - (codes + np.float32(offset)) * np.float32(coadding * gain))


def dark_signal(coadding: int, seconds: float, fixed_pattern: Array, leakage: Array) -> Array:
    return np.asarray(coadding * fixed_pattern + seconds * leakage, np.float32)


def divide_by_gain(signal: Array, gain: Array) -> Array:
    """A dead pixel, which has no gain, is missing."""
    return np.asarray(signal / np.where(np.abs(gain) >= _LEAST_GAIN, gain, _MISSING))


def divide_by_etalon(signal: Array, etalon: Array) -> Array:
    return np.asarray(signal / etalon)


def remove_straylight(signal: Array, straylight: Array) -> Array:
    return np.asarray(signal - straylight)


def wavelengths(basis: Array, pixels: Array, coefficients: Array) -> Array:
    """The constant is the first coefficient."""
    return np.asarray(basis + np.polynomial.polynomial.polyval(pixels.astype(np.float64), coefficients), np.float32)


def polarisation_response(mu2: Array, mu3: Array, q: Array, u: Array) -> Array:
    """The signal as a multiple of what unpolarised light would give."""
    return np.asarray(1 + mu2 * q + mu3 * u)


def radiance_response(sensitivity: Array, seconds: float) -> Array:
    """BU for each unit of radiance."""
    return np.asarray(sensitivity * np.float32(seconds))


def reflectance(radiance: Array, irradiance: Array, solar_zenith_angle: Array | None) -> Array:
    """The angle is that of each nadir readout. Missing where the sun is below the horizon, or the radiance is zero."""
    values: Array = radiance * (np.pi / np.where(irradiance > _LEAST_IRRADIANCE, irradiance, _MISSING))
    if solar_zenith_angle is not None:
        cosine = np.where(solar_zenith_angle < 90, np.cos(np.radians(solar_zenith_angle)), np.nan)
        values /= cosine.astype(np.float32)[:, None]
    values[radiance == 0] = np.nan
    return values


def mask(values: Array, is_bad: Array) -> Array:
    return np.asarray(values * np.where(is_bad, _MISSING, np.float32(1)))


def noise_variance(signal: Array, coadding: int, fixed_pattern: Array, mean_noise: Array, electrons_per_count: float) -> Array:
    """Shot and readout noise, from the signal before the dark signal is taken off."""
    shot = np.abs(signal - (coadding * fixed_pattern).astype(np.float32)) / np.float32(electrons_per_count)
    return np.asarray(shot + (coadding * mean_noise**2).astype(np.float32))


def dark_variance(coadding: int, seconds: float, fixed_pattern_error: Array, leakage_error: Array) -> Array:
    return np.asarray((coadding**0.5 * fixed_pattern_error + seconds * leakage_error) ** 2, np.float32)


def proportional_variance(values: Array, relative_error: float) -> Array:
    return np.asarray(np.square(values * np.float32(relative_error)))
