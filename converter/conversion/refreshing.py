"""`refresh`: an output of an older release is made again by today's code, from the source that it holds."""

from __future__ import annotations

import contextlib
import os
import shutil
import warnings
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from atmo2cf import __version__
from atmo2cf.conversion.additions import Attributes, Inventory, add_attributes, added_attributes, take_inventory, zip_store
from atmo2cf.conversion.streaming import Converted, write_output
from atmo2cf.inputs.fetching import fetched
from atmo2cf.inputs.unpacking import CUT_OFF, SIDECAR_SUFFIX, unpack
from atmo2cf.mappings.calibration import recorded_steps
from atmo2cf.outputs.atomic import flush, recover, temporary_folder
from atmo2cf.outputs.formats import open_stored, output_format, reading_output
from atmo2cf.outputs.urls.places import Place, as_place, called, joined, label_of, name_of
from atmo2cf.outputs.urls.remote import Remote
from atmo2cf.outputs.urls.uploading import atomic_place, folder_and_name
from atmo2cf.proof.checked import CheckedOutput
from atmo2cf.proof.verification import restore, verify_output
from atmo2cf.schemas.errors import Error, OutputError, ProductWarning, SourceError, UnsupportedError, VerificationError
from atmo2cf.schemas.source import Source
from atmo2cf.settings import SUFFIXES, PathLike, Progress, Settings, is_older

# It had no --product-version, so the version in its outputs is its own finding.
_FIRST_RELEASE = "0.1.0"


class SourceNeededError(UnsupportedError):
    """The output cannot give its source back."""


@dataclass(frozen=True)
class Refreshed:
    output: Place
    replaced: bool  # or else it was current, and is as it was
    previous_version: str  # of the atmo2cf that had made it


def refresh(output: PathLike, source: PathLike | None = None, *, progress: Progress | None = None) -> Refreshed:
    """Convert the source of an older release's output again, with the same options, and put the result in its place.

    Attributes that were added to the output stay. It is replaced only by a verified one, and not if it is current.
    `source` is for an output that cannot be restored: a file, plain or packed, or the folder that has it.
    """
    place = as_place(output)
    _recover(place)
    with contextlib.ExitStack() as stack:
        stored = stack.enter_context(fetched(output))
        state = state_of(stored.path)
        old = OldOutput(stored.path, stored.label)
        if not old.is_outdated:
            return Refreshed(place, False, old.version)
        original = None if old.is_restorable or source is None else stack.enter_context(_original(old, source))
        target = Path(os.path.realpath(place)) if isinstance(place, Path) else place
        temporary = stack.enter_context(atomic_place(target, overwrite=True))
        with temporary_folder(stored.label, temporary.parent) as folder:
            old.remake(folder, original, progress=progress).output.rename(temporary)
        old.check_unchanged(state)
    return Refreshed(place, True, old.version)


def state_of(output: Path) -> list[tuple[str, int, int]]:
    """What any edit of a file or a store changes."""
    with contextlib.suppress(OSError):
        files = sorted(output.rglob("*")) if output.is_dir() else [output]
        return [(str(path), (status := path.stat()).st_size, status.st_mtime_ns) for path in files]
    return []


