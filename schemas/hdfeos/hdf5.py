"""What an HDF5 file holds, found through hard links alone, and its arrays, read lazily."""

from __future__ import annotations

import contextlib
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any

import h5py
import numpy as np

from atmo2cf.schemas.columns import integer_storage as integer_storage
from atmo2cf.schemas.errors import Error
from atmo2cf.schemas.hdfeos.chunks import check_chunk_count, chunk_count, read_rows
from atmo2cf.schemas.source import Array, Source

# The bookkeeping of dimension scales and of netCDF-4.
_INTERNAL = re.compile(r"DIMENSION_LIST|REFERENCE_LIST|_Netcdf4\w+|_NCProperties|_nc3_strict")
_PROBE_BYTES = 16 << 20
MAX_DEPTH = 32

Path = tuple[str, ...]


@dataclass
class Dataset:
    path: Path
    address: bytes  # the path as the file spells it
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]
    texts: Array | None = None  # the values, if they are text
    aliases: list[str] = field(default_factory=list)  # the soft links to it from its own group
    scales: tuple[str, ...] = ()  # for each axis, the name of its dimension scale, or ""

    @property
    def is_scale(self) -> bool:
        return str(self.attrs.get("CLASS")) == "DIMENSION_SCALE" and len(self.shape) == 1

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def where(self) -> str:
        return "/".join(self.path)


@dataclass
class Contents:
    groups: dict[Path, dict[str, Any]] = field(default_factory=dict)  # their attributes
    datasets: list[Dataset] = field(default_factory=list)
    links: list[str] = field(default_factory=list)  # every link that was not followed, in words
    outside: list[str] = field(default_factory=list)  # those of them that lead out of the file
    unreadable: list[tuple[str, str]] = field(default_factory=list)  # path and cause
    size: int = 0  # of all data sets, as they declare it
    chunk_count: int = 0  # likewise
    dataset_count: int = 0
    describes_datasets: bool = True  # or only counts them
    names: dict[int, str] = field(default_factory=dict)  # of the data sets, by their place in the file


