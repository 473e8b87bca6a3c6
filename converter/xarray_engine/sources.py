"""Lazy arrays outlive the call that opened them, and so must the temporary copy that they read."""

from __future__ import annotations

import contextlib
import io
import os
import secrets
import weakref
from collections.abc import Mapping
from typing import Any

from atmo2cf.inputs.fetching import Delivery, copied, fetched
from atmo2cf.inputs.unpacking import only_product
from atmo2cf.schemas.source import Source

_leases: weakref.WeakValueDictionary[str, _Lease] = weakref.WeakValueDictionary()


class _Lease:
    """Removes temporary files once nothing in this process refers to it. Copies and pickles of it are itself."""

    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        self._key = secrets.token_hex(8)
        _leases[self._key] = self
        weakref.finalize(self, _end, cleanup, os.getpid())

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self._key,)


class _LeasedSource(Source):
    lease: _Lease | None = None


def lasting_source(given: Any, storage_options: Mapping[str, Any] | None, *, salvage: bool, group: str, version: str | None) -> Source:
    """Of a path, a URL, bytes or an open file, plain or packed."""
    with contextlib.ExitStack() as stack:
        item = stack.enter_context(only_product(_delivery(given, storage_options, stack), salvage=salvage))
        source = _LeasedSource(item.path, label=item.label, salvage=salvage, group=group, version=version)
        source.losses += item.losses
        source.lease = _Lease(stack.pop_all())
        return source


def _delivery(given: Any, storage_options: Mapping[str, Any] | None, stack: contextlib.ExitStack) -> Delivery:
    if isinstance(given, bytes | memoryview):
        return stack.enter_context(copied(io.BytesIO(given)))
    if hasattr(given, "read"):
        return stack.enter_context(copied(given))
    if hasattr(given, "fs") and hasattr(given, "__enter__"):  # what fsspec.open returns
        with given as file:
            return stack.enter_context(copied(file))
    return stack.enter_context(fetched(given, storage_options))


def _find(key: str) -> _Lease | None:
    return _leases.get(key)


def _end(cleanup: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        cleanup.close()
