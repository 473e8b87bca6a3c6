"""What zipfile lacks: members of any compression in bounded memory, and those of an archive that has lost its end."""

from __future__ import annotations

import bz2
import copy
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_BLOCK_BYTES = 1 << 20
_ZSTANDARD = 93
_ENCRYPTED, _LZMA_HAS_END_MARK = 1, 2


def is_whole(path: Path) -> bool:
    """Whether its directory is there. That of a zip which is stored within it does not count."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(item.header_offset == 0 for item in archive.infolist())
    except zipfile.BadZipFile:
        return False


def copy_member(archive: zipfile.ZipFile, item: zipfile.ZipInfo, write: Callable[[bytes], object]) -> None:
    """Raises NotImplementedError for a member that cannot be read."""
    if item.flag_bits & _ENCRYPTED:
        raise NotImplementedError("it is encrypted")
    if item.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA, _ZSTANDARD):
        with archive.open(item) as stream:
            while block := stream.read1(_BLOCK_BYTES):  # type: ignore[attr-defined]
                write(block)
        return
    # zipfile would unpack all that these give for one read, which can be gigabytes. So it is asked for the packed bytes.
    packed = copy.copy(item)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, item.compress_size
    del packed.CRC
    crc = size = 0
    with archive.open(packed) as stream:
        decompressor = _decompressor(item, stream)
        while not decompressor.eof:
            given = stream.read(_BLOCK_BYTES) if decompressor.needs_input else b""
            if decompressor.needs_input and not given:
                break
            block = decompressor.decompress(given, _BLOCK_BYTES)
            crc, size = zlib.crc32(block, crc), size + len(block)
            write(block)
    if (crc, size) != (item.CRC, item.file_size):
        raise zipfile.BadZipFile("its size or CRC-32 is not the one in the directory")


def members_from_the_start(path: Path) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Without the directory. Each member must be read to its end, and the one that is cut off raises EOFError."""
    from stream_unzip import TruncatedDataError, stream_unzip

    def up_to_the_cut(blocks: Iterator[bytes]) -> Iterator[bytes]:
        try:
            yield from blocks
        except TruncatedDataError:
            raise EOFError from None

    with path.open("rb") as file:
        try:
            for name, _, blocks in stream_unzip(iter(partial(file.read, 1 << 16), b"")):
                yield _decoded(name), up_to_the_cut(blocks)
        except TruncatedDataError:
            raise zipfile.BadZipFile("it ends between two members") from None


def _decompressor(item: zipfile.ZipInfo, stream: IO[bytes]) -> Any:
    if item.compress_type != zipfile.ZIP_LZMA:
        return bz2.BZ2Decompressor() if item.compress_type == zipfile.ZIP_BZIP2 else zstd.ZstdDecompressor()
    # After a version and a length come the properties, with which a .lzma file begins too; its size follows them there.
    size = -1 if item.flag_bits & _LZMA_HAS_END_MARK else item.file_size
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
    decompressor.decompress(stream.read(9)[4:] + size.to_bytes(8, "little", signed=True))
    return decompressor


def _decoded(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp437")
