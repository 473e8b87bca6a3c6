"""The field vocabulary against bytes that `struct` wrote, and every reshape through convert and restore."""

import struct

import netCDF4
import numpy as np
import pytest

import atmo2cf
from atmo2cf.conversion import streaming
from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.product import Kind, Product
from atmo2cf.mappings.raw import add_raw_records
from atmo2cf.mappings.tree import Group
from atmo2cf.outputs import chunking
from atmo2cf.proof import rebuild
from atmo2cf.samples.synthetic import Sampler
from atmo2cf.schemas import fields as f
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit, locate
from atmo2cf.schemas.source import Source
from atmo2cf.schemas.table import Table
from atmo2cf.schemas.wire import NO_TIME
from support.memory import restored
from support.outputs import open_output


@pytest.fixture
def table_of(tmp_path):
    def make(record, *records, **given):
        path = tmp_path / "records"
        path.write_bytes(b"".join(records))
        sizes = np.array([len(content) for content in records])
        return locate(Source(path), record, np.cumsum(sizes) - sizes, sizes, where="the test data", **given)

    return make


def test_bit_fields_are_read_most_significant_first(table_of):
    record = Record(
        f.u3("wide", "", ""),
        f.bits(3)("three", "", ""),
        f.bits(12, signed=True)("twelve", "", ""),
        f.Spare(bits=1),
        f.bits(1)("switches", "", "", dims={"row": 2, "column": 4}),
        size=6,
    )
    table = table_of(record, bytes([0xFE, 0xDC, 0xBA, 0b101_11111, 0b1111110_1, 0b1000_0011]))
    assert (table["wide"][0], table["three"][0], table["twelve"][0]) == (0xFEDCBA, 5, -2)
    assert table["switches"].tolist() == [[[1, 0, 0, 0], [0, 0, 1, 1]]]


def test_variable_scale_integers(table_of):
    values = [(3, 1234), (-5, -7), (0, -(2**31)), (7, 2**31 - 1)]
    table = table_of(Record(f.v4("value", "", ""), size=5), *(struct.pack(">bi", *pair) for pair in values))
    np.testing.assert_array_equal(table["value"], [1.234, -700000.0, np.nan, 214.7483647])


def test_every_short_variable_scale_integer_comes_back(table_of):
    pairs = np.zeros((5, 65536), "i1, >i2")
    pairs["f0"], pairs["f1"] = np.array([-128, -4, 1, 7, 127])[:, None], np.arange(-32768, 32768)
    table, root = table_of(Record(f.v2("value", "", "", dims={"digits": 65536}), size=3 * 65536), *map(bytes, pairs)), Group()
    np.testing.assert_allclose(table["value"][:, 1:], pairs["f1"][:, 1:] * 10.0 ** -pairs["f0"][:, 1:].astype(int), rtol=2**-24)
    root.group("values").add_table(table, "record")
    assert restored(root, table.source) == pairs.tobytes()


@pytest.mark.parametrize(
    ("kind", "content", "expected"),
    [
        (f.envisat_time, struct.pack(">iII", -1, 86399, 999_999), "1999-12-31T23:59:59.999999"),
        (f.envisat_time, struct.pack(">iII", 2191, 86400, 500_000), "2006-01-01T00:00:00.5"),
        (f.envisat_time, struct.pack(">iII", 2191, 86401, 0), "NaT"),
        (f.envisat_time, struct.pack(">iII", 2**31 - 1, 0, 0), "NaT"),
        (f.eps_time, struct.pack(">HI", 366, 1500), "2001-01-01T00:00:01.5"),
        (f.gome_time, struct.pack(">iI", 16770, 29_465_350), "1995-12-01T08:11:05.350"),
        (f.printed_time, b"01-Mar-2008 21:55:27.250000", "2008-03-01T21:55:27.25"),
    ],
)
def test_times(table_of, kind, content, expected):
    stored = table_of(Record(kind("time", "", ""), size=len(content)), content)["time"][0]
    assert stored == (NO_TIME if expected == "NaT" else (np.datetime64(expected, "us") - np.datetime64("2000-01-01")).astype(int))


