"""The Object Description Language, as HDF-EOS and the ECS toolkit write it. One pass, in linear time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

MAX_DEPTH = 32
# Groups under `*+` are atomic: before Python 3.11.5, a plain one keeps what its last, failed turn has read.
_GAP = re.compile(r"(?>\s++|/\*.*?\*/)*+", re.DOTALL)
_QUOTED = r""""[^"]*+"|'[^']*+'"""
_BARE = r"""[^\s"'(){},<>=]++"""
_FLAT = rf"""(?>{_QUOTED}|[^"'(){{}}])"""
# A sequence or a set, of one or two dimensions.
_LIST = rf"[({{](?>{_FLAT}|\({_FLAT}*+\))*+[)}}]"
_STATEMENT = re.compile(rf"(?P<key>[\w.^:-]++)(?:\s*+=\s*+(?P<value>{_QUOTED}|{_LIST}|{_BARE})(?:[ \t]*+<(?P<units>[^<>\n]*+)>)?)?")
_ITEM = re.compile(f"{_QUOTED}|{_BARE}")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_REAL = re.compile(r"[+-]?(?:[0-9]++\.[0-9]*+|\.[0-9]++|[0-9]++(?=[Ee]))(?:[Ee][+-]?[0-9]{1,3})?")


class OdlError(Exception):
    """The text is not ODL. The message names the line."""


@dataclass
class Node:
    """A GROUP or an OBJECT. The keys of `values` and `units` are in upper case."""

    name: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    children: list[Node] = field(default_factory=list)

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()


def parse_odl(text: str) -> Node:
    open_nodes, at = [Node()], _skip(text, 0)
    while at < len(text):
        match = _STATEMENT.match(text, at)
        key, node = match["key"].upper() if match else "", open_nodes[-1]
        if key == "END":
            break
        if key in ("END_GROUP", "END_OBJECT") and match and len(open_nodes) > 1:
            open_nodes.pop()
        elif not match or match["value"] is None or key.startswith(("END_GROUP", "END_OBJECT")):
            raise OdlError(f"line {text.count(chr(10), 0, at) + 1} is no statement: {text[at : at + 40].splitlines()[0]!r}")
        elif key.removeprefix("BEGIN_") in ("GROUP", "OBJECT"):
            if len(open_nodes) > MAX_DEPTH:
                raise OdlError(f"line {text.count(chr(10), 0, at) + 1} is nested more than {MAX_DEPTH} deep")
            open_nodes.append(Node(match["value"].strip("\"'")))
            node.children.append(open_nodes[-1])
        else:
            node.values[key], node.units[key] = _value(match["value"]), match["units"] or ""
        at = _skip(text, match.end())
    if len(open_nodes) > 1:
        raise OdlError(f"it ends inside {open_nodes[-1].name[:40]!r}")
    return open_nodes[0]


def _skip(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at


def _value(text: str) -> Any:
    """A number, a text, or a flat list of those."""
    if text[0] in "({":
        return [_value(item) for item in _ITEM.findall(text)]
    if text[0] in "\"'":
        return text[1:-1]
    return int(text) if _INTEGER.fullmatch(text) else float(text) if _REAL.fullmatch(text) else text
