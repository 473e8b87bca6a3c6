"""One job, in a worker: fetch, unpack, convert and verify in a temporary folder, and only then publish."""

from __future__ import annotations

import contextlib
import tempfile
import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from atmo2cf import __version__
from atmo2cf.conversion.streaming import write_output
from atmo2cf.inputs.foreign import foreign_error, no_product, stands_for_a_product
from atmo2cf.inputs.unpacking import Unpacked, is_useful, unpack
from atmo2cf.mappings.registry import HEAD_SIZE, is_product
from atmo2cf.migration.earlier import Broken, Earlier, Superseded, note_of, size_of
from atmo2cf.migration.entries import Entry, Job, Outcome, error_kind, failure
from atmo2cf.migration.health import check_ends, disk_error
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.naming import output_name
from atmo2cf.migration.replacing import make_way
from atmo2cf.outputs.atomic import remove
from atmo2cf.proof.verification import verify_output
from atmo2cf.schemas.errors import EmptyAnswerError, Error, OutputError, ProductWarning, SourceError, UnknownFormatError, VerificationError
from atmo2cf.schemas.source import Source
from atmo2cf.settings import SUFFIXES


def perform(plan: Plan, job: Job, tell: Callable[[Entry], None] = lambda _: None) -> Outcome:
    """Never raises. `tell` gets each member of an archive as it is settled, so that a crash cannot take its record along."""
    work = _Work(plan, job, tell)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ProductWarning)
        try:
            outcome = Outcome(work.entries())
        except Exception as error:
            outcome = work.failed(error)
        finally:
            plan.destination.clear_scratch(job.source, job.scratch_name)
    messages = tuple(dict.fromkeys(str(item.message) for item in caught if item.category is ProductWarning))
    return outcome._replace(warnings=messages, refreshed=tuple(work.earlier.refreshed))


def foreign(entry: Entry, error: Error) -> Entry:
    """A file that is no product is skipped, unless it may hold one or stands for one: then a product is missing from the archive."""
    if not isinstance(error, UnknownFormatError):
        return entry._replace(state="failed", error_kind=error_kind(error), error=error.cause)
    if stands_for_a_product(entry.member or entry.source, error):
        return entry._replace(state="failed", error_kind="damaged", error=error.cause)
    return entry._replace(state="skipped", note=error.cause)


def _why_implausible(output: Path) -> str | None:
    from atmo2cf.checking.files import check_output

    tests = dict.fromkeys(result.test for result in check_output(output).failures)
    return f"it fails {', '.join(tests)}; `atmo2cf check` tells why, and without --check it converts" if tests else None


class _Doomed(Exception):
    """Carries an Error that is not this file's fault."""


