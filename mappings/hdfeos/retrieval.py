"""The uncertainties, covariances and averaging kernel of the OMI ozone profiles."""

from __future__ import annotations

from functools import partial
from math import isqrt
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.hdfeos.coordinates import PIXEL, looks, on
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.matrices import from_triangle, kernel_comment
from atmo2cf.mappings.precision import round_variable
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.mappings.uncertainties import absolute, add_uncertainty
from atmo2cf.schemas.source import Array, Source

_OZONE, _APRIORI = "o3_partial_column", "o3_partial_column_apriori"
_PROFILE, _MATRIX = (*PIXEL, "layer"), (*PIXEL, "layer", "other_layer")
_RELATIVE = (
    "Missing beyond the sum of state_element_count. Ozone comes first, and its block is relative: "
    "the diagonal, once scaled, is 100 (standard deviation / {0})**2. {0}_covariance has it in DU2."
)
_TRIANGLE_BITS = 16
_WITNESSES = 100
# Real pixels misfit by 0.01, for the rounding of what is stored, and by over 100 with the kernel the wrong way round.
_GOOD_FIT, _CLEARLY_WORSE = 0.2, 3
_IDENTITY = "S = (I - A) Sa"


def add_retrieval(source: Source, group: Group) -> None:
    _add_other_uncertainty(group, _OZONE, "standard deviation")
    _add_other_uncertainty(group, _APRIORI, "error")
    _add_covariances(source, group, "covariance", "covariance of the state vector", _OZONE)
    _add_covariances(source, group, "apriori_covariance", "a priori covariance of the state vector", _APRIORI)
    if kernel := on(group, "averaging_kernel", _MATRIX):
        _orient(source, group, kernel)


def _add_other_uncertainty(group: Group, name: str, kind: str) -> None:
    """The absolute one where the file has the relative one, and the other way round."""
    value, stated, relative = (on(group, f"{name}{suffix}", _PROFILE) for suffix in ("", "_uncertainty", "_relative_uncertainty"))
    if not value or "units" not in value.attrs:
        return
    if relative and f"{name}_uncertainty" not in group:
        add_uncertainty(group, name, absolute(value, relative, "f4"), kind)
    elif stated and stated.attrs.get("units") == value.attrs["units"] and f"{name}_relative_uncertainty" not in group:
        percent = Derived(_percent, value.physical, stated.physical, dtype="f4")
        group.add(f"{name}_relative_uncertainty", _PROFILE, percent, f"relative {stated.attrs['long_name']}", "percent")


def _percent(values: Array, uncertainties: Array) -> Array:
    return np.asarray(100 * uncertainties / np.where(values == 0, np.nan, np.abs(values)))


def _add_covariances(source: Source, group: Group, name: str, long_name: str, subject: str) -> None:
    """The whole state vector's as a square, and its ozone block in DU2."""
    triangle = on(group, f"{name}_triangle", (*PIXEL, "matrix_element"))
    counts = on(group, "state_element_count", ("scan", "state_quantity")) or on(group, "state_element_count", (*PIXEL, "state_quantity"))
    if not triangle or "_FillValue" not in triangle.attrs:
        return
    where, size = triangle.attrs["source_field"], isqrt(2 * triangle.shape[-1])
    if not counts:
        source.warn(f"{where} is left packed: without StateVectorSpecies it is not known which elements are valid")
        return
    if size * (size + 1) // 2 != triangle.shape[-1]:
        source.warn(f"{where} has {triangle.shape[-1]} elements, which make no triangle; it is left packed")
        return
    fill, shape = triangle.attrs["_FillValue"], (*triangle.shape[:-1], size, size)
    square = Derived(partial(_square, size, fill), triangle.data, counts.physical, dtype=triangle.data.dtype, shape=shape)
    packing = {key: triangle.attrs[key] for key in ("scale_factor", "add_offset") if key in triangle.attrs}
    is_relative = triangle.attrs.get("units") == "1"
    comment = _RELATIVE.format(subject) if is_relative else None
    group.add(name, (*PIXEL, "state_element", "other_state_element"), square, long_name, fill=fill, comment=comment, **packing)
    profile = on(group, subject, _PROFILE)
    if not is_relative or not profile or profile.attrs.get("units") != "DU" or "other_layer" in group:
        return
    if dimensions(group).get("other_layer", profile.shape[-1]) == profile.shape[-1] <= size:
        inputs = (triangle.physical, counts.physical, profile.physical)
        block = Derived(partial(_ozone_block, size), *inputs, dtype="f4", shape=(*profile.shape, profile.shape[-1]))
        comment = f"The ozone block of {name}, divided by 100 and multiplied by {subject} in both layers."
        long_name = f"covariance of the {profile.attrs['long_name']}"
        round_variable(group.add(f"{subject}_covariance", _MATRIX, block, long_name, "DU2", of=subject, comment=comment), _TRIANGLE_BITS)


