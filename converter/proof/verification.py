"""`verify` and `restore`."""

from __future__ import annotations

import contextlib
import copy
import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from atmo2cf import __version__
from atmo2cf.inputs.fetching import fetched
from atmo2cf.inputs.opening import read_source
from atmo2cf.inputs.safe_names import harmless
from atmo2cf.inputs.unpacking import only_product
from atmo2cf.mappings.calibration import recorded_steps
from atmo2cf.mappings.lazy import position_of, read_rows
from atmo2cf.mappings.product import Product
from atmo2cf.outputs.chunking import chunk_ranges
from atmo2cf.outputs.chunks import as_bytes
from atmo2cf.outputs.formats import open_stored, reading_output
from atmo2cf.outputs.urls.places import Place, as_place
from atmo2cf.outputs.urls.uploading import atomic_place, file_or_within
from atmo2cf.parallel import Threads
from atmo2cf.proof.checked import CheckedArray, CheckedOutput
from atmo2cf.proof.rebuild import BATCHES, rebuild
from atmo2cf.schemas.errors import UnsupportedError, VerificationError
from atmo2cf.schemas.source import Array, Source
from atmo2cf.settings import PathLike, Progress


@dataclass(frozen=True)
class Verified:
    """What `verify` has shown. Every stored value matched its checksum in any case."""

    output: Place
    source_name: str
    source_sha256: str
    rebuilt: bool  # the variables gave the source's bytes back
    compared: bool  # a source was given, and is the one that the output holds
    selection: bool  # only some groups were converted
    losses: tuple[str, ...]  # what salvage could not convert
    outdated: tuple[str, ...] = ()  # the variables of an earlier release's output that its text or HDF5 source now gives differently
    converter_version: str = ""  # of the atmo2cf that made it

    @property
    def partial(self) -> bool:
        return self.selection or bool(self.losses)


def verify(output: PathLike, source: PathLike | None = None, *, progress: Progress | None = None) -> Verified:
    """Read an output back and prove it whole, or raise `VerificationError`."""
    with contextlib.ExitStack() as stack:
        path = stack.enter_context(fetched(output)).path
        # Salvaging does no harm: the SHA-256 decides whether it is the right source.
        original = None if source is None else stack.enter_context(only_product(source, salvage=True)).source()
        return replace(verify_output(path, original, progress=progress), output=as_place(output))


def verify_output(output: Path, source: Source | None, *, threads: int | None = None, progress: Progress | None = None) -> Verified:
    with _opened(output, threads) as (checked, pool):
        attrs = checked.attrs
        restorable = "restore" in checked.plan
        if source and source.sha256() != attrs["source_sha256"]:
            raise VerificationError(output, f"it was not made from {source.label}: the SHA-256 differs from that of its source")
        outdated: tuple[str, ...] = ()
        if restorable:
            _rebuild_and_compare(checked, pool, None, progress)
        elif source:
            outdated = _compare_values(checked, source, pool)
        rest = [(array, index) for array in checked.arrays.values() for index in sorted(array.unchecked)]
        pool.run(_check, (rest[first::BATCHES] for first in range(BATCHES)))
        losses = tuple(str(attrs.get("source_losses", "not recorded")).splitlines()) if checked.plan["partial"] else ()
        name, digest, version = attrs["source_file_name"], attrs["source_sha256"], str(attrs.get("atmo2cf_version", ""))
        return Verified(output, name, digest, restorable, bool(source), checked.plan["selection"], losses, outdated, version)


def restore(output: PathLike, target: PathLike, *, overwrite: bool = False, progress: Progress | None = None) -> Place:
    """Rebuild the source of an output, byte for byte, at `target`; in a folder, under its own name."""
    # Left last, so that nothing is published before every check has passed.
    with contextlib.ExitStack() as publishing, fetched(output) as stored, _opened(stored.path, None) as (checked, pool):
        if "restore" not in checked.plan:
            why = "it holds only some groups" if checked.plan["selection"] else "its source is text or HDF5"
            raise UnsupportedError(stored.label, f"cannot be restored, because {why}; `atmo2cf verify --source` compares every value")
        place = file_or_within(target, Path(harmless(str(checked.attrs["source_file_name"]))).name.lstrip(".") or "restored")
        with publishing.enter_context(atomic_place(place, overwrite=overwrite, protect=[output])).open("xb") as file:
            _rebuild_and_compare(checked, pool, file.write, progress)
    return place


