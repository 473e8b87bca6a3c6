"""A tree's groups, dimensions and attributes as the HDF5 objects that netCDF-4 makes of them.

They are written directly, because netCDF-C takes half a millisecond for each variable, h5py little less, and a product has thousands.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import IO, Any, NamedTuple

import numpy as np

from atmo2cf import __version__
from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs import hdf5_format as hdf5
from atmo2cf.outputs.hdf5_format import Block
from atmo2cf.settings import NETCDF_ATTRIBUTES

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+@-]{0,254}")
_INT32 = hdf5.datatype(np.dtype("<i4"))


class Placed(NamedTuple):
    """Where a variable's values are: in chunks of `chunk_rows`, deflated at `level`, or in one plain block if that is 0."""

    blocks: list[Block]
    chunk_rows: int
    level: int


class _Dimension(NamedTuple):
    number: int  # unique in the file
    users: list[tuple[int, int]]  # the address of a variable, and the axis


class Structure:
    """Appends objects to a file, each after those that it refers to."""

    def __init__(self, file: IO[bytes], placed: Mapping[str, Placed]) -> None:
        self._file, self._placed = file, placed
        self._end = file.tell()
        self._dimension_count = 0
        # Variables and their dimensions refer to each other. The way from a variable leads through a heap, which is filled last.
        self._heaps: list[int] = []
        self._referred: list[int] = []
        self._dimension_addresses: dict[int, int] = {}
        # What is too long for a header: the object's path, the attribute's name, and its value.
        self.long_attributes: list[tuple[str, str, Any]] = []

    def write(self, root: Group) -> None:
        address = self._group(root, "", [_text("_NCProperties", f"version=2,atmo2cf={__version__}")])
        for number, heap in enumerate(self._heaps):
            referred = self._referred[number * hdf5.REFERENCES_PER_HEAP :][: hdf5.REFERENCES_PER_HEAP]
            self._file.seek(heap)
            self._file.write(hdf5.reference_heap([self._dimension_addresses[dimension] for dimension in referred]))
        self._file.seek(0)
        self._file.write(hdf5.superblock(address, self._end))

    def _append(self, content: bytes) -> int:
        address = self._end
        self._end += self._file.write(content)
        return address

    def _group(self, group: Group, path: str, hidden: list[bytes]) -> int:
        sizes = dimensions(group)
        if 0 in sizes.values():
            raise ValueError(f"{path} has a dimension of length 0")
        dims = {name: _Dimension(number, []) for number, name in enumerate(sizes, self._dimension_count)}
        self._dimension_count += len(dims)
        links = dict.fromkeys([*(name for name in dims if name not in group), *group.variables], 0)
        for name, variable in group.variables.items():
            if name not in dims:
                axes = [dims[dim] for dim in variable.dims]
                links[name] = self._variable(f"{path}/{name}", variable, self._axis_attributes(axes) if axes else [])
                for axis, dim in enumerate(axes):
                    dim.users.append((links[name], axis))
        for name, dim in dims.items():
            links[name] = self._dimension_addresses[dim.number] = self._scale(group, path, name, sizes[name], dim)
        for name, child in group.children.items():
            if name in links:
                raise ValueError(f"{path}/{name} names both a group and a variable or dimension")
            links[name] = self._group(child, f"{path}/{name}", [])
        for name in links:
            _check_name(name)
        return self._append(hdf5.group(links, hidden + self._attributes(path or "/", group.attrs)))

    def _axis_attributes(self, axes: list[_Dimension]) -> list[bytes]:
        references = b"".join([self._reference(axis.number) for axis in axes])
        numbers = tuple(axis.number for axis in axes)
        return [_dimension_numbers(numbers), hdf5.attribute("DIMENSION_LIST", hdf5.REFERENCE_SEQUENCE, (len(axes),), references)]

    def _reference(self, dimension: int) -> bytes:
        place = len(self._referred) % hdf5.REFERENCES_PER_HEAP
        if place == 0:
            self._heaps.append(self._append(bytes(hdf5.HEAP_BYTES)))
        self._referred.append(dimension)
        return struct.pack("<IQI", 1, self._heaps[-1], place + 1)

    def _scale(self, group: Group, path: str, name: str, size: int, dim: _Dimension) -> int:
        """A dimension is a data set: its coordinate variable, or one without values and with a name that netCDF knows it by."""
        label = name if name in group else f"This is a netCDF dimension but not a netCDF variable.{size:10}"
        hidden = [_text("CLASS", "DIMENSION_SCALE\0"), _text("NAME", f"{label}\0")]
        hidden.append(hdf5.attribute("_Netcdf4Dimid", _INT32, (), struct.pack("<i", dim.number)))
        if dim.users:
            users = b"".join([struct.pack("<QI4x", *user) for user in dim.users])
            hidden.append(hdf5.attribute("REFERENCE_LIST", hdf5.REFERENCE_AND_AXIS, (len(dim.users),), users))
            if len(hidden[-1]) > hdf5.MAX_MESSAGE_BYTES:
                raise OverflowError(f"{len(dim.users)} variables along {path}/{name}")
        if name not in group:
            return self._append(hdf5.contiguous_dataset(np.dtype(">f4"), (size,), Block(hdf5.NOWHERE, 4 * size), hidden))
        if group[name].dims != (name,):
            raise ValueError(f"{path}/{name} is named like a dimension")
        return self._variable(f"{path}/{name}", group[name], [_dimension_numbers((dim.number,)), *hidden])

    def _variable(self, path: str, variable: Variable, hidden: list[bytes]) -> int:
        (blocks, chunk_rows, level), dtype, shape = self._placed[path], variable.data.dtype, variable.shape
        if "_FillValue" in variable.attrs and np.asarray(variable.attrs["_FillValue"]).dtype != dtype:
            raise ValueError(f"the fill value of {path} is not of its type, {dtype}")
        attributes = hidden + self._attributes(path, variable.attrs)
        if not chunk_rows:
            return self._append(hdf5.contiguous_dataset(dtype, shape, blocks[0], attributes))
        index = hdf5.write_chunk_index(blocks, chunk_rows, len(shape), self._end, self._append)
        return self._append(hdf5.chunked_dataset(dtype, shape, chunk_rows, index, level, attributes))

    def _attributes(self, path: str, attrs: Mapping[str, Any]) -> list[bytes]:
        encoded = []
        for name, value in attrs.items():
            if name in NETCDF_ATTRIBUTES:
                raise ValueError(f"{path} has an attribute {name}, which netCDF keeps for itself")
            body = _text(name, value) if isinstance(value, str) else _numbers(name, value)
            if len(body) > hdf5.MAX_MESSAGE_BYTES:
                self.long_attributes.append((path, name, value))
            else:
                encoded.append(body)
        return encoded


@lru_cache(4096)
def _check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not a name that netCDF takes")


@lru_cache(4096)
def _text(name: str, text: str) -> bytes:
    _check_name(name)
    content = text.encode() or b"\0"  # HDF5 has no text of length 0
    return hdf5.attribute(name, hdf5.text_type(len(content)), (), content)


def _numbers(name: str, value: Any) -> bytes:
    _check_name(name)
    numbers = np.asarray(value)
    return hdf5.attribute(name, hdf5.datatype(numbers.dtype), (numbers.size,), numbers.tobytes())


@lru_cache(64)
def _dimension_numbers(numbers: tuple[int, ...]) -> bytes:
    return hdf5.attribute("_Netcdf4Coordinates", _INT32, (len(numbers),), struct.pack(f"<{len(numbers)}i", *numbers))
