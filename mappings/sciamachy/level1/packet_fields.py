"""The bit fields of the packed words in the Level 0 packets that Level 1b embeds."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import Field, Record
from atmo2cf.schemas.sciamachy.packets import PACKED
from atmo2cf.schemas.source import Array

_MISSING = -1


def add_packet_fields(group: Group) -> None:
    """For each packed word in the group, its bit fields under the names that they have in Level 0."""
    for packed in PACKED:
        if not all(word.name in group for word in packed.words):
            continue
        words = [group[word.name] for word in packed.words]
        fill = _MISSING if "_FillValue" in words[0].attrs else None
        shift = 16 * len(words)
        for part in packed.parts:
            width = Record(part, size=None).least_bits
            shift -= width
            if isinstance(part, Field):
                dtype = "i1" if width < 8 else "i2" if width < 16 else "i4"
                data = Derived(partial(_bit_field, shift, width), *(word.data for word in words), dtype=dtype)
                group.add(part.name, words[0].dims, data, part.long_name, part.units, fill=fill, flags=part.flags)


def _bit_field(shift: int, width: int, *words: Array) -> Array:
    joined = np.zeros(words[0].shape, np.int64)
    for word in words:
        joined = joined << 16 | word
    return np.where(words[0] < 0, _MISSING, joined >> shift & (1 << width) - 1)
