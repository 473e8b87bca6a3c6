"""GOM_NL__2P, and its extract GOM_RR__2P, as CF groups."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.gomos.common import DEVIATION, DIM, add_data_sets, add_uncertainties, summary_data_set
from atmo2cf.mappings.lazy import Derived, read_all
from atmo2cf.mappings.matrices import from_triangle
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import add_uncertainty
from atmo2cf.schemas.gomos import level2
from atmo2cf.schemas.gomos.quality import level2_summary
from atmo2cf.schemas.source import Array

_PARAMETERS = ["O3", "NO2", "NO3", "air", "OClO", "aerosol", *(f"aerosol coefficient {i}" for i in range(5)), "spare"]
_BAND_SPECIES = ["O3", "NO2", "NO3", "air", "O2", "H2O", "OClO", "aerosol", *(f"spare {i}" for i in range(1, 5))]


def data_sets(layout: int) -> tuple[DataSet, ...]:
    """Those of GOM_NL__2P."""
    temperature = "NL_HIGH_RES_TEMPERATURE" if layout else "NL_TURBULENCE"
    rows = (
        ("NL_LOCAL_SPECIES_DENSITY", "M", level2.local_density(layout), "local_species_density", "Number densities at the tangent point."),
        ("NL_TANGENT_LINE_DENSITY", "M", level2.line_density(layout), "tangent_line_density", "Densities along the line of sight."),
        ("NL_AEROSOLS", "M", level2.AEROSOLS, "aerosols", "Aerosol extinction and its dependence on wavelength."),
        (temperature, "M", level2.high_resolution_temperature(layout), "high_resolution_temperature", "Temperature from scintillation."),
        ("NL_GEOLOCATION", "A", level2.geolocation(layout), "geolocation", "Geometry and atmosphere, generally at mid-measurement."),
        ("NL_ACCURACY_ESTIMATION", "A", level2.ACCURACY, "accuracy_estimation", "Goodness of fit and covariances."),
    )
    return (summary_data_set("NL", level2_summary(layout)), *(DataSet(*row, DIM) for row in rows))


def extracted_data_sets(layout: int) -> tuple[DataSet, ...]:
    """Those of GOM_RR__2P, which are copies."""
    full = {data_set.name: data_set for data_set in data_sets(layout)}
    names = ("LOCAL_SPECIES_DENSITY", "GEOLOCATION", "HIGH_RES_TEMPERATURE")
    return tuple(replace(full[f"NL_{name}"], name=f"RR_{name}") for name in names if f"NL_{name}" in full)


def build(reading: Reading) -> None:
    """Every data set with its tangent point; absolute uncertainties beside the coded ones."""
    groups = add_data_sets(reading)
    for group in groups.values():
        add_uncertainties(group)
        _add_decoded_uncertainties(group)
    if "accuracy_estimation" in groups:
        _add_covariances(groups["accuracy_estimation"])


def _add_decoded_uncertainties(group: Group) -> None:
    """From the logarithmic codes of issue 3/K."""
    log_steps = {species.name: species.log_step for species in level2.SPECIES}
    for name in list(group.variables):
        if f"{name}_uncertainty_code" in group:
            codes = group[f"{name}_uncertainty_code"].physical
            add_uncertainty(group, name, Derived(partial(_from_log_code, log_steps[name.split("_")[0]]), codes), DEVIATION)


def _from_log_code(step: float, codes: Array) -> Array:
    return np.asarray(10 ** (step * codes))


def _add_covariances(group: Group) -> None:
    band = Derived(_scaled, group["density_covariance_stored"].physical, group["density_covariance_exponent"].physical)
    group.add_text("species_name", "species", _BAND_SPECIES, "species of the covariance band", coordinate=True)
    group.add(
        "density_covariance",
        (DIM, "species", "neighbour"),
        band,
        "covariance of a local density with those of neighbouring layers",
        "cm-6",
        comment="The last neighbour is the variance. The others are the six earlier layers, or later ones for the first six measurements.",
    )
    triangle = Derived(_scaled, group["line_density_covariance_stored"].physical, group["line_density_covariance_exponent"].physical)
    group.add("line_density_covariance_triangle", (DIM, "element"), triangle, "one triangle of the line density covariance", "cm-4")
    for dim in ("parameter", "other_parameter"):
        group.add_text(f"{dim}_name", dim, _PARAMETERS, "parameter of the spectral inversion", coordinate=True)
    group.add(
        "line_density_covariance",
        (DIM, "parameter", "other_parameter"),
        Derived(partial(_square, _triangle_is_lower(read_all(triangle))), triangle, shape=(triangle.shape[0], 12, 12)),
        "covariance of the line densities after the spectral inversion",
        "cm-4",
        comment="No document says which triangle is stored. This is the one that gives valid covariances; missing if the data do not tell.",
    )


def _scaled(stored: Array, exponents: Array) -> Array:
    return np.asarray(stored * (10**exponents).reshape(-1, *(1,) * (stored.ndim - 1)))


def _triangle_is_lower(triangles: Array) -> bool | None:
    """Which triangle makes most of these covariances (no correlation beyond 1), or None where the data do not single one out."""
    triangles = triangles[np.isfinite(triangles).all(axis=1) & triangles.any(axis=1)]
    valid = {}
    for lower in (True, False):
        matrices = from_triangle(triangles, 12, lower=lower)
        variances = np.diagonal(matrices, axis1=1, axis2=2)
        deviations = np.sqrt(np.abs(variances))
        bounded = np.abs(matrices) <= 1.001 * deviations[:, :, None] * deviations[:, None, :]
        valid[lower] = 2 * np.sum(bounded.all(axis=(1, 2)) & (variances >= 0).all(axis=1)) > len(triangles)
    return None if valid[True] == valid[False] else bool(valid[True])


def _square(lower: bool | None, triangles: Array) -> Array:
    return np.full((len(triangles), 12, 12), np.nan) if lower is None else from_triangle(triangles, 12, lower=lower)
