"""The records of many small products as those of one, so that a mapping runs once over them all."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atmo2cf.schemas.envisat.container import Descriptor, EnvisatFile
from atmo2cf.schemas.envisat.header import Entry
from atmo2cf.schemas.source import Source


class UnalikeError(Exception):
    """These products must be read apart: one of them is odd, or they differ in something that the mapping asks for."""


class Excerpt(NamedTuple):
    """What is kept of a file: its headers, and some of its data sets with their bytes."""

    main: Mapping[str, Entry]
    specific: Mapping[str, Entry]
    data_sets: dict[str, tuple[Descriptor, bytes]]

    @classmethod
    def of(cls, file: EnvisatFile, keys: Collection[str]) -> Excerpt:
        """Raises UnalikeError unless each of these data sets is there once at most, in records of one size."""
        found = [descriptor for descriptor in file.data_sets if descriptor.key in keys]
        data_sets = {d.key: (d, file.source.read(d.offset, d.size)) for d in found if d.count * d.record_size == d.size}
        if len(data_sets) < len(found):
            raise UnalikeError
        return cls(file.main, file.specific, data_sets)

    @property
    def layout(self) -> tuple[tuple[str, int], ...]:
        """The same for excerpts that can be joined."""
        return tuple((key, descriptor.record_size) for key, (descriptor, _) in self.data_sets.items())


class JoinedFiles(EnvisatFile):
    """Each data set has the records of all the excerpts, in their order."""

    def __init__(self, excerpts: Sequence[Excerpt]) -> None:
        self.main, self.specific = _Shared([e.main for e in excerpts]), _Shared([e.specific for e in excerpts])
        self.counts = {key: np.array([e.data_sets[key][0].count for e in excerpts]) for key in excerpts[0].data_sets}
        self.descriptors, end = [], 0
        for key, (first, _) in excerpts[0].data_sets.items():
            count = int(self.counts[key].sum())
            size = count * first.record_size
            self.descriptors.append(Descriptor(first.name, first.kind, "", end, size, count, first.record_size, size))
            end += size
        self.source = _InMemory(b"".join([e.data_sets[key][1] for key in self.counts for e in excerpts]))


class _InMemory(Source):
    def __init__(self, content: bytes) -> None:
        self._content = content
        super().__init__("joined products")
        self._bytes = np.frombuffer(content, np.uint8)

    def warn(self, message: str) -> None:
        raise UnalikeError  # it takes a product by itself to say whose the fault is

    def _identify(self) -> tuple[int, int]:
        return len(self._content), 0


class _Shared(Mapping[str, Entry]):
    """Headers that answer only where they all agree."""

    def __init__(self, headers: Sequence[Mapping[str, Entry]]) -> None:
        self._headers = headers

    def __getitem__(self, key: str) -> Entry:
        if any(header.get(key) != self._headers[0].get(key) for header in self._headers):
            raise UnalikeError
        return self._headers[0][key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._headers[0])

    def __len__(self) -> int:
        return len(self._headers[0])
