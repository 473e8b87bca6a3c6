"""The record that all reference spectra of the Level 2 processor share.

After the header come the wavelength grids of all segments, then their spectra, then their temperature coefficients.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from atmo2cf.schemas.fields import Each, Field, Record, Scope, f4, f8, text, u1, u2
from atmo2cf.schemas.layout import LayoutError

LISTED, EVEN_WAVELENGTHS, EVEN_WAVENUMBERS = 1, 2, 3
MAX_SEGMENTS = 64  # each costs a group; the specification has at most three

CROSS_SECTION = f4("cross_section", "c_sec_spec_seg", "absorption cross-section of one molecule", "cm2")
O4_CROSS_SECTION = replace(
    CROSS_SECTION,
    long_name="absorption cross-section of the oxygen dimer",
    units=None,
    comment="The specification gives cm2 per molecule, and CODA cm5 per molecule squared.",
)
RING = f4("ring_spectrum", "c_sec_spec_seg", "reference spectrum of the Ring effect", "1")
UNDERSAMPLING = f4("undersampling_spectrum", "c_sec_spec_seg", "undersampling correction, as a cross-section", "cm2")

_EVEN_WAVELENGTHS = Record(
    f4("first_wavelength", "wvlen_grid_spec_seg_type_2/wl_start", "first wavelength of the segment", "nm"),
    f4("wavelength_step", "wvlen_grid_spec_seg_type_2/wl_step", "step between wavelengths", "nm"),
    size=8,
)
_EVEN_WAVENUMBERS = Record(
    f8("first_wavenumber", "wvlen_grid_spec_seg_type_3/wvnum", "first wavenumber of the segment", "cm-1"),
    f8("wavenumber_step", "wvlen_grid_spec_seg_type_3/wvnum_step", "step between wavenumbers", "cm-1"),
    size=16,
)


def reference_spectra(quantity: Field, *, gome_ozone: bool = False) -> Record:
    """`gome_ozone` is the one data set in which a segment without temperatures has coefficients only."""
    if gome_ozone:
        quantity = replace(quantity, source="c_sec_1_spec_seg_temp")
    coefficient_source = "c_sec_coeff_2_spec_seg" if gome_ozone else "c_sec_coeff_spec_seg"
    return Record(
        text(5, "species", "mol_name", "molecule, or kind of spectrum"),
        u2("level_count", "num_atm_lev", "number of atmospheric levels", "1"),
        u2("segment_count", "num_spec_seg", "number of spectral segments", "1"),
        u2("max_temperature_count", "max_num_temp", "most temperatures that a segment has", "1"),
        u2("max_coefficient_count", "max_num_coeff", "most coefficients that a segment has", "1"),
        u2("temperature_count", "num_temp_seg", "number of temperatures", "1", dims={"segment": partial(_if, "max_temperature_count")}),
        u2("coefficient_count", "num_coeff_seg", "number of coefficients", "1", dims={"segment": partial(_if, "max_coefficient_count")}),
        u2("point_count", "num_spec_entries", "number of spectral points", "1", dims={"segment": _segments}),
        u1(
            "formula_code",
            "type_form_coeff",
            "formula that the coefficients belong to",
            dims={"formula": lambda scope: min(scope["max_coefficient_count"], 1)},
            comment="No document at hand lists the formulas.",
        ),
        u1(
            "grid_type",
            "type_wvlen_info",
            "how the spectral grid is given",
            flags={LISTED: "listed_wavelengths", EVEN_WAVELENGTHS: "even_wavelengths", EVEN_WAVENUMBERS: "even_wavenumbers"},
        ),
        f4("temperature", "temp_grid_1_seg", "temperature of the gas", "K", dims={"temperature_node": "max_temperature_count"}),
        f4("altitude", "height_grid", "altitude of the level in the reference atmosphere", "km", dims={"level": "level_count"}),
        Each("grids", "", _grid, _segments),
        Each("spectra", "", partial(_spectrum, quantity, 0 if gome_ozone else 1), _segments),
        Each("coefficients", "", partial(_coefficients, coefficient_source), partial(_if, "max_coefficient_count")),
        size=14,
    )


def _segments(scope: Scope) -> int:
    if scope["segment_count"] > MAX_SEGMENTS:
        raise LayoutError(f"it has {scope['segment_count']} spectral segments, and the limit is {MAX_SEGMENTS}")
    return int(scope["segment_count"])


def _if(count: str, scope: Scope) -> int:
    return _segments(scope) if scope[count] else 0


def _axes(scope: Scope, least_temperatures: int) -> dict[str, int]:
    points = {"point": int(scope["point_count"][scope.index])}
    if not scope["max_temperature_count"]:
        return points
    return {"temperature_node": max(int(scope["temperature_count"][scope.index]), least_temperatures), **points}


def _grid(scope: Scope) -> Record:
    if scope["grid_type"] == LISTED:
        # The grids of the temperatures can differ in length, though each has the same room.
        return Record(f4("wavelength", "wvlen_grid_spec_seg_type_1", "wavelength", "nm", dims=_axes(scope, 1), fill=0), size=None)
    if scope["grid_type"] not in (EVEN_WAVELENGTHS, EVEN_WAVENUMBERS):
        raise LayoutError(f"its spectral grid is of the unknown type {scope['grid_type']}")
    return _EVEN_WAVELENGTHS if scope["grid_type"] == EVEN_WAVELENGTHS else _EVEN_WAVENUMBERS


def _spectrum(quantity: Field, least_temperatures: int, scope: Scope) -> Record:
    levels = {"level": scope["level_count"]} if scope["level_count"] else {}
    return Record(replace(quantity, dims=levels | _axes(scope, least_temperatures)), size=None)


def _coefficients(source: str, scope: Scope) -> Record:
    dims = {"term": int(scope["coefficient_count"][scope.index]), "point": int(scope["point_count"][scope.index])}
    return Record(f4("coefficient", source, "coefficients of the cross-section's dependence on temperature", dims=dims), size=None)
