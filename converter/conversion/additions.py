"""What a user has added to an output, read and written with the formats' own libraries, as the user did."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from atmo2cf.conversion.own_wording import is_own
from atmo2cf.settings import Compression, OutputFormat

# By the path of a group or a variable.
Attributes: TypeAlias = dict[str, dict[str, Any]]

_SMALL_FROM_LEVEL = 4
# A variable of this size would be compressed, if any were.
_COMPRESSIBLE_BYTES = 1 << 13


@dataclass
class Inventory:
    groups: Attributes = field(default_factory=dict)
    variables: Attributes = field(default_factory=dict)
    strays: list[str] = field(default_factory=list)  # what a store holds besides groups and arrays
    level: int | None = None  # the highest of compression; None where nothing tells

    @property
    def compression(self) -> Compression:
        return "none" if self.level == 0 else "small" if (self.level or 0) >= _SMALL_FROM_LEVEL else "fast"

    def note_level(self, level: int, size: int) -> None:
        if level or size >= _COMPRESSIBLE_BYTES:
            self.level = max(self.level or 0, level)


def take_inventory(path: Path, form: OutputFormat) -> Inventory:
    return _netcdf_inventory(path) if form == "netcdf" else _zarr_inventory(path)


def added_attributes(old: Inventory, new: Inventory, written: Mapping[str, list[str]], marks: Container[str]) -> Attributes:
    """Those of `old` that are the user's, and that `new` lacks. `written` names what atmo2cf gave each group but the root.

    `marks` are those of its other attributes.
    """
    added: Attributes = {}
    for path, attrs in (old.groups | old.variables).items():
        today = new.groups.get(path) or new.variables.get(path) or {}
        if path == "/" or path in old.variables:
            theirs = {key: value for key, value in attrs.items() if not is_own(path, key, value, today, marks)}
        else:
            theirs = {key: value for key, value in attrs.items() if key not in written.get(path, ())}
        differing = {key: value for key, value in theirs.items() if key not in today or not np.array_equal(value, today[key])}
        if differing or (path in old.groups and path not in written and path not in new.groups):
            added[path] = differing
    return added


def add_attributes(path: Path, form: OutputFormat, added: Attributes) -> None:
    """To a netCDF file or a Zarr folder. A group that is not there is made."""
    if form == "netcdf":
        from atmo2cf.outputs.netcdf.library import open_dataset

        with open_dataset(path, "a") as dataset:
            owners = dict(_netcdf_nodes(dataset))
            for owner, attrs in added.items():
                node = owners[owner] if owner in owners else dataset.createGroup(owner)
                for key, value in attrs.items():
                    node.setncattr(key, value)
        return
    import zarr

    with warnings.catch_warnings(action="ignore"):  # that consolidation is not in the specification
        root = zarr.open_group(path, mode="r+", use_consolidated=False)
        for owner, attrs in added.items():
            key = owner.strip("/")
            (root if not key else root[key] if key in root else root.require_group(key)).update_attributes(attrs)
        zarr.consolidate_metadata(root.store)


def zip_store(folder: Path, target: Path) -> None:
    with zipfile.ZipFile(target, "x") as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                archive.write(path, path.relative_to(folder))


def _netcdf_nodes(group: Any) -> Iterator[tuple[str, Any]]:
    yield group.path, group
    for name, variable in group.variables.items():
        yield f"{group.path.rstrip('/')}/{name}", variable
    for child in group.groups.values():
        yield from _netcdf_nodes(child)


def _netcdf_inventory(path: Path) -> Inventory:
    import netCDF4

    from atmo2cf.outputs.netcdf.library import open_dataset

    found = Inventory()
    with open_dataset(path) as dataset:
        for name, node in _netcdf_nodes(dataset):
            if isinstance(node, netCDF4.Variable):
                found.variables[name] = node.__dict__
                found.note_level((node.filters() or {}).get("complevel", 0), node.size * np.dtype(node.dtype).itemsize)
            else:
                found.groups[name] = node.__dict__
    return found


def _zarr_inventory(path: Path) -> Inventory:
    """From each node's own metadata, since the consolidated ones may not know what was added."""
    import zarr

    found = Inventory()
    store = zarr.storage.LocalStore(path, read_only=True) if path.is_dir() else zarr.storage.ZipStore(path, mode="r")
    with store, warnings.catch_warnings(action="ignore"):
        root = zarr.open_group(store, mode="r", use_consolidated=False)
        for key, node in [("", root), *root.members(max_depth=None)]:
            if isinstance(node, zarr.Array):
                found.variables[f"/{key}"] = dict(node.attrs)
                levels = [getattr(codec, "clevel", None) or getattr(codec, "level", 0) for codec in node.compressors]
                found.note_level(max(levels, default=0), node.nbytes)
            else:
                found.groups[f"/{key}"] = dict(node.attrs)
    for name in _files_in(path):
        is_metadata = name.name == "zarr.json" and str(name.parent) in found.groups
        if not is_metadata and not any(str(folder) in found.variables for folder in name.parents):
            found.strays.append(str(name))
    return found


def _files_in(store: Path) -> list[Path]:
    if store.is_dir():
        return ["/" / path.relative_to(store) for path in store.rglob("*") if path.is_file()]
    with zipfile.ZipFile(store) as archive:
        return [Path("/", name) for name in archive.namelist() if not name.endswith("/")]
