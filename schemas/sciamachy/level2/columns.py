"""The nadir fit windows of SCI_OL__2P, SCI_NL__2P and SCI_RV__2P. Fields are named for the window's species."""

from __future__ import annotations

from functools import cache

from atmo2cf.schemas.envisat.common import QUALITY, TIME
from atmo2cf.schemas.fields import Block, Dims, Field, Record, f4, u2
from atmo2cf.schemas.sciamachy.level2.annotations import (
    INTEGRATION_TIME,
    LABELS,
    MEASUREMENT_HEAD,
    bit_masks,
    first_of,
    fit_statistics,
    others_of,
    pairs_of,
    relative_uncertainty,
    with_error,
)

_DOAS_COLUMN = bit_masks(
    "extended_field_of_view", "solar_zenith_angle_too_large", "air_mass_factors_unweighted", "air_mass_factors_weighted_linearly",
    "air_mass_factors_weighted_parabolically",
)  # fmt: skip
_INFRARED_COLUMN = bit_masks(
    "converged", "solar_zenith_angle_below_limit", "residual_norm_below_limit", "largest_residual_below_limit", "error_weighting",
    "ratioed_measurements",
)  # fmt: skip
_DOAS_FIT = bit_masks(
    "measurements_smoothed", "error_weighting", "ratioed_measurements", "cross_sections_preconvolved", "cross_sections_convolved",
    "convolved_on_measurement_grid", "sciamachy_cross_sections", "nonlinear_fit",
)  # fmt: skip
_GRADED_FIT = _DOAS_FIT | {1 << 8: "so2_correction"} | {(7 << 9, grade << 9): f"quality_{grade}_of_7" for grade in range(8)}
_UNNAMED = "The file does not say which is which."
_GROUND_FACTOR = f4("air_mass_factor", "amf_gr", "air mass factor down to the ground", "1")
_CLOUD_FACTOR = f4("cloud_air_mass_factor", "amf_cl", "air mass factor down to the cloud top", "1")
_FACTOR_FLAG = u2(
    "air_mass_factor_flag",
    "flag_amf_flags",
    "how the air mass factors were looked up",
    masks=bit_masks("clear_and_cloudy", "extended_field_of_view", "maritime_aerosol", "solar_zenith_angle_too_large"),
    of="air_mass_factor cloud_air_mass_factor",
)


def _column(species: str, source: str, dims: Dims | None = None) -> Field:
    return f4(f"{species}_column", source, f"vertical column of {LABELS[species]}", "cm-2", dims=dims or {})


def _slant_column(species: str, error_units: str = "percent") -> Block:
    column = f4(f"{species}_slant_column", "slant_col_den", f"slant column of {LABELS[species]}", "cm-2")
    return with_error(column, "err_slant_col", error_units)


def _column_flag(species: str, *, infrared: bool = False) -> Field:
    name, long_name = f"{species}_column_flag", "how the vertical column was found"
    if infrared:
        comment = "From bit 6 on, two bits for each fitted gas say that its scale factor is within its bounds and below its limit."
        return u2(name, "flag_vcd_flags", long_name, masks=_INFRARED_COLUMN, comment=comment)
    comment = "With solar_zenith_angle_too_large the column could not be computed, whatever value it holds."
    return u2(name, "flag_vcd_flags", long_name, masks=_DOAS_COLUMN, comment=comment)


def _correlations(name: str, source: str, what: str, dim: str, count: str) -> Field:
    comment = "One triangle of the matrix, without the diagonal. No document gives the order."
    return f4(name, source, f"correlations between the {what}", "1", dims={dim: pairs_of(count)}, comment=comment)


def _iterations(source: str) -> Field:
    return u2("iteration_count", source, "number of iterations of the fit", "1")


def _fitted(kind: str, source: str, error_units: str) -> Block:
    count, what = f"{kind}_parameter_count", f"parameters of the {kind} fit"
    values = f4(f"{kind}_fit_parameter", f"{source}_param", what, dims={f"{kind}_parameter": count}, comment=_UNNAMED)
    return Block(
        "",
        with_error(values, f"{source}_param_err", error_units),
        _correlations(f"{kind}_fit_correlation", f"{source}_cross_corr", what, f"{kind}_pair", count),
    )


