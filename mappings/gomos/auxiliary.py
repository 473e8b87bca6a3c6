"""The GOMOS auxiliary files."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.envisat.definition import ProductType, Reading, Version
from atmo2cf.mappings.gomos import auxiliary_data_sets as data_sets
from atmo2cf.mappings.gomos.auxiliary_tables import complete_tables
from atmo2cf.mappings.gomos.common import NUMBERED, REF_DOCS, describe_direction
from atmo2cf.mappings.labels import add_numbers
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.times import SECOND
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME

# Issue 3/K left the layout of these files as it was. Samples take the last spelling, which CODA knows too.
_REF_DOCS = (REF_DOCS[0], (*REF_DOCS[2], *REF_DOCS[1]))
_CCDS = ("SPA1", "SPA2", "SPB1", "SPB2")
# The dimensions whose order the specification gives: what they run over, and their labels.
_LABELS = {
    "ccd": ("CCD of the spectrometers A and B", _CCDS),
    "photometer": ("fast photometer", ("FP1", "FP2")),
    "detector": ("CCD of a spectrometer or photometer", (*_CCDS, "FP1", "FP2")),
    "band": ("spatial band on the CCD", ("upper", "central", "lower")),
    "angle": ("pointing angle", ("azimuth", "elevation")),
    "limit": ("end of the range", ("lower", "upper")),
    "inversion_pass": ("pass of the spectral inversion", ("second", "later")),
    "atmosphere": (
        "model atmosphere",
        ("tropical", "mid-latitude summer", "mid-latitude winter", "sub-arctic summer", "sub-arctic winter", "US standard 1976"),
    ),
    "data_source": (
        "kind of data",
        ("Rayleigh extinction", "O2 absorption", "refractive dilution", "photometer delay", "ozone cross sections", "refraction angle",
         "daytime Rayleigh scattering"),
    ),
}  # fmt: skip
# The dimensions whose members the specification numbers from 1.
_NUMBERED = NUMBERED | {
    "own_ccd": (1, "number of the CCD within its spectrometer"),
    "photometer_line": (1, "number of the line on the photometer's CCD"),
    "atmosphere": (1, "number of the model atmosphere"),
    "data_source": (1, "number of the kind of data"),
}
_LINE = "number of the CCD line"


def _build(reading: Reading) -> None:
    for data_set in reading.version.data_sets:
        reading.add(data_set.name)
    groups = dict(reading.root.walk())
    for path, group in groups.items():
        complete_tables(group)
        _describe(group)
        _number_lines(group, groups.get(path.removesuffix("_maps")) if path.endswith("_maps") else None)
    if "/stars" in groups and "star_id" in groups.get("/spectra", ()):
        _link_spectra(groups["/stars"], groups["/spectra"])


def _number_lines(group: Group, settings: Group | None) -> None:
    """A map begins at the line that its `settings` give for each CCD. Where these differ, there is no one number."""
    if "slit_width_variation" in group:
        add_numbers(group, {"line": (1, _LINE)})
    elif settings and len(firsts := np.unique(settings["map_first_line"].values)) == 1:
        add_numbers(group, {"line": (int(firsts[0]), _LINE)})


def _link_spectra(stars: Group, spectra: Group) -> None:
    rows = {star: row for row, star in enumerate(spectra["star_id"].values.tolist()) if star >= 0}
    found = np.array([rows.get(star, -1) for star in stars["star_id"].values.tolist()])
    stars.add_link("spectrum_index", "star", found, "row in /spectra that has the same star_id")


def _describe(group: Group) -> None:
    for name, variable in group.variables.items():
        if name.endswith("_temperature_difference"):
            variable.attrs["units_metadata"] = "temperature: difference"
        elif variable.attrs.get("units") == "degC":
            variable.attrs["units_metadata"] = "temperature: on_scale"
    for dim in dimensions(group):
        if dim in _LABELS:
            long_name, labels = _LABELS[dim]
            group.add_text(f"{dim}_name", dim, labels, long_name, coordinate=True)
    add_numbers(group, _NUMBERED)
    describe_direction(group)
    if "validity_as_time" in group:
        validity = group["validity_as_time"]
        group.add("validity_duration", validity.dims, Derived(_seconds, validity.data), "how long the calibration holds", "s")


def _seconds(microseconds: Array) -> Array:
    return np.where(microseconds == NO_TIME, np.nan, microseconds / SECOND)


def _layouts(of_layout: Callable[[int], data_sets.DataSets]) -> tuple[Version, ...]:
    return tuple(Version(layout, ref_docs, of_layout(layout)) for layout, ref_docs in enumerate(_REF_DOCS))


def _product(name: str, title: str, summary: str, *versions: Version) -> ProductType:
    return ProductType(Kind(name, "GOMOS", "ENVISAT", "auxiliary", f"GOMOS {title}", summary), versions, _build)


PRODUCTS = (
    _product(
        "GOM_INS_AX",
        "instrument characteristics",
        "Sampling, optics and point spread functions of the spectrometers and photometers.",
        *_layouts(data_sets.of_instrument),
    ),
    _product(
        "GOM_CAL_AX",
        "calibration database",
        "Wavelengths, sensitivity, non-linearity, noise, and maps of dark charge, pixel response and straylight.",
        *_layouts(data_sets.of_calibration),
    ),
    _product(
        "GOM_PR1_AX",
        "Level 1b processor settings",
        "Switches, thresholds and constants of the Level 1b processing.",
        *_layouts(data_sets.of_level1_settings),
    ),
    _product(
        "GOM_PR2_AX",
        "Level 2 processor settings",
        "Switches, spectral windows, reference line densities and convergence criteria of the Level 2 processing.",
        *_layouts(data_sets.of_level2_settings),
    ),
    _product(
        "GOM_CAT_AX",
        "star catalogue",
        "Names, positions and photometry of the stars, planets and dark areas that GOMOS can point at.",
        Version(0, (), data_sets.of_catalogue()),
    ),
    _product(
        "GOM_STS_AX",
        "stellar spectra",
        "Spectra of stars outside the atmosphere, with their catalogue entries.",
        *_layouts(data_sets.of_stellar_spectra),
    ),
    _product(
        "GOM_CRS_AX",
        "cross sections",
        "Absorption cross sections of ozone, NO2, NO3 and OClO, and transmissions of O2 and water vapour.",
        Version(0, (), data_sets.of_cross_sections()),
    ),
)
