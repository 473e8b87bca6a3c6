"""From a file as it was delivered to the plain products in it, one at a time, in temporary files."""

from __future__ import annotations

import contextlib
import os
import posixpath
import tempfile
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import IO

from atmo2cf.inputs import archives, zips
from atmo2cf.inputs.archives import ARCHIVES, BLOCK_BYTES, Beside, Copy, Member, copy_stream, decompress, decompressed_name, packing_of
from atmo2cf.inputs.budget import MAX_LAYERS, Budget, no_room
from atmo2cf.inputs.fetching import Delivery, fetched
from atmo2cf.inputs.foreign import foreign_error, no_product
from atmo2cf.inputs.safe_names import member_path
from atmo2cf.mappings.registry import HEAD_SIZE, is_product
from atmo2cf.outputs.atomic import TEMPORARY_PREFIX, remove, temporary_folder
from atmo2cf.outputs.formats import output_format
from atmo2cf.schemas.errors import DamagedError, Error, ProductWarning, UnknownFormatError, UnsupportedError
from atmo2cf.schemas.source import Source
from atmo2cf.settings import PathLike

# An HDF5 product may have its metadata in a file beside it, where its reader looks for it.
SIDECAR_SUFFIX = ".met"
# The words that mark a loss as one of unpacking, which the product itself does not show.
CUT_OFF = "data are cut off after"
_REHEARSED_BYTES = 1 << 20


@dataclass(frozen=True)
class Unpacked:
    """One file out of a delivery, or what went wrong with it. UnknownFormatError stands for a file that is no product."""

    label: str  # for messages; its last part is the product's own name
    member: str  # a safe and unique relative path within the archive; empty where there is no archive
    path: Path
    losses: tuple[str, ...] = ()
    error: Error | None = None

    def source(self, *, salvage: bool = False, version: str | None = None) -> Source:
        source = Source(self.path, label=self.label, salvage=salvage, version=version)
        source.losses += self.losses
        return source


def unpack(
    path: Path, label: str, *, salvage: bool = False, scratch: Path | None = None, beside: Beside | None = None
) -> Generator[Unpacked, None, None]:
    """Each file lasts until the next is asked for. A file that is not packed is handed back as it is.

    `beside` is for a fetched copy, and finds what lies beside the original.
    """
    head = read_head(path)
    if is_product(head) or not packing_of(head) or output_format(path):
        if beside:
            _Unpacker(label, 0, path.parent, salvage).attach_sidecar(path, head, posixpath.basename(label), beside)
        yield Unpacked(label, "", path, error=foreign_error(label, head) if archives.unread_packing_of(head) else None)
        return
    try:
        with tempfile.TemporaryDirectory(prefix=TEMPORARY_PREFIX, dir=scratch, ignore_cleanup_errors=True) as folder:
            size, top = path.stat().st_size, _Layer(path, "", posixpath.basename(label), beside or partial(_file_beside, path))

            @cache
            def rehearse() -> None:
                """A small file that multiplies its members is refused before hundreds of them have been converted."""
                if size <= _REHEARSED_BYTES:
                    deque(_Unpacker(label, size, Path(folder), salvage).contents(top), maxlen=0)

            for item in _Unpacker(label, size, Path(folder), salvage, rehearse).contents(top):
                for loss in item.losses:
                    warnings.warn(f"{item.label}: {loss}", ProductWarning, stacklevel=2)
                yield item
    except Error as error:
        yield Unpacked(label, "", path, error=error)
    except OSError as error:
        failure = no_room(label, error)
        failure.__cause__ = error
        yield Unpacked(label, "", path, error=failure)


