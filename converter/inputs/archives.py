"""The compressions and archives in which products are delivered, known by their first bytes."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from atmo2cf.inputs import zips

Write: TypeAlias = Callable[[bytes], object]
# Hands the content of something to a `Write`, block by block. Raises EOFError after the last block if it is cut off.
Copy: TypeAlias = Callable[[Write], None]
# The content of the file of this name in the same folder, if there is one.
Beside: TypeAlias = Callable[[str], Copy | None]

BLOCK_BYTES = 1 << 20
ARCHIVES = ("tar", "zip")
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "compress": re.compile(rb"\x1f\x9d"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "lzma": re.compile(rb"\x5d\x00...(\xff{8}|.{5}\x00{3})\x00", re.DOTALL),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "zip": re.compile(rb"PK\x03\x04"),
}
_UNREAD: dict[str, bytes | tuple[bytes, ...]] = {
    "7z": b"7z\xbc\xaf\x27\x1c",
    "rar": b"Rar!\x1a\x07",
    "lz4": (b"\x04\x22\x4d\x18", b"\x02\x21\x4c\x18"),
    "lzip": b"LZIP\x01",
    "lzop": b"\x89LZO\x00",
    "pack": b"\x1f\x1e",
    "cab": b"MSCF\x00\x00\x00\x00",
    "cpio": (b"070701", b"070702", b"070707"),
    "zip, in several parts": b"PK\x07\x08PK\x03\x04",
}
_OPENERS: dict[str, Callable[[Path], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "lzma": lzma.open,
    "zstd": zips.zstd.open,  # type: ignore[attr-defined]
}
_COMPRESSED_NAME = re.compile(r"(?<=[^/])\.(gz|gzip|z|bz2|xz|lzma|zst|zstd)\Z", re.IGNORECASE)


class Member(NamedTuple):
    name: str
    copy: Copy | None  # None for a folder, a link or a device


def packing_of(head: bytes) -> str | None:
    if _is_tar_header(head[: tarfile.BLOCKSIZE]):  # first, since it begins with a name, which can be anything
        return "tar"
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


def unread_packing_of(head: bytes) -> str | None:
    return next((name for name, magic in _UNREAD.items() if head.startswith(magic)), None)


def decompressed_name(name: str) -> str:
    return _COMPRESSED_NAME.sub("", name)


def decompress(packing: str, path: Path, write: Write) -> None:
    if packing == "compress":
        _uncompress(path, write)
    else:
        copy_stream(partial(_OPENERS[packing], path), write)


def copy_stream(opener: Callable[[], Any], write: Write) -> None:
    with opener() as stream:
        while block := stream.read1(BLOCK_BYTES):  # `read` would drop what precedes a cut
            write(block)


@contextlib.contextmanager
def open_archive(packing: str, path: Path) -> Iterator[Iterator[Member]]:
    """The members in order. They can be copied in any order; damage between them raises once the whole ones are out."""
    if packing == "zip":
        with zipfile.ZipFile(path) as zipped:
            yield (
                Member(item.filename, None if item.filename.endswith("/") else partial(zips.copy_member, zipped, item))
                for item in zipped.infolist()
            )
    else:
        with path.open("rb") as file, tarfile.open(fileobj=file, mode="r:") as tar:
            yield _tar_members(tar, file, path.stat().st_size)


def rescued_members(path: Path, spool: IO[bytes], write: Write) -> Iterator[Member]:
    """Of a zip that has lost its directory. They can only be read in order, so `write` must append them to the file `spool`."""
    for name, blocks in zips.members_from_the_start(path):
        start, is_cut = spool.tell(), False
        try:
            for block in blocks:
                write(block)
        except EOFError:
            is_cut = True
        # One byte more than there is makes the copy of the last member report the cut.
        yield Member(name, None if name.endswith("/") else partial(_copy_span, spool, start, spool.tell() - start + is_cut))
        if is_cut:
            return


def _tar_members(tar: tarfile.TarFile, file: IO[bytes], size: int) -> Iterator[Member]:
    while item := tar.next():
        if item.size < 0:
            raise tarfile.ReadError(f"the member at byte {item.offset} has a negative size")
        if item.issparse():
            yield Member(item.name, partial(copy_stream, partial(tar.extractfile, item)))
            continue
        yield Member(item.name, partial(_copy_span, file, item.offset_data, item.size) if item.isreg() else None)
        if item.isreg() and item.offset_data + item.size > size:
            return  # copying this member reports the cut
    # tarfile takes a missing or damaged header for the end of the archive.
    file.seek(tar.offset)
    end = file.read(tarfile.BLOCKSIZE)
    if len(end) < tarfile.BLOCKSIZE:
        raise tarfile.ReadError(f"it is cut off at byte {size}")
    if any(end):
        raise tarfile.ReadError(f"the header at byte {tar.offset} is damaged")
    if any(map(_is_tar_header, iter(partial(file.read, tarfile.BLOCKSIZE), b""))):
        raise tarfile.ReadError(f"more members follow its end mark at byte {tar.offset}")


def _copy_span(file: IO[bytes], offset: int, size: int, write: Write) -> None:
    file.seek(offset)
    while size:
        block = file.read(min(size, BLOCK_BYTES))
        if not block:
            raise EOFError
        write(block)
        size -= len(block)


def _is_tar_header(block: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(block, "utf-8", "surrogateescape")
    except (tarfile.HeaderError, ValueError, IndexError):
        return False
    return True


def _uncompress(path: Path, write: Write) -> None:
    import ncompress

    with path.open("rb") as file:
        pipe = _HeldErrors(file, write)
        try:
            ncompress.decompress(pipe, pipe)
        finally:
            if pipe.error:
                raise pipe.error


class _HeldErrors:
    """ncompress aborts the process if its last write raises. So an error is held back, and ends the input instead."""

    def __init__(self, file: IO[bytes], write: Write) -> None:
        self._file, self._write = file, write
        self.error: BaseException | None = None

    def read(self, size: int) -> bytes:
        return b"" if self.error else self._file.read(size)

    def write(self, block: bytes) -> int:
        try:
            if not self.error:
                self._write(block)
        except BaseException as error:
            self.error = error
        return len(block)
