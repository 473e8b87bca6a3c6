"""A worker's look at an output that is there already: it is kept if it is whole, and refreshed if that is asked for."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from atmo2cf import __version__
from atmo2cf.conversion.refreshing import OldOutput, state_of
from atmo2cf.migration.entries import Entry, Job, error_kind
from atmo2cf.migration.job_settings import Plan
from atmo2cf.migration.naming import member_folder, output_name
from atmo2cf.outputs.atomic import SPARE_SUFFIX, STORE_ROOT, temporary_folder
from atmo2cf.outputs.urls.places import called
from atmo2cf.proof.verification import verify_output
from atmo2cf.schemas.errors import Error, OutputError, UnknownFormatError, VerificationError
from atmo2cf.schemas.source import Source
from atmo2cf.settings import SUFFIXES, format_of, is_older

_HDF5 = b"\x89HDF"


class Broken(VerificationError):
    """The output is gone or damaged, so nothing is lost if it is made again."""


class Superseded(VerificationError):
    """The output is whole, but of another product."""


class Earlier:
    def __init__(self, plan: Plan, job: Job, scratch: Callable[[], Path]) -> None:
        self._plan, self._job, self._scratch = plan, job, scratch
        self.refreshed: list[str] = []

    def is_there(self, entry: Entry) -> bool:
        name, destination = entry.output or "", self._plan.destination
        return destination.has_output(name, None) if name.endswith(".zarr") else destination.size_of(name) is not None

    def needs_no_look(self, entry: Entry) -> bool:
        plan, name = self._plan, entry.output or ""
        if entry.state == "kept" or self.is_due(entry) or (plan.verify and not entry.verified):
            return False
        return self.is_there(entry) if name.endswith(".zarr") else plan.destination.size_of(name) == entry.output_size

    def is_due(self, entry: Entry) -> bool:
        return self._plan.refresh and is_older(entry.converter_version or "")

    def looked_at(self, entry: Entry, original: Source | None, *, of_any_product: bool = False) -> Entry:
        """The entry of an output that has been proved whole, as it is now. Raises Broken or Superseded."""
        name, plan = entry.output or "", self._plan
        if not self.is_there(entry):
            raise Broken(name, "its output is gone")
        with temporary_folder(name, self._scratch()) as folder, called(path := plan.destination.fetch(name, folder), name):
            state = state_of(path)
            try:
                found = verify_output(path, None, threads=plan.settings.threads)
                old = OldOutput(path, name)
            except (VerificationError, UnknownFormatError) as error:
                if not plan.settings.overwrite:
                    refuse_foreign_netcdf(path, name, error)
                raise Broken(name, f"its output is not whole: {error.cause}") from error
            if found.source_sha256 != entry.product_sha256:
                if not of_any_product:
                    raise Superseded(name, found.source_sha256)
                entry = Entry(entry.source, entry.member, "done", output=name, options=entry.options, product_sha256=found.source_sha256)
            entry = entry._replace(
                product_type=str(old.attrs["product_type"]),
                product_version=str(old.attrs["product_version"]),
                output_size=size_of(path),
                verified=True,
                note=note_of(found.losses, str(old.attrs.get("atmo2cf_selected_groups", "")).split()),
                converter_version=old.version,
            ).finished()
            if not self.is_due(entry):
                return entry
            try:
                return self._refresh(entry, old, folder, original, state)
            except OutputError:
                raise
            except Error as error:
                return entry._replace(error_kind=error_kind(error), error=f"its output cannot be refreshed: {error.cause}")

    def unrecorded(self) -> Iterator[Entry]:
        """The outputs that a job may have published just before it was killed."""
        source, destination = self._job.source, self._plan.destination
        known, folder = {entry.output for entry in self._job.earlier}, member_folder(source)
        names = [output_name(source, "", form) for form in SUFFIXES if output_name(source, "", form) in self._job.claims]
        if folder in self._job.claims:
            names += [name.removesuffix(f"/{STORE_ROOT}") for name in destination.files_below(folder)]
        for name in names:
            is_within_a_store = ".zarr/" in name or SPARE_SUFFIX in name
            if name not in known and format_of(name) and not is_within_a_store:
                member = name.removeprefix(folder).rpartition(".")[0] if name.startswith(folder) else ""
                if self.is_there(entry := Entry(source, member, "kept", output=name, options=self._job.interrupted_options)):
                    yield entry

    def _refresh(self, entry: Entry, old: OldOutput, folder: Path, original: Source | None, state: list[tuple[str, int, int]]) -> Entry:
        plan, name, options = self._plan, entry.output or "", json.loads(entry.options or "{}")
        new = old.remake(folder, original, attributes=options.get("attributes"), threads=plan.settings.threads)
        size = size_of(new.output)
        old.check_unchanged(state)
        plan.destination.publish(new.output, name, read_back=True)
        self.refreshed.append(name)
        note = note_of(new.losses, options.get("groups", ()))
        return entry._replace(
            product_version=new.product_version, output_size=size, note=note, converter_version=__version__, recorded=None
        ).finished()


def note_of(losses: tuple[str, ...], groups: tuple[str, ...] | list[str]) -> str | None:
    """Why an output is partial."""
    return "\n".join([*losses, *[f"only the groups {' '.join(groups)}"] * bool(groups)]) or None


def size_of(output: Path) -> int:
    if output.is_file():
        return output.stat().st_size
    return sum(os.path.getsize(os.path.join(folder, name)) for folder, _, names in os.walk(output) for name in names)


def refuse_foreign_netcdf(path: Path, name: str, error: Error) -> None:
    """`error` is why the file does not open as an output."""
    if isinstance(error, UnknownFormatError) and _is_hdf5(path):
        raise OutputError(name, "another netCDF file has taken the place of its output; --overwrite replaces it") from None


def _is_hdf5(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HDF5)) == _HDF5
