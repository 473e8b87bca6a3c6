"""Records without a table, as bytes."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.columns import Spans
from atmo2cf.schemas.fields import Record, u1
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.runs import starts_of
from atmo2cf.schemas.source import Source

_LONG_NAME = "bytes of the source records, not decoded"
_MAX_ROW_BYTES = 4 << 20


def add_raw_records(group: Group, source: Source, offsets: Any, sizes: Any) -> None:
    """`content` as (record, byte) where the records are alike in size, else joined, with `record_start` and `record_length`."""
    sizes = np.asarray(sizes, np.int64)
    if not len(sizes):
        return
    if sizes.min() == sizes.max() <= _MAX_ROW_BYTES:
        size = int(sizes[0])
        table, _ = fit(source, Record(u1("content", "", _LONG_NAME, dims={"byte": size}), size=size), offsets, sizes)
        group.add_table(table, "record")
        return
    group.add("content", "byte", Spans(source, offsets, sizes), _LONG_NAME)
    group.add("record_start", "record", starts_of(sizes), "index in content of the record's first byte")
    group.add("record_length", "record", sizes, "length of the source record", "byte")
