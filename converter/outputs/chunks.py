"""What both formats do to a chunk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.schemas.source import Array

COMPRESSION_LEVELS = {"fast": 1, "small": 6, "none": 0}


class Encoded(NamedTuple):
    """One chunk of the variable at `path`, as its writer's `encode` made it."""

    path: str
    number: int
    payload: Any


def full_chunk(values: Array, rows: int) -> Array:
    """The values in C order, with zeros after them where the last chunk is short."""
    if not values.ndim or len(values) == rows:
        return np.ascontiguousarray(values)
    chunk = np.zeros((rows, *values.shape[1:]), values.dtype)
    chunk[: len(values)] = values
    return chunk


def as_bytes(values: Array) -> Array:
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8)


def rows_from_chunks(read_chunk: Callable[[int], Array], chunk_rows: int, start: int, stop: int) -> Array:
    first = start // chunk_rows
    chunks = [read_chunk(index) for index in range(first, -(-stop // chunk_rows))]
    joined = chunks[0] if len(chunks) == 1 else np.concatenate(chunks)
    return joined[start - first * chunk_rows : stop - first * chunk_rows]
