"""Which sources need work, decided from the listing, the ledger and the outputs' names and sizes alone."""

from __future__ import annotations

import secrets
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from atmo2cf import __version__
from atmo2cf.migration.entries import FINISHED, Entry, Job, Listed, Outcome, Stamp, Unusable
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.ledger import Ledger
from atmo2cf.migration.naming import member_folder, output_name
from atmo2cf.migration.selection import Selection
from atmo2cf.outputs.atomic import TEMPORARY_PREFIX
from atmo2cf.settings import SUFFIXES

_BATCH = 500
# Kinds of failure.
_CUT_SHORT = ("worker", "internal")
_MAY_HAVE_WRITTEN = (*_CUT_SHORT, "source", "output")


class Planner:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger
        self._new_claims: dict[str, list[str]] = {}
        self.unchanged = self.skipped = 0  # the entries that need no work
        self._unlistable: set[str] = set()

    def survey(self, selection: Selection) -> Iterator[Entry]:
        """Queue what needs work, and yield what the listing alone settles."""
        listing = self._plan.source.walk(selection, self._plan.destination) if self._plan.has_source else iter(())
        while batch := list(islice(listing, _BATCH)):
            files = [item for item in batch if not isinstance(item, Unusable)]
            if len(files) < len(batch):
                yield from (self._settle(item) for item in batch if isinstance(item, Unusable))
            if files and self._plan.refresh:
                files = self._without_outdated(files)
            if files and (rest := self._without_finished(files)):
                self._queue_unsettled(rest)
        if self._plan.has_source:
            unlistable = tuple("" if folder == "./" else folder for folder in self._unlistable)
            self._ledger.settle_vanished(lambda source: selection.takes(source) and not source.startswith(unlistable))
        if self._plan.refresh:
            self._ledger.queue_outdated(selection.takes)

    def _without_outdated(self, files: list[Listed]) -> list[Listed]:
        outdated = self._ledger.outdated_among([file[0] for file in files])
        for file in files:
            if file[0] in outdated:
                self._ledger.enqueue(file)
        return [file for file in files if file[0] not in outdated]

    def _without_finished(self, files: list[Listed]) -> list[Listed]:
        """A short cut for the usual case. Whatever it leaves gets the full look."""
        rows = self._ledger.finished_as_asked([file[0] for file in files], self._plan.options, verified=self._plan.verify)
        has_output = self._plan.destination.has_output
        finished = {row[0] for row in rows if files[row[0]][1:] == row[1:4] and has_output(row[4], row[5])}
        self.unchanged += len(finished)
        return [file for place, file in enumerate(files) if place not in finished] if len(finished) < len(files) else []

    def _queue_unsettled(self, files: list[Listed]) -> None:
        known = defaultdict(list)
        for row in self._ledger.look_up([file[0] for file in files]):
            known[row[0]].append(row)
        for file in files:
            rows = known[file[0]]
            if rows and all(row[:4] == file and self._is_settled(*row[4:]) for row in rows):
                skipped = sum(row[4] == "skipped" for row in rows)
                self.skipped += skipped
                self.unchanged += len(rows) - skipped
                if skipped:
                    self._ledger.mark_seen(file[0])
            else:
                self._ledger.enqueue(file)

    def begin(self, file: Listed, is_gone: bool) -> Job:
        """Note in the ledger, before any work, which names it may write: after a kill, they are known to be ours."""
        ledger, plan = self._ledger, self._plan
        path, stamp = file[0], Stamp(*file[1:])
        known = ledger.entries_of(path)
        claims, self._new_claims[path] = [], []
        for name in (*(output_name(path, "", form) for form in (SUFFIXES if is_gone else [plan.settings.format])), member_folder(path)):
            if not ledger.has_claim(name):
                if is_gone or plan.destination.exists(name):
                    continue
                ledger.claim(name)
                self._new_claims[path].append(name)
            claims.append(name)
        if is_gone:  # nothing more will be written under these names
            self._new_claims[path] = claims
        cut_short = next((entry for entry in known if entry.state == "pending" or entry.error_kind in _CUT_SHORT), None)
        earlier = tuple(entry for entry in known if entry.output)
        options = cut_short.options if cut_short else None
        job = Job(path, stamp, TEMPORARY_PREFIX + secrets.token_hex(8), tuple(claims), earlier, is_gone, bool(cut_short), options)
        job = job._replace(of_others=self._of_others(path))
        if not plan.has_source:
            job = job._replace(undecided=tuple(entry for entry in known if entry.state in ("failed", "skipped") and entry is not cut_short))
        ledger.record(path, job.unfinished(options if is_gone else plan.options))
        return job

    def end(self, job: Job, outcome: Outcome) -> None:
        self._ledger.record(job.source, outcome.entries)
        unused = set(self._new_claims.pop(job.source))
        for entry in outcome.entries:
            if entry.output:
                self._ledger.claim(name := member_folder(job.source) if entry.member else entry.output)
                unused.discard(name)
            elif entry.state == "pending" or entry.error_kind in _MAY_HAVE_WRITTEN:
                unused.clear()
        for name in unused:
            self._ledger.release(name)

    def _of_others(self, path: str) -> tuple[str, ...]:
        """An output stays with the source that has it. Of two that come in one run, the archive's member gives way."""
        queued = self._ledger.queued_within(path)
        coming = [name for other in queued for name in (output_name(other, "", self._plan.settings.format), member_folder(other))]
        return (*self._ledger.outputs_around(path), *coming)

    def _settle(self, item: Unusable) -> Entry:
        if item.state == "failed":
            entry = Entry(item.path, "", "failed", error_kind="source", error=item.cause)
            self._unlistable |= {item.path} if item.path.endswith("/") else set()
        else:
            entry = Entry(item.path, "", "skipped", note=item.cause)
        self._ledger.mark_seen(item.path)
        # A link into a disk that is not mounted tonight must not cost the record of its product.
        if not any(known.output for known in self._ledger.entries_of(item.path)):
            self._ledger.record(item.path, [entry])
        return entry

    def _is_settled(self, state: str, output: Any, output_size: int | None, verified: bool, options: Any, version: str) -> bool:
        if state == "skipped":
            return version == __version__  # a later version may know the format
        plan = self._plan
        is_asked_for = state in FINISHED and bool(verified or not plan.verify) and plan.accepts(options or "{}")
        return is_asked_for and plan.destination.has_output(output, output_size)
