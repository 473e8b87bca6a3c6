"""Edits of GOMOS samples that several tests need."""

from support.envisat import descriptor, set_bytes, set_keyword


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
