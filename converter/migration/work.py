"""One job, in a worker: fetch, unpack, convert and verify in a temporary folder, and only then publish."""

from __future__ import annotations

import contextlib
import os
import tempfile
import warnings
from functools import cached_property
from pathlib import Path

from atmo2cf import __version__
from atmo2cf.conversion.streaming import write_output
from atmo2cf.inputs.unpacking import Unpacked, is_useful, no_product, unpack
from atmo2cf.mappings.registry import HEAD_SIZE, is_product, is_product_name, why_foreign
from atmo2cf.migration.entries import Entry, Job, Outcome, error_kind, failure
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.naming import member_folder, output_name
from atmo2cf.outputs.atomic import remove
from atmo2cf.proof.verification import verify_output
from atmo2cf.schemas.errors import Error, OutputError, ProductWarning, SourceError, UnknownFormatError, VerificationError
from atmo2cf.schemas.source import Source
from atmo2cf.settings import SUFFIXES


def perform(plan: Plan, job: Job) -> Outcome:
    """Never raises: whatever goes wrong is this source's failure."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ProductWarning)
        try:
            entries = _Work(plan, job).entries()
        except Error as error:
            entries = failure(job, error_kind(error), error.cause).entries
        except Exception as error:
            entries = failure(job, "internal", _unexpected(error)).entries
        finally:
            plan.destination.clear_scratch(job.source, job.scratch_name)
    return Outcome(entries, tuple(dict.fromkeys(str(item.message) for item in caught if item.category is ProductWarning)))


def foreign(entry: Entry, cause: str) -> Entry:
    """A file that is no product is skipped, unless it is named like one: then a product is missing from the archive."""
    if is_product_name(entry.member or entry.source):
        return entry._replace(state="failed", error_kind="damaged", error=cause)
    return entry._replace(state="skipped", note=cause)


class _Work:
    def __init__(self, plan: Plan, job: Job) -> None:
        self._plan, self._job = plan, job
        self._stamp = plan.source.stamp(job.source)
        self._kept = {entry.member: entry for entry in job.kept} if self._stamp == job.stamp else {}
        self._blank = Entry(job.source, "", "pending", *self._stamp, converter_version=__version__)

    def entries(self) -> tuple[Entry, ...]:
        if whole := self._still_good(""):
            return (whole,)
        name = self._job.source
        head = self._plan.source.head(name, HEAD_SIZE)
        if not is_useful(head):
            return (foreign(self._blank, why_foreign(head)),)
        path, beside = self._plan.source.fetch(name, lambda: self._scratch)
        digest = None if is_product(head) else Source(path, label=name).sha256()
        with contextlib.closing(unpack(path, name, salvage=self._plan.settings.salvage, scratch=self._scratch, beside=beside)) as items:
            entries = [self._still_good(item.member) or self._entry_for(item) for item in items]
        if all(entry.member and entry.state == "skipped" for entry in entries):
            return (foreign(self._blank, no_product(name, None).cause),)
        if any(entry.state == "failed" for entry in entries):
            digest = digest or Source(path, label=name).sha256()
            self._check_unchanged()  # which would be the true cause
        return tuple(entry._replace(sha256=digest or entry.product_sha256) for entry in entries)

    @cached_property
    def _scratch(self) -> Path:
        """A folder for each attempt, since a scheduler may run a job again."""
        folder = self._plan.destination.scratch(self._job.source, self._job.scratch_name)
        try:
            folder.mkdir(exist_ok=True)
            return Path(tempfile.mkdtemp(dir=folder))
        except OSError as error:
            raise OutputError(folder, f"its output cannot be written: {error.strerror}") from error

    def _still_good(self, member: str) -> Entry | None:
        """An earlier output, verified now if it was not then."""
        entry = self._kept.get(member)
        if entry is None or entry.verified or not self._plan.verify:
            return entry
        del self._kept[member]
        if path := self._plan.destination.local_path(entry.output or ""):
            with contextlib.suppress(Error):
                found = verify_output(path, None, threads=self._plan.settings.threads)
                if found.rebuilt and found.source_sha256 == entry.product_sha256:
                    return entry._replace(verified=True)
        return None

    def _entry_for(self, item: Unpacked) -> Entry:
        entry = self._blank._replace(member=item.member)
        try:
            if item.error:
                raise item.error
            return self._convert(item, entry)
        except UnknownFormatError as error:
            return foreign(entry, error.cause)
        except Error as error:
            return entry._replace(state="failed", error_kind=error_kind(error), error=error.cause)
        except Exception as error:
            return entry._replace(state="failed", error_kind="internal", error=_unexpected(error))

    def _convert(self, item: Unpacked, entry: Entry) -> Entry:
        plan, settings = self._plan, self._plan.settings
        name = output_name(entry.source, entry.member, settings.format)
        staged = self._scratch / f"output{SUFFIXES[settings.format]}"
        try:
            try:
                converted = write_output(item.path, staged, settings, label=item.label, losses=item.losses)
            except OutputError as error:
                raise OutputError(name, f"its output {error.cause}") from error
            self._check_target(name, entry.member)
            if plan.verify:
                try:
                    verify_output(staged, item.source(), threads=settings.threads)
                except Error as error:
                    raise VerificationError(name, f"its output failed verification and was removed: {error.cause}") from error
            size = _size(staged)
            self._check_unchanged()
            plan.destination.publish(staged, name, read_back=plan.verify)
        finally:
            remove(staged)
        notes = [*converted.losses, *[f"only the groups {' '.join(settings.groups)}"] * bool(settings.groups)]
        return entry._replace(
            state="partial" if notes else "done",
            product_sha256=converted.source_sha256,
            product_type=converted.product_type,
            product_version=converted.product_version,
            output=name,
            output_size=size,
            verified=plan.verify,
            note="\n".join(notes) or None,
            options=plan.options,
        )

    def _check_target(self, name: str, member: str) -> None:
        plan, destination = self._plan, self._plan.destination
        if plan.source.holds(destination, name):
            raise OutputError(name, "its output would land in the source tree; choose another destination")
        if (member_folder(self._job.source) if member else name) in self._job.claims or not destination.exists(name):
            return
        if not plan.settings.overwrite:
            raise OutputError(name, "its output exists already, and is not in the ledger; --overwrite replaces it")
        if plan.settings.format == "zarr" and not destination.has_output(name, None):
            raise OutputError(name, "what is in the place of its output is no Zarr store, so it is not replaced")

    def _check_unchanged(self) -> None:
        if self._plan.source.stamp(self._job.source) != self._stamp:
            raise SourceError(self._job.source, "the file changed while it was being read; try again when it is at rest")


def _size(output: Path) -> int:
    if output.is_file():
        return output.stat().st_size
    return sum(os.path.getsize(os.path.join(folder, name)) for folder, _, names in os.walk(output) for name in names)


def _unexpected(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there was not enough memory; try fewer --workers"
    return f"a fault in atmo2cf, please report it: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
