"""netCDF-C defines a file and h5py fills it. The result must be the file that netCDF-C alone would have made."""

import threading
import zlib

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.lazy import read_rows
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.chunking import chunk_ranges, row_count
from atmo2cf.outputs.chunks import Encoded
from atmo2cf.outputs.netcdf import skeleton
from atmo2cf.outputs.netcdf.deflate import inflate_and_unshuffle, shuffle_and_deflate
from atmo2cf.outputs.netcdf.writer import NetcdfWriter
from atmo2cf.parallel import Threads
from support.outputs import run_tool

TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")


def write(path, root, compression="fast", rows=None):
    variables = root.all_variables()
    chunk_rows = {name: row_count(variable.shape) for name, variable in variables.items()} | (rows or {})
    writer = NetcdfWriter(path, compression)
    try:
        writer.define(root, chunk_rows, Threads(1))
        for name, variable in variables.items():
            for index, (start, stop) in enumerate(chunk_ranges(variable.shape, chunk_rows[name])):
                writer.store([Encoded(name, index, writer.encode(name, read_rows(variable.data, start, stop)))])
        writer.finish({})
    finally:
        writer.close()
    return path


def write_with_library(target, group):
    def characters(attrs):
        return {key: value.encode() if isinstance(value, str) else value for key, value in attrs.items()}

    target.setncatts(characters(group.attrs))
    for name, size in dimensions(group).items():
        target.createDimension(name, size)
    for name, variable in group.variables.items():
        attrs = characters(variable.attrs)
        made = target.createVariable(name, variable.data.dtype, variable.dims, fill_value=attrs.pop("_FillValue", False))
        made.setncatts(attrs)
        made[...] = variable.data
    for name, child in group.children.items():
        write_with_library(target.createGroup(name), child)


def varied_tree():
    """More members, attributes and references than the library keeps in a header or a heap, of every type and rank."""
    root = Group({"title": "Zürich", "empty": "", **{f"one_{code}": np.dtype(code).type(7) for code in TYPES}})
    for number in range(4):
        group = root.group(f"parent/child_{3 - number}", "a group")
        group["scalar"] = Variable((), np.array(1.5), {})
        for code in TYPES:
            attrs = {"_FillValue": np.dtype(code).type(5), "pair": np.array([1, 2], code), **{key: key * 3 for key in "zyxwvuts"}}
            group[f"cube_{code}"] = Variable(("row", "level", "side"), (np.arange(6000) % 100).astype(code).reshape(1000, 3, 2), attrs)
        group["level"] = Variable(("level",), np.array([3.0, 2.0, 1.0]), {"units": "km"})
        group["alone"] = Variable(("alone",), np.arange(2000), {})
        group.add_text("label", "side", ["left", "right"], "side")
    root.group("bare")
    return root


def contents(group):
    """All that netCDF shows of a group, in its order."""

    def attributes(item):
        return [(key, repr(value), np.asarray(value).dtype) for key, value in item.__dict__.items()]

    group.set_auto_maskandscale(False)
    return (
        attributes(group),
        [(name, len(dim), dim.isunlimited()) for name, dim in group.dimensions.items()],
        [(name, v.dtype, v.dimensions, attributes(v), v[...].tobytes()) for name, v in group.variables.items()],
        [(name, contents(child)) for name, child in group.groups.items()],
    )


