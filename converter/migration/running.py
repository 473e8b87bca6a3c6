"""`migrate`: the driver, which lists, hands out jobs and keeps the ledger."""

from __future__ import annotations

import contextlib
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from atmo2cf.mappings.calibration import parse_steps
from atmo2cf.migration.ends import check_destination_root, check_source_root, destination_tree, source_tree
from atmo2cf.migration.entries import Entry, Job, Outcome
from atmo2cf.migration.health import is_empty
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.ledger import Ledger, ledger_path, ledger_snapshot, open_ledger
from atmo2cf.migration.locking import locked
from atmo2cf.migration.naming import LEDGER_NAME, LOCK_NAME
from atmo2cf.migration.processes import Workers, local_workers
from atmo2cf.migration.selection import Selection
from atmo2cf.migration.triage import Planner
from atmo2cf.outputs.urls.places import local_path
from atmo2cf.schemas.errors import Error, SourceError
from atmo2cf.settings import DEFAULT_TIMEOUT, Compression, OutputFormat, PathLike, Settings, as_patterns, as_version, core_count, is_older

log = logging.getLogger(__name__)
logging.getLogger("atmo2cf.migration").addHandler(logging.NullHandler())

# Each takes up to 600 MB, and beyond this the disks are the limit.
DEFAULT_MAX_WORKERS = 16
_WITNESSES = 3


@dataclass(frozen=True)
class Migrated:
    """What one run did, in products and other files. A dry run counts the files that it would take as converted."""

    converted: int
    partial: int  # of the converted, those salvaged or limited to some groups
    unchanged: int  # finished in an earlier run
    skipped: int  # no products
    failed: int
    refreshed: int = 0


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
    product_version: str | int | None = None,
    refresh: bool = False,
    moved: bool = False,
    timeout: float | None = DEFAULT_TIMEOUT,
    calibrate: str | Iterable[str] | None = None,
    check: bool = False,
) -> Migrated:
    """Convert and verify every product below `source` that is not yet finished in `destination`. Either may be an fsspec URL.

    `scheduler` is the address of a dask.distributed scheduler, or a Client. The two `_options` go to fsspec.
    `refresh` makes the outputs of older versions again. `moved` says that an end is the ledger's, under a new name.
    `timeout` is in seconds, for one product; 0 or None for no limit. With `check`, a product that fails `atmo2cf.check` fails.
    `progress` is called with the source bytes done and those in all. Each file is logged to `atmo2cf.migration`.
    A bad file is counted and recorded; `atmo2cf.Error` is raised only when the run cannot go on, and ValueError for a wrong call.
    """
    settings = Settings(
        format, as_patterns(groups), compression, overwrite, salvage, raw, dict(attributes or {}), None, as_version(product_version)
    )
    settings = replace(settings, calibrate=parse_steps(calibrate), must_calibrate=False)
    path = check_call(source, destination, ledger, workers, timeout)
    ends = source_tree(source, source_options), destination_tree(destination, destination_options)
    plan = Plan(*ends, settings, verify, refresh, timeout or None, check=check)
    if not (refresh and path.exists()):
        plan.source.check()
    plan.destination.check()
    folder = local_path(destination)
    is_inside = folder is not None and os.path.realpath(path) == os.path.realpath(folder / LEDGER_NAME)
    with contextlib.ExitStack() as stack:
        if not dry_run:
            lock = path.with_name(LOCK_NAME if is_inside else f"{path.name}.lock")
            stack.enter_context(locked(lock, plan.destination.label))
        opened = stack.enter_context(ledger_snapshot(path, required=False) if dry_run else open_ledger(path))
        plan = _checked(plan, opened, moved=moved, is_inside=is_inside)
        if folder and not (is_inside or dry_run):
            plan = replace(plan, has_locks=stack.enter_context(locked(folder / LOCK_NAME, plan.destination.label, required=False)))
        run, selection = _Run(plan, opened), Selection(as_patterns(include), as_patterns(exclude))
        return run.preview(selection) if dry_run else run.complete(selection, workers, scheduler, progress)


def check_call(source: PathLike, destination: PathLike, ledger: PathLike | None, workers: int | None, timeout: float | None) -> Path:
    """The ledger's path. Raises ValueError for arguments that cannot work."""
    if timeout is not None and not timeout >= 0:
        raise ValueError("the timeout must be a number of seconds, or 0 for none")
    if workers is not None and workers < 1:
        raise ValueError("there must be at least one worker")
    places = {os.path.realpath(path) if (path := local_path(place)) else os.fspath(place).rstrip("/") for place in (source, destination)}
    if len(places) == 1:
        raise ValueError("the destination must be another folder than the source")
    return ledger_path(destination, ledger)


