"""Level 1 products with states of a test's own choosing."""

import xarray as xr

from atmo2cf.mappings.registry import read_product
from atmo2cf.mappings.sciamachy.level1.products import PRODUCTS
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.samples.sciamachy.level1 import level1b_measurements, level1c_measurements
from atmo2cf.samples.synthetic import ORBIT, START, Sampler
from atmo2cf.schemas.source import Source
from support.memory import restored


def write(path, product, records, header, seconds=0):
    version = product.versions[-1]
    sets = [PackedSet(d.name, d.kind, records.get(d.name, ()), d.length is not None) for d in version.data_sets]
    period = START, START + round(seconds * 1e6)
    path.write_bytes(b"".join(assemble(product.kind.name, "PO-RS-MDA-GS-2009_3/M", period, ORBIT, header, sets)))
    return path


def level1b(folder, states, edit=lambda records: None):
    """`edit` may change the packed records: for each data set, a list of (record, byte) arrays."""
    sample = level1b_measurements(states, Sampler("test"))
    edit(sample.records)
    return write(folder / "level1b.N1", PRODUCTS[0], sample.records, sample.specific_header, sample.seconds)


def level1c(folder, states, left_out=(), edit=lambda records: None, paired=True):
    sample = level1c_measurements(states, Sampler("test"), left_out, paired=paired)
    edit(sample.records)
    return write(folder / "level1c.N1", PRODUCTS[1], sample.records, sample.specific_header, sample.seconds)


def groups_of(path):
    """The groups, once the product has been shown to restore."""
    source = Source(path)
    assert restored(read_product(source).root, source) == path.read_bytes()
    return xr.open_groups(path, engine="atmo2cf")
