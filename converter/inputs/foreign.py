"""What to say of a file that is no product."""

from __future__ import annotations

import re

from atmo2cf.inputs.archives import unread_packing_of
from atmo2cf.mappings.registry import is_product_name, why_foreign
from atmo2cf.schemas.errors import EmptyAnswerError, Error, UnknownFormatError, UnsupportedError

_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_PACKING_SUFFIXES = re.compile(r"(\.(gz|gzip|bz2|xz|z|zip|tar|tgz|zst|zstd|lzma|7z|rar|lz|lz4|lzo|br|sz|gpg))+\Z", re.IGNORECASE)


class CompanionError(UnknownFormatError):
    """The file bears the name of a product because it accompanies one."""


def foreign_error(label: str, head: bytes) -> Error:
    """For a file that begins with these bytes, and is neither a product nor in a packing that is read."""
    if packing := unread_packing_of(head):
        return UnsupportedError(label, f"it is packed with {packing}, which atmo2cf does not read; unpack it yourself")
    if head.startswith(_APPLE_DOUBLE):
        return CompanionError(label, "this is what a Mac notes about another file (AppleDouble)")
    return UnknownFormatError(label, why_foreign(head))


def no_product(label: str, example: Error | None) -> UnknownFormatError:
    kind = EmptyAnswerError if isinstance(example, EmptyAnswerError) else UnknownFormatError
    return kind(label, "the archive holds no product" + (f"; {example.path.rpartition('/')[2]}: {example.cause}" if example else ""))


def stands_for_a_product(name: str, error: UnknownFormatError) -> bool:
    """Whether a product is missing where this file is: it has a product's name, and no reason to."""
    return not isinstance(error, CompanionError | EmptyAnswerError) and is_product_name(_PACKING_SUFFIXES.sub("", name))
