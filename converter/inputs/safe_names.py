"""Names from archives and object stores, made safe to use below a folder."""

from __future__ import annotations

import re

_NO_NAME = re.compile(r"\.{0,2}_*")


def contained(path: str) -> str:
    """A relative path that cannot leave its folder. Different paths stay different: `..` becomes `.._`, and `.._` becomes `..__`."""
    return "/".join(f"{part}_" if _NO_NAME.fullmatch(part) else part for part in path.split("/"))


def member_path(name: str) -> str:
    """Where an archive's member goes: without its root, its control characters and any way out."""
    parts = re.split(r"[/\\]", re.sub(r"[\x00-\x1f\x7f]", "_", name))
    return contained("/".join(part for part in parts if part not in ("", ".")))
