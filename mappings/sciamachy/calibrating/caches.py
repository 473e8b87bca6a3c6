"""What is kept between reads. The caches belong to the process, so their size does not grow with the number of open products."""

from __future__ import annotations

import uuid
from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, Protocol, TypeVar


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)


class Cache:
    """Drops what was used longest ago once it holds more than `limit` bytes. Safe for threads."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._entries: OrderedDict[Hashable, Any] = OrderedDict()
        self._nbytes, self._lock = 0, Lock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value is shared, and must not be changed."""
        with self._lock:
            found: T | None = self._entries.get(key)
            if found is not None:
                self._entries.move_to_end(key)
                return found
        made = make()
        self.put(key, made)
        return made

    def put(self, key: Hashable, value: Sized) -> None:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = value
                self._nbytes += value.nbytes
            while self._nbytes > self.limit:
                self._nbytes -= self._entries.popitem(last=False)[1].nbytes

    def pop(self, key: Hashable) -> Any:
        """None if it is not there."""
        with self._lock:
            value = self._entries.pop(key, None)
            self._nbytes -= 0 if value is None else value.nbytes
            return value


def new_token() -> str:
    """Names an object in the keys of a cache. Unlike `id`, it is never used again, and holds for pickled copies."""
    return uuid.uuid4().hex


# Interpolated key data and polarisation curves, which many clusters or states have in common.
CURVES = Cache(80 << 20)
# Results that were computed along with another variable of their cluster, until they are read.
UNREAD = Cache(48 << 20)
