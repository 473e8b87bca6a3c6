"""The spectra of an extracted Level 1 file as lazy arrays. One parse of a block of lines serves all five of its columns."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

import numpy as np

from atmo2cf.schemas.gome.extracted import PIXEL, Span, read_spectra
from atmo2cf.schemas.gome.lines import ABSENT, LineError
from atmo2cf.schemas.source import Array, Source

BLOCK_LINES = 1 << 15
# Room for the numbers in the stretch of the source that a writer's chunks draw on at one time.
CACHE_BYTES = 96 << 20
FLAG_COLUMN = PIXEL.width - 1


class _Block:
    def __init__(self, size: int) -> None:
        self.size = size
        self.lock = threading.Lock()
        self.columns: list[Array] | None = None


class BlockCache:
    """The blocks of one file that were asked for last. It pickles empty."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._blocks: OrderedDict[tuple[int, int], _Block] = OrderedDict()
        self._size = 0

    def __reduce__(self) -> tuple[type[BlockCache], tuple[()]]:
        return BlockCache, ()

    def block(self, key: tuple[int, int], size: int) -> _Block:
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = _Block(size)
                self._size += size
            self._blocks.move_to_end(key)
            while self._size > CACHE_BYTES and len(self._blocks) > 1:
                self._size -= self._blocks.popitem(last=False)[1].size
            return self._blocks[key]


class Spectra:
    """The spectra of one band, padded to the longest."""

    def __init__(self, source: Source, spans: Sequence[Span], cache: BlockCache) -> None:
        self.source, self.cache = source, cache
        self.spans = np.array(spans, np.int64)
        self.shape: tuple[int, ...] = (len(spans), int(self.spans[:, 2].max()))
        self.block_rows = max(BLOCK_LINES // max(self.shape[1], 1), 1)

    def wavelengths(self, rows: Array) -> SpectrumColumn:
        """Those of a few spectra, without parsing the others."""
        return SpectrumColumn(Spectra(self.source, self.spans[rows].tolist(), BlockCache()), 0)

    def fill(self, out: Array, column: int, start: int) -> None:
        """Write one column of the rows from `start` into `out`."""
        stop = start + len(out)
        firsts = list(range(start - start % self.block_rows, stop, self.block_rows))
        # Threads that want other columns of the same rows share the work: each first passes over the blocks that another has in hand.
        for wait in (False, True):
            busy = []
            for first in firsts:
                if (columns := self._columns(first, wait)) is None:
                    busy.append(first)
                    continue
                low, high = max(first, start), min(first + self.block_rows, stop)
                out[low - start : high - start] = columns[column][low - first : high - first]
            firsts = busy

    def _columns(self, first: int, wait: bool) -> list[Array] | None:
        spans = self.spans[first : first + self.block_rows]
        block = self.cache.block((int(spans[0, 0]), first), len(spans) * self.shape[1] * 8 * PIXEL.width)
        if not block.lock.acquire(wait):
            return None
        try:
            if block.columns is None:
                *numbers, flags = read_spectra(self.source, spans.tolist(), self.shape[1])
                block.columns = [*numbers, np.fmax(flags, ABSENT, out=flags)]
            return block.columns
        except LineError as error:
            raise self.source.damaged(f"{error.explain(self.source)}; --salvage converts what is whole") from None
        finally:
            block.lock.release()


class SpectrumColumn:
    """One of the five numbers on each line, as (spectrum, pixel)."""

    def __init__(self, spectra: Spectra, column: int) -> None:
        self.spectra, self.column, self.shape = spectra, column, spectra.shape
        self.dtype: np.dtype[Any] = np.dtype("i1" if column == FLAG_COLUMN else "f8")

    def read(self, start: int, stop: int) -> Array:
        values = np.empty((max(min(stop, self.shape[0]) - start, 0), self.shape[1]), self.dtype)
        if values.size:
            self.spectra.fill(values, self.column, start)
        return values

    def position(self, row: int) -> int:
        return int(self.spectra.spans[row, 0])
