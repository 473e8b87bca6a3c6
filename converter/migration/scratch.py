"""The removal of temporary folders, in which a worker that outlived its run may still be at work."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from atmo2cf.outputs.atomic import remove


def discard(path: Path) -> None:
    """Renamed first, so that nobody can publish a store out of it that is half deleted."""
    with contextlib.suppress(OSError):
        path = path.rename(path.with_name(f"{path.name}-old"))
    remove(path)


def discard_all(folder: Path, prefix: str) -> None:
    with contextlib.suppress(OSError):
        with os.scandir(folder) as items:
            names = [item.name for item in items if item.name.startswith(prefix)]
        for name in names:
            discard(folder / name)
