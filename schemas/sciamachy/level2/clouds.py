"""The cloud and aerosol records of SCI_OL__2P and SCI_NL__2P."""

from __future__ import annotations

from functools import cache

from atmo2cf.schemas.fields import Block, Field, Record, f4, only, u1, u2
from atmo2cf.schemas.sciamachy.level2.annotations import MEASUREMENT_HEAD, bit_masks, relative_uncertainty, with_error

NOT_COMPUTED = -99.99
_CLOUD_RETRIEVAL = bit_masks(
    "fraction_from_pmds", "top_from_fit", "converged", "mean_of_neighbours_taken", "layer_thickness_constrained",
    "bottom_height_constrained", "top_height_constrained",
)  # fmt: skip
_TOP_PRESSURE = f4("cloud_top_pressure", "cl_top_pres", "pressure at the cloud top", "hPa", standard_name="air_pressure_at_cloud_top")
_AEROSOL_INDEX = f4("absorbing_aerosol_index", "aero_abso_ind", "absorbing aerosol index", "1")
_OPTICAL_DEPTH = f4(
    "cloud_optical_depth",
    "cl_opt_depth",
    "optical depth of the cloud",
    "1",
    standard_name="atmosphere_optical_thickness_due_to_cloud",
    comment="The specification gives the unit km, which an optical depth cannot have. The values are as stored.",
)


def _fraction(source: str, units: str) -> Field:
    return f4("cloud_fraction", source, "cloud fraction", units, standard_name="cloud_area_fraction")


def _retrieval_flag(*, early: bool) -> Field:
    name, long_name = "cloud_retrieval_flag", "how the cloud parameters were found"
    if early:
        comment = "Bit 0 tells PMDs from a fit for the fraction, bit 1 a fit from ISCCP for the top. No document says which value is which."
        return u2(name, "cloud_flags", long_name, comment=comment, of="cloud_fraction cloud_top_pressure")
    return u2(name, "cloud_flags", long_name, masks=_CLOUD_RETRIEVAL, of="cloud_fraction cloud_top_height cloud_optical_depth")


@cache
def offline_clouds(*, early: bool) -> Record:
    """`early` is before issue 3/K, with a cloud-top pressure and errors in percent."""
    errors = "percent" if early else "1"
    return Record(
        MEASUREMENT_HEAD,
        f4("surface_pressure", "surface_pres", "pressure at the surface", "hPa", standard_name="surface_air_pressure"),
        with_error(_fraction("cl_frac", "1"), "cl_frac_err", errors),
        u2("pmd_count", "pmd_read", "number of PMD readouts in the ground pixel", "1"),
        u2("cloudy_pmd_count", "pmd_read_cl", "number of PMD readouts that are wholly cloudy", "1"),
        u2("clear_pmd_count", "pmd_read_cl", "number of PMD readouts that are free of cloud", "1"),
        only(
            early,
            _TOP_PRESSURE,
            f4("cloud_top_pressure_uncertainty", "cl_top_pres_err", "error of the pressure at the cloud top", "hPa"),
            _OPTICAL_DEPTH,
            f4("cloud_optical_depth_uncertainty", "cl_opt_depth_err", "error of the optical depth of the cloud", "1"),
        ),
        only(
            not early,
            with_error(f4("cloud_top_height", "cl_top_height", "height of the cloud top", "km"), "cl_top_height_err", "1", NOT_COMPUTED),
            _OPTICAL_DEPTH,
            relative_uncertainty(_OPTICAL_DEPTH, "cl_opt_depth_err", "1", NOT_COMPUTED),
        ),
        u2("cloud_type", "cl_type_flags", "class of the cloud", masks=bit_masks("low", "ice", "thick")),
        with_error(f4("cloud_reflectance", "cl_reflectance", "bidirectional cloud-top reflectance", "1"), "cl_reflectance_err", errors),
        with_error(f4("surface_albedo", "surf_reflectance", "effective Lambertian surface albedo", "1"), "surf_reflectance_err", errors),
        _retrieval_flag(early=early),
        _AEROSOL_INDEX,
        f4("aerosol_diagnostic", "aero_ind_diag", "diagnostic of the absorbing aerosol index"),
        u2("absorbing_aerosol_index_flag", "aero_flags", "steps that succeeded", masks=bit_masks("rayleigh_corrected", "index_computed")),
        u2("aerosol_parameter_count", "num_aero_param", "number of further aerosol parameters", "1"),
        f4("aerosol_parameter", "aero_param", "further aerosol parameters", dims={"parameter": "aerosol_parameter_count"}),
        size=85,
    )


