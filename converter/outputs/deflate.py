"""HDF5's shuffle and deflate filters, in both directions, with the GIL released."""

from __future__ import annotations

import struct
import zlib
from typing import Any

import numpy as np
from isal import isal_zlib

from atmo2cf.outputs.chunks import as_bytes
from atmo2cf.schemas.source import Array

# A plane shorter than this is deflated without asking whether that pays.
PROBED_BYTES = 128 << 10
_PROBE_BYTES, _PROBE_SPOTS = 12 << 10, 16
_STORED_BYTES = 0xFFFF
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


def shuffle_and_deflate(chunk: Array, level: int) -> bytes:
    """One zlib stream. At level 1, a plane of mere noise, as the low bytes of measurements are, goes into it uncompressed."""
    planes = _shuffled(as_bytes(chunk), chunk.itemsize)
    if level > 1:
        return zlib.compress(planes.data, level)
    if planes.shape[1] < PROBED_BYTES:
        return isal_zlib.compress(planes.data, 1)
    effort = 0 if _repeats_rows(chunk) else 2  # above 0, ISA-L takes a row of noise for a reason to stop looking for matches
    parts: list[Any] = [_ZLIB_HEADER]
    for plane in planes:
        if _is_noise(plane):
            for start in range(0, len(plane), _STORED_BYTES):
                block = plane[start : start + _STORED_BYTES]
                parts += (struct.pack("<BHH", 0, len(block), len(block) ^ 0xFFFF), block.data)
        else:
            compressor = isal_zlib.compressobj(effort, wbits=-15)
            parts += (compressor.compress(plane.data), compressor.flush(isal_zlib.Z_FULL_FLUSH))  # which ends on a whole byte
    return b"".join([*parts, _LAST_BLOCK, struct.pack(">I", isal_zlib.adler32(planes.data))])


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


def _is_noise(plane: Array) -> bool:
    """By a stretch long enough to show rows that repeat, and by spots all over, which show padding."""
    spots = plane[: len(plane) // _PROBE_SPOTS * _PROBE_SPOTS].reshape(_PROBE_SPOTS, -1)[:, -128:]
    probe = plane[:_PROBE_BYTES].tobytes() + spots.tobytes()
    return len(isal_zlib.compress(probe, 1)) >= len(probe) * 0.995
