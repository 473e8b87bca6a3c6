"""Synthetic calibration data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.source import Array

_CHANNEL_RANGES = ((214, 334), (300, 412), (383, 628), (595, 812), (773, 1063), (971, 1773), (1934, 2044), (2259, 2386))
WAVELENGTHS = np.array([np.linspace(first, last, PIXELS) for first, last in _CHANNEL_RANGES])
DARK_SIGNAL = 1500.0
SENSITIVITY = 4e-10
# Records in a full-size file and in a small one, where that is not one.
_COUNTS = {
    "LEAKAGE_VARIABLE": (12, 2), "SPECTRAL_CALIBRATION": (12, 2), "SUN_REFERENCE": (7, 2), "POL_SENS_NADIR": (15, 1),
    "POL_SENS_LIMB": (30, 1), "POL_SENS_OCC": (30, 1), "RAD_SENS_NADIR": (15, 1), "RAD_SENS_LIMB": (30, 1), "RAD_SENS_OCC": (30, 1),
    "SLIT_FUNCTION": (40, 3), "SMALL_AP_SLIT_FUNCTION": (40, 3), "DARK_AVERAGE": (5, 1),
}  # fmt: skip


def calibration_records(data_sets: Iterable[DataSet], sampler: synthetic.Sampler, orbits: int) -> dict[str, list[Array]]:
    records = {}
    for data_set in data_sets:
        count = _COUNTS.get(data_set.name, (1, 1))[orbits == 0]
        records[data_set.name] = [sampler.pack(data_set.record, count, _values(count, sampler))]
    return records


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    """A calibration file, whose size does not depend on the number of orbits."""
    return Sample(calibration_records(version.data_sets, sampler, orbits), 86400, [" " * 51])


def _values(count: int, sampler: synthetic.Sampler) -> dict[str, Any]:
    noise = sampler.noisy(1.0, 1.0, (count, CHANNELS, PIXELS)) - 1
    identifiers = np.resize(["D0", "E0", "D1", "A0", "O0", "U0", "S0"], count)
    calibrated = np.isin(identifiers, ["D0", "D1", "O0", "S0"])[:, None, None]
    return {
        "orbit_phase": np.arange(count) / count,
        "wavelength": WAVELENGTHS,
        "wavelength_coefficient": sampler.rng.normal(size=(count, CHANNELS, 5)) * 10.0 ** np.arange(-2, -15, -3),
        "calibration_error": 0.002,
        "fixed_pattern_noise": DARK_SIGNAL + 40 * noise,
        "dark_signal": DARK_SIGNAL + 40 * noise,
        "mean_noise": 1.2 + 0.05 * noise,
        "pixel_gain": 1 + 0.002 * noise,
        "etalon_correction": 1 + 0.01 * np.sin(WAVELENGTHS / 3),
        "bad_pixel_flag": (noise > 3).astype(int),
        "spectrum_id": identifiers,
        "spectrum": synthetic.sunlight(WAVELENGTHS) * (1 + 0.001 * noise) * np.where(calibrated, 1, SENSITIVITY / 10),
        "elevation_mirror_position": np.linspace(-60, -30, count),
        "radiance_sensitivity": SENSITIVITY * (1 + 0.01 * noise),
        "bench_sensitivity_uncertainty": SENSITIVITY * 0.02,
        "doppler_shift": 0.011,
        "detector_pixel": np.linspace(0, CHANNELS * PIXELS - 1, count),
        "fwhm": 2.1,
    }
