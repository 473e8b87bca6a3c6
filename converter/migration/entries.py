"""What the driver and the workers tell each other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from atmo2cf.schemas.errors import DamagedError, Error, OutputError, SourceError, UnsupportedError, VerificationError

State = Literal["done", "partial", "failed", "skipped", "pending"]
FINISHED = ("done", "partial")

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


@dataclass(frozen=True)
class Job:
    source: str
    stamp: Stamp
    scratch_name: str
    claims: tuple[str, ...]  # the output names and folders that are this source's to write and replace
    kept: tuple[Entry, ...]  # its products that are finished, if it has not changed


@dataclass(frozen=True)
class Outcome:
    entries: tuple[Entry, ...]
    warnings: tuple[str, ...] = ()


def error_kind(error: Error) -> str:
    return _ERROR_KINDS.get(type(error), "internal")


def failure(job: Job, kind: str, cause: str) -> Outcome:
    """For a job that came to no result of its own."""
    members = (entry for entry in job.kept if entry.member)
    return Outcome((*members, Entry(job.source, "", "failed", *job.stamp, error_kind=kind, error=cause)))
