"""Records, and the layout that one takes once its variable sizes are known."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple, Protocol

from atmo2cf.schemas.access import Slot
from atmo2cf.schemas.fields import Block, Each, Field, Item, Size, Spare, leaves
from atmo2cf.schemas.wire import wire_named


class LayoutError(Exception):
    """A record's bytes do not fit its table. Size functions may raise it too."""


class Record:
    """A table of fields. `size` is the specification's size in bytes, with every variable length at zero, and is checked."""

    def __init__(self, *items: Item, size: int | None) -> None:
        self.items = items
        self.fields: dict[str, Field] = {}
        for item in leaves(items, {}):
            if self.fields.setdefault(item.name, item) is not item:
                raise ValueError(f"two fields are named {item.name}")
        self.least_bits, self.is_fixed = _measure(items)
        if size is not None and self.least_bits != 8 * size:
            raise ValueError(f"the record with {list(self.fields)[:4]} adds up to {self.least_bits / 8:g} bytes, not {size}")
        self._fixed_layout: Layout | None = None

    @property
    def size(self) -> int:
        """The size in bytes; for a variable record, with every variable length at zero."""
        return self.least_bits // 8

    def revised(self, changes: Mapping[str, Iterable[Item]], *, size: int | None) -> Record:
        """Another version of this record: each named field gives way to the items listed for it."""
        if unknown := changes.keys() - self.fields.keys():
            raise ValueError(f"no such fields: {sorted(unknown)}")
        return Record(*_revise(self.items, changes), size=size)

    def resolve(self, cursor: Cursor, given: Mapping[str, Any], outer: Scope | None = None, index: int = 0) -> Layout:
        """The layout of the record under `cursor`. Raises LayoutError."""
        if self._fixed_layout:
            return self._fixed_layout
        scope = Scope(cursor, given, outer, index)
        end = scope.place(self.items, 0)
        if end % 8:
            raise LayoutError("its fields do not end on a whole byte")
        layout = Layout(self, scope.slots, end // 8, scope.children)
        if self.is_fixed:
            self._fixed_layout = layout
        return layout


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


class Scope:
    """What a size may depend on: `scope[name]` is an earlier field, as stored, a field of the record around, or a given value."""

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
            record = each.record if isinstance(each.record, Record) else each.record(Scope(cursor, self._given, self, index))
            children.append(Child(at // 8, record.resolve(cursor, self._given, self, index)))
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


def _measure(items: tuple[Item, ...]) -> tuple[int, bool]:
    """The bits of the parts of fixed length, and whether there are no others."""
    total, all_fixed = 0, True
    for item in items:
        if isinstance(item, Each):
            all_fixed = False
            continue
        if isinstance(item, Spare):
            total += item.bits
            element, fixed, sizes = 8, True, [item.size]
        else:
            element, fixed = (wire_named(item.wire).bits, True) if isinstance(item, Field) else _measure(item.items)
            sizes = list(item.dims.values())
        total += element * prod(size if isinstance(size, int) else 0 for size in sizes)
        all_fixed &= fixed and all(isinstance(size, int) for size in sizes)
    return total, all_fixed


def _revise(items: tuple[Item, ...], changes: Mapping[str, Iterable[Item]]) -> list[Item]:
    revised: list[Item] = []
    for item in items:
        if isinstance(item, Block):
            revised.append(Block("", *_revise(item.items, changes), dims=item.dims))
        else:
            revised.extend(changes.get(item.name, [item]) if isinstance(item, Field) else [item])
    return revised
