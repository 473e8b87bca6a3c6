"""The quality summary of an occultation, which Level 1b and Level 2 products share."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Field, Record, Spare, f4, only, u1, u2, u4
from atmo2cf.schemas.gomos.common import PHOTOMETER, SAMPLING_TIME, time_shift

_SKIPPED = {0: "applied", 1: "skipped"}
_APPLIED = {0: "skipped", 1: "applied"}
_ORDER = {0: "zero_order", 1: "second_order"}
_REFERENCE_QUALITY = {0: "good", 1: "few_measurements", 2: "no_valid_measurements"}
_REFERENCE_ORIGIN = {0: "measured", 1: "from_database", 2: "not_in_database"}
_OCCULTATION_PART = {0: "standard", 1: "first_part_of_tangent", 2: "last_part_of_tangent"}
_ATMOSPHERE = {
    54: "one_ecmwf_file_within_occultation",
    102: "one_ecmwf_file_before",
    103: "one_ecmwf_file_after",
    106: "one_ecmwf_file_single_record",
    155: "two_ecmwf_files",
    201: "msis_no_ecmwf_file",
    202: "msis_ecmwf_files_too_old",
    203: "msis_ecmwf_files_too_new",
    206: "msis_no_ecmwf_file_in_interval",
}
_DARK_CHARGE = {
    0: "map",
    1: "first_measurements",
    2: "uncorrected",
    11: "map_for_lack_of_first_measurements",
    12: "map_without_temperature_dependence",
    21: "map_from_dark_sky_area",
}
# Layout 0 has other meanings for some codes.
_EARLY_ATMOSPHERE = {50: "ecmwf", 100: "ecmwf_out_of_date", 200: "msis"}
_EARLY_DARK_CHARGE = {code: _DARK_CHARGE[code] for code in (0, 1, 2, 12)} | {11: "uncorrected_for_lack_of_first_measurements"}
_INVERSION, _EARLY_INVERSION = {2: "linear"}, {0: "onion_peeling", 1: "cubic_spline"}
_SMOOTHING, _EARLY_SMOOTHING = {0: "none", 1: "gaussian", 2: "tikhonov"}, {0: "none", 1: "cubic_spline"}
_ILLUMINATION = {0: "full_dark", 1: "bright", 2: "twilight", 3: "straylight", 4: "twilight_and_straylight"}
_BACKGROUND = {0: "none", 1: "linear", 2: "exponential", 3: "general"}
_LEVEL1_CHECK = {0: "good", 1: "no_valid_data", 2: "second_part_of_tangent", 3: "invalid_geolocation", 4: "no_reference_star"}
_SCHEME = {0: "global", 1: "global_with_no2_doas", 2: "global_with_no2_and_no3_doas"}
_OUTSIDE = "1000 stands for an occultation wholly outside the atmosphere."
_SPECIES = (
    ("air", "air", "air"),
    ("aerosol", "aero", "aerosol"),
    ("o3", "o3", "ozone"),
    ("no2", "no2", "NO2"),
    ("no3", "no3", "NO3"),
    ("oclo", "oclo", "OClO"),
    ("o2", "o2", "O2"),
    ("h2o", "h2o", "water vapour"),
)


def _ninth_flag(layout: int) -> Field:
    if layout < 2:
        return u1("satu_flat_field_flag", "satu_flag", "use of star tracker data in the flat field correction", flags=_APPLIED)
    ccds = ("spa1_corrected", "spa2_corrected", "spb1_corrected", "spb2_corrected")
    return u1("dark_bias_flag", "dark_charge_bias", "automatic dark charge bias correction", masks={1 << i: c for i, c in enumerate(ccds)})


def _level1_items(layout: int) -> Block:
    """What the Level 1b processor says of the occultation."""
    return Block(
        "",
        u1("valid_data_flag", "no_valid", "whether Level 0 had valid packets", flags={0: "valid_packets", 1: "no_valid_packets"}),
        u1("internal_straylight_flag", "no_int_stray", "internal straylight correction", flags=_SKIPPED),
        u1("earth_straylight_flag", "no_ext_earth", "correction for straylight from the Earth", flags=_SKIPPED),
        u1("sun_straylight_flag", "no_ext_sun", "correction for straylight from the Sun", flags=_SKIPPED),
        u1("slit_transmission_flag", "no_slit_trans", "slit transmission correction", flags=_SKIPPED),
        u1("reference_star_quality", "no_ref_star_comp", "quality of the reference star spectrum", flags=_REFERENCE_QUALITY),
        u1("reference_star_origin", "ref_star_db", "origin of the reference star spectrum", flags=_REFERENCE_ORIGIN),
        u1("reference_star_flag", "no_ref_star", "whether there is a reference star spectrum", flags={0: "computed", 1: "not_computed"}),
        _ninth_flag(layout),
        u1(
            "photometer_dark_flag",
            "dark_charge_flag",
            "dark charge correction of the photometers",
            flags=_APPLIED,
            comment="The meanings are those of issue 3/K of the specification; CODA documents them the other way round.",
        ),
        only(layout == 0, Spare(8)),
        u4("bad_packet_count", "num_sp_err", "source packets with errors", "1"),
        u1("occultation_part", "lev0_id", "kind of occultation in the Level 0 product", flags=_OCCULTATION_PART),
        u1("atmosphere_origin", "atm_type", "origin of the reference atmosphere", flags=_ATMOSPHERE if layout else _EARLY_ATMOSPHERE),
        u1(
            "dark_charge_method",
            "dark_charge_info",
            "method of the dark charge correction",
            flags=_DARK_CHARGE if layout else _EARLY_DARK_CHARGE,
        ),
        u1("limb_condition", "dark_limb_cond" if layout else "limb_flag", "commanded limb condition", flags={0: "dark", 1: "bright"}),
        only(layout > 0, u1("illumination_condition", "obs_illum_cond", "illumination during the occultation", flags=_ILLUMINATION)),
        u4("invalid_measurement_count", "sdp_extract", "measurements that were invalid on extraction", "1"),
        u4("timing_error_count", "dat_err", "measurements with a timing problem", "1"),
        u4("ray_tracing_error_count", "rt_err", "measurements whose ray path did not converge", "1", comment=_OUTSIDE),
        u4("outside_atmosphere_count", "geo_err", "measurements outside the atmosphere", "1", comment=_OUTSIDE),
        u4("saturation_count", "sat_err", "measurements with saturated samples", "1"),
        u4("cosmic_ray_count", "cr_err", "measurements hit by cosmic rays", "1"),
        only(layout > 0, u4("modulation_error_count", "mod_corr_err", "measurements whose modulation correction failed", "1")),
        u4("vignetting_count", "vign_err", "measurements corrected for vignetting", "1"),
        u4("central_background_count", "num_cent_back", "measurements with the central background flag set", "1"),
        u4("star_off_band_count", "num_flat", "measurements with the star outside the central band", "1"),
        u4("transmission_error_count", "num_full_trans_err", "measurements with a problem in the full transmission", "1"),
        u4("bad_pixel_count", "num_bad", "bad pixels in each measurement", "1"),
        u4("photometer_saturation_count", "num_fp_sat", "saturated photometer samples", "1", dims=PHOTOMETER),
        u1("background_method", "back_corr_flag", "background correction that was applied", flags=_BACKGROUND) if layout else Spare(32),
    )


def level1_summary(layout: int) -> Record:
    return Record(_level1_items(layout), size=76 if layout else 110)


def _flagged_counts(name: str, source: str, what: str) -> Block:
    return Block(
        "",
        *(
            u2(f"{species}_{name}_flagged_count", f"num_{theirs}_{source}_flags", f"flagged points in the {label} {what} profile", "1")
            for species, theirs, label in _SPECIES
        ),
    )


def level2_summary(layout: int) -> Record:
    early = layout == 0
    return Record(
        _level1_items(layout),
        only(not early, SAMPLING_TIME, time_shift(layout)),
        u2("level1_check", "lev_1b_check", "outcome of the check on the Level 1b input", flags=_LEVEL1_CHECK),
        u2("refraction_measured", "nfcr", "chromatic refraction correction of the measured transmission", flags=_APPLIED),
        u2("refraction_second_inversion", "nfcr20", "chromatic refraction in the model, second spectral inversion", flags=_APPLIED),
        u2("refraction_later_inversions", "nfcr21", "chromatic refraction in the model, later spectral inversions", flags=_APPLIED),
        u2(
            "instrument_function_mode",
            "nfi0",
            "instrument function in the transmission model",
            flags=_APPLIED,
            comment="Issue 3/K puts the switch of the modelling error in this word too, and does not say in which bits.",
        ),
        u2("instrument_function_later_mode", "nfi1", "instrument function in the model, later spectral inversions", flags=_APPLIED)
        if early
        else u2(
            "background_ratio_altitude",
            "alt_uc",
            "first altitude at which the upper band exceeds 25 % of the central one",
            "km",
            comment="0 where it never does.",
        ),
        u2("vertical_inversion_mode", "nfv", "method of the vertical inversion", flags=_EARLY_INVERSION if early else _INVERSION),
        u2("smoothing_mode", "nfs", "smoothing after the spectral inversion", flags=_EARLY_SMOOTHING if early else _SMOOTHING),
        u2("time_mode_second_inversion", "nft0", "time expansion of the model, second spectral inversion", flags=_ORDER),
        u2("time_mode_later_inversions", "nft1", "time expansion of the model, later spectral inversions", flags=_ORDER),
        u2("main_iteration_count", "num_iter_main", "iterations of the main loop", "1"),
        u2("inversion_iteration_count", "num_iter_inv", "iterations of the inversion loop", "1"),
        only(early, Spare(2)),
        u2("high_chi_square_count", "num_prof_points", "profile points whose chi-square exceeds the warning level", "1"),
        _flagged_counts("line_density", "col", "line density"),
        only(early, Spare(10)),
        _flagged_counts("density", "loc", "local density"),
        only(early, Spare(10)),
        u2("layer_ratio", "layer_ratio", "layer ratio of the vertical inversion", "1", scale=1e-3),
        only(early, Spare(66)),
        only(
            not early,
            u2("aerosol_model", "aerosol_model", "number of the aerosol model"),
            u2("spectral_inversion_scheme", "spec_inver_scheme", "scheme of the spectral inversion", flags=_SCHEME),
            u1(
                "atmosphere_profile_inputs",
                "gomos_source_data",
                "measurements that went into the GOMOS atmospheric profile",
                masks={1: "rayleigh_extinction", 2: "oxygen_absorption", 4: "dilution", 8: "photometer_delay", 64: "rayleigh_scattering"},
            ),
            f4("obliquity", "obliquity", "obliquity of the occultation at 35 km", "degree"),
        ),
        size=258 if early else 153,
    )
