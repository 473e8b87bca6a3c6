"""Tell a bad file from a machine on which every file would fail."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.selection import Selection
from atmo2cf.schemas.errors import Error, OutputError, SourceError

_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
_NEARLY_FULL_BYTES = 1 << 20


class DiskError(OutputError):
    """A disk takes no more."""


def check_ends(plan: Plan, witnesses: Sequence[str] = ()) -> None:
    """Raises an Error unless this machine sees both ends. `witnesses` are sources, of which it must see one."""
    plan.destination.check_mounted()
    plan.destination.check()
    if not plan.has_source:
        return
    plan.source.check()
    if is_empty(plan):
        raise SourceError(plan.source.label, "this folder is empty; is its disk mounted?")
    for name in witnesses:
        with contextlib.suppress(Error):
            plan.source.stamp(name)
            return
    if witnesses:
        raise SourceError(plan.source.label, f"it has no {witnesses[0]}; is its disk mounted?")


def is_empty(plan: Plan) -> bool:
    return next(plan.source.walk(Selection(), plan.destination), None) is None


def disk_error(error: BaseException, scratch: Path) -> DiskError | None:
    """If that is behind an error. Not every library passes the system's code on, so its words and the room that is left count too."""
    cause: BaseException | None = error
    while cause:
        for code in _LASTING:
            if getattr(cause, "errno", None) == code or os.strerror(code) in str(cause):
                return DiskError(scratch.parent, f"cannot be written: {os.strerror(code)}")
        cause = cause.__cause__ or cause.__context__
    with contextlib.suppress(OSError):
        usage = shutil.disk_usage(scratch.parent)
        if isinstance(error, OutputError) and usage.total and usage.free < _NEARLY_FULL_BYTES:
            return DiskError(scratch.parent, f"cannot be written: {os.strerror(errno.ENOSPC)}")
    return None
