"""The GOMOS auxiliary files."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.envisat.definition import ProductType, Reading, Version
from atmo2cf.mappings.gomos import auxiliary_data_sets as data_sets
from atmo2cf.mappings.gomos.common import REF_DOCS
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


def _build(reading: Reading) -> None:
    for data_set in reading.version.data_sets:
        reading.add(data_set.name)
    for _, group in reading.root.walk():
        _describe(group)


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
