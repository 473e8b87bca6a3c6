"""An output opened against its plan: every chunk that is read is checked."""

from __future__ import annotations

import hashlib
import json
import threading
from pathlib import Path
from typing import Any

import numpy as np

from atmo2cf.mappings.lazy import Data, read_all, read_rows
from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.chunking import row_count
from atmo2cf.outputs.chunks import rows_from_chunks
from atmo2cf.outputs.formats import Stored, reading_output
from atmo2cf.outputs.global_attributes import MERGED_GROUP
from atmo2cf.proof.recording import CHECKSUMS, MEANING, PLAN, attribute_checksum, checksum
from atmo2cf.schemas.errors import UnsupportedError, VerificationError
from atmo2cf.schemas.source import Array


class CheckedArray:
    """Keeps the chunk that it read last, since a sweep through the source comes back to it."""

    def __init__(self, output: CheckedOutput, path: str, shape: tuple[int, ...], chunk_rows: int, checksums: Array) -> None:
        self.shape, self.chunk_rows = shape, chunk_rows
        self.unchecked = set(range(len(checksums)))
        self._output, self._stored, self._path, self._checksums = output.path, output.stored, path, checksums
        self._kept: tuple[int, Array] | None = None
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> Array:
        if not self.shape:
            return self.chunk(0)
        with self._lock:
            values = rows_from_chunks(self._kept_chunk, self.chunk_rows, start, stop)
            if stop == self.shape[0]:
                self._kept = None
            return values

    def whole(self) -> Array:
        return self.read(0, row_count(self.shape))

    def chunk(self, index: int) -> Array:
        start = index * self.chunk_rows
        stop = min(start + self.chunk_rows, row_count(self.shape))
        with reading_output(self._output, self._path):
            values = read_rows(_widened(self._stored.array(self._path), self.shape), start, stop)
        if checksum(values) != self._checksums[index]:
            raise VerificationError(self._output, f"{self._path}: rows {start} to {stop - 1} are not the values that were written")
        self.unchecked.discard(index)
        return values

    def _kept_chunk(self, index: int) -> Array:
        if not self._kept or self._kept[0] != index:
            self._kept = index, self.chunk(index)
        return self._kept[1]


class CheckedOutput:
    def __init__(self, path: Path, stored: Stored) -> None:
        self.path, self.stored, self.attrs = path, stored, stored.attrs("/")
        version = self.attrs["atmo2cf_format_version"]
        if str(version) not in map(str, MEANING):
            raise UnsupportedError(path, f"its output format {version} is newer than this atmo2cf knows; upgrade atmo2cf")
        self._meaning = MEANING[int(version)]
        if MERGED_GROUP in self.attrs:
            raise UnsupportedError(path, "this is a merged file; only the output of one product holds its source and the proof of it")
        for name in ("source_sha256", "source_size", "source_file_name"):
            self._require(name in self.attrs, f"the attribute {name} is missing")
        with reading_output(path, "/source"):
            content = read_all(stored.array(PLAN)).tobytes()
            self._require(hashlib.sha256(content).hexdigest() == stored.attrs("/source").get("plan_sha256"), f"{PLAN} has been changed")
            self.source_size = int(self.attrs["source_size"])
            self.plan: dict[str, Any] = json.loads(content)
            checksums = read_all(stored.array(CHECKSUMS)) if self.plan["variables"] else np.zeros(0, np.int64)
            self.arrays: dict[str, CheckedArray] = {}
            first = 0
            for name, (_, shape, chunk_rows, _) in self.plan["variables"].items():
                count = -(-row_count(shape) // chunk_rows)
                self.arrays[name] = CheckedArray(self, name, tuple(shape), chunk_rows, checksums[first : first + count])
                first += count
        self._require(first == len(checksums), f"{CHECKSUMS} has another length")

    def check_structure(self) -> None:
        """Raises VerificationError where a group, a variable or an attribute that gives values their meaning is not as written."""
        with reading_output(self.path, "its structure"):
            for root in self.stored.trees():
                self._check_tree(root)

    def _check_tree(self, root: Group) -> None:
        groups, variables = dict(root.walk()), root.all_variables()
        for name, (keys, expected) in self.plan["groups"].items():
            self._require(name in groups, f"the group {name} is missing")
            self._require(attribute_checksum(groups[name].attrs, keys) == expected, f"attributes of {name} have been changed")
        for name, (dtype, shape, _, expected) in self.plan["variables"].items():
            self._require(name in variables, f"{name} is missing")
            found = variables[name]
            data = _widened(found.data, tuple(shape))
            self._require((data.dtype, data.shape) == (np.dtype(dtype), tuple(shape)), f"{name} has another type or shape")
            self._require(self._means_the_same(found.attrs, expected), f"the units, scale, fill or flags of {name} have changed")

    def _means_the_same(self, attrs: dict[str, Any], expected: int) -> bool:
        if attribute_checksum(attrs, self._meaning) == expected:
            return True
        # In a copy, xarray gives every float a fill value of NaN, which changes no value.
        return bool(np.isnan(attrs.get("_FillValue", 0))) and attribute_checksum(attrs | {"_FillValue": None}, self._meaning) == expected

    def _require(self, condition: bool, cause: str) -> None:
        if not condition:
            raise VerificationError(self.path, cause)


def _widened(data: Data, shape: tuple[int, ...]) -> Data:
    """Text from Zarr is only as wide as its longest string, and gets its padding back."""
    if data.dtype.kind != "S" or data.shape[-1] >= shape[-1]:
        return data
    return np.concatenate([read_all(data), np.zeros((*data.shape[:-1], shape[-1] - data.shape[-1]), "S1")], axis=-1)
