"""The codec's other direction: records from values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.schemas.access import Access, Slot
from atmo2cf.schemas.fields import Field, Record
from atmo2cf.schemas.layout import Layout, resolve
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import VariableScale, wire_named

# Gives physical values, broadcastable to the shape, for a field that the caller left out.
Fallback = Callable[[Field, tuple[int, ...]], Any]
Values = Mapping[str, Any]


class _ValueCursor(NamedTuple):
    values: Values
    room: int = 1 << 40

    def value(self, name: str, slot: Slot) -> Any:
        value = self.values[name]
        if isinstance(value, str):
            return value
        first = np.asarray(value)[0] if np.ndim(value) > len(slot.shape) else value
        return np.broadcast_to(first, slot.shape) if slot.shape else np.asarray(first).item()

    def enter(self, name: str, index: int, offset: int) -> _ValueCursor:
        return _ValueCursor(_child_values(self.values, name, index))


def packed_size(record: Record, values: Values, **given: Any) -> int:
    """The size of the records that `pack` makes of these values."""
    return resolve(record, _ValueCursor(values), given).size


def pack(record: Record, count: int, values: Values, fallback: Fallback, **given: Any) -> Array:
    """`count` records of one layout, as (count, size) bytes.

    Values are physical, broadcast against (count, *dims), and may name fields that this version lacks.
    NaN stands for the field's fill. Times are microseconds since 2000. An `Each` takes a list of mappings.
    """
    layout = resolve(record, _ValueCursor(values), given)
    buffer = np.zeros(count * layout.size, np.uint8)
    if count:
        _write(buffer, np.arange(count) * layout.size, layout, values, fallback)
    return buffer.reshape(count, layout.size)


def _write(buffer: Array, starts: Array, layout: Layout, values: Values, fallback: Fallback) -> None:
    for name, slot in layout.slots.items():
        if not slot.count:
            continue
        item, wire, shape = layout.record.fields[name], wire_named(slot.wire), (len(starts), *slot.shape)
        stored = _stored(item, values[name] if name in values else fallback(item, shape), shape)
        access = Access(buffer, starts, slot)
        if isinstance(wire, VariableScale):
            access.put("i1", wire.choose_exponents(stored))
        wire.write(access, stored)
    for name, (_, children) in layout.children.items():
        for index, (offset, child) in enumerate(children):
            _write(buffer, starts + offset, child, _child_values(values, name, index), fallback)


def _child_values(values: Values, name: str, index: int) -> Values:
    return values[name][index] if name in values else {}


def _stored(item: Field, value: Any, shape: tuple[int, ...]) -> Array:
    wire = wire_named(item.wire)
    if wire.dtype.kind == "S":
        texts = np.broadcast_to(np.char.encode(np.asarray(value, str), "latin-1"), shape[:-1])
        return np.ascontiguousarray(texts, f"S{shape[-1]}").view("S1").reshape(shape)
    values = np.asarray(value)
    if item.scale is not None or item.offset is not None:
        values = (values - (item.offset or 0)) / (item.scale or 1)
    if item.fill is not None and values.dtype.kind == "f":
        values = np.where(np.isnan(values), item.fill, values)
    if wire.dtype.kind in "iu" and not wire.is_time:
        values = np.rint(values) if values.dtype.kind == "f" else values
        if not wire.limits[0] <= values.min() <= values.max() <= wire.limits[1]:
            raise ValueError(f"{item.name} cannot hold values from {values.min()} to {values.max()}")
    return np.broadcast_to(values.astype(wire.dtype), shape)
