"""Write down how a tree gives its source back, and what each variable must hold."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from isal import isal_zlib

from atmo2cf.mappings.lazy import Squeezed
from atmo2cf.mappings.tree import Group, Variable, safe_name
from atmo2cf.outputs.chunking import row_count, rows_per_chunk
from atmo2cf.outputs.chunks import as_bytes
from atmo2cf.outputs.global_attributes import FORMAT_VERSION
from atmo2cf.proof.placement import column_of, leftover, patches
from atmo2cf.schemas.columns import Column, Rows, Spans
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.source import Array, Source

PLAN, CHECKSUMS = "/source/plan", "/source/chunk_crc32"
# The attributes that change what a stored value means, in each output format.
_FIRST = ("units", "calendar", "scale_factor", "add_offset", "_FillValue", "flag_values", "flag_masks", "flag_meanings", "_Encoding")
MEANING = {1: _FIRST, 2: (*_FIRST, "missing_code")}


def checksum(values: Array) -> int:
    return int(isal_zlib.crc32(as_bytes(values).data))


def attribute_checksum(attrs: Mapping[str, Any], keys: Iterable[str]) -> int:
    """The same whether the attributes come from a tree, from netCDF or from JSON."""
    values = map(attrs.get, keys)
    return _json_checksum(
        tuple([value if value is None or isinstance(value, str) else np.array(value, float).tobytes() for value in values])
    )


@lru_cache(1024)
def _json_checksum(values: tuple[str | bytes | None, ...]) -> int:
    """Numbers come as the bytes of float64, so that the many variables with the same units and fill share an entry."""
    plain = [np.frombuffer(value).tolist() if isinstance(value, bytes) else value for value in values]
    return int(isal_zlib.crc32(json.dumps(plain).encode()))


def add_proof(root: Group, source: Source, *, restorable: bool, selection: bool, wording: Sequence[str] = ()) -> dict[str, int]:
    """Add `/source`, with the chunk checksums still zero. Returns every variable's rows per chunk."""
    proof = Group({"description": "What `atmo2cf verify` and `atmo2cf restore` need besides the variables. It holds no measurements."})
    plan: dict[str, Any] = {"selection": selection, "partial": bool(source.losses), "wording": wording}
    plan["groups"] = {path: [list(group.attrs), attribute_checksum(group.attrs, group.attrs)] for path, group in root.walk() if path != "/"}
    if restorable and not selection:
        plan["restore"] = _add_restore_plan(proof, root.all_variables(), source)
    proof.variables = {name: variable for name, variable in proof.variables.items() if variable.nbytes}
    root.children["source"] = proof
    variables = root.all_variables()
    chunk_rows = {path: rows_per_chunk(variable) for path, variable in variables.items()}
    meaning = MEANING[FORMAT_VERSION]
    plan["variables"] = {
        path: [v.data.dtype.str[1:], v.shape, chunk_rows[path], attribute_checksum(v.attrs, meaning)] for path, v in variables.items()
    }
    content = json.dumps(plan, separators=(",", ":")).encode()
    count = sum(-(-row_count(variable.shape) // chunk_rows[path]) for path, variable in variables.items())
    proof.attrs["plan_sha256"] = hashlib.sha256(content).hexdigest()
    proof.add("plan", "plan_byte", np.frombuffer(content, np.uint8), "JSON list of the variables and of their places in the source")
    if count:  # salvage can leave nothing but headers
        proof.add("chunk_crc32", "chunk", np.zeros(count, np.int64), "CRC-32 of each chunk's values, in the order of the plan")
    for variable in proof.variables.values():
        variable.attrs["coverage_content_type"] = "referenceInformation"
    return chunk_rows | {PLAN: len(content), CHECKSUMS: count}


def _add_restore_plan(proof: Group, variables: dict[str, Variable], source: Source) -> dict[str, Any]:
    columns = {path: column for path, variable in variables.items() if (column := column_of(variable))}
    tables: dict[Rows, dict[str, Column]] = {}
    for path, column in columns.items():
        tables.setdefault(column.rows, {})[path] = column
    spans = {path: variable.data for path, variable in variables.items() if isinstance(variable.data, Spans)}
    residue = leftover(source, {rows: list(table.values()) for rows, table in tables.items()}, spans.values())
    proof.add("residue", "residue_byte", residue, "bytes of the source that no variable gives: header text, spare bytes, empty records")
    spans = {path: span for path, span in {"/source/residue": residue, **spans}.items() if span.shape[0]}
    for path, column in columns.items():
        if exponents := _exponents(column):
            name = safe_name(f"{path}_exponent", proof.variables)
            data = Squeezed(exponents) if isinstance(variables[path].data, Squeezed) else exponents
            proof.add(name, [f"{name}_{dim}" for dim in variables[path].dims], data, f"decimal exponents with which the source has {path}")
            tables[column.rows][f"/source/{name}"] = exponents
    patch_offsets, patch_bits = patches(columns.values())
    for name, dim, parts, dtype, long_name in (
        ("row_step", "row", [rows.offsets for rows in tables], "i8", "bytes from the start of the row before to the start of this one"),
        ("row_layout", "row", [rows.kinds for rows in tables], "i4", "number of the row's layout in the plan"),
        ("span_step", "span", [span.offsets for span in spans.values()], "i8", "bytes from the start of the span before to this one"),
        ("span_length", "span", [span.lengths for span in spans.values()], "i8", "length of a span of bytes"),
        ("patch_step", "patch", [patch_offsets], "i8", "bytes from the patched byte before to this one"),
        ("patch_bits", "patch", [patch_bits], "u1", "bits in which the source differs from the usual encoding of a value"),
    ):
        joined = _Joined(parts, np.dtype(dtype), as_steps=name.endswith("_step"))
        proof.add(name, dim, joined, long_name)
    return {
        "spans": {path: len(span.offsets) for path, span in spans.items()},
        "tables": [
            {"rows": len(rows), "columns": {path: {kind: c.slots[kind] for kind in rows.used} for path, c in table.items()}}
            for rows, table in tables.items()
        ],
    }


class _Joined:
    """Arrays one after the other, without a copy of them all. As steps from each value to the next, offsets compress to almost nothing."""

    def __init__(self, parts: list[Array], dtype: np.dtype[Any], *, as_steps: bool) -> None:
        self._parts, self._as_steps, self.dtype = parts, as_steps, dtype
        self._starts = np.cumsum([0, *map(len, parts)]).tolist()
        self.shape: tuple[int, ...] = (self._starts[-1],)

    def read(self, start: int, stop: int) -> Array:
        first = max(start - self._as_steps, 0)
        pieces = [part[max(first - at, 0) : max(stop - at, 0)] for part, at in zip(self._parts, self._starts, strict=False)]
        values = np.concatenate(pieces, dtype=self.dtype)
        return np.diff(values, prepend=0)[start - first :] if self._as_steps else values

    def position(self, row: int) -> int:
        return 0


def _exponents(column: Column) -> Column | None:
    """The leading bytes of variable-scale integers."""
    slots = tuple(slot._replace(wire="i1") if slot and slot.wire.startswith("variable_scale") else None for slot in column.slots)
    return replace(column, field=Field("i1", "exponent", "", "", fill=-128), slots=slots) if any(slots) else None
