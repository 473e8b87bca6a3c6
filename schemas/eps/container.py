"""An EPS native file: a run of records that each state their kind and size, the first being the main product header."""

from __future__ import annotations

import re
import struct
from array import array

import numpy as np

from atmo2cf.schemas.eps.header import Entry, parse_header
from atmo2cf.schemas.eps.records import HEADER_SIZE, RecordClass, RecordKey
from atmo2cf.schemas.repeated_start import refuse_repeated_start
from atmo2cf.schemas.source import Array, Source

MAX_TEXT_HEADER_SIZE = 1 << 16
_CLASS_AND_SIZE = struct.Struct(">B3xI")
_FIRST_LINE_CRLF = re.compile(rb".{20,22}PRODUCT_NAME +=[^\n]*\r\n", re.DOTALL)


class EpsFile:
    """The main header, and where each whole record lies. Records are known by their number in the file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.main = self._main_header()
        self.offsets, end = self._walk()
        self.sizes = np.diff(self.offsets, append=end)
        self.classes, self.groups, self.subclasses, self.versions = self._leading_bytes().T
        if not source.losses:
            self._check_counts(end)

    def text(self, key: str) -> str:
        return str(self.main.get(key, Entry("")).value)

    def integer(self, key: str) -> int | None:
        value = self.main.get(key, Entry("")).value
        return value if isinstance(value, int) else None

    def key(self, number: int) -> RecordKey:
        return RecordKey(int(self.classes[number]), int(self.groups[number]), int(self.subclasses[number]))

    def find(self, record_class: int, group: int | None = None, subclass: int | None = None) -> Array:
        """The numbers of the records of this kind."""
        found = self.classes == record_class
        for values, wanted in ((self.groups, group), (self.subclasses, subclass)):
            if wanted is not None:
                found &= values == wanted
        return np.flatnonzero(found)

    def keywords(self, number: int) -> dict[str, Entry]:
        """The entries of a text record; none if it is no such thing."""
        size = int(self.sizes[number])
        if size > MAX_TEXT_HEADER_SIZE:
            return {}
        return parse_header(self.source.read(int(self.offsets[number]) + HEADER_SIZE, size - HEADER_SIZE))

    def _main_header(self) -> dict[str, Entry]:
        source, head = self.source, self.source.read(0, 256)
        if _FIRST_LINE_CRLF.match(head):
            raise source.damaged("its header lines end in CR LF: a text-mode transfer has altered it; fetch it again in binary mode")
        _, size = _CLASS_AND_SIZE.unpack_from(head)
        if not head.startswith(b"PRODUCT_NAME", HEADER_SIZE):
            raise source.damaged(f"main product header: its text does not start at byte {HEADER_SIZE}; a text-mode transfer can do that")
        if not HEADER_SIZE < size <= MAX_TEXT_HEADER_SIZE:
            raise source.damaged(f"main product header: it gives its size as {size} bytes")
        if size > source.size:
            raise source.damaged(f"cut off: the main product header has {size} bytes, the file has {source.size}")
        return parse_header(source.read(HEADER_SIZE, size - HEADER_SIZE))

    def _walk(self) -> tuple[Array, int]:
        """The offsets of the whole records, and where they end."""
        source, offsets, at = self.source, array("q"), 0
        stated_size, stated_count = self.integer("ACTUAL_PRODUCT_SIZE"), self.integer("TOTAL_RECORDS")
        while room := source.size - at:
            source.relieve_after(at)
            record_class, size = _CLASS_AND_SIZE.unpack(source.read(at, 8).ljust(8, b"\0"))
            fits, has_class = HEADER_SIZE <= size <= room, RecordClass.MPHR <= record_class <= RecordClass.MDR
            # Bytes that are no record are padding only where the header says that the product is complete.
            is_complete = (at == stated_size and not (fits and has_class)) or (len(offsets) == stated_count and not (fits or has_class))
            if offsets and not (
                fits and has_class
            ):  # the record before may have its stated size only because another download filled it up
                refuse_repeated_start(source, HEADER_SIZE + len("PRODUCT_NAME"), offsets[-1] + 1, at)
            if is_complete:
                source.warn(f"{room} bytes follow the last record, from byte {at}; they are kept in /source")
                break
            if not fits:
                self._lose_rest(len(offsets), at, size)
                break
            offsets.append(at)
            at += size
        return np.array(offsets, np.int64), at

    def _lose_rest(self, number: int, at: int, size: int) -> None:
        room, where = self.source.size - at, f"record {number} at byte {at}"
        if room < HEADER_SIZE:
            cause = f"cut off: the file ends within the header of {where}"
        elif size > room and (self.integer("ACTUAL_PRODUCT_SIZE") or 0) > self.source.size:
            cause = f"cut off: {where} has {size} bytes, and {room} are left"
        else:
            cause = f"{where}: it gives its size as {size} bytes, and {room} are left"
        self.source.lose(cause, f"everything from byte {at} on")

    def _leading_bytes(self) -> Array:
        leading = np.empty((len(self.offsets), 4), np.uint8)
        for start in range(0, len(leading), 64):  # touching a record maps in much around it
            self.source.relieve_after(int(self.offsets[start]))
            leading[start : start + 64] = self.source.content[np.add.outer(self.offsets[start : start + 64], np.arange(4))]
        return leading

    def _check_counts(self, end: int) -> None:
        """The walk rules. Only when the header's size and count both say that more should follow is the file cut off."""
        size, count = self.integer("ACTUAL_PRODUCT_SIZE") or 0, self.integer("TOTAL_RECORDS") or 0
        if size > end and count > len(self.offsets) and self.text("SUBSETTED_PRODUCT") != "T":
            cause = f"cut off: the header gives {count} records in {size} bytes, but {len(self.offsets)} records end at byte {end}"
            self.source.lose(cause, f"the last {count - len(self.offsets)} records")
            return
        found = {f"TOTAL_{kind.name}": len(self.find(kind)) for kind in RecordClass}
        found |= {"TOTAL_RECORDS": len(self.offsets), "ACTUAL_PRODUCT_SIZE": end}
        wrong = [f"{key} is {self.text(key) or 'missing'}, not {value}" for key, value in found.items() if self.integer(key) != value]
        if wrong:
            self.source.warn(f"the main product header disagrees with the records, which are trusted: {'; '.join(wrong)}")
