"""What `check` gives back."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from atmo2cf import __version__
from atmo2cf.mappings.physics.results import Result, Status


@dataclass(frozen=True)
class Checked:
    file: str
    product_type: str
    product_version: str
    results: tuple[Result, ...]
    warnings: tuple[str, ...] = ()  # those of reading the source

    @property
    def failures(self) -> tuple[Result, ...]:
        return tuple(result for result in self.results if result.status == "failed")

    @property
    def counts(self) -> dict[str, int]:
        """How many results have each status."""
        return {status: sum(result.status == status for result in self.results) for status in get_args(Status)}

    @property
    def status(self) -> Literal["failed", "passed", "not applicable"]:
        """A file has passed only if some test could be applied to it."""
        counts = self.counts
        return "failed" if counts["failed"] else "passed" if counts["passed"] or counts["note"] else "not applicable"

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        summary = {"file": self.file, "atmo2cf_version": __version__, "status": self.status, "counts": self.counts}
        return summary | asdict(self)
