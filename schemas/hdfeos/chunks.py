"""Reading a data set a few chunks at a time: HDF5 takes several kB for each chunk that one call touches, however small it is."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Any

import numpy as np

from atmo2cf.schemas.source import Array, Source

CHUNKS_PER_READ = 1024
# A chunk that was written has at least an address in the file. The allowance is for those that never were.
_BYTES_PER_CHUNK, CHUNK_ALLOWANCE = 8, 1 << 16

Shape = tuple[int, ...]


def chunk_count(shape: Shape, chunk: Shape | None) -> int:
    return prod(-(-size // step) for size, step in zip(shape, chunk, strict=True)) if chunk else 0


def check_chunk_count(source: Source, what: str, count: int) -> None:
    if count > source.size // _BYTES_PER_CHUNK + CHUNK_ALLOWANCE:
        raise source.damaged(f"{what} are cut into {count} chunks, out of proportion to a file of {source.size} bytes")


def read_rows(item: Any, start: int, stop: int) -> Array:
    """Rows of an h5py data set. A scalar gives itself."""
    if not item.shape:
        return np.asarray(item[()])
    shape, chunk = (max(0, min(stop, item.shape[0]) - start), *item.shape[1:]), item.chunks
    if chunk_count(shape, chunk) <= CHUNKS_PER_READ:
        return np.asarray(item[start:stop])
    values = np.empty(shape, item.dtype)
    for rows, *others in _blocks(shape, chunk):
        values[(rows, *others)] = item[(slice(start + rows.start, start + rows.stop), *others)]
    return values


def _blocks(shape: Shape, chunk: Shape) -> Iterator[tuple[slice, ...]]:
    """Parts that cover the shape, of at most `CHUNKS_PER_READ` chunks each."""
    room, cuts = CHUNKS_PER_READ, []
    for size, step in zip(reversed(shape), reversed(chunk), strict=True):
        taken = min(room, -(-size // step))
        room //= taken
        cuts.append([slice(first, min(first + taken * step, size)) for first in range(0, size, taken * step)])
    return product(*reversed(cuts))
