"""The parts that only earthshine records have: where the instrument looked, clouds and polarisation."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.schemas.fields import Block, Dims, Each, Record, eps_time, only, u1, u2, u4
from atmo2cf.schemas.gome2.common import PER_STEP, STEPS, angle, decimal, flag, position, short_decimal, wavelength

OUTPUT_SELECTION = u1("output_selection", "OUTPUT_SELECTION", "what the spectra are", flags={0: "radiance", 1: "sun_normalised_radiance"})
_PER_PMD_BAND = {"pmd_band": 15}
_PER_PMD_READOUT = {"pmd_readout": 256}
_GRID = {"ground_pixel": STEPS}
FIT_FAILURES = {
    0: "success", 1: "reflectivity_out_of_range", 2: "solar_zenith_angle_out_of_range", 3: "viewing_angle_out_of_range",
    4: "no_convergence", 5: "input_missing",
}  # fmt: skip


def scene_quality(version: int) -> Block:
    origins = {0: "spectral_lamp", 1: "fraunhofer_lines"}
    return Block(
        "PCD_EARTH",
        only(version >= 13, u1("wavelength_origin", "APPLIED_SPECCAL", "spectral calibration that is applied", flags=origins)),
        flag("missing_stokes_flag", "F_MISS_STOKES", "Stokes fractions are missing", _PER_PMD_BAND),
        flag("bad_stokes_flag", "F_BAD_STOKES", "the Stokes fraction is bad", {**PER_STEP, **_PER_PMD_BAND}),
        decimal(6, "scene_variability", "SIGMA_SCENE", "variability of the scene within 187.5 ms", "1", dims=PER_STEP),
    )


def clouds(version: int) -> Block:
    early = version == 10
    fit = (
        u1("cloud_fit_mode", "FIT_MODE", "what the cloud fit solves for", flags={0: "cloud", 1: "snow_or_ice_surface"}),
        u1("cloud_fit_flag", "FAIL_FLAG", "outcome of the cloud fit", flags=FIT_FAILURES, of="cloud_fit_pressure cloud_fit_amount"),
        decimal(3, "cloud_fit_pressure", "FIT_1", "pressure of the cloud top or, over snow and ice, of the reflecting surface", "hPa"),
        decimal(6, "cloud_fit_amount", "FIT_2", "effective cloud fraction or, over snow and ice, albedo of the reflecting surface", "1"),
        short_decimal(6 if early else 1, "cloud_fit_pressure_uncertainty", "E_FIT_1", "error of the fitted pressure", "hPa"),
        short_decimal(9 if early else 4, "cloud_fit_amount_uncertainty", "E_FIT_2", "error of the fitted fraction or albedo", "1"),
        *([short_decimal(6, "cloud_fit_goodness", "GOOD_FIT", "goodness of the cloud fit", "1")] if early else []),
        short_decimal(6, "cloud_fit_chi_square", "FINAL_CHI_SQUARE", "final chi-square of the cloud fit", "1")
        if early
        else u4("cloud_fit_chi_square", "FINAL_CHI_SQUARE", "final chi-square of the cloud fit", "1", scale=1e-5, fill=0xFFFFFFFF),
        decimal(6, "cloud_albedo", "CLOUD_ALBEDO", "albedo of the cloud", "1"),
        decimal(6, "surface_albedo", "SURFACE_ALBEDO", "surface albedo that the cloud fit assumes", "1", dims={"albedo_wavelength": 2}),
        decimal(3, "surface_pressure", "SURFACE_PRESSURE", "surface pressure", "hPa", standard_name="surface_air_pressure"),
    )
    return Block(
        "",
        only(version < 12, flag("cloudy_flag", "PCD_EARTH_1B/F_CLOUD", "the effective cloud fraction is above its limit")),
        Block(
            "CLOUD",
            *(replace(item, dims={**item.dims, "band_4_readout": STEPS}) for item in fit),
            only(
                version == 12,
                decimal(3, "pmd_cloud_property_1", "CLOUD_PMD_1", "first cloud property from the PMDs", "hPa", dims=_PER_PMD_READOUT),
                decimal(6, "pmd_cloud_property_2", "CLOUD_PMD_2", "second cloud property from the PMDs", "1", dims=_PER_PMD_READOUT),
            ),
            only(
                version >= 13,
                short_decimal(3, "avhrr_inhomogeneity", "AVHRR_INHOMOGENEITY", "unevenness of AVHRR radiances", "1", dims=_PER_PMD_READOUT),
                short_decimal(3, "avhrr_cloud_fraction", "AVHRR_CLOUD_FRAC", "cloud fraction from AVHRR", "1", dims=_PER_PMD_READOUT),
                short_decimal(3, "avhrr_snow_ice_fraction", "AVHRR_SNOW_ICE_FRAC", "snow and ice from AVHRR", "1", dims=_PER_PMD_READOUT),
            ),
        ),
    )


def _footprint(suffix: str, outer: Dims, inner: Dims) -> Block:
    """Corners, centre and angles. In the source the axis of corners or points lies between `outer` and `inner`."""
    points = {**outer, "point": 3, **inner}
    where = "at the processor's reference height, at points E, F (the centre) and G"
    return Block(
        "",
        position("corner_", f"CORNER{suffix}", "the corners A, B, C and D", {**outer, "corner": 4, **inner}),
        position("", f"CENTRE{suffix}", "the centre of the ground pixel", {**outer, **inner}),
        angle("solar_zenith_angle", f"SOLAR_ZENITH{suffix}", f"solar zenith angle {where}", dims=points),
        angle("solar_azimuth_angle", f"SOLAR_AZIMUTH{suffix}", f"solar azimuth angle {where}", dims=points),
        angle("viewing_zenith_angle", f"SAT_ZENITH{suffix}", f"zenith angle of the satellite {where}", dims=points),
        angle("viewing_azimuth_angle", f"SAT_AZIMUTH{suffix}", f"azimuth angle of the satellite {where}", dims=points),
    )


FIXED_GRID = Block(
    "GEO_EARTH",
    position("scan_corner_", "SCAN_CORNER", "the corners A, B, C and D of the whole scan", {"corner": 4}),
    position("scan_", "SCAN_CENTRE", "the centre of the whole scan"),
    _footprint("", {}, _GRID),
    angle("scattering_angle", "SCAT_ANGLE", "scattering angle at the processor's reference height", dims=_GRID),
    decimal(3, "surface_altitude", "SURFACE_ELEVATION", "height of the land or the sea floor above sea level", "m", dims=_GRID),
    decimal(0, "earth_radius", "EARTH_RADIUS", "radius of the earth", "m"),
)

_SCANNER_ANGLE = angle("scanner_angle", "SCANNER_ANGLE_ACTUAL", "viewing angle of the scanner")
_GEOLOCATION_RUN = Record(
    Block(
        "",
        _SCANNER_ANGLE,
        u1("scan_direction", "SCAN_DIRECTION", "direction in which the scanner moves", flags={0: "other", 1: "forward", 2: "backward"}),
        _footprint("_ACTUAL", {}, {}),
        eps_time("time", "READOUT_START_TIME", "time at which the first detector pixel is read out"),
        dims={"footprint": lambda scope: scope["footprint_count"][scope.index]},
    ),
    size=0,
)


def readout_geolocation(version: int) -> Block:
    """A run of footprints for each distinct integration time: six of 32 up to format 11, then ten of any length."""
    runs = {"distinct": 10 if version >= 12 else 6}
    distinct = Block(
        "",
        u1("distinct_integration_time_count", "N_UNIQUE_INT", "number of distinct integration times", "1"),
        decimal(6, "distinct_integration_time", "UNIQUE_INT", "distinct integration times of the scan", "s", dims=runs),
    )
    if version >= 12:
        count = u2("footprint_count", "GEO_REC_LENGTH", "number of footprints for each distinct integration time", "1", dims=runs)
        return Block("", distinct, count, Each("geolocation", "GEO_EARTH_ACTUAL_*", _GEOLOCATION_RUN, 10))
    outer, inner = {"run": 6}, {"footprint": STEPS}
    return Block(
        "GEO_EARTH_ACTUAL",
        distinct,
        u1("distinct_integration_time_index", "INT_INDEX", "which distinct integration time the band has", dims={"main_band": 6}),
        Block("", replace(_SCANNER_ANGLE, dims={**outer, **inner}), _footprint("_ACTUAL", outer, inner), prefix="actual_"),
    )


def _measured_polarisation(prefix: str, source: str, dims: Dims) -> Block:
    return Block(
        source,
        decimal(6, "stokes_q", "Q_POL", "measured Stokes fraction q", "1", dims=_PER_PMD_BAND),
        short_decimal(6, "stokes_q_uncertainty", "Q_POL_ERR", "error of the measured Stokes fraction q", "1", dims=_PER_PMD_BAND),
        wavelength("stokes_q_wavelength", "WL_POL", "wavelength of the measured Stokes fraction q", dims=_PER_PMD_BAND),
        dims=dims,
        prefix=prefix,
    )


POLARISATION = Block(
    "",
    Block(
        "POL_SS",
        wavelength("wavelength", "WL_POL_SS", "wavelength to which the values for single scattering apply"),
        decimal(6, "polarisation_degree", "P_POL_SS", "degree of polarisation for single scattering", "1"),
        angle("polarisation_angle", "CHI_POL_SS", "angle of polarisation for single scattering"),
        decimal(6, "stokes_q", "Q_POL_SS", "Stokes fraction q for single scattering", "1"),
        decimal(6, "stokes_u", "U_POL_SS", "Stokes fraction u for single scattering", "1"),
        dims=PER_STEP,
        prefix="single_scattering_",
    ),
    _measured_polarisation("", "POL_M", {**PER_STEP, "stokes_set": 4}),
    _measured_polarisation("pmd_", "POL_M_P", _PER_PMD_READOUT),
    decimal(6, "short_wave_polarisation", "POL_M_SW", "fractional polarisation in the short-wave PMD range, unused", "1"),
)
