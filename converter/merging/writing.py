"""A stream of blocks into a new netCDF file or Zarr store."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from atmo2cf.conversion.coverage import Extent, coverage_attributes, extent
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.merging.blocks import Values
from atmo2cf.merging.result import PRODUCT
from atmo2cf.outputs.chunking import CHUNK_BYTES, SHARD_PARTS, chunk_ranges, row_count
from atmo2cf.outputs.chunks import Encoded
from atmo2cf.outputs.formats import Writer, create_writer
from atmo2cf.parallel import Threads
from atmo2cf.schemas.source import Array
from atmo2cf.settings import OutputFormat

# One chunk of every variable together.
ROWS_BYTES = 32 << 20
MOST_CHUNK_ROWS = 1 << 18
PRODUCTS_IN_A_CHUNK = 8192


def chunk_rows(group: Group, dim: str) -> int:
    """The same for all variables, and whatever their length, so that a store can grow."""
    sizes = [variable.nbytes // variable.shape[0] for variable in group.variables.values() if variable.dims[:1] == (dim,)]
    rows = max(1, min(ROWS_BYTES // sum(sizes), CHUNK_BYTES // max(sizes), MOST_CHUNK_ROWS))
    return rows - rows % SHARD_PARTS or rows


def write_merged(path: Path, form: OutputFormat, zipped: bool, group: Group, dim: str, blocks: Iterable[Values]) -> None:
    rows = chunk_rows(group, dim)

    def own_rows(variable: Variable) -> int:
        length = row_count(variable.shape)
        wanted = {dim: rows, PRODUCT: PRODUCTS_IN_A_CHUNK}.get(variable.dims[0] if variable.dims else "", length)
        return wanted if form == "zarr" else min(wanted, length)

    by_path = {f"/{name}": own_rows(variable) for name, variable in group.variables.items()}
    extents: list[Extent] = []
    with contextlib.closing(create_writer(path, form, zipped, "fast")) as writer, Threads(None) as threads:
        writer.define(group, by_path, Threads(1))
        for name, variable in group.variables.items():
            if variable.dims[:1] != (dim,):
                ranges = enumerate(chunk_ranges(variable.shape, by_path[f"/{name}"]))
                whole = variable.values
                writer.store(
                    _encoded(writer, number, (name, whole[start:stop] if whole.ndim else whole)) for number, (start, stop) in ranges
                )
        for number, chunk in enumerate(rechunked(blocks, rows)):
            writer.store(list(threads.map(partial(_encoded, writer, number), chunk.items())))
            extents += extents_of(group, chunk)
        writer.finish(coverage_attributes(extents))


def extents_of(group: Group, values: Values) -> list[Extent]:
    return [
        found for name in ("time", "latitude", "longitude") if name in values if (found := extent(f"/{name}", group[name], values[name]))
    ]


def rechunked(blocks: Iterable[Values], rows: int, first: int | None = None) -> Iterator[Values]:
    """Blocks of any length as chunks of `rows`. The first may be given another length, and the last may be short."""
    waiting: list[Values] = []
    room = first or rows
    for block in blocks:
        start, length = 0, len(next(iter(block.values())))
        while start < length:
            taken = min(room, length - start)
            waiting.append({name: values[start : start + taken] for name, values in block.items()})
            start, room = start + taken, room - taken
            if not room:
                yield _joined(waiting)
                waiting, room = [], rows
    if waiting:
        yield _joined(waiting)


def _joined(parts: list[Values]) -> Values:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _encoded(writer: Writer, number: int, item: tuple[str, Array]) -> Encoded:
    name, values = item
    return Encoded(f"/{name}", number, writer.encode(f"/{name}", values))
