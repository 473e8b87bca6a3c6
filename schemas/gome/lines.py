"""Records as lines of text. The same fields, in the same order, make the binary records."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from math import inf, isfinite, nan, prod

import numpy as np

from atmo2cf.schemas.fields import Block, Field, Item, leaves
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME, parse_time, wire_named

_LONGEST_LINE = 1 << 16
_LINE = re.compile(rb"\s*+([^\r\n]{0,%d})" % _LONGEST_LINE)
# How the extraction program ends a number that it has written out in full.
_COMPLETE = re.compile(rb"([EeDd][+-]\d\d\d?|(?<![\d.])\d{5})\Z")
_CUT_LONG_EXPONENT = re.compile(rb"[Ee][+-]0\d\d\s.*[Ee][+-]\d\d\Z")  # Microsoft's C library writes three digits
# Fortran's exponent letter is read; the underscore, which Python alone allows in numbers, is not.
_FOR_FLOAT = bytes.maketrans(b"Dd_", b"ee?")
# NaN and infinity that `float` does not read: C99's nan(...), NaNQ and NaNS, and Microsoft's 1.#QNAN, -1.#IND and 1.#INF.
# Microsoft pads and rounds those letters as if they were digits; 1.#IO, 1.#J and 1.$ can be either, and count as NaN.
_MICROSOFT_NAN = rb"1\.(?:#(?:[QS]N(?:AN|B)|[QS]O|IND|IO|[JRT])|\$)0*(?:e[+-]0+)?"
_OTHER_NAN = re.compile(rb"(?<!\S)[+-]?(?:%s|nan\(\w*\)|nan[qs]|[qs]nan)(?!\S)" % _MICROSOFT_NAN, re.IGNORECASE)
_OTHER_INFINITY = re.compile(rb"(?<!\S)([+-]?)1\.#INF0*(?:e[+-]0+)?(?!\S)", re.IGNORECASE)
_BLOCK = 4 << 20
# A flag that the file leaves out. It is a value with a meaning, because a fill value would make readers turn flags into floats.
ABSENT = -1


class LineError(Exception):
    """The line that holds the byte at `offset` cannot be read."""

    def __init__(self, offset: int, cause: str) -> None:
        super().__init__(offset, cause)
        self.offset, self.cause = offset, cause

    def explain(self, source: Source) -> str:
        """The cause, after the line's number. Lines are counted only now."""
        feeds = returns = 0
        for start in range(0, self.offset, _BLOCK):
            source.relieve()
            block = source.read(start, min(_BLOCK, self.offset - start))
            feeds += block.count(b"\n")
            returns += 0 if feeds else block.count(b"\r")
        return f"line {(feeds or returns) + 1}: {self.cause}"


def unexpected(offset: int, expected: str, text: bytes) -> LineError:
    found = ascii(text[:80].strip().decode("latin-1")) if text else "the end of the file, which is cut off"
    return LineError(offset, f"expected {expected}, found {found}")


def to_numbers(text: bytes) -> list[float]:
    """The blank-separated numbers, correctly rounded. Raises ValueError."""
    try:
        numbers = list(map(float, text.translate(_FOR_FLOAT).split()))
    except ValueError:
        text = _OTHER_INFINITY.sub(rb"\1inf", _OTHER_NAN.sub(b"nan", text))
        numbers = list(map(float, text.translate(_FOR_FLOAT).split()))
    if not isfinite(sum(numbers)) and numbers.count(inf) + numbers.count(-inf) != text.lower().count(b"inf"):
        raise ValueError("a number is too large")
    return numbers


class Line:
    """Fields on one line after the words `keyword`, or spread evenly over `rows` lines. The last `optional` numbers may be left out.

    A time has a line to itself, and text comes last.
    """

    def __init__(self, *items: Item, keyword: str = "", rows: int = 1, optional: int = 0) -> None:
        self.items, self.keyword, self.rows, self.optional = items, keyword, rows, optional
        self.cells = _cells(items)
        self.width = len(self.cells) // max(rows, 1)
        self.is_time = any(wire_named(cell.wire).is_time for cell in self.cells)
        self.characters = sum(cell.wire == "text" for cell in self.cells)
        self.whole = [i for i, cell in enumerate(self.cells[: self.width]) if wire_named(cell.wire).dtype.kind in "iu"]
        self.start = re.compile(keyword.replace(" ", r"\s+").encode(), re.IGNORECASE)

    @property
    def expected(self) -> str:
        count = self.width - self.characters
        numbers = f"{count} number{'s' * (count != 1)} ({self.cells[0].name}{', ...' * (count != 1)})"
        return f"{self.keyword!r} and {numbers}" if self.keyword else numbers


def items_of(lines: Sequence[Line]) -> list[Item]:
    return [item for line in lines for item in line.items]


def shape_of(item: Field | Block) -> tuple[int, ...]:
    return tuple(size for size in item.dims.values() if isinstance(size, int))


def _cells(items: tuple[Item, ...]) -> list[Field]:
    """The field of each value, in the order written."""
    cells: list[Field] = []
    for item in items:
        if isinstance(item, Field | Block):
            cells += prod(shape_of(item)) * ([item] if isinstance(item, Field) else _cells(item.items))
    return cells


