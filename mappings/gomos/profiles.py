"""GOM_NL__2P as CF groups."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.gomos.common import add_tangent_point
from atmo2cf.mappings.lazy import Derived, read_all
from atmo2cf.mappings.matrices import from_triangle
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos import level2
from atmo2cf.schemas.gomos.quality import level2_summary
from atmo2cf.schemas.source import Array

DIM = "measurement"
_PARAMETERS = ["O3", "NO2", "NO3", "air", "OClO", "aerosol", *(f"aerosol coefficient {i}" for i in range(5)), "spare"]
_BAND_SPECIES = ["O3", "NO2", "NO3", "air", "O2", "H2O", "OClO", "aerosol", *(f"spare {i}" for i in range(1, 5))]


def data_sets(layout: int) -> tuple[DataSet, ...]:
    temperature = "NL_HIGH_RES_TEMPERATURE" if layout else "NL_TURBULENCE"
    rows = (
        ("NL_LOCAL_SPECIES_DENSITY", "M", level2.local_density(layout), "local_species_density", "Number densities at the tangent point."),
        ("NL_TANGENT_LINE_DENSITY", "M", level2.line_density(layout), "tangent_line_density", "Densities along the line of sight."),
        ("NL_AEROSOLS", "M", level2.AEROSOLS, "aerosols", "Aerosol extinction and its dependence on wavelength."),
        (temperature, "M", level2.high_resolution_temperature(layout), "high_resolution_temperature", "Temperature from scintillation."),
        ("NL_GEOLOCATION", "A", level2.geolocation(layout), "geolocation", "Geometry and atmosphere, generally at mid-measurement."),
        ("NL_ACCURACY_ESTIMATION", "A", level2.ACCURACY, "accuracy_estimation", "Goodness of fit and covariances."),
    )
    summary = DataSet("NL_SUMMARY_QUALITY", "G", level2_summary(layout), "summary_quality", "Quality of the whole occultation.", None)
    return (summary, *(DataSet(*row, DIM) for row in rows))


def build(reading: Reading) -> None:
    """Every data set with its tangent point; absolute uncertainties beside the coded ones."""
    groups = {data_set.group: group for data_set in reading.version.data_sets if (group := reading.add(data_set.name))}
    for name, group in groups.items():
        if name not in ("summary_quality", "geolocation"):
            add_tangent_point(group, groups.get("geolocation"))
        add_uncertainties(group)
    if "accuracy_estimation" in groups:
        _add_covariances(groups["accuracy_estimation"])
    if reading.version.number == 2 and "summary_quality" in groups:
        ratio = groups["summary_quality"]["layer_ratio"]
        ratio.attrs["comment"] = "The reading of CODA and of earlier issues. Issue 3/K defines this field as modelling_error_switch."
        stored = Derived(np.asarray, ratio.data, dtype="i4")
        groups["summary_quality"].add("modelling_error_switch", ratio.dims, stored, "activation of the modelling error")


def add_uncertainties(group: Group) -> None:
    """`X_uncertainty` in the units of X, from the percentage or from the logarithmic code of issue 3/K."""
    log_steps = {species.name: species.log_step for species in level2.SPECIES}
    for name, value in list(group.variables.items()):
        if f"{name}_uncertainty_code" in group:
            data = Derived(partial(_from_log_code, log_steps[name.split("_")[0]]), group[f"{name}_uncertainty_code"].physical)
        elif f"{name}_relative_uncertainty" in group and "units" in value.attrs:
            data = Derived(_from_percentage, value.physical, group[f"{name}_relative_uncertainty"].physical)
        else:
            continue
        standard_name = value.attrs.get("standard_name")
        long_name = f"standard deviation of the {value.attrs['long_name']}"
        modified = standard_name and f"{standard_name} standard_error"
        group.add(f"{name}_uncertainty", value.dims, data, long_name, value.attrs["units"], standard_name=modified)


def _from_log_code(step: float, codes: Array) -> Array:
    return np.asarray(10 ** (step * codes))


def _from_percentage(values: Array, percentages: Array) -> Array:
    return np.asarray(np.abs(values) * percentages / 100)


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
