"""Outputs at a URL are whole or absent too."""

from __future__ import annotations

import contextlib
import hashlib
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from atmo2cf.outputs.atomic import SPARE_SUFFIX, STORE_ROOT, TEMPORARY_PREFIX, atomic_output, temporary_folder
from atmo2cf.outputs.urls.places import Place, as_place, called, joined, label_of, local_path
from atmo2cf.outputs.urls.remote import Remote
from atmo2cf.schemas.errors import OutputError, VerificationError
from atmo2cf.settings import PathLike


def file_or_within(given: PathLike, name: str) -> Place:
    """The place itself or, if it is a folder, the file of this name in it."""
    place = as_place(given)
    is_folder = place.is_dir() if isinstance(place, Path) else place.endswith("/") or Remote(place, OutputError).is_folder("")
    return joined(place, name) if is_folder else place


@contextlib.contextmanager
def staged(place: Place, *, overwrite: bool, protect: Sequence[PathLike] = ()) -> Iterator[Path]:
    """A local path at which to make an output: the place itself, or one that is uploaded at the end of the block."""
    if isinstance(place, Path):
        yield place
        return
    target, name = folder_and_name(place)
    own, inputs = f"{place.rstrip('/')}/", [f"{str(as_place(other)).rstrip('/')}/" for other in protect]
    if any(own.startswith(other) or other.startswith(own) for other in inputs):
        raise OutputError(target.label, "writing here would change the input; choose another name")
    target.check()
    target.check_free(name, overwrite=overwrite)
    with temporary_folder(target.label) as folder:
        with called(path := folder / name, target.label):
            yield path
        target.check_free(name, overwrite=overwrite)
        target.publish(path, name)


@contextlib.contextmanager
def atomic_place(place: Place, *, overwrite: bool, protect: Sequence[PathLike] = ()) -> Iterator[Path]:
    """`atomic_output` for any place."""
    local = [path for other in protect if (path := local_path(other))]
    with staged(place, overwrite=overwrite, protect=protect) as path, atomic_output(path, overwrite=overwrite, protect=local) as temporary:
        yield temporary


def folder_and_name(url: str) -> tuple[Uploads, str]:
    folder, _, name = url.rstrip("/").rpartition("/")
    if folder.endswith(":/"):
        raise OutputError(label_of(url), "this is not the name of a file")
    return Uploads(folder, label=label_of(url)), name


class Uploads(Remote):
    """A folder that takes outputs."""

    def __init__(self, url: str, options: Mapping[str, Any] | None = None, *, label: str | None = None) -> None:
        super().__init__(url, OutputError, options)
        self.label = label or self.label
        if self.is_http:
            raise OutputError(self.label, "outputs cannot be written over HTTP")

    def check(self) -> None:
        """Raises OutputError if its bucket is missing."""
        if not self.is_object_store:
            return
        bucket = self.root.lstrip("/").partition("/")[0]
        # The rights to a prefix need not include a look at its bucket.
        with self.trying("cannot be reached"), contextlib.suppress(PermissionError):
            try:
                self.fs.info(bucket)
            except FileNotFoundError:
                raise OutputError(self.label, f"there is no bucket {bucket}") from None

    def check_free(self, name: str, *, overwrite: bool) -> None:
        if (info := self.info(name)) and not overwrite:
            raise OutputError(self.label, "exists already; --overwrite replaces it")
        if info and info["type"] == "directory" and not self._is_whole(name) and not self._is_whole(name + SPARE_SUFFIX):
            raise OutputError(self.label, "is neither a file nor a Zarr store, so it is not replaced")

    def publish(self, local: Path, name: str, *, read_back: bool = True) -> None:
        """An earlier output is touched only once a whole copy of the new one lies beside it."""
        with self.trying("its output cannot be written"):
            if self._is_whole(name):
                self._send(local, name + SPARE_SUFFIX, read_back)
            self._send(local, name, read_back)
            self._remove(name + SPARE_SUFFIX)

    def recover(self, name: str) -> None:
        """Finish a replacement that was cut short."""
        spare = name + SPARE_SUFFIX
        if not self.info(spare):
            return
        with self.trying("its output cannot be written"):
            if self._is_whole(spare) and not self._is_whole(name):
                with temporary_folder(self.label) as folder:
                    self.download(spare, folder / "spare", is_store=self.is_folder(spare))
                    self._send(folder / "spare", name, True)
            self._remove(spare)

    def _is_whole(self, name: str) -> bool:
        info = self.info(name)
        return bool(info and (info["type"] != "directory" or self.is_store(name)))

    def _send(self, local: Path, name: str, read_back: bool) -> None:
        def send(file: Path) -> None:
            own = name if file == local else f"{name}/{file.relative_to(local).as_posix()}"
            self._upload(file, self.path(own))
            if read_back:
                self._compare(file, own)

        if local.is_dir() or self.is_folder(name):
            self._remove(name)
        try:
            if local.is_dir():  # a store counts from the moment its root metadata are there, so they come last
                self._for_each(send, (path for path in local.rglob("*") if path.is_file() and path != local / STORE_ROOT))
            send(local / STORE_ROOT if local.is_dir() else local)
        except BaseException as error:
            if local.is_dir() or isinstance(error, VerificationError):
                with contextlib.suppress(Exception):
                    self._remove(name)
            raise

    def _upload(self, local: Path, remote: str) -> None:
        fs = self.fs
        if self.is_object_store:
            fs.put_file(str(local), remote)
            return
        temporary = self.path(TEMPORARY_PREFIX + hashlib.sha256(remote.encode(errors="replace")).hexdigest()[:16])
        fs.makedirs(posixpath.dirname(remote), exist_ok=True)
        try:
            fs.put_file(str(local), temporary)
            fs.mv(temporary, remote)
        except BaseException:
            with contextlib.suppress(Exception):
                fs.rm_file(temporary)
            raise

    def _compare(self, local: Path, name: str) -> None:
        stored = hashlib.sha256()
        self.copy(name, stored.update)
        with local.open("rb") as file:
            if hashlib.file_digest(file, "sha256").digest() != stored.digest():
                raise VerificationError(self.label, "its output, read back from the destination, is not what was sent")

    def _remove(self, name: str) -> None:
        """File by file, since `rm` takes brackets and stars in a name for a pattern."""
        info = self.info(name)
        if info and info["type"] != "directory":
            self.fs.rm_file(self.path(name))
        elif info:
            if self.is_store(name):
                self.fs.rm_file(self.path(f"{name}/{STORE_ROOT}"))
            self._for_each(self.fs.rm_file, [self.path(f"{name}/{part}") for part in self.files(name)])
            if not self.is_object_store:
                for folder, _, _ in reversed(list(self.fs.walk(self.path(name)))):
                    self.fs.rmdir(folder)
