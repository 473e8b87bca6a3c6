"""The vocabulary of record tables. A field is declared once, on one line:

    u2("o3_resolution", "o3_vert_res", "vertical resolution of the ozone density", "m")

that is: type, our name, the name that CODA gives it, long name, units, then options.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, Protocol, TypeAlias, TypedDict, Unpack

from atmo2cf.schemas.wire import wire_named


class Scope(Protocol):
    """What a size may depend on: `scope[name]` is an earlier field, as stored, a field of the record around, or a given value."""

    index: int

    def __getitem__(self, name: str) -> Any: ...


# A constant, the name of an earlier field or of a given value, or a function of those.
Size: TypeAlias = "int | str | Callable[[Scope], int]"
Dims: TypeAlias = Mapping[str, Size]


class Options(TypedDict, total=False):
    """What a field may state besides its type, names and units. See `Field`."""

    dims: Dims
    scale: float
    offset: float
    fill: float
    flags: Mapping[int, str]
    masks: Mapping[int | tuple[int, int], str]
    standard_name: str
    comment: str
    of: str
    coordinate: bool


@dataclass(frozen=True, eq=False)
class Field:
    wire: str
    name: str
    source: str
    long_name: str
    units: str | None = None  # None for flags, indices and text, and where no document gives them
    dims: Dims = field(default_factory=dict)  # in C order
    scale: float | None = None
    offset: float | None = None
    fill: float | None = None  # the stored value that a document calls invalid
    flags: Mapping[int, str] | None = None  # value -> meaning
    masks: Mapping[int | tuple[int, int], str] | None = None  # mask, or (mask, value) -> meaning
    standard_name: str | None = None
    comment: str | None = None
    of: str | None = None  # the variables, blank-separated, that this one is ancillary to, where its name does not tell
    coordinate: bool = False

    @property
    def is_flag(self) -> bool:
        return bool(self.flags or self.masks)


@dataclass(frozen=True)
class Type:
    """Declares fields of one encoding."""

    wire: str

    def __call__(self, name: str, source: str, long_name: str, units: str | None = None, **options: Unpack[Options]) -> Field:
        return Field(self.wire, name, source, long_name, units, **options)


u1, u2, u4, u8, i1, i2, i4, i8, f4, f8 = map(Type, ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"))
u3 = Type("bits:24")
v2, v4 = Type("variable_scale:i2"), Type("variable_scale:i4")
envisat_time, eps_time, gome_time = Type("time:envisat"), Type("time:eps"), Type("time:gome")
printed_time = Type("printed_time")

NO_YES = {0: "no", 1: "yes"}


def bits(width: int, *, signed: bool = False) -> Type:
    """An integer of `width` bits, most significant first."""
    return Type(f"bits:{width}:signed" if signed else f"bits:{width}")


def printed(width: int, form: str) -> Type:
    """A number in `width` characters of text, as the Python format `form` writes it."""
    return Type(f"printed:{width}:{form}")


def text(length: Size, name: str, source: str, long_name: str, **options: Unpack[Options]) -> Field:
    """Text of `length` characters."""
    options["dims"] = {**options.get("dims", {}), f"{name}_length": length}
    return Field("text", name, source, long_name, **options)


@dataclass(frozen=True)
class Spare:
    """Bytes, or bits, with no meaning. They are kept in `/source`."""

    size: Size = 0
    bits: int = 0


class Block:
    """Fields that lie together and may repeat together: a structure, or an array of structures.

    `source` goes before its fields' source names, `prefix` before their names and `dims` before their dimensions.
    """

    def __init__(self, source: str, *items: Item, dims: Dims | None = None, prefix: str = "") -> None:
        self.dims = dims or {}
        self.items = tuple(_inside(item, source, prefix) for item in items) if source or prefix else items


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
        self.fixed_layout: object = None  # kept here by `layout.resolve`, so that it lives as long as the record

    @property
    def size(self) -> int:
        """The size in bytes; for a variable record, with every variable length at zero."""
        return self.least_bits // 8

    def revised(self, changes: Mapping[str, Iterable[Item]], *, size: int | None) -> Record:
        """Another version of this record: each named field gives way to the items listed for it."""
        if unknown := changes.keys() - self.fields.keys():
            raise ValueError(f"no such fields: {sorted(unknown)}")
        return Record(*_revise(self.items, changes), size=size)


@dataclass(frozen=True)
class Each:
    """`count` records in a row that may each have a layout of their own. `Table.children` gives them as a table.

    `record` may be a function of the scope, in which `index` counts the records.
    """

    name: str
    source: str
    record: Record | Callable[[Scope], Record]
    count: Size = 1


Item: TypeAlias = Field | Spare | Block | Each


def only(condition: bool, *items: Item) -> Block:
    """Items that only some format versions have."""
    return Block("", *(items if condition else ()))


def join_source(outer: str, inner: str) -> str:
    return f"{outer}/{inner}" if outer and inner else outer or inner


def leaves(items: tuple[Item, ...], outer: Dims) -> Iterator[Field]:
    """The fields, with the dimensions of the blocks around them."""
    for item in items:
        if isinstance(item, Field):
            wire_named(item.wire)
            if outer.keys() & item.dims.keys():
                raise ValueError(f"{item.name} has the same dimension twice")
            yield replace(item, dims={**outer, **item.dims}) if outer else item
        elif isinstance(item, Block):
            yield from leaves(item.items, {**outer, **item.dims})


def _inside(item: Item, source: str, prefix: str) -> Item:
    if isinstance(item, Field | Each):
        return replace(item, name=prefix + item.name, source=join_source(source, item.source))
    if isinstance(item, Block):
        return Block(source, *item.items, dims=item.dims, prefix=prefix)
    return item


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
