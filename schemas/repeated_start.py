"""A file whose first bytes come again within it: what a download leaves that broke off and began again."""

from __future__ import annotations

from atmo2cf.schemas.source import Source

_BLOCK = 4 << 20


def refuse_repeated_start(source: Source, length: int, start: int, stop: int) -> None:
    """Raise DamagedError if the file's first `length` bytes begin again from byte `start` and before byte `stop`."""
    head = source.read(0, length)
    for first in range(start, stop, _BLOCK):
        source.relieve()
        found = source.read(first, min(_BLOCK, stop - first) + length - 1).find(head)
        if found >= 0:
            raise source.damaged(f"the product starts again at byte {first + found}, as after a restarted download; fetch it again")
