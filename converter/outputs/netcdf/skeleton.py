"""A netCDF file with its groups, dimensions and variables, but no values yet.

netCDF-C takes half a millisecond for each variable, which is most of the time for a small product. The products of an archive come in few
shapes, so small skeletons are kept and used again. The attributes of groups differ from one product to the next, and are added afterwards.
"""

from __future__ import annotations

import hashlib
import pickle
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from isal import isal_zlib

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.netcdf.library import open_dataset, return_freed_memory

# A skeleton of this size deflates to some 70 kB.
LARGEST_KEPT_BYTES = 1 << 20
MOST_KEPT = 256

_kept: dict[bytes, bytes] = {}
_kept_lock = threading.Lock()


class _Definition(NamedTuple):
    """One group, as the arguments of netCDF4's calls."""

    dims: dict[str, int]
    variables: list[tuple[dict[str, Any], dict[str, Any]]]  # how to create each, and its attributes
    children: dict[str, _Definition]


def write_skeleton(path: Path, root: Group, chunk_rows: Mapping[str, int], level: int) -> None:
    """The variables in `chunk_rows` are chunked, and deflated at `level`; the others are one plain block."""
    definition = _definition(root, "", chunk_rows, level)
    # Equal pickles are equal definitions, down to each number's type. Where equal ones pickle differently, only time is lost.
    key = hashlib.sha256(pickle.dumps(definition)).digest()
    if known := _kept.get(key):
        path.write_bytes(isal_zlib.decompress(known))
        return
    with open_dataset(path, "w") as dataset:
        dataset.set_fill_off()
        _define(dataset, definition)
    return_freed_memory(len(root.all_variables()))
    if path.stat().st_size <= LARGEST_KEPT_BYTES:
        with _kept_lock:
            if len(_kept) >= MOST_KEPT:
                del _kept[next(iter(_kept))]
            _kept[key] = isal_zlib.compress(path.read_bytes(), 1)


def add_attributes(file: h5py.File, group: str, attrs: Mapping[str, Any]) -> None:
    """In the form that the netCDF library gives them. To open the file with it again would take as long as to define it."""
    owner = h5py.h5g.open(file.id, group.encode())
    for key, value in _characters(attrs).items():
        array = np.array(value) if isinstance(value, bytes) else np.atleast_1d(value)
        kind = h5py.h5t.py_create(array.dtype)
        if isinstance(value, bytes):
            kind.set_strpad(h5py.h5t.STR_NULLTERM)
        h5py.h5a.create(owner, key.encode(), kind, h5py.h5s.create_simple(array.shape)).write(array, kind)


def _definition(group: Group, path: str, chunk_rows: Mapping[str, int], level: int) -> _Definition:
    variables = [_arguments(name, variable, chunk_rows.get(f"{path}/{name}"), level) for name, variable in group.variables.items()]
    children = {name: _definition(child, f"{path}/{name}", chunk_rows, level) for name, child in group.children.items()}
    return _Definition(dimensions(group), variables, children)


def _arguments(name: str, variable: Variable, chunk_rows: int | None, level: int) -> tuple[dict[str, Any], dict[str, Any]]:
    attrs = _characters(variable.attrs)
    creation = {"varname": name, "datatype": variable.data.dtype, "dimensions": variable.dims, "fill_value": attrs.pop("_FillValue", False)}
    if chunk_rows:
        creation["chunksizes"] = (chunk_rows, *variable.shape[1:])
    if chunk_rows and level:
        creation |= {"compression": "zlib", "complevel": level, "shuffle": True}
    return creation, attrs


def _define(target: Any, definition: _Definition) -> None:
    dims = {name: target.createDimension(name, size) for name, size in definition.dims.items()}
    for creation, attrs in definition.variables:
        target.createVariable(**creation | {"dimensions": [dims[name] for name in creation["dimensions"]]}).setncatts(attrs)
    for name, child in definition.children.items():
        _define(target.createGroup(name), child)


def _characters(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Text as bytes, or netCDF4 would store what is not ASCII with a variable-length type."""
    return {key: value.encode() if isinstance(value, str) else value for key, value in attrs.items()}
