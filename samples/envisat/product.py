"""A synthetic ENVISAT product, from the records that an instrument's module makes up."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from atmo2cf.mappings.envisat.catalogue import product_types
from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.samples.synthetic import Sampler
from atmo2cf.samples.world import orbit_number, seconds_to_times
from atmo2cf.schemas.source import Array


@dataclass
class Sample:
    """A synthetic product: runs of packed records by data set name. Data sets left out are marked as not used."""

    records: Mapping[str, Sequence[Array]]
    seconds: float = 60
    specific_header: Sequence[str] = ()


Records = Callable[[Version, Sampler, int], Sample]


def product(name: str, records: Records, number: str, orbits: int) -> Iterator[bytes | memoryview]:
    [versions] = (found.versions for found in product_types(name) if found.kind.name == name)
    version = next(version for version in versions if str(version.number) == number)
    sample = records(version, Sampler(name), orbits)
    sets = [PackedSet(d.name, d.kind, sample.records.get(d.name, ()), d.length is not None) for d in version.data_sets]
    times = int(seconds_to_times(0)), int(seconds_to_times(sample.seconds))
    return assemble(name, version.ref_docs[-1] if version.ref_docs else "", times, int(orbit_number()), sample.specific_header, sets)
