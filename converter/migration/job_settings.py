"""What holds for every job of a run."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property

from atmo2cf.mappings.calibration import applies_to
from atmo2cf.migration.entries import Entry
from atmo2cf.migration.trees import Destination, SourceTree
from atmo2cf.settings import Settings

_RECORDED = ("format", "groups", "compression", "salvage", "raw", "attributes", "product_version", "calibrate")


@dataclass(frozen=True)
class Plan:
    source: SourceTree
    destination: Destination
    settings: Settings
    verify: bool
    refresh: bool = False
    timeout: float | None = None  # in seconds, for one product
    has_source: bool = True  # a refresh can do without
    has_locks: bool = True  # the destination's file system
    check: bool = False

    @cached_property
    def options(self) -> str:
        """The choices that shape an output, as the ledger records them: JSON, without those left at their defaults."""
        defaults = Settings()
        chosen = {name: getattr(self.settings, name) for name in _RECORDED}
        return json.dumps({name: value for name, value in chosen.items() if value != getattr(defaults, name)}, sort_keys=True)

    def is_served_by(self, entry: Entry) -> bool:
        return self.accepts(entry.options or "{}", entry.product_type)

    def accepts(self, options: str, product_type: str | None = None) -> bool:
        """Whether an output that was made with these options is what this run asks for. A refresh asks for the outputs that there are."""
        if options == self.options:
            return True
        settings, earlier = self.settings, json.loads(options)
        lacks_groups = "groups" in earlier and not (settings.groups and set(settings.groups) <= set(earlier["groups"]))
        has_other_steps = bool(settings.calibrate) and tuple(earlier.get("calibrate", ())) != settings.calibrate
        lacks_calibration = has_other_steps and (product_type is None or applies_to(product_type))
        has_other_format = earlier.get("format", "netcdf") != settings.format
        return not settings.overwrite and (self.refresh or not (lacks_groups or lacks_calibration or has_other_format))
