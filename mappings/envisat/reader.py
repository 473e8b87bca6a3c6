"""An ENVISAT file as a product."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.envisat.catalogue import identify, product_types
from atmo2cf.mappings.envisat.definition import Reading, Version
from atmo2cf.mappings.envisat.missions import undecoded_kind
from atmo2cf.mappings.headers import add_header, header_time
from atmo2cf.mappings.product import Format, Kind, Product
from atmo2cf.mappings.raw import add_raw_records
from atmo2cf.mappings.tree import Group, safe_name
from atmo2cf.schemas.envisat.container import Descriptor, EnvisatFile
from atmo2cf.schemas.envisat.header import Entry
from atmo2cf.schemas.source import Source


def read(source: Source, *, raw: bool) -> Product:
    file = EnvisatFile(source)
    file.warn_of_excess()
    if raw:
        kind, reading = undecoded_kind(file.name), Reading(file, Version(0, (), ()))
    else:
        product_type, version = identify(file)
        kind, reading = product_type.kind, Reading(file, version)
        if product_type.build:
            product_type.build(reading)
        for data_set in version.data_sets:
            if file.find(data_set.key) not in reading.claimed:
                reading.add(data_set.name)
    for descriptor in file.data_sets:
        if descriptor not in reading.claimed:
            if not raw:
                source.warn(f"{descriptor.where} has no table in {kind.name}; its records are kept as bytes under /raw")
            _add_raw(reading.root.group("raw"), file, descriptor)
    _add_headers(reading.root.group("header"), file)
    return described(file, kind, "raw" if raw else str(reading.version.number), reading.root)


def described(file: EnvisatFile, kind: Kind, version: str, root: Group) -> Product:
    """The product with what its main header says of it."""
    start, stop, orbit, software = (
        file.main.get(key, Entry("")).value for key in ("SENSING_START", "SENSING_STOP", "ABS_ORBIT", "SOFTWARE_VER")
    )
    known_orbit = orbit if isinstance(orbit, int) and orbit > 0 else None
    return Product(
        file.source, kind, version, root, header_time(start), header_time(stop), known_orbit, str(software).startswith("SYNTHETIC")
    )


def formats() -> list[Format]:
    return [Format(product.kind, tuple(str(version.number) for version in product.versions)) for product in product_types()]


def _add_raw(parent: Group, file: EnvisatFile, descriptor: Descriptor) -> None:
    group = parent.group(safe_name(descriptor.name, parent.children), f"Data set {descriptor.name}, not decoded.")
    if descriptor.record_size > 0:
        add_raw_records(group, file.source, *file.extents(descriptor, None))
    else:  # only a table tells where records of varying length begin
        add_raw_records(group, file.source, [descriptor.offset], [descriptor.available])


def _add_headers(header: Group, file: EnvisatFile) -> None:
    add_header(header.group("main", "The main product header."), file.main)
    add_header(header.group("specific", "The specific product header."), file.specific)
    group, found = header.group("data_sets", "The data set descriptors, which also name the input files."), file.descriptors
    if not found:
        return
    group.add_text("name", "data_set", [d.name for d in found], "name of the data set", coordinate=True)
    group.add_text("type", "data_set", [d.kind for d in found], "M for measurements, A for annotations, G for global, R for a reference")
    group.add_text("file_name", "data_set", [d.file_name for d in found], "name of the file referred to")
    numbers = np.array([(d.offset, d.size, d.count, d.record_size) for d in found], np.int64)
    group.add("offset", "data_set", numbers[:, 0], "start of the data set in the source", "byte")
    group.add("size", "data_set", numbers[:, 1], "size of the data set", "byte")
    group.add("record_count", "data_set", numbers[:, 2], "number of records", "1")
    group.add("record_size", "data_set", numbers[:, 3], "size of each record, or -1 where they differ", "byte")
