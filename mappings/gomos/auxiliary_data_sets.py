"""The data sets of the GOMOS auxiliary files, and their groups."""

from __future__ import annotations

from atmo2cf.mappings.envisat.definition import DataSet
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.gomos.auxiliary import calibration, cross_sections, instrument, level1_settings, level2_settings, stars
from atmo2cf.schemas.gomos.auxiliary import calibration_maps as maps

DataSets = tuple[DataSet, ...]


def _single(name: str, record: Record, group: str, description: str) -> DataSet:
    return DataSet(name, "G", record, group, description, None)


def of_instrument(layout: int) -> DataSets:
    return (
        _single("INS_GENERAL", instrument.general(layout), "general", "Sampling, optics and pixel sizes."),
        *(
            _single(
                f"INS_SP{letter}_{direction.upper()}_PSF",
                instrument.point_spread(direction),
                f"{direction}_psf/spectrometer_{letter.lower()}",
                f"The static {direction} point spread function of spectrometer {letter}.",
            )
            for direction in ("spectral", "spatial")
            for letter in "AB"
        ),
    )


def of_calibration(layout: int) -> DataSets:
    intra_pixel = " Records after the 33rd are a map of the response within a pixel." if layout else ""
    return (
        _single(
            "CAL_GENERAL", calibration.general(layout), "general", "CCD windows, wavelengths, sensitivity, vignetting and reflectivity."
        ),
        _single("CAL_BAD_PIXEL", calibration.BAD_PIXELS, "bad_pixels", "The bad pixels of each detector."),
        _single("CAL_NON_LINEARITY", calibration.non_linearity(layout), "non_linearity", "Gains, offsets and non-linearity."),
        _single("CAL_FP_DARK_CHARGE", maps.dark_charge(layout), "dark_charge", "Thermistors, and dark charge of photometers and bands."),
        _single("CAL_FP_PRNU", maps.response(layout), "pixel_response", "Non-uniformity of the photometers, the bands and the slit."),
        _single("CAL_FP_STRAYLIGHT", maps.INTERNAL_STRAYLIGHT, "internal_straylight", "Maps of the straylight from within the instrument."),
        _single("CAL_INSTRUMENT_NOISE", calibration.noise(layout), "noise", "Noise of the electronics, and noise against signal."),
        DataSet(
            "CAL_SP_DARK_CHARGE",
            "M",
            maps.DARK_CHARGE_LINE,
            "dark_charge_maps",
            "Dark charge of the spectrometers: one record for each CCD line, from /dark_charge/map_first_line on.",
            "line",
        ),
        DataSet(
            "CAL_SP_PRNU",
            "M",
            maps.RESPONSE_LINE,
            "pixel_response_maps",
            f"Non-uniformity of the spectrometers: one record for each CCD line, from /pixel_response/map_first_line on.{intra_pixel}",
            "line",
        ),
        DataSet("CAL_SUN_STRAYLIGHT", "M", maps.SUN_STRAYLIGHT, "sun_straylight", "Maps of straylight, by the angle to the Sun."),
        DataSet("CAL_EARTH_STRAYLIGHT", "M", maps.EARTH_STRAYLIGHT, "earth_straylight", "Maps of straylight, by tangent altitude."),
    )


def of_level1_settings(layout: int) -> DataSets:
    return (
        _single("PR1_GENERAL", level1_settings.general(layout), "general", "Switches, constants and thresholds."),
        _single("PR1_ATMOSPHERE", level1_settings.atmosphere(layout), "atmosphere", "Constants and grids of the model atmosphere."),
    )


def of_level2_settings(layout: int) -> DataSets:
    tables = level2_settings
    return (
        _single("PR2_ATMOSPHERE", tables.ATMOSPHERE, "atmosphere", "Constants and settings of the atmospheric profile."),
        _single("PR2_GENERAL", tables.general(layout), "general", "Settings of the ray tracing and of the two inversions."),
        _single("PR2_CONV_CRITERIA_GADS", tables.ITERATIONS, "iterations", "Limits on the iterations."),
        DataSet("PR2_CONV_CRITERIA_MDS", "M", tables.criteria(layout), "convergence_criteria", "Criteria by altitude.", "level"),
        DataSet("PR2_REF_LINE_DENSITIES", "M", tables.REFERENCE_DENSITIES, "reference_line_densities", "Six model atmospheres.", "level"),
        DataSet("PR2_GROUP_OF_SPECIES_INIT", "M", tables.SPECIES_GROUP, "initial_species_groups", "Species fitted together at first."),
        DataSet("PR2_GROUP_OF_SPECIES", "M", tables.SPECIES_GROUP, "species_groups", "Species fitted together in the inversion."),
        DataSet("PR2_SPECTRAL_WINDOWS_INIT", "M", tables.SPECTRAL_WINDOWS, "initial_spectral_windows", "The first windows.", "level"),
        DataSet("PR2_SPECTRAL_WINDOWS", "M", tables.SPECTRAL_WINDOWS, "spectral_windows", "The windows of the inversion.", "level"),
    )


def _selection(prefix: str) -> DataSet:
    return _single(f"{prefix}_ANNOTATION", stars.SELECTION, "selection", "How the stars were chosen.")


def _stars(prefix: str) -> DataSet:
    return DataSet(f"{prefix}_STAR_INFORMATION", "M", stars.STAR, "stars", "Names, positions and photometry of the targets.", "star")


def of_catalogue() -> DataSets:
    return _single("CAT_GENERAL", stars.CATALOGUE_SIZE, "general", "The size of the catalogue."), _selection("CAT"), _stars("CAT")


def of_stellar_spectra(layout: int) -> DataSets:
    description = "The spectrum of each star outside the atmosphere."
    return (
        _single("STS_GENERAL", stars.SPECTRUM_DIRECTORY, "general", "Which spectrum belongs to which star."),
        _selection("STS"),
        *([] if layout else [_single("STS_WAV_ASSIGNMENT", stars.SHARED_GRID, "spectra", description)]),
        _stars("STS"),
        DataSet("STS_STAR_SPECTRUM", "M", stars.spectrum(layout), "spectra", description, "star"),
    )


def of_cross_sections() -> DataSets:
    """A wavelength grid and the spectra on it are two data sets, and share a group."""
    gases = (
        ("O3_CROSS_SECT_SPA", cross_sections.SPECTROMETER_A, "o3_spectrometer_a", "Cross sections of ozone for spectrometer A."),
        ("O3_CROSS_SECT_SPB", cross_sections.SPECTROMETER_B, "o3_spectrometer_b", "Cross sections of ozone for spectrometer B."),
        ("NO2_CROSS_SECT", cross_sections.SPECTROMETER_A, "no2", "Cross sections of NO2."),
        ("NO3_CROSS_SECT", cross_sections.SPECTROMETER_A, "no3", "Cross sections of NO3."),
        ("OCLO_CROSS_SECT", cross_sections.SPECTROMETER_A, "oclo", "Cross sections of OClO."),
        ("O2_CROSS_SECT", cross_sections.TRANSMISSION, "o2", "Transmissions of O2, by altitude and model atmosphere."),
        ("H2O_CROSS_SECT", cross_sections.TRANSMISSION, "h2o", "Transmissions of water vapour, by altitude and model atmosphere."),
    )
    return (
        *(_single(f"CRS_{name}_GADS", grid, group, description) for name, (grid, _), group, description in gases),
        *(DataSet(f"CRS_{name}_MDS", "M", record, group, description, "spectrum") for name, (_, record), group, description in gases),
    )
