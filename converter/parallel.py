"""Threads for work that releases the GIL: gathering, compressing, hashing."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self, TypeVar

from atmo2cf.settings import core_count

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_THREADS = 8
# Below this, starting threads costs more than it gains.
THREADED_BYTES = 4 << 20


class Threads:
    """The threads for one file of `size` bytes. All its work shares them, since more threads than cores only fight for the GIL."""

    def __init__(self, wanted: int | None, size: int = THREADED_BYTES) -> None:
        self.count = 1 if size < THREADED_BYTES else wanted or min(core_count(), MAX_THREADS)
        self._pool = ThreadPoolExecutor(self.count, "atmo2cf") if self.count > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, function: Callable[[], Result]) -> Future[Result]:
        """With a single thread, the work is done before this returns."""
        if self._pool:
            return self._pool.submit(function)
        done: Future[Result] = Future()
        done.set_result(function())
        return done

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """In order, with only a few results waiting at a time."""
        if not self._pool:
            yield from map(function, tasks)
            return
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            pending.append(self._pool.submit(function, task))
            if len(pending) > 2 * self.count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def run(self, function: Callable[[Task], object], tasks: Iterable[Task]) -> None:
        for _ in self.map(function, tasks):
            pass
