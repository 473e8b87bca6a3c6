"""A GOME file that was extracted as text, as a product."""

from __future__ import annotations

import re

from atmo2cf.mappings.gome import extracted_level1, extracted_level2
from atmo2cf.mappings.gome.common import EXTRACTED_1, EXTRACTED_2, VERSIONS, Entries, make_product
from atmo2cf.mappings.product import Format, Product
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.schemas.gome.lines import LineError, Scanner
from atmo2cf.schemas.source import Source

_RULE = rb"[/\\]\*-+\*[/\\]"


def read(source: Source, *, raw: bool) -> Product:
    """`raw` changes nothing: text has no container apart from its content."""
    scanner, root = Scanner(source), Group()
    try:
        lines = _read_banner(scanner)
        header: Entries = {"banner": (lines, "")}
        banner = " ".join(" ".join(lines).split())
        if re.search(r"GDP Level 0[ -]to[ -]1\b", banner, re.IGNORECASE):
            kind, version = EXTRACTED_1, _level_1_version(source, banner)
            extracted_level1.build(scanner, header | {"format_version": (version, "")}, version, root)
        elif re.search(r"GDP Level 1[ -]to[ -]2\b", banner, re.IGNORECASE):
            kind, version = EXTRACTED_2, extracted_level2.build(scanner, header, root)
        else:
            raise UnsupportedError(source.label, f"the banner {banner[:80]!a} is not that of an extracted GOME Level 1 or 2 product")
    except LineError as error:
        raise source.damaged(error.explain(source)) from None
    return make_product(source, kind, version, root, synthetic="synthetic" in banner, restorable=False)


def formats() -> list[Format]:

    return [Format(EXTRACTED_1, VERSIONS), Format(EXTRACTED_2, VERSIONS)]


def _read_banner(scanner: Scanner) -> list[str]:
    """The lines between the two rules."""
    scanner.take(_RULE, "the banner's first rule")
    lines: list[str] = []
    while not lines or scanner.peek(rb"\*\*"):
        lines += scanner.take(rb"(\*\*.*)", "a line of the banner")
    scanner.take(_RULE, "the banner's second rule")
    return lines


def _level_1_version(source: Source, banner: str) -> int:
    stated = re.search(r"Product Format Version ([^ *]+)", banner, re.IGNORECASE)
    if stated and stated[1] not in VERSIONS:
        raise UnsupportedError(source.label, f"the extracted Level 1 format {stated[1]!a} is neither 1 nor 2")
    return int(stated[1]) if stated else 1
