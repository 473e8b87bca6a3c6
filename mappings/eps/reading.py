"""What the mapping of an EPS product has to work with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.eps.container import EpsFile
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import locate
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

_PLATFORMS = {"M01": "Metop-B", "M02": "Metop-A", "M03": "Metop-C"}


class Reading:
    """One file being mapped. Records that no mapping claims are kept as bytes."""

    def __init__(self, file: EpsFile) -> None:
        self.file = file
        self.root = Group()
        self.claimed = np.zeros(len(file.offsets), bool)

    @property
    def platform(self) -> str:
        return _PLATFORMS.get(self.file.text("SPACECRAFT_ID"), "Metop")

    def table(self, numbers: Array, record: Record, path: str) -> Table:
        """Claim these records and index them. The table's `parent` is each row's record number."""
        self.claimed[numbers] = True
        file = self.file
        table = locate(file.source, record, file.offsets[numbers], file.sizes[numbers], where=path, path=path)
        return replace(table, parent=numbers[table.parent])