@cache
def offline_window(species: str, *, error_units: str, later_flags: bool, infrared: bool) -> Record:
    """`later_flags` are the bits that were defined after issue 3/K."""
    main = _column(species, "vcd", first_of("column_count"))
    dims = {"further": others_of("column_count")}
    further = f4("further_columns", "vcd", "vertical columns after the first", "cm-2", dims=dims, comment=_UNNAMED)
    return Record(
        MEASUREMENT_HEAD,
        u2("column_count", "num_vcd", "number of vertical columns", "1"),
        main,
        further,
        relative_uncertainty(main, "vcd_err", error_units),
        relative_uncertainty(further, "vcd_err", error_units),
        _column_flag(species, infrared=infrared and later_flags),
        _slant_column(species, error_units),
        u2("linear_parameter_count", "num_linear_param", "number of parameters of the linear fit", "1"),
        u2("nonlinear_parameter_count", "num_non_linear_param", "number of parameters of the nonlinear fit", "1"),
        _fitted("linear", "linear_fit", error_units),
        _fitted("nonlinear", "non_linear_fit", error_units),
        fit_statistics(),
        _iterations("iter_num"),
        u2(f"{species}_slant_column_flag", "fit_flags", "how the spectrum was fitted", masks=_GRADED_FIT if later_flags else _DOAS_FIT),
        with_error(_GROUND_FACTOR, "amf_gr_err", error_units),
        with_error(_CLOUD_FACTOR, "amf_cl_err", error_units),
        _FACTOR_FLAG,
        f4("reference_temperature", "temp_ref", "temperature of the reference spectrum", "K"),
        size=73,
    )


@cache
def doas_gas(species: str) -> Record:
    return Record(
        MEASUREMENT_HEAD,
        u2("parameter_count", "num_fit_para", "number of fitted parameters", "1"),
        with_error(_column(species, "vcd"), "vcd_err"),
        _column_flag(species),
        _slant_column(species),
        fit_statistics(*3 * ["rms_chi_2_gof"]),
        _iterations("iter_num_fit_win"),
        _correlations("fit_correlation", "cross_corr_para", "fitted parameters", "pair", "parameter_count"),
        u2(f"{species}_slant_column_flag", "flag_slant_col_flags", "how the spectrum was fitted", masks=_DOAS_FIT),
        _GROUND_FACTOR,
        _CLOUD_FACTOR,
        f4("ground_reflectance", "refl_ground", "reflectance computed for the ground", "sr-1"),
        f4("cloud_reflectance", "refl_cloud_top", "reflectance computed for the cloud top", "sr-1"),
        f4("measured_reflectance", "measured_refl", "measured reflectance", "sr-1"),
        _FACTOR_FLAG,
        size=77,
    )


@cache
def bias_gas(species: str) -> Record:
    height_uses = bit_masks("retrieved_here", "from_earlier_retrieval", "from_climatology", "uncertainty_propagated", "retrieval_failed")
    fit_results = bit_masks("error_weighting", "converged", "poor_shape", "noisy")
    return Record(
        MEASUREMENT_HEAD,
        u2("parameter_count", "num_geophy_param_fit", "number of fitted geophysical parameters", "1"),
        u2("segment_count", "num_seg_fit_win", "number of segments of the fit window", "1"),
        f4("retrieval_height", "ht_val_and_err", "height parameter of the retrieval", "km"),
        f4("retrieval_height_uncertainty", "ht_val_and_err", "error of the height parameter", "km"),
        u2("retrieval_height_flag", "flag_ht_var_usg", "origin and use of the height parameter", masks=height_uses),
        with_error(_column(species, "trc_gas_vcd"), "err_vcd"),
        with_error(f4("closure_parameter", "fit_fc_param", "first closure parameter of the fit", "sr-1"), "err_fit_fc_param"),
        fit_statistics(*3 * ["rms_good_fit_win"]),
        f4("transmission_cutoff", "rms_good_fit_win", "transmission at which the fit window is cut off", "1"),
        _iterations("iter_num_fit_win"),
        _correlations("fit_correlation", "cross_cor_param", "fitted parameters", "pair", "parameter_count"),
        u2(f"{species}_column_flag", "flag_bias_vcd_fit_flags", "how the fit went", masks=fit_results),
        size=69,
    )


METEO_OZONE = Record(TIME, QUALITY, INTEGRATION_TIME, with_error(_column("o3", "o3_vcd"), "err_vcd"), size=23)