@pytest.fixture(scope="module")
def by_library(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "tree.nc"
    with netCDF4.Dataset(path, "w") as dataset:
        write_with_library(dataset, varied_tree())
    return path


@pytest.mark.parametrize("compression", ["fast", "small", "none"])
def test_netcdf_reads_what_it_would_have_written(by_library, tmp_path, compression):
    ours = write(tmp_path / "tree.nc", varied_tree(), compression, {"/parent/child_3/cube_f8": 7, "/parent/child_3/alone": 300})
    with netCDF4.Dataset(ours) as found, netCDF4.Dataset(by_library) as expected:
        assert found.data_model == "NETCDF4"
        assert contents(found) == contents(expected)
    assert run_tool("ncdump", ours) == run_tool("ncdump", by_library)


def test_the_library_edits_our_file_as_it_does_its_own(by_library, tmp_path):
    theirs = tmp_path / "theirs.nc"
    theirs.write_bytes(by_library.read_bytes())
    results = []
    for path in (write(tmp_path / "ours.nc", varied_tree()), theirs):
        with netCDF4.Dataset(path, "a") as dataset:
            dataset.setncatts({"title": "another", **{f"more_{number}": number for number in range(20)}})
            dataset["parent"].createGroup("added").createDimension("new", 4)
            group = dataset["parent/child_0"]
            group["cube_i4"].delncattr("x")
            group["cube_i4"].note = "n" * 70_000
            group["cube_f4"][3] = 9
            group.createVariable("added", "i4", ("level", "row"))[:] = 4
            group.renameVariable("cube_u2", "renamed")
            group.renameDimension("side", "hand")
        with netCDF4.Dataset(path) as dataset:
            *rest, variables, _ = contents(dataset["parent/child_0"])
            results.append((dataset.__dict__, list(dataset["parent"].groups), rest, variables, contents(dataset["parent/child_1"])))
    assert results[0] == results[1]
    assert "renamed" in [name for name, *_ in results[0][3]]


def test_long_attributes(tmp_path):
    root = Group({"first": "a", "text": "t" * 300_000})
    root.group("g")["v"] = Variable(("x",), np.arange(3), {"numbers": np.arange(70_000).astype("u1"), "last": "z"})
    with netCDF4.Dataset(write(tmp_path / "out.nc", root)) as dataset:
        assert dataset.__dict__ == root.attrs
        np.testing.assert_array_equal(dataset["g/v"].numbers, root.children["g"]["v"].attrs["numbers"])


def test_a_kept_skeleton_serves_only_the_same_definition(tmp_path, monkeypatch):
    def tree(values=(1, 2), scale=0.5, title="one"):
        return Group({"title": title}, {"v": Variable(("x",), np.array(values), {"scale_factor": scale})})

    opened, real = [], skeleton.open_dataset
    monkeypatch.setattr(skeleton, "_kept", {})
    monkeypatch.setattr(skeleton, "open_dataset", lambda path, mode: opened.append(path.name) or real(path, mode))
    trees = {"a": tree(), "b": tree(), "c": tree((3, 4), title="two"), "d": tree(scale=np.float32(0.5)), "e": tree((1, 2, 3))}
    for name, root in trees.items():
        with netCDF4.Dataset(write(tmp_path / name, root)) as dataset:
            assert dataset.__dict__ == root.attrs
            assert dataset["v"].scale_factor.dtype == np.asarray(root["v"].attrs["scale_factor"]).dtype
            np.testing.assert_array_equal(dataset["v"][:], root["v"].data / 2)
    assert opened == ["a", "d", "e"]
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_chunks_wait_for_a_file_that_is_still_being_defined(tmp_path):
    values, go = np.arange(6000), threading.Event()
    writer = NetcdfWriter(tmp_path / "out.nc", "fast")
    with Threads(2) as threads:
        threads.start(go.wait), threads.start(go.wait)
        writer.define(Group(variables={"v": Variable(("x",), values, {})}), {"/v": 4000}, threads)
        writer.store([Encoded("/v", 0, writer.encode("/v", values[:4000]))])
        go.set()
        writer.store([Encoded("/v", 1, writer.encode("/v", values[4000:]))])
        writer.finish({})
    with netCDF4.Dataset(tmp_path / "out.nc") as dataset:
        np.testing.assert_array_equal(dataset["v"][:], values)


@settings(deadline=None, max_examples=20)
@given(
    st.sampled_from([1, 2, 4, 8]),
    st.sampled_from([1, 5000, 16 << 10, 200_001]),
    st.lists(st.sampled_from([1, 7, 256]), min_size=8, max_size=8),
)
def test_zlib_reads_any_mix_of_noisy_and_quiet_planes(width, count, spreads):
    random = np.random.default_rng(0)
    planes = np.array([random.integers(spread, size=count) for spread in spreads[:width]], np.uint8)
    content = planes.T.ravel()
    packed = shuffle_and_deflate(content.view(f"<u{width}"), 1)
    assert zlib.decompress(packed) == planes.tobytes()
    assert inflate_and_unshuffle(packed, (count,), np.dtype(f"<u{width}")).tobytes() == content.tobytes()


def test_noise_that_repeats_or_ends_in_padding_is_still_compressed():
    noise = np.random.default_rng(0).integers(256, size=128 << 10, dtype=np.uint8)
    for plane in (np.tile(noise[:256], 1024), np.append(noise, np.zeros(128 << 10, np.uint8))):
        assert len(shuffle_and_deflate(plane, 1)) < 0.6 * len(plane)
    rows = np.tile(noise[:8192].view("u8"), (400, 1))
    packed = shuffle_and_deflate(rows, 1)
    assert len(packed) < 0.05 * rows.nbytes
    np.testing.assert_array_equal(inflate_and_unshuffle(packed, rows.shape, rows.dtype), rows)