@contextlib.contextmanager
def only_product(given: PathLike | Delivery, *, salvage: bool = False, advice: str = "unpack it and name one") -> Iterator[Unpacked]:
    """The one product in a file, packed or not, for as long as the block lasts."""
    with contextlib.ExitStack() as stack:
        path, label, beside = given if isinstance(given, Delivery) else stack.enter_context(fetched(given))
        product = foreign = None
        for item in stack.enter_context(contextlib.closing(unpack(path, label, salvage=salvage, beside=beside))):
            if item.member and isinstance(item.error, UnknownFormatError):
                foreign = item.error
            elif item.error:
                raise item.error
            elif product:
                raise UnsupportedError(label, f"it holds several products; {advice}")
            elif item.path == path:
                product = item
            else:
                kept = stack.enter_context(temporary_folder(label)) / "product"
                product = replace(item, path=item.path.parent.rename(kept) / item.path.name)
        if product is None:
            raise no_product(label, foreign)
        yield product


def is_useful(head: bytes) -> bool:
    """Whether a file that begins like this is a product or can hold one."""
    return is_product(head) or packing_of(head) is not None


@dataclass(frozen=True)
class _Layer:
    path: Path
    member: str
    name: str
    beside: Beside
    losses: tuple[str, ...] = ()
    depth: int = 0


class _Foreign(Exception):
    """Ends the copy of a file that is of no use."""


class _Unread(Error):
    """Ends the copy of a member in a compression that is not read."""


