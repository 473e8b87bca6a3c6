"""The binary container: a product identifier, a table of record counts and lengths, then those records with no gaps."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.repeated_start import refuse_repeated_start
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

IDENTIFIER_SIZE = 38
SPARE = "spare"
PART_ENTRY = struct.Struct(">hi")
_BLOCK = 4 << 20


def parse_identifier(text: str) -> dict[str, Any]:
    """The parts of a product identifier such as `E2GOM032100001ESLVL20 DP20041117190102`. What is no number or time stays text."""
    made = text[24:38]
    if len(made) == 14 and made.isdecimal():
        with contextlib.suppress(ValueError):
            made = f"{datetime.strptime(made, '%Y%m%d%H%M%S').isoformat()}Z"
    return {
        "identifier": text,
        "mission": text[:2],
        "sensor": text[2:5],
        "start_orbit": _whole(text[5:10]),
        "orbit_count": _whole(text[10:14]),
        "acquisition_facility": text[14:16],
        "product_type": text[16:21],
        "processing_facility": text[22:24],
        "processing_time": made,
    }


def _whole(text: str) -> int | str:
    return int(text) if text.strip(" ").isdecimal() else text


class Part(NamedTuple):
    """A run of records, as the file structure record states it."""

    offset: int
    stated: int
    length: int


class GdpFile:
    """`names` are those of the file structure record's entries. Take the parts in their order: none after damage can be found."""

    def __init__(self, source: Source, names: Sequence[str]) -> None:
        self.source = source
        self.parts: dict[str, Part] = {}
        self._broken = False
        at = head_size = IDENTIFIER_SIZE + PART_ENTRY.size * len(names)
        if source.size < at:
            raise source.damaged(f"the file is cut off at byte {source.size}, within the file structure record")
        entries = PART_ENTRY.iter_unpack(source.read(IDENTIFIER_SIZE, at - IDENTIFIER_SIZE))
        for name, (count, length) in zip(names, entries, strict=True):
            if name != SPARE:
                self.parts[name] = Part(at, count, length)
                at += max(count, 0) * max(length, 0)
        self.excess = source.size - at
        if 0 < self.excess <= _added_returns(source):
            raise source.damaged("a text-mode transfer has put a carriage return before every line feed; fetch it again in binary mode")
        if self.excess > 0:
            refuse_repeated_start(source, head_size, 1, at)

    def offsets(self, name: str) -> Array:
        """Where the whole records of a part start."""
        offset, count, length = self.parts[name]
        if self._broken or not count:
            return np.zeros(0, np.int64)
        if count < 0 or length <= 0:
            self.abandon(name, f"the file structure record gives {name} {count} records of {length} bytes")
            return np.zeros(0, np.int64)
        whole = min(count, (self.source.size - offset) // length)
        if whole < count:
            self.abandon(name, f"the file is cut off at byte {self.source.size}, in record {whole} of the {count} of {name}", whole)
        return offset + length * np.arange(whole, dtype=np.int64)

    def table(self, name: str, record: Record, path: str) -> Table:
        """The whole records of a part, whose layout is fixed."""
        offset, count, length = self.parts[name]
        if count > 0 and length != record.size:
            self.abandon(name, f"the records of {name}, from byte {offset}, have {length} bytes, but their fields take {record.size}")
        return fit(self.source, record, self.offsets(name), length, path=path)[0]

    def single(self, name: str, record: Record, path: str) -> Table:
        """A part of one record, without which nothing else can be read."""
        offset, count, length = self.parts[name]
        if count != 1 or length <= 0:
            raise self.source.damaged(f"the file structure record gives {name} {count} records of {length} bytes, and it has one")
        if offset + length > self.source.size:
            raise self.source.damaged(f"the file ends at byte {self.source.size}, within the {length} bytes of {name} from byte {offset}")
        table, misfits = fit(self.source, record, [offset], length, path=path)
        if misfits:
            raise self.source.damaged(f"{name}, at byte {offset}: {misfits[0].cause}")
        return table

    def abandon(self, name: str, cause: str, kept: int = 0) -> None:
        """Damage in a part: salvage keeps only its first `kept` records and the parts before it."""
        if not self._broken:
            later = list(self.parts)[list(self.parts).index(name) + 1 :]
            lost = [f"{name} from record {kept} on", *(other for other in later if self.parts[other].stated)]
            self.source.lose(cause, ", ".join(lost))
        self._broken = True


def _added_returns(source: Source) -> int:
    """How many line feeds the file has, if every one follows a carriage return; else 0."""
    total = 0
    for start in range(0, source.size, _BLOCK):
        source.relieve()
        block = source.read(start, _BLOCK + 1)
        pairs = block.count(b"\r\n")
        if pairs != block.count(b"\n", 1):
            return 0
        total += pairs
    return total
