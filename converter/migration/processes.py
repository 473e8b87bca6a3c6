"""Warm worker processes, one job at a time each, so that a crash has exactly one cause and one victim.

They are plain subprocesses, because a dask worker is a daemonic process, in which the pools of `multiprocessing`, pebble and
loky refuse to start.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing import Pipe
from queue import Empty, SimpleQueue
from typing import Protocol, TypeVar

from atmo2cf.migration.entries import Entry, Job, Outcome, failure
from atmo2cf.migration.job_settings import Plan

Item = TypeVar("Item")

# One that is stuck on a stalled disk does not end even when it is killed.
_DYING_SECONDS = 10
_LONGEST_WAIT_SECONDS = 2_000_000  # that `poll` takes


class Workers(Protocol):
    def capacity(self) -> int:
        """How many jobs may be in flight."""

    def submit(self, job: Job) -> None: ...

    def collect(self) -> Iterator[tuple[Job, Outcome]]:
        """The jobs that have ended, after a short wait for the first."""


def arrivals(queue: SimpleQueue[Item]) -> Iterator[Item]:
    with contextlib.suppress(Empty):
        yield queue.get(timeout=5)
        while True:
            yield queue.get_nowait()


class _Child:
    """In a process group of its own, so that Ctrl-C reaches only the driver."""

    def __init__(self, plan: Plan) -> None:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        if not plan.has_locks:
            environment["HDF5_USE_FILE_LOCKING"] = "FALSE"
        command = [sys.executable, "-P", "-m", "atmo2cf.migration.worker"]
        (stdin, self.requests), (self.replies, stdout) = Pipe(duplex=False), Pipe(duplex=False)
        with stdin, stdout:
            self.process = subprocess.Popen(command, stdin=stdin.fileno(), stdout=stdout.fileno(), env=environment, process_group=0)

    def wait(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_DYING_SECONDS)


class Processes:
    """Starts a process for each thread that calls `perform` while the others are busy."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._all: set[_Child] = set()
        self._idle: list[_Child] = []
        self._stopped = False

    def perform(self, plan: Plan, job: Job) -> Outcome:
        try:
            child = self._borrow(plan)
        except OSError as error:
            return failure(job, "worker", f"no worker could be started: {error.strerror}")
        settled: list[Entry] = []
        try:
            child.requests.send((plan, job))
            while child.replies.poll(plan.timeout and min(plan.timeout, _LONGEST_WAIT_SECONDS)):
                if isinstance(reply := child.replies.recv(), Outcome):
                    self._give_back(child)
                    return reply
                settled.append(reply)
            cause = f"its worker was stopped after {plan.timeout:g} s without a result; --timeout allows more"
        except (OSError, EOFError):
            child.wait()
            cause = _cause_of_death(child.process.returncode or 0)
        self._bury(child)
        plan.destination.clear_scratch(job.source, job.scratch_name)
        return failure(job, "worker", cause, settled)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            children, idle, self._idle = list(self._all), self._idle, []
        for child in children:
            child.process.kill()
        for child in children:
            child.wait()
        for child in idle:  # the others are buried by the threads that wait for them
            self._bury(child)

    def _borrow(self, plan: Plan) -> _Child:
        while True:
            with self._lock:
                if self._stopped:
                    raise InterruptedError(0, "the run is stopping")
                if not self._idle:
                    self._all.add(child := _Child(plan))
                    return child
                child = self._idle.pop()
            if child.process.poll() is None:
                return child
            self._bury(child)

    def _give_back(self, child: _Child) -> None:
        with self._lock:
            if not self._stopped:
                self._idle.append(child)
                return
        self._bury(child)

    def _bury(self, child: _Child) -> None:
        child.process.kill()
        child.requests.close()
        child.replies.close()
        child.wait()
        with self._lock:
            self._all.discard(child)


class _LocalWorkers:
    def __init__(self, plan: Plan, count: int) -> None:
        self._plan, self._count = plan, count
        self.processes, self.threads = Processes(), ThreadPoolExecutor(count, "atmo2cf-migrate")
        self._arrived: SimpleQueue[tuple[Job, Future[Outcome]]] = SimpleQueue()
        self._doomed: Outcome | None = None

    def capacity(self) -> int:
        return 3 * self._count  # so that no worker waits while the ledger is written

    def submit(self, job: Job) -> None:
        self.threads.submit(self._perform, job).add_done_callback(lambda future: self._arrived.put((job, future)))

    def collect(self) -> Iterator[tuple[Job, Outcome]]:
        return ((job, future.result()) for job, future in arrivals(self._arrived))

    def _perform(self, job: Job) -> Outcome:
        if self._doomed:
            return self._doomed._replace(entries=job.unfinished(self._plan.options))
        outcome = self.processes.perform(self._plan, job)
        if outcome.fatal:
            self._doomed = Outcome((), fatal=outcome.fatal)
        return outcome


@contextlib.contextmanager
def local_workers(plan: Plan, count: int) -> Iterator[Workers]:
    workers = _LocalWorkers(plan, count)
    try:
        yield workers
    finally:
        workers.processes.stop()
        workers.threads.shutdown(cancel_futures=True)


def _cause_of_death(status: int) -> str:
    if status == -signal.SIGKILL:
        return "its worker was killed, perhaps for lack of memory"
    return f"its worker died: {signal.strsignal(-status) if status < 0 else f'exit status {status}'}"
