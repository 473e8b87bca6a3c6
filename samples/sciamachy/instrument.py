"""A made-up instrument. The Level 1b sample's calibration data describe it, and its counts are what it makes of the light."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.samples import synthetic
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.source import Array

_CHANNEL_RANGES = ((214, 334), (300, 412), (383, 628), (595, 812), (773, 1063), (971, 1773), (1934, 2044), (2259, 2386))
WAVELENGTHS = np.array([np.linspace(first, last, PIXELS) for first, last in _CHANNEL_RANGES])
DOPPLER_SHIFT = 0.011  # nm, at 500 nm
ZERO_ANGLES = {"elevation": 315.1, "azimuth": 314.7}
LIMB_ELEVATION = -12.5  # degrees, in the middle of the limb tables
ELECTRONS_PER_COUNT = np.array([900] * 5 + [175] * 3)
READOUT_NOISE = 1.2
_TYPICAL_RATE = 6000  # BU/s

_SCATTER = np.random.default_rng(0).standard_normal((4, CHANNELS, PIXELS))
FIXED_PATTERN = 1500 + 40 * _SCATTER[0]
LEAKAGE = np.array([0.1] * 5 + [50, 400, 900])[:, None] * (1 + 0.05 * _SCATTER[1])
GAIN = 1 + 0.002 * _SCATTER[2]
IS_BAD = _SCATTER[3] > 3
ETALON = 1 + 0.01 * np.sin(WAVELENGTHS / 3)
MU2, MU3 = 0.2 * np.cos(WAVELENGTHS / 70), 0.08 * np.sin(WAVELENGTHS / 110)


def _sensitivities() -> Array:
    """Smooth in each channel, and such that every channel is well exposed."""
    across = np.linspace(-1, 1, PIXELS)
    fits = np.polynomial.polynomial.polyfit(across, np.log(synthetic.earthshine(WAVELENGTHS)).T, 5)
    return np.asarray(_TYPICAL_RATE / np.exp(np.polynomial.polynomial.polyval(across, fits)))


SENSITIVITY = _sensitivities()


def variable_leakage(phase: Any) -> Array:
    """BU/s, in channels 6 to 8."""
    return np.asarray(20 + 3 * np.sin(2 * np.pi * np.asarray(phase)))


def mirror_throughput(elevation: Any, azimuth: Any = None) -> Array:
    """At the angles of the key data. Nadir uses only the elevation mirror."""
    if azimuth is None:
        return np.asarray(1 + 0.002 * (elevation + 45))
    return np.asarray(0.9 + 0.002 * (elevation - LIMB_ELEVATION) + 0.0005 * (azimuth + 45))


def wavelength_coefficients(phases: Array) -> Array:
    """As (phase, channel, power): a stretch like the sun's Doppler shift, and a little drift round the orbit."""
    stretch = np.stack([WAVELENGTHS[:, 0], WAVELENGTHS[:, 1] - WAVELENGTHS[:, 0], *np.zeros((3, CHANNELS))], axis=1) * DOPPLER_SHIFT / 500
    return np.asarray(stretch + np.cos(2 * np.pi * phases)[:, None, None] * 10.0 ** np.arange(-4, -17, -3))
