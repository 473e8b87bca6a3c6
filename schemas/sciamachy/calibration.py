"""Calibration records, which the Level 1 products share with the calibration files that they were made from."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from atmo2cf.schemas.envisat.common import ATTACHMENT, TIME
from atmo2cf.schemas.fields import Block, Dims, Field, Options, Record, envisat_time, f4, f8, text, u1, u2

CHANNELS, PIXELS, PMDS = 8, 1024, 7
IRRADIANCE_UNITS = "count s-1 cm-2 nm-1"
BY_CHANNEL = {"channel": CHANNELS}
BY_PMD = {"pmd": PMDS}
ORBIT_PHASE = f4("orbit_phase", "orb_phase", "fraction of the orbit since the start of eclipse", "1")

_BY_PIXEL = {**BY_CHANNEL, "pixel": PIXELS}
_BY_INFRARED_PIXEL = {"infrared_channel": 3, "pixel": PIXELS}
_BY_AMPLIFIER = {**BY_PMD, "amplifier": 2}
_SENSITIVITY_UNITS = "cm2 nm sr"
_PER_RADIANCE = "BU s-1 for each photon s-1 cm-2 nm-1 sr-1."
NO_WAVELENGTH = 0


def _spectrum(name: str, source: str, long_name: str, units: str | None, **options: Unpack[Options]) -> Field:
    options["dims"] = _BY_PIXEL
    return f4(name, source, long_name, units, **options)


def _with_error(name: str, sources: tuple[str, str], what: str, units: str, dims: Dims = _BY_PIXEL) -> Block:
    value = f4(name, sources[0], what, units, dims=dims)
    return Block("", value, f4(f"{name}_uncertainty", sources[1], f"error of the {what}", units, dims=dims))


_TEMPERATURES = f4(
    "temperature",
    "obm_det_pmd",
    "temperatures of the optical bench, the detectors and the PMDs",
    "K",
    dims={"thermometer": 10},
    comment="The optical bench near the radiator comes first and the PMDs last, with the detectors in between.",
)


def _fixed_pattern(value: str, error: str) -> Block:
    return _with_error("fixed_pattern_noise", (value, error), "dark signal at zero exposure, in BU", "count")


def _leakage(value: str, error: str) -> Block:
    return _with_error("leakage_current", (value, error), "growth of the dark signal with exposure, in BU", "count s-1")


def _pmd_dark(value: str, error: str) -> Block:
    return _with_error("pmd_dark_offset", (value, error), "dark offset of the PMDs, in BU", "count", _BY_AMPLIFIER)


def _solar_straylight(value: str, error: str) -> Block:
    return _with_error("solar_straylight", (value, error), "sunlight scattered off the azimuth mirror, in BU", "count s-1")


def _pmd_straylight(value: str, error: str) -> Block:
    return _with_error("pmd_straylight", (value, error), "straylight offset of the PMDs, in BU", "count", BY_PMD)


_MEAN_NOISE = _spectrum("mean_noise", "mean_noise", "mean standard deviation of a pixel's dark signal, in BU", "count")

LEAKAGE_CONSTANT = Record(
    _fixed_pattern("fpn_const", "err_fpn_const"),
    _leakage("leak_const", "err_leak_const"),
    _pmd_dark("pmd_off_const", "err_pmd_off_const"),
    _MEAN_NOISE,
    size=163952,
)

_REGION_PHASE = replace(ORBIT_PHASE, comment="The start of the part of the orbit for which the record holds.")

LEAKAGE_VARIABLE = Record(
    _REGION_PHASE,
    _TEMPERATURES,
    _with_error(
        "leakage_current", ("leak_var", "err_leak_var"), "leakage beyond the constant part, in BU", "count s-1", _BY_INFRARED_PIXEL
    ),
    _solar_straylight("sol_stray", "err_sol_stray"),
    _pmd_straylight("pmd_stray", "err_pmd_stray"),
    _with_error(
        "pmd_dark_offset", ("pmd_off_var", "err_pmd_off_var"), "dark offset beyond the constant part, in BU", "count", {"infrared_pmd": 2}
    ),
    size=90228,
)

NEW_LEAKAGE = Record(
    TIME,
    ATTACHMENT,
    envisat_time("last_state_time", "start_time_last", "start time of the last dark state used"),
    ORBIT_PHASE,
    _TEMPERATURES,
    _fixed_pattern("fpn", "err_fpn"),
    _leakage("leak_cur", "err_leak_cur"),
    _MEAN_NOISE,
    _pmd_dark("pmd_off", "err_pmd_off"),
    size=164021,
)

DARK_AVERAGE = Record(
    TIME,
    ATTACHMENT,
    _spectrum("dark_signal", "avg_dark_meas_spec", "mean dark signal of the state, in BU", "count"),
    _spectrum("dark_signal_uncertainty", "stan_dev_dark_meas_spec", "standard deviation of the dark signal, in BU", "count"),
    _pmd_dark("pmd_dark_offset", "error_pmd_off"),
    _solar_straylight("sol_stray_azimuth_mir", "error_sol_stray"),
    _pmd_straylight("stray_off_pmd", "error_pmd_stray_off"),
    size=131253,
)


def _gain_and_etalon(gain: str) -> Block:
    return Block(
        "",
        _spectrum("pixel_gain", gain, "pixel-to-pixel gain", "1", fill=0, comment="Divide the signal by it. Missing for a dead pixel."),
        _spectrum("etalon_correction", "etal_corr_fac", "factor that corrects for the etalon", "1", comment="Divide the signal by it."),
        _spectrum("etalon_residual", "etal_resid", "residual of the etalon", "1"),
    )


_BAD_PIXELS = u1("bad_pixel_flag", "bad_pix_mask", "whether the pixel is unfit for use", dims=_BY_PIXEL, flags={0: "good", 1: "bad"})

PPG_ETALON = Record(
    _gain_and_etalon("pix_gain_fac"),
    _spectrum("lamp_degradation", "wls_deg_fact", "degradation factor of the white light source", "1"),
    _BAD_PIXELS,
    size=139264,
)

NEW_PPG_ETALON = Record(
    TIME,
    ATTACHMENT,
    _gain_and_etalon("pix_gain_fact"),
    _spectrum("lamp_signal", "avg_wls_spec_ppg_eta", "mean signal of the white light source, in BU", "count"),
    _spectrum("lamp_signal_uncertainty", "sd_wls_spec", "standard deviation of the signal of the white light source, in BU", "count"),
    _BAD_PIXELS,
    size=172045,
)

SPECTRAL_BASE = Record(_spectrum("wavelength", "wvlen_det_pix", "basis wavelength of the pixel", "nm", fill=NO_WAVELENGTH), size=32768)

_POLYNOMIAL = f8(
    "wavelength_coefficient",
    "coeff",
    "coefficients of the polynomial that goes with the basis wavelengths",
    dims={**BY_CHANNEL, "coefficient": 5},
    comment="The constant comes first, as nadc_tools reads it; the specification states the reverse. The wavelength in nm is the basis "
    "wavelength plus the sum of wavelength_coefficient * p ** power, where p is the pixel's number in its channel, from 0.",
)
_LINE_COUNT = u2("line_count", "num_lines", "number of spectral lines used", "1", dims=BY_CHANNEL)
_CALIBRATION_ERROR = f4(
    "calibration_error",
    "cal_err",
    "error of the wavelength calibration",
    dims=BY_CHANNEL,
    fill=-1,
    comment="Where it is missing or not positive, the channel has no fit and its polynomial does not apply. "
    "The specification gives no unit; nadc_tools takes it for nm.",
)

SPECTRAL_CALIBRATION = Record(_REGION_PHASE, _POLYNOMIAL, _LINE_COUNT, _CALIBRATION_ERROR, size=372)

NEW_SPECTRAL_CALIBRATION = Record(
    TIME,
    ATTACHMENT,
    ORBIT_PHASE,
    _POLYNOMIAL,
    u1("light_source", "src_spec_cal_param", "what gave the spectral lines", dims=BY_CHANNEL, flags={0: "spectral_lamp", 1: "sun"}),
    _LINE_COUNT,
    _CALIBRATION_ERROR,
    _spectrum("signal", "avg_sls_sol_spec", "mean signal of the spectral lamp or the sun, in BU", "count"),
    f4("line_wavelength", "sel_line_pos", "positions of selected lines", "nm", dims={**BY_CHANNEL, "line": 3}, fill=NO_WAVELENGTH),
    size=33257,
)

CALIBRATED_SUN = "DOS"  # the first letters of the identifiers
_SUN_IDENTIFIER = text(
    2,
    "spectrum_id",
    "sun_spect_id",
    "kind of solar measurement",
    coordinate=True,
    comment="Calibrated: D diffuser, O occultation, S subsolar. Uncalibrated: E and A the diffusers on the elevation and azimuth mirrors, "
    "U occultation, V subsolar. The second character tells diffuser angles apart.",
)


def _sun_spectrum(wavelength: str, precision: str, accuracy: str, azimuth: str) -> Block:
    units = "Photons s-1 cm-2 nm-1 where spectrum_id marks it as calibrated (see irradiance); otherwise it is based on BU."
    return Block(
        "",
        _spectrum("wavelength", wavelength, "wavelength of the solar measurement", "nm", fill=NO_WAVELENGTH),
        _spectrum("spectrum", "mean_ref_spec", "mean solar spectrum, calibrated or not", None, comment=units),
        _spectrum("spectrum_precision", precision, "relative radiometric precision of the solar spectrum", "1", of="spectrum"),
        _spectrum("spectrum_accuracy", accuracy, "relative radiometric accuracy of the solar spectrum", "1", of="spectrum"),
        _spectrum("etalon", "diff_aper_etalon", "etalon of the diffuser or the small aperture", "1"),
        f4("azimuth_mirror_position", azimuth, "mean position of the azimuth mirror", "degree"),
        f4("elevation_mirror_position", "avg_ele_pos", "mean position of the elevation mirror", "degree"),
        f4("solar_elevation_angle", "avg_solar_ele_ang", "mean elevation of the sun", "degree"),
        f4("pmd_signal", "mean_pmd", "mean signal of the PMDs, in BU", "count", dims=BY_PMD),
    )


def _out_of_band(suffix: str, source: str, when: str) -> Field:
    return f4(f"pmd_out_of_band_signal{suffix}", source, f"out-of-band signal of the PMDs{when}, in BU", "count", dims=BY_PMD)


DOPPLER_SHIFT = "Doppler shift at 500 nm"
_SUN_DOPPLER_SHIFT = f4("doppler_shift", "dopp_shift_500nm", DOPPLER_SHIFT, "nm")

SUN_REFERENCE = Record(
    _SUN_IDENTIFIER,
    _sun_spectrum("wvlen_sun_meas", "rad_pre_mean_sun_ref_spec", "rad_acc_mean_sun_ref_spec", "avg_azi_pos"),
    _out_of_band("", "pmd_out_nd_out", " without the neutral density filter"),
    _out_of_band("_filtered", "pmd_out_nd_in", " with the neutral density filter"),
    _SUN_DOPPLER_SHIFT,
    size=163942,
)

NEW_SUN_REFERENCE = Record(
    TIME,
    ATTACHMENT,
    _SUN_IDENTIFIER,
    u1("neutral_density_filter", "neu_den_filt_flag", "flag of the neutral density filter", comment="No document gives its values."),
    _sun_spectrum("wvlen_sun_spec", "rel_rad_prec", "rel_rad_acc", "ave_azi_pos"),
    _out_of_band("", "pmd_out", ""),
    _SUN_DOPPLER_SHIFT,
    size=163928,
)


def _mirror_position(mirror: str, source: str, sign: str) -> Field:
    comment = (
        f"Not on the scale of the geolocations' {mirror}_mirror_position. By nadc_tools it is {mirror}_mirror_zero_angle "
        f"of /instrument_parameters, less 360, {sign} half of theirs."
    )
    return f4(f"{mirror}_mirror_position", source, f"position of the {mirror} mirror", "degree", coordinate=True, comment=comment)


_ELEVATION, _AZIMUTH = _mirror_position("elevation", "elev_mirr_pos", "plus"), _mirror_position("azimuth", "azi_mirr_pos", "minus")
_RADIANCE_SENSITIVITY = _spectrum("radiance_sensitivity", "rad_sen", "response to radiance", _SENSITIVITY_UNITS, comment=_PER_RADIANCE)


def _polarisation_sensitivity(view: str) -> Block:
    return Block(
        "", *(_spectrum(f"mu{n}", f"mu{n}_{view}", f"polarisation sensitivity mu{n}, to {to}", "1") for n, to in ((2, "Q"), (3, "U")))
    )


NADIR_POLARISATION_SENSITIVITY = Record(_ELEVATION, _polarisation_sensitivity("nad"), size=65540)
LIMB_POLARISATION_SENSITIVITY = Record(_ELEVATION, _AZIMUTH, _polarisation_sensitivity("limb"), size=65544)
NADIR_RADIANCE_SENSITIVITY = Record(_ELEVATION, _RADIANCE_SENSITIVITY, size=32772)
LIMB_RADIANCE_SENSITIVITY = Record(_ELEVATION, _AZIMUTH, _RADIANCE_SENSITIVITY, size=32776)

_SHARE = "error of the radiance sensitivity from"
KEY_DATA_ERRORS = Record(
    *(
        _spectrum(f"{view}_mu{n}_uncertainty", f"err_mu{n}_{source}", f"error of the {view} polarisation sensitivity mu{n}", "1")
        for view, source in (("nadir", "nad"), ("limb", "limb"))
        for n in (2, 3)
    ),
    _spectrum("bench_sensitivity_uncertainty", "err_rad_opt", f"{_SHARE} the optical bench", _SENSITIVITY_UNITS, comment=_PER_RADIANCE),
    _spectrum("nadir_sensitivity_uncertainty", "err_rad_mirror_nad", f"{_SHARE} the elevation mirror", "1"),
    _spectrum("limb_sensitivity_uncertainty", "err_rad_mirror_limb", f"{_SHARE} both mirrors", "1"),
    _spectrum("diffuser_sensitivity_uncertainty", "err_rad_diff_mirror", f"{_SHARE} the diffuser and the azimuth mirror", "1"),
    _spectrum("bsdf_uncertainty", "err_bsdf", "error of the diffuser's bidirectional scattering distribution function", "1"),
    size=294912,
)


def _slit_function(second_width: str, comment: str) -> Record:
    shapes = {1: "gaussian", 2: "single_hyperbolic", 3: "voigt"}
    return Record(
        u2("detector_pixel", "pix_pos_slit_fun", "pixel, counted from 0 through all eight channels", coordinate=True),
        u1("slit_shape", "type_slit_fun", "form of the slit function", flags=shapes),
        f4("fwhm", "fwhm_slit_fun", "full width at half maximum, in pixels", "1"),
        f4("voigt_fwhm", second_width, "second width of a Voigt function, in pixels", "1", comment=comment),
        size=11,
    )


SLIT_FUNCTION = _slit_function("f_voi_fwhm_loren", "The width of the Lorentzian part.")
SMALL_APERTURE_SLIT_FUNCTION = _slit_function(
    "f_voi_fwhm_gauss", "The specification calls both widths that of the Lorentzian part; CODA has this one as the Gaussian part's."
)