def _checked(plan: Plan, ledger: Ledger, *, moved: bool, is_inside: bool) -> Plan:
    """Refuse ends that are not the ledger's, before anything is changed, and record those that are."""
    check_source_root(plan, ledger, moved=moved)
    if not is_inside:
        check_destination_root(plan, ledger, moved=moved)
    try:
        plan.source.check()
        if not ledger.is_empty() and is_empty(plan):
            raise SourceError(plan.source.label, "this folder is empty, but the ledger has files of it; is its disk mounted?")
        ledger.set_root("source", plan.source.identity)
    except SourceError as error:
        if not plan.refresh or ledger.is_empty():
            raise
        log.warning("warning: %s; only outputs are looked at", str(error).partition(";")[0])
        plan = replace(plan, has_source=False)
    ledger.set_root("destination", plan.destination.identity)
    return plan


class _Run:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger, self._planner = plan, ledger, Planner(plan, ledger)
        self._counts: Counter[str] = Counter()

    def preview(self, selection: Selection) -> Migrated:
        self._survey(selection)
        for file, is_gone in self._ledger.queued():
            earlier = [entry for entry in self._ledger.entries_of(file[0]) if entry.output]
            standing = [entry for entry in earlier if (is_gone or entry.stamp == file[1:]) and self._plan.is_served_by(entry)]
            due = [entry for entry in standing if self._plan.refresh and is_older(entry.converter_version or "")]
            for entry in due:
                log.info("would refresh %s", entry.output)
                self._counts["refreshed"] += 1
            if not (due or is_gone):
                self._preview_file(file[0])
        return self._result()

    def complete(self, selection: Selection, count: int | None, scheduler: Any, progress: Callable[[int, int], None] | None) -> Migrated:
        self._plan.destination.clear_leftovers(self._ledger.pending())
        self._survey(selection)
        self._ledger.commit()
        files, size = self._ledger.queue_size()
        if files:
            log.info("files to take: %d, of %d bytes", files, size)
            in_flight: dict[str, Job] = {}
            try:
                with self._workers(count, scheduler, files) as workers:
                    self._work(workers, in_flight, lambda done: progress(done, size) if progress else None)
            finally:
                for job in in_flight.values():
                    self._plan.destination.clear_scratch(job.source, job.scratch_name)
        return self._result()

    def _preview_file(self, path: str) -> None:
        from atmo2cf.inputs.foreign import foreign_error
        from atmo2cf.inputs.unpacking import is_useful
        from atmo2cf.mappings.registry import HEAD_SIZE
        from atmo2cf.migration.work import foreign

        try:
            if not is_useful(head := self._plan.source.head(path, HEAD_SIZE)):
                raise foreign_error(path, head)
        except Error as error:
            self._report(foreign(Entry(path, "", "pending"), error))
        else:
            log.info("would convert %s", path)
            self._counts["done"] += 1

    def _survey(self, selection: Selection) -> None:
        for entry in self._planner.survey(selection):
            self._report(entry, quietly=entry.state == "skipped")

    def _workers(self, count: int | None, scheduler: Any, files: int) -> contextlib.AbstractContextManager[Workers]:
        if scheduler is not None:
            from atmo2cf.migration.cluster import cluster_workers

            witnesses = list(islice((file[0] for file, is_gone in self._ledger.queued() if not is_gone), _WITNESSES))
            return cluster_workers(self._with_threads(1), scheduler, count, witnesses)
        count = min(count or min(core_count(), DEFAULT_MAX_WORKERS), files)
        return local_workers(self._with_threads(max(1, core_count() // count) if count > 1 else None), count)

    def _with_threads(self, threads: int | None) -> Plan:
        return replace(self._plan, settings=replace(self._plan.settings, threads=threads and min(threads, 8)))

    def _work(self, workers: Workers, in_flight: dict[str, Job], progress: Callable[[int], None]) -> None:
        """Each round is one commit: of the outcomes that have come in, and of the jobs that take their places."""
        queue, done_bytes = self._ledger.queued(), 0
        ended: list[tuple[Job, Outcome]] = []
        while True:
            try:
                if fatal := next((outcome.fatal for _, outcome in ended if outcome.fatal), None):
                    raise type(fatal)(fatal.path, f"{fatal.cause.rstrip('?')}; the run has stopped, and the next one goes on from here")
                jobs = [self._planner.begin(*item) for item in islice(queue, max(0, workers.capacity() - len(in_flight)))]
            except Error:
                self._ledger.commit()
                raise
            self._ledger.commit()
            for job, outcome in ended:
                done_bytes += job.stamp.size or 0
                self._report_outcome(job, outcome)
            for job in jobs:
                in_flight[job.source] = job
                workers.submit(job)
            progress(done_bytes)
            if not in_flight:
                return
            ended = []
            for job, outcome in workers.collect():
                self._planner.end(job, outcome)
                del in_flight[job.source]
                ended.append((job, outcome))

    def _report_outcome(self, job: Job, outcome: Outcome) -> None:
        for message in outcome.warnings:
            log.warning("warning: %s", message)
        for entry in outcome.entries:
            if entry.error:
                self._report(entry._replace(state="failed"))
            elif entry.output in outcome.refreshed:
                self._counts["refreshed"] += 1
                log.info("refreshed %s", entry.output)
            elif entry.state == "kept":
                continue
            elif not entry.recorded:
                self._report(entry)
            else:
                self._counts["unchanged"] += 1
                if entry not in job.earlier:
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
            refreshed=counts["refreshed"],
        )
