"""The first pass: which products there are, what they hold together, and how many rows each gives."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.merging.engine import Engine
from atmo2cf.merging.finding import File
from atmo2cf.merging.pieces import Identity, Piece, Reader
from atmo2cf.merging.rows import choose, load
from atmo2cf.merging.schema import ConflictError, Schema
from atmo2cf.merging.selection import Selection
from atmo2cf.merging.spool import Spool
from atmo2cf.schemas.errors import Error, ProductWarning, UnsupportedError

# The rows that are loaded at a time take about this much memory.
BLOCK_BYTES = 16 << 20
FILES_AT_ONCE = 300
BATCHES_FOR_EACH_TASK = 4
_SOURCE_BYTES_AT_ONCE = 56 << 20
_SPOOLED_BYTES = 24 << 20


class Entry(NamedTuple):
    identity: Identity
    rows: int
    first: int  # the least and the greatest key of its rows
    last: int
    marks: tuple[int, ...]  # keys that cut a large product into blocks


class _Surveyed(NamedTuple):
    kind: dict[str, Any]
    label: str
    entries: list[Entry]
    schema: Schema | None
    lacking: list[str] | None  # where a product lacks what is asked for: the groups that it has
    pickled: bytes | None = None  # its values, for the spool


@dataclass
class Survey:
    selection: Selection
    failures: list[Error]
    schema: Schema | None = None
    kind: dict[str, Any] = field(default_factory=dict)
    known: set[str] = field(default_factory=set)  # the SHA-256 of products that are not wanted again
    entries: list[Entry] = field(default_factory=list)
    spool: Spool | None = None
    repeated: int = 0
    product_files: set[str] = field(default_factory=set)
    _example: str = "the store"
    _lacking: list[_Surveyed] = field(default_factory=list)

    def run(self, files: Sequence[File], engine: Engine) -> None:
        batches = list(_batches(files, min(FILES_AT_ONCE, len(files) // (BATCHES_FOR_EACH_TASK * engine.width))))
        survey = partial(_survey, self.selection, _SPOOLED_BYTES if self.spool else 0)
        for results, failures, notes in engine.map("survey", survey, batches, list(map(len, batches))):
            self.failures += failures
            for note in notes:
                warnings.warn(note, ProductWarning, stacklevel=2)
            for result in results:
                self._add(result)
        self._report_lacking()
        self.entries.sort(key=lambda entry: (entry.first, entry.identity.name, entry.identity.sha256))

    def leave_out(self, failures: Sequence[Error]) -> None:
        """Products whose damage showed only when their values were read."""
        paths = {error.path for error in failures}
        kept = [entry for entry in self.entries if not paths & {entry.identity.label, entry.identity.file.place}]
        if len(kept) == len(self.entries):
            raise failures[0]
        self.entries, self.failures = kept, [*self.failures, *failures]

    def _add(self, found: _Surveyed) -> None:
        self._check_kind(found)
        self.product_files.update(entry.identity.file.place for entry in found.entries)
        if found.lacking is not None:
            self._lacking.append(found)
        new = {entry.identity.sha256: entry for entry in reversed(found.entries) if entry.identity.sha256 not in self.known}
        self.repeated += len(found.entries) - len(new)
        if not (new and found.schema):
            return
        try:
            self.schema = self.schema.united(found.schema) if self.schema else found.schema
        except ConflictError as conflict:
            self.failures += [UnsupportedError(entry.identity.label, f"{conflict}; merge it apart") for entry in new.values()]
        else:
            self.entries += new.values()
            self.known.update(new)
            if self.spool and found.pickled:
                self.spool.add((entry.identity.origin for entry in new.values()), found.pickled)

    def _check_kind(self, found: _Surveyed) -> None:
        if not self.kind:
            self.kind, self._example = found.kind, found.label
        own, others = (f"{kind['product_type']} ({kind['title'].removeprefix('Synthetic ')})" for kind in (found.kind, self.kind))
        if own != others:
            raise UnsupportedError(found.label, f"it is {own}, and {self._example} is {others}; name products of one type")
        if found.kind["title"].startswith("Synthetic "):  # one made-up product makes the whole made up
            self.kind = self.kind | {key: found.kind[key] for key in ("title", "source")}
        if found.kind["platform"] not in (platforms := self.kind["platform"].split(", ")):
            self.kind = self.kind | {"platform": ", ".join(sorted([*platforms, found.kind["platform"]]))}

    def _report_lacking(self) -> None:
        wanted = f"no group {self.selection.group} with a time" if self.selection.group else "no main result"
        if self._lacking and not self.schema:
            first = self._lacking[0]
            raise UnsupportedError(first.label, f"it has {wanted}; {_offer(first.lacking or ())}")
        for found in self._lacking:
            warnings.warn(f"{found.label}: it has {wanted}, and adds nothing", ProductWarning, stacklevel=2)
        if self.entries and self.schema and (unknown := [name for name in self.selection.variables if name not in self.schema.forms]):
            cause = f"no product has a variable {unknown[0]}; merge one without --variable to see what there is"
            raise UnsupportedError(self._example, cause)


def _offer(groups: Collection[str]) -> str:
    examples = f", such as {', '.join(list(groups)[:3])}" if groups else ""
    return f"--group takes one of those that `atmo2cf info` lists{examples}"


def _batches(files: Sequence[File], most: int) -> Iterator[list[File]]:
    batch: list[File] = []
    size = 0
    for file in files:
        batch.append(file)
        size += file.size()
        if len(batch) >= most or size >= _SOURCE_BYTES_AT_ONCE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _survey(selection: Selection, room: int, files: Sequence[File]) -> tuple[list[_Surveyed], list[Error], list[str]]:
    """Up to `room` bytes of values come along."""

    def survey(piece: Piece) -> _Surveyed:
        return _survey_piece(selection, piece, room - sum(len(found.pickled or b"") for found in reader.results))

    reader: Reader[_Surveyed] = Reader(selection, survey)
    reader.read(dict.fromkeys(files))
    return reader.results, reader.failures, list(dict.fromkeys(reader.warnings))


def _survey_piece(selection: Selection, piece: Piece, room: int) -> _Surveyed:
    label, chosen = piece.identities[0].label, choose(piece, selection)
    if not chosen:
        return _Surveyed(piece.kind, label, [], None, None if piece.flats else piece.groups)
    try:
        schema = reduce(Schema.united, (Schema.of(part.flat) for part in chosen))
    except ConflictError as conflict:
        raise UnsupportedError(label, f"its parts cannot be merged, since {conflict}; name one with --group") from None
    owners, keys = np.concatenate([part.owners for part in chosen]), np.concatenate([part.keys for part in chosen])
    order = np.lexsort((keys, owners))
    present, firsts = np.unique(owners[order], return_index=True)
    step, entries = max(1, BLOCK_BYTES // sum(schema.row_bytes())), []
    for owner, own in zip(present.tolist(), np.split(keys[order], firsts[1:]), strict=True):
        entries.append(Entry(piece.identities[owner], len(own), int(own[0]), int(own[-1]), tuple(own[step::step].tolist())))
    has_room = len(keys) * sum(schema.row_bytes()) <= room
    return _Surveyed(piece.kind, label, entries, schema, None, pickle.dumps(load(piece, chosen)) if has_room else None)
