"""Threads for work that releases the GIL: gathering, compressing, hashing."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from atmo2cf.settings import core_count

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_THREADS = 8
# Below this, starting threads costs more than it gains.
THREADED_BYTES = 4 << 20


def thread_count(wanted: int | None, size: int) -> int:
    return 1 if size < THREADED_BYTES else wanted or min(core_count(), MAX_THREADS)


def map_in_order(function: Callable[[Task], Result], tasks: Iterable[Task], threads: int) -> Generator[Result, None, None]:
    """Like `map`, with only a few results waiting at a time. Close the iterator to stop the threads early."""
    if threads == 1:
        yield from map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads, "atmo2cf")
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
