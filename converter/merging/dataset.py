"""`open_products`: what `merge` would write, as dask arrays."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from operator import getitem
from typing import Any

import dask.array
import xarray as xr

from atmo2cf.merging.blocks import Block, LateError, Values, load_block, plan_blocks
from atmo2cf.merging.engine import started
from atmo2cf.merging.finding import find_files
from atmo2cf.merging.result import merged_group, product_table
from atmo2cf.merging.schema import Schema
from atmo2cf.merging.selection import Moment, Selection
from atmo2cf.merging.survey import Survey
from atmo2cf.schemas.errors import Error, ProductWarning, SourceError
from atmo2cf.settings import PathLike


def open_products(
    sources: PathLike | Iterable[PathLike],
    *,
    group: str | None = None,
    variables: str | Iterable[str] = (),
    time: str | Sequence[Moment] | None = None,
    bbox: str | Sequence[float] | None = None,
    calibrate: str | Iterable[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Products of one type as one data set in order of time, lazily. The arguments are those of `merge`.

    Headers, times and, for `bbox`, positions are read now; `workers` and `scheduler` are for that.
    A damaged product is left out with a warning. Raises `atmo2cf.Error` if nothing is left.
    """
    selection, failures = Selection.parse(group, variables, time, bbox, calibrate), list[Error]()
    files = find_files(sources, failures)
    with started(files, workers, scheduler, None) as engine:
        survey = Survey(selection, failures)
        survey.run(files, engine)
        if not (survey.entries and survey.schema):
            raise survey.failures[0] if survey.failures else SourceError(files[0].place if files else "", "the selection is empty")
        try:
            blocks = plan_blocks(survey.entries, survey.schema, selection, engine)
        except LateError as error:
            raise error.failures[0] from None
    for failure in survey.failures:
        warnings.warn(f"{failure}; it is left out", ProductWarning, stacklevel=2)
    schema, sizes = survey.schema, tuple(block.rows for block in blocks)
    merged = merged_group(survey, schema, sum(sizes), product_table(survey))
    load = f"atmo2cf-load-{secrets.token_hex(8)}"
    loads = {(load, number): (partial(_load, selection, schema, block),) for number, block in enumerate(blocks)}
    stored = {}
    for name, variable in merged.variables.items():
        data: Any = variable.data
        if variable.dims[:1] == (schema.dim,):
            key, inner = f"{name}-{load}", variable.shape[1:]
            picks = {(key, number, *(0,) * len(inner)): (getitem, (load, number), name) for number in range(len(blocks))}
            data = dask.array.Array(loads | picks, key, (sizes, *((size,) for size in inner)), variable.data.dtype)  # type: ignore[no-untyped-call]
        stored[name] = xr.Variable(variable.dims, data, variable.attrs)
    return xr.decode_cf(xr.Dataset(stored, attrs=merged.attrs), decode_timedelta=False)


def _load(selection: Selection, schema: Schema, block: Block) -> Values:
    try:
        return load_block(selection, schema, block)
    except LateError as error:
        raise error.failures[0] from None
