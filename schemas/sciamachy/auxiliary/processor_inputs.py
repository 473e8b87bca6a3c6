"""The binary records of the Level 1b processor's initialisation and m-factor files."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Record, Spare, f4, i4, u1, u2
from atmo2cf.schemas.sciamachy.calibration import BY_PMD, CHANNELS, PIXELS

_BY_PIXEL = {"channel": CHANNELS, "pixel": PIXELS}

SPECTRUM_TEMPLATES = Record(
    f4("wavelength", "wvlen", "wavelength of the pixel", "nm", dims=_BY_PIXEL),
    f4("sun_template", "ext_sun_ref_spec", "external reference spectrum of the sun", "1", dims=_BY_PIXEL),
    f4("earthshine_template", "tmpl_ear_shine_spec", "template of an earthshine spectrum", "1", dims=_BY_PIXEL),
    f4(
        "pixel_gain_template",
        "ext_wls_ref_spec",
        "external reference spectrum for the pixel-to-pixel gain",
        "1",
        dims=_BY_PIXEL,
        comment="CODA calls it a spectrum of the white light source.",
    ),
    size=131072,
)

STATE_PARAMETERS = Record(
    u2("state_id", "state_num", "identifier of the instrument state", coordinate=True),
    f4("measurement_delay", "delay_time_bcps", "delay of the measurement after the broadcast pulses start", "ms"),
    f4("setup_integration_time", "setup_integr_time", "integration time while the state is set up", "ms"),
    Spare(3),
    size=13,
)

_CATEGORIES = (
    "Issue 3/K has 0 other, 1 nadir, 2 limb, 3 occultation, 4 sub-solar, 5 sun diffuser, 6 spectral lines, 7 white light, 8 dark, "
    "9 ignored. CODA has 0 other, 1 nadir, 2 limb or occultation, 3 sun diffuser, 4 spectral lines, 5 white light, 6 dark."
)
PROCESSING_CATEGORIES = Record(
    u2("measurement_category", "meas_category", "measurement category of a state", coordinate=True),
    u1("processing_category", "proc_category", "how states of the category are processed", comment=_CATEGORIES),
    size=3,
)


def _positions(name: str, source: str, what: str) -> Block:
    return Block(
        "",
        u2(f"{name}_count", f"num_{source}", f"number of positions of the {what}", "1"),
        f4(f"{name}_position", f"pos_{source}", f"positions of the {what}", dims={f"{name}_node": f"{name}_count"}),
    )


SENSITIVITY_GRIDS = Record(
    _positions("nadir_elevation", "esm_nadir", "elevation mirror for the polarisation sensitivity in nadir"),
    _positions("limb_elevation", "esm_limb", "elevation mirror for the polarisation sensitivity in limb"),
    _positions("limb_azimuth", "asm_limb", "azimuth mirror for the polarisation sensitivity in limb"),
    _positions("radiance_elevation", "esm_rad", "elevation mirror for the radiance sensitivity"),
    _positions("radiance_azimuth", "asm_rad", "azimuth mirror for the radiance sensitivity"),
    size=10,
)

SCANNER_MODEL = Record(
    i4("material_count", "n_refr_index", "number of materials with a refractive index", "1"),
    i4("layer_count", "n_layer", "number of contamination layers", "1"),
    i4("surface_count", "n_surfaces", "number of contaminated surfaces", "1"),
    i4("retarder_count", "n_retard", "number of parameters of the retarder", "1"),
    i4("detector_factor_count", "n_M1_det", "number of m-factors of the optical bench for each detector pixel", "1"),
    i4("pmd_factor_count", "n_M1_pmd", "number of m-factors of the optical bench for each PMD", "1"),
    i4("additional_count", "n_add_param", "number of additional parameters", "1"),
    f4("wavelength", "wavel", "wavelength of the pixel", "nm", dims=_BY_PIXEL),
    f4(
        "refractive_index",
        "refr_index",
        "complex refractive index of the mirror and its layers",
        "1",
        dims={"material": "material_count", "part": 2, **_BY_PIXEL},
        comment="CODA's description has the real and imaginary part of each material in turn, as here; its dimensions have parts first.",
    ),
    f4(
        "layer_thickness",
        "d_contam",
        "thickness of the contamination layer",
        dims={"layer": "layer_count", "optical_surface": "surface_count"},
        comment="Of two layers, the first is the aluminium oxide.",
    ),
    f4("retarder_parameter", "par_retard", "parameters of the retarder", dims={"retarder_term": "retarder_count"}),
    f4(
        "detector_m_factor",
        "M1_sci",
        "m-factor M1 of the optical bench",
        "1",
        dims={"detector_factor": "detector_factor_count", **_BY_PIXEL},
    ),
    f4("pmd_m_factor", "M1_pmd", "m-factor M1 of the optical bench for the PMDs", "1", dims={"pmd_factor": "pmd_factor_count", **BY_PMD}),
    f4("additional_parameter", "add_param", "additional parameters of the model", dims={"additional_term": "additional_count"}),
    size=28 + 4 * CHANNELS * PIXELS,
)
