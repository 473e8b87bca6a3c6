"""The errors and the warning that users see. This module imports nothing heavy."""

from __future__ import annotations

import os


class Error(Exception):
    """Something is wrong with one file. The message names the file and the cause."""

    def __init__(self, path: str | os.PathLike[str], cause: str) -> None:
        super().__init__(os.fspath(path), cause)
        self.path = os.fspath(path)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class SourceError(Error):
    """The input cannot be opened, or changed while it was read."""


class UnknownFormatError(Error):
    """The input is in no container that atmo2cf knows."""


class EmptyAnswerError(UnknownFormatError):
    """The input has a product's name, but is a service's answer that it had no data to give."""


class UnsupportedError(Error):
    """The container is known, but the product, its version or the request is not supported."""


class DamagedError(Error):
    """The input is cut off or contradicts itself."""


class OutputError(Error):
    """The output cannot be written, or exists already."""


class VerificationError(Error):
    """An output is not whole, or does not match its source."""


class ProductWarning(UserWarning):
    """The input is odd, but converts."""
