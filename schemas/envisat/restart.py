"""A second main header in a file: what a download leaves that broke off, and began again without emptying the file."""

from __future__ import annotations

from atmo2cf.schemas.repeated_start import occurrences
from atmo2cf.schemas.source import Source

# A larger file of the size that it states is not searched, so that opening it reads only its headers.
ALWAYS_SEARCHED_BYTES = 16 << 20
_START, _SECOND_LINE = b'PRODUCT="', b'"\nPROC_STAGE='
_NAME_END = len(_START) + 62


def second_main_header(source: Source, stated_size: object) -> int | None:
    """The offset of the first main header after the file's own."""
    if stated_size == source.size > ALWAYS_SEARCHED_BYTES:
        return None
    starts = (offset - _NAME_END for offset in occurrences(source, _SECOND_LINE, _NAME_END + 1, source.size))
    return next((start for start in starts if source.read(start, len(_START)) == _START), None)
