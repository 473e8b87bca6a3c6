"""Read a store back through zarr-python, however it has been chunked since."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.storage import LocalStore, ZipStore

from atmo2cf.mappings.conventions import TEXT_ENCODING
from atmo2cf.mappings.lazy import Data
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.zarr.conventions import python_attributes, to_characters
from atmo2cf.schemas.source import Array

# What decides where an array's values are and how they decode.
_LAYOUT = ("shape", "data_type", "chunk_grid", "chunk_key_encoding", "codecs")


class StoredZarr:
    def __init__(self, path: Path) -> None:
        self._store: Store = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
        self._top = zarr.open_group(self._store, mode="r", zarr_format=3)
        self._nodes = _nodes(self._top)
        self._texts: dict[str, Array] = {}

    def close(self) -> None:
        self._store.close()

    def attrs(self, group: str) -> Mapping[str, Any]:
        return (self._top if group == "/" else self._nodes[group]).metadata.attributes

    def array(self, path: str) -> Data:
        if path not in self._nodes:
            raise ValueError("it is missing")
        array = self._nodes[path]
        if not _is_text(array):
            return _StoredArray(array)
        if path not in self._texts:
            self._texts[path] = to_characters(np.asarray(array[...], "T"))
        return self._texts[path]

    def tree(self) -> Group:
        return self._tree(self._nodes)

    def trees(self) -> Iterator[Group]:
        """Some readers go by the consolidated metadata, and others by each node's own."""
        yield self.tree()
        if self._top.metadata.consolidated_metadata is None:
            return
        own = _nodes(zarr.open_group(self._store, mode="r", zarr_format=3, use_consolidated=False))
        for path in own.keys() & self._nodes.keys():
            if any(getattr(own[path].metadata, key, None) != getattr(self._nodes[path].metadata, key, None) for key in _LAYOUT):
                raise ValueError(f"{path} differs from the consolidated metadata; zarr.consolidate_metadata brings that up to date")
        yield self._tree(own)

    def _tree(self, nodes: Mapping[str, Any]) -> Group:
        root = Group(dict(self._top.metadata.attributes))
        for path, node in nodes.items():
            parent, _, name = path.rpartition("/")
            if isinstance(node, zarr.Group):
                root.group(path).attrs = dict(node.metadata.attributes)
            else:
                root.group(parent)[name] = self._variable(path, node)
        return root

    def _variable(self, path: str, array: Any) -> Variable:
        """Strings are given as characters, like the text of every other tree."""
        dims, attrs = tuple(array.metadata.dimension_names or ()), python_attributes(array.metadata.attributes)
        if _is_text(array):
            return Variable((*dims, f"{path.rpartition('/')[2]}_length"), self.array(path), attrs | {"_Encoding": TEXT_ENCODING})
        return Variable(dims, _StoredArray(array), attrs)


def _nodes(top: zarr.Group) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Object at .* is not recognized")  # a stray file, or a lost node, which the plan then misses
        return {f"/{path}": node for path, node in top.members(max_depth=None)}


def _is_text(array: Any) -> bool:
    return bool(array.dtype.kind in "TO")


class _StoredArray:
    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape: tuple[int, ...] = array.shape
        self.dtype: np.dtype[Any] = array.dtype

    def position(self, row: int) -> int:
        return 0

    def read(self, start: int, stop: int) -> Array:
        return np.asarray(self._array[start:stop] if self.shape else self._array[...], self.dtype)
