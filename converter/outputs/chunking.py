"""How arrays are cut into chunks: along their first axis only, so that a chunk holds whole spectra."""

from __future__ import annotations

from collections.abc import Iterator

from atmo2cf.mappings.lazy import position_of
from atmo2cf.mappings.tree import Variable

CHUNK_BYTES = 4 << 20
SMALL_BYTES = 128 << 10
# A chunk of a narrow column draws on no more of the source than this, so that the source is gone through once.
SOURCE_SPAN = 64 << 20
# In Zarr, each large chunk of an array that has several is a shard of so many parts, which can be read alone.
SHARD_PARTS = 4


def row_count(shape: tuple[int, ...]) -> int:
    return shape[0] if shape else 1


def rows_per_chunk(variable: Variable) -> int:
    rows = row_count(variable.shape)
    if variable.nbytes <= SMALL_BYTES or (variable.data.dtype.kind == "S" and len(variable.shape) == 1):
        return rows
    span = abs(position_of(variable.data, rows - 1) - position_of(variable.data, 0))
    chunks = max(-(-variable.nbytes // CHUNK_BYTES), min(-(-span // SOURCE_SPAN), variable.nbytes // (SMALL_BYTES // 4)))
    chunk_rows = -(-rows // chunks)
    return chunk_rows if chunks == 1 or chunk_rows < SHARD_PARTS else -(-chunk_rows // SHARD_PARTS) * SHARD_PARTS


def is_sharded(chunk_rows: int, chunk_bytes: int) -> bool:
    """A shard takes zarr some milliseconds to make, so a chunk that is no larger than the part of a full one stays plain."""
    return chunk_rows % SHARD_PARTS == 0 and chunk_bytes > CHUNK_BYTES // SHARD_PARTS


def chunk_ranges(shape: tuple[int, ...], chunk_rows: int) -> Iterator[tuple[int, int]]:
    rows = row_count(shape)
    return ((start, min(start + chunk_rows, rows)) for start in range(0, rows, chunk_rows))
