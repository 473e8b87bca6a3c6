"""What the driver and the workers tell each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from atmo2cf.schemas.errors import DamagedError, Error, OutputError, SourceError, UnsupportedError, VerificationError

# An output is `kept` while it is in the destination but is not what its source gives now.
State = Literal["done", "partial", "failed", "skipped", "pending", "kept"]
FINISHED = ("done", "partial")
TEMPORARY_FILE = "this is a temporary file of atmo2cf"

_ERROR_KINDS = {
    SourceError: "source",
    DamagedError: "damaged",
    UnsupportedError: "unsupported",
    OutputError: "output",
    VerificationError: "verification",
}


class Stamp(NamedTuple):
    """What shows a change without reading the file."""

    size: int | None = None
    modified_ns: int | None = None
    etag: str | None = None


# A file in the source tree: its path, then its stamp. A plain tuple, since a rerun does little else than make millions of them.
Listed = tuple[str, int | None, int | None, str | None]


class Unusable(NamedTuple):
    """A name in the source tree that the listing alone settles."""

    path: str
    state: Literal["failed", "skipped"]
    cause: str


class Entry(NamedTuple):
    """A row of the ledger: a source file, or a member of one."""

    source: str
    member: str
    state: State
    size: int | None = None
    modified_ns: int | None = None
    etag: str | None = None
    sha256: str | None = None
    product_sha256: str | None = None
    product_type: str | None = None
    product_version: str | None = None
    output: str | None = None
    output_size: int | None = None
    verified: bool = False
    error_kind: str | None = None
    error: str | None = None
    note: str | None = None
    options: str | None = None
    converter_version: str | None = None
    recorded: str | None = None

    @property
    def label(self) -> str:
        return f"{self.source}/{self.member}" if self.member else self.source

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.size, self.modified_ns, self.etag)

    def finished(self) -> Entry:
        return self._replace(state="partial" if self.note else "done", error_kind=None, error=None)


class Job(NamedTuple):
    source: str
    stamp: Stamp
    scratch_name: str
    claims: tuple[str, ...]  # the output names and folders that are this source's to write and replace
    earlier: tuple[Entry, ...]  # all its entries that have an output
    is_gone: bool = False  # the source has left the tree, so only its outputs are looked at
    is_retry: bool = False  # an attempt was cut short, and may have written what is not recorded
    interrupted_options: str | None = None  # of that attempt
    undecided: tuple[Entry, ...] = ()  # its failures and skips, where a run without the source cannot tell if they still hold
    of_others: tuple[str, ...] = ()  # names and folders that it could get too: member `b` of an archive `a` meets the file `a/b`

    def must_leave(self, name: str) -> bool:
        is_of_another = any(name.startswith(other) if other.endswith("/") else name == other for other in self.of_others)
        return is_of_another and all(entry.output != name for entry in self.earlier)

    def unfinished(self, options: str | None, settled: Sequence[Entry] = ()) -> tuple[Entry, ...]:
        """What the ledger says while the job is not done: no output loses its entry, and the last entry is the source's own."""
        members = [entry for entry in settled if entry.member]
        outputs, names = {entry.output for entry in members}, {entry.member for entry in members}
        for entry in self.earlier:
            stands = entry.member and entry.member not in names and entry.stamp == self.stamp
            if entry.output not in outputs:
                members.append(entry._replace(state=entry.state if stands else "kept", error_kind=None, error=None))
        return (*members, Entry(self.source, "", "pending", *self.stamp, options=options))


class Outcome(NamedTuple):
    entries: tuple[Entry, ...]
    warnings: tuple[str, ...] = ()
    refreshed: tuple[str, ...] = ()  # outputs
    fatal: Error | None = None  # why the next job would fare no better; this one is still pending


def error_kind(error: Error) -> str:
    return next((kind for type_, kind in _ERROR_KINDS.items() if isinstance(error, type_)), "internal")


def failure(job: Job, kind: str, cause: str, settled: Sequence[Entry] = ()) -> Outcome:
    """For a job that came to no result of its own, but for the members that it had `settled`."""
    *others, own = job.unfinished(None, settled)
    return Outcome((*others, own._replace(state="failed", error_kind=kind, error=cause)))
