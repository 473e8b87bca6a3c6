"""`merge`."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from atmo2cf.merging.appending import Existing, existing_store
from atmo2cf.merging.blocks import LateError, load_block, plan_blocks, spooled_block
from atmo2cf.merging.engine import Engine, StageProgress, started
from atmo2cf.merging.finding import File, find_files, stamp_of
from atmo2cf.merging.result import IN_ORDER, STAMP, merged_group, product_table
from atmo2cf.merging.schema import Schema
from atmo2cf.merging.selection import Moment, Selection
from atmo2cf.merging.spool import Spool
from atmo2cf.merging.survey import Survey
from atmo2cf.merging.writing import write_merged
from atmo2cf.outputs.atomic import check_target
from atmo2cf.outputs.urls.places import Place, as_place, local_path, name_of
from atmo2cf.outputs.urls.uploading import atomic_place
from atmo2cf.schemas.errors import Error, OutputError, ProductWarning
from atmo2cf.settings import PathLike, format_of


@dataclass(frozen=True)
class Merged:
    """What `merge` did. With `append`, the numbers are of what was added."""

    output: Place | None  # None where the selection is empty, and nothing was written
    products: int
    rows: int
    repeated: int  # products that came twice, or were in the store already
    failures: tuple[Error, ...]  # what was left out


def merge(
    sources: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    group: str | None = None,
    variables: str | Iterable[str] = (),
    time: str | Sequence[Moment] | None = None,
    bbox: str | Sequence[float] | None = None,
    calibrate: str | Iterable[str] | None = None,
    append: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: StageProgress | None = None,
) -> Merged:
    """Write products of one type as one flat data set, in order of time.

    `sources` are files, folders and patterns. Without `group`, each product gives its main result.
    `time` is "START/END" or a pair, and `bbox` is west, south, east and north.
    `scheduler` is the address of a dask scheduler, or a client. `progress` is called with a pass's name, its part done and its whole.
    A damaged product is left out and listed in `failures`. Raises `atmo2cf.Error` for what concerns all, and ValueError for arguments.
    """
    selection, place, failures = Selection.parse(group, variables, time, bbox, calibrate), as_place(output), list[Error]()
    _check_call(place, append, overwrite)
    files = find_files(sources, failures)
    with contextlib.ExitStack() as stack:
        survey, existing = Survey(selection, failures), None
        if append and isinstance(place, Path):
            existing = stack.enter_context(existing_store(place, selection))
        if existing:
            files = _lacking(files, existing, survey)
        elif isinstance(place, Path):
            check_target(place, overwrite, [Path(file.place) for file in files if file.named])
        engine = stack.enter_context(started(files, workers, scheduler, progress))
        with contextlib.suppress(OSError):
            survey.spool = stack.enter_context(contextlib.closing(Spool(place.parent if isinstance(place, Path) else None)))
        survey.run(files, engine)
        if str(local_path(place)) in survey.product_files:
            raise OutputError(place, "writing here would change the input; choose another name")
        while survey.entries and survey.schema:
            try:
                _write(place, survey, survey.schema, existing, engine, overwrite)
                break
            except LateError as error:
                survey.leave_out(error.failures)
    rows = sum(entry.rows for entry in survey.entries)
    return Merged(place if rows or existing else None, len(survey.entries), rows, survey.repeated, tuple(survey.failures))


def _check_call(place: Place, append: bool, overwrite: bool) -> None:
    if not format_of(name_of(place)):
        raise ValueError("the name of the output must end in .nc, .zarr or .zarr.zip")
    if append and overwrite:
        raise ValueError("a store is either appended to or overwritten")
    if append and not (isinstance(place, Path) and place.suffix.lower() == ".zarr"):
        raise ValueError("only a .zarr folder in a file system can be appended to")


def _lacking(files: list[File], existing: Existing, survey: Survey) -> list[File]:
    """The files that the store has not seen. The survey starts from what it holds."""
    stamps = set(existing.table[STAMP]) - {0}
    lacking = [file for file in files if stamp_of(file) not in stamps]
    survey.schema, survey.kind, survey.known = existing.schema, existing.kind, set(existing.table["source_sha256"])
    survey.repeated = len(files) - len(lacking)
    return lacking


def _write(place: Place, survey: Survey, schema: Schema, existing: Existing | None, engine: Engine, overwrite: bool) -> None:
    table, selection = product_table(survey), survey.selection
    planned = plan_blocks(survey.entries, schema, selection, engine, len(existing.table[STAMP]) if existing else 0)
    sizes = [block.rows for block in planned]
    if existing:
        table = {name: existing.table[name] + values for name, values in table.items()}
    group = merged_group(survey, schema, sum(sizes) + (existing.rows if existing else 0), table)
    at_hand = partial(spooled_block, survey.spool, schema) if survey.spool else lambda _: None
    with contextlib.closing(engine.map("write", partial(load_block, selection, schema), planned, sizes, at_hand)) as loaded:
        if existing:
            existing.keep_attributes(group)
            if not existing.stays_in_order(survey.entries[0].first):
                group.attrs[IN_ORDER] = "no"
                warnings.warn(f"{place}: its rows are not in order of time; `.sortby('time')` orders them", ProductWarning, stacklevel=3)
            if existing.can_grow_to(schema):
                existing.grow(group, loaded)
                return
        blocks = chain(existing.blocks(schema), loaded) if existing else loaded
        name = name_of(place).lower()
        with atomic_place(place, overwrite=overwrite or bool(existing)) as temporary:
            write_merged(temporary, format_of(name) or "netcdf", name.endswith(".zip"), group, schema.dim, blocks)
