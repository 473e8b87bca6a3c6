"""Strided access to one field of many records at once, for reading and for writing."""

from __future__ import annotations

import threading
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from atmo2cf.schemas.source import Array

# Fields that share a byte are written by read-modify-write, from several threads.
_SHARED_BYTES = threading.Lock()


class Slot(NamedTuple):
    """Where a field lies, relative to the start of its row. Offsets and strides are in bits."""

    wire: str
    offset: int
    shape: tuple[int, ...] = ()
    strides: tuple[int, ...] = ()

    @property
    def count(self) -> int:  # type: ignore[override]
        return prod(self.shape)

    @property
    def last(self) -> int:
        """The offset of the last element."""
        return self.offset + sum((size - 1) * stride for size, stride in zip(self.shape, self.strides, strict=True))

    @property
    def byte_strided(self) -> bool:
        return not any(stride % 8 for stride in self.strides)

    def positions(self) -> Array:
        """The offset of every element."""
        positions = np.array(self.offset, np.int64)
        for size, stride in zip(self.shape, self.strides, strict=True):
            positions = np.add.outer(positions, np.arange(size) * stride)
        return positions


class Access(NamedTuple):
    """One slot in the rows that start at the byte offsets `starts` of `buffer`."""

    buffer: Array
    starts: Array
    slot: Slot

    def get(self, dtype: DTypeLike, skip: int = 0) -> Array:
        """The values of type `dtype` that lie `skip` bytes into each element, as (row, *shape)."""
        values: Array = self._anywhere(dtype)[self.starts + (self.slot.offset // 8 + skip)]
        return values

    def put(self, dtype: DTypeLike, values: Array, skip: int = 0) -> None:
        self._anywhere(dtype)[self.starts + (self.slot.offset // 8 + skip)] = values

    def get_bits(self, width: int) -> Array:
        """Unsigned fields of up to 32 bits, wherever they start."""
        if not self.slot.byte_strided:
            where, bit_index = self._bit_map(width)
            bits = np.unpackbits(self.buffer[where], axis=1)[:, bit_index]
            return np.asarray(bits @ (1 << np.arange(width - 1, -1, -1)))
        size, shift = self._span(width)
        container = 1 << (size - 1).bit_length()
        if int(self.starts.min()) + self.slot.offset // 8 >= container - size:
            words = self.get(f">u{container}", size - container).astype(f"u{container}")
        else:
            words = sum((self.get("u1", i).astype("u8") << 8 * (size - 1 - i) for i in range(1, size)), self._first(size))
        if shift:
            words >>= shift
        words &= (1 << width) - 1
        return words

    def put_bits(self, width: int, values: Array) -> None:
        if not self.slot.byte_strided:
            where, bit_index = self._bit_map(width)
            with _SHARED_BYTES:
                bits = np.unpackbits(self.buffer[where], axis=1)
                bits[:, bit_index] = values[..., None].astype(np.int64) >> np.arange(width - 1, -1, -1) & 1
                self.buffer[where] = np.packbits(bits, axis=1)
            return
        size, shift = self._span(width)
        words = values.astype("u4" if size <= 4 else "u8") << shift
        for i in range(size):
            down = 8 * (size - 1 - i)
            mask = ((1 << width) - 1) << shift >> down & 0xFF
            part = (words >> down).astype("u1")
            if mask == 0xFF:
                self.put("u1", part, i)
            else:
                with _SHARED_BYTES:
                    self.put("u1", self.get("u1", i) & (0xFF ^ mask) | part & mask, i)

    def _first(self, size: int) -> Array:
        return np.asarray(self.get("u1").astype("u8") << 8 * (size - 1))

    def _span(self, width: int) -> tuple[int, int]:
        """How many bytes a bit field touches, and how many bits follow it in the last."""
        end = self.slot.offset % 8 + width
        return -(-end // 8), -end % 8

    def _bit_map(self, width: int) -> tuple[Array, Array]:
        """The bytes that a bit array touches in each row, and where each of its bits lies in them."""
        bits = np.add.outer(self.slot.positions(), np.arange(width))
        touched, index = np.unique(bits // 8, return_inverse=True)
        return np.add.outer(self.starts, touched), index.reshape(bits.shape) * 8 + bits % 8

    def _anywhere(self, dtype: DTypeLike) -> Array:
        """A view whose first axis is the byte offset at which the field starts. numpy checks it against the buffer."""
        slot, kind = self.slot, np.dtype(dtype)
        reach = (slot.last - slot.offset) // 8 + kind.itemsize
        strides = (1, *(stride // 8 for stride in slot.strides))
        return np.ndarray((len(self.buffer) - reach + 1, *slot.shape), kind, self.buffer, 0, strides)
