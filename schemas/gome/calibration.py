"""The fixed calibration data of a Level 1 product (table 5), part by part.

Where the specification gives an array only its length, the order within it is that of nadc_tools.
"""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Record, f4, f8, gome_time, i2, u2
from atmo2cf.schemas.gome.common import PMD

CHANNELS, PIXELS = 4, 1024
_CHANNEL = {"channel": CHANNELS}
_SPECTRUM = {**_CHANNEL, "pixel": PIXELS}
_KEY_DATA = {
    "bsdf": "diffuser's scattering function",
    "response": "radiance response",
    "f2": "key data function f2",
    "scan_mirror": "dependence on the scan mirror angle",
    "chi": "key data function chi",
    "eta": "key data function eta",
    "xi": "key data function xi",
}
_CONFIDENCE: dict[int | tuple[int, int], str] = {
    (3 << 2 * i, value << 2 * i): f"channel_{i + 1}_{state}" for i in range(4) for value, state in ((1, "dead"), (2, "has_dead_pixels"))
}
_CONFIDENCE |= {256 << i: f"pmd_{i + 1}_dead" for i in range(3)}

DETECTOR_FLAG = u2("detector_flag", "dcf", "health of the detectors", masks=_CONFIDENCE)
BANDS = Block(
    "bcr",
    i2("channel_number", "dectn", "detector array that holds the band, from 1"),
    i2("first_pixel", "start_band", "first detector pixel of the band, from 0"),
    i2("last_pixel", "end_band", "last detector pixel of the band, from 0"),
    dims={"band": 10},
)
KEY_DATA_ERRORS = Block(
    "reb_kdf",
    *(f4(f"{name}_error", "", f"relative error budget of the {what}", dims={**_CHANNEL, "term": 2}) for name, what in _KEY_DATA.items()),
    f4("pixel_error", "", "relative error budget of the key data, for each detector pixel", dims=_SPECTRUM),
)
DIFFUSER = Block(
    "bdsd_fp",
    f4("bsdf_0", "", "reference value of the diffuser's scattering function"),
    f4("bsdf_elevation", "", "elevation parameter of the diffuser's scattering function"),
    f4("bsdf_azimuth", "", "azimuth parameter of the diffuser's scattering function"),
    f4("bsdf_coefficients", "", "coefficients of the diffuser's scattering function", dims={"coefficient": 8}),
)
STRAYLIGHT = Block(
    "",
    f4("uniform_straylight", "ustray_lev", "level of uniform straylight", dims=_CHANNEL),
    Block(
        "ghst",
        i2("ghost_symmetry", "p1", "symmetry pixel of a ghost"),
        i2("ghost_centre", "p2", "centre pixel of a ghost"),
        f4("ghost_defocus", "p3", "defocusing of a ghost"),
        f4("ghost_energy", "p4", "efficiency of a ghost"),
        dims={**_CHANNEL, "ghost": 2},
    ),
    i2("smoothing_width", "tcw_wdt", "width of the triangular window that smooths straylight"),
)
PELTIER = Block(
    "",
    f4("scale_factors", "sf_pnc", "scale factors of the correction for Peltier noise", dims={"factor": 5}),
    i2("filter_coefficient_count", "n_pelt", "number of filter coefficients in use", "1"),
    f4("filter_coefficients", "fc_pnc", "filter coefficients of the correction for Peltier noise", dims={"coefficient": 100}),
)
LEAKAGE = Block(
    "",
    i2("leakage_set_count", "n_leak", "number of leakage sets", "1"),
    Block(
        "noise_arr",
        f4("detector_noise", "", "noise of the detector arrays"),
        f4("pmd_offset", "", "offset of the polarisation measurement devices", dims=PMD),
        f4("pmd_noise", "", "noise of the polarisation measurement devices"),
        f4("dark_signal", "", "dark current", dims=_SPECTRUM),
        dims={"leakage_set": "leakage_set_count"},
    ),
)
GAIN = f4("pixel_gain", "p2p_gain", "pixel-to-pixel gain", "1", dims=_SPECTRUM, comment="Zero marks a pixel that is damaged for good.")
HOT_PIXELS = Block(
    "",
    i2("hot_pixel_count", "n_hot", "number of hot pixel events", "1"),
    Block(
        "hot_occ",
        i2("hot_pixel_record", "", "record in which a pixel was hot"),
        i2("hot_pixel_channel", "", "detector array of the hot pixel"),
        i2("hot_pixel_number", "", "number of the hot pixel"),
        dims={"hot_pixel": "hot_pixel_count"},
    ),
)
SPECTRAL = Block(
    "",
    i2("spectral_set_count", "n_spec", "number of spectral calibration sets", "1"),
    Block(
        "spec_par",
        f8("wavelength_coefficients", "", "wavelength in nm as a polynomial in the pixel number, from 0", dims={**_CHANNEL, "power": 5}),
        f8("pixel_deviation", "", "mean deviation of the spectral calibration, in pixels", "1", dims=_CHANNEL),
        dims={"spectral_set": "spectral_set_count"},
    ),
)
SUN_REFERENCE = Block(
    "",
    i2("spectral_set_index", "ind_spec", "spectral calibration set of the sun reference and the response functions"),
    f4("intensity_calibration", "icp", "radiance response on the wavelengths of the sun reference", dims=_SPECTRUM),
    f4(
        "signal", "srs_mean", "mean of the sun measurements, in BU", "count", dims=_SPECTRUM, comment="The unit is the one that CODA gives."
    ),
    f4("signal_relative_uncertainty", "prec_srs", "relative radiometric precision of the sun reference", "1", dims=_SPECTRUM),
    f4("pmd_signal", "pmd_srs", "mean of the polarisation measurement devices during the sun measurements", dims=PMD),
    f4("pmd_wavelength", "wl_pmd_srs", "wavelength of the polarisation measurement devices", "nm", dims=PMD),
    gome_time("time", "datetime", "time of the sun reference"),
)
SCAN_ANGLES = Block(
    "",
    i2("sensitivity_set_count", "n_ang", "number of sensitivity sets, each for one channel and scan mirror angle", "1"),
    Block(
        "ip_sens",
        f4("polarisation_sensitivity", "", "polarisation sensitivity", dims={"pixel": PIXELS}),
        f4("radiance_response", "", "radiance response", dims={"pixel": PIXELS}),
        dims={"sensitivity_set": "sensitivity_set_count"},
    ),
)

# The specification's 265102 bytes, less its example's 5 leakage sets, 5 hot pixels, 10 spectral sets and 12 sensitivity sets.
FIXED_CALIBRATION = Record(
    *(DETECTOR_FLAG, BANDS, KEY_DATA_ERRORS, DIFFUSER, STRAYLIGHT, PELTIER, LEAKAGE, GAIN, HOT_PIXELS),
    *(SPECTRAL, SUN_REFERENCE, SCAN_ANGLES),
    size=265102 - 82020 - 30 - 1920 - 98304,
)
