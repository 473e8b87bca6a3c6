"""A keeper's bad month: odd files, wrong calls, edits, an upgrade and kills, on folders and on S3."""

import gzip
import hashlib
import json
import os
import shutil
import subprocess
import zipfile

import fsspec
import h5py
import numpy as np
import pytest

import atmo2cf
from support.migration import annotate, attributes_of, change_ledger, entries, files_in, has_ended, put, started, wait_until
from support.outputs import run
from support.packing import COMPRESSORS, tarred, zipped

pytestmark = pytest.mark.slow


class Archive:
    """The two ends below `root`, a folder or a bucket."""

    def __init__(self, fs, root, form, folder, environment):
        self.fs, self.root, self.form, self.folder = fs, root, form, folder
        self.source, self.destination, self.ledger = f"{root}/tape", f"{root}/cf", folder / "ledger"
        self.suffix = ".nc" if form == "netcdf" else ".zarr"
        self.options = {"env": environment}

    def deliver(self, files, tape="tape"):
        for name, content in files.items():
            self.fs.pipe_file(f"{self.root}/{tape}/{name}", content)

    def arguments(self, *more, source=None, destination=None):
        ends = source or self.source, destination or self.destination
        return ("migrate", *ends, "--ledger", self.ledger, "--format", self.form, "--workers", 1, "--salvage", *more)

    def migrate(self, *more, **ends):
        result = run(*self.arguments(*more, **ends), **self.options)
        assert "Traceback" not in result.stderr
        return result

    def migrate_until_killed(self, mishaps, *more, when=lambda: True):
        mishaps.arm()
        with started("atmo2cf", *self.arguments(*more), **self.options, stderr=subprocess.DEVNULL):
            worker, _ = mishaps.stalled()
            wait_until(when)
        wait_until(lambda: has_ended(worker))
        mishaps.disarm()

    def edit(self, name, **attrs):
        local, remote = self.folder / f"edited{self.suffix}", f"{self.destination}/{name}{self.suffix}"
        self.fs.get(remote, str(local), recursive=True)
        annotate(local, **attrs)
        for file in [local] if local.is_file() else local.rglob("zarr.json"):
            self.fs.put_file(str(file), remote + str(file).removeprefix(str(local)))
        shutil.rmtree(local) if local.is_dir() else local.unlink()

    def rows(self):
        return entries(self.destination, ledger=self.ledger)


@pytest.mark.parametrize("form", ["netcdf", "zarr"])
@pytest.mark.parametrize("store", ["folders", "s3"])
def test_every_source_is_converted_once_and_the_manifest_matches(request, tmp_path, product, mishaps, store, form):
    (tmp_path / "temporary").mkdir()
    environment = {"PYTHONPATH": str(mishaps.folder), "TMPDIR": str(tmp_path / "temporary")}
    if store == "s3":
        fs, root = request.getfixturevalue("s3"), f"s3://{request.getfixturevalue('bucket')}"
        environment["FSSPEC_S3"] = json.dumps(request.getfixturevalue("options"))
    else:
        fs, root = fsspec.filesystem("file", auto_mkdir=True), str(tmp_path / "disk")
    archive = Archive(fs, root, form, tmp_path, os.environ | environment)
    with h5py.File(tmp_path / "answer", "w") as file:
        file.attrs["errors"] = np.bytes_("Nothing of this orbit lies in the requested box.")
    odd = "d//odd" if store == "s3" else "d/odd"
    cut_zip = zipped(("whole\x9b\u202e", product), ("rest", product), method=zipfile.ZIP_STORED)[:-300]
    archive.deliver(
        {"a": product, "b.zst": COMPRESSORS["zst"](product), "altered": product, "cut.zip": cut_zip, odd: product}
        | {"._a.N1": b"\x00\x05\x16\x07" + bytes(99), "empty.he5": (tmp_path / "answer").read_bytes(), "e.7z": b"7z\xbc\xaf\x27\x1c"}
        | {"stall.gz": gzip.compress(product), "swap": product, "t.tar": tarred(("m", product), ("crash", product))}
    )
    outputs = {"a", "b.zst", "altered", "cut.zip/whole__", "cut.zip/rest", odd.replace("//", "/_/"), "stall.gz", "swap", "t.tar/m"}

    # The first run is killed, the second loses a worker, and wrong calls come between.
    archive.migrate_until_killed(mishaps, when=lambda: archive.rows()["empty.he5"]["state"] == "skipped")
    archive.deliver({"a": product + b"\n"}, "tape2")
    archive.deliver({f"a{archive.suffix}": b"theirs"}, "theirs")
    assert "--moved" in archive.migrate(source=f"{root}/tape2").stderr
    assert "--moved" in archive.migrate(destination=f"{root}/theirs").stderr
    assert archive.migrate(destination="s3://mistyped/cf" if store == "s3" else f"{root}/mistyped").returncode == 1
    assert archive.migrate().stdout == "3 converted, 6 unchanged, 2 skipped, 2 failed\n"

    # The keeper adds an attribute; a source changes, fails and is removed; the bad files are taken away.
    archive.edit("a", doi="ours" * 2000)
    archive.deliver({"altered": product[:100]})
    for name in ("e.7z", "t.tar"):
        fs.rm_file(f"{archive.source}/{name}")
    assert archive.migrate().stdout.endswith("2 skipped, 1 failed\n")
    fs.rm_file(f"{archive.source}/altered")
    assert archive.migrate().returncode == 0
    converted = mishaps.noted("converted")
    again = {label for label in converted if converted.count(label) > 1}
    assert again == {"stall.gz/stall", "altered"}  # the one that the kill cut short, and the one that changed

    # An upgrade. The refresh has no sources left, and is killed in a conversion and in the middle of replacing a store.
    for name in ("a", "stall.gz", "swap", "t.tar/m"):
        archive.edit(name, atmo2cf_version="0.1.9")
    change_ledger(archive.ledger, "UPDATE entries SET converter_version = '0.1.9' WHERE source IN ('a', 'stall.gz', 'swap', 't.tar')")
    fs.rm(archive.source, recursive=True)
    assert archive.migrate().returncode == 1
    archive.migrate_until_killed(mishaps, "--refresh")
    if form == "zarr":
        archive.migrate_until_killed(mishaps, "--refresh", "--include", "swap")
    assert archive.migrate("--refresh").returncode == 0

    final = tmp_path / "final"
    put(final, {path.partition("/cf/")[2]: fs.cat_file(path) for path in fs.find(archive.destination)})
    rows = [row for row in atmo2cf.manifest(archive.destination, ledger=archive.ledger) if row["state"] != "skipped"]
    assert sorted(row["output"] for row in rows) == sorted(files_in(final)) == sorted(name + archive.suffix for name in outputs)
    for row in rows:
        found = atmo2cf.verify(output := final / row["output"])
        assert (row["state"], row["verified"]) == ("partial" if found.partial else "done", True)
        assert row["converter_version"] == found.converter_version == atmo2cf.__version__
        assert row["product_sha256"] == found.source_sha256
        assert found.partial or found.source_sha256 == hashlib.sha256(product).hexdigest()
        assert row["output_size"] == sum(path.stat().st_size for path in (output, *output.rglob("*")) if path.is_file())
    assert attributes_of(final / f"a{archive.suffix}")["doi"] == "ours" * 2000
    assert fs.cat_file(f"{root}/theirs/a{archive.suffix}") == b"theirs"
    assert not files_in(tmp_path / "temporary")
