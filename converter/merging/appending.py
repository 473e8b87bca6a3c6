"""A merged Zarr store that grows.

Its consolidated metadata, which one rename replaces, say what it holds. New rows go beyond the lengths stated there, so until that rename
a reader sees the earlier content, and after a kill the next run drops whatever lies beyond.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from atmo2cf import __version__
from atmo2cf.conversion.coverage import Extent, coverage_attributes
from atmo2cf.mappings.calibration import ATTRIBUTE
from atmo2cf.mappings.flat.missing import fillable
from atmo2cf.mappings.flat.rows import Flat
from atmo2cf.mappings.lazy import read_rows
from atmo2cf.mappings.tree import Group
from atmo2cf.merging.blocks import PRODUCT_INDEX, Values
from atmo2cf.merging.pieces import KIND
from atmo2cf.merging.result import IN_ORDER, PRODUCT, STAMP, TABLE
from atmo2cf.merging.schema import Schema
from atmo2cf.merging.selection import Selection
from atmo2cf.merging.writing import chunk_rows, extents_of, rechunked
from atmo2cf.outputs.atomic import recover
from atmo2cf.outputs.chunking import chunk_ranges
from atmo2cf.outputs.formats import open_output, output_format
from atmo2cf.outputs.global_attributes import MERGED_GROUP
from atmo2cf.outputs.zarr.conventions import to_strings
from atmo2cf.outputs.zarr.growing import GrowingStore
from atmo2cf.schemas.errors import OutputError, ProductWarning
from atmo2cf.schemas.wire import NO_TIME

_WIDEST = {"time_coverage_start": min, "geospatial_lat_min": min, "geospatial_lon_min": min}
_WIDEST |= {"time_coverage_end": max, "geospatial_lat_max": max, "geospatial_lon_max": max}


class Existing:
    """What a store holds already."""

    def __init__(self, path: Path, root: Group, selection: Selection) -> None:
        self.path, self.root, attrs = path, root, root.attrs
        recorded = {key: value for key, value in attrs.items() if key.startswith(("atmo2cf_merged_", ATTRIBUTE)) and key != IN_ORDER}
        if MERGED_GROUP not in attrs:
            raise OutputError(path, "this is the output of one product, not of `merge`, so nothing can be appended to it")
        if recorded != selection.attributes:
            choices = "; ".join(f"{key.removeprefix('atmo2cf_merged_')}: {value}" for key, value in recorded.items())
            raise OutputError(path, f"it was merged with other choices ({choices}); repeat those, or write another store")
        if attrs["atmo2cf_version"] != __version__:
            raise OutputError(path, f"atmo2cf {attrs['atmo2cf_version']} made it, and values may have been corrected since; merge anew")
        self.dim, self.rows = root[PRODUCT_INDEX].dims[0], root[PRODUCT_INDEX].shape[0]
        self.table = {name: (root[name].values if name == STAMP else to_strings(root[name].values)).tolist() for name in TABLE}
        self.kind = {key: attrs[key] for key in KIND if key in attrs}
        variables = {name: fillable(root[name]) for name in root.variables if name not in (*TABLE, PRODUCT_INDEX)}
        group = Group({key: attrs[key] for key in ("source_group",) if key in attrs}, variables)
        self._flat = Flat(group, self.dim, np.zeros(0, int), attrs.get("featureType"))
        self.schema = Schema.of(self._flat)

    def can_grow_to(self, schema: Schema) -> bool:
        """Not where a variable must be stored in another way, or one without rows has changed."""
        for name, old in self.schema.forms.items():
            new = schema.forms[name]
            if not new.stores_like(old) or (old.constant is None) != (new.constant is None):
                return False
            if old.constant is not None and schema.shape(name) != self.schema.shape(name):
                return False
        return True

    def blocks(self, schema: Schema) -> Iterator[Values]:
        """The rows that are there, in another schema."""
        for start, stop in chunk_ranges((self.rows,), chunk_rows(self.root, self.dim)):
            block = {name: schema.empty(name, stop - start) for name in schema.row_forms}
            for name in block.keys() & self.schema.forms.keys():
                own = self.schema.forms[name]
                values = read_rows(self._flat.group[name].data, start, stop) if own.constant is None else own.constant[None]
                block[name][(slice(None), *map(slice, values.shape[1:]))] = schema.forms[name].converted(values, own)
            yield block | {PRODUCT_INDEX: read_rows(self.root[PRODUCT_INDEX].data, start, stop)}

    def stays_in_order(self, first_new: int) -> bool:
        last = int(read_rows(self.root["time"].data, max(0, self.rows - 4096), self.rows).max())
        return self.root.attrs.get(IN_ORDER) == "yes" and (last == NO_TIME or last <= first_new)

    def keep_attributes(self, group: Group) -> None:
        """Give `group` those that the user has added."""
        group.attrs = self.root.attrs | group.attrs
        for name in group.variables.keys() & self.root.variables.keys():
            words = {key: value for key, value in self.root[name].attrs.items() if isinstance(value, str) and not key.startswith("flag_")}
            group[name].attrs = words | group[name].attrs

    def grow(self, group: Group, blocks: Iterable[Values]) -> None:
        store, extents = GrowingStore(self.path, group, self.dim, chunk_rows(group, self.dim)), list[Extent]()
        for name, variable in group.variables.items():
            if variable.dims[:1] == (PRODUCT,):
                known = len(self.table[STAMP])
                store.write(name, known, variable.values[known:])
            elif variable.dims[:1] != (self.dim,) and name not in self.root:
                store.write(name, 0, variable.values)
        at, rows = self.rows, store.chunk_rows(PRODUCT_INDEX)
        for chunk in rechunked(blocks, rows, rows - at % rows):
            for name, values in chunk.items():
                store.write(name, at, values)
            at += len(chunk[PRODUCT_INDEX])
            extents += extents_of(group, chunk)
        coverage: dict[str, Any] = coverage_attributes(extents)
        coverage |= {key: widest(value, self.root.attrs[key]) for key, value in coverage.items() if (widest := self._widest(key))}
        store.commit(group.attrs | coverage)

    def _widest(self, key: str) -> Any:
        return _WIDEST.get(key) if key in self.root.attrs else None


@contextlib.contextmanager
def existing_store(path: Path, selection: Selection) -> Iterator[Existing | None]:
    """None where there is none yet. Nobody else appends to it meanwhile."""
    recover(path)
    if not os.path.lexists(path):
        yield None
        return
    if not (path.is_dir() and output_format(path)):
        raise OutputError(path, "this is not a Zarr store that `merge` has made, so nothing can be appended to it")
    with _locked(path), open_output(path) as root:
        yield Existing(path, root, selection)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OutputError(folder, "another merge is appending to it; try again when that has ended") from None
        except OSError:
            warnings.warn(f"{folder}: its file system has no locks; let only one merge append at a time", ProductWarning, stacklevel=2)
        yield
    finally:
        os.close(descriptor)
