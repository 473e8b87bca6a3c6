"""The variable internal auxiliary records (VIADR): the in-flight calibration that applies for a time."""

from __future__ import annotations

from atmo2cf.schemas.eps.records import VALIDITY_HEADER
from atmo2cf.schemas.fields import Block, Record, i2, only, u1, u2, v4
from atmo2cf.schemas.gome2.common import (
    IRRADIANCE_UNITS,
    PER_CHANNEL,
    PER_PIXEL,
    PMD_MODES,
    PRISM_TEMPERATURE,
    band_number,
    channel_number,
    decimal,
    flag,
    measurement_period,
    wavelength,
)

_MISSING_PIXELS = {0: "none_missing", 1: "missing_pixels_interpolated", 2: "all_missing"}
_PER_MAIN = {"main_channel": 4}
_PER_MAIN_PIXEL = {"main_channel": 4, "pixel": 1024}
_PER_PMD = {"pmd": 2}
_PER_WINDOW = {"window": 20, "pmd": 2}

DARK_SIGNAL = Record(
    VALIDITY_HEADER,
    measurement_period("DARK", "dark measurements"),
    Block(
        "PCD_DARK",
        decimal(3, "mean_dark_signal", "AV_DARK", "dark signal averaged over the band, in BU", "count"),
        decimal(6, "mean_readout_noise", "AV_DARK_NOISE", "readout noise averaged over the band, in BU", "count"),
        flag("mean_dark_signal_flag", "F_AV_DARK", "the mean dark signal is above its limit"),
        flag("mean_readout_noise_flag", "F_AV_DARK_NOISE", "the mean readout noise is above its limit"),
        u1("dark_signal_flag", "F_DARK_MISS", "dark measurements that were missing", flags=_MISSING_PIXELS),
    ),
    PMD_MODES,
    channel_number({}),
    band_number({}),
    u2("first_pixel", "START_PIXEL", "pixel of the channel at which the band starts"),
    u2("pixel_count", "NUMBER_OF_PIXELS", "number of pixels in the band", "1"),
    decimal(6, "integration_time", "INTEGRATION_TIME", "integration time of the band", "s"),
    decimal(3, "detector_temperature", "FPA_TEMP", "temperature of the detector", "K"),
    decimal(3, "dark_signal", "DARK_SIGNAL", "dark signal, in BU", "count", dims={"pixel": 1024}),
    decimal(6, "readout_noise", "DARK_READOUT_NOISE", "readout noise of the dark signal, in BU", "count", dims={"pixel": 1024}),
    size=8251,
)

PIXEL_GAIN = Record(
    VALIDITY_HEADER,
    measurement_period("PPG", "LED measurements"),
    Block(
        "PCD_PPG",
        u1("light_source", "PPG_BACK", "lamp from which the gain comes", flags={0: "led", 1: "white_light_source"}),
        decimal(6, "mean_gain", "AV_PPG", "pixel-to-pixel gain averaged over the channel", "1", dims=PER_CHANNEL),
        decimal(9, "gain_deviation", "STDDEV_PPG", "standard deviation of the gain over the channel", "1", dims=PER_CHANNEL),
        flag("mean_gain_flag", "F_AV_PPG", "the mean gain is above its limit", PER_CHANNEL),
        flag("gain_deviation_flag", "F_STDDEV_PPG", "the deviation of the gain is above its limit", PER_CHANNEL),
        u1("gain_flag", "F_PPG_MISS", "LED measurements that were missing", flags=_MISSING_PIXELS, dims=PER_CHANNEL),
        u1("led_status", "F_PPG_LED", "status of the LEDs", comment="No document at hand explains the codes."),
    ),
    decimal(6, "gain", "PPG", "pixel-to-pixel gain correction", "1", dims=PER_PIXEL),
    size=24_676,
)

