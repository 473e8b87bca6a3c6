"""We write HDF5's structures ourselves, so the libraries judge them: against a file of their own, and by reading and editing ours."""

import re
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.lazy import read_rows
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.chunking import chunk_ranges, row_count
from atmo2cf.outputs.deflate import PROBED_BYTES, inflate_and_unshuffle, shuffle_and_deflate
from atmo2cf.outputs.netcdf_writer import NetcdfWriter
from support.outputs import run_tool

TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")


def write(path, root, compression="fast", rows=None):
    variables = root.all_variables()
    chunk_rows = {name: row_count(variable.shape) for name, variable in variables.items()} | (rows or {})
    writer = NetcdfWriter(path, compression)
    try:
        writer.define(root, chunk_rows)
        for name, variable in variables.items():
            for index, (start, stop) in enumerate(chunk_ranges(variable.shape, chunk_rows[name])):
                writer.store(name, index, writer.encode(name, read_rows(variable.data, start, stop)))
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
    for number in range(12):
        group = root.group(f"parent/child_{11 - number}", "a group")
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


def test_the_hidden_attributes_are_those_of_the_library(by_library, tmp_path):
    def dump(path):
        text = run_tool("h5dump", "-A", "-g", "/parent", path).partition("\n")[2]
        text = re.sub(r"(?<=DATASET )\d+ ", "", text).replace('H5T_STD_I32LE "dimension"', 'H5T_STD_U32LE "dimension"')
        # The library also gives some plain variables the number of their first dimension, which no reader needs.
        return re.sub(r'\n *ATTRIBUTE "_Netcdf4Dimid" {[^}]*}\s*}', "", text)

    assert dump(write(tmp_path / "tree.nc", varied_tree())).splitlines() == dump(by_library).splitlines()


@pytest.mark.parametrize("count", [2, 63, 64, 65, 64 * 64, 64 * 64 + 1])
@pytest.mark.parametrize("inner", [(), (3, 2)])
def test_every_chunk_is_found_in_an_index_of_any_depth(tmp_path, count, inner):
    values = np.arange(1, 1 + (2 * count - 1) * np.prod(inner, dtype=int)).reshape(-1, *inner)
    root = Group(variables={"v": Variable(("a", "b", "c")[: values.ndim], values, {})})
    path = write(tmp_path / "out.nc", root, rows={"/v": 2})
    with h5py.File(path, "r+") as file:
        np.testing.assert_array_equal(file["v"], values)
        assert file["v"].id.get_num_chunks() == count
        values[::3] = np.random.default_rng(0).integers(1 << 60, size=values[::3].shape)  # the chunks grow, and so they move
        file["v"][...] = values
    with netCDF4.Dataset(path) as dataset:
        np.testing.assert_array_equal(dataset["v"][:], values)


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


@pytest.mark.parametrize("length", [*range(65_500, 65_512), 300_000])
def test_attributes_around_and_beyond_the_size_of_a_header_message(tmp_path, length):
    root = Group({"first": "a", "text": "t" * length})
    root.group("g")["v"] = Variable(("x",), np.arange(3), {"numbers": np.arange(length).astype("u1"), "last": "z"})
    with netCDF4.Dataset(write(tmp_path / "out.nc", root)) as dataset:
        assert dataset.__dict__ == root.attrs
        np.testing.assert_array_equal(dataset["g/v"].numbers, root.children["g"]["v"].attrs["numbers"])
        assert (dataset["g/v"].last, dataset["g/v"].dimensions) == ("z", ("x",))


@pytest.mark.parametrize(
    ("root", "error", "words"),
    [
        (Group({"CLASS": "mine"}), ValueError, "keeps for itself"),
        (Group({"a/b": 1}), ValueError, "not a name"),
        (Group(children={"a b": Group()}), ValueError, "not a name"),
        (Group({"half": np.float16(1)}), ValueError, "no type"),
        (Group(variables={"x": Variable(("x", "y"), np.ones((2, 2)), {})}), ValueError, "named like a dimension"),
        (Group(variables={"v": Variable(("x",), np.ones(2, "f4"), {"_FillValue": 0.0})}), ValueError, "not of its type"),
        (Group({}, {"v": Variable(("x",), np.ones(2), {})}, {"x": Group()}), ValueError, "names both"),
        (Group(variables={f"v{n}": Variable(("x",), np.ones(2), {}) for n in range(4100)}), OSError, "4100 variables along /x"),
        (Group({f"a{n}": "" for n in range(66_000)}), OSError, "Zarr takes them"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, root, error, words):
    with pytest.raises(error, match=words):
        write(tmp_path / "out.nc", root)


@settings(deadline=None, max_examples=60)
@given(
    st.sampled_from([1, 2, 4, 8]),
    st.sampled_from([1, 5000, PROBED_BYTES - 1, PROBED_BYTES, 3 * 0xFFFF, 3 * 0xFFFF + 1]),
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
    noise = np.random.default_rng(0).integers(256, size=PROBED_BYTES, dtype=np.uint8)
    for plane in (np.tile(noise[:256], 1024), np.append(noise, np.zeros(PROBED_BYTES, np.uint8))):
        assert len(shuffle_and_deflate(plane, 1)) < 0.6 * len(plane)
    rows = np.tile(noise[:8192].view("u8"), (400, 1))
    packed = shuffle_and_deflate(rows, 1)
    assert len(packed) < 0.05 * rows.nbytes
    np.testing.assert_array_equal(inflate_and_unshuffle(packed, rows.shape, rows.dtype), rows)
