"""Millions of lines of numbers, parsed by column.

A program wrote them, so nearly all have their digits, points and signs in the same places as their neighbours.
Lines of one shape are converted together; the few that are left go through `float`.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atmo2cf.schemas.gome.lines import to_numbers, unexpected
from atmo2cf.schemas.source import Array

_NUMBER = re.compile(rb"([+-]?)(\d{1,9})(?:\.(\d{0,9}))?(?:[EeDd]([+-]?)(\d{1,3}))?")
# Up to here a power of ten is exact in a double, so one multiplication or division rounds correctly.
_EXACT_POWER = 22
_EXACT_DIGITS = 15
_TIMES = np.array([float(10 ** max(power, 0)) for power in range(-_EXACT_POWER, _EXACT_POWER + 1)])
_OVER = _TIMES[::-1].copy()
_MOST_SHAPES = 48
_FEW_LINES = 24
_LONGEST_SHAPE = 256
_CACHED_LINES = 2048
_ZERO, _PLUS, _MINUS = b"0+-"


class _Number(NamedTuple):
    """The columns that one number takes."""

    negative: bool
    digits: list[int]
    decimals: int
    exponent_sign: int | None
    exponent: list[int]


def parse_lines(text: Array, width: int) -> tuple[Array, Array]:
    """The numbers, as (width, line), and the offsets of the lines that are not blank. `text` ends with a line end.

    Raises LineError, with an offset into `text`.
    """
    ends = np.flatnonzero(text <= 13)
    codes = text[ends]
    ends = ends[(codes == 10) | (codes == 13)]
    lengths = np.diff(ends, prepend=-1) - 1
    starts, lengths = (ends - lengths)[lengths > 0], lengths[lengths > 0]
    values, filled, pending = np.empty((width, len(starts))), np.ones(len(starts), bool), np.ones(len(starts), bool)
    for attempt in range(_MOST_SHAPES):
        rest = np.flatnonzero(pending)
        if len(rest) <= _FEW_LINES:
            break
        model = rest[attempt * 7919 % len(rest)]  # not always the first, which may be one that fits no shape
        line = text[starts[model] : starts[model] + lengths[model]]
        shape = _shape(line.tobytes()) if len(line) <= _LONGEST_SHAPE else None
        if shape is None or len(shape) not in (0, width):
            continue
        rows = rest[lengths[rest] == len(line)]
        fits, numbers = _convert(_by_column(text, starts[rows], len(line)), line, shape)
        if not shape:
            filled[rows[fits]] = False
        elif len(rows) == len(starts):
            values = numbers
        else:
            values[:, rows] = numbers
        pending[rows[fits]] = False
    for row in np.flatnonzero(pending).tolist():
        single = _parse_one(text, int(starts[row]), int(lengths[row]), width)
        values[:, row], filled[row] = single or 0, bool(single)
    return (values, starts) if filled.all() else (values[:, filled], starts[filled])


def _parse_one(text: Array, start: int, length: int, width: int) -> list[float]:
    line = text[start : start + length].tobytes()
    try:
        numbers = to_numbers(line)
    except ValueError:
        raise unexpected(start, f"{width} numbers", line) from None
    if len(numbers) not in (0, width):
        raise unexpected(start, f"{width} numbers", line)
    return numbers


def _shape(line: bytes) -> list[_Number] | None:
    numbers = []
    for word in re.finditer(rb"\S+", line):
        match = _NUMBER.fullmatch(line, *word.span())
        if not match:
            return None
        whole, fraction, exponent = (list(range(*match.span(group))) for group in (2, 3, 5))
        if len(whole + fraction) > _EXACT_DIGITS:
            return None
        numbers.append(_Number(match[1] == b"-", whole + fraction, len(fraction), match.start(4) if match[4] else None, exponent))
    return numbers


def _by_column(text: Array, starts: Array, length: int) -> Array:
    """The lines as (column, line), turned a cacheful at a time."""
    lines, columns = sliding_window_view(text, length), np.empty((length, len(starts)), np.uint8)
    for first in range(0, len(starts), _CACHED_LINES):
        columns[:, first : first + _CACHED_LINES] = lines[starts[first : first + _CACHED_LINES]].T
    return columns


def _convert(columns: Array, model: Array, shape: list[_Number]) -> tuple[Array, Array]:
    """Which lines have the model's shape and convert exactly, and their numbers."""
    lowest, spread = model.copy(), np.zeros_like(model)
    for number in shape:
        lowest[number.digits + number.exponent], spread[number.digits + number.exponent] = _ZERO, 9
        if number.exponent_sign is not None:
            lowest[number.exponent_sign], spread[number.exponent_sign] = _PLUS, _MINUS - _PLUS
    columns -= lowest[:, None]
    fits = ~np.asarray((columns > spread[:, None]).any(axis=0))
    values = np.empty((len(shape), columns.shape[1]))
    for place, number in enumerate(shape):
        out = values[place]
        out[:] = _integer(columns, number.digits)
        if number.exponent:
            power = _integer(columns, number.exponent).astype(np.intp)
            if number.exponent_sign is not None:
                factor = 1 - columns[number.exponent_sign].view(np.int8)  # 0 for the comma, which lies between the signs
                fits &= factor != 0
                power *= factor
            power += _EXACT_POWER - number.decimals
            if power.min() < 0 or power.max() >= len(_TIMES):
                fits &= (power >= 0) & (power < len(_TIMES))
            if power.max() > _EXACT_POWER:
                out *= _TIMES.take(power, mode="clip")
            if power.min() < _EXACT_POWER:
                out /= _OVER.take(power, mode="clip")
        elif number.decimals:
            out /= 10**number.decimals
        if number.negative:
            np.negative(out, out=out)
    return fits, values


def _integer(columns: Array, digits: list[int]) -> Array:
    total: Array = columns[digits[0]].astype(np.uint32 if len(digits) < 10 else np.int64)
    for column in digits[1:]:
        total *= 10
        total += columns[column]
    return total
