"""An output opened against its plan: every chunk that is read is checked."""

from __future__ import annotations

import hashlib
import json
import threading
from pathlib import Path
from typing import Any

import numpy as np

from atmo2cf.chunking import row_count
from atmo2cf.mappings.lazy import read_all, read_rows
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.proof.plan import CHECKSUMS, MEANING, PLAN, attribute_checksum, checksum
from atmo2cf.schemas.errors import UnsupportedError, VerificationError
from atmo2cf.schemas.source import Array
from atmo2cf.settings import FORMAT_VERSION
from atmo2cf.storage import reading_output
from atmo2cf.storage.chunks import rows_from_chunks


class CheckedArray:
    """Keeps the chunk that it read last, since a sweep through the source comes back to it."""

    def __init__(self, output: Path, path: str, variable: Variable, chunk_rows: int, checksums: Array) -> None:
        self.variable, self.chunk_rows = variable, chunk_rows
        self.unchecked = set(range(len(checksums)))
        self._output, self._path, self._checksums = output, path, checksums
        self._kept: tuple[int, Array] | None = None
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> Array:
        if not self.variable.shape:
            return self.chunk(0)
        with self._lock:
            values = rows_from_chunks(self._kept_chunk, self.chunk_rows, start, stop)
            if stop == self.variable.shape[0]:
                self._kept = None
            return values

    def whole(self) -> Array:
        return self.read(0, row_count(self.variable.shape))

    def chunk(self, index: int) -> Array:
        start = index * self.chunk_rows
        stop = min(start + self.chunk_rows, row_count(self.variable.shape))
        with reading_output(self._output, self._path):
            values = read_rows(self.variable.data, start, stop)
        if checksum(values) != self._checksums[index]:
            raise VerificationError(self._output, f"{self._path}: rows {start} to {stop - 1} are not the values that were written")
        self.unchecked.discard(index)
        return values

    def _kept_chunk(self, index: int) -> Array:
        if not self._kept or self._kept[0] != index:
            self._kept = index, self.chunk(index)
        return self._kept[1]


class CheckedOutput:
    """Raises VerificationError where a group, a variable or an attribute that gives values their meaning is not as written."""

    def __init__(self, path: Path, root: Group) -> None:
        self.path, self.attrs = path, root.attrs
        version = root.attrs["atmo2cf_format_version"]
        if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
            raise UnsupportedError(path, f"its output format {version} is newer than this atmo2cf knows; upgrade atmo2cf")
        variables, groups = root.all_variables(), dict(root.walk())
        for name in (PLAN, CHECKSUMS):
            self._require(name in variables, f"{name} is missing")
        for name in ("source_sha256", "source_size", "source_file_name"):
            self._require(name in root.attrs, f"the attribute {name} is missing")
        with reading_output(path, "/source"):
            content, checksums = read_all(variables[PLAN].data).tobytes(), read_all(variables[CHECKSUMS].data)
        self._require(hashlib.sha256(content).hexdigest() == groups["/source"].attrs.get("plan_sha256"), f"{PLAN} has been changed")
        self.arrays: dict[str, CheckedArray] = {}
        with reading_output(path, PLAN):
            self.plan: dict[str, Any] = json.loads(content)
            self._check_groups(groups)
            self._check_variables(variables, checksums)

    def _check_groups(self, groups: dict[str, Group]) -> None:
        for name, (keys, expected) in self.plan["groups"].items():
            self._require(name in groups, f"the group {name} is missing")
            self._require(attribute_checksum(groups[name].attrs, keys) == expected, f"attributes of {name} have been changed")

    def _check_variables(self, variables: dict[str, Variable], checksums: Array) -> None:
        first = 0
        for name, (dtype, shape, chunk_rows, expected) in self.plan["variables"].items():
            self._require(name in variables, f"{name} is missing")
            variable = variables[name]
            self._require((variable.data.dtype, variable.shape) == (np.dtype(dtype), tuple(shape)), f"{name} has another type or shape")
            self._require(
                attribute_checksum(variable.attrs, MEANING) == expected, f"the units, scale, fill or flags of {name} have changed"
            )
            count = -(-row_count(variable.shape) // chunk_rows)
            self.arrays[name] = CheckedArray(self.path, name, variable, chunk_rows, checksums[first : first + count])
            first += count
        self._require(first == len(checksums), f"{CHECKSUMS} has another length")

    def _require(self, condition: bool, cause: str) -> None:
        if not condition:
            raise VerificationError(self.path, cause)
