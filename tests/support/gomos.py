"""Inputs, and edits of them, that several GOMOS tests need."""

import pytest

from support.envisat import descriptor, set_bytes, set_keyword
from support.peers import peer_input, specimen

# What a comparison with CODA or HARP runs on: our sample, and the specimens of two seeds.
ORIGINS = ["sample", *(pytest.param(seed, id=f"specimen{seed}", marks=pytest.mark.outside) for seed in (0, 1))]


def compared_input(origin, name, folder):
    """The sample or the specimen called `name`, such as GOM_NL__2P_v2 or GOM_CAT_AX."""
    if origin != "sample":
        return specimen(name, origin)
    product, _, version = name.partition("_v")
    return peer_input(origin, name, folder, product, version or "0")


def keep_records(path, name, rows):
    """Let a data set hold only these of its records, in this order. What is left over becomes a gap."""
    found, content = descriptor(path, name), path.read_bytes()
    size = found.record_size
    set_bytes(path, found.offset, b"".join(content[found.offset + row * size :][:size] for row in rows))
    set_keyword(path, "NUM_DSR", len(rows), after=name)
    set_keyword(path, "DS_SIZE", len(rows) * size, after=name)


def set_record_bytes(path, name, row, offset, new):
    """Overwrite bytes at an offset that the test takes from the specification, not from our table."""
    found = descriptor(path, name)
    set_bytes(path, found.offset + row * found.record_size + offset, new)
