"""Whether a new output may take its name, where something has that name already."""

from __future__ import annotations

from pathlib import Path

from atmo2cf.conversion.refreshing import OldOutput
from atmo2cf.conversion.streaming import Converted
from atmo2cf.migration.earlier import refuse_foreign_netcdf
from atmo2cf.migration.entries import Job
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.naming import member_folder
from atmo2cf.outputs.atomic import temporary_folder
from atmo2cf.outputs.urls.places import called
from atmo2cf.schemas.errors import OutputError, UnknownFormatError, VerificationError

_UNKNOWN = "its output exists already, and is not in the ledger; --overwrite replaces it"


def make_way(plan: Plan, job: Job, name: str, new: Converted) -> None:
    """Raise if publishing would lose anything unasked. What a user added to an output of the same product goes to the new one."""
    destination, overwrite = plan.destination, plan.settings.overwrite
    if plan.source.holds(destination, name):
        raise OutputError(name, "its output would land in the source tree; choose another destination")
    if job.must_leave(name):
        raise OutputError(name, "its output's name is that of another source, since an archive and a folder have one name; rename one")
    if not destination.exists(name):
        return
    is_recorded = any(entry.output == name for entry in job.earlier)
    is_claimed = is_recorded or name in job.claims or (name.startswith(folder := member_folder(job.source)) and folder in job.claims)
    if not (is_claimed or overwrite):
        raise OutputError(name, _UNKNOWN)
    if plan.settings.format == "netcdf":
        if destination.size_of(name) is None:
            raise OutputError(name, "what is in the place of its output is no file, so it is not replaced")
    elif not destination.has_output(name, None):
        may_be_half_sent = is_claimed and destination.local_path(name) is None
        if not (is_recorded or may_be_half_sent):
            raise OutputError(name, "what is in the place of its output is no Zarr store, so it is not replaced")
        return
    if not overwrite:
        with temporary_folder(name, new.output.parent) as scratch, called(path := destination.fetch(name, scratch), name):
            _succeed(plan, path, name, new, is_recorded=is_recorded, is_retry=job.is_retry)


def _succeed(plan: Plan, path: Path, name: str, new: Converted, *, is_recorded: bool, is_retry: bool) -> None:
    try:
        old = OldOutput(path, name)
        if old.attrs["source_sha256"] == new.source_sha256:
            old.hand_over(new.output, except_for=plan.settings.attributes)
            return
    except (VerificationError, UnknownFormatError) as error:
        if not is_recorded:
            raise OutputError(name, _UNKNOWN) from None
        refuse_foreign_netcdf(path, name, error)
        return
    if not (is_recorded or is_retry):
        raise OutputError(name, _UNKNOWN)
    if new.losses and not old.attrs.get("source_losses"):
        raise OutputError(
            name, "it is damaged now, and its output is of the whole product; --overwrite puts the salvaged part in its place"
        )