ETALON = Record(
    VALIDITY_HEADER,
    measurement_period("WLS", "white light measurements"),
    Block(
        "PCD_ETALON",
        u1("light_source", "ETALON_BACK", "light from which the etalon comes", flags={0: "white_light_source", 1: "sun"}),
        u1("algorithm", "ETALON_ALGO", "algorithm of the etalon correction", flags={0: "option_1", 1: "option_2"}),
        decimal(6, "mean_etalon", "AV_ETALON", "etalon correction averaged over the channel", "1", dims=PER_CHANNEL),
        decimal(9, "etalon_deviation", "STDDEV_ETALON", "standard deviation of the etalon over the channel", "1", dims=PER_CHANNEL),
        decimal(6, "mean_residual", "AV_RESIDUAL", "mean of the structure that remains from pixel to pixel", "1", dims=PER_CHANNEL),
        decimal(9, "residual_deviation", "STDDEV_RESIDUAL", "standard deviation of the remaining structure", "1", dims=PER_CHANNEL),
        flag("mean_etalon_flag", "F_AV_ETALON", "the mean etalon is above its limit", PER_CHANNEL),
        flag("etalon_deviation_flag", "F_STDDEV_ETALON", "the deviation of the etalon is above its limit", PER_CHANNEL),
        flag("mean_residual_flag", "F_AV_RESIDUAL", "the mean residual is above its limit", PER_CHANNEL),
        flag("residual_deviation_flag", "F_STDDEV_RESIDUAL", "the deviation of the residual is above its limit", PER_CHANNEL),
        flag("etalon_flag", "F_ETALON_MISS", "white light measurements were missing in part or wholly", PER_CHANNEL),
    ),
    wavelength("wavelength", "LAMBDA_ETALON", "wavelength", dims=PER_PIXEL),
    decimal(6, "etalon", "ETALON", "etalon correction", "1", dims=PER_PIXEL),
    size=49_312,
)

_GRIDS = Block(
    "",
    wavelength("main_channel_wavelength", "SPEC_GRID_FPA", "wavelength of each pixel of the main channels", dims=_PER_MAIN_PIXEL),
    wavelength("pmd_wavelength", "SPEC_GRID_PMD", "wavelength of each pixel of the PMDs", dims={"pmd": 2, "pixel": 1024}),
)
_COEFFICIENTS = "Eight coefficients and two spares. No document at hand gives their order or the polynomial's argument."


def spectral_calibration(version: int) -> Record:
    return Record(
        VALIDITY_HEADER,
        measurement_period("SLS", "spectral lamp measurements"),
        Block(
            "PCD_SPEC",
            u2("line_count", "N_LINES", "number of lamp lines used", "1", dims=_PER_MAIN),
            wavelength("largest_line_deviation", "MAX_LINE_DEV", "largest error of a fitted line position", dims=_PER_MAIN),
            wavelength("mean_line_deviation", "AV_LINE_DEV", "mean error of the fitted line positions", dims=_PER_MAIN),
            wavelength("line_deviation", "LINE_DEV", "error of the fitted line position", dims={"line": 30, **_PER_MAIN}),
            flag("line_count_flag", "F_N_LINES", "there were too few lines", _PER_MAIN),
            flag("largest_line_deviation_flag", "F_MAX_LINE_DEV", "the largest error is above its limit", _PER_MAIN),
            flag("missing_flag", "F_SPEC_MISS", "there is no calibration, for lack of lamp measurements", _PER_MAIN),
            only(version == 10, u2("pmd_iteration_count", "N_ITERATION", "number of iterations of the PMD fit", "1", dims=_PER_WINDOW)),
            only(version > 10, i2("pmd_shift", "SHIFT_PER_WINDOW", "shift of the PMD, in pixels of the fine grid", "1", dims=_PER_WINDOW)),
            flag("pmd_convergence_flag", "F_NO_CONVERGENCE", "the PMD fit did not converge", _PER_PMD),
            flag("pmd_fit_flag", "F_GOF", "the PMD fit is too poor", _PER_PMD),
        ),
        PRISM_TEMPERATURE,
        only(
            version == 10,
            wavelength(
                "main_channel_polynomial",
                "POLY_COEFF_FPA",
                "coefficients of the wavelength polynomial of the main channels",
                dims={"coefficient": 10, **_PER_MAIN},
                comment=_COEFFICIENTS,
            ),
            decimal(
                0,
                "pmd_polynomial",
                "POLY_COEFF_PMD",
                "coefficients of the wavelength polynomial of the PMDs",
                "nm",
                dims={"coefficient": 10, **_PER_PMD},
                comment=_COEFFICIENTS,
            ),
        ),
        only(version > 10, _GRIDS),
        size=892 if version == 10 else 25_228,
    )


