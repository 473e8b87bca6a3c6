"""What is taken from a source tree, and where it goes."""

import gzip
import hashlib
import os

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmo2cf
from atmo2cf.migration.naming import output_name
from atmo2cf.migration.selection import Selection
from support.migration import counts, entries, files_in, put, states
from support.outputs import open_output
from support.packing import tarred, zipped

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize(("form", "suffix"), [("netcdf", ".nc"), pytest.param("zarr", ".zarr", marks=pytest.mark.slow)])
def test_the_destination_mirrors_the_source(source, destination, product, form, suffix):
    outputs = {
        "a": "a",
        "a.gz": "a.gz",
        f"a{suffix}/b": f"a{suffix}_/b",
        "été 2004/notes.txt": "été 2004/notes.txt",
        "d/t.tar/x/a": "d/t.tar/x/a",
        "d/t.tar/.._/a": "d/t.tar/.._/a",
        "d/t.tar/z.zip/a": "d/t.tar/z.zip/a",
        os.fsdecode(b"latin\xe9"): os.fsdecode(b"latin\xe9"),
    }
    archive = tarred(("x/a", product), ("../a", product), ("z.zip", zipped(("a", product))), ("README", b"text"))
    put(source, {name: product for name in outputs if not name.startswith("d/")} | {"a.gz": gzip.compress(product), "d/t.tar": archive})
    assert counts(atmo2cf.migrate(source, destination, format=form)) == {"converted": 8, "skipped": 1}
    assert files_in(destination) == {name + suffix for name in outputs.values()}
    rows = entries(destination)
    for name, output in outputs.items():
        row = rows[name]
        assert (row["state"], row["verified"], row["output"], row["product_type"]) == ("done", True, output + suffix, "DOR_VOR_AX")
        assert row["sha256"] == hashlib.sha256((source / row["source"]).read_bytes()).hexdigest()
        assert (row["size"], row["converter_version"]) == ((source / row["source"]).stat().st_size, atmo2cf.__version__)
        assert row["product_sha256"] == hashlib.sha256(product).hexdigest()
    assert atmo2cf.restore(destination / f"a.gz{suffix}", destination).read_bytes() == product
    assert counts(atmo2cf.migrate(source, destination, format=form)) == {"unchanged": 8, "skipped": 1}


@given(
    st.lists(
        st.lists(st.sampled_from(["a", "a.nc", "a.nc_", "a.nc.nc", "..", ".._", "", "\x1b", "~u001b"]), min_size=1, max_size=3), min_size=10
    )
)
def test_no_output_is_in_the_way_of_another(paths):
    sources = {"/".join(parts) for parts in paths}
    names = {output_name(path, "", "netcdf") for path in sources}
    assert len(names) == len(sources)
    assert not [(name, other) for name in names for other in names if other.startswith(f"{name}/")]


def test_other_files_are_skipped_with_a_cause(source, destination, product, tmp_path):
    put(source, {"empty": b"", "index.html": b"<html>", "letter.docx": zipped(("word.xml", b"<w/>")), "log.gz": gzip.compress(b"text")})
    atmo2cf.convert(put(tmp_path, {"p": product}) / "p", source / "ours.nc")
    with h5py.File(source / "other.h5", "w") as file:
        file["x"] = [1]
    os.mkfifo(source / "pipe")
    assert counts(atmo2cf.migrate(source, destination)) == {"skipped": 7}
    notes = {name: row["note"] for name, row in entries(destination).items()}
    causes = {"empty": "empty", "index.html": "web page", "letter.docx": "no product", "ours.nc": "output of", "pipe": "regular"}
    assert all(words in notes[name] for name, words in causes.items()), notes
    assert not files_in(destination)


def test_what_only_has_the_name_of_a_product_fails(source, destination):
    auxiliary = "d/GOM_CAL_AXVIEC20070517_153558_20070204_165113_20071231_000000"
    causes = {"a.N1": "empty", "b.nat.gz": "web page", auxiliary: "not a product"}
    put(source, {"a.N1": b"", "b.nat.gz": b"<html>", auxiliary: bytes(99), "a.N1.md5": b"0", f"{auxiliary}.md5": b"0"})
    for dry_run in (True, False):
        assert counts(atmo2cf.migrate(source, destination, dry_run=dry_run)) == {"failed": 3, "skipped": 2}
    assert all(words in entries(destination)[name]["error"] for name, words in causes.items())


def test_what_accompanies_a_product_is_skipped(source, destination, product, tmp_path):
    apple_double = b"\x00\x05\x16\x07\x00\x02" + bytes(200)
    with h5py.File(tmp_path / "answer", "w") as file:
        file.attrs["errors"] = np.bytes_("Nothing of this orbit lies in the requested box.")
    answer = (tmp_path / "answer").read_bytes()
    put(source, {"._a.N1": apple_double, "mac.zip": zipped(("a.N1", product), ("__MACOSX/._a.N1", apple_double))})
    put(source, {"b.he5": answer, "c.he5.gz": gzip.compress(answer), "d.he5.zip": zipped(("d.he5", answer)), ".atmo2cf-tmp-0": product})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "skipped": 6}
    assert len(entries(destination)) == 7


def test_a_packing_that_is_not_read_fails(source, destination):
    seven_zip = b"7z\xbc\xaf\x27\x1c" + bytes(50)
    put(source, {"a": seven_zip, "b.tar": tarred(("inner", seven_zip)), "c.N1.br": b"has no mark of its own"})
    assert counts(atmo2cf.migrate(source, destination, dry_run=True)) == {"converted": 1, "failed": 2}
    assert counts(atmo2cf.migrate(source, destination)) == {"failed": 3}
    assert all("packed with 7z" in entries(destination)[name]["error"] for name in ("a", "b.tar/inner"))


