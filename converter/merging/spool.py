"""Values that the survey has read already. They wait in a nameless file, which spares opening their products a second time."""

from __future__ import annotations

import contextlib
import pickle
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path

from atmo2cf.merging.pieces import Origin
from atmo2cf.merging.rows import Loaded

MOST_BYTES = 2 << 30
# Products that were not listed in order of time lie in many pieces, and are faster to read again.
_MOST_BYTES_FOR_A_BLOCK = 96 << 20


class Spool:
    """It only saves time: what it cannot take or give is read from the sources."""

    def __init__(self, folder: Path | None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._places: dict[Origin, tuple[int, int]] = {}
        self._end, self._lock = 0, threading.Lock()

    def add(self, origins: Iterable[Origin], pickled: bytes) -> None:
        if self._end + len(pickled) > MOST_BYTES:
            return
        with contextlib.suppress(OSError):
            self._file.seek(self._end)
            self._file.write(pickled)
            self._file.flush()
            self._places |= dict.fromkeys(origins, (self._end, len(pickled)))
            self._end += len(pickled)

    def get(self, origins: Iterable[Origin]) -> list[Loaded] | None:
        """The pieces that hold all of these."""
        places = {self._places.get(origin, (-1, _MOST_BYTES_FOR_A_BLOCK)) for origin in origins}
        if sum(size for _, size in places) >= _MOST_BYTES_FOR_A_BLOCK:
            return None
        found = []
        for offset, size in places:
            with self._lock:
                self._file.seek(offset)
                found.append(pickle.loads(self._file.read(size)))
        return found

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
