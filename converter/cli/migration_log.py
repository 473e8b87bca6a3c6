"""A migration as it goes: a bar on a terminal, and plain log lines anywhere else."""

from __future__ import annotations

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator

from atmo2cf.cli.console import printable, say, size_text

PROGRESS_LINE_SECONDS = 60


class _Lines(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):  # a full log is no reason to stop
            self._show(printable(record.getMessage()))


@contextlib.contextmanager
def showing_migration(*, dry_run: bool) -> Iterator[Callable[[int, int], None] | None]:
    if dry_run:
        with _logging_to(say, logging.INFO):
            yield None
    elif sys.stderr.isatty():
        yield from _with_bar()
    else:
        yield from _with_lines()


def _with_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TaskProgressColumn, TimeRemainingColumn, TransferSpeedColumn

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=300, refresh_per_second=4)
    task = bar.add_task("listing", total=None)
    with bar, _logging_to(console.print, logging.WARNING):
        yield lambda done, total: bar.update(task, description="migrating", completed=done, total=total)


def _with_lines() -> Iterator[Callable[[int, int], None]]:
    started: list[float] = []
    shown = time.monotonic()

    def line(text: str) -> None:
        print(time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()), text, file=sys.stderr, flush=True)

    def progress(done: int, total: int) -> None:
        nonlocal shown
        now = time.monotonic()
        started[:] = started or [now]
        if done and now - shown >= PROGRESS_LINE_SECONDS:
            shown, rate = now, done / (now - started[0])
            text = f"{size_text(done)} of {size_text(total)}, {size_text(rate)}/s, {(total - done) / rate / 60:.0f} min left"
            logging.getLogger("atmo2cf.migration").info("progress: %s", text)

    with _logging_to(line, logging.INFO):
        yield progress


@contextlib.contextmanager
def _logging_to(show: Callable[[str], None], level: int) -> Iterator[None]:
    logger, handler = logging.getLogger("atmo2cf.migration"), _Lines(show)
    before = logger.level
    logger.setLevel(level)
    logger.addHandler(handler)
    logging.root.addHandler(quiet := logging.NullHandler())  # or dask logs tracebacks for what we report in a line
    try:
        yield
    finally:
        logging.root.removeHandler(quiet)
        logger.removeHandler(handler)
        logger.setLevel(before)
