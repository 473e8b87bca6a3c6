"""`migrate`: the driver, which lists, hands out jobs and keeps the ledger."""

from __future__ import annotations

import contextlib
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from atmo2cf.migration.entries import Entry, Job, Outcome
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.ledger import Ledger, ledger_path, ledger_snapshot, open_ledger
from atmo2cf.migration.locking import locked
from atmo2cf.migration.naming import LEDGER_NAME, LOCK_NAME
from atmo2cf.migration.processes import Workers, local_workers
from atmo2cf.migration.selection import Selection
from atmo2cf.migration.trees import destination_tree, local_path, source_tree
from atmo2cf.migration.triage import Planner
from atmo2cf.schemas.errors import Error
from atmo2cf.settings import Compression, OutputFormat, PathLike, Settings, as_patterns, core_count

log = logging.getLogger(__name__)
logging.getLogger("atmo2cf.migration").addHandler(logging.NullHandler())

# Each takes up to 600 MB, and beyond this the disks are the limit.
DEFAULT_MAX_WORKERS = 16


@dataclass(frozen=True)
class Migrated:
    """What one run did, in products and other files. A dry run counts the files that it would take as converted."""

    converted: int
    partial: int  # of the converted, those salvaged or limited to some groups
    unchanged: int  # finished in an earlier run
    skipped: int  # no products
    failed: int