class _Work:
    def __init__(self, plan: Plan, job: Job, tell: Callable[[Entry], None]) -> None:
        self._plan, self._job, self._tell = plan, job, tell
        self._stamp = job.stamp
        self._settled: list[Entry] = []
        self._empty_answer: Error | None = None
        self.earlier = Earlier(plan, job, lambda: self._scratch)
        # Of two outputs of one product, the one that is not merely kept comes last, and wins.
        serving = sorted((entry for entry in job.earlier if plan.is_served_by(entry)), key=lambda entry: entry.state != "kept")
        self._serving = {entry.member: entry for entry in serving}

    def entries(self) -> tuple[Entry, ...]:
        for entry in self._job.earlier:
            self._plan.destination.recover(entry.output or "")
        if self._job.is_gone:
            return self._without_source()
        current = self._of_source()
        outputs = {entry.output for entry in current}
        return (
            *current,
            *(self._kept(entry) for entry in self._job.earlier if entry.output not in outputs and self.earlier.is_there(entry)),
        )

    def failed(self, error: Exception) -> Outcome:
        try:
            if not isinstance(error, _Doomed):
                return failure(self._job, *self._explained(error), settled=self._settled)
        except _Doomed as doomed:
            error = doomed
        [fatal] = error.args
        return Outcome(self._job.unfinished(self._plan.options, self._settled), fatal=fatal)

    def _of_source(self) -> list[Entry]:
        name, source = self._job.source, self._plan.source
        self._stamp = source.stamp(name)
        whole = self._serving.get("")
        if whole and whole.stamp == self._stamp and self.earlier.needs_no_look(whole):
            return [whole.finished()]
        head = source.head(name, HEAD_SIZE)
        if not is_useful(head):
            return [foreign(self._blank, foreign_error(name, head))]
        path, beside = source.fetch(name, lambda: self._scratch)
        digest = None if is_product(head) else Source(path, label=name).sha256()
        with contextlib.closing(unpack(path, name, salvage=self._plan.settings.salvage, scratch=self._scratch, beside=beside)) as items:
            for item in items:
                entry = self._entry_for(item)
                self._settled.append(entry._replace(sha256=digest or entry.product_sha256))
                if item.member:
                    self._tell(self._settled[-1])
        entries = self._settled
        if all(entry.member and entry.state == "skipped" for entry in entries):
            return [foreign(self._blank, no_product(name, self._empty_answer))]
        if any(entry.state == "failed" for entry in entries):
            digest = digest or Source(path, label=name).sha256()
            self._check_unchanged()  # which would be the true cause
        return [entry._replace(sha256=digest or entry.product_sha256) for entry in entries]

    def _without_source(self) -> tuple[Entry, ...]:
        """Each output that is there gets the entry that describes it."""
        entries = {entry.member: entry for entry in self._job.undecided}
        kept = []
        for known in sorted([*self._job.earlier, *self.earlier.unrecorded()], key=lambda entry: entry.state == "kept"):
            entry = known.finished() if self.earlier.needs_no_look(known) else self._from_output(known)
            if entries.setdefault(entry.member, entry) is not entry:
                kept.append(entry._replace(state="kept"))
            elif entry.member:
                self._settled.append(entry)
                self._tell(entry)
        return (*entries.values(), *kept)

    def _kept(self, entry: Entry) -> Entry:
        if self._job.is_retry or self.earlier.is_due(entry):
            entry = self._from_output(entry)
        return entry._replace(state="kept")

    def _from_output(self, entry: Entry) -> Entry:
        try:
            return self.earlier.looked_at(entry, None, of_any_product=True)
        except Exception as error:
            kind, cause = self._explained(error)
            return entry.finished()._replace(verified=entry.verified and not isinstance(error, Broken), error_kind=kind, error=cause)

    @property
    def _blank(self) -> Entry:
        return Entry(self._job.source, "", "pending", *self._stamp, converter_version=__version__)

    @cached_property
    def _scratch(self) -> Path:
        """A folder for each attempt, since a scheduler may run a job again."""
        self._plan.destination.check_mounted()
        folder = self._plan.destination.scratch(self._job.source, self._job.scratch_name)
        try:
            folder.mkdir(exist_ok=True)
            return Path(tempfile.mkdtemp(dir=folder))
        except OSError as error:
            raise OutputError(folder, f"its output cannot be written: {error.strerror}") from error

    def _entry_for(self, item: Unpacked) -> Entry:
        entry = self._blank._replace(member=item.member)
        try:
            if item.error:
                raise item.error
            return self._still_good(item) or self._convert(item, entry)
        except UnknownFormatError as error:
            self._empty_answer = error if isinstance(error, EmptyAnswerError) else self._empty_answer
            return foreign(entry, error)
        except Exception as error:
            kind, cause = self._explained(error)
            return entry._replace(state="failed", error_kind=kind, error=cause)

    def _still_good(self, item: Unpacked) -> Entry | None:
        """An earlier output of this very product stays if it is whole, with whatever has been added to it."""
        entry = self._serving.get(item.member)
        if entry is None:
            return None
        if entry.stamp == self._stamp and self.earlier.needs_no_look(entry):
            return entry.finished()
        original = item.source()
        digest = original.sha256()
        if digest != entry.product_sha256 and self.earlier.needs_no_look(entry):
            return None
        try:
            found = self.earlier.looked_at(entry._replace(product_sha256=digest), original)
        except Superseded as other:
            if other.cause == entry.product_sha256 or self._job.is_retry or self._plan.settings.overwrite:
                return None
            raise OutputError(other.path, "the output of another product has taken the place of its own; --overwrite replaces it") from None
        except Broken as error:
            if self.earlier.is_there(entry):
                warnings.warn(f"{item.label}: {error.cause}; it is made again", ProductWarning, stacklevel=1)
            return None
        self._check_unchanged()
        return found._replace(**self._stamp._asdict())

    def _convert(self, item: Unpacked, entry: Entry) -> Entry:
        plan, settings = self._plan, self._plan.settings
        name = output_name(entry.source, entry.member, settings.format)
        staged = self._scratch / f"output{SUFFIXES[settings.format]}"
        try:
            try:
                converted = write_output(item.path, staged, settings, label=item.label, losses=item.losses)
            except OutputError as error:
                raise OutputError(name, f"its output {error.cause}") from error
            make_way(plan, self._job, name, converted)
            if plan.check and (cause := _why_implausible(staged)):
                return entry._replace(state="failed", error_kind="check", error=cause)
            if plan.verify:
                try:
                    verify_output(staged, item.source(), threads=settings.threads)
                except Error as error:
                    raise VerificationError(name, f"its output failed verification and was removed: {error.cause}") from error
            size = size_of(staged)
            self._check_unchanged()
            plan.destination.publish(staged, name, read_back=plan.verify)
        finally:
            remove(staged)
        return entry._replace(
            product_sha256=converted.source_sha256,
            product_type=converted.product_type,
            product_version=converted.product_version,
            output=name,
            output_size=size,
            verified=plan.verify,
            note=note_of(converted.losses, settings.groups),
            options=plan.options,
        ).finished()

    def _check_unchanged(self) -> None:
        if self._plan.source.stamp(self._job.source) != self._stamp:
            raise SourceError(self._job.source, "the file changed while it was being read; try again when it is at rest")

    def _explained(self, error: Exception) -> tuple[str, str]:
        """The kind and the cause of a failure. Raises _Doomed if the next file would fare no better."""
        if isinstance(error, _Doomed):
            raise error
        if isinstance(error, SourceError | OutputError) or not isinstance(error, Error):
            if full := disk_error(error, self._plan.destination.scratch(self._job.source, self._job.scratch_name)):
                raise _Doomed(full) from error
            try:
                check_ends(self._plan)
            except Error as fatal:
                raise _Doomed(fatal) from error
        if isinstance(error, Error):
            return error_kind(error), error.cause
        if isinstance(error, MemoryError):
            return "internal", "there was not enough memory; try fewer --workers"
        return "internal", f"a fault in atmo2cf, please report it: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
