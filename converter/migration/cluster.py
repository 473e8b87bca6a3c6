"""The same jobs on dask.distributed. A task hands its job to a warm child of the dask worker, which a crash then spares."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial
from typing import Any

from atmo2cf.migration.entries import Job, Outcome, failure
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.processes import Processes, Workers
from atmo2cf.schemas.errors import Error, UnsupportedError

log = logging.getLogger(__name__)

_RECOUNT_SECONDS = 5
# In each dask worker: the children of each destination.
_children: dict[str, Processes] = {}
_children_lock = threading.Lock()


class _ClusterWorkers:
    def __init__(self, plan: Plan, client: Any, limit: int | None) -> None:
        self._plan, self._client, self._limit = plan, client, limit
        self._address = str(client.scheduler.address)
        self._threads, self._counted = 1, -float("inf")
        self.executor = client.get_executor(pure=False)

    def capacity(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with _talking(self._address):
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                log.warning("the scheduler has no workers; waiting for some")
            self._threads, self._counted = threads, time.monotonic()
        return self._limit or 2 * max(self._threads, 1)

    def submit(self, job: Job) -> Future[Outcome]:
        with _talking(self._address):
            future: Future[Outcome] = self.executor.submit(partial(migrate_file, self._plan, job))
        return future

    def outcome(self, job: Job, future: Future[Outcome]) -> Outcome:
        from distributed import KilledWorker

        with _talking(self._address):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failure(job, "worker", "each dask worker that was given this file died")
        self._plan.destination.clear_scratch(job.source, job.scratch_name)  # of an attempt whose worker died
        return outcome


@contextlib.contextmanager
def cluster_workers(plan: Plan, scheduler: Any, limit: int | None) -> Iterator[Workers]:
    """`scheduler` is an address, or a Client, which stays open."""
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        workers = _ClusterWorkers(plan, client, limit)
        with _talking(str(client.scheduler.address)):
            client.run(_stop_children, plan)  # those of a driver that was killed
        try:
            yield workers
        finally:
            if client.status == "running":
                with contextlib.suppress(Exception):
                    workers.executor.shutdown(wait=False)
                    client.run(_stop_children, plan, on_error="ignore")


def migrate_file(plan: Plan, job: Job) -> Outcome:
    with _children_lock:
        processes = _children.setdefault(plan.destination.label, Processes())
    return processes.perform(plan, job)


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
        reason = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")[:200]
        raise Error(address, f"the cluster cannot be used ({reason}); the next run goes on from here") from error
