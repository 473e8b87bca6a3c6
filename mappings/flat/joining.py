"""Small products whose main result is made for many files at once: a tree for each file would take thirty times as long."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.envisat.catalogue import identify
from atmo2cf.mappings.envisat.definition import ProductType, Reading, Version
from atmo2cf.mappings.envisat.reader import described
from atmo2cf.mappings.flat.catalogue import joined_groups
from atmo2cf.mappings.flat.rows import Products
from atmo2cf.mappings.headers import header_time
from atmo2cf.mappings.product import Product
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.envisat.container import MAIN_HEADER_SIZE, EnvisatFile, is_envisat
from atmo2cf.schemas.envisat.header import parse_header
from atmo2cf.schemas.envisat.joining import Excerpt, JoinedFiles
from atmo2cf.schemas.envisat.joining import UnalikeError as UnalikeError
from atmo2cf.schemas.source import Source

_JOINED = (b'PRODUCT="GOM_NL__2P', b'PRODUCT="GOM_RR__2P')


class Joinable(NamedTuple):
    product: Product  # with an empty tree
    product_type: ProductType
    version: Version
    excerpt: Excerpt

    @property
    def layout(self) -> Hashable:
        """The same for products that can be joined."""
        return self.product.kind.name, self.version.number, self.excerpt.layout


def header_times(head: bytes) -> tuple[str | None, str | None]:
    """The start and stop in ISO 8601, where a file's first bytes tell."""
    main = parse_header(head[:MAIN_HEADER_SIZE]) if is_envisat(head) else {}
    start, stop = (header_time(main[key].value) if key in main else None for key in ("SENSING_START", "SENSING_STOP"))
    return start, stop


def joinable(source: Source, head: bytes) -> Joinable | None:
    """None for a product that is read by itself."""
    if not head.startswith(_JOINED):
        return None
    file = EnvisatFile(source)
    product_type, version = identify(file)
    try:
        excerpt = Excerpt.of(
            file, [data_set.key for data_set in version.data_sets if data_set.group in joined_groups(product_type.kind.name)]
        )
    except UnalikeError:
        return None
    file.warn_of_excess()
    return Joinable(described(file, product_type.kind, str(version.number), Group()), product_type, version, excerpt)


def join(parts: Sequence[Joinable]) -> Products:
    """Raises UnalikeError, or any error of the mapping, where the products cannot be read as one."""
    file, version = JoinedFiles([part.excerpt for part in parts]), parts[0].version
    reading = Reading(file, version)
    if build := parts[0].product_type.build:
        build(reading)
    apply_conventions(reading.root)
    counts = {data_set.group: file.counts[data_set.key] for data_set in version.data_sets if data_set.key in file.counts}
    return Products(reading.root, [_plain(part.excerpt) for part in parts], counts)


def _plain(excerpt: Excerpt) -> dict[str, Any]:
    return {key.lower(): entry.value for key, entry in excerpt.specific.items()}