def _used(size: int, counts: Array) -> Array:
    """How many rows of each matrix are valid: none where a count is missing, or where the counts do not fit."""
    total = counts.sum(-1)
    return np.where((counts >= 0).all(-1) & (total <= size), total, 0).reshape(len(counts), -1, 1)


def _square(size: int, fill: Any, triangle: Array, counts: Array) -> Array:
    used = _used(size, counts)
    valid = np.arange(triangle.shape[-1]) < used * (used + 1) // 2
    return from_triangle(np.where(valid, triangle, fill), size, lower=True)


def _ozone_block(size: int, triangle: Array, counts: Array, profile: Array) -> Array:
    """Missing where the state vector does not have one element for each layer."""
    layers = profile.shape[-1]
    is_by_layer = (_used(size, counts) > 0) & (counts[..., 0] == layers).reshape(len(counts), -1, 1)
    elements = np.where(is_by_layer, triangle[..., : layers * (layers + 1) // 2], np.nan)
    return np.asarray(from_triangle(elements / 100, layers, lower=True) * _outer(profile))


def _outer(vectors: Array) -> Array:
    return np.asarray(vectors[..., :, None] * vectors[..., None, :])


def _orient(source: Source, group: Group, kernel: Variable) -> None:
    """Make `layer` the retrieved layer. The specification is silent, so the file's own covariances decide."""
    misfits = _misfits(group, kernel)
    fits = misfits <= _GOOD_FIT
    # A pixel votes for the way that fits clearly better. One whose retrieval went astray fits neither, and has no vote.
    as_stored, transposed = (fits & (misfits[:, ::-1] > _CLEARLY_WORSE * misfits)).sum(0)
    if len(misfits) and not fits.any():
        source.warn(
            f"{kernel.attrs['source_field']} fits {_IDENTITY} neither as stored nor transposed; it is transposed, "
            "as real files need, but check it and the covariances in DU2 before use"
        )
    if as_stored > transposed:
        orientation = f"as stored, since {_IDENTITY} holds that way"
    else:
        reason = f"since {_IDENTITY} holds that way" if transposed > as_stored else "as real files need; this one cannot tell"
        orientation = f"transposed, {reason}"
        kernel.data = Derived(_transposed, kernel.data, dtype=kernel.data.dtype)
    comment = kernel_comment("averaging_kernel", "layer", "other_layer", _APRIORI, "ozone in DU in each layer")
    kernel.attrs |= {"comment": comment, "orientation": orientation}


def _transposed(matrices: Array) -> Array:
    return np.ascontiguousarray(np.swapaxes(matrices, -1, -2))


def _misfits(group: Group, kernel: Variable) -> Array:
    """A row for each of the first usable pixels: the misfit of the kernel as stored, and transposed."""
    names = (f"{_OZONE}_covariance", f"{_APRIORI}_covariance")
    if not all(name in group for name in names):
        return np.empty((0, 2))
    matrices, found = [variable.physical for variable in (kernel, *(group[name] for name in names))], np.empty((0, 2))
    for start, stop in looks(kernel.shape[0]):
        stored, after, before = (matrix.read(start, stop).reshape(-1, *kernel.shape[2:]) for matrix in matrices)
        with np.errstate(all="ignore"):
            misfits = np.stack([identity_misfit(option, after, before) for option in (stored, _transposed(stored))], axis=-1)
        found = np.concatenate([found, misfits[np.isfinite(misfits).all(-1)]])
        if len(found) >= _WITNESSES:
            break
    return found[:_WITNESSES]


def identity_misfit(kernels: Array, after: Array, before: Array) -> Array:
    """How far (I - A) Sa is from S, as a share of S. In units of the a priori errors, so that thin layers count as much as thick ones."""
    scale = _outer(np.sqrt(before.diagonal(0, -2, -1)))
    difference = before - kernels @ before - after
    return np.asarray(np.linalg.norm(difference / scale, axis=(-2, -1)) / np.linalg.norm(after / scale, axis=(-2, -1)))
