"""The Level 2 product, binary (section A.2 of the specification) and as text (A.4). Format 1 is known from CODA."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Unpack

from atmo2cf.schemas.fields import Block, Field, Options, Record, Spare, f4, i1, i2, i4, text, u2
from atmo2cf.schemas.gome.common import FOOTPRINT, PMD, POINT, SUBSETS, TIME
from atmo2cf.schemas.gome.container import IDENTIFIER_SIZE
from atmo2cf.schemas.gome.lines import Line, items_of

PARTS = ("specific_header", "ground_pixels")
VERSIONS = {"01.10": 1, "02.00": 2}
PRODUCT_TYPES = {"TCDO3": 1, "LVL20": 2}
MOST_MOLECULES = 99  # the text has two digits for their number

# The prefix of each molecule's variables, and what long names call it.
Species = Mapping[str, str]

ATMOSPHERE_HEIGHT = f4("atmosphere_height", "atmosphere_height", "height of the top of the atmosphere", "km")
SPECIFIC_HEADER = Record(
    text(IDENTIFIER_SIZE, "input", "pir", "identifier of the Level 1 product"),
    text(5, "software_version", "sw_version", "version of the processor"),
    text(5, "parameter_file_version", "stat_par_version", "version of the static parameter file"),
    text(5, "format_version", "format_version", "version of the product format"),
    i2("window_count", "n_win", "number of fitting windows"),
    f4("window_limits", "win_pair", "start and end of each fitting window", "nm", dims={"window": "window_count", "limit": 2}),
    i2("molecule_count", "n_mol", "number of molecules"),
    text(6, "molecules", "mol_pair", "each molecule's window, in one digit, and name", dims={"molecule": "molecule_count"}),
    ATMOSPHERE_HEIGHT,
    size=89 - 16 - 12,
)

_ANGLES = (
    ("solar_zenith_angle", "sza", "solar zenith angle"),
    ("viewing_zenith_angle", "line_sight", "zenith angle of the line of sight"),
    ("relative_azimuth_angle", "rel_azi", "azimuth angle between the sun and the line of sight"),
)
_GEOLOCATION = (
    Line(
        i4("ground_pixel_number", "glr/pix_nr", "number of the ground pixel in the Level 1 product"),
        i4("subset_counter", "glr/subset_counter", "place of the ground pixel in its scan", flags=SUBSETS),
        keyword="Ground Pixel",
    ),
    TIME,
    *(
        Line(f4(f"{name}_at_{place}", f"glr/{source}{suffix}", f"{what} at the {where}", "degree", dims=POINT))
        for place, suffix, where in (("satellite", "", "satellite"), ("toa", "_toa", "top of the atmosphere"))
        for name, source, what in _ANGLES
    ),
    Line(
        f4("satellite_altitude", "glr/sat_geodetic_height", "geodetic height of the satellite at mid-integration", "km"),
        f4("earth_radius", "glr/earth_radius_curvature", "Earth's radius of curvature at mid-integration", "km"),
    ),
    FOOTPRINT,
)


def _error(value: Field, source: str) -> Field:
    """What marks the value as missing marks its error too."""
    return Field("f4", f"{value.name}_relative_uncertainty", source, f"relative error of the {value.long_name}", "percent", fill=value.fill)


def _flags(step: str, source: str, what: str) -> Line:
    return Line(u2(f"{step}_status", f"irr/{source}/flag", f"flag word of the {what}", comment="No document at hand defines the bits."))


def _per_species(species: Species, name: str, source: str, what: str, units: str, **options: Unpack[Options]) -> list[Field]:
    # `o3_column` is the main result, in Dobson units.
    names = {prefix: "o3_column_molecules" if (prefix, name) == ("o3", "column") else f"{prefix}_{name}" for prefix in species}
    return [f4(names[prefix], f"irr/{source}", what.format(label), units, **options) for prefix, label in species.items()]


def _with_errors(values: list[Field], source: str) -> list[Line]:
    return [Line(*values), Line(*(_error(value, f"irr/{source}") for value in values))]


def _cloud_top(name: str, source: str, what: str, units: str) -> Line:
    """-1 stands for a clear sky."""
    value = f4(name, f"irr/rocinn/{source}", what, units, fill=-1, comment="Missing under a clear sky.")
    return Line(value, _error(value, f"{value.source}_error"))


def _format_1(species: Species, windows: int, as_text: bool) -> list[Line]:
    fraction = f4("cloud_fraction", "irr/icfa/frac", "cloud fraction", "1")
    pressure = f4("cloud_top_pressure", "irr/icfa/press", "cloud-top pressure", "hPa")
    trace = ("subpixel_trace", "irr/icfa/cca/subpixel_trace", "result of the cloud clearing algorithm for each of 16 subpixels")
    intensities = {"ground": ("ground", "total, for the ground"), "cloud_top": ("cld_top", "total, for the cloud top")}
    order = "Read as three means and then three deviations, like nadc_tools; CODA's definition of the binary product has pairs."
    return [
        _flags("doas", "doas", "spectral fit"),
        Line(*_per_species(species, "air_mass_factor", "amf/ground", "air mass factor of {} down to the ground", "1")),
        Line(*_per_species(species, "cloud_air_mass_factor", "amf/cld_top", "air mass factor of {} down to the cloud top", "1")),
        *(
            Line(f4(f"{name}_intensity", f"irr/amf/int_{source}", f"intensity in the fitting window: {what}", dims={"window": windows}))
            for name, (source, what) in (intensities | {"measured": ("measured", "measured")}).items()
        ),
        _flags("air_mass_factor", "amf", "air mass factors"),
        Line(fraction, pressure),
        Line(_error(fraction, "irr/icfa/err_frac"), _error(pressure, "irr/icfa/err_press")),
        Line(f4("surface_pressure", "irr/icfa/surf_press", "surface pressure", "hPa", standard_name="surface_air_pressure")),
        Line(
            f4("cloud_clearing_fraction", "irr/icfa/cca/cld_frac", "cloud fraction from the cloud clearing algorithm", "1"),
            text(16, *trace) if as_text else i1(*trace, dims={"subpixel": 16}),
        ),
        _flags("cloud_fit", "icfa", "cloud fit"),
        Line(
            f4("pmd_mean", "irr/stats/pix_contrast", "mean of each PMD over the ground pixel", dims=PMD, comment=order),
            f4("pmd_deviation", "irr/stats/pix_contrast", "standard deviation of each PMD over the ground pixel", dims=PMD, comment=order),
        ),
        Line(f4("subpixel_colour", "irr/stats/pix_colour", "colour values of the subpixels", dims={"subpixel": 16}), rows=4),
        Line(f4("colour_gradient", "irr/stats/pix_col_grad", "colour gradient of the ground pixel in channel 3")),
        _flags("statistics", "stats", "statistics"),
    ]


def _format_2(species: Species) -> list[Line]:
    ground = _per_species(species, "air_mass_factor", "amf/ground", "air mass factor of {} down to the ground", "1", fill=-1)
    cloud = _per_species(species, "cloud_air_mass_factor", "amf/cld_top", "air mass factor of {} down to the cloud top", "1", fill=-1)
    fraction = f4("cloud_fraction", "irr/ocra/cloud_frac", "cloud fraction", "1")
    return [
        Line(
            f4("o3_temperature", "irr/doas/temperature", "fitted temperature of the ozone", "K"),
            f4("o3_ring_correction", "irr/doas/ring_factor", "factor that corrects ozone for the Ring effect", "1"),
        ),
        _flags("doas", "doas", "spectral fit"),
        *_with_errors(ground, "amf/ground_error"),
        *_with_errors(cloud, "amf/cld_top_error"),
        _flags("air_mass_factor", "amf", "air mass factors"),
        Line(f4("ghost_vertical_column", "irr/gvc/ghost", "molecules in the column hidden below the cloud", "cm-2")),
        Line(fraction, _error(fraction, "irr/ocra/cloud_frac_error")),
        _cloud_top("cloud_top_height", "height", "cloud-top height", "km"),
        _cloud_top("cloud_top_pressure", "pressure", "cloud-top pressure", "hPa"),
        _cloud_top("cloud_albedo", "albedo", "cloud-top albedo", "1"),
        Line(
            f4("surface_altitude", "irr/surface_height", "height of the surface", "km", standard_name="surface_altitude"),
            f4("surface_pressure", "irr/surface_pressure", "surface pressure", "hPa", standard_name="surface_air_pressure"),
            f4("surface_albedo", "irr/surface_albedo", "surface albedo", "1"),
        ),
    ]


def ground_pixel_lines(version: int, species: Species, windows: int, *, as_text: bool = True) -> list[Line]:
    ozone = f4("o3_column", "tot_ozone", "total column of ozone", "DU", standard_name="atmosphere_mole_content_of_ozone")
    fit = Block(
        "irr/doas/stats",
        f4("fit_rms", "", "root mean square of the fit's residual", "1"),
        f4("chi_square", "", "chi-square of the fit", "1"),
        f4("goodness_of_fit", "", "goodness of the fit", "1"),
        f4("iteration_count", "", "number of iterations of the fit", "1"),
        dims={"window": windows},
    )
    lines = [
        *_GEOLOCATION,
        Line(ozone),
        Line(_error(ozone, "err_ozone")),
        *_with_errors(_per_species(species, "column", "vcd/total", "vertical column of {} molecules", "cm-2"), "vcd/error"),
        _flags("vertical_column", "vcd", "vertical columns"),
        *_with_errors(_per_species(species, "slant_column", "doas/slant", "slant column of {} molecules", "cm-2"), "doas/error"),
        Line(fit, rows=windows),
        *(_format_1(species, windows, as_text) if version == 1 else _format_2(species)),
    ]
    return [line for line in lines if line.cells]


def ground_pixel(version: int, species: Species, windows: int) -> Record:
    """390 bytes for two molecules and two windows. Format 2 is padded to the size of format 1, where it is not larger."""
    padding = 12 * windows - 8 * len(species) + 80 if version == 2 else 0
    size = 390 + 24 * (len(species) - 2) + 28 * (windows - 2) - min(padding, 0)
    return Record(*items_of(ground_pixel_lines(version, species, windows, as_text=False)), Spare(max(padding, 0)), size=size)
