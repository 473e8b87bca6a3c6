"""The second pass: time is cut into stretches, and each block has the rows of every product in one of them, in order."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from atmo2cf.mappings.lazy import Taken, read_all
from atmo2cf.merging import survey
from atmo2cf.merging.engine import Engine
from atmo2cf.merging.finding import File
from atmo2cf.merging.pieces import Identity, Piece, Reader
from atmo2cf.merging.rows import choose
from atmo2cf.merging.schema import Form, Schema
from atmo2cf.merging.selection import EARLIEST, LATEST, Selection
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


@dataclass
class _Part:
    numbers: Array  # of each row's product
    keys: Array
    values: dict[str, tuple[Form, Array]]


def plan_blocks(entries: Sequence[Entry], schema: Schema, selection: Selection, engine: Engine, first_number: int = 0) -> list[Block]:
    """`entries` are in order of time. Only a product that reaches across a cut is opened again, to count its rows on either side."""
    cuts = sorted({*_cuts(entries, sum(schema.row_bytes()))})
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
    return [block for block in blocks if block.rows]


def load_block(selection: Selection, schema: Schema, block: Block) -> Values:
    """Every variable that has rows, as it is stored."""
    numbers = {(identity.file, identity.member): number for number, identity, _ in block.products}
    found = _read(selection, [identity for _, identity, _ in block.products], partial(_parts, selection, block, numbers))
    parts = [part for some in found for part in some]
    owners, keys = (np.concatenate([np.zeros(0, np.int64), *(getattr(part, name) for part in parts)]) for name in ("numbers", "keys"))
    counts = dict(zip(*(column.tolist() for column in np.unique(owners, return_counts=True)), strict=True))
    if changed := [SourceError(identity.label, _CHANGED) for number, identity, rows in block.products if counts.get(number) != rows]:
        raise LateError(changed)
    order = np.lexsort((owners, keys))
    places = np.split(np.argsort(order), np.cumsum([len(part.keys) for part in parts[:-1]], dtype=int))
    loaded = {name: schema.empty(name, block.rows) for name in schema.row_forms}
    for part, rows in zip(parts, places, strict=True):
        for name, (own, values) in part.values.items():
            if name in loaded:
                place: Any = (rows, *map(slice, values.shape[1:]))
                loaded[name][place] = schema.forms[name].converted(values, own)
    return loaded | {PRODUCT_INDEX: owners[order].astype(np.int32)}


def _cuts(entries: Sequence[Entry], row_bytes: int) -> Iterator[int]:
    size = count = 0
    for entry in entries:
        if count and (size + entry.rows * row_bytes > survey.BLOCK_BYTES or count >= survey.FILES_AT_ONCE):
            yield entry.first
            size = count = 0
        yield from entry.marks
        size, count = size + entry.rows * row_bytes, count + 1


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


def _parts(selection: Selection, block: Block, numbers: dict[tuple[File, str], int], piece: Piece) -> list[_Part]:
    own_numbers = np.array([numbers[identity.file, identity.member] for identity in piece.identities])
    parts = []
    for flat, rows, owners, keys in choose(piece, selection):
        inside = (block.start <= keys) & (keys < block.end)
        if not inside.any():
            continue
        values = {}
        for name, form in Schema.of(flat).forms.items():
            data = flat.group[name].data
            taken = form.constant[None] if form.constant is not None else read_all(Taken(data, rows[inside]))
            values[name] = form, taken
        parts.append(_Part(own_numbers[owners[inside]], keys[inside], values))
    return parts
