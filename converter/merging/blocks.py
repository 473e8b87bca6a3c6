"""The second pass: time is cut into stretches, and each block has the rows of every product in one of them, in order."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from atmo2cf.merging import survey
from atmo2cf.merging.engine import Engine
from atmo2cf.merging.finding import File
from atmo2cf.merging.pieces import Identity, Piece, Reader
from atmo2cf.merging.rows import Loaded, choose, load
from atmo2cf.merging.schema import Schema
from atmo2cf.merging.selection import EARLIEST, LATEST, Selection
from atmo2cf.merging.spool import Spool
from atmo2cf.merging.survey import Entry
from atmo2cf.schemas.errors import Error, SourceError
from atmo2cf.schemas.source import Array

Result = TypeVar("Result")
Values = dict[str, Array]
PRODUCT_INDEX = "product_index"
_CHANGED = "the file changed while it was being merged"


class LateError(Exception):
    """Products that passed the survey have failed."""

    def __init__(self, failures: Sequence[Error]) -> None:
        super().__init__(failures)
        self.failures = failures


@dataclass
class Block:
    start: int
    end: int
    rows: int = 0
    products: list[tuple[int, Identity, int]] = field(default_factory=list)  # its number, and how many of the rows are its own

    def add(self, number: int, identity: Identity, rows: int) -> None:
        if rows:
            self.products.append((number, identity, rows))
            self.rows += rows


def plan_blocks(entries: Sequence[Entry], schema: Schema, selection: Selection, engine: Engine, first_number: int = 0) -> list[Block]:
    """`entries` are in order of time. Only a product that reaches across a cut is opened again, to count its rows on either side."""
    row_bytes = sum(schema.row_bytes())
    wanted = Counter(_cuts(entries, row_bytes))
    crowded = {key + 1 for key, count in wanted.items() if count > 1}  # too many rows have this key, so it gets a stretch of its own
    cuts = sorted({*wanted, *crowded})
    blocks = [Block(start, end) for start, end in pairwise([EARLIEST, *cuts, LATEST])]
    across = []
    for number, entry in enumerate(entries, first_number):
        first, last = bisect_right(cuts, entry.first), bisect_right(cuts, entry.last)
        if first == last:
            blocks[first].add(number, entry.identity, entry.rows)
        else:
            across.append((number, entry.identity, first, cuts[first:last]))
    counted = engine.map("count", partial(_count, selection), [(identity, own_cuts) for _, identity, _, own_cuts in across])
    for (number, identity, first, _), counts in zip(across, counted, strict=True):
        for place, rows in enumerate(counts, first):
            blocks[place].add(number, identity, rows)
    return [part for block in blocks if block.rows for part in _divided(block, row_bytes)]


def load_block(selection: Selection, schema: Schema, block: Block) -> Values:
    """Every variable that has rows, as it is stored."""
    identities = [identity for _, identity, _ in block.products]
    return _assembled(
        schema, block, _read(selection, identities, lambda piece: load(piece, choose(piece, selection), block.start, block.end))
    )


def spooled_block(spool: Spool, schema: Schema, block: Block) -> Values | None:
    pieces = spool.get(identity.origin for _, identity, _ in block.products)
    return None if pieces is None else _assembled(schema, block, pieces)


def _assembled(schema: Schema, block: Block, pieces: list[Loaded]) -> Values:
    """The pieces may hold more than the block does."""
    number_of = {identity.origin: number for number, identity, _ in block.products}
    parts, numbers, keys = [], [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for origins, own_parts in pieces:
        own_numbers = np.array([number_of.get(origin, -1) for origin in origins])
        for part in own_parts:
            inside = (own_numbers[part.owners] >= 0) & (block.start <= part.keys) & (part.keys < block.end)
            parts.append((part, inside))
            numbers.append(own_numbers[part.owners[inside]])
            keys.append(part.keys[inside])
    owners = np.concatenate(numbers)
    _check_counts(block, owners)
    order = np.lexsort((owners, np.concatenate(keys)))
    places = np.split(np.argsort(order), np.cumsum(list(map(len, keys[1:-1])), dtype=int))
    loaded = {name: schema.empty(name, block.rows) for name in schema.row_forms}
    for (part, inside), rows in zip(parts, places, strict=True):
        for name in loaded.keys() & part.values.keys():
            own, values = part.values[name]
            target: Any = (rows, *map(slice, values.shape[1:]))
            loaded[name][target] = schema.forms[name].converted(values if own.constant is not None or inside.all() else values[inside], own)
    return loaded | {PRODUCT_INDEX: owners[order].astype(np.int32)}


def _check_counts(block: Block, owners: Array) -> None:
    counts = dict(zip(*(column.tolist() for column in np.unique(owners, return_counts=True)), strict=True))
    if changed := [SourceError(identity.label, _CHANGED) for number, identity, rows in block.products if counts.get(number) != rows]:
        raise LateError(changed)


def _cuts(entries: Sequence[Entry], row_bytes: int) -> Iterator[int]:
    size = count = 0
    for entry in entries:
        if _is_full(count, size + entry.rows * row_bytes):
            yield entry.first
            size = count = 0
        yield from entry.marks
        size, count = size + entry.rows * row_bytes, count + 1


def _divided(block: Block, row_bytes: int) -> list[Block]:
    """Rows with one key, such as all that have no time, go in the order of their products, and so can be cut between those."""
    if block.end - block.start > 1:
        return [block]
    parts = [Block(block.start, block.end)]
    for number, identity, rows in sorted(block.products, key=itemgetter(0)):
        if _is_full(len(parts[-1].products), (parts[-1].rows + rows) * row_bytes):
            parts.append(Block(block.start, block.end))
        parts[-1].add(number, identity, rows)
    return parts


def _is_full(products: int, size_with_one_more: int) -> bool:
    return products > 0 and (size_with_one_more > survey.BLOCK_BYTES or products >= survey.FILES_AT_ONCE)


def _count(selection: Selection, task: tuple[Identity, list[int]]) -> list[int]:
    identity, cuts = task
    found = _read(selection, [identity], lambda piece: [part.keys for part in choose(piece, selection)])
    keys = np.concatenate([np.zeros(0, np.int64), *(keys for some in found for keys in some)])
    return list(map(int, np.bincount(np.searchsorted(cuts, keys, "right"), minlength=len(cuts) + 1)))


def _read(selection: Selection, identities: Sequence[Identity], use: Callable[[Piece], Result]) -> list[Result]:
    """The survey has given the warnings already."""
    files: dict[File, set[str]] = {}
    for identity in identities:
        files.setdefault(identity.file, set()).add(identity.member)
    reader = Reader(selection, use, hashed=False)
    reader.read(files)
    if reader.failures:
        raise LateError(reader.failures)
    return reader.results
