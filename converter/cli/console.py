"""Results go to stdout; errors, warnings and progress to stderr. Text from files is never taken as markup."""

from __future__ import annotations

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import typer

from atmo2cf.schemas.errors import Error, ProductWarning

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 30


def printable(text: object) -> str:
    """With control characters spelled out, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    print(printable(text), flush=True)


def complain(text: object, kind: str = "error") -> None:
    print(f"{kind}: {printable(text)}", file=sys.stderr, flush=True)


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.0f} {unit}" if unit == "B" or size >= 9.95 else f"{size:.1f} {unit}"
        size /= 1000
    return f"{size:.1f} TB"


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Show warnings as single lines, and turn an `atmo2cf.Error` into one with exit status 1."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        complain(message, "warning")

    with warnings.catch_warnings():
        warnings.simplefilter("always", ProductWarning)
        warnings.showwarning = show
        try:
            yield
        except Error as error:
            complain(error)
            raise typer.Exit(1) from None


@contextlib.contextmanager
def wrong_call() -> Iterator[None]:
    """Turn the ValueError of an argument check into exit status 2."""
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(printable(error)) from None


@contextlib.contextmanager
def progress_bar(label: object) -> Iterator[Callable[[int, int], None] | None]:
    """A bar on a terminal, for work of more than a few MB."""
    if not sys.stderr.isatty():
        yield None
        return
    bar = _bars()
    task = bar.add_task(printable(label)[-40:])

    def update(done: int, total: int) -> None:
        if total > 16 << 20:
            bar.start()
            bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        bar.stop()


@contextlib.contextmanager
def stage_bars() -> Iterator[Callable[[str, int, int], None]]:
    """On a terminal, a bar for each pass. In a log, a line now and then."""
    bars, tasks, told_at = _bars() if sys.stderr.isatty() else None, {}, time.monotonic()

    def update(stage: str, done: int, total: int) -> None:
        nonlocal told_at
        if bars:
            bars.start()
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)
        elif time.monotonic() - told_at > _LOG_SECONDS:
            told_at = time.monotonic()
            complain(f"{done} of {total}", stage)

    try:
        yield update
    finally:
        if bars:
            bars.stop()


def _bars() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