class _Unpacker:
    """An `Error` that is raised ends the whole delivery; one that is yielded concerns one member."""

    def __init__(self, label: str, size: int, scratch: Path, salvage: bool, on_nesting: Callable[[], None] = lambda: None) -> None:
        self._label, self._scratch, self._salvage, self._on_nesting = label, scratch, salvage, on_nesting
        self._budget = Budget(label, size)
        self._times_named: dict[str, int] = {}

    def contents(self, layer: _Layer) -> Iterator[Unpacked]:
        head = read_head(layer.path)
        packing = packing_of(head)
        if is_product(head):
            try:
                self.attach_sidecar(layer.path, head, layer.name, layer.beside)
            except DamagedError as damage:
                yield self._item(layer, DamagedError, damage.cause)
            else:
                label = self._label_of(layer)
                label += "" if posixpath.basename(label) == layer.name else f"/{layer.name}"
                yield Unpacked(label, layer.member, layer.path, layer.losses)
        elif packing is None:
            error = foreign_error(self._label, head)
            yield self._item(layer, type(error), error.cause)
        elif layer.depth == MAX_LAYERS:
            yield self._item(layer, UnsupportedError, f"it is packed more than {MAX_LAYERS} layers deep; unpack it yourself")
        elif packing in ARCHIVES:
            if layer.member:
                self._on_nesting()
            yield from self._members(layer, packing)
        else:
            inner = replace(layer, name=decompressed_name(layer.name), beside=partial(self._compressed_beside, layer, packing))
            yield from self._extract(inner, packing, partial(decompress, packing, layer.path))

    def attach_sidecar(self, path: Path, head: bytes, name: str, beside: Beside) -> None:
        if not head.startswith(b"\x89HDF"):
            return
        with _as_damage(self._label, f"{name}{SIDECAR_SUFFIX} cannot be read"):
            if copy := beside(name + SIDECAR_SUFFIX):
                with path.with_name(path.name + SIDECAR_SUFFIX).open("wb", buffering=0) as file:
                    copy(partial(self._budget.write, file))

    def _members(self, layer: _Layer, packing: str) -> Iterator[Unpacked]:
        with contextlib.ExitStack() as stack:
            files: list[tuple[str, Copy]] = []
            damage = None
            try:
                with _as_damage(self._label, f"this {packing} archive is damaged or cut off"):
                    for name, copy in self._open_archive(layer, packing, stack):
                        self._budget.count_member(nested=bool(layer.member))
                        files += [(member_path(name), copy)] if copy else []
            except DamagedError as error:
                damage = error.cause
            by_name = dict(files)

            def beside(folder: str, name: str) -> Copy | None:
                return by_name.get(posixpath.join(folder, name))

            for member, copy in files:
                folder, name = posixpath.split(member)
                unique = self._unique(posixpath.join(layer.member, member))
                yield from self._extract(replace(layer, member=unique, name=name, beside=partial(beside, folder)), packing, copy)
            if damage:
                yield self._item(layer, DamagedError, damage)

    def _open_archive(self, layer: _Layer, packing: str, stack: contextlib.ExitStack) -> Iterator[Member]:
        if packing != "zip" or zips.is_whole(layer.path):
            return stack.enter_context(archives.open_archive(packing, layer.path))
        if not self._salvage:
            raise DamagedError(self._label, "this zip archive is damaged or cut off; --salvage converts its whole members")
        spool = stack.enter_context(tempfile.TemporaryFile(dir=self._scratch, buffering=0))  # noqa: SIM115
        return archives.rescued_members(layer.path, spool, partial(self._budget.write, spool))

    def _extract(self, layer: _Layer, packing: str, copy: Copy) -> Iterator[Unpacked]:
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        layer = replace(layer, path=folder / "content", depth=layer.depth + 1)
        try:
            with layer.path.open("wb", buffering=0) as file, _as_damage(self._label, f"its {packing} data cannot be unpacked"):
                try:
                    copy(partial(self._write_if_useful, file, layer.path))
                except _Foreign:
                    pass
                except EOFError:
                    cause = f"its {packing} {CUT_OFF} {file.tell()} bytes"
                    if not self._salvage:
                        raise DamagedError(self._label, f"{cause}; --salvage converts what is whole") from None
                    layer = replace(layer, losses=(*layer.losses, f"{cause}; lost: all that followed"))
                    if not is_useful(read_head(layer.path)):
                        raise DamagedError(self._label, cause) from None
                except NotImplementedError as error:
                    raise _Unread(self._label, f"its {packing} data cannot be read: {error}; unpack it yourself") from None
        except _Unread as error:
            yield self._item(layer, UnsupportedError, error.cause)
        except DamagedError as error:
            yield self._item(layer, DamagedError, error.cause)
        else:
            yield from self.contents(layer)
        finally:
            remove(folder)

    def _compressed_beside(self, layer: _Layer, packing: str, name: str) -> Copy | None:
        """A sidecar may be plain, or have been compressed along with its product."""
        if plain := layer.beside(name):
            return plain
        copy = layer.beside(name + layer.name.removeprefix(decompressed_name(layer.name)))
        if copy is None:
            return None
        path = self._scratch / "sidecar"
        with path.open("wb", buffering=0) as file:
            copy(partial(self._budget.write, file))
        return partial(decompress, packing, path)

    def _write_if_useful(self, file: IO[bytes], path: Path, block: bytes) -> None:
        before = file.tell()
        self._budget.write(file, block)
        # Not at once: damage can garble the first bytes of a product, and shows only in a checksum further on.
        if before <= BLOCK_BYTES < file.tell() and not is_useful(read_head(path)):
            raise _Foreign

    def _unique(self, member: str) -> str:
        """An archive can hold one name twice."""
        unique = member
        while unique in self._times_named:
            self._times_named[member] += 1
            unique = f"{member}~{self._times_named[member]}"
        self._times_named[unique] = 1
        return unique

    def _label_of(self, layer: _Layer) -> str:
        return f"{self._label}/{layer.member}" if layer.member else self._label

    def _item(self, layer: _Layer, kind: type[Error], cause: str) -> Unpacked:
        label = self._label_of(layer)
        return Unpacked(label, layer.member, layer.path, error=kind(label, cause))


@contextlib.contextmanager
def _as_damage(label: str, what: str) -> Iterator[None]:
    """The libraries raise a dozen unrelated types on bad data."""
    try:
        yield
    except Error:
        raise
    except Exception as error:
        raise DamagedError(label, f"{what}: {' '.join(str(error).split())[:200] or type(error).__name__}") from error


def _file_beside(path: Path, name: str) -> Copy | None:
    other = path.parent / name
    return partial(copy_stream, partial(other.open, "rb")) if os.path.isfile(other) else None


def read_head(path: Path) -> bytes:
    """Empty for what cannot be read, which is left to the reader of sources to explain."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(HEAD_SIZE)
    return b""
