"""What holds for every job of a run."""

from __future__ import annotations

import json
from dataclasses import dataclass

from atmo2cf.migration.trees import Destination, SourceTree
from atmo2cf.settings import Settings


@dataclass(frozen=True)
class Plan:
    source: SourceTree
    destination: Destination
    settings: Settings
    verify: bool

    @property
    def options(self) -> str:
        """The choices that shape an output, as the ledger records them: JSON, without those left at their defaults."""
        defaults = Settings()
        chosen = {name: getattr(self.settings, name) for name in ("format", "groups", "compression", "salvage", "raw", "attributes")}
        return json.dumps({name: value for name, value in chosen.items() if value != getattr(defaults, name)}, sort_keys=True)
