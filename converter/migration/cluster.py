"""The same jobs on dask.distributed. A task hands its job to a warm child of the dask worker, which a crash then spares."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from queue import SimpleQueue
from typing import Any

from atmo2cf import __version__
from atmo2cf.migration.entries import Job, Outcome, failure
from atmo2cf.migration.health import DiskError, check_ends
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.processes import Processes, Workers, arrivals
from atmo2cf.schemas.errors import Error, UnsupportedError

log = logging.getLogger(__name__)

PROBE_SECONDS = 30
_RECOUNT_SECONDS = 5
# Failures that can lie with a machine, and so name it.
_OF_A_MACHINE = ("source", "output", "worker")
# In each dask worker: the children of each destination.
_children: dict[str, Processes] = {}
_children_lock = threading.Lock()


class _ClusterWorkers:
    """Tasks may run only on the workers that have passed a probe."""

    def __init__(self, plan: Plan, client: Any, limit: int | None, witnesses: Sequence[str]) -> None:
        self._plan, self._client, self._limit, self._witnesses = plan, client, limit, witnesses
        self._address = str(client.scheduler.address)
        self._good: dict[str, int] = {}  # with their threads
        self._bad: dict[str, str] = {}  # with the reason
        self._tasks: dict[Any, tuple[Job, set[str]]] = {}  # by future, with the workers that may take each
        self._waiting: list[Job] = []
        self._arrived: SimpleQueue[Any] = SimpleQueue()
        self._counted, self._had_workers = -float("inf"), True

    def capacity(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._recount()
        return self._limit or 2 * max(sum(self._good.values()), 1)

    def submit(self, job: Job) -> None:
        if not self._good:
            self._waiting.append(job)
            return
        with _talking(self._address):
            future = self._client.submit(partial(migrate_file, self._plan, job), pure=False, workers=list(self._good))
        self._tasks[future] = job, set(self._good)
        future.add_done_callback(self._arrived.put)

    def collect(self) -> Iterator[tuple[Job, Outcome]]:
        from distributed import KilledWorker

        for future in arrivals(self._arrived):
            if future not in self._tasks:
                continue
            job, _ = self._tasks.pop(future)
            with _talking(self._address):
                try:
                    worker, outcome = future.result()
                except KilledWorker:
                    worker, outcome = "", failure(job, "worker", "each dask worker that was given this file died")
            self._plan.destination.clear_scratch(job.source, job.scratch_name)  # of an attempt whose worker died
            if outcome.fatal and self._lies_with_the_worker(outcome.fatal):
                self._leave_out(worker, str(outcome.fatal))
                self._waiting.append(job._replace(is_retry=True))
                self._counted = -float("inf")
            else:
                yield job, outcome

    def close(self) -> None:
        self._client.cancel(list(self._tasks))
        self._ask(self._good, partial(_stop_children, self._plan))

    def _lies_with_the_worker(self, fatal: Error) -> bool:
        if isinstance(fatal, DiskError) and self._plan.destination.local_path(""):
            return False  # they share that disk
        try:
            check_ends(self._plan)
        except Error:
            return False
        return True

    def _recount(self) -> None:
        with _talking(self._address):
            present = self._client.nthreads()
        new = present.keys() - self._good.keys() - self._bad.keys()
        # Only before the first job can all temporary files be taken for those of a driver that was killed.
        probe = partial(_probe, self._plan, self._witnesses, __version__, not (self._good or self._tasks))
        for worker, fault in self._ask(new, probe).items():
            if fault:
                self._leave_out(worker, fault)
        self._good = {worker: threads for worker, threads in present.items() if worker not in self._bad}
        if present and not self._good:
            faults = "; ".join(f"{worker}: {self._bad[worker]}" for worker in sorted(present)[:3])
            raise Error(self._address, f"no worker can be used ({faults}); the next run goes on from here")
        if self._had_workers and not present:
            log.warning("the scheduler has no workers; waiting for some")
        self._counted, self._had_workers = time.monotonic(), bool(present)
        for future in [future for future, (_, allowed) in self._tasks.items() if not future.done() and not allowed & present.keys()]:
            self._waiting.append(self._tasks.pop(future)[0]._replace(is_retry=True))
            future.cancel()
        waiting, self._waiting = self._waiting, []
        for job in waiting:
            self.submit(job)

    def _leave_out(self, worker: str, fault: str) -> None:
        if worker not in self._bad:
            log.warning("the worker %s is left out: %s", worker, fault)
        self._bad[worker] = fault
        self._good.pop(worker, None)

    def _ask(self, workers: Iterable[str], function: Callable[[], str | None]) -> dict[str, str | None]:
        """What is wrong with each. A worker that is stopped never answers, and dask would wait for it for good."""
        faults: dict[str, str | None] = dict.fromkeys(workers, f"it did not answer within {PROBE_SECONDS} s")

        def ask(worker: str) -> None:
            try:
                faults[worker] = self._client.run(_in_a_thread, function, workers=[worker])[worker]
            except Exception as error:
                faults[worker] = _reason(error)

        threads = [threading.Thread(target=ask, args=[worker], daemon=True) for worker in faults]
        deadline = time.monotonic() + PROBE_SECONDS
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))
        return dict(faults)


@contextlib.contextmanager
def cluster_workers(plan: Plan, scheduler: Any, limit: int | None, witnesses: Sequence[str]) -> Iterator[Workers]:
    """`scheduler` is an address, or a Client, which stays open. A worker must see one of the sources in `witnesses`."""
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        workers = _ClusterWorkers(plan, client, limit, witnesses)
        try:
            yield workers
        finally:
            if client.status == "running":
                with contextlib.suppress(Exception):
                    workers.close()


def migrate_file(plan: Plan, job: Job) -> tuple[str, Outcome]:
    from distributed import get_worker

    with _children_lock:
        processes = _children.setdefault(plan.destination.label, Processes())
    worker, outcome = str(get_worker().address), processes.perform(plan, job)
    entries = (
        entry._replace(error=f"{entry.error} (on {worker})") if entry.error_kind in _OF_A_MACHINE else entry for entry in outcome.entries
    )
    return worker, outcome._replace(entries=tuple(entries))


async def _in_a_thread(function: Callable[[], str | None]) -> str | None:
    """A stalled mount must not stall the worker's event loop."""
    return await asyncio.to_thread(function)


def _probe(plan: Plan, witnesses: Sequence[str], version: str, is_first: bool) -> str | None:
    if version != __version__:
        return f"it has atmo2cf {__version__}, not {version}"
    try:
        check_ends(plan, witnesses if is_first else ())
        if is_first:
            _stop_children(plan)
    except Error as error:
        return str(error)
    return None


def _stop_children(plan: Plan) -> None:
    with _children_lock:
        processes = _children.pop(plan.destination.label, None)
    if processes:
        processes.stop()
    plan.destination.clear_leftovers(())


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UnsupportedError(address, "a scheduler needs dask.distributed: pip install 'atmo2cf[cluster]'") from None
    with _talking(address):
        return Client(address, set_as_default=False)  # type: ignore[no-untyped-call]


@contextlib.contextmanager
def _talking(address: str) -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except Exception as error:
        raise Error(address, f"the cluster cannot be used ({_reason(error)}); the next run goes on from here") from error


def _reason(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")[:200]
