"""The records of GOM_INS_AX: physical characteristics of the instrument."""

from __future__ import annotations

from atmo2cf.schemas.fields import Record, Spare, f4, i4, only, u2, u4
from atmo2cf.schemas.gomos.auxiliary.common import CCD, PHOTOMETER, count, wavelength


def general(layout: int) -> Record:
    return Record(
        u2("spectrometer_frequency", "spec_samp_freq", "sampling frequency of the spectrometers", "Hz"),
        u2("photometer_frequency", "ph_samp_freq", "sampling frequency of the photometers", "Hz"),
        u2("satu_frequency", "satu_samp_freq", "sampling frequency of the star tracker (SATU)", "Hz"),
        u2("sfa_frequency", "sfa_samp_freq", "sampling frequency of the pointing mirror (SFA)", "Hz"),
        u4("spectrometer_sampling_time", "spec_samp_time", "time between spectrometer samples", "s", scale=1e-9),
        u4("photometer_sampling_time", "ph_samp_time", "time between photometer samples", "s", scale=1e-9),
        i4("satu_offset", "satu_off", "SATU angle at a reading of zero", "rad", scale=1e-9),
        u4("satu_gain", "satu_gain", "SATU angle per count", "rad count-1", scale=1e-9),
        wavelength("satu_wavelength", "satu_ref_wav", "reference wavelength of the SATU"),
        only(
            layout == 0,
            i4("mirror_azimuth_offset", "sfa_azi_off", "offset in decoding the SFA azimuth", "degree", scale=1e-6),
            i4("mirror_azimuth_relative_offset", "sfa_azi_rel_off", "relative offset in decoding the SFA azimuth", "degree", scale=1e-6),
            u4("mirror_azimuth_fine_factor", "sfa_azi_factor_lsw", "SFA azimuth per count of the low word", "degree count-1", scale=1e-9),
            u4(
                "mirror_azimuth_coarse_factor", "sfa_azi_factor_msw", "SFA azimuth per count of the high word", "degree count-1", scale=1e-6
            ),
            i4("mirror_elevation_offset", "sfa_ele_off", "offset in decoding the SFA elevation", "degree", scale=1e-6),
            i4(
                "mirror_elevation_relative_offset", "sfa_ele_rel_off", "relative offset in decoding the SFA elevation", "degree", scale=1e-6
            ),
            u4(
                "mirror_elevation_fine_factor",
                "sfa_ele_factor_lsw",
                "SFA elevation per count of the low word",
                "degree count-1",
                scale=1e-9,
            ),
        ),
        f4("sfa_conversion_factor", "conv_factors", "factors that turn SFA angles into the GOMOS frame", dims={"factor": 10}),
        u2("spectrometer_focal_length", "spec_focal_len", "focal length of the spectrometer", "m", scale=1e-4, dims=CCD),
        u2("photometer_focal_length", "ph_focal_len", "focal length of the photometer", "m", scale=1e-4, dims=PHOTOMETER),
        u4("slit_width", "slit_width", "width of the slit", "nm"),
        u2("spatial_pixel_size", "mean_pix_spatial", "mean size of a spectrometer pixel across the spectrum", "nm", dims=CCD),
        u2("spectral_pixel_size", "mean_pix_spectral", "mean size of a spectrometer pixel along the spectrum", "nm", dims=CCD),
        u2("photometer_pixel_size", "mean_pix_ph", "mean size of a photometer pixel, alike in X and Y", "nm", dims=PHOTOMETER),
        f4("invalid_wavelength_min", "lower_wav_invalid", "start of the invalid spectral range", "nm"),
        f4("invalid_wavelength_max", "higher_wav_invalid", "end of the invalid spectral range", "nm"),
        Spare(24),
        size=(164, 136)[layout],
    )


def point_spread(direction: str) -> Record:
    """`direction` is "spectral" or "spatial"."""
    return Record(
        count("wavelength_count", "ref_wav_num", "reference wavelengths"),
        wavelength("reference_wavelength", "ref_wav", "reference wavelength", dims={"reference": 15}),
        count("point_count", "num_points", "points of each function"),
        u4("step", "step_size", "distance on the CCD between two points", "um", scale=1e-3),
        f4(
            "point_spread_function",
            f"{direction}_psf",
            f"static {direction} point spread functions",
            "1",
            dims={"element": 450},
            comment="One function for each reference wavelength, as stored: the specification does not say how they are arranged.",
        ),
        size=1866,
    )
