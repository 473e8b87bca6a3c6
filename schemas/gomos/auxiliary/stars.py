"""The records of GOM_CAT_AX and GOM_STS_AX: the star catalogue and the stellar spectra."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Field, Record, Spare, f4, i2, i4, only, text, u1, u2, u4
from atmo2cf.schemas.gomos.auxiliary.common import RECORD_START, STELLAR_FLUX, count, wavelength

_POINT = {"point": 3000}
_ORDER = "The order of separation and magnitude difference is the specification's; CODA has them the other way round."
_STAR_ID = u4("star_id", "cat_star_id", "number of the star in the GOMOS catalogue", coordinate=True)

CATALOGUE_SIZE = Record(u4("star_count", "num_stars", "number of stars in the catalogue", "1"), Spare(8), size=12)

SELECTION = Record(
    count("input_catalogue_count", "num_star_catalogues", "catalogues that the stars were drawn from"),
    text(32, "input_catalogue", "star_catalogue_filenames", "file name of such a catalogue", dims={"input": 10}),
    text(32, "dark_area_list", "dark_areas_filename", "file name of the list of dark areas"),
    Spare(8),
    f4("tracking_temperature_min", "tracking_temp_min", "temperature of the coolest star that can be tracked", "K"),
    f4("tracking_temperature_max", "tracking_temp_max", "temperature of the hottest star that can be tracked", "K"),
    Spare(8),
    f4("red_star_magnitude_limit", "magnitude_thresh_min_temp", "limiting magnitude at the lowest temperature", "1"),
    f4("blue_star_magnitude_limit", "magnitude_thresh_max_temp", "limiting magnitude at the highest temperature", "1"),
    Spare(8),
    f4("double_star_separation_max", "double_star_angle", "separation below which the tracker sees two stars as one", "degree"),
    *(
        Block(
            "",
            f4(
                f"{cone}_separation", f"mag_difference_{cone}", "separation that tells single from multiple stars", "degree", comment=_ORDER
            ),
            f4(f"{cone}_magnitude_difference", f"distance_{cone}", "contrast that tells single from multiple stars", "1", comment=_ORDER),
        )
        for cone in ("outer_cone", "inner_cone")
    ),
    Spare(8),
    f4("variability_max", "max_brightness_variability", "greatest change of brightness in a catalogued star", "percent"),
    f4("variability_period", "max_variability_period", "period over which that change is taken", "s"),
    Spare(8),
    f4("dark_area_magnitude_limit", "dark_areas_mag_limit", "limiting magnitude in dark areas", "1"),
    f4("dark_area_radius", "dark_areas_fov_radius", "radius of the field of view in dark areas", "degree"),
    f4("star_magnitude_limit", "star_mag_limit", "limiting magnitude for single and double stars", "1"),
    Spare(8),
    size=457,
)


def _code(name: str, source: str, long_name: str) -> Field:
    return u1(f"{name}_code", source, long_name, comment="One byte, as stored: the specification lists no codes.")


def _sexagesimal(equinox: str, suffix: str) -> Block:
    return Block(
        "",
        u4(f"right_ascension_hours{suffix}", f"right_asc_h{suffix}", f"hours of the {equinox} right ascension", "h"),
        u4(f"right_ascension_minutes{suffix}", f"right_asc_m{suffix}", f"minutes of the {equinox} right ascension", "min"),
        f4(f"right_ascension_seconds{suffix}", f"right_asc_s{suffix}", f"seconds of the {equinox} right ascension", "s"),
        i4(f"declination_degrees{suffix}", f"decl_deg{suffix}", f"whole degrees of the {equinox} declination", "degree"),
        u4(f"declination_minutes{suffix}", f"decl_arcmin{suffix}", f"minutes of the {equinox} declination", "arcmin"),
        f4(f"declination_seconds{suffix}", f"decl_arcsec{suffix}", f"seconds of the {equinox} declination", "arcsec"),
    )


STAR = Record(
    RECORD_START,
    _STAR_ID,
    u4("hipparcos_number", "hipp_cat", "number in the Hipparcos Input Catalogue"),
    text(4, "components", "comp_cons", "components that the entry covers"),
    _code("satellite_target", "sat_target", "satellite target"),
    u4("henry_draper_number", "hd_hde_num", "number in the Henry Draper Catalogue or its extension"),
    text(13, "bd_number", "bd_num", "number in the Bonner Durchmusterung"),
    text(13, "cd_number", "cd_num", "number in the Cordoba Durchmusterung"),
    text(13, "cpd_number", "cpd_num", "number in the Cape Photographic Durchmusterung"),
    text(7, "fk5_number", "fk5", "number in the Fifth Fundamental Catalogue"),
    text(10, "agk3_cpc_number", "agk3_cpc_num", "number in the AGK3 or the CPC catalogue"),
    u4("sao_number", "sao_num", "number in the catalogue of the Smithsonian Astrophysical Observatory"),
    text(9, "first_identifier", "ident_1", "first chosen identifier"),
    text(11, "second_identifier", "ident_2", "second chosen identifier"),
    text(13, "star_identifier", "other_id", "further identifier of the star"),
    _sexagesimal("J2000", ""),
    f4("right_ascension", "right_asc_dec_deg", "J2000 right ascension", "degree"),
    f4("declination", "decl_dec_deg", "J2000 declination", "degree"),
    f4("right_ascension_error", "right_asc_err", "mean error of the right ascension", "milliarcsec", of="right_ascension"),
    f4("declination_error", "decl_err", "mean error of the declination", "milliarcsec", of="declination"),
    _code("position_source", "source_pos", "origin of the position"),
    _sexagesimal("B1950", "_b1950"),
    u4("position_epoch", "epoch", "year for which the position holds", "year"),
    i4("galactic_latitude", "gal_lat", "galactic latitude", "degree", scale=1e-6),
    i4("galactic_longitude", "gal_long", "galactic longitude", "degree", scale=1e-6),
    i4("ecliptic_latitude", "ecl_lat", "ecliptic latitude", "degree", scale=1e-6),
    i4("ecliptic_longitude", "ecl_long", "ecliptic longitude", "degree", scale=1e-6),
    f4("hipparcos_magnitude", "mag_hipp", "magnitude in the Hipparcos system", "1"),
    f4("visual_magnitude", "v_mag", "V magnitude", "1"),
    f4("visual_magnitude_uncertainty", "v_mag_err", "error of the V magnitude", "1"),
    f4("b_v_colour", "b_v", "colour index B-V", "1"),
    f4("b_v_colour_uncertainty", "b_v_err", "error of the colour index B-V", "1"),
    _code("photometry_source", "source_photo", "origin of the photometry"),
    _code("first_variability", "var_code_1", "first code of variability"),
    _code("second_variability", "var_code_2", "second code of variability"),
    text(10, "ccdm_number", "ccdm_num", "number in the catalogue of double and multiple stars (CCDM)"),
    text(2, "pair_components", "comp_cons_2", "the two components that the pair values describe"),
    text(4, "pair_position_angle", "pos_angle", "position angle between the two components in degrees, as text"),
    f4("pair_separation", "sep_angle", "separation of the two components", "arcsec"),
    f4("pair_magnitude_difference", "mag_diff", "difference in magnitude of the two components", "1"),
    _code("multiplicity", "mult_type", "kind of multiple star"),
    text(9, "variable_star_name", "var_star_name", "name as a variable star"),
    text(3, "variability_type", "var_type", "kind of variable star"),
    f4("variability_period", "val_period", "period of the variation", "day"),
    f4("brightest_visual_magnitude", "v_mag_max", "V magnitude at maximum light", "1"),
    f4("faintest_visual_magnitude", "v_mag_min", "V magnitude at minimum light", "1"),
    _code("magnitude_error", "code_err_v", "class of the error of the V magnitude"),
    _code("magnitude_kind", "code_spec_mag", "kind of the magnitudes"),
    i4("parallax", "parallax", "parallax", "arcsec", scale=1e-3),
    u4("parallax_uncertainty", "parallax_err", "probable error of the parallax", "arcsec", scale=1e-3),
    _code("parallax_kind", "parallax_type", "kind of parallax"),
    f4("right_ascension_motion", "prop_mot_ra", "proper motion in right ascension", "arcsec year-1"),
    f4("declination_motion", "prop_mo_decl", "proper motion in declination", "arcsec year-1"),
    f4("right_ascension_motion_error", "prop_mot_ra_err", "error of that motion", "milliarcsec year-1", of="right_ascension_motion"),
    f4("declination_motion_error", "prop_mot_decl_err", "error of that motion", "milliarcsec year-1", of="declination_motion"),
    _code("motion_source", "prop_mot_source", "origin of the proper motion"),
    f4("radial_velocity", "rad_vel", "radial velocity", "km s-1"),
    _code("radial_velocity_quality", "qual_vel", "quality of the radial velocity"),
    _code("radial_velocity_source", "rad_vel_source", "origin of the radial velocity"),
    text(11, "spectral_type", "spec_type", "spectral type and luminosity class"),
    _code("spectral_type_source", "spec_type_source", "origin of the spectral type"),
    _code("chart", "id_chart", "survey or identification chart"),
    u4("hr_number", "hr_num", "number in the Bright Star Catalogue"),
    text(25, "star_name", "bsc_star_name", "name in the Bright Star Catalogue"),
    f4("u_b_colour", "ub_john", "Johnson colour index U-B", "1"),
    f4("r_i_colour", "ri_john", "Johnson colour index R-I", "1"),
    text(5, "rotational_velocity", "vsini", "projected rotational velocity in km/s, as text"),
    u4("effective_temperature", "eff", "effective temperature of the star", "K"),
    text(10, "first_quality_codes", "qual_1", "first set of quality codes"),
    text(10, "second_quality_codes", "qual_2", "second set of quality codes"),
    Spare(28),
    size=421,
)

SPECTRUM_DIRECTORY = Record(
    u2("star_count", "num_stars", "number of stars with a spectrum", "1"),
    i2(
        "spectrum_number",
        "index",
        "record of the spectrum, by the number of the star in the GOMOS catalogue",
        dims={"catalogue_entry": 1024},
        comment="As stored: the specification does not say whether either counts from 0 or 1. For isel, use /stars/spectrum_index.",
    ),
    Spare(16),
    size=2066,
)

SHARED_GRID = Record(
    u2("point_count", "size", "number of points in the spectra", "1"),
    wavelength("wavelength", "wavelength", "wavelength", dims=_POINT),
    Spare(64),
    size=12066,
)


def spectrum(layout: int) -> Record:
    return Record(
        RECORD_START,
        _STAR_ID,
        only(
            layout > 0,
            text(128, "origin", "spectrum_origin", "where the spectrum comes from"),
            u2("point_count", "star_spectrum_size", "number of points in the spectrum", "1"),
            f4("wavelength", "wavelength_assignment", "wavelength", "nm", dims=_POINT),
        ),
        f4("irradiance", "spectrum", "photon irradiance of the star", STELLAR_FLUX, dims=_POINT),
        Spare(64),
        size=(12081, 24211)[layout],
    )
