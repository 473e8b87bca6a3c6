"""Random bytes and random damage. The runs are short and seeded; `make fuzz` makes them long and fresh."""

import contextlib
import os
import resource
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

import atmo2cf
from atmo2cf.mappings.calibration import STANDARD_STEPS, STEPS, add_calibrated, applies_to
from atmo2cf.mappings.flat.catalogue import flattener, timed_groups
from atmo2cf.mappings.registry import read_product
from atmo2cf.mappings.tree import Group
from atmo2cf.proof.placement import column_of
from atmo2cf.schemas.columns import Rows
from atmo2cf.schemas.source import Source
from atmo2cf.schemas.table import Table
from atmo2cf.schemas.wire import wire_named
from support.memory import checked_values, restored
from support.merging import load
from support.series import series
from support.sweeps import EVERY_VERSION

EXAMPLES = int(os.environ.get("ATMO2CF_FUZZ_EXAMPLES", "6"))
SEEDS = st.integers(0, 2**32)
NO_SHRINKING = (Phase.explicit, Phase.generate)  # a seed has no simpler form
EDGES = (0, 0, 1, 2, 3, 0x7F, 0x80, 0xFE, 0xFF, 0xFF)
SPARE_MEMORY = 1 << 30
CALIBRATED = [case for case in EVERY_VERSION if applies_to(case.values[0])]


