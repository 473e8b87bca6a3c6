"""Where the work runs: dask hands it to local processes or to a cluster."""

from __future__ import annotations

import contextlib
import secrets
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from dask.delayed import delayed

from atmo2cf.merging.finding import File
from atmo2cf.parallel import Threads
from atmo2cf.schemas.errors import SourceError, UnsupportedError
from atmo2cf.settings import core_count
from atmo2cf.tuning import tune_process

Task = TypeVar("Task")
Result = TypeVar("Result")
# Called with the name of a pass, how much of it is done, and how much there is.
StageProgress = Callable[[str, int, int], None]
# Starting processes takes longer than reading so little.
FEW_FILES, FEW_BYTES = 16, 32 << 20
# The driver holds two blocks for each task that runs.
MOST_TASKS = 16


@dataclass(frozen=True)
class Engine:
    scheduler: Any
    width: int  # tasks at a time
    progress: StageProgress | None = None

    def map(
        self,
        stage: str,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        weights: Sequence[int] | None = None,
        at_hand: Callable[[Task], Result | None] = lambda _: None,
    ) -> Generator[Result, None, None]:
        """In order. Tasks are handed over a few at a time, so that results do not pile up before a slow writer.

        A task is not handed over if `at_hand` gives its result.
        """

        def run(task: Task) -> Any:
            if (result := at_hand(task)) is not None:
                return result
            lazy = delayed(partial(function, task), name=f"atmo2cf-{stage}-{secrets.token_hex(8)}", traverse=False)
            return lazy().compute(scheduler=self.scheduler)

        weights, done = weights or [1] * len(tasks), 0
        total = sum(weights)
        with Threads(self.width) as threads:
            for weight, result in zip(weights, threads.map(run, tasks), strict=True):
                done += weight
                if self.progress:
                    self.progress(stage, done, total)
                yield result


@contextlib.contextmanager
def started(files: Sequence[File], workers: int | None, scheduler: Any, progress: StageProgress | None) -> Iterator[Engine]:
    """`scheduler` is the address of a dask scheduler, or a client of one."""
    if workers is not None and workers < 1:
        raise ValueError("the number of workers must be at least 1")
    count = workers or min(core_count(), MOST_TASKS)
    if scheduler is not None:
        with _client(scheduler) as client:
            yield Engine(client, workers or min(max(sum(client.nthreads().values()), 2), MOST_TASKS), progress)
    elif count == 1 or (workers is None and _is_little(files)):
        yield Engine("synchronous", 1, progress)
    else:
        from loky import BrokenProcessPool, ProcessPoolExecutor  # unlike multiprocessing, it does not run the caller's script again

        pool = ProcessPoolExecutor(count, initializer=tune_process, env={"OPENBLAS_NUM_THREADS": "1"})
        try:
            yield Engine(pool, count + 1, progress)
        except BrokenProcessPool as error:
            raise SourceError("merge", "a worker process died, perhaps for lack of memory; try fewer --workers") from error
        finally:
            pool.shutdown(kill_workers=True)


def _is_little(files: Sequence[File]) -> bool:
    return len(files) <= FEW_FILES and sum(file.size() for file in files) <= FEW_BYTES


@contextlib.contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise UnsupportedError(scheduler, "a cluster needs dask.distributed; install atmo2cf with its extra `cluster`") from error
    try:
        client = Client(scheduler, set_as_default=False, timeout=10)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise SourceError(scheduler, f"no dask scheduler answers there: {error}") from error
    with client:
        yield client
