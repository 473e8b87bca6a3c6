"""A binary GOME file as a product."""

from __future__ import annotations

from atmo2cf.mappings.gome import level1, level2
from atmo2cf.mappings.gome.common import LEVEL_1, LEVEL_2, SYNTHETIC_VERSION, VERSIONS, Entries, add_headers, header_entries, make_product
from atmo2cf.mappings.product import Format, Product
from atmo2cf.mappings.raw import add_raw_records
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.gome import level1 as level1_records
from atmo2cf.schemas.gome import level2 as level2_records
from atmo2cf.schemas.gome.container import IDENTIFIER_SIZE, GdpFile, parse_identifier
from atmo2cf.schemas.source import Source

_ADVICE = "--raw keeps its records as bytes"


def read(source: Source, *, raw: bool) -> Product:
    identifier = source.read(0, IDENTIFIER_SIZE).decode("latin-1")
    product_type = parse_identifier(identifier)["product_type"]
    is_level_1 = product_type == "LVL10"
    if len(identifier) == IDENTIFIER_SIZE and not is_level_1 and product_type not in level2_records.PRODUCT_TYPES:
        raise UnsupportedError(source.label, f"the GOME product type {product_type!a} is not LVL10, LVL20 or TCDO3")
    file, root = GdpFile(source, level1_records.PARTS if is_level_1 else level2_records.PARTS), Group()
    version, header = (_read_raw if raw else _read_level_1 if is_level_1 else _read_level_2)(file, root)
    if file.excess > 0 and not source.losses:
        source.warn(f"{file.excess} bytes follow the last record that the file announces; they are kept for `restore` only")
    add_headers(root, identifier, header)
    synthetic = header.get("software_version", ("",))[0] == SYNTHETIC_VERSION
    return make_product(source, LEVEL_1 if is_level_1 else LEVEL_2, version, root, synthetic=synthetic, restorable=True)


def formats() -> list[Format]:

    return [Format(LEVEL_1, VERSIONS), Format(LEVEL_2, VERSIONS)]


def _header(file: GdpFile, record: Record) -> Entries:
    table = file.single("specific_header", record, "sph")
    return header_entries((column.field, table[name]) for name, column in table.columns.items())


def _read_raw(file: GdpFile, root: Group) -> tuple[str, Entries]:
    for name, part in file.parts.items():
        offsets = file.offsets(name)
        add_raw_records(
            root.group(f"raw/{name}_records", f"The records of {name}, not decoded."), file.source, offsets, [part.length] * len(offsets)
        )
    return "raw", {}


def _read_level_1(file: GdpFile, root: Group) -> tuple[str, Entries]:
    header = _header(file, level1_records.SPECIFIC_HEADER)
    version = int(header["format_version"][0])
    if str(version) not in VERSIONS:
        raise UnsupportedError(file.source.label, f"the Level 1 format {version} is neither 1 nor 2; {_ADVICE}")
    level1.build(file, version, root)
    return str(version), header


def _read_level_2(file: GdpFile, root: Group) -> tuple[str, Entries]:
    source, header = file.source, _header(file, level2_records.SPECIFIC_HEADER)
    stated, molecules, limits = (header[name][0] for name in ("format_version", "molecules", "window_limits"))
    if stated not in level2_records.VERSIONS:  # the two formats have records of one size, so that tells nothing
        raise UnsupportedError(source.label, f"the Level 2 format {stated!a} is neither {' nor '.join(level2_records.VERSIONS)}; {_ADVICE}")
    if len(molecules) > level2_records.MOST_MOLECULES:
        raise source.damaged(f"specific_header lists {len(molecules)} molecules, and a product has {level2_records.MOST_MOLECULES} at most")
    version = level2_records.VERSIONS[stated]
    table = file.table("ground_pixels", level2_records.ground_pixel(version, level2.species_of(molecules), len(limits)), "ddr")
    if len(table):
        group = level2.pixel_group(root)
        group.add_table(table, level2.DIM)
        level2.finish(group, limits)
    return str(version), header
