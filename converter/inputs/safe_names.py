"""Names from archives and object stores, made safe to use below a folder."""

from __future__ import annotations

import re

_NO_NAME = re.compile(r"\.{0,2}_*")
# Control characters, line breaks, and the marks that turn the direction of text.
_UNSAFE = r"\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069"
_REPLACED = re.compile(rf"[{_UNSAFE}\udc80-\udc9f]")  # the last are control bytes in a name that is not UTF-8
_SPELLED_OUT = re.compile(rf"[{_UNSAFE}]|~(?=u[0-9a-f]{{4}})")


def harmless(name: str) -> str:
    """With an underscore for each character that could drive a terminal or disguise the name."""
    return _REPLACED.sub("_", name)


def spelled_out(name: str) -> str:
    """Such characters as `~u001b`, so that different names stay different."""
    return _SPELLED_OUT.sub(lambda found: f"~u{ord(found[0]):04x}", name)


def contained(path: str) -> str:
    """A relative path that cannot leave its folder. Different paths stay different: `..` becomes `.._`, and `.._` becomes `..__`."""
    return "/".join(f"{part}_" if _NO_NAME.fullmatch(part) else part for part in path.split("/"))


def member_path(name: str) -> str:
    """Where an archive's member goes: without its root, its control characters and any way out."""
    parts = re.split(r"[/\\]", harmless(name))
    return contained("/".join(part for part in parts if part not in ("", ".")))
