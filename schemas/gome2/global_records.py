"""The global internal auxiliary records (GIADR): how the instrument is set up, and its key data."""

from __future__ import annotations

from atmo2cf.schemas.eps.records import VALIDITY_HEADER
from atmo2cf.schemas.fields import Dims, Record, bits, only, u2, u4, v4
from atmo2cf.schemas.gome2.common import BIT_ORDER, PER_BAND, PER_CHANNEL, band_number, channel_number, flag, wavelength

_PER_PMD_BAND = {"pmd": 2, "pmd_band": 15}
_SPECTRAL = {"pixel": 4654}
_BY_VIEW: Dims = {"viewing": "viewing_angle_count", **_SPECTRAL}
_BY_SUN: Dims = {"azimuth": "azimuth_angle_count", "elevation": "elevation_angle_count", **_SPECTRAL}
_RESPONSE = "BU s-1 for each photon s-1 cm-2 nm-1"


def bands(level: str) -> Record:
    return Record(
        VALIDITY_HEADER,
        channel_number(PER_BAND),
        band_number(PER_BAND),
        u2("first_pixel", "START_PIXEL", "pixel of the channel at which the band starts", dims=PER_BAND),
        u2("pixel_count", "NUMBER_OF_PIXELS", "number of pixels in the band", "1", dims=PER_BAND),
        only(
            level == "1B",
            wavelength("first_wavelength", "START_LAMBDA", "wavelength at which the band starts", dims=PER_BAND),
            wavelength("last_wavelength", "END_LAMBDA", "wavelength at which the band ends", dims=PER_BAND),
        ),
        size=160 if level == "1B" else 80,
    )


def channels(version: int) -> Record:
    return Record(
        VALIDITY_HEADER,
        channel_number(PER_CHANNEL),
        wavelength("first_valid_wavelength", "START_VALID_WAVELENGTHS", "wavelength at which valid data start", dims=PER_CHANNEL),
        wavelength("last_valid_wavelength", "END_VALID_WAVELENGTHS", "wavelength at which valid data end", dims=PER_CHANNEL),
        u2("first_valid_pixel", "START_VALID_PIXELS", "pixel near which valid data start", dims=PER_CHANNEL),
        u2("last_valid_pixel", "END_VALID_PIXELS", "pixel near which valid data end", dims=PER_CHANNEL),
        only(
            version >= 12,
            bits(1)(
                "readout_direction",
                "CHANNEL_READOUT_SEQ",
                "direction in which each detector is read out",
                flags={0: "short_to_long_wavelengths", 1: "long_to_short_wavelengths"},
                dims={"channel_bit": 8},
                comment=BIT_ORDER.format("channel"),
            ),
        ),
        size=99 if version >= 12 else 98,
    )


CALIBRATION_STEPS = Record(
    VALIDITY_HEADER,
    flag("applied_flag", "APPLIED_CAL_STEPS", "the step is applied in this mode", {"calibration_step": 30, "observation_mode": 20}),
    size=620,
)

PMD_BANDS = Record(
    VALIDITY_HEADER,
    u2("first_pixel", "START_PIXEL", "detector pixel at which the band starts", dims=_PER_PMD_BAND),
    u2("pixel_count", "LENGTH_PIXEL", "number of detector pixels in the band", "1", dims=_PER_PMD_BAND),
    wavelength("wavelength", "WAVELENGTH", "wavelength of the band", dims=_PER_PMD_BAND),
    size=260,
)

_NO_UNITS = "The specification gives no units, and does not say whether the error is absolute or relative."
MUELLER_MATRIX = Record(
    VALIDITY_HEADER,
    u2("viewing_angle_count", "MME_N_PSI_F", "number of viewing angles", "1"),
    u2("elevation_angle_count", "MME_N_E_F", "number of solar elevation angles", "1"),
    u2("azimuth_angle_count", "MME_N_PHI_F", "number of solar azimuth angles", "1"),
    v4("viewing_angle", "MME_PSI_F", "viewing angle", "degree", dims={"viewing": "viewing_angle_count"}, coordinate=True),
    v4("elevation_angle", "MME_E_F", "solar elevation angle", "degree", dims={"elevation": "elevation_angle_count"}, coordinate=True),
    v4("azimuth_angle", "MME_PHI_F", "solar azimuth angle", "degree", dims={"azimuth": "azimuth_angle_count"}, coordinate=True),
    u4("wavelength", "MME_WL", "wavelength", "nm", scale=1e-6, fill=0xFFFFFFFF, dims=_SPECTRAL),
    v4("radiance_response", "MME_RAD_RESP", f"response to unpolarised radiance, in {_RESPONSE} sr-1", "cm2 nm sr", dims=_BY_VIEW),
    v4("irradiance_response", "MME_IRRAD_RESP", f"response to unpolarised irradiance, in {_RESPONSE}", "cm2 nm", dims=_BY_SUN),
    v4("stokes_q_sensitivity", "MME_POL_SENS", "sensitivity to the Stokes component q, M2 / M1", "1", dims=_BY_VIEW),
    v4("stokes_u_sensitivity", "MME_POL_SHIFT", "sensitivity to the Stokes component u, M3 / M1", "1", dims=_BY_VIEW),
    v4(
        "pmd_intensity_ratio",
        "MME_INT_RAT",
        "intensity in PMD s over PMD p",
        "1",
        dims={"viewing": "viewing_angle_count", "pmd_pixel": 279},
    ),
    v4("radiance_response_error", "MME_ERR_RAD_RESP", "radiance response error", dims=_SPECTRAL, comment=_NO_UNITS, of="radiance_response"),
    v4(
        "irradiance_response_error",
        "MME_ERR_IRRAD_RESP",
        "irradiance response error",
        dims=_SPECTRAL,
        comment=_NO_UNITS,
        of="irradiance_response",
    ),
    v4("stokes_q_sensitivity_error", "MME_ERR_POL_SENS", "error of M2 / M1", dims=_SPECTRAL, comment=_NO_UNITS, of="stokes_q_sensitivity"),
    v4("stokes_u_sensitivity_error", "MME_ERR_POL_SHIFT", "error of M3 / M1", dims=_SPECTRAL, comment=_NO_UNITS, of="stokes_u_sensitivity"),
    v4("sun_normalised_response_error", "MME_SNRR_ERR", "sun-normalised radiance response error", dims=_SPECTRAL, comment=_NO_UNITS),
    size=134_992,
)
