"""How an ENVISAT product is declared, and what its mapping has to work with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.envisat.container import Descriptor, EnvisatFile, Length
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table


@dataclass(frozen=True)
class DataSet:
    name: str  # DS_NAME
    kind: str  # DS_TYPE: M, A or G
    record: Record
    group: str
    description: str
    dim: str | None = "record"  # None where there is just one record
    length: Length | None = None  # for records that state their own length
    source: str | None = None  # CODA's name for it, if that is not DS_NAME in lower case

    @cached_property
    def key(self) -> str:
        return "_".join(self.name.upper().split())

    @property
    def path(self) -> str:
        return self.key.lower() if self.source is None else self.source


@dataclass(frozen=True)
class Version:
    """A layout. `number` counts from 0, as CODA does; no `ref_docs` means that any REF_DOC will do."""

    number: int
    ref_docs: tuple[str, ...]
    data_sets: tuple[DataSet, ...]

    def __getitem__(self, name: str) -> DataSet:
        return {data_set.name: data_set for data_set in self.data_sets}[name]


@dataclass
class Reading:
    """One file being mapped. Data sets that the mapping does not claim get the default mapping afterwards."""

    file: EnvisatFile
    version: Version
    root: Group = field(default_factory=Group)
    claimed: set[Descriptor] = field(default_factory=set)

    def claim(self, name: str) -> Descriptor | None:
        """The descriptor of a data set that the mapping will deal with, or None if the file or this version lacks it."""
        declared = next((data_set for data_set in self.version.data_sets if data_set.name == name), None)
        descriptor = self.file.find(declared.key) if declared else None
        if descriptor:
            self.claimed.add(descriptor)
        return descriptor

    def table(self, name: str, **given: Any) -> Table | None:
        """Claim a data set and index it. None where it has no records."""
        descriptor = self.claim(name)
        if not descriptor:
            return None
        data_set = self.version[name]
        table = self.file.table(descriptor, data_set.record, data_set.length, path=data_set.path, **given)
        return table if len(table) else None

    def group(self, name: str) -> Group:
        """The group that is declared for a data set."""
        return self.root.group(self.version[name].group, self.version[name].description)

    def add(self, name: str, **given: Any) -> Group | None:
        """The default mapping: each field a variable in the data set's group, and empty records missing."""
        table = self.table(name, **given)
        if table is None:
            return None
        group, dim = self.group(name), self.version[name].dim
        if dim:
            group.add_table(without_empty_records(table), dim)
        else:
            group.add_single(table)
        return group


def without_empty_records(table: Table) -> Table:
    """The table with the values of records whose quality flag is -1 missing. They keep their time, unless that is all zeros too."""
    if "quality_flag" not in table:
        return table
    empty = table["quality_flag"] == -1
    table = table.blank(empty, keep=("time", "record_length"))
    return without_values(table, "time", empty & (table["time"] == 0)) if empty.any() and "time" in table else table


def without_values(table: Table, name: str, rows: Array) -> Table:
    """The table with one column, which must have a fill value, missing in the marked rows. Their bytes go to `/source`."""
    return replace(table, columns=table.columns | table.select(name).blank(rows, keep=()).columns) if rows.any() else table


@dataclass(frozen=True)
class ProductType:
    """`build` may be None where the default mapping serves; `claims` recognises a product that goes under another's name."""

    kind: Kind
    versions: tuple[Version, ...]
    build: Callable[[Reading], None] | None
    claims: Callable[[EnvisatFile], bool] | None = None
