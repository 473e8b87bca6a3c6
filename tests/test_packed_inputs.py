"""Products as they are delivered: compressed, in archives, or both."""

import gzip
import lzma
import random
import tempfile
import tracemalloc
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.inputs import budget, unpacking
from atmo2cf.inputs.safe_names import contained, member_path
from support.migration import files_in, put
from support.packing import COMPRESSORS, tarred, zipped

HDF5 = b"\x89HDF\r\n\x1a\n" + bytes(100)
PACKERS = COMPRESSORS | {
    "tar": lambda content: tarred(("README", b"hello"), ("p", content)),
    "zip": lambda content: zipped(("p", content), ("README", b"hello")),
    "bzip2.zip": lambda content: zipped(("p", content), method=zipfile.ZIP_BZIP2),
    "lzma.zip": lambda content: zipped(("p", content), method=zipfile.ZIP_LZMA),
    "tar.Z": lambda content: COMPRESSORS["Z"](tarred(("p", content))),
    "tgz": lambda content: gzip.compress(tarred(("p.gz", gzip.compress(content)))),
}


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    return atmo2cf.sample("DOR_VOR_AX", tmp_path_factory.mktemp("sample") / "product").read_bytes()


@pytest.fixture(scope="module")
def long_product(tmp_path_factory):
    """Half of it holds whole records."""
    return atmo2cf.sample("DOR_VOR_AX", tmp_path_factory.mktemp("sample") / "product", orbits=1).read_bytes()


@pytest.fixture(autouse=True)
def leaves_no_temporary_files(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.iterdir())


def delivered(folder, name, content):
    return put(folder / "in", {name: content}) / name


