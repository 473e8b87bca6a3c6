"""The records of GOM_TRA_1P: transmission spectra, and all that Level 2 needs with them."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.schemas.envisat.common import ATTACHMENT, QUALITY, TIME, latitude, longitude
from atmo2cf.schemas.fields import Block, Field, Record, Spare, f4, i2, i4, only, u1, u2, u4
from atmo2cf.schemas.gomos import common
from atmo2cf.schemas.gomos.common import CCD, PHOTOMETER, PIXEL, percentage
from atmo2cf.schemas.gomos.confidence import measurement_confidence, photometer_confidence, sample_confidence

_BAND = {"band": 3}
_FAST = {"photometer_sample": 500}
_FAST_ERROR = {"photometer_interval": 50}
_TRACKER = {"tracker_sample": 50}
_MIRROR = {"mirror_sample": 5}
_NODE = {"node": 150}
_TWO_VECTORS = "The specification has two vectors and does not say what for. They are named like the other pairs of the record."
_STAR_QUALITY: dict[int | tuple[int, int], str] = {1: "saturated_bad_or_cosmic_ray", 2: "below_threshold"}


def _mirror_coding(axis: str, theirs: str, offset: str) -> Block:
    name, what = f"mirror_{axis}", f"in the conversion of the steering mirror's {axis}"
    return Block(
        "",
        i4(f"{name}_offset", offset, f"offset {what}", "degree", scale=1e-6),
        i4(f"{name}_relative_offset", f"rel_off_sfa_{theirs}", f"relative offset {what}", "degree", scale=1e-6),
        u4(f"{name}_fine_factor", f"sfa_factor_{theirs}_lsw", f"factor of the low word {what}", "degree", scale=1e-9),
    )


# Layout 0 has the pointing data as counts, and these to convert them.
_POINTING_CODING = Block(
    "",
    i4("tracker_offset", "satu_offset", "offset in the conversion of the star tracker's counts", "rad", scale=1e-9),
    u4("tracker_gain", "satu_gain", "angle for each count of the star tracker", "rad", scale=1e-9),
    _mirror_coding("azimuth", "azi", "offset_sfa_azi"),
    u4("mirror_azimuth_coarse_factor", "sfa_factor_azi_msw", "factor of the high word of the mirror's azimuth", "degree", scale=1e-6),
    _mirror_coding("elevation", "ele", "off_sfa_ele"),
)


def _photometer_dark_charge(source: str) -> Field:
    return f4("photometer_dark_charge", source, "mean dark charge of the photometer, in electrons", "count", dims=PHOTOMETER)


def occultation(layout: int) -> Record:
    return Record(
        common.PIXEL_COUNTS,
        u2("photometer_sample_count", "num_fp", "photometer samples in a measurement", "1"),
        u2("tracker_sample_count", "num_satu", "star tracker (SATU) samples in a measurement", "1"),
        u2("photometer_wavelength", "fp_cen_wl", "central wavelength of the photometer", "nm", scale=0.1, dims=PHOTOMETER),
        only(layout > 0, common.SAMPLING_TIME),
        common.time_shift(layout),
        u2("ray_tracing_wavelength", "ref_wav_rt", "wavelength for which rays are traced", "nm", scale=0.1),
        only(layout == 0, _POINTING_CODING),
        common.sensitivity_curve("limb", layout),
        common.sensitivity_curve("star", layout),
        u2("spectrometer_temperature", "temp_sp", "temperature of the thermistor at the CCD", "K", scale=0.01, dims=CCD),
        u2("photometer_temperature", "temp_fp", "temperature of the thermistor at the photometer", "K", scale=0.01, dims=PHOTOMETER),
        only(
            layout > 0,
            u2("dark_charge", "dark_charge", "dark charge that was subtracted, in electrons", "count", dims=_BAND | PIXEL),
            f4("mean_dark_charge", "mean_spec_dark_charge", "mean dark charge of the band, in electrons", "count", dims=CCD | _BAND),
            _photometer_dark_charge("mean_photo_dark_charge"),
        ),
        u2("spectrometer_temperature_offset", "therm_off", "offset between thermistor and CCD", "K", scale=0.01, dims=CCD),
        u2("photometer_temperature_offset", "therm_off", "offset between thermistor and photometer", "K", scale=0.01, dims=PHOTOMETER),
        only(layout > 0, common.SUN_POSITION),
        Spare(16 if layout else 28),
        size=16200 if layout else 622,
    )


def reference_star(layout: int) -> Record:
    return Record(
        u1("spectrum_count", "num_spectra_used", "spectra that went into the reference", "1", dims=CCD if layout else {}),
        i4("electrons", "ref_star_spec", "spectrum of the star outside the atmosphere, in electrons", "count", scale=0.01, dims=PIXEL),
        u1("sample_flag", "ref_star_spec_flags", "problems in or next to the pixel", dims=PIXEL, masks=_STAR_QUALITY, of="electrons")
        if layout
        else Spare(64),
        size=11684 if layout else 9409,
    )


def reference_atmosphere(layout: int) -> Record:
    return Record(
        u1("level_count", "ref_atm_size", "levels of the profile", "1"),
        u4("first_altitude", "first_alt", "altitude of the first level", "m", scale=0.1),
        u4("altitude_step", "alt_step", "distance between levels", "m", scale=0.1),
        f4("air_density", "ref_profile", "air number density of the reference atmosphere", "cm-3", dims={"level": 101}),
        only(layout == 0, Spare(6)),
        size=413 if layout else 419,
    )


def transmission(layout: int) -> Record:
    return Record(
        TIME,
        QUALITY,
        f4("transmission", "trans_spectra", "transmission of the atmosphere along the line of sight", "1", dims=PIXEL),
        f4("transmission_covariance", "cov", "covariance function of the transmission", "1", dims=PIXEL, of="transmission"),
        u2("background_code", "scaled_back", "code of the background in the central band", dims=PIXEL, comment=common.CODE_COMMENT),
        percentage("background", "error_back", "background in the central band", PIXEL, fill=None),
        *(f4(f"photometer_{n}", f"fp{n}_data", f"signal of fast photometer {n}, in electrons", "count", dims=_FAST) for n in (1, 2)),
        *(
            u2(f"photometer_{n}_error", f"err_fp{n}", f"relative error of fast photometer {n}", "percent", scale=0.1, dims=_FAST_ERROR)
            for n in (1, 2)
        ),
        sample_confidence("pcd_spec", "transmission background", layout),
        photometer_confidence(layout),
        only(layout == 0, Spare(64)),
        size=36921 if layout else 36985,
    )


def pointing(layout: int) -> Record:
    if layout == 0:
        return Record(
            TIME,
            QUALITY,
            *(
                u2(f"tracker_{a}_signal", f"satu_out_{a}", f"output of the star tracker (SATU) in {a}", "count", dims=_TRACKER)
                for a in "xy"
            ),
            Block(
                "sfa_angles",
                u2("mirror_azimuth_coarse_signal", "", "azimuth of the steering mirror (SFA), high word", "count"),
                u2("mirror_azimuth_fine_signal", "", "azimuth of the steering mirror (SFA), low word", "count"),
                u2("mirror_elevation_signal", "", "elevation of the steering mirror (SFA)", "count"),
                dims=_MIRROR,
            ),
            Spare(8),
            size=251,
        )
    return Record(
        TIME,
        QUALITY,
        *(
            f4(f"mispointing_{a}_angle", f"satu_mispointing_angle_{a}", f"mispointing in {a}, by the star tracker", "urad", dims=_TRACKER)
            for a in "xy"
        ),
        f4("mirror_azimuth_angle", "sfa_azimuth_angle", "azimuth of the steering mirror (SFA)", "degree", dims=_MIRROR),
        f4("mirror_elevation_angle", "sfa_zenith_angle", "elevation of the steering mirror (SFA)", "degree", dims=_MIRROR),
        size=453,
    )


def auxiliary(layout: int) -> Record:
    shift = "spec_shift" if layout else "wl_assign"
    return Record(
        TIME,
        ATTACHMENT,
        i2("wavelength_shift", shift, "wavelength of the star's spectrum less the nominal one", "nm", scale=1e-4, dims=PIXEL),
        common.BACKGROUND_CODING,
        only(
            layout == 0,
            f4("mean_dark_charge", "mean_dark_sp", "mean dark charge of 3 bands on 4 CCDs, in electrons", "count", dims={"ccd_band": 12}),
            _photometer_dark_charge("mean_dark_fp"),
        ),
        measurement_confidence(layout),
        only(layout == 0, Spare(32)),
        size=4725 if layout else 4813,
    )


def _twice(*fields: Field) -> Block:
    """Each field at the start of the measurement and then during it. The second keeps the plain name."""
    pairs = ((replace(item, name=f"start_{item.name}", long_name=f"{item.long_name}, at the start"), item) for item in fields)
    return Block("", *(item for pair in pairs for item in pair))


def geolocation(layout: int) -> Record:
    return Record(
        TIME,
        ATTACHMENT,
        _twice(*common.SATELLITE_POSITION, *common.tangent_point()),
        _twice(u4("tangent_distance", "distance", "distance from the satellite to the tangent point", "m", scale=0.1)),
        common.pointing("azi_dir", "ele_dir"),
        _twice(
            f4(
                "star_direction",
                "star_direct",
                "direction of the virtual star, quasi true of date",
                "1",
                dims={"xyz": 3},
                comment=_TWO_VECTORS,
            )
        ),
        u2("node_count", "num_nodes_rt", "nodes along the traced ray", "1"),
        u2(
            "tangent_node",
            "tangent_point_ind",
            "node at the tangent point",
            comment="No document says whether it counts from 0 or 1. For isel, use tangent_node_index.",
        ),
        _twice(
            *(f4(f"deviation_{c}", f"{c}_delta", f"factor {c.upper()} of the ray's deviation against wavelength", "degree") for c in "pq"),
            *(f4(f"altitude_{c}", f"{c}_h0", f"factor {c.upper()} of the tangent altitude against wavelength", "m") for c in "pq"),
        ),
        latitude("node_latitude", "lat_rt", "latitude of the ray's node", dims=_NODE),
        longitude("node_longitude", "long_rt", "longitude of the ray's node", dims=_NODE),
        u4("node_altitude", "alt_rt", "altitude of the ray's node", "m", scale=0.01, dims=_NODE),
        f4("air_density", "air_density", "air number density at the tangent point, from the external model", "cm-3"),
        f4("pressure", "atm_press", "pressure at the tangent point, from the external model", "Pa", standard_name="air_pressure"),
        f4("node_temperature", "temp_rt", "air temperature at the ray's node, from the external model", "K", dims=_NODE),
        only(
            layout > 0,
            common.sun_angles("sun_{}_angle_{}"),
            u4(
                "background_altitude",
                "app_altitude",
                "apparent altitude of the background in the central band",
                "m",
                scale=0.01,
                comment="Read as an integer of centimetres, like every other altitude and as in CODA; the specification has a float.",
            ),
        ),
        only(layout == 0, Spare(32)),
        size=2585 if layout else 2601,
    )
