"""The dimensions of a swath's fields: from StructMetadata, else from dimension scales, else by name, else by size."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from atmo2cf.schemas.hdfeos.hdf5 import Dataset
from atmo2cf.schemas.hdfeos.swaths import PIXEL, SCAN, Dims, Swath, is_geolocation
from atmo2cf.schemas.source import Source

Expected = Mapping[str, Sequence[Dims]]

# What the Aura guidelines fix. These fields go first, and set the sizes by which the axes of the others are told.
_ANCHORS: dict[str, Sequence[Dims]] = {
    "time": [SCAN],
    "latitude": [SCAN, PIXEL],
    "longitude": [SCAN, PIXEL],
    "pressure": [("nLevels",), (*PIXEL, "nLevels")],
}
# Tools make these up for a file that has no scales, so they say no more than the sizes do.
_MADE_UP = re.compile(r"phony_dim_\d+|FakeDim\d+")
_AURA_STYLE = re.compile(r"n[A-Z]")


def with_dimensions(source: Source, swath: Swath, expected: Expected) -> list[tuple[Dataset, Dims]]:
    """Each field with the names of its axes; a name always has one size.

    Where the file names none, the first of those `expected` for the field's name, in lower case, that fits is taken.
    """
    expected = _ANCHORS | dict(expected)
    rank = {name: place for place, name in enumerate(expected)}
    fields = sorted(swath.fields, key=lambda d: (rank.get(d.name.lower(), len(rank)), not is_geolocation(d)))
    scales = _scale_dimensions(fields, swath.declared, expected)
    sizes: dict[str, int] = {}
    found = []
    for dataset in fields:
        own = [f"{dataset.name} axis {axis + 1}" for axis in range(len(dataset.shape))]
        dims = swath.declared.get(dataset.name, ())
        if len(dims) != len(own):
            named = [scales.get(scale, "") for scale in dataset.scales]
            guessed = named if all(named) else _guessed(source, dataset, expected.get(dataset.name.lower(), ()), sizes, own)
            dims = tuple(name or guess for name, guess in zip(named, guessed, strict=True))
        names = []
        for dim, fallback, size in zip(dims, own, dataset.shape, strict=True):
            name = dim
            if sizes.get(dim, size) != size and dim != fallback:
                source.warn(f"{dataset.where} has {size} along {dim}, other fields {sizes[dim]}; it gets a dimension of its own")
                name = fallback
            while name in names or sizes.setdefault(name, size) != size:
                name = f"other {name}"
            names.append(name)
        found.append((dataset, tuple(names)))
    return found


def _scale_dimensions(fields: list[Dataset], declared: Mapping[str, Dims], expected: Expected) -> dict[str, str]:
    """The dimension that each scale stands for. Whatever the scale of Time is called, for one, it is nTimes."""
    scales = {scale for dataset in fields for scale in dataset.scales if scale and not _MADE_UP.fullmatch(scale)}
    standard = {dim for options in (*expected.values(), declared.values()) for dims in options for dim in dims}
    found = {scale: scale for scale in scales & standard}
    for dataset in fields:
        options = (declared.get(dataset.name, ()), *expected.get(dataset.name.lower(), ()))
        dims = next((dims for dims in options if len(dims) == len(dataset.scales)), ())
        for scale, dim in zip(dataset.scales, dims, strict=False):
            if scale in scales and dim not in found.values():
                found.setdefault(scale, dim)
    # A scale that has values is a variable too, and keeps its name for that.
    variables = {dataset.name for dataset in fields if not _AURA_STYLE.match(dataset.name)}
    return {scale: f"{scale} axis 1" if scale in variables else scale for scale in scales} | found


def _guessed(source: Source, dataset: Dataset, options: Sequence[Dims], sizes: dict[str, int], own: list[str]) -> Dims:
    if fitting := next((dims for dims in options if _fits(dims, dataset.shape, sizes)), None):
        return fitting
    alike = [dim for dim in (*PIXEL, "nLevels") if (sizes.get(dim),) == dataset.shape]
    if len(alike) > 1 and alike[0] == SCAN[0] and dataset.shape[0] > 1:
        source.warn(f"{dataset.where} names no dimension, and is as long as {' and '.join(alike)}; it is taken to lie along {alike[0]}")
    return _inferred(dataset.shape, sizes, own)


def _fits(dims: Dims, shape: tuple[int, ...], sizes: dict[str, int]) -> bool:
    return len(dims) == len(shape) and all(sizes.get(dim, size) == size for dim, size in zip(dims, shape, strict=True))


def _inferred(shape: tuple[int, ...], sizes: dict[str, int], own: list[str]) -> Dims:
    """Along track, across track and levels, in that order, where the sizes agree. Other axes are shared with no field."""
    dims = list(own)
    for axis, dim in enumerate(PIXEL[: len(shape)]):
        if sizes.get(dim) != shape[axis]:
            break
        dims[axis] = dim
    if dims and dims[-1] == own[-1] and sizes.get("nLevels") == shape[-1]:
        dims[-1] = "nLevels"
    return tuple(dims)
