"""The KEY=value text of ENVISAT headers, as typed values."""

from __future__ import annotations

import contextlib
import re
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from atmo2cf.schemas.wire import iso_time, parse_time

# An unquoted value runs to the end of the line, or to a second keyword on it.
_ENTRY = re.compile(r'([A-Za-z][A-Za-z0-9_]*)=(?:"([^"\n]*)"|([^\n]*?)(?= +[A-Z][A-Z0-9_]*=|$))', re.MULTILINE)
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][+-]?\d{1,3})?"
_NUMBERS = re.compile(rf" *([+-]?{_NUMBER}(?:[+-]{_NUMBER})*) *(?:<(?:10([+-]\d\d?))?([^<>]*)>)? *", re.ASCII)
# Unquoted codes that are text even when they happen to be digits.
_TEXT_KEYS = {"PHASE", "PROC_STAGE", "DS_TYPE", "INS_STATUS", "STAR", "DECONT"}
_UNITS = {"degN": "degrees_north", "degE": "degrees_east", "deg": "degree", "bytes": "byte", "%": "percent"}


class Entry(NamedTuple):
    """A header value: text, an ISO 8601 time, a number or a list of numbers, with any power of ten applied."""

    value: Any
    units: str = ""


def parse_header(content: bytes) -> dict[str, Entry]:
    found = list(chain.from_iterable(map(_entries, content.split(b"\n"))))
    if len(entries := dict(found)) == len(found):
        return entries
    entries = {}
    for key, entry in found:
        name, repeat = key, 1
        while name in entries:
            repeat += 1
            name = f"{key}_{repeat}"
        entries[name] = entry
    return entries


@lru_cache(4096)
def _entries(line: bytes) -> tuple[tuple[str, Entry], ...]:
    """Most lines are the same in every file of an archive."""
    found = (match.groups() for match in _ENTRY.finditer(line.decode("latin-1")))
    return tuple((key, Entry(_text(quoted)) if quoted is not None else _bare(key, bare)) for key, quoted, bare in found)


@lru_cache(16)  # the two headers repeat each other's times
def _text(text: str) -> str:
    if text.count(":") == 2:
        with contextlib.suppress(ValueError):
            return iso_time(parse_time(text))
    return text.strip(" \0")


def _bare(key: str, text: str) -> Entry:
    match = None if key in _TEXT_KEYS or len(text) > 1000 else _NUMBERS.fullmatch(text)
    if not match:
        return Entry(text.strip(" \0"))
    digits, power, units = match.groups("")
    numbers = [_number(part, int(power or 0)) for part in re.findall(rf"[+-]?{_NUMBER}", digits)]
    return Entry(numbers[0] if len(numbers) == 1 else numbers, _UNITS.get(units, units))


def _number(text: str, power: int) -> float:
    whole = text.lstrip("+-").isdigit()
    if whole and not power:
        return int(text)
    return float(f"{text}e{power}") if whole else float(text) * 10.0**power