def test_a_wrong_size_is_caught_when_the_table_is_written():
    with pytest.raises(ValueError, match="adds up to 6 bytes, not 7"):
        Record(f.u2("a", "", ""), f.f4("b", "", ""), size=7)


RAGGED = Record(f.u1("count", "", ""), f.u2("values", "", "", dims={"element": "count"}), size=1)


def test_ragged_fields_are_padded_with_a_value_that_the_source_cannot_hold(table_of):
    table = table_of(RAGGED, struct.pack(">B2H", 2, 65535, 0), b"\0", struct.pack(">BH", 1, 7))
    fill = table.columns["values"].fill
    assert not 0 <= fill <= 65535
    assert table["values"].tolist() == [[65535, 0], [fill, fill], [7, fill]]
    joined = table.unfold("element")
    assert (joined["values"].tolist(), joined.parent.tolist(), joined.position.tolist()) == ([65535, 0, 7], [0, 0, 2], [0, 1, 0])
    assert joined.columns["values"].fill is None


def test_a_record_that_its_layout_does_not_use_up_is_named(table_of, tmp_path):
    with pytest.raises(atmo2cf.DamagedError, match="record 1 at byte 3: it has 5 bytes, but its fields take 3"):
        table_of(RAGGED, b"\1ab", b"\1abcd", b"\2abcd")
    table, misfits = fit(Source(tmp_path / "records"), RAGGED, [0, 3, 8], [3, 5, 5])
    assert (table.parent.tolist(), [misfit.row for misfit in misfits]) == ([0, 2], [1])


def _cluster(signal):
    return Record(
        f.u1("length", "", "pixels"),
        f.Block(
            "",
            f.i1("correction", "", "correction"),
            signal("signal", "", "signal"),
            dims={"readout": lambda scope: scope["readouts"][scope.index], "pixel": "length"},
        ),
        size=1,
    )


CLUSTERS = (_cluster(f.u2), _cluster(f.u3))
SCAN = Record(
    f.envisat_time("time", "", "time"),
    f.text(6, "label", "", "label"),
    f.u1("cluster_count", "", "clusters"),
    f.u1("readouts", "", "readouts", dims={"cluster": "cluster_count"}),
    f.bits(1)("switches", "", "switches", dims={"switch": 13}),
    f.Spare(bits=1),
    f.bits(10, signed=True)("small", "", "small"),
    f.Block("", f.v4("radiance", "", "radiance"), f.Spare(1), f.v2("error", "", "error"), dims={"corner": 4, "spot": 3}),
    f.Each("clusters", "", lambda scope: CLUSTERS[scope.index % 2], "cluster_count"),
    f.f4("level", "", "level", dims={"side": 2}),
    size=138,
)


def _scans():
    """Records with true counts and random bytes everywhere else."""
    rng, records = np.random.default_rng(0), []
    for i in range(60):
        counts = [1 + (i + c) % 3 for c in range(2 + i % 2)]
        record = rng.bytes(18) + bytes([len(counts), *counts]) + rng.bytes(111)
        for c, count in enumerate(counts):
            record += bytes([4 + i % 2]) + rng.bytes(count * (4 + i % 2) * (3 + c % 2))
        records.append(record + rng.bytes(8))
    return records


