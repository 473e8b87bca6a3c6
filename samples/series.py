"""Samples that follow each other. A maker counts seconds from its own start, and the world's clock adds those that have gone before."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple


class Turn(NamedTuple):
    """A sample's place in its series."""

    number: int = 0
    elapsed: float = 0.0  # seconds since the start of the first


_TURN: ContextVar[Turn] = ContextVar("turn")


def turn() -> Turn:
    return _TURN.get(Turn())


@contextlib.contextmanager
def in_turn(number: int, step_seconds: float) -> Iterator[None]:
    token = _TURN.set(Turn(number, number * step_seconds))
    try:
        yield
    finally:
        _TURN.reset(token)


def varied(count: int) -> int:
    """The length of this sample where the first has `count`: down to three fifths of that, and unlike its neighbours'."""
    golden_fraction = turn().number * 0.381966 % 1
    return max(1, round(count * (1 - 0.4 * golden_fraction))) if count else 0
