"""The calibration data sets as groups, the same in a Level 1 product and in a calibration file."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.labels import add_labels, add_numbers
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.sciamachy.wavelengths import Basis, add_mean_wavelength
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.sciamachy import calibration as records
from atmo2cf.schemas.source import Array

_PMD_NUMBER = "number of the polarisation measurement device; 7 is the one at 45 degrees"
# For each dimension: its first number, and what it counts.
_NUMBERED = {
    "channel": (1, "number of the detector channel"),
    "infrared_channel": (6, "number of the detector channel"),
    "pmd": (1, _PMD_NUMBER),
    "infrared_pmd": (5, _PMD_NUMBER),
}


def _table(name: str, record: Record, group: str, description: str, dim: str | None = "record") -> DataSet:
    return DataSet(name, "G", record, group, description, dim)


def _sensitivities(prefix: str, quantity: str, nadir: Record, limb: Record) -> tuple[DataSet, ...]:
    views = (
        ("NADIR", "nadir", nadir, ""),
        ("LIMB", "limb", limb, ", without the neutral density filter"),
        ("OCC", "occultation", limb, ", with the neutral density filter"),
    )
    return tuple(
        _table(
            f"{prefix}_SENS_{key}",
            record,
            f"{quantity}_sensitivity_{view}",
            f"Sensitivity to {quantity} in {view} viewing{how}.",
            "position",
        )
        for key, view, record, how in views
    )


LEAKAGE = (
    _table("LEAKAGE_CONSTANT", records.LEAKAGE_CONSTANT, "leakage_constant", "The dark signal that holds all round the orbit.", None),
    _table("LEAKAGE_VARIABLE", records.LEAKAGE_VARIABLE, "leakage_variable", "Dark signal and solar straylight by orbit phase.", "phase"),
)
PPG_ETALON = (_table("PPG_ETALON", records.PPG_ETALON, "ppg_etalon", "Pixel-to-pixel gain, etalon and bad pixels.", None),)
SPECTRAL = (
    _table("SPECTRAL_BASE", records.SPECTRAL_BASE, "spectral_base", "The basis wavelength of every pixel.", None),
    _table("SPECTRAL_CALIBRATION", records.SPECTRAL_CALIBRATION, "spectral_calibration", "Wavelength polynomials by orbit phase.", "phase"),
)
SUN_REFERENCE = (_table("SUN_REFERENCE", records.SUN_REFERENCE, "sun_reference", "Mean solar spectra."),)
KEY_DATA = (
    *_sensitivities("POL", "polarisation", records.NADIR_POLARISATION_SENSITIVITY, records.LIMB_POLARISATION_SENSITIVITY),
    *_sensitivities("RAD", "radiance", records.NADIR_RADIANCE_SENSITIVITY, records.LIMB_RADIANCE_SENSITIVITY),
    _table("ERRORS_ON_KEY_DATA", records.KEY_DATA_ERRORS, "key_data_errors", "Errors of the sensitivities and the diffuser.", None),
    _table("SLIT_FUNCTION", records.SLIT_FUNCTION, "slit_function", "The slit function at some pixels."),
    _table(
        "SMALL_AP_SLIT_FUNCTION",
        records.SMALL_APERTURE_SLIT_FUNCTION,
        "small_aperture_slit_function",
        "The small aperture's slit function.",
    ),
)
INPUTS = (*LEAKAGE, *PPG_ETALON, *SPECTRAL, *SUN_REFERENCE, *KEY_DATA)
NEWLY_MEASURED = tuple(
    DataSet(name, "A", record, name.lower(), f"{what}, as measured during this product.")
    for name, record, what in (
        ("NEW_LEAKAGE", records.NEW_LEAKAGE, "Fixed pattern noise and leakage current"),
        ("DARK_AVERAGE", records.DARK_AVERAGE, "The mean of each dark state"),
        ("NEW_PPG_ETALON", records.NEW_PPG_ETALON, "Pixel-to-pixel gain and etalon"),
        ("NEW_SPECTRAL_CALIBRATION", records.NEW_SPECTRAL_CALIBRATION, "Wavelength polynomials"),
        ("NEW_SUN_REFERENCE", records.NEW_SUN_REFERENCE, "Solar spectra"),
    )
)


def add_calibration(reading: Reading) -> None:
    add_remaining(reading, add_basis(reading))


def add_basis(reading: Reading) -> Basis | None:
    """The two data sets that give the wavelengths, which other groups need whether these are wanted or not."""
    base, polynomials = reading.add("SPECTRAL_BASE"), reading.add("SPECTRAL_CALIBRATION")
    for group in filter(None, (base, polynomials)):
        _explain_axes(group)
    return Basis(base, polynomials) if base and base["wavelength"].dims == ("channel", "pixel") else None


def add_remaining(reading: Reading, basis: Basis | None, needed: Collection[str] = ()) -> None:
    """Every data set whose group is wanted or `needed` and not yet claimed, with its axes numbered and its pixels' wavelengths."""
    for data_set in reading.version.data_sets:
        if not (reading.file.source.wants(data_set.group) or data_set.group in needed):
            reading.claim(data_set.name)
        elif reading.file.find(data_set.key) not in reading.claimed and (group := reading.add(data_set.name)):
            _explain_axes(group)
            if "spectrum_id" in group:
                _add_irradiance(group)
                add_mean_wavelength(group, "wavelength")
            elif basis and "channel" in group and "pixel" in dimensions(group):
                basis.add_to_detector(group)


def _explain_axes(group: Group) -> None:
    number_dimensions(group)
    add_labels(group, {"amplifier": ("A", "B")})
    if "wavelength_coefficient" in group:
        powers = np.arange(group["wavelength_coefficient"].shape[-1])
        group.add_index("power", "coefficient", powers, "power of the pixel number that the coefficient multiplies", coordinate=True)


def number_dimensions(group: Group) -> None:
    add_numbers(group, _NUMBERED)


def _add_irradiance(group: Group) -> None:
    spectrum = group["spectrum"]
    group.add(
        "irradiance",
        spectrum.dims,
        Derived(_where_calibrated, spectrum.data, group["spectrum_id"].data, dtype="f4"),
        "solar irradiance, in photons",
        records.IRRADIANCE_UNITS,
        comment="Missing for uncalibrated spectra. Only that of the elevation mirror's diffuser is calibrated absolutely.",
    )


def _where_calibrated(spectra: Array, identifiers: Array) -> Array:
    calibrated = np.isin(identifiers[:, 0], np.array(list(records.CALIBRATED_SUN), "S1"))
    return np.where(calibrated[:, None, None], spectra, np.float32(np.nan))
