"""Sources and destinations behind fsspec, with S3 played by moto on loopback."""

import gzip
import json
import os

import pytest

import atmo2cf
from atmo2cf.inputs.unpacking import unpack
from atmo2cf.migration.remote import RemoteDestination, RemoteSource
from support.migration import counts, entries, files_in, has_ended, put, started, states, wait_until
from support.outputs import run
from support.packing import tarred
from support.servers import serving

FORMATS = [("netcdf", ".nc"), pytest.param("zarr", ".zarr", marks=pytest.mark.slow)]
pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize(("form", "suffix"), FORMATS)
@pytest.mark.slow
def test_from_s3_to_s3(s3, bucket, options, product, tmp_path, form, suffix):
    def migrate():
        ends = {"source_options": options, "destination_options": options}
        return counts(atmo2cf.migrate(f"s3://{bucket}", f"s3://{bucket}/out", format=form, ledger=tmp_path / "ledger", workers=1, **ends))

    files = {"a": product, "d é/b[1].gz": gzip.compress(product), "cut": product[:-9], "notes": b"text", "empty": b""}
    for name, content in files.items():
        s3.pipe_file(f"{bucket}/{name}", content)
    assert migrate() == {"converted": 2, "skipped": 2, "failed": 1}
    s3.rm_file(f"{bucket}/cut")
    assert migrate() == {"unchanged": 2, "skipped": 2}
    changed = product.replace(b"PROC_STAGE=" + product.partition(b"PROC_STAGE=")[2][:1], b"PROC_STAGE=?")
    s3.pipe_file(f"{bucket}/a", changed)
    s3.rm_file(f"{bucket}/out/d é/b[1].gz{suffix}" + "/zarr.json" * (form == "zarr"))
    assert migrate() == {"converted": 2, "skipped": 2}
    put(tmp_path, {path.removeprefix(f"{bucket}/"): s3.cat_file(path) for path in s3.find(f"{bucket}/out")})
    assert files_in(tmp_path / "out") == {f"a{suffix}", f"d é/b[1].gz{suffix}"}
    assert atmo2cf.restore(tmp_path / f"out/a{suffix}", tmp_path / "again").read_bytes() == changed != product
    assert atmo2cf.status(f"s3://{bucket}/out", ledger=tmp_path / "ledger")["verified"] == 2


@pytest.mark.slow
def test_a_killed_upload_from_the_command_line(s3, bucket, options, source, product, mishaps, tmp_path):
    temporary, ledger = tmp_path / "temporary", tmp_path / "ledger"
    temporary.mkdir()
    put(source, {"stall": product, "theirs": product})
    s3.pipe_file(f"{bucket}/theirs.nc", b"theirs")
    arguments = ("migrate", source, f"s3://{bucket}", "--ledger", ledger, "--workers", 1)
    environment = {**os.environ, "PYTHONPATH": str(mishaps.folder), "FSSPEC_S3": json.dumps(options), "TMPDIR": str(temporary)}
    with started("atmo2cf", *arguments, env=environment):
        worker, _ = mishaps.stalled()
        assert "another migration is running" in run(*arguments, env=environment).stderr
    wait_until(lambda: has_ended(worker))
    assert files_in(temporary)
    mishaps.disarm()
    assert run(*arguments, env=environment).stdout == "1 converted, 0 unchanged, 0 skipped, 1 failed\n"
    assert (s3.find(bucket), s3.cat_file(f"{bucket}/theirs.nc")) == ([f"{bucket}/stall.nc", f"{bucket}/theirs.nc"], b"theirs")
    assert not files_in(temporary)


@pytest.mark.slow
def test_a_source_that_is_not_there(bucket, options, destination):
    with pytest.raises(atmo2cf.SourceError, match="no such file or folder"):
        atmo2cf.migrate(f"s3://{bucket}/absent", destination, source_options=options)


@pytest.mark.slow
def test_metadata_are_fetched_with_their_product(s3, bucket, options, tmp_path):
    s3.pipe_file(f"{bucket}/d/x.he5", b"\x89HDF\r\n\x1a\n")
    s3.pipe_file(f"{bucket}/d/x.he5.met", b"metadata")
    path, beside = RemoteSource(f"s3://{bucket}", options).fetch("d/x.he5", lambda: tmp_path)
    [item] = unpack(path, "d/x.he5", beside=beside)
    assert item.path.with_name(f"{item.path.name}.met").read_bytes() == b"metadata"


@pytest.mark.slow
def test_an_upload_that_arrives_changed_is_removed(s3, bucket, options, tmp_path, monkeypatch):
    monkeypatch.setattr(RemoteDestination, "_upload", lambda self, local, remote: s3.pipe_file(remote, b"other"))
    with pytest.raises(atmo2cf.VerificationError, match="not what was sent"):
        RemoteDestination(f"s3://{bucket}", options).publish(put(tmp_path, {"a.nc": b"ours"}) / "a.nc", "a.nc", read_back=True)
    assert not s3.find(bucket)


