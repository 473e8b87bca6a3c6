"""A column agrees with its slant column and air mass factors, or with its layers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import SlantColumn
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, shifted_rows, wrong_scale
from atmo2cf.schemas.source import Array

# Processors correct for the Ring effect, for temperature and for ozone below clouds, each in a way of its own.
SLANT_TOLERANCE = 0.2
LAYER_TOLERANCE = 0.02


def _by_name(view: View) -> Iterator[SlantColumn]:
    slants = view.named(".*_slant_column")
    for slant in slants:
        gas = slant.removesuffix("_slant_column")
        prefix = f"{gas}_" if view.has(f"{gas}_air_mass_factor") or len(slants) > 1 else ""
        ghost = "ghost_vertical_column" if gas == "o3" else ""
        yield SlantColumn(f"{gas}_column", slant, f"{prefix}air_mass_factor", f"{prefix}cloud_air_mass_factor", ghost)


def _slant_columns(view: View) -> Iterator[Result]:
    for names in view.facts.slant_columns or _by_name(view):
        if view.spans(names.column, names.slant, names.air_mass_factor) and view.has(names.column, names.slant, units="cm-2"):
            yield _judge_slant(view, names)


def _judge_slant(view: View, names: SlantColumn) -> Result:
    """Whatever weight the clouds get, the column lies between that of a clear scene and that of an overcast one."""
    present = [name for name in names if view.spans(names.column, name)]
    sample = view.aligned(*present, units=dict.fromkeys((names.column, names.slant, names.ghost_column), "cm-2"))
    values = dict(zip(present, sample.values, strict=True))
    column, slant, clear = sample.values[:3]
    cloudy, ghost = values.get(names.cloud_air_mass_factor, clear), np.nan_to_num(values.get(names.ghost_column, 0.0))

    def misfit(column: Array) -> Array:
        ends = slant / clear, slant / np.where(cloudy > 0, cloudy, clear) + ghost
        return np.asarray(outside(column, np.minimum(*ends), np.maximum(*ends)) / np.abs(ends[0]))

    suspects = {**wrong_scale(names.column, lambda by: misfit(column * by)), **shifted_rows(sample, names.column, column, misfit)}
    return judge(sample, misfit(column), SLANT_TOLERANCE, "1", "the three are not of the same gas or fitting window", suspects)


def _layers(view: View) -> Iterator[Result]:
    by_name = {name.replace("_partial", ""): name for name in view.named(".*_partial_column")}
    for column, layers in (view.facts.layers or by_name).items():
        if view.has(column, layers, units="cm-2") and view[column].dims and view[layers].dims[:-1] == view[column].dims:
            yield _judge_layers(view.read(column, layers, units=dict.fromkeys((column, layers), "cm-2")))


def _judge_layers(sample: Sample) -> Result:
    name, (column, layers) = sample.names[0], sample.values
    total = np.where(np.isnan(layers).all(-1), np.nan, np.nansum(layers, -1))

    def misfit(column: Array) -> Array:
        return np.asarray(column / total - 1)

    suspects = {**wrong_scale(name, lambda by: misfit(column * by)), **shifted_rows(sample, name, column, misfit)}
    return judge(sample, misfit(column), LAYER_TOLERANCE, "1", "layers are missing, or the axes of the profile are swapped", suspects)


CHECKS = (
    Check("column_fits_slant_column", "a column beside its slant column and air mass factor", _slant_columns),
    Check("column_fits_layers", "a column beside its partial columns", _layers),
)