def migrate(
    source: PathLike,
    destination: PathLike,
    *,
    format: OutputFormat = "netcdf",
    groups: str | Iterable[str] = (),
    compression: Compression = "fast",
    overwrite: bool = False,
    salvage: bool = False,
    raw: bool = False,
    attributes: Mapping[str, str] | None = None,
    include: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    verify: bool = True,
    dry_run: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    ledger: PathLike | None = None,
    source_options: Mapping[str, Any] | None = None,
    destination_options: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Migrated:
    """Convert and verify every product below `source` that is not yet finished in `destination`. Either may be an fsspec URL.

    `scheduler` is the address of a dask.distributed scheduler, or a Client. The two `_options` go to fsspec.
    `progress` is called with the source bytes done and those in all. Each file is logged to `atmo2cf.migration`.
    A bad file is counted and recorded; `atmo2cf.Error` is raised only when the run cannot go on, and ValueError for a wrong call.
    """
    settings = Settings(format, as_patterns(groups), compression, overwrite, salvage, raw, dict(attributes or {}))
    path = check_call(source, destination, ledger, workers)
    plan = Plan(source_tree(source, source_options), destination_tree(destination, destination_options), settings, verify)
    plan.source.check()
    with contextlib.ExitStack() as stack:
        if not dry_run:
            for lock in _locks(destination, path):
                stack.enter_context(locked(lock, plan.destination.label))
        run = _Run(plan, stack.enter_context(ledger_snapshot(path, required=False) if dry_run else open_ledger(path)))
        selection = Selection(as_patterns(include), as_patterns(exclude))
        return run.preview(selection) if dry_run else run.complete(selection, workers, scheduler, progress)


def check_call(source: PathLike, destination: PathLike, ledger: PathLike | None, workers: int | None) -> Path:
    """The ledger's path. Raises ValueError for arguments that cannot work."""
    if workers is not None and workers < 1:
        raise ValueError("there must be at least one worker")
    places = {os.path.realpath(path) if (path := local_path(place)) else os.fspath(place).rstrip("/") for place in (source, destination)}
    if len(places) == 1:
        raise ValueError("the destination must be another folder than the source")
    return ledger_path(destination, ledger)


class _Run:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger, self._planner = plan, ledger, Planner(plan, ledger)
        self._counts: Counter[str] = Counter()

    def preview(self, selection: Selection) -> Migrated:
        from atmo2cf.inputs.unpacking import is_useful
        from atmo2cf.mappings.registry import HEAD_SIZE, why_foreign
        from atmo2cf.migration.work import foreign

        self._survey(selection)
        for path, *_ in self._ledger.queued():
            try:
                head = self._plan.source.head(path, HEAD_SIZE)
            except Error as error:
                self._report(Entry(path, "", "failed", error=error.cause))
                continue
            if is_useful(head):
                log.info("would convert %s", path)
                self._counts["done"] += 1
            else:
                self._report(foreign(Entry(path, "", "pending"), why_foreign(head)))
        return self._result()

    def complete(self, selection: Selection, count: int | None, scheduler: Any, progress: Callable[[int, int], None] | None) -> Migrated:
        self._plan.destination.clear_leftovers(self._ledger.pending())
        self._survey(selection)
        self._ledger.commit()
        if self._planner.queued_files:
            log.info("files to take: %d, of %d bytes", self._planner.queued_files, self._planner.queued_bytes)
            in_flight: dict[Future[Outcome], Job] = {}
            try:
                with self._workers(count, scheduler) as workers:
                    self._work(workers, in_flight, progress)
            finally:
                for job in in_flight.values():
                    self._plan.destination.clear_scratch(job.source, job.scratch_name)
        return self._result()

    def _survey(self, selection: Selection) -> None:
        for entry in self._planner.survey(selection):
            self._report(entry, quietly=entry.state == "skipped")

    def _workers(self, count: int | None, scheduler: Any) -> contextlib.AbstractContextManager[Workers]:
        if scheduler is not None:
            from atmo2cf.migration.cluster import cluster_workers

            return cluster_workers(self._with_threads(1), scheduler, count)
        count = min(count or min(core_count(), DEFAULT_MAX_WORKERS), self._planner.queued_files)
        return local_workers(self._with_threads(max(1, core_count() // count) if count > 1 else None), count)

    def _with_threads(self, threads: int | None) -> Plan:
        return replace(self._plan, settings=replace(self._plan.settings, threads=threads and min(threads, 8)))

    def _work(self, workers: Workers, in_flight: dict[Future[Outcome], Job], progress: Callable[[int, int], None] | None) -> None:
        """Each round is one commit: of the outcomes that have come in, and of the jobs that take their places."""
        queue, done_bytes = self._ledger.queued(), 0
        arrived: SimpleQueue[Future[Outcome]] = SimpleQueue()
        ended: list[tuple[Job, Outcome]] = []
        while True:
            jobs = [self._planner.begin(item) for item in islice(queue, max(0, workers.capacity() - len(in_flight)))]
            self._ledger.commit()
            for job, outcome in ended:
                done_bytes += job.stamp.size or 0
                self._report_outcome(job, outcome)
            for job in jobs:
                in_flight[future := workers.submit(job)] = job
                future.add_done_callback(arrived.put)
            if progress:
                progress(done_bytes, self._planner.queued_bytes)
            if not in_flight:
                return
            ended = []
            with contextlib.suppress(Empty):
                while future := arrived.get(block=not ended, timeout=5):
                    ended.append((in_flight[future], workers.outcome(in_flight[future], future)))
                    self._planner.end(*ended[-1])
                    del in_flight[future]

    def _report_outcome(self, job: Job, outcome: Outcome) -> None:
        for message in outcome.warnings:
            log.warning("warning: %s", message)
        kept = set(job.kept)
        for entry in outcome.entries:
            if not entry.recorded:
                self._report(entry)
                continue
            self._counts["unchanged"] += 1
            if entry not in kept:
                log.info("verified %s", entry.output)

    def _report(self, entry: Entry, *, quietly: bool = False) -> None:
        self._counts[entry.state] += 1
        if entry.state == "failed":
            log.error("failed %s: %s", entry.label, entry.error)
        elif entry.state == "skipped":
            log.log(logging.DEBUG if quietly else logging.INFO, "skipped %s: %s", entry.label, entry.note)
        else:
            log.info("%s %s -> %s (%s)", entry.state, entry.label, entry.output, "verified" if entry.verified else "unchecked")

    def _result(self) -> Migrated:
        counts = self._counts
        return Migrated(
            converted=counts["done"] + counts["partial"],
            partial=counts["partial"],
            unchanged=counts["unchanged"] + self._planner.unchanged,
            skipped=counts["skipped"] + self._planner.skipped,
            failed=counts["failed"],
        )


def _locks(destination: PathLike, ledger: Path) -> list[Path]:
    folder = local_path(destination)
    locks = [folder / LOCK_NAME] if folder else []
    return locks if folder and ledger == folder / LEDGER_NAME else [*locks, ledger.with_name(f"{ledger.name}.lock")]
