"""Uncertainties are finite and not negative; covariances are valid and agree with them; a kernel fits its covariances."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import Kernel
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, shifted_rows, wrong_scale
from atmo2cf.schemas.source import Array

# Matrices are often stored with three or four digits, and errors with two.
COVARIANCE_TOLERANCE = 0.05
DIAGONAL_TOLERANCE = 0.1
KERNEL_TOLERANCE = 0.2


def _uncertainties(view: View) -> Iterator[Result]:
    variances = [name for name in view.named(".*_covariance") if _same_dims(view, name, name.removesuffix("_covariance"))]
    for name in (*view.named(".*_uncertainty"), *variances):
        sample = view.read(name)
        misfit = np.where(np.isinf(sample[0]), np.inf, outside(sample[0], 0, np.inf))
        suspects = {f"{name} has the wrong sign": lambda values=sample[0]: np.where(np.isinf(values), np.inf, values.clip(min=0))}
        cause = f"{name} is negative or infinite: a code for a missing value reads as data, or an unsigned type as signed"
        yield judge(sample, misfit, 0, view.units(name) or "1", cause, suspects)


def _same_dims(view: View, one: str, other: str) -> bool:
    return view.has(one, other) and view[one].dims == view[other].dims


def _is_matrix(view: View, name: str) -> bool:
    """Whether each row has square matrices, on a dimension and its `other_` twin."""
    dims = view[name].dims if view.has(name) else ()
    return len(dims) > 2 and dims[-1] == f"other_{dims[-2]}" and view[name].shape[-1] == view[name].shape[-2]


def _diagonal(matrices: Array) -> Array:
    return matrices.diagonal(0, -2, -1)


def _outer(vectors: Array) -> Array:
    return np.asarray(vectors[..., :, None] * vectors[..., None, :])


def _covariances(view: View) -> Iterator[Result]:
    for name in view.named("(.*_)?covariance"):
        if _is_matrix(view, name):
            sample = view.read(name)
            suspects = {f"{name} has the wrong sign": lambda matrices=sample[0]: _invalidity(-matrices)}
            cause = f"{name} is not symmetric and positive: its triangle is unpacked in the wrong order, or its scale varies"
            yield judge(sample, _invalidity(sample[0]), COVARIANCE_TOLERANCE, "1", cause, suspects)


def _invalidity(matrices: Array) -> Array:
    """The asymmetry of each correlation matrix, or its most negative eigenvalue as a share of the largest. Padding is left out."""
    variances = _diagonal(matrices)
    used = _outer(variances > 0) & ~np.isnan(matrices)
    correlations = np.where(used, matrices / _outer(np.sqrt(np.abs(variances))), 0)
    is_broken = (variances < 0).any(-1) | ~np.isfinite(correlations).all((-2, -1))
    correlations[is_broken] = 0
    eigenvalues = np.linalg.eigvalsh(correlations)
    asymmetry = np.abs(correlations - correlations.swapaxes(-2, -1)).max((-2, -1))
    misfit = np.maximum(asymmetry, -eigenvalues[..., 0] / eigenvalues[..., -1])
    return np.where(is_broken, np.inf, np.where(used.any((-2, -1)), misfit, np.nan))


def _diagonals(view: View) -> Iterator[Result]:
    by_name = {name: f"{name.removesuffix('_covariance')}_uncertainty" for name in view.named(".*_covariance")}
    for covariance, uncertainty in (view.facts.covariances or by_name).items():
        if _is_matrix(view, covariance) and view.has(uncertainty) and view[uncertainty].dims == view[covariance].dims[:-1]:
            yield _judge_diagonal(view.read(covariance, uncertainty))


def _judge_diagonal(sample: Sample) -> Result:
    (covariance, uncertainty), variances, stated = sample.names, _diagonal(sample[0]), sample[1]

    def misfit(stated: Array) -> Array:
        return np.asarray(np.sqrt(variances.clip(min=0)) / stated - 1)

    suspects = {
        f"{uncertainty} is a variance": lambda: misfit(np.sqrt(stated)),
        f"{uncertainty} and {covariance} run opposite ways": lambda: misfit(stated[..., ::-1]),
        **wrong_scale(uncertainty, lambda by: misfit(stated * by)),
        **shifted_rows(sample, uncertainty, stated, misfit),
    }
    return judge(sample, misfit(stated), DIAGONAL_TOLERANCE, "1", "one of the two is relative, or has other units", suspects)


def _kernels(view: View) -> Iterator[Result]:
    subjects = [name.removesuffix("_apriori_covariance") for name in view.named(".*_apriori_covariance")]
    by_name = [
        Kernel(kernel, f"{subject}_covariance", f"{subject}_apriori_covariance")
        for subject in subjects
        for kernel in (f"{subject}_averaging_kernel", "averaging_kernel")
    ]
    for names in view.facts.kernels or by_name:
        if all(_is_matrix(view, name) and _same_dims(view, name, names.kernel) for name in names):
            yield _judge_kernel(view.read(*names))


def _judge_kernel(sample: Sample) -> Result:
    name, (kernel, after, before) = sample.names[0], sample.values
    used = _outer(_diagonal(before) > 0)  # the rest is padding
    scale = np.where(used, _outer(np.sqrt(_diagonal(before))), np.inf)
    after, before = np.where(used, after, 0), np.where(used, before, 0)

    def misfit(kernel: Array) -> Array:
        """As a share of S, in units of the a priori errors, so that thin layers count as much as thick ones."""
        difference = before - np.where(used, kernel, 0) @ before - after
        return np.asarray(np.linalg.norm(difference / scale, axis=(-2, -1)) / np.linalg.norm(after / scale, axis=(-2, -1)))

    suspects = {
        f"{name} is transposed: its two axes are swapped": lambda: misfit(kernel.swapaxes(-2, -1)),
        f"{name} is upside down": lambda: misfit(kernel[..., ::-1, ::-1]),
        **wrong_scale(name, lambda by: misfit(kernel * by)),
        **shifted_rows(sample, name, kernel, misfit),
    }
    return judge(
        sample, misfit(kernel), KERNEL_TOLERANCE, "1", "S = (I - A) Sa does not hold: the matrices are of other quantities", suspects
    )


CHECKS = (
    Check("uncertainty_sign", "an uncertainty", _uncertainties),
    Check("covariance_valid", "a square covariance", _covariances),
    Check("covariance_fits_uncertainty", "a square covariance beside its uncertainty", _diagonals),
    Check("kernel_fits_covariances", "an averaging kernel beside its covariance and a priori covariance", _kernels),
)
