"""The covariances of GOM_NL__2P, with their powers of ten applied and their axes labelled."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.gomos.joins import DIM
from atmo2cf.mappings.lazy import Derived, read_all
from atmo2cf.mappings.matrices import from_triangle
from atmo2cf.mappings.precision import round_variable
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array

_PARAMETERS = ["O3", "NO2", "NO3", "air", "OClO", "aerosol", *(f"aerosol coefficient {i}" for i in range(5)), "spare"]
_BAND_SPECIES = ["O3", "NO2", "NO3", "air", "O2", "H2O", "OClO", "aerosol", *(f"spare {i}" for i in range(1, 5))]
# The source has 32-bit floats, whose range the scaled values exceed. So many bits give their six digits, and half of a double is zero.
_BITS = 21


def add_covariances(group: Group) -> None:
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
        comment="No document says which triangle is stored. This is the one that gives valid covariances; missing if the data do not tell. "
        "The units are those of the gases; no document gives those of the aerosol parameters.",
    )
    for name in ("density_covariance", "line_density_covariance_triangle", "line_density_covariance"):
        round_variable(group[name], _BITS)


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
