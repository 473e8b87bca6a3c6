"""File attributes and ECS metadata as the attributes of the groups under `/header`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from atmo2cf.mappings.hdfeos.vocabulary import add_attributes, words
from atmo2cf.mappings.headers import add_header
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.hdfeos.odl import Node, OdlError, parse_odl
from atmo2cf.schemas.hdfeos.swaths import SwathFile
from atmo2cf.schemas.source import Source

MAX_SIDECAR_BYTES = 1 << 20
_ECS = {"coremetadata": "core", "archivedmetadata": "archived", "archivemetadata": "archived"}
# The grammar of an object, which says nothing about the product.
_STRUCTURAL = ("CLASS", "NUM_VAL", "GROUPTYPE", "TYPE")


def add_headers(header: Group, file: SwathFile) -> None:
    add_attributes(header.group("main", "The attributes of the file."), file.attrs)
    texts = {name: text for name, text in file.texts.items() if name not in _ECS}
    texts["links_not_followed"] = "\n".join([*file.contents.links, *file.contents.outside])
    sources = [(group, name, file.texts[name]) for name, group in _ECS.items() if name in file.texts]
    for group, name, text in [*sources, ("sidecar", f"{file.source.name}.met", _sidecar(file.source))]:
        try:
            add_header(header.group(group, f"The ECS metadata ({group})."), _entries(parse_odl(text)))
        except OdlError as error:
            file.source.warn(f"{name}: {error}; it is kept as text in /header/text")
            texts[f"{group}_metadata"] = text
    add_attributes(header.group("text", "Metadata that are kept as text."), {name: text for name, text in texts.items() if text})


def inventory(header: Group, key: str) -> Any:
    """A value of the ECS metadata, from the file itself if it has it."""
    return next((found.attrs[key] for name in ("core", "sidecar") if key in (found := header.group(name)).attrs), None)


def _sidecar(source: Source) -> str:
    path = source.path.with_name(f"{source.path.name}.met")
    try:
        if not path.is_file():
            return ""
        if path.stat().st_size <= MAX_SIDECAR_BYTES:
            return path.read_text("utf-8-sig", "replace")
        source.warn(f"{source.name}.met is left out: it has more than {MAX_SIDECAR_BYTES} bytes")
    except OSError as error:
        source.warn(f"{source.name}.met is left out: {error.strerror}")
    return ""


def _entries(root: Node) -> dict[str, tuple[Any, str]]:
    """One flat mapping. Containers repeat, so their objects are numbered from the second on."""
    entries, seen = {}, Counter[str]()
    for name, value, units in _statements(root):
        seen[name] += 1
        is_mixed = isinstance(value, list) and any(isinstance(item, str) for item in value)
        entries[name if seen[name] == 1 else f"{name} {seen[name]}"] = ("\n".join(map(str, value)) if is_mixed else value, units)
    return entries


def _statements(node: Node) -> Iterator[tuple[str, Any, str]]:
    if node.name.upper() == "ADDITIONALATTRIBUTESCONTAINER":
        # A product's own attribute is a pair of objects: its name and its value.
        pair = {inner.name.upper(): inner for inner in node.walk() if "VALUE" in inner.values}
        if pair.keys() == {"ADDITIONALATTRIBUTENAME", "PARAMETERVALUE"}:
            name, value = pair["ADDITIONALATTRIBUTENAME"], pair["PARAMETERVALUE"]
            yield words(str(name.values["VALUE"])), value.values["VALUE"], value.units["VALUE"]
            return
    for key, value in node.values.items():
        if key not in _STRUCTURAL:
            yield (node.name if key == "VALUE" else f"{node.name} {key}").lower(), value, node.units[key]
    for child in node.children:
        yield from _statements(child)