@contextlib.contextmanager
def _opened(output: Path, threads: int | None) -> Iterator[tuple[CheckedOutput, Threads]]:
    with open_stored(output) as stored:
        checked = CheckedOutput(output, stored)
        with Threads(threads, checked.source_size) as pool:
            structure = pool.start(checked.check_structure)
            yield checked, pool
            structure.result()


def _check(chunks: list[tuple[CheckedArray, int]]) -> None:
    for array, index in chunks:
        array.chunk(index)


def _rebuild_and_compare(checked: CheckedOutput, threads: Threads, write: Callable[[Any], Any] | None, progress: Progress | None) -> None:
    digest, done, size = hashlib.sha256(), 0, checked.source_size

    def consume(window: Array) -> None:
        digest.update(window.data)
        if write:
            write(window.data)

    windows = rebuild(checked, threads)
    last: Future[None] | None = None
    try:
        while True:
            with reading_output(checked.path, "the restore plan"):
                window = next(windows, None)
            if last:
                last.result()
            if window is None:
                break
            last, done = threads.start(partial(consume, window)), done + len(window)
            if progress:
                progress(done, size)
    finally:
        wait([last] if last else [])  # the file must not be closed under it
    if digest.hexdigest() != checked.attrs["source_sha256"]:
        raise VerificationError(checked.path, "its variables do not give the source back: the SHA-256 of the rebuilt file differs")


def _compare_values(checked: CheckedOutput, source: Source, threads: Threads) -> tuple[str, ...]:
    """The variables that differ. That is an error unless another release made the output: its reading may have been corrected since."""
    source.salvage = checked.plan["partial"]
    fresh = _read_as_then(source, str(checked.attrs.get("product_version")), recorded_steps(checked.attrs)).root.all_variables()
    tasks, faults = [], {}
    for path, array in checked.arrays.items():
        if path.startswith("/source/"):
            continue
        if path not in fresh or fresh[path].shape != array.shape:
            faults[path] = f"{source.label} has no {path} of this shape"
            continue
        ranges = enumerate(chunk_ranges(array.shape, array.chunk_rows))
        tasks += [(position_of(fresh[path].data, start), path, index, start, stop) for index, (start, stop) in ranges]

    def compare(task: tuple[int, str, int, int, int]) -> None:
        _, path, index, start, stop = task
        stored, read = checked.arrays[path].chunk(index), read_rows(fresh[path].data, start, stop)
        if not (np.array_equal(as_bytes(stored), as_bytes(read)) or _equal_but_for_rounding(stored, read)):
            faults.setdefault(path, f"{path}: rows {start} to {stop - 1} differ from {source.label}")

    threads.run(compare, sorted(tasks))
    if faults and checked.attrs.get("atmo2cf_version") == __version__:
        raise VerificationError(checked.path, faults[min(faults)])
    return tuple(sorted(faults))


def _read_as_then(source: Source, version: str, steps: tuple[str, ...]) -> Product:
    """With the version that the output records, which the source may not tell; unless the source turns out to tell another."""
    if version != "raw":
        named = copy.copy(source)
        named.version, named.losses = version, []
        with contextlib.suppress(UnsupportedError):
            return read_source(named, calibrate=steps)
    return read_source(source, raw=version == "raw", calibrate=steps)


def _equal_but_for_rounding(stored: Array, read: Array) -> bool:
    """The last bits of a derived value depend on the machine's maths library."""
    return bool(stored.dtype == read.dtype == np.float64 and np.allclose(stored, read, rtol=1e-13, atol=0, equal_nan=True))
