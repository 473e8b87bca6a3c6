"""A file whose first bytes come again within it: what a download leaves that broke off and began again."""

from __future__ import annotations

from collections.abc import Iterator

from atmo2cf.schemas.source import Source

_BLOCK = 4 << 20


def occurrences(source: Source, wanted: bytes, start: int, stop: int) -> Iterator[int]:
    """The offsets, from `start` and before `stop`, at which the file has these bytes."""
    for first in range(start, stop, _BLOCK):
        source.relieve()
        block, at = source.read(first, min(_BLOCK, stop - first) + len(wanted) - 1), -1
        while (at := block.find(wanted, at + 1)) >= 0:
            yield first + at


def refuse_repeated_start(source: Source, length: int, start: int, stop: int) -> None:
    """Raise DamagedError if the file's first `length` bytes begin again from byte `start` and before byte `stop`."""
    for offset in occurrences(source, source.read(0, length), start, stop):
        raise source.damaged(f"the product starts again at byte {offset}, as after a restarted download; fetch it again")
