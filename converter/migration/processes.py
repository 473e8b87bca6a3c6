"""Warm worker processes, one job at a time each, so that a crash has exactly one cause and one victim.

They are plain subprocesses: a pool of `multiprocessing` fails every job in flight when one worker dies, imports the caller's
script again, and cannot be started by a dask worker.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, Protocol, cast

from atmo2cf.migration.entries import Job, Outcome, failure
from atmo2cf.migration.job_settings import Plan


class Workers(Protocol):
    def capacity(self) -> int:
        """How many jobs may be in flight."""

    def submit(self, job: Job) -> Future[Outcome]: ...

    def outcome(self, job: Job, future: Future[Outcome]) -> Outcome: ...


class Processes:
    """Starts a process for each thread that calls `perform` while the others are busy."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._all: set[subprocess.Popen[bytes]] = set()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._stopped = False

    def perform(self, plan: Plan, job: Job) -> Outcome:
        try:
            process = self._borrow()
        except OSError as error:
            return failure(job, "worker", f"no worker could be started: {error.strerror}")
        requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        try:
            pickle.dump(pickle.dumps((plan, job)), requests)
            requests.flush()
            outcome: Outcome = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            self._bury(process)
            plan.destination.clear_scratch(job.source, job.scratch_name)
            return failure(job, "worker", _cause_of_death(process.returncode))
        with self._lock:
            if not self._stopped:
                self._idle.append(process)
                return outcome
        self._bury(process)
        return outcome

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            processes, idle, self._idle = list(self._all), self._idle, []
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()
        for process in idle:  # the others are buried by the threads that wait for them
            self._bury(process)

    def _borrow(self) -> subprocess.Popen[bytes]:
        while True:
            with self._lock:
                if self._stopped:
                    raise InterruptedError(0, "the run is stopping")
                if not self._idle:
                    self._all.add(process := _start())
                    return process
                process = self._idle.pop()
            if process.poll() is None:
                return process
            self._bury(process)

    def _bury(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        with contextlib.suppress(OSError), process:  # closes the pipes and waits
            pass
        with self._lock:
            self._all.discard(process)


class _LocalWorkers:
    def __init__(self, plan: Plan, count: int) -> None:
        self._plan, self._count = plan, count
        self.processes, self.threads = Processes(), ThreadPoolExecutor(count, "atmo2cf-migrate")

    def capacity(self) -> int:
        return 3 * self._count  # so that no worker waits while the ledger is written

    def submit(self, job: Job) -> Future[Outcome]:
        return self.threads.submit(self.processes.perform, self._plan, job)

    def outcome(self, job: Job, future: Future[Outcome]) -> Outcome:
        return future.result()


@contextlib.contextmanager
def local_workers(plan: Plan, count: int) -> Iterator[Workers]:
    workers = _LocalWorkers(plan, count)
    try:
        yield workers
    finally:
        workers.processes.stop()
        workers.threads.shutdown(cancel_futures=True)


def _start() -> subprocess.Popen[bytes]:
    """In a process group of its own, so that Ctrl-C reaches only the driver."""
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", "atmo2cf.migration.worker"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, process_group=0)


def _cause_of_death(status: int) -> str:
    if status == -signal.SIGKILL:
        return "its worker was killed, perhaps for lack of memory"
    return f"its worker died: {signal.strsignal(-status) if status < 0 else f'exit status {status}'}"
