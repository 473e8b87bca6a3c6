"""Take EPS files apart and put them together again, without the reader."""

from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.source import Source
from atmo2cf.xarray_engine.datatree import to_dataset
from support.memory import restored


def records(path):
    content, found = path.read_bytes(), []
    while content:
        size = int.from_bytes(content[4:8])
        found.append(bytearray(content[:size]))
        content = content[size:]
    return found


def of_kind(found, record_class, subclass):
    return [record for record in found if record[:3] == bytes([record_class, 5, subclass])]


def set_keyword(header, key, value):
    start = header.index(key.ljust(30).encode() + b"= ") + 32
    end = header.index(b"\n", start)
    header[start:end] = str(value).rjust(end - start).encode("latin-1")


def write(path, found, *, recount=True):
    """The records as a file, with the main header's counts and size made right unless told otherwise."""
    if recount:
        for number, name in enumerate(["MPHR", "SPHR", "IPR", "GEADR", "GIADR", "VEADR", "VIADR", "MDR"], 1):
            set_keyword(found[0], f"TOTAL_{name}", sum(record[0] == number for record in found))
        set_keyword(found[0], "TOTAL_RECORDS", len(found))
        set_keyword(found[0], "ACTUAL_PRODUCT_SIZE", sum(map(len, found)))
    path.write_bytes(b"".join(found))
    return path


def record(record_class, group, subclass, body):
    return bytearray(bytes([record_class, group, subclass, 1]) + (20 + len(body)).to_bytes(4) + bytes(12) + body)


class Groups:
    """The groups of a source as xarray decodes them, each only when asked for."""

    def __init__(self, path, *, raw=False, salvage=False):
        self.product = read_product(Source(path, salvage=salvage), raw=raw)
        self._groups = dict(self.product.root.walk())

    def __contains__(self, name):
        return name in self._groups

    def __getitem__(self, name):
        return to_dataset(self._groups[name])

    def restores(self):
        """Call this last: it changes the tree."""
        return restored(self.product.root, self.product.source) == self.product.source.path.read_bytes()