NEAR_REAL_TIME_CLOUDS = Record(
    MEASUREMENT_HEAD,
    u2("pmd_count", "num_pmd", "number of PMD readouts in the ground pixel", "1"),
    f4("pmd_cloud_fraction", "cl_frac", "cloud fraction of each PMD readout", "percent", dims={"pmd_readout": "pmd_count"}),
    _fraction("ave_clo_fract_foot", "percent"),
    u1(
        "cloud_fraction_quality",
        "qual_frac_cloud_cov",
        "quality of the cloud fraction",
        comment="No document gives the scale.",
        of="cloud_fraction",
    ),
    _TOP_PRESSURE,
    _AEROSOL_INDEX,
    f4("scene_albedo", "equiv_lam_alb", "equivalent Lambertian albedo", "1"),
    u2(
        "retrieval_flag",
        "flag_output_flags",
        "conditions among the PMD readouts, and success of the aerosol index",
        masks=bit_masks("all_fractions_reliable", "some_not_in_data_base", "some_sun_glint", "some_snow_or_ice", "aerosol_index_computed"),
        of="cloud_fraction absorbing_aerosol_index",
    ),
    size=40,
)


def _limb_cloud(name: str, source: str, label: str, flags: dict[int, str], *, by_radiance: bool = False) -> Block:
    height = "top of the steady rise in radiance" if by_radiance else "height of the largest colour index ratio"
    unused = "Not used by the processor." if by_radiance else None
    return Block(
        "",
        u1(f"{name}_flag", f"{source}_flag", f"result of the search for {label}", flags=flags, of=f"{name}_ratio {name}_height"),
        Field("f4", f"{name}_ratio", f"max_{source}", f"largest colour index ratio for {label}", "1", comment=unused),
        f4(f"{name}_height", f"max_{source}_height", f"{height} for {label}", "km"),
        u1(f"{name}_level_number", f"max_{source}_height_idx", f"level of the {height} for {label}, as the processor counts"),
    )


_LIMB_KINDS = ("water", "ice", "polar_stratospheric", "noctilucent")
LIMB_CLOUDS = Record(
    MEASUREMENT_HEAD,
    u1(
        "retrieval_flag",
        "diag",
        "searches that succeeded",
        masks=bit_masks(*_LIMB_KINDS),
        of=" ".join(f"{kind}_cloud_height" for kind in _LIMB_KINDS),
    ),
    _limb_cloud("water_cloud", "wcl", "water clouds", {0: "clear", 1: "partly_cloudy", 2: "cloudy", 3: "bad_data_or_top_too_high"}),
    _limb_cloud("ice_cloud", "icl", "ice clouds", {0: "water", 1: "ice", 2: "bad_data", 9: "ratio_above_limit"}),
    _limb_cloud("polar_stratospheric_cloud", "psc", "polar stratospheric clouds", {0: "absent", 1: "present"}),
    _limb_cloud("noctilucent_cloud", "nlc", "noctilucent clouds", {0: "absent", 1: "present"}, by_radiance=True),
    u2("level_count", "m1", "number of tangent heights", "1"),
    f4("altitude", "tangent_height", "tangent height", "km", dims={"level": "level_count"}),
    u2("ratio_count", "m2", "number of colour index ratios at each height", "1"),
    f4("colour_index_ratio", "cir", "colour index ratio", "1", dims={"ratio": "ratio_count", "level": "level_count"}),
    u2("cloud_parameter_count", "n", "number of further cloud parameters", "1"),
    f4("cloud_parameter", "cloud_params", "further cloud parameters", dims={"parameter": "cloud_parameter_count"}),
    size=66,
)
