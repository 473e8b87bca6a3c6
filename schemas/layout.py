"""The layout that a record takes once its variable sizes are known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple, Protocol, cast

from atmo2cf.schemas.access import Slot
from atmo2cf.schemas.fields import Block, Each, Field, Item, Record, Scope, Size, Spare
from atmo2cf.schemas.wire import wire_named


class LayoutError(Exception):
    """A record's bytes do not fit its table. Size functions may raise it too."""


class Child(NamedTuple):
    offset: int
    layout: Layout


@dataclass(eq=False)
class Layout:
    record: Record
    slots: dict[str, Slot]
    size: int
    children: dict[str, tuple[Each, list[Child]]] = field(default_factory=dict)


class Cursor(Protocol):
    """The record being laid out: bytes when reading, values when writing."""

    @property
    def room(self) -> int:
        """The most bytes that the record can have."""

    def value(self, name: str, slot: Slot) -> Any: ...

    def enter(self, name: str, index: int, offset: int) -> Cursor: ...


def resolve(record: Record, cursor: Cursor, given: Mapping[str, Any], outer: Scope | None = None, index: int = 0) -> Layout:
    """The layout of the record under `cursor`. Raises LayoutError."""
    if record.fixed_layout:
        return cast(Layout, record.fixed_layout)
    scope = _Placer(cursor, given, outer, index)
    end = scope.place(record.items, 0)
    if end % 8:
        raise LayoutError("its fields do not end on a whole byte")
    layout = Layout(record, scope.slots, end // 8, scope.children)
    if record.is_fixed:
        record.fixed_layout = layout
    return layout


class _Placer:
    """The scope of one record, which grows as its fields are placed."""

    def __init__(self, cursor: Cursor, given: Mapping[str, Any], outer: Scope | None, index: int) -> None:
        self.index = index
        self.slots: dict[str, Slot] = {}
        self.children: dict[str, tuple[Each, list[Child]]] = {}
        self._cursor, self._given, self._outer = cursor, given, outer
        self._values: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name in self.slots:
            if name not in self._values:
                self._values[name] = self._cursor.value(name, self.slots[name])
            return self._values[name]
        return self._outer[name] if self._outer else self._given[name]

    def place(self, items: tuple[Item, ...], at: int) -> int:
        """Lay out `items` from bit `at`; return where they end."""
        for item in items:
            if isinstance(item, Field):
                at = self._place_field(item, at)
            elif isinstance(item, Spare):
                at += 8 * self._size(item.size, "a spare part") + item.bits
            elif isinstance(item, Block):
                at = self._place_block(item, at)
            else:
                at = self._place_each(item, at)
        return at

    def _place_field(self, item: Field, at: int) -> int:
        wire = wire_named(item.wire)
        if at % 8 and not item.wire.startswith("bits"):
            raise ValueError(f"{item.name} does not start on a whole byte")
        shape = tuple(self._size(size, item.name) for size in item.dims.values())
        self.slots[item.name] = Slot(item.wire, at, shape, _strides(shape, wire.bits))
        return at + wire.bits * prod(shape)

    def _place_block(self, block: Block, at: int) -> int:
        shape = tuple(self._size(size, name) for name, size in block.dims.items())
        first = len(self.slots)
        element = self.place(block.items, at) - at
        if shape:
            strides = _strides(shape, element)
            for name, slot in list(self.slots.items())[first:]:
                self.slots[name] = Slot(slot.wire, slot.offset, shape + slot.shape, strides + slot.strides)
        return at + element * prod(shape)

    def _place_each(self, each: Each, at: int) -> int:
        children: list[Child] = []
        self.children[each.name] = each, children
        for index in range(self._size(each.count, each.name)):
            if at // 8 > self._cursor.room:
                raise LayoutError(f"{each.name} runs past the end of the record")
            cursor = self._cursor.enter(each.name, index, at // 8)
            record = each.record if isinstance(each.record, Record) else each.record(_Placer(cursor, self._given, self, index))
            children.append(Child(at // 8, resolve(record, cursor, self._given, self, index)))
            at += 8 * children[-1].layout.size
        return at

    def _size(self, size: Size, what: str) -> int:
        if isinstance(size, int):
            return size
        try:
            value = int(self[size] if isinstance(size, str) else size(self))
        except (IndexError, ZeroDivisionError, OverflowError) as error:
            raise LayoutError(f"the counts that give the length of {what} contradict each other") from error
        # An array with another length at zero takes no room, so its lengths are bounded apart from the record's size.
        if not 0 <= value <= max(8 * self._cursor.room, 0xFFFF):
            raise LayoutError(f"{what} has the impossible length {value}")
        return value


def _strides(shape: tuple[int, ...], element: int) -> tuple[int, ...]:
    return tuple(element * prod(shape[axis + 1 :]) for axis in range(len(shape)))
