"""HDF5's shuffle and deflate filters, in both directions, with the GIL released."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
from isal import isal_zlib

from atmo2cf.outputs.chunks import as_bytes
from atmo2cf.schemas.source import Array


def shuffle_and_deflate(chunk: Array, level: int) -> bytes:
    planes = _shuffled(as_bytes(chunk), chunk.itemsize)
    if level > 1:
        return zlib.compress(planes.data, level)
    # Above 0, ISA-L takes a row of noise for a reason to stop looking for matches.
    return isal_zlib.compress(planes.data, 0 if _repeats_rows(chunk) else 1)


def inflate_and_unshuffle(content: bytes, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    chunk = np.empty(shape, dtype)
    planes = np.frombuffer(isal_zlib.decompress(content, bufsize=chunk.nbytes + 1), np.uint8).reshape(dtype.itemsize, -1)
    words = chunk.reshape(-1).view(f"<u{dtype.itemsize}")
    words[:] = planes[0]
    for byte, plane in enumerate(planes[1:], 1):
        if plane.max():  # the upper bytes of widened counts are all zero
            words.view(np.uint8)[byte :: len(planes)] = plane
    return chunk


def _shuffled(content: Array, width: int) -> Array:
    """All first bytes, then all second bytes, and so on."""
    if width == 1 or len(content) < 16 << 10:
        return np.ascontiguousarray(content.reshape(-1, width).T)
    planes = np.empty((width, len(content) // width), np.uint8)
    # Narrowing whole words is vectorised, and three times as fast as copying every n-th byte.
    planes[:, :-1] = np.ndarray((width, planes.shape[1] - 1), f"<u{width}", content, 0, (1, width))
    planes[:, -1] = content[-width:]
    return planes


def _repeats_rows(chunk: Array) -> bool:
    """Whether long rows mostly equal the row before, as the wavelengths of spectra do."""
    if chunk.ndim < 2 or not 256 <= chunk[0].size <= 1 << 14 or len(chunk) < 16:
        return False
    rows = np.linspace(1, len(chunk) - 1, 15, dtype=int)
    return bool((chunk[rows] == chunk[rows - 1]).mean() > 0.5)