def test_control_characters_do_not_reach_the_outputs(source, destination, product):
    put(source, {"a\x9b\u202e": product, "t": tarred(("b\x9b\u202e", product))})
    atmo2cf.migrate(source, destination)
    assert files_in(destination) == {"a~u009b~u202e.nc", "t/b__.nc"}


def test_the_product_version_reaches_the_reader(source, destination, product):
    put(source, {"a": product})
    assert counts(atmo2cf.migrate(source, destination, product_version=7)) == {"failed": 1}
    assert counts(atmo2cf.migrate(source, destination, product_version=0)) == {"converted": 1}
    assert entries(destination)["a"]["options"] == {"product_version": "0"}


def test_links_and_a_destination_inside_the_source(source, product, tmp_path):
    put(tmp_path, {"source/d/a": product, "disk/b": product, "stranger": product})
    destination = source / "d/out"
    links = {"d/loop": ".", "d/up": "../..", "same": "d", "self": "self", "into": "d/out", "more": "../disk", "file": "d/a"}
    for name, target in links.items():
        (source / name).symlink_to(target)
    (tmp_path / "disk/back").symlink_to(source)
    (tmp_path / "disk/round").symlink_to(".")
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 3, "skipped": 6}
    assert counts(atmo2cf.migrate(source, destination)) == {"unchanged": 3, "skipped": 6}
    assert files_in(destination) == {"d/a.nc", "more/b.nc", "file.nc"}


def test_nothing_is_written_among_the_sources(source, product, tmp_path):
    put(source, {"a": product, "source/b": product})
    with pytest.raises(ValueError, match="another folder"):
        atmo2cf.migrate(source, source / ".." / "source")
    assert counts(atmo2cf.migrate(source, tmp_path)) == {"converted": 1, "failed": 1}
    assert "would land in the source tree" in entries(tmp_path)["source/b"]["error"]
    assert files_in(tmp_path) == {"a.nc", "source/a", "source/source/b"}


@pytest.mark.parametrize(
    ("include", "exclude", "taken"),
    [
        (["*.N1"], [], ["a.N1", "2004/b.N1", "2004/old/c.N1", "x/2004/d.N1"]),
        (["2004"], ["old/"], ["2004/b.N1", "2004/b.txt", "x/2004/d.N1"]),
        (["/2004"], ["*.txt"], ["2004/b.N1", "2004/old/c.N1"]),
        ([], ["2004/*.N1", "x"], ["a.N1", "2004/b.txt"]),
    ],
)
def test_patterns(include, exclude, taken):
    paths = ["a.N1", "2004/b.N1", "2004/b.txt", "2004/old/c.N1", "x/2004/d.N1"]
    assert list(filter(Selection(include, exclude).takes, paths)) == taken


def test_options_reach_the_outputs(source, destination, product):
    put(source, {"a.N1": product, "cut.N1": product[:-20], "b.txt": product, "old/c.N1": product})
    result = atmo2cf.migrate(source, destination, include="*.N1", exclude="old", salvage=True, attributes={"institution": "Ours"})
    assert counts(result) == {"converted": 2, "partial": 1}
    assert states(destination) == {"a.N1": "done", "cut.N1": "partial"}
    assert "lost:" in entries(destination)["cut.N1"]["note"]
    assert entries(destination)["a.N1"]["options"] == {"salvage": True, "attributes": {"institution": "Ours"}}
    assert open_output(destination / "a.N1.nc")["/"].attrs["institution"] == "Ours"


def test_a_dry_run_writes_nothing(source, destination, product):
    put(source, {"a": product, "notes": b"text"})
    assert counts(atmo2cf.migrate(source, destination, dry_run=True)) == {"converted": 1, "skipped": 1}
    assert not destination.exists()
    atmo2cf.migrate(source, destination)
    put(source, {"b": product, "c": product})
    before = {path: path.read_bytes() for path in destination.iterdir()}
    assert counts(atmo2cf.migrate(source, destination, dry_run=True)) == {"converted": 2, "unchanged": 1, "skipped": 1}
    assert before == {path: path.read_bytes() for path in destination.iterdir()}


def test_a_folder_that_cannot_be_listed_fails(source, destination, product, monkeypatch):
    def scandir(path, scan=os.scandir):
        if path == source / "closed":
            raise PermissionError(13, "Permission denied")
        return scan(path)

    put(source, {"a": product, "closed/b": product})
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)  # file modes do not stop root
        assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "failed": 1}
    assert entries(destination)["closed/"]["error"] == "the folder cannot be listed: Permission denied"
    atmo2cf.migrate(source, destination)
    assert states(destination) == {"a": "done", "closed/b": "done"}


@pytest.mark.slow
def test_metadata_beside_an_omi_product_reach_its_output(source, destination, tmp_path):
    omi = atmo2cf.sample("OMO3PR", tmp_path / "sample").read_bytes()
    met = b'GROUP = INVENTORYMETADATA\nOBJECT = KEEPER\nVALUE = "beside it"\nEND_OBJECT = KEEPER\nEND_GROUP = INVENTORYMETADATA\nEND\n'
    put(source, {"a.he5.gz": gzip.compress(omi), "a.he5.met": met, "t": tarred(("b.he5", omi), ("b.he5.met", met))})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 2, "skipped": 2}
    for name in ("a.he5.gz.nc", "t/b.he5.nc"):
        assert "beside it" in [str(value) for group in open_output(destination / name).values() for value in group.attrs.values()]
