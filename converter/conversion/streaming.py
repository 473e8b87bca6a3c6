"""One source to one output: read the product, then stream its chunks through a writer in the order of the source."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atmo2cf.conversion.coverage import Extent, coverage_attributes, extent, warn_of_impossible_positions
from atmo2cf.conversion.own_wording import own_marks
from atmo2cf.inputs.opening import read_source
from atmo2cf.mappings.attributes import plain_value
from atmo2cf.mappings.lazy import position_of, read_rows
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.atomic import atomic_output
from atmo2cf.outputs.chunking import CHUNK_BYTES, chunk_ranges, row_count
from atmo2cf.outputs.chunks import Encoded
from atmo2cf.outputs.formats import Writer, create_writer
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.parallel import Threads
from atmo2cf.proof.recording import CHECKSUMS, add_proof, checksum
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.schemas.source import Source
from atmo2cf.settings import Progress, Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Converted:
    output: Path
    product_type: str
    product_version: str
    source_sha256: str
    losses: tuple[str, ...]


class _Chunk(NamedTuple):
    path: str
    variable: Variable
    number: int
    start: int
    stop: int
    serial: int  # its place among all the chunks of the plan
    nbytes: int

    @property
    def content(self) -> tuple[int, str, int]:
        """The same for chunks with the same values under the same name."""
        return id(self.variable.data), self.path.rpartition("/")[2], self.number


class _Ready(NamedTuple):
    chunk: _Chunk
    payload: Any
    checksum: int
    extent: Extent | None


def write_output(
    path: Path, output: Path, settings: Settings, *, label: str | None = None, losses: Sequence[str] = (), progress: Progress | None = None
) -> Converted:
    """Convert the plain file at `path`, which messages and attributes call `label`. `losses` are those of unpacking it."""
    source = Source(path, label=label, salvage=settings.salvage, version=settings.product_version)
    source.losses += losses
    with atomic_output(output, overwrite=settings.overwrite, protect=[source.path]) as temporary, contextlib.ExitStack() as stack:
        product = read_source(source, raw=settings.raw, calibrate=settings.calibrate, must_calibrate=settings.must_calibrate)
        writer = create_writer(temporary, settings.format, output.name.lower().endswith(".zip"), settings.compression)
        stack.callback(writer.close)  # only once the threads have stopped
        threads = stack.enter_context(Threads(settings.threads, source.size))
        digest = threads.start(source.sha256)
        root = _selected(product.root, settings.groups, source) if settings.groups else product.root
        root.attrs = global_attributes(product)
        wording = own_marks(root)
        root.attrs |= {key: plain_value(value) for key, value in settings.attributes.items()}
        if settings.groups:
            root.attrs["atmo2cf_selected_groups"] = plain_value(" ".join(settings.groups))
        chunk_rows = add_proof(root, source, restorable=product.restorable, selection=bool(settings.groups), wording=wording)
        if source.is_long:  # the memory for defining is then not taken together with that for the chunks
            source.release()
        writer.define(root, chunk_rows, Threads(1) if source.is_long else threads)
        extents = _stream(writer, root.all_variables(), chunk_rows, threads, progress)
        warn_of_impossible_positions(source, extents)
        late = {key: value for key, value in coverage_attributes(extents).items() if key not in root.attrs}
        writer.finish(late | {"source_sha256": digest.result()})
        source.check_unchanged()
    log.info("converted %s to %s", source.label, output)
    return Converted(output, product.kind.name, product.version, digest.result(), tuple(source.losses))


def _selected(root: Group, patterns: tuple[str, ...], source: Source) -> Group:
    """The groups that match a pattern or lie below one that does, and the headers."""
    groups = dict(root.walk())
    chosen = {"/header"}
    for pattern in patterns:
        matches = {path for path in groups if fnmatchcase(path, "/" + pattern.strip("/"))}
        if not matches:
            raise UnsupportedError(source.label, f"no group matches {pattern!r}; `atmo2cf info` lists them")
        chosen |= matches

    def pruned(group: Group, path: str) -> Group:
        if path in chosen:
            return group
        children = {name: pruned(child, f"{path.rstrip('/')}/{name}") for name, child in group.children.items()}
        return Group(group.attrs, {}, {name: c for name, c in children.items() if c.children or c is group.children[name]})

    return pruned(root, "/")


def _stream(
    writer: Writer, variables: dict[str, Variable], chunk_rows: dict[str, int], threads: Threads, progress: Progress | None
) -> list[Extent]:
    checksums = variables.pop(CHECKSUMS).values if CHECKSUMS in variables else np.zeros(0, np.int64)
    chunks = _in_source_order(variables, chunk_rows)
    done, total, extents = 0, sum(chunk.nbytes for chunk in chunks), []
    # Groups that share a coordinate share its array, which is then computed and compressed once.
    alike: dict[tuple[int, str, int], list[_Chunk]] = {}
    for chunk in chunks:
        alike.setdefault(chunk.content, []).append(chunk)
    for batch in threads.map(partial(_encode, writer), _batches([same[0] for same in alike.values()])):
        writer.store([Encoded(chunk.path, chunk.number, ready.payload) for ready in batch for chunk in alike[ready.chunk.content]])
        for first, _, crc, found in batch:
            extents += [found] if found else []
            for chunk in alike[first.content]:
                checksums[chunk.serial : chunk.serial + 1] = crc  # the plan comes last and has no entry
                done += chunk.nbytes
        if progress:
            progress(done, total)
    if len(checksums):
        writer.store([Encoded(CHECKSUMS, 0, writer.encode(CHECKSUMS, checksums))])
    return extents


def _in_source_order(variables: dict[str, Variable], chunk_rows: dict[str, int]) -> list[_Chunk]:
    placed: list[tuple[int, _Chunk]] = []
    for path, variable in variables.items():
        position, row_bytes = 0, variable.nbytes // row_count(variable.shape)
        for number, (start, stop) in enumerate(chunk_ranges(variable.shape, chunk_rows[path])):
            position = max(position, position_of(variable.data, start))
            placed.append((position, _Chunk(path, variable, number, start, stop, len(placed), row_bytes * (stop - start))))
    return [chunk for _, chunk in sorted(placed, key=lambda pair: pair[0])]


def _batches(chunks: list[_Chunk]) -> Iterator[list[_Chunk]]:
    """Small chunks go together, because handing a task to a thread costs more than they do."""
    batch, size = [], 0
    for chunk in chunks:
        batch.append(chunk)
        size += chunk.nbytes + (32 << 10)
        if size >= CHUNK_BYTES:
            yield batch
            batch, size = [], 0
    yield batch


def _encode(writer: Writer, batch: list[_Chunk]) -> list[_Ready]:
    encoded = []
    for chunk in batch:
        data = chunk.variable.data
        values = read_rows(data, chunk.start, chunk.stop)
        shape = (chunk.stop - chunk.start, *data.shape[1:]) if data.shape else ()
        if (values.dtype, values.shape) != (data.dtype, shape):  # the bytes are stored as they are, so this must never pass
            raise ValueError(f"{chunk.path} gave {values.dtype} {values.shape}, not {data.dtype} {shape}")
        encoded.append(_Ready(chunk, writer.encode(chunk.path, values), checksum(values), extent(chunk.path, chunk.variable, values)))
    return encoded
