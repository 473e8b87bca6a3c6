"""An EPS file from records that are made one at a time, for samples."""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from atmo2cf.schemas.eps.header import MAIN_KEYWORDS, spell_line
from atmo2cf.schemas.eps.records import HEADER_SIZE, POINTER, RecordClass, RecordKey
from atmo2cf.schemas.wire import DAY

MAIN_HEADER_SIZE = 3307


class Planned(NamedTuple):
    """A record whose size is known before its bytes are. `body` gives what follows the record header."""

    key: RecordKey
    version: int
    times: tuple[int, int]
    size: int
    body: Callable[[], bytes | memoryview]

    @classmethod
    def of(cls, key: RecordKey, version: int, times: tuple[int, int], body: bytes) -> Planned:
        return cls(key, version, times, HEADER_SIZE + len(body), lambda: body)

    @property
    def header(self) -> bytes:
        times = (part for time in self.times for part in (time // DAY, time % DAY // 1000))
        return struct.pack(">4BIHIHI", *self.key, self.version, self.size, *times)


def assemble(main: Mapping[str, Any], secondary: Planned, records: Sequence[Planned]) -> Iterator[bytes | memoryview]:
    """The headers, a pointer to each run of like records, and the records. Counts and the size are added to `main`."""
    times = main["SENSING_START"], main["SENSING_END"]
    firsts = [number for number, record in enumerate(records) if not number or record.key != records[number - 1].key]
    start = MAIN_HEADER_SIZE + secondary.size + POINTER.size * len(firsts)
    offsets = list(accumulate((record.size for record in records), initial=start))
    # Only samples of several orbits outgrow the 32 bits of a pointer.
    targets = (struct.pack(">3BI", *records[number].key, min(offsets[number], 0xFFFFFFFF)) for number in firsts)
    rest = [secondary, *(Planned.of(RecordKey(RecordClass.IPR, 0, 0), 1, times, target) for target in targets), *records]
    totals = Counter(f"TOTAL_{record.key.class_name}" for record in rest)
    values = {**totals, "TOTAL_MPHR": 1, "TOTAL_RECORDS": len(rest) + 1, "ACTUAL_PRODUCT_SIZE": offsets[-1], **main}
    text = "".join(spell_line(key, keyword, values.get(key)) for key, keyword in MAIN_KEYWORDS.items())
    for record in (Planned.of(RecordKey(RecordClass.MPHR, 0, 0), 2, times, text.encode()), *rest):
        yield record.header
        yield record.body()
