"""`--include` and `--exclude`."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Sequence
from itertools import accumulate


class Selection:
    """A pattern with a slash is for the path from the source folder, one without for any name in it. A folder stands for all it holds."""

    def __init__(self, include: Sequence[str] = (), exclude: Sequence[str] = ()) -> None:
        self._include, self._exclude = (_Patterns(patterns) if patterns else None for patterns in (include, exclude))
        self.takes_all = not (include or exclude)

    def enters(self, folder: str) -> bool:
        return not (self._exclude and self._exclude.match(folder))

    def takes(self, path: str) -> bool:
        return self.enters(path) and (not self._include or self._include.match(path))


class _Patterns:
    def __init__(self, patterns: Sequence[str]) -> None:
        stripped = [pattern.rstrip("/") for pattern in patterns]
        self._names = _any_of([pattern for pattern in stripped if "/" not in pattern])
        self._paths = _any_of([pattern.removeprefix("./").lstrip("/") for pattern in stripped if "/" in pattern])

    def match(self, path: str) -> bool:
        names = path.split("/")
        return any(map(self._names.match, names)) or any(map(self._paths.match, accumulate(names, "{}/{}".format)))


def _any_of(patterns: list[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(fnmatch.translate, patterns)) or "(?!)")
