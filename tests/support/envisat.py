"""Edit ENVISAT samples, to make the cases that real archives hold."""

import re

import numpy as np

from atmo2cf.mappings.envisat.catalogue import identify
from atmo2cf.schemas.access import Access
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.source import Source
from atmo2cf.schemas.wire import wire_named


def descriptor(path, name):
    return next(found for found in EnvisatFile(Source(path)).descriptors if found.name == name)


def set_keyword(path, key, value, after=""):
    """Replace the first value of `key` that follows the text `after`, keeping its width."""
    content = bytearray(path.read_bytes())
    match = re.compile(rb"(?<![A-Z_])" + key.encode() + rb'="?([^"<\n]*)').search(content, content.index(after.encode()))
    width = len(match[1])
    text = f"{value:+0{width}d}" if isinstance(value, int) else value.ljust(width)
    assert len(text) == width
    content[match.start(1) : match.end(1)] = text.encode("latin-1")
    path.write_bytes(content)


def set_bytes(path, offset, new):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(new)] = new
    path.write_bytes(content)


def set_field(path, data_set, field, row, stored):
    """Overwrite one field of one record with a stored (unscaled) value."""
    file = EnvisatFile(Source(path))
    declared = identify(file)[1][data_set]
    column = file.table(file.find(declared.key), declared.record, declared.length).columns[field]
    slot = column.slots[column.rows.kinds[row]]
    buffer, wire = np.frombuffer(bytearray(path.read_bytes()), np.uint8), wire_named(slot.wire)
    wire.write(Access(buffer, column.rows.offsets[[row]], slot), np.broadcast_to(np.asarray(stored, wire.dtype), (1, *slot.shape)))
    path.write_bytes(buffer.tobytes())
