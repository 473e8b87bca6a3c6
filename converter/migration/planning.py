"""Which sources need work, decided from the listing, the ledger and the outputs' names and sizes alone."""

from __future__ import annotations

import json
import secrets
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from atmo2cf import __version__
from atmo2cf.atomic import TEMPORARY_PREFIX
from atmo2cf.migration.entries import FINISHED, Entry, Job, Listed, Outcome
from atmo2cf.migration.ledger import Ledger
from atmo2cf.migration.naming import member_folder, output_name
from atmo2cf.migration.plan import Plan
from atmo2cf.migration.selection import Selection

_BATCH = 500


class Planner:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger
        self._options = plan.options
        self._new_claims: dict[str, list[str]] = {}
        self.settled: Counter[str] = Counter()  # by state, the entries that need no work
        self.queued_files = self.queued_bytes = 0

    def survey(self, selection: Selection) -> Iterator[Entry]:
        """Queue what needs work, and yield what the listing alone settles."""
        listing = self._plan.source.walk(selection, self._plan.destination)
        while batch := list(islice(listing, _BATCH)):
            known = defaultdict(list)
            for row in self._ledger.look_up([item.path for item in batch]):
                known[row[0]].append(row)
            for item in batch:
                rows = known.get(item.path, [])
                if item.state:
                    yield self._settle(item)
                elif rows and all(row[1:4] == item.stamp and self._is_settled(*row[4:]) for row in rows):
                    for row in rows:
                        self.settled[row[4]] += 1
                        if row[4] == "skipped":
                            self._ledger.mark_seen(item.path)
                else:
                    self._ledger.enqueue(item)
                    self.queued_files += 1
                    self.queued_bytes += item.stamp.size or 0
        self._ledger.forget_vanished(selection.takes)

    def begin(self, item: Listed) -> Job:
        """Note in the ledger, before any work, which names it may write: after a kill, they are known to be ours."""
        ledger, plan = self._ledger, self._plan
        claims, self._new_claims[item.path] = [], []
        for name in (output_name(item.path, "", plan.settings.format), member_folder(item.path)):
            if not ledger.has_claim(name):
                if plan.destination.exists(name):
                    continue
                ledger.claim(name)
                self._new_claims[item.path].append(name)
            claims.append(name)
        kept = [
            entry
            for entry in ledger.entries_of(item.path)
            if entry.state in FINISHED
            and (entry.size, entry.modified_ns, entry.etag) == item.stamp
            and self._serves(entry.output or "", entry.output_size, entry.options or "{}")
        ]
        ledger.record(item.path, [*(entry for entry in kept if entry.member), Entry(item.path, "", "pending", *item.stamp)])
        return Job(item.path, item.stamp, TEMPORARY_PREFIX + secrets.token_hex(8), tuple(claims), tuple(kept))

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

    def _settle(self, item: Listed) -> Entry:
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
