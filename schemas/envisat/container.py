"""An ENVISAT file: main and specific headers, data set descriptors, and the records that they point to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.schemas.envisat.header import Entry, parse_header
from atmo2cf.schemas.envisat.restart import second_main_header
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import locate, measure
from atmo2cf.schemas.layout import LayoutError
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

MAIN_HEADER_SIZE = 1247
DESCRIPTOR_SIZE = 280
MAX_SPECIFIC_HEADER_SIZE = 1 << 20


class Length(NamedTuple):
    """Where a record states its own length: `width` bytes at `offset`, to which `extra` is added."""

    offset: int
    width: int
    extra: int = 0


AFTER_TIME = Length(12, 4)
PACKET_LENGTH = Length(24, 2, 39)


@dataclass(frozen=True)
class Descriptor:
    name: str
    kind: str
    file_name: str
    offset: int
    size: int
    count: int
    record_size: int  # -1 where records differ in size
    available: int = 0  # the bytes that the file really holds: `size`, unless salvaging

    @cached_property
    def key(self) -> str:
        """The name as tables spell it: real files vary in case, and between blanks and underscores."""
        return "_".join(self.name.upper().split())

    @property
    def where(self) -> str:
        return f"data set {self.name}"


def is_envisat(head: bytes) -> bool:
    return head.startswith(b'PRODUCT="')


class EnvisatFile:
    """The headers, read and checked against the size of the file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        content = source.read(0, MAIN_HEADER_SIZE)
        if content[72:74] == b"\r\n":
            raise source.damaged("its header lines end in CR LF: a text-mode transfer has altered it; fetch it again in binary mode")
        if len(content) < MAIN_HEADER_SIZE:
            raise source.damaged(f"cut off: the main product header has {MAIN_HEADER_SIZE} bytes, the file has {source.size}")
        self.main: Mapping[str, Entry] = parse_header(content)
        self.name = str(self.main.get("PRODUCT", Entry("")).value)
        self.product_type = self.name[:10]
        self._next_header = second_main_header(source, self.main.get("TOT_SIZE", Entry(None)).value)
        if self._next_header is not None and self._next_header < MAIN_HEADER_SIZE:
            raise source.damaged(self._restarted())
        try:
            total, header_size, count = (_integer(self.main, key) for key in ("TOT_SIZE", "SPH_SIZE", "NUM_DSD"))
        except ValueError as error:
            raise source.damaged(f"main product header: {error}") from None
        self.header_end = MAIN_HEADER_SIZE + header_size
        first_descriptor = self.header_end - count * DESCRIPTOR_SIZE
        if count < 0 or first_descriptor < MAIN_HEADER_SIZE or header_size > MAX_SPECIFIC_HEADER_SIZE:
            raise source.damaged(f"main product header: SPH_SIZE={header_size} and NUM_DSD={count} are impossible together")
        if self.header_end > source.size:
            raise source.damaged(f"cut off: the headers end at byte {self.header_end} of {total}, the file has {source.size} bytes")
        self._stated_size, self._end = total, source.size
        if self._next_header is not None and self._next_header < total:
            if self._next_header < self.header_end:
                raise source.damaged(self._restarted())
            self._end = self._next_header
            source.lose(self._restarted(), f"the last {total - self._end} bytes")
        elif total > source.size:
            source.lose(f"cut off: the header gives {total} bytes, the file has {source.size}", f"the last {total - source.size} bytes")
        self.specific: Mapping[str, Entry] = parse_header(source.read(MAIN_HEADER_SIZE, first_descriptor - MAIN_HEADER_SIZE))
        found = (self._descriptor(first_descriptor + i * DESCRIPTOR_SIZE) for i in range(count))
        self.descriptors = [descriptor for descriptor in found if descriptor]
        self._check_extents()

    @property
    def data_sets(self) -> list[Descriptor]:
        """The descriptors that have data in this file."""
        return [descriptor for descriptor in self.descriptors if descriptor.available]

    def warn_of_excess(self) -> None:
        """Warn if the file goes on after the product that its header describes."""
        excess = self._end - self._stated_size
        if excess > 0:
            another = "" if self._next_header is None else f"; another product begins at byte {self._next_header}, and is not converted"
            self.source.warn(f"it has {excess} bytes beyond the {self._stated_size} that its header gives{another}")

    def find(self, key: str) -> Descriptor | None:
        return next((descriptor for descriptor in self.data_sets if descriptor.key == key), None)

    def table(self, descriptor: Descriptor, record: Record, length: Length | None = None, *, path: str = "", **given: Any) -> Table:
        """A data set's records. Their sizes may depend on `given`, and on `data_set_size`."""
        given["data_set_size"] = descriptor.size
        offsets, sizes = self.extents(descriptor, length or (None if record.is_fixed else record), **given)
        return locate(self.source, record, offsets, sizes, where=descriptor.where, path=path, **given)

    def extents(self, descriptor: Descriptor, sized_by: Length | Record | None, **given: Any) -> tuple[Array, Array]:
        """The offset and size of each whole record: by a length in it, by its table, or else by the descriptor."""
        if sized_by is None:
            return self._even_extents(descriptor)
        offsets: list[int] = []
        at, end = descriptor.offset, descriptor.offset + descriptor.available
        try:
            while at < end and len(offsets) < descriptor.count:
                size = self._record_size(at, end - at, sized_by, given)
                offsets.append(at)
                at += size
        except LayoutError as error:
            cause = f"{descriptor.where}, record {len(offsets)} at byte {at}: {error}"
            self.source.lose(cause, f"{descriptor.count - len(offsets)} records of {descriptor.name}")
        else:
            if descriptor.available == descriptor.size and (at < end or len(offsets) != descriptor.count):
                found = f"{len(offsets)} records take {at - descriptor.offset} bytes"
                cause = f"{descriptor.where}: its descriptor gives {descriptor.count} records in {descriptor.size} bytes, but {found}"
                self.source.lose(cause, f"anything in {descriptor.name} after record {len(offsets)}")
        return np.array(offsets, np.int64), np.diff([*offsets, at]).astype(np.int64)

    def _restarted(self) -> str:
        cause = "a download broke off there and began again"
        return f"it has a second main product header at byte {self._next_header}: {cause}; fetch it again, or cut off what comes before"

    def _even_extents(self, descriptor: Descriptor) -> tuple[Array, Array]:
        count, size = descriptor.count, descriptor.record_size
        if size == -1 and count > 0:
            size = descriptor.size // count
        if size <= 0 or count * size != descriptor.size:
            cause = f"{descriptor.where}: {count} records of {descriptor.record_size} bytes do not make up its {descriptor.size} bytes"
            self.source.lose(cause, f"the records of {descriptor.name} that are not whole")
        count = max(0, min(count, descriptor.available // size)) if size > 0 else 0
        size = size if count else 0
        return descriptor.offset + size * np.arange(count), np.full(count, size)

    def _record_size(self, at: int, room: int, sized_by: Length | Record, given: dict[str, Any]) -> int:
        if isinstance(sized_by, Record):
            return measure(self.source, sized_by, at, room, **given)
        self.source.relieve_after(at)
        size = int.from_bytes(self.source.read(at + sized_by.offset, sized_by.width)) + sized_by.extra
        if not sized_by.offset + sized_by.width <= size <= room:
            raise LayoutError(f"it gives its length as {size} bytes, and {room} are left")
        return size

    def _descriptor(self, offset: int) -> Descriptor | None:
        try:
            return _parsed_descriptor(self.source.read(offset, DESCRIPTOR_SIZE))
        except ValueError as error:
            raise self.source.damaged(f"data set descriptor at byte {offset}: {error}") from None

    def _check_extents(self) -> None:
        """Lower what is available of each data set that does not lie within the file."""
        size = self._end
        for index, descriptor in enumerate(self.descriptors):
            lies_within = descriptor.size > 0 and self.header_end <= descriptor.offset <= size - descriptor.size
            if descriptor.kind == "R" or lies_within:
                continue
            self.descriptors[index] = replace(descriptor, available=0)
            extent = f"{descriptor.where}: {descriptor.size} bytes at byte {descriptor.offset}"
            if descriptor.size == 0:
                if descriptor.count > 0 and descriptor.record_size > 0 and descriptor.offset > 0:
                    self.source.lose(f"{extent} cannot hold its {descriptor.count} records", f"all of {descriptor.name}")
            elif descriptor.size < 0 or descriptor.offset < self.header_end:
                self.source.lose(f"{extent} is no place after the headers", f"all of {descriptor.name}")
            else:
                available = max(0, size - descriptor.offset)
                lost = f"{descriptor.size - available} bytes of {descriptor.name}"
                self.source.lose(f"{extent} run past the end of the file at byte {size}", lost)
                self.descriptors[index] = replace(descriptor, available=available)
        for one, other in pairwise(sorted(self.data_sets, key=lambda descriptor: descriptor.offset)):
            if one.offset + one.available > other.offset:
                raise self.source.damaged(f"data sets {one.name} and {other.name} overlap at byte {other.offset}")


@lru_cache(2048)
def _parsed_descriptor(content: bytes) -> Descriptor | None:
    """With all of its data set taken to be there. The products of an archive have few that differ. Raises ValueError."""
    if not content.strip(b" \n\0"):
        return None
    entries = parse_header(content)
    if "DS_NAME" not in entries:
        raise ValueError("it has no DS_NAME")
    name, kind, file_name = (str(entries.get(key, Entry("")).value) for key in ("DS_NAME", "DS_TYPE", "FILENAME"))
    start, size, count, record_size = (_integer(entries, key, blank=0) for key in ("DS_OFFSET", "DS_SIZE", "NUM_DSR", "DSR_SIZE"))
    return Descriptor(name, kind, file_name, start, size, count, record_size, 0 if kind == "R" else size)


def _integer(entries: Mapping[str, Entry], key: str, blank: int | None = None) -> int:
    if key not in entries:
        raise ValueError(f"{key} is missing")
    value = entries[key].value
    if blank is not None and isinstance(value, str) and not value.removesuffix("<bytes>").strip():
        return blank
    if not isinstance(value, int) or abs(value) >= 1 << 62:
        raise ValueError(f"{key}={value!r} is not a size or count")
    return value