def _product(source, sizes):
    root = Group()
    offsets = np.cumsum(sizes) - sizes
    scans = Table.join([locate(source, SCAN, offsets[part], sizes[part], where="scans") for part in (slice(30, 55), slice(0, 30))])
    root.group("scans").add_table(scans.without_dims("spot", "side").blank(np.arange(len(scans)) == 4), "scan")
    root.group("spots").add_table(scans.unfold("spot"), "spot")
    root.group("left").add_table(scans.pick("side", 0), "scan")
    root.group("right").add_table(scans.pick("side", 1), "scan")
    clusters = scans.children("clusters")
    root.group("clusters").add_table(clusters.without_dims("readout"), "cluster")
    root.group("readouts").add_table(clusters.take(clusters.position < 2).unfold("readout"), "readout")
    root.group("third").add_table(clusters.take(clusters.position == 2).select("signal", "correction").transposed("pixel"), "scan")
    root.group("single").add_single(locate(source, SCAN, offsets[55], sizes[55], where="one scan"))
    add_raw_records(root.group("raw"), source, offsets[[58, 57]], sizes[[58, 57]])
    apply_conventions(root)
    return Product(source, Kind("TEST", "none", "none", "0", "test", "test"), "0", root)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.zarr.zip"])
@pytest.mark.parametrize("compression", ["fast", "none"])
@pytest.mark.parametrize("tiny_chunks", [False, True])
def test_any_bytes_come_back_through_every_reshape(name, compression, tiny_chunks, tmp_path, monkeypatch):
    records, path = _scans(), tmp_path / "scans"
    path.write_bytes(b"".join(records))
    monkeypatch.setattr(streaming, "read_source", lambda source, **_: _product(source, np.array([len(r) for r in records])))
    if tiny_chunks:
        for module, constant, value in ((chunking, "CHUNK_BYTES", 700), (chunking, "SMALL_BYTES", 4096), (rebuild, "WINDOW_BYTES", 997)):
            monkeypatch.setattr(module, constant, value)
        monkeypatch.setattr("atmo2cf.parallel.THREADED_BYTES", 0)
        monkeypatch.setattr("atmo2cf.schemas.columns.BATCH_SPAN", 500)
    output = atmo2cf.convert(path, tmp_path / name, compression=compression)
    assert atmo2cf.restore(output, tmp_path / "again").read_bytes() == path.read_bytes()
    if not name.endswith(".zip"):
        groups = open_output(output)
        assert groups["/readouts"]["signal"][0, 0] == int.from_bytes(records[30][134:136])
        whole_records = len(records[56]) + len(records[59])
        assert groups["/source"]["residue"].size < whole_records + len(records[55]) + 138 + 55 * 13


def test_netcdf4_masks_no_count(tmp_path, monkeypatch):
    record = Record(
        f.u2("unsigned", "", "count"), f.i2("signed", "", "count"), f.u1("byte", "", "count"), f.u4("word", "", "count"), size=9
    )
    path = tmp_path / "counts"
    path.write_bytes(struct.pack(">HhBI", 65535, -32767, 255, 2**32 - 1))

    def product(source, **_):
        root = Group()
        root.group("counts").add_table(locate(source, record, [0], 9, where="counts"), "record")
        return Product(source, Kind("TEST", "none", "none", "0", "test", "test"), "0", root)

    monkeypatch.setattr(streaming, "read_source", product)
    with netCDF4.Dataset(atmo2cf.convert(path, tmp_path / "out.nc")) as dataset:
        assert [variable[:].tolist() for variable in dataset["counts"].variables.values()] == [[65535], [-32767], [255], [2**32 - 1]]


def test_packed_values_read_back(table_of):
    values = {"cluster_count": 2, "readouts": [1, 2], "label": "ab", "small": -3, "radiance": 1.25e13}
    values["clusters"] = [{"length": 2, "signal": [1, 2]}, {"length": 1, "signal": 70000}]
    table = table_of(SCAN, *map(bytes, Sampler("test").pack(SCAN, 3, values)))
    assert (table["small"].tolist(), table["label"][0].tobytes()) == ([-3] * 3, b"ab\0\0\0\0")
    assert (table["radiance"] == 1.25e13).all()
    assert table.children("clusters").unfold("readout")["signal"][:3, 0].tolist() == [1, 70000, 70000]