def solar_reference(version: int) -> Record:
    return Record(
        VALIDITY_HEADER,
        measurement_period("SUN", "sun measurements"),
        only(version >= 13, u1("origin", "SMR_SOURCE", "origin of the spectrum", flags={0: "measured", 1: "empirical"}), PRISM_TEMPERATURE),
        Block(
            "PCD_SMR",
            u2("spectrum_count", "N_INTENSITY", "number of sun spectra that were bright enough", "1"),
            flag("spectrum_count_flag", "F_N_INTENSITY", "too few sun spectra were bright enough"),
            flag("irradiance_flag", "F_SMR_MISS", "there is no spectrum, for lack of sun measurements", PER_CHANNEL),
        ),
        PMD_MODES,
        wavelength("wavelength", "LAMBDA_SMR", "wavelength, corrected for the Doppler shift", dims=PER_PIXEL),
        v4("irradiance", "SMR", "solar mean reference spectrum, in photons", IRRADIANCE_UNITS, dims=PER_PIXEL),
        v4("irradiance_uncertainty", "E_SMR", "error of the reference spectrum, in photons", IRRADIANCE_UNITS, dims=PER_PIXEL),
        v4("mean_signal_relative_uncertainty", "E_REL_SUN", "relative error of the mean signal", "1", dims=PER_PIXEL, of="irradiance"),
        only(
            version >= 13,
            v4("measured_irradiance", "SMR_BACKUP", "solar spectrum as measured, in photons", IRRADIANCE_UNITS, dims=PER_PIXEL),
            v4("measured_irradiance_uncertainty", "E_SMR_BACKUP", "error of that spectrum, in photons", IRRADIANCE_UNITS, dims=PER_PIXEL),
        ),
        size=178_224 if version >= 13 else 116_779,
    )


FRAUNHOFER_CALIBRATION = Record(
    VALIDITY_HEADER,
    measurement_period("SUN", "sun measurements"),
    Block(
        "PCD_SPEC_SMR",
        u1("lamp_calibration_availability", "F_PREVCAL_AVAIL", "whether an earlier calibration with the spectral lamp was at hand"),
        u2("window_count", "N_FITWIN", "number of fitting windows", "1", dims=PER_CHANNEL),
        u2("window_width", "WIDTH_FITWIN", "width of a fitting window in the main channels, in pixels", "1"),
        u2("converged_window_count", "N_WINCONV", "number of windows in which the fit converged", "1", dims=PER_CHANNEL),
        u2("rejected_window_count", "N_FILTERWIN", "number of windows left out of the final fit", "1", dims=PER_CHANNEL),
    ),
    PRISM_TEMPERATURE,
    _GRIDS,
    wavelength("slit_function_width", "SPEC_WIDTH_FPA", "full width at half maximum of the slit function", dims=_PER_MAIN_PIXEL),
    decimal(6, "slit_function_shape", "SPEC_K_FPA", "flat-top parameter of the Gaussian slit function", "1", dims=_PER_MAIN_PIXEL),
    size=57_419,
)

DEAD_PIXELS = Record(
    VALIDITY_HEADER,
    measurement_period("DPM", "last measurements that updated the mask"),
    u1("origin", "DPM_SOURCE", "measurements from which the mask comes", flags={0: "white_light_source", 1: "dark"}, dims=PER_PIXEL),
    u1("dead_pixel_mask", "DPM", "state of the detector pixel", flags={0: "normal", 1: "dead"}, dims=PER_PIXEL),
    flag("dead_pixel_mask_flag", "F_DPM", "the number of spikes is above its limit", PER_CHANNEL),
    decimal(6, "white_light_difference", "DIFF_WLS", "difference of white light signal between neighbouring pixels", None, dims=PER_PIXEL),
    decimal(6, "dark_difference", "DIFF_DARK", "difference of mean dark signal between neighbouring pixels", None, dims=PER_PIXEL),
    size=61_478,
)
