"""Packed files, as archives deliver them."""

import bz2
import gzip
import io
import lzma
import tarfile
import warnings
import zipfile

import ncompress

COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "Z": lambda content: ncompress.compress(bytes(content))}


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


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive, warnings.catch_warnings(action="ignore"):  # of repeated names
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()
