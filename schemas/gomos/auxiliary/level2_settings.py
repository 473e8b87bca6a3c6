"""The records of GOM_PR2_AX: the settings of the Level 2 processor."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Record, Spare, f4, i1, i2, u1, u2, u4
from atmo2cf.schemas.gomos.auxiliary.common import RECORD_START, choice, count, wavelength

# In the order of their identifiers: our name, CODA's name, and the label.
SPECIES = (
    ("air", "air", "air"), ("aerosol", "aero", "aerosol"), ("o3", "o3", "ozone"), ("no2", "no2", "NO2"),
    ("no3", "no3", "NO3"), ("o2", "o2", "O2"), ("h2o", "h2o", "water vapour"), ("oclo", "oclo", "OClO"),
)  # fmt: skip
_OFF_ON = ("not_corrected", "corrected")
_MODELS = ("us_standard_1976", "by_latitude_and_season")
_PASS = {"inversion_pass": 2}
_GOP = {"gop_entry": 10}
_ALTITUDE = f4("altitude", "altitude", "altitude at which the record applies", "m")
_FROM_3K = "This meaning is that of issue 3/K; CODA lists the field as unused."
_TWO_MEANINGS = "In issue 3/K a density dispersion for the turbulence error, in cm-2; in CODA a convergence criterion, in cm-3."
_WINDOW_AXES = "The axes are in CODA's order; the specification does not say whether the limit or the window varies fastest."

ATMOSPHERE = Record(
    f4("standard_gravity", "acc_grav", "standard acceleration of gravity", "m s-2"),
    f4("standard_air_mass_density", "air_density", "density of air at 288 K and the reference pressure", "kg m-3"),
    f4("absolute_reference_pressure", "abs_ref_p", "absolute reference pressure", "Pa"),
    f4("avogadro_constant", "avogadro", "Avogadro constant", "mol-1"),
    f4("gas_constant", "uni_gas_const", "molar gas constant", "J mol-1 K-1"),
    f4("dry_air_molar_mass", "weight_dry_air", "molar mass of dry air", "kg mol-1"),
    f4("o2_mixing_ratio", "o2_cont", "share of O2 in the density of air", "1"),
    f4("top_pressure", "press_top", "pressure at the top of the atmosphere", "Pa"),
    f4("density_change_limit", "lim_val", "limit on the relative change of density", "1"),
    u2("iteration_count_max", "max_iter", "most iterations", "1"),
    count("data_source_count", "num_source", "kinds of GOMOS data that go into the atmospheric profile"),
    choice("data_source", "act_flag", "whether these data go into the atmospheric profile", "disabled", "enabled", dims={"data_source": 7}),
    f4("o2_weight", "weight_fact", "weight of the O2 data in the atmospheric profile", "1"),
    Spare(64),
    size=114,
)


def _modes(layout: int) -> Block:
    early = Block(
        "",
        choice("instrument_function", "nfi", "instrument function in the transmission model", *_OFF_ON, dims=_PASS),
        u1("inversion_flag", "nfv", "kind of vertical inversion", flags={2: "linear"}),
        choice("smoothing", "nfs", "smoothing after the spectral inversion", "none", "cubic_spline"),
    )
    late = Block(
        "",
        u1(
            "instrument_function_flag",
            "nfi",
            "instrument function in the transmission model, and modelling error",
            flags={0: "off", 1: "on"},
            dims={"switch": 2},
            comment="Issue 3/K describes the two both as instrument function and modelling error, and as the second and the later passes.",
        ),
        choice("inversion", "nfv", "kind of spectral inversion", "global", "global_with_gdi_no2", "global_with_gdi_no2_no3"),
        choice("smoothing", "nfs", "smoothing in the vertical inversion", "none", "gaussian", "tikhonov"),
    )
    return Block(
        "",
        choice("measured_refraction", "nfcr", "chromatic refraction in the measured transmission", *_OFF_ON),
        choice("model_refraction", "nfcr2", "chromatic refraction in the transmission model", *_OFF_ON, dims=_PASS),
        late if layout else early,
        choice("time_order", "nft", "order in time of the transmission model", "zero_order", "second_order", dims=_PASS),
        choice("spb_atmosphere", "natm_b", "atmosphere of the O2 and water vapour transmissions", *_MODELS),
    )


_GEOMETRY = Block(
    "",
    f4("obliquity_max", "max_obl", "greatest obliquity of an occultation", "degree"),
    Spare(8),
    choice("earth_model", "id_earth", "figure of the Earth", "wgs84"),
    f4("earth_flattening", "f_e", "flattening of the Earth", "1"),
    u4("earth_radius", "a_e", "equatorial radius of the Earth", "m"),
    f4("atmosphere_thickness", "delta_h", "thickness of the atmosphere", "m"),
    Spare(8),
    u1("deviation_iteration_count_max", "max_dev", "most iterations for the deviation of a ray", "1"),
    f4("deviation_threshold", "thr_dev", "threshold in computing the deviation of a ray", "degree"),
    f4("ray_tracing_first_step", "first_alt_rt", "first step in altitude of the ray tracing", "m"),
    f4("ray_tracing_step", "alt_step_rt", "step in altitude of the ray tracing", "m"),
    f4("density_curvature_step", "alt_samp", "step in altitude for the second derivative of density", "m"),
    u1("impact_iteration_count_max", "max_impact", "most iterations for the impact parameter", "1"),
    f4("impact_precision", "prec_impact", "precision of the impact parameter", "m"),
    wavelength("ray_tracing_wavelength_min", "min_wl_rt", "shortest wavelength of the ray tracing"),
    wavelength("ray_tracing_wavelength_max", "max_wl_rt", "longest wavelength of the ray tracing"),
    Spare(8),
    f4("turbulence_altitude", "alt_turb", "altitudes between which turbulence is processed", "m", dims={"limit": 2}),
    f4("correlation_window", "corwin", "length of the window for cross-correlation", "m"),
    Spare(8),
)

_INVERSION = Block(
    "",
    count("reference_altitude_count", "alt_ref", "altitudes of the reference line densities"),
    choice("spa_atmosphere", "natm", "atmosphere of the reference line densities", *_MODELS),
    choice("air_line_density", "air_model", "origin of the reference line density of air", "level_1b", "model_atmosphere"),
    count("spa_species_count", "tot_species_a", "species retrieved from spectrometer A"),
    count("initial_group_count", "num_groups_init_a", "groups of species in the initial phase"),
    count("group_count", "num_groups", "groups of species in the spectral inversion"),
    count("window_altitude_count", "num_alt_win", "altitudes for which spectral windows are given"),
    f4("hanning_half_width", "hanning_cut", "half the extent of the Hanning filter", "m"),
    f4("time_delay_step", "time_delay_comp", "step in time in computing the delay between the photometers", "ms"),
    f4("sea_level_air_density", "air_density", "number density of air at sea level", "cm-3"),
    choice("aerosol_model", "aero_model", "spectral model of aerosol", "inverse_wavelength", "polynomial"),
    u1("aerosol_polynomial_order", "aero_model_order", "order of the aerosol polynomial", "1"),
    f4("aerosol_coefficient", "aerosol_mod", "sigma 0 and b of the aerosol model", dims={"coefficient": 2}),
    u2("doas_window_pixel_count", "doas_size", "number of pixels in the sliding DOAS window", "1"),
    f4("chi_square_max", "max_chi2", "chi-square above which a warning is raised", "1"),
)

_TURBULENCE = Block(
    "turbulence_params",
    f4("fluctuation_threshold", "kappa", "level of fluctuation that counts as turbulence", "1"),
    f4("time_delay_range", "dt1", "range in which the delay between the photometers is sought", "ms"),
    f4("time_delay_min", "dtmin", "least delay that gives a meaningful refractivity", "ms"),
)

_LAYERING_0 = Block(
    "",
    count("gop_zone_count", "num_zones_gop", "atmospheric zones of each gas in the GOP algorithm", _GOP),
    *(count(f"{name}_gop_count", f"num_{source}_gop", f"measurements in a GOP layer of {label}", _GOP) for name, source, label in SPECIES),
    Spare(20),
    _TURBULENCE,
    f4("unused_turbulence_parameter", "turbulence_params/unused_parameters", "room for further parameters", dims={"unused": 7}),
    *(
        f4(f"{name}_gop_altitude", f"low_{source}_gop", f"lower altitude of {label} in the GOP algorithm", "m", dims=_GOP)
        for name, source, label in SPECIES[1:]
    ),
    Spare(80),
)

_ZONE = {"zone": 5}
_LAYERING_1 = Block(
    "",
    count("zone_count", "num_zones_tik", "atmospheric zones of the Tikhonov regularisation"),
    f4("zone_altitude", "altitudes_for_tik", "altitudes of the Tikhonov regularisation", "m", dims={"zone_entry": 10}),
    *(
        Block(
            f"reg_param_{name}",
            f4(f"{name}_regularisation", "", f"Tikhonov parameter for {label}", dims=_ZONE),
            f4(
                f"{name}_resolution",
                "",
                f"vertical resolution of {label} at the edges of the zones",
                dims=_ZONE,
            ),
        )
        for name, _, label in SPECIES
    ),
    Spare(20),
    _TURBULENCE,
    Block(
        "turbulence_params/unused_parameters",
        f4("no2_gdi_altitude_max", "", "top of GDI for NO2 in a vertical occultation", "km", comment=_FROM_3K),
        f4("no2_gdi_slope", "", "rise of that top with obliquity", "km degree-1", comment=_FROM_3K),
        f4("no2_gdi_obliquity_limit", "", "limit of obliquity in GDI for NO2", "degree", comment=_FROM_3K),
        f4("no2_gdi_oblique_altitude_max", "", "top of GDI for NO2 beyond that obliquity", "km", comment=_FROM_3K),
        f4("no3_gdi_altitude_min", "", "bottom of GDI for NO3", "km", comment=_FROM_3K),
        f4("no3_gdi_altitude_max", "", "top of GDI for NO3", "km", comment=_FROM_3K),
        f4("no3_gdi_obliquity_limit", "", "limit of obliquity in GDI for NO3", "degree", comment=_FROM_3K),
    ),
    f4("smoothing_half_width", "vert_length_scale", "half width at half maximum of the Gaussian smoothing", "m"),
)

_RANGES = (
    ("transmission", "trans", "1"),
    ("optical_depth", "ot", "1"),
    ("line_density", "col_den", "cm-2"),
    ("density", "loc_den", "cm-3"),
)


def general(layout: int) -> Record:
    return Record(
        _modes(layout),
        _GEOMETRY,
        _INVERSION,
        _LAYERING_1 if layout else _LAYERING_0,
        i2(
            "negative_density_flag",
            "neg_density_flag",
            "negative densities in the Levenberg-Marquardt fit",
            flags={0: "not_used", 1: "used"},
        ),
        i2("scintillation_photometer_flag", "photo_flag", "photometer that corrects scintillation", flags={0: "blue", 1: "red"}),
        *(
            f4(f"{name}_{end}", f"{end}_{source}", f"{word} {name.replace('_', ' ')} allowed", units)
            for name, source, units in _RANGES
            for end, word in (("min", "least"), ("max", "greatest"))
        ),
        f4("h2o_altitude_max", "max_alt_h2o", "top of the water vapour retrieval", "m"),
        i1("line_density_covariance_exponent", "scale_factor_spectral", "power of ten taken out of the spectral inversion's covariance"),
        i1("density_covariance_exponent", "scale_factor_vertical", "power of ten taken out of the vertical inversion's covariance"),
        Spare(16),
        size=(704, 619)[layout],
    )


ITERATIONS = Record(
    count("altitude_count", "num_alt", "altitudes of the convergence criteria"),
    u1("main_iteration_count_max", "max_iter_main", "most iterations of the main loop", "1"),
    u1("inversion_iteration_count_max", "max_iter_inv", "most iterations of the inversion", "1"),
    u1("spa_iteration_count_max", "max_iter_inv_spa", "most iterations of the spectral inversion of spectrometer A", "1"),
    u1("fit_iteration_count_max", "max_iter_lma", "most iterations of the Levenberg-Marquardt fit", "1"),
    f4("deviation_change_max", "max_std_dev", "greatest relative change of the standard deviation", "1"),
    Spare(4),
    size=13,
)


def criteria(layout: int) -> Record:
    units = None if layout else "cm-3"
    return Record(
        RECORD_START,
        _ALTITUDE,
        f4(
            "main_loop_air_criterion",
            "crit_air_main",
            "convergence criterion for air in the main loop",
            units,
            comment="Unused in issue 3/K.",
        ),
        *(
            f4(f"{name}_criterion", f"crit_{source}", f"dispersion or convergence criterion for {label}", comment=_TWO_MEANINGS)
            if layout
            else f4(f"{name}_criterion", f"crit_{source}", f"convergence criterion for the density of {label}", units)
            for name, source, label in SPECIES
        ),
        Spare(8),
        f4("chi_square_criterion", "crit_chi2", "criterion on chi-square in the Levenberg-Marquardt fit", "1"),
        Spare(4),
        size=69,
    )


REFERENCE_DENSITIES = Record(
    RECORD_START,
    _ALTITUDE,
    *(
        # CODA misspells the last.
        f4(f"{name}_line_density", f"ref_{source.replace('oclo', 'iclo')}", f"line density of {label}", "cm-2", dims={"atmosphere": 6})
        for name, source, label in SPECIES
    ),
    Spare(48),
    size=257,
)

SPECIES_GROUP = Record(
    RECORD_START,
    choice("method", "inv_flag", "method of the spectral inversion", "levenberg_marquardt", "doas"),
    count("species_count", "num_species", "species in the group"),
    u1(
        "species",
        "species",
        "species in the group",
        flags={number: name for number, (name, _, _) in enumerate(SPECIES)},
        dims={"member": 10},
    ),
    Spare(8),
    size=33,
)

SPECTRAL_WINDOWS = Record(
    RECORD_START,
    _ALTITUDE,
    *(
        Block(
            "",
            count(f"{name}_window_count", f"num_win_{source}", f"spectral windows for {label}"),
            f4(
                f"{name}_window",
                f"win_{source}",
                f"spectral windows for {label}",
                "nm",
                dims={"limit": 2, "window": 5},
                comment=_WINDOW_AXES,
            ),
        )
        for name, source, label in SPECIES
    ),
    Spare(82),
    size=427,
)