@contextlib.contextmanager
def _as_damage(source: Source, where: str) -> Iterator[None]:
    """h5py raises a dozen unrelated types on bad data."""
    try:
        yield
    except Error:
        raise
    except Exception as error:
        source.check_unchanged()
        raise source.damaged(f"{where}: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    if cut := re.search(r"truncated file: eof = (\d+).*stored_eof = (\d+)", str(error)):
        return f"cut off: the superblock gives {cut[2]} bytes, the file has {cut[1]}"
    return f"cannot be read ({' '.join(str(error).split())[:160] or type(error).__name__})"


def _opened(source: Source) -> Any:
    # Never kept open: HDF5 would serve a later file at the same path from its cache of this one.
    source.check_unchanged()
    return h5py.File(source.path, "r", locking=False)


def list_contents(source: Source, wanted: Path) -> Contents:
    """Every group, once, whatever loops the links make, and its data sets.

    A file with nothing in the group `wanted` is of another kind. Its data sets are only counted, so that no limit calls it damaged.
    """
    with _as_damage(source, "HDF5 structure"), _opened(source) as file:
        contents = Contents(describes_datasets=_has_members(file, wanted))
        seen = {h5py.h5o.get_info(file["/"].id).addr}
        pending: deque[tuple[Path, bytes]] = deque([((), b"/")])
        while pending:
            path, address = pending.popleft()
            with _as_damage(source, f"group /{'/'.join(path)}"):
                pending += _list_group(source, file[address], path, address, seen, contents)
        for dataset in contents.datasets:
            dataset.scales = (dataset.name,) if dataset.is_scale else _scales(file[dataset.address], len(dataset.shape), contents.names)
    return contents


def _has_members(group: Any, path: Path) -> bool:
    for name in map(str.encode, path):
        if not group.id.links.exists(name) or group.id.links.get_info(name).type != h5py.h5l.TYPE_HARD:
            return False
        group = group.get(name)
        if not isinstance(group, h5py.Group):
            return False
    return len(group) > 0


def _scales(item: Any, rank: int, names: dict[int, str]) -> tuple[str, ...]:
    """By address, since HDF5 would search the whole file for the name of each."""
    unnamed = ("",) * rank
    if "DIMENSION_LIST" not in item.attrs or item.attrs.get_id("DIMENSION_LIST").shape != (rank,):
        return unnamed
    try:
        attached = [h5py.h5r.dereference(scales[0], item.id) if len(scales) else None for scales in item.attrs["DIMENSION_LIST"]]
        return tuple(names.get(h5py.h5o.get_info(scale).addr, "") if scale else "" for scale in attached)
    except (KeyError, OSError, RuntimeError, TypeError, ValueError):  # a tool that copies fields can leave the references dangling
        return unnamed


def _list_group(source: Source, group: Any, path: Path, address: bytes, seen: set[int], contents: Contents) -> list[tuple[Path, bytes]]:
    if len(path) > MAX_DEPTH:
        raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
    contents.groups[path] = _attributes(source, group)
    groups, datasets, aliases = [], {}, []
    for name in sorted(group.id):
        if b"/" in name or name in (b"", b"."):  # a path, which could lead through any other link
            raise ValueError(f"a link has the impossible name {name!r}")
        child, link = (*path, _text(name)), group.id.links.get_info(name)
        where, child_address = "/".join(child), address.rstrip(b"/") + b"/" + name
        if link.type == h5py.h5l.TYPE_SOFT:
            target = group.id.links.get_val(name)
            contents.links.append(f"{where} -> {_text(target)}")
            aliases.append((target.removeprefix(address + b"/"), child[-1]))
        elif link.type != h5py.h5l.TYPE_HARD:
            contents.outside.append(f"{where} is a link to another file")
        elif link.u in seen:
            contents.links.append(f"{where} is a second name of a group")
        else:
            try:
                item = group[name]
                if isinstance(item, h5py.Group):
                    seen.add(link.u)
                    groups.append((child, child_address))
                elif isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
                    contents.outside.append(f"{where} is virtual, or stored in another file")
                elif isinstance(item, h5py.Dataset):
                    contents.dataset_count += 1
                    contents.names.setdefault(link.u, child[-1])
                    if contents.describes_datasets:
                        datasets[name] = _dataset(source, item, child, child_address, contents)
            except Error:
                raise
            except Exception as error:
                contents.unreadable.append((where, _cause(error)))
    for target, alias in aliases:
        if target in datasets:
            datasets[target].aliases.append(alias)
    contents.datasets += datasets.values()
    return groups


def _dataset(source: Source, item: Any, path: Path, address: bytes, contents: Contents) -> Dataset:
    shape, dtype = (0,) if item.shape is None else item.shape, item.dtype
    dataset = Dataset(path, address, shape, dtype, _attributes(source, item))
    size = prod(shape) * dtype.itemsize
    contents.size += size
    source.check_growth(f"the data sets up to {dataset.where}", contents.size)
    source.check_growth(f"a chunk of {dataset.where}", prod(item.chunks or ()) * dtype.itemsize)
    contents.chunk_count += chunk_count(shape, item.chunks)
    check_chunk_count(source, f"the data sets up to {dataset.where}", contents.chunk_count)
    if not size:
        return dataset
    if h5py.check_string_dtype(dtype):
        dataset.texts = np.array([_text(value) for value in read_rows(item, 0, prod(shape)).flat], object).reshape(shape)
    elif dtype.kind not in "iufb" or dtype.itemsize > 8:
        raise TypeError(f"its type, {str(dtype)[:60]}, is neither a plain number nor text")
    elif source.salvage and shape:  # a loss has to be known before anything is written
        step = max(1, _PROBE_BYTES * shape[0] // size)
        for start in range(0, shape[0], step):
            read_rows(item, start, start + step)
    return dataset


def _attributes(source: Source, item: Any) -> dict[str, Any]:
    attrs = {}
    for name in item.attrs:
        if not _INTERNAL.fullmatch(_text(name)):
            declared = item.attrs.get_id(name)
            source.check_growth(f"the attribute {_text(name)}", prod(declared.shape or ()) * declared.dtype.itemsize)
            attrs[_text(name)] = "" if declared.shape is None else _attribute(np.ravel(item.attrs[name]))
    return attrs


def _attribute(values: Array) -> Any:
    """One text, with a line for each element; one number; or several."""
    if values.dtype.kind not in "iuf":
        return "\n".join(_text(value) for value in values.tolist())
    with np.errstate(all="ignore"):
        numbers = values.astype(_native(values.dtype))
    return numbers[0] if numbers.size == 1 else numbers


def _text(value: Any) -> str:
    content = value if isinstance(value, bytes) else str(value).encode("utf-8", "surrogateescape")
    try:
        return content.decode().rstrip("\0")
    except UnicodeDecodeError:
        return content.decode("latin-1").rstrip("\0")


def _native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.kind == "f":
        return np.dtype("f4" if dtype.itemsize <= 4 else "f8")
    return np.dtype(f"{'u' if dtype.kind == 'b' else dtype.kind}{dtype.itemsize}")


class Values:
    """The numbers of a data set, in a type in which nothing but its `sentinels` reads as missing. Those all become `fill`."""

    def __init__(self, source: Source, dataset: Dataset, sentinels: Sequence[Any] = (), *, packed: bool = False) -> None:
        self.source, self.address, self.where, self.shape = source, dataset.address, dataset.where, dataset.shape
        stored = _native(dataset.dtype)
        with np.errstate(all="ignore"):
            self.sentinels = list(dict.fromkeys(stored.type(value) for value in sentinels if _can_hold(stored, value)))
        first = self.sentinels[0] if self.sentinels else None
        self.dtype: np.dtype[Any]
        if stored.kind == "f":
            self.dtype = np.dtype("f8") if packed else stored  # CF wants a scaled float to be of its factor's type
            self.fill = self.dtype.type(np.nan if first is None else first)
        else:
            limits = np.iinfo(stored)
            self.dtype, self.fill = integer_storage(limits.min, limits.max, first, padded=False, packed=packed)

    def read(self, start: int, stop: int) -> Array:
        with _as_damage(self.source, self.where), _opened(self.source) as file, np.errstate(all="ignore"):
            values = np.asarray(read_rows(file[self.address], start, stop), self.dtype)
            for sentinel in self.sentinels[1:]:
                values[values == sentinel] = self.fill
        return values

    def position(self, row: int) -> int:
        return 0


def _can_hold(dtype: np.dtype[Any], value: Any) -> bool:
    if dtype.kind == "f":
        return bool(np.isfinite(dtype.type(value)))
    return bool(np.isfinite(value)) and value == int(value) and np.iinfo(dtype).min <= int(value) <= np.iinfo(dtype).max
