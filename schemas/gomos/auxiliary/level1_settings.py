"""The records of GOM_PR1_AX: the settings of the Level 1b processor."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Record, Spare, f4, i2, i4, only, u1, u2, u4
from atmo2cf.schemas.gomos.auxiliary.common import CCD, GAIN, PHOTOMETER, choice, count, wavelength

_ON_OFF = ("corrected", "not_corrected")
_OFF_ON = ("not_corrected", "corrected")
_KM_OR_M = "The specification gives kilometres, with a nominal value of 105, and CODA gives metres."


def _switches(layout: int) -> Block:
    dark_charge = ("not_corrected", "from_maps", "from_first_measurements", "from_auxiliary_file_maps")[: 3 + layout]
    return Block(
        "",
        choice("cosmic_ray", "cos_rays_flag", "how cosmic rays are detected", "not_detected", "absolute_variation", "relative_variation"),
        only(layout > 0, choice("modulation", "mod_corr_switch", "correction of the modulation", *_OFF_ON)),
        choice("dark_charge", "dark_charge_flag", "correction of the dark charge", *dark_charge),
        choice("internal_straylight", "inter_stray_flag", "correction of internal straylight", *_ON_OFF),
        choice("earth_straylight", "earth_stray_flag", "correction of straylight from the Earth", *_ON_OFF),
        choice("sun_straylight", "sun_stray_flag", "correction of straylight from the Sun", *_ON_OFF),
        choice("background", "cen_back_flag", "estimate of the central background", "not_corrected", "linear", "exponential", "general"),
        choice("satu", "satu_flag", "use of the star tracker's data", "not_used", "used"),
        choice("vignetting", "vign_flag", "correction of vignetting", *_OFF_ON),
        choice("flat_field_mode", "flat_flag", "kind of flat-field correction", *_OFF_ON, "with_photometer_data"),
        choice("flat_field", "flat_field_switch", "flat-field correction, in four switches", *_ON_OFF, dims={"switch": 4}),
        choice("resampling", "interp_mode_flag", "interpolation of spectra", "cubic_spline", "linear"),
        choice("spectral_grid", "grid_sel_flag", "grid on which transmission is computed", "as_acquired", "nominal"),
        choice("covariance", "cov_flag", "origin of the covariance", "star_spectra", "look_up_table"),
        choice("non_linearity", "no_lin_correction", "correction of non-linearity", *_ON_OFF),
        choice("reflectivity", "reflect_activation_sw", "correction of reflectivity", *_ON_OFF),
        Spare(2),
    )


_ILLUMINATION = Block(
    "param_occ_type",
    f4("bright_limb_altitude", "", "tangent altitude in the test for a bright limb", "km"),
    f4("bright_limb_solar_zenith_angle", "", "solar zenith angle at the tangent point in the test for a bright limb", "degree"),
    f4("twilight_altitude", "", "tangent altitude in the test for twilight", "km"),
    f4("twilight_solar_zenith_angle", "", "solar zenith angle at the tangent point in the test for twilight", "degree"),
    f4("straylight_solar_zenith_angle", "", "solar zenith angle at the satellite in the test for straylight", "degree"),
    f4("unused_illumination_parameter", "", "room for further illumination thresholds", dims={"unused": 3}),
)


def general(layout: int) -> Record:
    by_gain = CCD | GAIN if layout else {}
    return Record(
        _switches(layout),
        choice("earth_model", "earth_mod", "figure of the Earth", "wgs84"),
        f4("earth_flattening", "flat_earth", "flattening of the Earth", "1"),
        f4("earth_radius", "earth_rad", "equatorial radius of the Earth", "m"),
        f4("atmosphere_thickness", "atm_thick", "thickness of the atmosphere", "m"),
        f4("earth_orbit_eccentricity", "earth_ecc", "eccentricity of the Earth's orbit", "1"),
        f4("solar_gravitational_parameter", "sun_const", "gravitational constant times the Sun's mass", "m3 s-2"),
        f4("perihelion_angle", "orbit_angle", "angle from the vernal equinox to the Earth's perihelion", "degree"),
        f4("earth_orbit_semi_major_axis", "semi_axis", "semi-major axis of the Earth's orbit", "m"),
        u4("speed_of_light", "light_c", "speed of light", "m s-1"),
        only(layout > 0, _ILLUMINATION),
        Spare(8),
        f4("ray_tracing_parameter", "ray_param", "parameters of the ray tracing", dims={"parameter": 10}),
        u4("ray_tracing_time_shift", "ray_time_shift", "time within a measurement at which rays are traced", "s", scale=1e-3),
        wavelength("ray_tracing_wavelength_min", "min_wl", "shortest wavelength of the ray tracing"),
        wavelength("ray_tracing_wavelength_max", "max_wl", "longest wavelength of the ray tracing"),
        wavelength("ray_tracing_wavelength", "ref_wl", "reference wavelength of the ray tracing"),
        Spare(8),
        u2("spectrometer_saturation", "spec_sat", "signal in ADU at which a spectrometer saturates", "count", dims=CCD | GAIN),
        u2("photometer_saturation", "fp_sat", "signal in ADU at which a photometer saturates", "count", dims=PHOTOMETER),
        u1("cosmic_ray_half_measurements", "half_meas", "half the number of measurements in the search for cosmic rays", "1"),
        u1("cosmic_ray_half_columns", "half_col", "half the number of CCD columns in the search for cosmic rays", "1"),
        u1("cosmic_ray_relative_threshold", "cr_thresh_rel", "relative jump that counts as a cosmic ray", "percent", dims=by_gain),
        u2("cosmic_ray_absolute_threshold", "cr_thresh_abs", "jump in ADU that counts as a cosmic ray", "count", dims=by_gain),
        u2("cosmic_ray_signal_min", "cr_min", "least signal in ADU that is searched for cosmic rays", "count", dims=by_gain),
        count("dark_charge_frame_count", "f_dark", "frames from which the dark charge is estimated"),
        u4("dark_limb_background_threshold", "thr_back_dl", "threshold in electrons for correcting a dark background", "count"),
        u4("bright_limb_background_threshold", "thr_back_bl", "threshold in electrons for correcting a bright background", "count"),
        u4("background_altitude_range", "delta_h", "range of altitudes in the general estimate of the background", "m"),
        u1("background_polynomial_order", "poly_back_order", "order of the polynomial in the general estimate of the background", "1"),
        u2("scintillation_photometer", "flat_index", "photometer that corrects scintillation in the flat field"),
        Spare(8),
        u2("reference_spectrum_count", "num_ref", "number of measurements that make the reference star spectrum", "1"),
        u2("reference_spectrum_count_max", "max_spectra", "most measurements examined for the reference star spectrum", "1"),
        u2("reference_spectrum_count_min", "min_spectra", "fewest measurements in an unflagged reference star spectrum", "1"),
        only(
            layout > 0,
            u2("reference_spectrum_threshold", "thres_ref_star_spec", "electrons that a valid reference needs", "count", dims=CCD),
            count("flagged_neighbour_count", "num_pix_flagged", "pixels flagged beside an invalid one of the reference", CCD),
        ),
        u4("product_error_threshold", "thr_error_meas", "threshold for the main header's error flag", "percent", scale=0.01),
        u4(
            "reference_spectrum_altitude_min",
            "min_alt_start_spectrum",
            "lowest altitude that goes into the reference star spectrum",
            None if layout else "m",
            dims=CCD,
            comment=_KM_OR_M,
        ),
        Spare(8),
        size=(226, 346)[layout],
    )


def atmosphere(layout: int) -> Record:
    return Record(
        f4("standard_gravity", "acc_grav", "standard acceleration of gravity", "m s-2"),
        f4("reference_pressure", "p_ref", "reference pressure", "hPa"),
        f4("standard_air_mass_density", "air_density", "density of air at 288 K and the reference pressure", "kg m-3"),
        f4("absolute_reference_pressure", "abs_ref_p", "absolute reference pressure", "Pa"),
        f4("avogadro_constant", "avogadro", "Avogadro constant", "mol-1"),
        f4("gas_constant", "uni_gas_const", "molar gas constant", "J mol-1 K-1"),
        f4("dry_air_molar_mass", "air_weight", "molar mass of dry air", "kg mol-1"),
        f4("level_pressure", "ref_p_values", "pressure of the reference levels", "hPa", dims={"level": (15, 21)[layout]}),
        u2("lower_altitude_count", "num_grid_lower", "number of altitudes in the lower atmosphere", "1"),
        u2("upper_altitude_count", "num_grid_upper", "number of altitudes in the upper atmosphere", "1"),
        f4("lower_first_altitude", "min_alt_low", "first altitude of the lower atmosphere", "km"),
        f4("upper_first_altitude", "min_alt_upper", "first altitude of the upper atmosphere", "km"),
        f4("lower_altitude_step", "alt_step_low", "step between altitudes in the lower atmosphere", "km"),
        f4("upper_altitude_step", "alt_step_upper", "step between altitudes in the upper atmosphere", "km"),
        u2("lower_level_count", "num_p_lower", "number of pressure levels in the lower atmosphere", "1"),
        u2("upper_level_count", "num_p_upper", "number of pressure levels in the upper atmosphere", "1"),
        u2("hydrostatic_reference_level", "n_lev_3", "level from which hydrostatic balance is checked"),
        i2("grid_resolution_flag", "ind_spat_res", "resolution of the grid where ECMWF data are lacking", flags={0: "low", 1: "high"}),
        i4("grid_first_latitude", "init_latlong/latitude", "first latitude of the grid", "degree", scale=1e-6),
        i4("grid_first_longitude", "init_latlong/longitude", "first longitude of the grid", "degree", scale=1e-6),
        f4("grid_latitude_step", "lat_step", "step of the grid in latitude", "degree"),
        f4("grid_longitude_step", "long_step", "step of the grid in longitude", "degree"),
        f4("convergence_threshold", "thr_conv", "change at which the iteration has converged", "m"),
        u2("iteration_count_max", "max_iter", "most iterations", "1"),
        f4("occultation_zone_angle", "delta_angle", "angular increment of the atmospheric zone at the occultation", "degree"),
        f4("transition_height", "trans_height", "height of the transition, in scale heights", "1"),
        u2("profile_altitude_count", "size_ref_atm_prof", "number of altitudes in the reference profile", "1"),
        f4("profile_first_altitude", "first_alt_prof", "first altitude of the reference profile", "km"),
        f4("profile_altitude_step", "alt_step_prof", "step between altitudes of the reference profile", "km"),
        Spare(64),
        size=(220, 244)[layout],
    )