class Scanner:
    """Goes through the lines that are not blank. `text` is the next one, from byte `offset`, and empty at the end."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.view = source.content[: _unpadded_size(source)].data
        self.seek(3 * (source.read(0, 3) == b"\xef\xbb\xbf"))

    def seek(self, offset: int) -> None:
        match = _LINE.match(self.view, offset)
        assert match
        self.previous_end, self.text = offset, bytes(match[1])
        self.offset, self.end = match.span(1)

    def error(self, expected: str) -> LineError:
        return unexpected(self.offset, expected, self.text)

    def peek(self, pattern: bytes) -> re.Match[bytes] | None:
        """Match the start of the next line, in either case."""
        return re.match(pattern, self.text, re.IGNORECASE)

    def take(self, pattern: bytes, expected: str) -> list[str]:
        """The groups of a pattern that the whole of the next line matches."""
        match = re.fullmatch(pattern, self.text.rstrip(), re.IGNORECASE)
        if not (match and self.text):
            raise self.error(expected)
        self.seek(self.end)
        return [_decoded(group) for group in match.groups(b"")]

    def time(self, skip: int = 0) -> float:
        """Microseconds since 2000; NaN where blanks stand in the time's place."""
        if b":" not in self.text and b" " * 24 in bytes(self.view[self.previous_end : self.offset][:256]):
            return nan
        try:
            date, clock = self.text[skip:].decode("latin-1").split()
            time = parse_time(f"{date.replace('.', '-')} {clock}")
        except ValueError:
            raise self.error("a time such as 01-DEC-1995 08:11:05.350") from None
        self.seek(self.end)
        return time

    def record(self, lines: Sequence[Line]) -> list[float]:
        """The values of these lines; NaN for those left out, and its code for a character."""
        values: list[float] = []
        for line in lines:
            if line.is_time:
                values.append(self.time())
            elif line.optional == line.width and self.text[:1].isalpha() and not self.peek(rb"[qs]?nan|inf"):
                values += [nan] * line.width
            else:
                for _ in range(line.rows):
                    values += self.numbers(line)
        return values

    def numbers(self, line: Line, skip: int = 0) -> list[float]:
        """The values of one line, after its first `skip` bytes."""
        text, count, tail = self.text, line.width - line.characters, b""
        if line.keyword:
            if not (match := line.start.match(text)):
                raise self.error(line.expected)
            skip = match.end()
        if line.characters:
            words = text.split(None, count)
            text, tail = b" ".join(words[:count]), b"".join(words[count:]).rstrip()
        try:
            numbers = to_numbers(text[skip:])
        except ValueError:
            raise self.error(line.expected) from None
        if not (text and count - line.optional <= len(numbers) <= count) or len(tail) > line.characters or len(text) == _LONGEST_LINE:
            raise self.error(line.expected)
        for i in line.whole:
            if i < len(numbers) and not (numbers[i].is_integer() and abs(numbers[i]) < 2**31 - 1):
                raise self.error(f"a whole number for {line.cells[i].name}")
        if self.end == len(self.view) and not _ends_whole(text):
            raise LineError(self.offset, "the last number may be cut off; if it is whole, add the line end that it lacks")
        self.seek(self.end)
        return [*numbers, *[nan] * (count - len(numbers)), *tail.ljust(line.characters, b"\0")]


class TextTable:
    """The values of many records of these lines."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.lines = lines
        self.fields = list(leaves(tuple(items_of(lines)), {}))
        self.names = np.array([cell.name for line in lines for cell in line.cells])
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // len(self.names)

    def append(self, values: Sequence[float]) -> None:
        self._values.extend(values)

    def columns(self) -> Iterator[tuple[Field, Array]]:
        """Each field as (record, *dims): float64, int32, times or characters."""
        matrix = np.array(self._values).reshape(len(self), len(self.names))
        for item in self.fields:
            values = np.ascontiguousarray(matrix[:, self.names == item.name]).reshape(len(self), *shape_of(item))
            wire = wire_named(item.wire)
            if wire.is_time:
                values = np.where(np.isnan(values), NO_TIME, np.nan_to_num(values).astype(np.int64))
            elif wire.dtype.kind == "S":
                values = values.astype(np.uint8).view("S1")
            elif wire.dtype.kind != "f":
                values = np.nan_to_num(values, nan=ABSENT).astype(np.int32)
                if item.wire == "u2" and not item.flags:  # a status word that was printed as a signed short
                    values[(values < 0) & (values >= -(1 << 15))] += 1 << 16
            yield item, values


def _ends_whole(text: bytes) -> bool:
    return bool(text[-1:].isspace() or (_COMPLETE.search(text) and not _CUT_LONG_EXPONENT.search(text)))


def _decoded(text: bytes) -> str:
    """UTF-8, and Latin-1 for the bytes that are not."""
    return text.decode("utf-8", "surrogateescape").translate({0xDC00 + code: code for code in range(128, 256)})


def _unpadded_size(source: Source) -> int:
    """The size without the zeros that tapes add, or the end mark of MS-DOS."""
    size = source.size
    while size and source.content[size - 1] in (0, 0x1A):
        source.relieve()
        start = max(size - _BLOCK, 0)
        size = start + len(source.read(start, size - start).rstrip(b"\0\x1a"))
    return size
