"""The limits that keep a small delivery from taking much room or time."""

from __future__ import annotations

from typing import IO

from atmo2cf.schemas.errors import OutputError, UnsupportedError

# All layers of a file together may unpack to this many times its size, plus the allowance.
UNPACK_FACTOR = 200
UNPACK_ALLOWANCE = 256 << 20
MAX_MEMBERS = 100_000
MAX_LAYERS = 4


class Budget:
    """For one delivered file of `size` bytes."""

    def __init__(self, label: str, size: int) -> None:
        self._label = label
        self._byte_limit = UNPACK_FACTOR * size + UNPACK_ALLOWANCE
        self._member_limit = min(MAX_MEMBERS, 1000 + size // 20)
        self._nested_limit = 100 + size // 200  # archives within archives multiply
        self._written = self._members = self._nested = 0

    def write(self, file: IO[bytes], block: bytes) -> None:
        self._written += len(block)
        if self._written > self._byte_limit:
            raise self._exceeded(f"it unpacks to more than {self._byte_limit} bytes")
        try:
            while block:
                block = block[file.write(block) :]
        except OSError as error:
            raise no_room(self._label, error) from error

    def count_member(self, *, nested: bool) -> None:
        self._members += 1
        self._nested += nested
        if self._members > self._member_limit:
            raise self._exceeded(f"it has more than {self._member_limit} members")
        if self._nested > self._nested_limit:
            raise self._exceeded(f"the archives within it have more than {self._nested_limit} members")

    def _exceeded(self, what: str) -> UnsupportedError:
        return UnsupportedError(self._label, f"{what}, the limit for its size; unpack it yourself")


def no_room(label: str, error: OSError) -> OutputError:
    return OutputError(label, f"cannot be unpacked into a temporary folder: {error.strerror or error}")
