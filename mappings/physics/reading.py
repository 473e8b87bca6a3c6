"""A group as a test sees it: physical values of an evenly spread sample of rows, NaN where missing or flagged as invalid."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from atmo2cf.mappings.lazy import read_all, read_rows
from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.physics.flags import Flags
from atmo2cf.mappings.physics.units import factor
from atmo2cf.mappings.tree import Group, Variable, unpack
from atmo2cf.schemas.source import Array

# A sample has about this many values of its widest variable, in runs of neighbouring rows.
SAMPLE_VALUES = 1 << 16
RUNS = 8
_PROBE_RUN = 5
# Very wide rows: a sample still has two for each run, up to this many values.
_MOST_VALUES = 1 << 20
# A variable up to this size is read in one go, since an output's chunk would be inflated again for each run.
_WHOLE_BYTES = 1 << 20
_CACHE_BYTES = 16 << 20


@dataclass(frozen=True)
class Sample:
    """Some rows of some variables. It unpacks into their values: `latitude, longitude = sample`."""

    names: tuple[str, ...]
    rows: Array
    total: int
    values: tuple[Array, ...]

    def __getitem__(self, position: int) -> Array:
        return self.values[position]

    def shifted(self, values: Array, by: int) -> Array:
        """For each row, the values of the row `by` later; NaN where that is not in the sample."""
        moved = np.roll(values, -by, 0)
        moved[np.roll(self.rows, -by) != self.rows + by] = np.nan
        return moved

    def probe(self, misfit: Array) -> Sample:
        """A few runs of the rows that have a misfit: enough to try suspects on, where that is costly."""
        judged = np.flatnonzero(~np.isnan(misfit).reshape(len(self.rows), -1).all(1))
        if len(judged) > RUNS * _PROBE_RUN:
            judged = judged[np.linspace(0, len(judged) - _PROBE_RUN, RUNS).astype(int)[:, None] + np.arange(_PROBE_RUN)].ravel()
        return Sample(self.names, self.rows[judged], self.total, tuple(values[judged] for values in self.values))


class View:
    def __init__(self, root: Group, path: str, facts: Facts | None = None) -> None:
        self.root, self.path, self.facts = root, path, facts or Facts()
        self.group = group_at(root, path) or Group()
        self._whole: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Variable:
        return self.group[name]

    def has(self, *names: str, units: str | None = None) -> bool:
        """Whether all are there as numbers, and can be given in `units`."""
        return all(
            name in self.group
            and self[name].data.dtype.kind in "iuf"
            and 0 not in self[name].shape
            and (units is None or factor(self.units(name), units) is not None)
            for name in names
        )

    def named(self, pattern: str, units: str | None = None) -> list[str]:
        """The variables whose whole name or standard name matches a regular expression, and that can be given in `units`."""
        match = re.compile(pattern).fullmatch
        found = (name for name, v in self.group.variables.items() if match(name) or match(str(v.attrs.get("standard_name", "-"))))
        return [name for name in found if self.has(name, units=units)]

    def units(self, name: str) -> str:
        """Bounds have those of their coordinate."""
        bounded = self.group.variables.get(name.removesuffix("_bounds"), self[name])
        return str(self[name].attrs.get("units", bounded.attrs.get("units", "")))

    def spans(self, name: str, *others: str) -> bool:
        """Whether all are there, and `name` has every dimension of the others."""
        return self.has(name, *others) and all(set(self[other].dims) <= set(self[name].dims) for other in others)

    def other(self, path: str) -> View:
        """Another group of the product, which is empty if there is none."""
        return View(self.root, path)

    def read(self, *names: str, units: Mapping[str, str] | None = None) -> Sample:
        """The same rows of each variable, as float64, with times in seconds since 2000 and some in other `units`.

        The rows are those of the first variable; one that lacks that dimension is read whole.
        """
        first = self[names[0]]
        along = [self[name] for name in names if self[name].dims[:1] == first.dims[:1]]
        total = first.shape[0] if first.shape else 1
        runs = spread(total, max(prod(variable.shape[1:]) for variable in along))
        values = [self._valid(name, first.dims[:1], runs) for name in names]
        for position, name in enumerate(names):
            if units and name in units:
                values[position] *= factor(self.units(name), units[name]) or np.nan
        return Sample(names, np.concatenate([np.arange(*run) for run in runs]), total, tuple(values))

    def aligned(self, *names: str, units: Mapping[str, str] | None = None) -> Sample:
        """`read`, with every variable spread over the dimensions of the first, which must span them.

        Of a variable with one more dimension, such as the start, middle and end of an integration, the middle is taken.
        """
        sample, dims = self.read(*names, units=units), self[names[0]].dims
        values = []
        for name, own in zip(names, sample.values, strict=True):
            has_more = self._has_middle(name, dims)
            middle = own[..., own.shape[-1] // 2] if has_more else own
            values.append(np.broadcast_to(_arranged(middle, self[name].dims[: -1 if has_more else None], dims), sample[0].shape))
        return Sample(names, sample.rows, sample.total, tuple(values))

    def aligns(self, name: str, *others: str) -> bool:
        """Whether `aligned` can read these."""
        return self.has(name, *others) and all(self.spans(name, other) or self._has_middle(other, self[name].dims) for other in others)

    def _has_middle(self, name: str, dims: tuple[str, ...]) -> bool:
        return self[name].dims[:-1] == dims and self[name].shape[-1:] == (3,)

    @cached_property
    def _flags(self) -> Flags:
        return Flags(self.group, self.facts)

    def _valid(self, name: str, along: tuple[str, ...], runs: Sequence[tuple[int, int]]) -> Array:
        variable = self[name]
        values = _physical(variable, self._stored(name, along, runs))
        for flag in self._flags.over(name):
            invalid = self._flags.rule_out(flag, self._stored(flag, along, runs))
            np.copyto(values, np.nan, where=_arranged(invalid, self[flag].dims, variable.dims))
        return values

    def _stored(self, name: str, along: tuple[str, ...], runs: Sequence[tuple[int, int]]) -> Array:
        variable = self[name]
        is_sampled = bool(along) and along[0] in variable.dims
        if is_sampled and variable.dims[:1] == along and variable.nbytes > _WHOLE_BYTES:
            return np.concatenate([read_rows(variable.data, *run) for run in runs])
        if name not in self._whole:
            if sum(values.nbytes for values in self._whole.values()) > _CACHE_BYTES:
                self._whole.clear()
            self._whole[name] = np.atleast_1d(read_all(variable.data))
        if not is_sampled:
            return self._whole[name]
        return self._whole[name].take(np.concatenate([np.arange(*run) for run in runs]), variable.dims.index(along[0]))


def group_at(root: Group, path: str) -> Group | None:
    group = root
    for name in filter(None, path.split("/")):
        if name not in group.children:
            return None
        group = group.children[name]
    return group


def spread(total: int, width: int) -> list[tuple[int, int]]:
    """Runs of rows that have `width` values each, from the first row to the last."""
    wanted = max(SAMPLE_VALUES // width, min(2 * RUNS, _MOST_VALUES // width), 1)
    if wanted >= total:
        return [(0, total)]
    count = min(RUNS, wanted)
    length = wanted // count
    return [(int(start), int(start) + length) for start in np.linspace(0, total - length, count)]


def _physical(variable: Variable, stored: Array) -> Array:
    attrs = variable.attrs
    scale = 1e-6 if str(attrs.get("units")).startswith("microseconds since 2000") else attrs.get("scale_factor", 1)
    with np.errstate(all="ignore"):  # sources can hold any bit pattern
        return unpack(scale, attrs.get("add_offset", 0), attrs.get("_FillValue", attrs.get("missing_code")), stored)


def _arranged(values: Array, own: tuple[str, ...], dims: tuple[str, ...]) -> Array:
    """With its axes in the order of `dims`, and one of length 1 for each that it lacks."""
    if not own:
        return values.reshape(())
    ordered = values.transpose([own.index(dim) for dim in dims if dim in own])
    return np.expand_dims(ordered, [axis for axis, dim in enumerate(dims) if dim not in own])