def convert(*arguments):
    return CliRunner().invoke(app, ["convert", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("suffix", PACKERS)
def test_each_packing_converts_and_restores(product, tmp_path, suffix):
    source = delivered(tmp_path, f"p.{suffix}", PACKERS[suffix](product))
    assert atmo2cf.convert(source, tmp_path / "out") == tmp_path / "out/p.nc"
    assert atmo2cf.restore(tmp_path / "out/p.nc", tmp_path) == tmp_path / "p"
    assert (tmp_path / "p").read_bytes() == product
    assert atmo2cf.verify(tmp_path / "out/p.nc", source).compared
    assert atmo2cf.info(source)["source_size"] == len(product)
    assert files_in(source.parent) == {source.name}


def test_packing_is_known_by_content(product, tmp_path):
    assert atmo2cf.convert(delivered(tmp_path, "a.N1", lzma.compress(product)), tmp_path).name == "a.N1.nc"
    assert atmo2cf.convert(delivered(tmp_path, "b.gz", product), tmp_path).name == "b.gz.nc"


def test_several_products_need_a_folder(product, tmp_path):
    source = delivered(tmp_path, "all.tar", tarred(("2004/a", product), ("bad", product[:-9]), ("notes", b"text"), ("b", product)))
    with pytest.raises(atmo2cf.UnsupportedError, match="several products; give a folder"):
        atmo2cf.convert(source, tmp_path / "one.nc")
    result = convert(source, "-o", tmp_path / "out")
    assert (result.exit_code, files_in(tmp_path / "out")) == (1, {"2004/a.nc", "b.nc"})
    assert result.stderr.startswith(f"error: {source}/bad: cut off")
    good = delivered(tmp_path, "good.zip", zipped(("a", product), ("b", product)))
    assert atmo2cf.convert(good, tmp_path / "more") == tmp_path / "more"


@pytest.mark.parametrize("pack", [tarred, zipped])
def test_members_stay_inside_and_apart(product, tmp_path, pack):
    names = ["../up", f"{tmp_path}/absolute", "a/../../b", "..\\c", "twice", "./twice", "twice~2", "bell\a\x9b\u202e"]
    source = delivered(tmp_path, "odd", pack(*((name, product) for name in names)))
    members = [item.member for item in unpacking.unpack(source, "odd")]
    assert members == [".._/up", f"{tmp_path}/absolute"[1:], "a/.._/.._/b", ".._/c", "twice", "twice~2", "twice~2~2", "bell___"]
    assert convert(source, "-o", tmp_path / "deep/out").exit_code == 0
    assert files_in(tmp_path) == {"in/odd", *(f"deep/out/{member}.nc" for member in members)}


def test_links_in_an_archive_are_not_followed(product, tmp_path):
    outside = delivered(tmp_path, "outside", product)
    source = delivered(tmp_path, "a.tar", tarred(("file", str(outside)), ("folder", str(tmp_path)), ("folder/p", product)))
    atmo2cf.convert(source, tmp_path / "out")
    assert files_in(tmp_path) == {"in/outside", "in/a.tar", "out/folder/p.nc"}


@given(st.lists(st.text("./_\\a\0", max_size=6), unique=True, min_size=2))
def test_names_are_contained_and_stay_distinct(names):
    assert len(set(map(contained, names))) == len(names)
    assert not {"", ".", ".."} & {part for name in names for safe in (contained, member_path) for part in safe(name).split("/")}


@pytest.mark.parametrize("name", ["p.nc", "p.zarr.zip"])
def test_the_packed_file_is_never_replaced(product, tmp_path, name):
    source = delivered(tmp_path, name, zipped(("p", product)))
    with pytest.raises(atmo2cf.OutputError, match="would change the input"):
        atmo2cf.convert(source, source, overwrite=True)


@pytest.mark.parametrize("output", ["out", "out.nc"])
def test_without_a_product(tmp_path, output):
    with pytest.raises(atmo2cf.UnknownFormatError, match=r"holds no product; p: this is a web page"):
        atmo2cf.convert(delivered(tmp_path, "a.zip", zipped(("p", b"<html>"))), tmp_path / output)
    with pytest.raises(atmo2cf.UnknownFormatError, match=r"a\.gz: this is a web page"):
        atmo2cf.convert(delivered(tmp_path, "a.gz", gzip.compress(b"<html>")), tmp_path / output)


@pytest.mark.parametrize("suffix", PACKERS)
def test_cut_off(long_product, tmp_path, suffix):
    packed = PACKERS[suffix](long_product)
    with pytest.raises(atmo2cf.DamagedError, match="cut off"):
        atmo2cf.convert(delivered(tmp_path, "p", packed[: len(packed) // 2]), tmp_path / "out.nc")
    assert files_in(tmp_path) == {"in/p"}


@pytest.mark.parametrize("suffix", ["gz", "tar"])
def test_what_precedes_a_cut_can_be_salvaged(long_product, tmp_path, suffix):
    packed = PACKERS[suffix](long_product)
    with pytest.warns(atmo2cf.ProductWarning):
        output = atmo2cf.convert(delivered(tmp_path, "p", packed[: len(packed) // 2]), tmp_path / "out.nc", salvage=True)
    assert "data are cut off" in atmo2cf.verify(output).losses[0]


def test_a_lost_checksum_makes_the_output_partial(product, tmp_path):
    with pytest.warns(atmo2cf.ProductWarning, match="gzip data are cut off"):
        output = atmo2cf.convert(delivered(tmp_path, "p", gzip.compress(product)[:-8]), tmp_path / "out.nc", salvage=True)
    assert atmo2cf.verify(output).partial


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip", "tgz", "bzip2.zip", "lzma.zip"])
def test_a_flipped_byte_never_gives_other_content(product, tmp_path, suffix):
    packed, dice, refused = PACKERS[suffix](product), random.Random(0), 0
    for place in [*range(48), *dice.sample(range(len(packed)), 20), *range(-120, 0, 3)]:
        changed = bytearray(packed)
        changed[place] ^= 1 << dice.randrange(8)
        source = delivered(tmp_path, "p", changed)
        for item in unpacking.unpack(source, "p", salvage=False):
            refused += isinstance(item.error, atmo2cf.DamagedError)
            assert item.error or item.path == source or item.path.read_bytes() == product
    assert refused >= 20


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda head, rest: head, "cut off at byte"),
        (lambda head, rest: head + b"?" + rest[1:], "is damaged"),
        (lambda head, rest: head + bytes(1024) + rest, "more members follow"),
    ],
)
def test_a_tar_that_ends_early_is_not_taken_for_whole(product, tmp_path, damage, cause):
    whole = tarred(("first", product), ("second", product))
    second = whole.index(b"second\0")
    result = convert(delivered(tmp_path, "a.tar", damage(whole[:second], whole[second:])), "-o", tmp_path / "out")
    assert (result.exit_code, files_in(tmp_path / "out")) == (1, {"first.nc"})
    assert cause in result.stderr


@pytest.mark.parametrize("suffix", ["bz2", "xz", "Z", "zip", "zst", "lzma"])
def test_the_size_limit(product, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(budget, "UNPACK_ALLOWANCE", 1000)
    source = delivered(tmp_path, "p", PACKERS[suffix](product[:100] + bytes(4 << 20)))
    with pytest.raises(atmo2cf.UnsupportedError, match=f"more than {200 * source.stat().st_size + 1000} bytes"):
        atmo2cf.convert(source, tmp_path / "out.nc")


def test_the_limit_in_the_last_block_of_a_z_file(product, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "UNPACK_FACTOR", 0)
    monkeypatch.setattr(budget, "UNPACK_ALLOWANCE", 10)
    with pytest.raises(atmo2cf.UnsupportedError, match="more than 10 bytes"):
        atmo2cf.convert(delivered(tmp_path, "p", COMPRESSORS["Z"](product[:100])), tmp_path / "out.nc")


def test_a_large_foreign_member_is_not_unpacked(product, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "UNPACK_FACTOR", 0)
    monkeypatch.setattr(budget, "UNPACK_ALLOWANCE", 4 << 20)
    assert atmo2cf.convert(delivered(tmp_path, "a.zip", zipped(("film", b"x" * (8 << 20)), ("p", product))), tmp_path).name == "p.nc"


def test_the_limits_on_layers_and_members(product, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "MAX_MEMBERS", 3)
    with pytest.raises(atmo2cf.UnsupportedError, match="more than 3 members"):
        atmo2cf.convert(delivered(tmp_path, "many", tarred(*[("empty", b"")] * 4)), tmp_path)
    for _ in range(5):
        product = gzip.compress(product)
    with pytest.raises(atmo2cf.UnsupportedError, match="more than 4 layers"):
        atmo2cf.convert(delivered(tmp_path, "deep", product), tmp_path)


@pytest.mark.parametrize("streamed", [False, True])
def test_the_whole_members_of_a_cut_off_zip(product, long_product, tmp_path, streamed):
    source = delivered(tmp_path, "a.zip", zipped(("a", product), ("b", long_product), streamed=streamed)[:-3000])
    assert "--salvage" in convert(source, "-o", tmp_path / "out").stderr
    assert convert(source, "-o", tmp_path / "out", "--salvage").exit_code == 0
    assert atmo2cf.restore(tmp_path / "out/a.nc", tmp_path).read_bytes() == product
    assert [atmo2cf.verify(tmp_path / "out" / name).partial for name in ("a.nc", "b.nc")] == [False, True]


def test_a_zip_within_does_not_pass_for_a_cut_off_one(product, tmp_path):
    whole = zipped(("a", product), ("inner.zip", zipped(("b", product))), ("c", product), method=zipfile.ZIP_STORED)
    with pytest.raises(atmo2cf.DamagedError, match="cut off"):
        atmo2cf.convert(delivered(tmp_path, "a.zip", whole[: -len(product)]), tmp_path / "out")


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_is_unpacked_in_little_memory(product, tmp_path, monkeypatch, method):
    monkeypatch.setattr(budget, "UNPACK_FACTOR", 0)
    monkeypatch.setattr(budget, "UNPACK_ALLOWANCE", 4 << 20)
    source = delivered(tmp_path, "a.zip", zipped(("p", product[:100] + bytes(24 << 20)), method=method))
    tracemalloc.start()
    try:
        [item] = unpacking.unpack(source, "a.zip")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert isinstance(item.error, atmo2cf.UnsupportedError)
    assert peak < 16 << 20


def test_nested_archives_cannot_multiply_their_members(product, tmp_path):
    for _ in range(3):
        product = zipped(*((str(number), product) for number in range(20)))
    [only] = unpacking.unpack(delivered(tmp_path, "a.zip", product), "a.zip")
    assert "the archives within it have more than" in only.error.cause


def test_packings_that_are_not_read(product, tmp_path):
    with pytest.raises(atmo2cf.UnsupportedError, match="packed with rar"):
        atmo2cf.convert(delivered(tmp_path, "a", b"Rar!\x1a\x07\x00" + bytes(50)), tmp_path)
    content = bytearray(zipped(("p", product)))
    content[content.rindex(b"PK\x01\x02") + 10] = 98  # the method: PPMd
    with pytest.raises(atmo2cf.UnsupportedError, match="unpack it yourself"):
        atmo2cf.convert(delivered(tmp_path, "a.zip", content), tmp_path)


def test_control_characters_do_not_reach_file_names(product, tmp_path):
    output = atmo2cf.convert(delivered(tmp_path, "a\x1b\u202e", product), tmp_path)
    assert (output.name, atmo2cf.restore(output, tmp_path).name) == ("a__.nc", "a__")


@pytest.mark.parametrize(
    "files",
    [
        {"a.tar": tarred(("x.he5.met", b"wrong"), ("d/x.he5", HDF5), ("d/x.he5.met", b"right"))},
        {"a.zip": zipped(("x.he5.met.gz", gzip.compress(b"right")), ("x.he5.gz", gzip.compress(HDF5)))},
        {"x.he5.gz": gzip.compress(HDF5), "x.he5.met": b"right"},
        {"x.he5.xz": lzma.compress(HDF5), "x.he5.met.xz": lzma.compress(b"right")},
    ],
)
def test_metadata_stay_beside_their_product(tmp_path, files):
    with unpacking.only_product(put(tmp_path, files) / next(iter(files))) as item:
        assert item.source().name == "x.he5"
        assert item.path.with_name(f"{item.path.name}.met").read_bytes() == b"right"
