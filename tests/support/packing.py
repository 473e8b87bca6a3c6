"""Packed files, as archives deliver them."""

import bz2
import gzip
import io
import lzma
import tarfile
import warnings
import zipfile

import ncompress

from atmo2cf.inputs.zips import zstd

COMPRESSORS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "Z": lambda content: ncompress.compress(bytes(content)),
}
COMPRESSORS |= {"zst": zstd.compress, "lzma": lambda content: lzma.compress(content, lzma.FORMAT_ALONE, preset=0)}


def tarred(*members):
    """Of pairs of name and content; text as the content makes a link to it."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members:
            item = tarfile.TarInfo(name)
            if isinstance(content, str):
                item.type, item.linkname = tarfile.SYMTYPE, content
                archive.addfile(item)
            else:
                item.size = len(content)
                archive.addfile(item, io.BytesIO(content))
    return buffer.getvalue()


class _Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError


def zipped(*members, method=zipfile.ZIP_DEFLATED, streamed=False):
    """In a streamed zip, the sizes follow each member."""
    buffer = _Pipe() if streamed else io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive, warnings.catch_warnings(action="ignore"):  # of repeated names
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()