@contextlib.contextmanager
def memory_cap():
    statm, before = Path("/proc/self/statm"), resource.getrlimit(resource.RLIMIT_DATA)
    if statm.exists():
        resource.setrlimit(resource.RLIMIT_DATA, (int(statm.read_text().split()[5]) * resource.getpagesize() + SPARE_MEMORY, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def layouts_in(path, monkeypatch):
    """One layout of each record table that the reader uses on this file."""
    found, original = {}, Table.of

    def recording(source, name, records, layouts):
        found.update({layout.record: layout for layout in layouts if layout.slots})
        return original(source, name, records, layouts)

    with monkeypatch.context() as patch:
        patch.setattr(Table, "of", recording)
        return list(found.values()) if read_product(Source(path)).restorable else []


@pytest.mark.parametrize(("product", "version"), EVERY_VERSION)
def test_any_record_bytes_encode_back(product, version, sample, tmp_path, monkeypatch):
    layouts = layouts_in(sample(product, version), monkeypatch)
    if not layouts:
        pytest.skip("text and HDF5 have no record tables")

    @settings(max_examples=max(2, EXAMPLES // 10), phases=NO_SHRINKING)
    @given(SEEDS)
    def check(seed):
        rng, path, root, offset = np.random.default_rng(seed), tmp_path / "records", Group(), 0
        size = sum(layout.size for layout in layouts)
        content = np.where(rng.random(size) < rng.random(), rng.choice(EDGES, size), rng.integers(0, 256, size)).astype("u1").tobytes()
        path.write_bytes(content)
        source = Source(path)
        for number, layout in enumerate(layouts):
            table = Table.of(source, "", Rows(np.array([offset]), np.zeros(1, "i4")), [layout])
            # Random bytes are no printed numbers; test_envisat.py has those.
            names = [name for name, c in table.columns.items() if 0 not in c.shape and not c.field.wire.startswith("printed")]
            root.group(f"table_{number}").add_table(table.select(*names), "record")
            offset += layout.size
        assert restored(root, source) == content

    check()


def telling_places(path):
    """The (offset, size) of the fields that are likely counts, indices, flags and times."""
    places = []
    for variable in read_product(Source(path)).root.all_variables().values():
        column = column_of(variable)
        if column and np.prod(column.inner) <= 64 and (column.dtype.kind != "f" or variable.coordinate):
            for row in {0, len(column.rows) // 2, len(column.rows) - 1}:
                if (slot := column.slots[column.rows.kinds[row]]) and slot.count:
                    start, size = int(column.rows.offsets[row]), -(-wire_named(slot.wire).bits // 8)
                    places += [(start + slot.offset // 8, size), (start + slot.last // 8, size)]
    return places


def mutated(content, places, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = int(rng.integers(min(len(content), rng.choice([200, 4000, 16_000, 1 << 40])) + 1))
        kind = rng.choice(["field", "digit", "bytes", "cut", "shift", "wipe"], p=[0.55, 0.2, 0.12, 0.04, 0.04, 0.05])
        if kind == "field" and places:
            at, size = places[rng.integers(len(places))]
            small, edge = bytes([*[0] * (size - 1), rng.integers(70)]), bytes(rng.choice(EDGES, size).tolist())
            content[at : at + size] = (small, edge, bytes(size), b"\xff" * size)[rng.integers(4)]
        elif kind == "digit":
            digits = np.flatnonzero(np.isin(np.frombuffer(bytes(content[at : at + 300]), "u1"), list(b"0123456789+")))
            for digit in rng.choice(digits, min(len(digits), 1)):
                content[at + digit] = rng.choice(list(b"0123456789-- .E\n"))
        elif kind == "cut":
            del content[at:]
        elif kind == "shift":
            content[at : at + rng.integers(9)] = rng.bytes(rng.integers(9))
        else:
            size = len(content[at : at + (rng.integers(1, 3000) if kind == "wipe" else rng.integers(1, 9))])
            content[at : at + size] = rng.bytes(size) if rng.integers(2) else bytes([rng.choice(EDGES)]) * size
    return bytes(content)


def fuzz(path, use, examples=EXAMPLES):
    """Call `use` with a random generator, each time with other damage in the file. It may refuse the file, by its name."""
    original, places = path.read_bytes(), telling_places(path)

    @settings(max_examples=examples, phases=NO_SHRINKING)
    @given(SEEDS)
    def check(seed):
        rng = np.random.default_rng(seed)
        path.write_bytes(mutated(original, places, rng))
        note(f"the file is {path}")
        with warnings.catch_warnings(), memory_cap():
            warnings.simplefilter("ignore", atmo2cf.ProductWarning)
            try:
                use(rng)
            except (atmo2cf.DamagedError, atmo2cf.UnknownFormatError, atmo2cf.UnsupportedError) as error:
                assert str(error).startswith(str(path))

    check()


def drawn(rng, name, choices):
    choice = choices[rng.integers(len(choices))]
    note(f"{name}={choice}")
    return choice


@pytest.mark.parametrize(("product", "version"), EVERY_VERSION)
def test_a_mutated_sample_restores_exactly_or_is_refused(product, version, sample, tmp_path):
    path = sample(product, version)

    def use(rng):
        salvage = drawn(rng, "salvage", (False, True))
        if rng.random() < 0.1:
            output = atmo2cf.convert(path, tmp_path / rng.choice(["out.nc", "out.zarr"]), salvage=salvage, overwrite=True)
            assert atmo2cf.verify(output, path).compared
        elif (found := read_product(Source(path, salvage=salvage))).restorable:
            assert restored(found.root, found.source) == path.read_bytes()
        else:
            for variable in found.root.all_variables().values():
                checked_values(variable)

    fuzz(path, use)


@pytest.mark.slow
@pytest.mark.parametrize(("product", "version"), EVERY_VERSION)
def test_a_mutated_sample_is_checked_or_refused(product, version, sample):
    path = sample(product, version)

    def use(rng):
        assert atmo2cf.check(path, salvage=drawn(rng, "salvage", (False, True))).file == str(path)

    fuzz(path, use, max(2, EXAMPLES // 2))


@pytest.mark.slow
@pytest.mark.parametrize(("product", "version"), EVERY_VERSION)
def test_a_mutated_sample_is_merged_or_left_out_and_its_neighbour_keeps_its_rows(product, version, tmp_path):
    sound, path = series(tmp_path, product, version, 2)
    groups = list(timed_groups(read_product(Source(sound)).root))
    if not groups:
        pytest.skip("nothing in it has a time")
    if flattener(product, None):
        groups += [None] * len(groups)  # the main result, half of the time

    def use(rng):
        choices = {"group": drawn(rng, "group", groups), "bbox": drawn(rng, "bbox", (None, None, "10,-90,0,90"))}
        alone = atmo2cf.merge(sound, tmp_path / "alone.nc", overwrite=True, **choices)
        both = atmo2cf.merge([sound, path], tmp_path / "both.nc", overwrite=True, **choices)
        assert all(str(error).startswith(str(path)) for error in both.failures)
        if alone.output:
            assert_has_rows(load(both.output, decode_times=False), load(alone.output, decode_times=False))

    fuzz(path, use, max(2, EXAMPLES // 2))


def assert_has_rows(both, alone):
    """Those of the one product in `alone` have the same values in `both`, where they may be padded or stored in another way."""
    [dim], [digest] = alone["product_index"].dims, alone["source_sha256"].values
    own = both.isel({dim: both["source_sha256"].values[both["product_index"].values] == digest})
    assert own.sizes[dim] == alone.sizes[dim]
    for name, variable in alone.variables.items():
        if variable.dims[:1] == (dim,) and name != "product_index" and variable.dtype.kind == "f":
            np.testing.assert_array_equal(own[name].values[tuple(map(slice, variable.shape))], variable.values, name)


@pytest.mark.slow
@pytest.mark.parametrize(("product", "version"), CALIBRATED)
def test_a_mutated_sample_is_calibrated_or_refused(product, version, sample):
    path = sample(product, version)

    def use(rng):
        root = read_product(Source(path, salvage=drawn(rng, "salvage", (False, True)))).root
        plain = root.all_variables()
        add_calibrated(root, product, drawn(rng, "steps", (STANDARD_STEPS, STEPS)), str(path))
        for name, variable in root.all_variables().items():
            if name not in plain:
                checked_values(variable)

    fuzz(path, use)
