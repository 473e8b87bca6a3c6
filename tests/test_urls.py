"""Every command takes a URL where it takes a path."""

import gzip
import tempfile
from pathlib import Path

import pytest
import xarray as xr
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.outputs.urls.uploading import Uploads
from support.migration import annotate
from support.packing import tarred
from support.servers import bucket, options, s3, serving  # noqa: F401

# ruff: noqa: F811


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture(autouse=True)
def leaves_nothing_on_this_machine(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("here")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["out.nc", *(pytest.param(name, marks=pytest.mark.slow) for name in ("out.zarr", "out.zarr.zip"))])
def test_from_sample_to_restored_file(s3, bucket, name):
    source, output = f"s3://{bucket}/in/p", f"s3://{bucket}/{name}"
    assert call("sample", "DOR_VOR_AX", "-o", source).stdout == f"{source}\n"
    assert call("convert", source, "-o", output).stdout == f"{output}\n"
    assert call("convert", source, "-o", output).stderr == f"error: {output}: exists already; --overwrite replaces it\n"
    assert atmo2cf.convert(source, output, overwrite=True) == output
    assert f"{output}: whole" in call("verify", output, "--source", source).stdout
    assert [(found["file"], found["source_file_name"]) for found in map(atmo2cf.info, (source, output))] == [(source, "p"), (output, "p")]
    assert call("restore", output, "-o", f"s3://{bucket}/again/").stdout == f"s3://{bucket}/again/p\n"
    assert s3.cat_file(f"{bucket}/again/p") == s3.cat_file(source)
    assert sorted(s3.ls(bucket)) == [f"{bucket}/{own}" for own in ("again", "in", name)]


def test_an_archive_into_a_bucket(s3, bucket, sample):
    product = sample("DOR_VOR_AX").read_bytes()
    s3.pipe_file(f"{bucket}/t.tgz", gzip.compress(tarred(("d/a", product), ("b", product))))
    assert atmo2cf.convert(Path(f"s3://{bucket}/t.tgz"), f"s3://{bucket}") == f"s3://{bucket}"
    assert s3.find(bucket) == [f"{bucket}/{name}" for name in ("b.nc", "d/a.nc", "t.tgz")]


def test_errors_name_the_url(s3, bucket, sample):
    url, source = f"s3://{bucket}", sample("DOR_VOR_AX")
    s3.pipe_file(f"{bucket}/d/cut.nc", source.read_bytes()[:-9])
    for arguments, message in {
        ("info", f"{url}/absent"): f"{url}/absent: cannot be read: no such file",
        ("info", f"{url}/d"): f"{url}/d: this is a folder",
        ("info", f"{url}/d/cut.nc"): f"{url}/d/cut.nc: cut off",
        ("verify", f"{url}/d/cut.nc"): f"{url}/d/cut.nc: not an output",
        ("convert", source, "-o", "s3://mistyped/a.nc"): "s3://mistyped/a.nc: there is no bucket mistyped",
        ("convert", f"{url}/d/cut.nc", "-o", f"{url}/d/cut.nc", "--overwrite"): f"{url}/d/cut.nc: writing here would change the input",
        ("info", "nonsense://user:secret@a/b"): "nonsense://a/b: cannot be reached",
    }.items():
        result = call(*arguments)
        assert (result.exit_code, result.stderr[: len(message) + 7]) == (1, f"error: {message}")


def test_a_failed_upload_spares_the_earlier_output(s3, bucket, sample, monkeypatch):
    output = atmo2cf.convert(sample("DOR_VOR_AX"), f"s3://{bucket}/a.nc")
    monkeypatch.setattr(Uploads, "_upload", lambda self, local, remote: s3.pipe_file(remote, b"other"))
    with pytest.raises(atmo2cf.VerificationError, match="not what was sent"):
        atmo2cf.convert(sample("DOR_POR_AX"), output, overwrite=True)
    assert (atmo2cf.info(output)["product_type"], s3.find(bucket)) == ("DOR_VOR_AX", [f"{bucket}/a.nc"])


def test_refresh_where_it_is(s3, bucket, sample, tmp_path):
    source, output = sample("GOME_L2_EXTRACTED"), f"s3://{bucket}/a.nc"
    annotate(atmo2cf.convert(source, tmp_path / "a.nc"), atmo2cf_version="0.1.9")
    s3.put_file(tmp_path / "a.nc", output)
    s3.put_file(source, f"{bucket}/in/{source.name}")
    assert call("refresh", output, "--source", f"s3://{bucket}/in").stdout == f"{output}: refreshed from 0.1.9\n"
    assert atmo2cf.verify(output, source).converter_version == atmo2cf.__version__


@pytest.mark.slow
def test_plot_and_xarray(s3, bucket, options):
    source = atmo2cf.sample("GOM_NL__2P", f"s3://{bucket}/")
    assert call("plot", source, "-o", f"s3://{bucket}/a.png").exit_code == 0
    assert s3.cat_file(f"{bucket}/a.png").startswith(b"\x89PNG")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tempfile, "tempdir", None)  # the copy outlasts this test
        assert xr.open_dataset(source, engine="atmo2cf", group="aerosols", storage_options=options)["extinction"].values.size == 40


def test_over_http(sample, tmp_path):
    source = sample("DOR_VOR_AX").rename(tmp_path / "a b")
    with serving(tmp_path) as url:
        assert atmo2cf.convert(f"{url}/a%20b?token=secret", tmp_path, format="zarr") == tmp_path / "a b.zarr"
        assert atmo2cf.verify(f"{url}/a%20b.zarr", source).compared
        with pytest.raises(atmo2cf.OutputError, match="cannot be written over HTTP"):
            atmo2cf.convert(source, f"{url}/b.nc")


def test_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    atmo2cf.sample("DOR_VOR_AX", "~/p")
    assert atmo2cf.convert("~/p", "~") == tmp_path / "p.nc"
    assert atmo2cf.verify("~/p.nc", f"file://{tmp_path}/p").compared