@pytest.mark.parametrize(("form", "suffix"), FORMATS)
def test_a_file_system_with_real_folders(source, destination, product, tmp_path, form, suffix):
    arguments = {"source": f"local://{source}", "destination": f"local://{destination}", "ledger": tmp_path / "ledger", "format": form}
    put(source, {"d/a[1]": product, "d/a1": product})
    (source / "loop").symlink_to(".")
    assert counts(atmo2cf.migrate(**arguments)) == {"converted": 2, "skipped": 1}
    put(source, {"d/a[1]": product + b"\n"})
    assert counts(atmo2cf.migrate(**arguments)) == {"converted": 1, "unchanged": 1, "skipped": 1}
    assert files_in(destination) == {f"d/a[1]{suffix}", f"d/a1{suffix}"}
    assert atmo2cf.verify(destination / f"d/a[1]{suffix}", source / "d/a[1]").compared


@pytest.mark.slow
def test_keys_that_are_no_paths(s3, bucket, options, product, destination):
    keys = ["in/d//a", "in//b", "in/d/a"]
    for key, content in (dict.fromkeys(keys, product) | {"in/d/": b"", "in/full/": product}).items():
        s3.call_s3("put_object", Bucket=bucket, Key=key, Body=content)
    assert counts(atmo2cf.migrate(f"s3://{bucket}/in", destination, source_options=options)) == {"converted": 3, "failed": 1}
    assert states(destination) == {"d//a": "done", "/b": "done", "d/a": "done", "full/": "failed"}
    assert files_in(destination) == {"d/_/a.nc", "_/b.nc", "d/a.nc"}


@pytest.mark.slow
@pytest.mark.parametrize(("first", "owner"), [(["a"], "a"), (["a/b"], "a/b"), (["a", "a/b"], "a/b")])
def test_a_member_and_a_key_of_one_name(s3, bucket, options, product, destination, first, owner):
    products = {"a": product, "a/b": product + b"\n"}
    objects = products | {"a": tarred(("b", product), ("c", product))}
    for keys, overwrite in ((first, False), (objects, False), (objects, True)):
        for key in keys:
            s3.pipe_file(f"{bucket}/{key}", objects[key])
        result = atmo2cf.migrate(f"s3://{bucket}", destination, source_options=options, overwrite=overwrite)
        assert result.failed == len(keys) - 1
        assert [row["source"] for row in atmo2cf.manifest(destination) if row["output"] == "a/b.nc"] == [owner]
        assert atmo2cf.restore(destination / "a/b.nc", destination.with_name("again"), overwrite=True).read_bytes() == products[owner]
    assert files_in(destination) == {"a/b.nc", "a/c.nc"}


@pytest.mark.slow
def test_a_missing_bucket_ends_the_run_at_once(s3, bucket, options, source, product, tmp_path, in_process):
    def migrate(name, **more):
        return atmo2cf.migrate(source, f"s3://{name}/cf", ledger=tmp_path / "ledger", destination_options=options, workers=1, **more)

    put(source, {"a": product})
    migrate(bucket)
    before = entries("s3://", ledger=tmp_path / "ledger")
    with pytest.raises(atmo2cf.OutputError, match="there is no bucket mistyped"):
        migrate("mistyped")
    assert entries("s3://", ledger=tmp_path / "ledger") == before


@pytest.mark.slow
def test_a_bucket_that_goes_away_ends_the_run(s3, bucket, options, source, product, tmp_path, in_process, monkeypatch):
    monkeypatch.setattr("atmo2cf.migration.work.verify_output", lambda *_, **__: s3.rmdir(bucket))
    put(source, dict.fromkeys("abcdefgh", product))
    with pytest.raises(atmo2cf.OutputError, match="there is no bucket"):
        atmo2cf.migrate(source, f"s3://{bucket}/cf", ledger=tmp_path / "ledger", destination_options=options, workers=1)
    assert (in_process, set(states("s3://", ledger=tmp_path / "ledger").values())) == (["a"], {"pending"})


def test_from_a_web_server(source, destination, product):
    put(source, {"été 1/a%20b#": product, "c.gz": gzip.compress(product), "notes": b"text"})
    with serving(source.parent) as url:
        assert counts(atmo2cf.migrate(f"{url}/source", destination)) == {"converted": 2, "skipped": 1}
        assert files_in(destination) == {"été 1/a%20b#.nc", "c.gz.nc"}
        put(source, {"c.gz": gzip.compress(product + b"\n")})
        assert counts(atmo2cf.migrate(f"{url}/source/", destination)) == {"converted": 1, "unchanged": 1, "skipped": 1}
        with pytest.raises(atmo2cf.SourceError, match="cannot be read"):
            atmo2cf.migrate(f"{url}/absent", destination)