class OldOutput:
    """A local output, and what it tells of how it was made."""

    def __init__(self, path: Path, label: str) -> None:
        self._path, self.label = path, label
        with open_stored(path) as stored:
            checked = CheckedOutput(path, stored)
            self.attrs: dict[str, Any] = dict(checked.attrs)
            self._plan = checked.plan
        self.version = str(self.attrs.get("atmo2cf_version", ""))
        self.is_outdated, self.is_restorable = is_older(self.version), "restore" in self._plan
        self._form = output_format(path) or "netcdf"

    def remake(
        self,
        folder: Path,
        original: Source | None,
        *,
        attributes: Mapping[str, str] | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Converted:
        """A verified output in the empty `folder`. `attributes` are those that the first conversion is known to have been given."""
        old = self._inventory()
        source = self._source(folder, original)
        groups = tuple(str(self.attrs.get("atmo2cf_selected_groups", "")).split())
        settings = Settings(
            self._form, groups, old.compression, salvage=self._plan["partial"], attributes=attributes or {}, threads=threads
        )
        settings = replace(settings, calibrate=recorded_steps(self.attrs))
        new = folder / f"new{SUFFIXES[self._form]}"
        losses = [line for line in str(self.attrs.get("source_losses", "")).splitlines() if CUT_OFF in line]

        def convert(settings: Settings) -> Converted:
            return write_output(source, new, settings, label=self._source_label, losses=losses, progress=progress)

        with called(new, self.label):
            converted = self._with_recorded_version(convert, settings)
            added = self._carried_over(old, take_inventory(new, self._form))
            history = f"{old.groups['/'].get('history', '')}\nRefreshed by atmo2cf {__version__}".lstrip()
            finished = self._finish(new, added | {"/": added.get("/", {}) | {"history": history}})
        try:
            with warnings.catch_warnings(action="ignore", category=ProductWarning):  # the conversion has given them
                verify_output(finished, Source(source, label=self._source_label), threads=threads)
        except Error as error:
            raise VerificationError(self.label, f"its replacement failed verification, so it stays as it is: {error.cause}") from error
        return replace(converted, output=finished)

    def hand_over(self, new: Path, *, except_for: Container[str]) -> None:
        """Give another output of the same source the attributes that were added to this one, except for some global ones."""
        old, today = self._inventory(), take_inventory(new, self._form)
        added = self._carried_over(old, today)
        added["/"] = {key: value for key, value in added.get("/", {}).items() if key not in except_for}
        if "\n" in (history := str(old.groups["/"].get("history", ""))):  # the first line is ours
            added["/"]["history"] = f"{history}\n{today.groups['/']['history']}"
        if added["/"] or len(added) > 1:
            self._finish(new, added)

    def check_unchanged(self, state: list[tuple[str, int, int]]) -> None:
        if state_of(self._path) != state:
            raise SourceError(self.label, "it changed while it was being refreshed; try again when it is at rest")

    @property
    def source_name(self) -> str:
        return os.path.basename(str(self.attrs["source_file_name"]))

    @property
    def _source_label(self) -> str:
        return f"{self.label}/{self.source_name}"

    def _source(self, folder: Path, original: Source | None) -> Path:
        """Either way, the output is proved whole first."""
        if self.is_restorable:
            return Path(restore(self._path, folder / "source"))
        if original is None:
            why = "it holds only some groups" if self._plan["selection"] else "its source is text or HDF5"
            raise SourceNeededError(self.label, f"{why}, so it can be refreshed only with {self.source_name}; name that with --source")
        verify_output(self._path, None)
        if original.sha256() != self.attrs["source_sha256"]:
            raise VerificationError(self.label, f"it was not made from {original.label}: the SHA-256 differs from that of its source")
        return original.path

    def _inventory(self) -> Inventory:
        """Refuses an output with added data."""
        with reading_output(self._path, "its structure"):
            old = take_inventory(self._path, self._form)
        ours = {*self._plan["variables"], "/source/plan", "/source/chunk_crc32"}
        if added := [*sorted(old.variables.keys() - ours), *old.strays]:
            names = ", ".join(added[:3]) + ", ..." * (len(added) > 3)
            cause = f"it has additions that a new conversion would lose ({names}); move them to a file of their own"
            raise UnsupportedError(self.label, cause)
        return old

    def _with_recorded_version(self, convert: Callable[[Settings], Converted], settings: Settings) -> Converted:
        recorded = str(self.attrs.get("product_version"))
        if recorded == "raw":
            return convert(replace(settings, raw=True))
        named = replace(settings, product_version=recorded)
        first, second = (settings, named) if self.version == _FIRST_RELEASE else (named, settings)
        try:
            return convert(first)
        except UnsupportedError as refusal:
            try:
                converted = convert(second)
            except UnsupportedError:
                raise refusal from None
        if second is named:
            message = f"{self._source_label}: it does not tell its version; {recorded} is kept, which atmo2cf {self.version} assumed"
            warnings.warn(message, ProductWarning, stacklevel=2)
        return converted

    def _carried_over(self, old: Inventory, new: Inventory) -> Attributes:
        written = {path: keys for path, (keys, _) in self._plan["groups"].items()} | {"/source": list(new.groups["/source"])}
        for path, keys in written.items():
            if not self.is_restorable and len(keys) > 1 and len(new.groups.get(path, ())) <= 1 and path.startswith("/header/"):
                advice = f"put {self.source_name}{SIDECAR_SUFFIX} beside the source, if there was one"
                raise UnsupportedError(self.label, f"its source does not give what {path} holds; {advice}")
        added = added_attributes(old, new, written, set(self._plan.get("wording", ())))
        for path in added.keys() & old.variables.keys() - new.variables.keys():
            names = ", ".join(added[path])
            raise UnsupportedError(self.label, f"atmo2cf {__version__} writes no {path}, so its attributes {names} would be lost")
        for path in added.keys() & new.groups.keys() - {"/"}:
            for key in added[path].keys() & new.groups[path].keys():  # a group's own attributes are part of the proof
                added[path][f"user_{key}"] = added[path].pop(key)
                message = f"{self.label}: atmo2cf {__version__} gives {path} its own {key}; yours is kept as user_{key}"
                warnings.warn(message, ProductWarning, stacklevel=2)
        return added

    def _finish(self, new: Path, added: Attributes) -> Path:
        try:
            add_attributes(new, self._form, added)
            if self._form == "zarr" and self._path.is_file():
                zip_store(new, new := new.with_name(f"{new.name}.zip"))
            flush(new)
            shutil.copymode(self._path, new)
        except (OSError, RuntimeError, AttributeError) as error:  # the last two are netCDF4's
            raise OutputError(self.label, f"cannot be written: {getattr(error, 'strerror', None) or error}") from error
        return new


def _recover(place: Place) -> None:
    if isinstance(place, str):
        folder, name = folder_and_name(place)
        folder.recover(name)
        return
    with contextlib.suppress(OSError):  # opening it will tell
        recover(Path(os.path.realpath(place)))


@contextlib.contextmanager
def _original(old: OldOutput, given: PathLike) -> Iterator[Source]:
    """The product that the output was made from, out of a file that may hold others."""
    with fetched(_within(old, as_place(given))) as (path, label, beside):
        with contextlib.closing(unpack(path, label, salvage=True, beside=beside)) as items:
            failure = None
            for item in items:
                failure = failure or (None if item.member else item.error)
                if not item.error and item.source().sha256() == old.attrs["source_sha256"]:
                    yield item.source()
                    return
        raise failure or VerificationError(old.label, f"it was not made from {label}: the SHA-256 differs from that of its source")


def _within(old: OldOutput, place: Place) -> Place:
    """In a folder, the source has its own name, or that from which the output's name was made."""
    remote = Remote(place, SourceError) if isinstance(place, str) else None
    if not (str(place).endswith("/") or remote.is_folder("") if remote else os.path.isdir(place)):
        return place
    stem = name_of(old.label).removesuffix(".zip").rpartition(".")[0]
    for name in (old.source_name, stem, *(old.source_name + suffix for suffix in (".gz", ".bz2", ".xz", ".zst", ".Z", ".zip"))):
        if remote.info(name) if remote else os.path.isfile(joined(place, name)):
            return joined(place, name)
    raise SourceError(old.label, f"its source {old.source_name} is not in {label_of(place)}")
