"""Arrays that are computed when read, a run of rows at a time.

They must pickle, so their functions are module-level ones or `functools.partial` of those.
"""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from atmo2cf.schemas.columns import Column
from atmo2cf.schemas.source import Array

# So many values are derived at a time, since the steps in between can take fifty times the room of the result.
DERIVED_VALUES = 1 << 18


class Lazy(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def read(self, start: int, stop: int) -> Array:
        """Rows `start` to `stop` of the first axis. A scalar gives itself."""

    def position(self, row: int) -> int:
        """Roughly where in the source the row comes from, or 0. Writers go through the source in this order."""


Data: TypeAlias = "Array | Lazy"


def read_rows(data: Data, start: int, stop: int) -> Array:
    if isinstance(data, np.ndarray):
        return data[start:stop] if data.ndim else data
    return data.read(start, stop)


def read_all(data: Data) -> Array:
    return read_rows(data, 0, data.shape[0] if data.shape else 1)


def position_of(data: Data, row: int) -> int:
    return 0 if isinstance(data, np.ndarray) else data.position(row)


class Derived:
    """`function` of the same rows of each input. It has the first input's shape unless told otherwise."""

    def __init__(
        self, function: Callable[..., Array], *inputs: Data, dtype: DTypeLike = "f8", shape: tuple[int, ...] | None = None
    ) -> None:
        self.function, self.inputs = function, inputs
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.shape = inputs[0].shape if shape is None else shape

    def read(self, start: int, stop: int) -> Array:
        stop, step = min(stop, self.shape[0] if self.shape else 1), max(1, DERIVED_VALUES // max(1, prod(self.shape[1:])))
        if stop - start <= step:
            return self._compute(start, stop)
        return np.concatenate([self._compute(first, min(first + step, stop)) for first in range(start, stop, step)])

    def _compute(self, start: int, stop: int) -> Array:
        with np.errstate(all="ignore"):  # sources can hold any bit pattern
            return np.asarray(self.function(*(read_rows(data, start, stop) for data in self.inputs)), self.dtype)

    def position(self, row: int) -> int:
        return max(position_of(data, row) for data in self.inputs)


class Taken:
    """The rows of `data` that `index` names, in its shape; `fill` where it is negative. Only those from first to last named are read."""

    def __init__(self, data: Data, index: Array, fill: Any = np.nan) -> None:
        self.data, self.index, self.fill = data, index, fill
        self.dtype: np.dtype[Any] = data.dtype
        self.shape: tuple[int, ...] = (*index.shape, *data.shape[1:])

    def read(self, start: int, stop: int) -> Array:
        index = self.index[start:stop]
        found = index >= 0
        if not found.any():
            return np.full((len(index), *self.shape[1:]), self.fill, self.dtype)
        first = int(index[found].min())
        values: Array = read_rows(self.data, first, int(index.max()) + 1)[np.where(found, index - first, 0)]
        if not found.all():
            values[~found] = self.fill
        return values

    def position(self, row: int) -> int:
        last = int(self.index[row].max())
        return position_of(self.data, last) if last >= 0 else 0


class Unrolled:
    """With the first two axes as one."""

    def __init__(self, data: Data) -> None:
        self.data, self.width = data, data.shape[1]
        self.dtype: np.dtype[Any] = data.dtype
        self.shape: tuple[int, ...] = (data.shape[0] * self.width, *data.shape[2:])

    def read(self, start: int, stop: int) -> Array:
        first, skipped = divmod(start, self.width)
        values = read_rows(self.data, first, -(-min(stop, self.shape[0]) // self.width))
        return values.reshape(-1, *self.shape[1:])[skipped : skipped + stop - start]

    def position(self, row: int) -> int:
        return position_of(self.data, row // self.width)


class Deferred:
    """A small array that `function` makes whole, each time it is read."""

    def __init__(self, function: Callable[[], Array], shape: tuple[int, ...], dtype: DTypeLike = "f8") -> None:
        self.function, self.shape = function, shape
        self.dtype: np.dtype[Any] = np.dtype(dtype)

    def read(self, start: int, stop: int) -> Array:
        with np.errstate(all="ignore"):
            return read_rows(np.asarray(self.function(), self.dtype), start, stop)

    def position(self, row: int) -> int:
        return 0


class Kept:
    """A narrow column that many derived arrays draw on. It is gathered once: each gathering would touch the whole source."""

    def __init__(self, column: Column) -> None:
        self.column, self.shape, self.dtype = column, column.shape, column.dtype

    def read(self, start: int, stop: int) -> Array:
        return self.column.read_kept(start, stop)

    def position(self, row: int) -> int:
        return self.column.position(row)


class Squeezed:
    """The only row of a column, without the row axis."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.shape, self.dtype = column.inner, column.dtype

    def read(self, start: int, stop: int) -> Array:
        return read_rows(self.column.read(0, 1).reshape(self.shape), start, stop)

    def position(self, row: int) -> int:
        return self.column.position(0)
