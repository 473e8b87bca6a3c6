"""Synthetic calibration data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Version
from atmo2cf.samples import synthetic
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.sciamachy import instrument
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.source import Array

WAVELENGTHS = instrument.WAVELENGTHS  # the auxiliary samples lie on them too
# Records in a full-size file and in a small one, where that is not one.
_COUNTS = {
    "LEAKAGE_VARIABLE": (12, 2), "SPECTRAL_CALIBRATION": (12, 2), "SUN_REFERENCE": (7, 2), "POL_SENS_NADIR": (15, 2),
    "POL_SENS_LIMB": (30, 1), "POL_SENS_OCC": (30, 1), "RAD_SENS_NADIR": (15, 2), "RAD_SENS_LIMB": (30, 1), "RAD_SENS_OCC": (30, 1),
    "SLIT_FUNCTION": (40, 3), "SMALL_AP_SLIT_FUNCTION": (40, 3), "DARK_AVERAGE": (5, 1),
}  # fmt: skip
_LIMB_AZIMUTHS = 6


def calibration_records(data_sets: Iterable[DataSet], sampler: synthetic.Sampler, orbits: int) -> dict[str, list[Array]]:
    records = {}
    for data_set in data_sets:
        count = _COUNTS.get(data_set.name, (1, 1))[orbits == 0]
        records[data_set.name] = [sampler.pack(data_set.record, count, _values(count) | _own_values(data_set.name, count))]
    return records


def sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    """A calibration file, whose size does not depend on the number of orbits."""
    return Sample(calibration_records(version.data_sets, sampler, orbits), 86400, [" " * 51])


def _values(count: int) -> dict[str, Any]:
    """For the fields of any of the data sets."""
    phases, identifiers = np.arange(count) / count, np.resize(["D0", "E0", "D1", "A0", "O0", "U0", "S0"], count)
    calibrated = np.isin(identifiers, ["D0", "D1", "O0", "S0"])[:, None, None]
    return {
        "orbit_phase": phases,
        "wavelength": WAVELENGTHS,
        "wavelength_coefficient": instrument.wavelength_coefficients(phases),
        "calibration_error": 0.002,
        "fixed_pattern_noise": instrument.FIXED_PATTERN,
        "fixed_pattern_noise_uncertainty": 0.2,
        "leakage_current": instrument.LEAKAGE,
        "leakage_current_uncertainty": 0.05,
        "dark_signal": instrument.FIXED_PATTERN + instrument.LEAKAGE,
        "mean_noise": instrument.READOUT_NOISE,
        "pixel_gain": instrument.GAIN,
        "etalon_correction": instrument.ETALON,
        "bad_pixel_flag": instrument.IS_BAD.astype(int),
        "spectrum_id": identifiers,
        "spectrum": synthetic.sunlight(WAVELENGTHS) * np.where(calibrated, 1, instrument.SENSITIVITY / 20),
        "mu2": instrument.MU2,
        "mu3": instrument.MU3,
        "bench_sensitivity_uncertainty": instrument.SENSITIVITY * 0.02,
        "doppler_shift": instrument.DOPPLER_SHIFT,
        "detector_pixel": np.linspace(0, CHANNELS * PIXELS - 1, count),
        "fwhm": 2.1,
    }


def _own_values(name: str, count: int) -> dict[str, Any]:
    if name == "LEAKAGE_VARIABLE":
        return {"leakage_current": instrument.variable_leakage((np.arange(count) + 0.5) / count)[:, None, None]}
    if "_SENS_" not in name:
        return {}
    if name.endswith("NADIR"):
        angles = [np.linspace(-28, -62, count)]
    elif count == 1:
        angles = [np.array([instrument.LIMB_ELEVATION]), np.array([-45.0])]
    else:
        elevations = instrument.LIMB_ELEVATION + np.linspace(1.2, -1.2, count // _LIMB_AZIMUTHS)
        angles = [axis.ravel() for axis in np.meshgrid(elevations, np.linspace(-36, -54, _LIMB_AZIMUTHS), indexing="ij")]
    positions = dict(zip(("elevation_mirror_position", "azimuth_mirror_position"), angles, strict=False))
    return positions | {"radiance_sensitivity": instrument.SENSITIVITY * instrument.mirror_throughput(*angles)[:, None, None]}
