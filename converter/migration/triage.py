"""Which sources need work, decided from the listing, the ledger and the outputs' names and sizes alone."""

from __future__ import annotations

import json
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

_BATCH = 500


class Planner:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger
        self._options = plan.options
        self._new_claims: dict[str, list[str]] = {}
        self.unchanged = self.skipped = 0  # the entries that need no work
        self.queued_files = self.queued_bytes = 0

    def survey(self, selection: Selection) -> Iterator[Entry]:
        """Queue what needs work, and yield what the listing alone settles."""
        listing = self._plan.source.walk(selection, self._plan.destination)
        while batch := list(islice(listing, _BATCH)):
            files = [item for item in batch if not isinstance(item, Unusable)]
            if len(files) < len(batch):
                yield from (self._settle(item) for item in batch if isinstance(item, Unusable))
            if files and (rest := self._without_finished(files)):
                self._queue_unsettled(rest)
        self._ledger.forget_vanished(selection.takes)

    def _without_finished(self, files: list[Listed]) -> list[Listed]:
        """A short cut for the usual case. Whatever it leaves gets the full look."""
        rows = self._ledger.finished_as_asked([file[0] for file in files], self._options, verified=self._plan.verify)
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
                self.queued_files += 1
                self.queued_bytes += file[1] or 0

    def begin(self, file: Listed) -> Job:
        """Note in the ledger, before any work, which names it may write: after a kill, they are known to be ours."""
        ledger, plan = self._ledger, self._plan
        path, stamp = file[0], Stamp(*file[1:])
        claims, self._new_claims[path] = [], []
        for name in (output_name(path, "", plan.settings.format), member_folder(path)):
            if not ledger.has_claim(name):
                if plan.destination.exists(name):
                    continue
                ledger.claim(name)
                self._new_claims[path].append(name)
            claims.append(name)
        kept = [
            entry
            for entry in ledger.entries_of(path)
            if entry.state in FINISHED
            and (entry.size, entry.modified_ns, entry.etag) == stamp
            and self._serves(entry.output or "", entry.output_size, entry.options or "{}")
        ]
        ledger.record(path, [*(entry for entry in kept if entry.member), Entry(path, "", "pending", *stamp)])
        return Job(path, stamp, TEMPORARY_PREFIX + secrets.token_hex(8), tuple(claims), tuple(kept))

    def end(self, job: Job, outcome: Outcome) -> None:
        self._ledger.record(job.source, outcome.entries)
        unused = set(self._new_claims.pop(job.source))
        for entry in outcome.entries:
            name = member_folder(job.source) if entry.member else output_name(job.source, "", self._plan.settings.format)
            if entry.output:
                self._ledger.claim(name)
                unused.discard(name)
            elif entry.error_kind in ("source", "output", "worker", "internal"):  # something may have been written all the same
                unused.clear()
        for name in unused:
            self._ledger.release(name)

    def _settle(self, item: Unusable) -> Entry:
        if item.state == "failed":
            entry = Entry(item.path, "", "failed", error_kind="source", error=item.cause)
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
        return state in FINISHED and bool(verified or not self._plan.verify) and self._serves(output, output_size, options)

    def _serves(self, output: str, size: int | None, options: str) -> bool:
        """Whether an earlier output is still there, and is what this run asks for."""
        if options != self._options:
            settings, earlier = self._plan.settings, json.loads(options)
            lacks_groups = "groups" in earlier and not (settings.groups and set(settings.groups) <= set(earlier["groups"]))
            if settings.overwrite or lacks_groups or earlier.get("format", "netcdf") != settings.format:
                return False
        return self._plan.destination.has_output(output, size)
