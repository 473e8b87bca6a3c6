"""Exit status, streams and messages, and what is left on disk."""

import json
import os
import resource
import signal
import subprocess
import sys

import pytest
import typer.main
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.outputs import atomic
from support.envisat import set_keyword
from support.outputs import open_output, run


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def refused(result, *words):
    assert (result.exit_code, result.stdout) == (1, "")
    assert len(result.stderr.splitlines()) == 1
    return all(str(word) in result.stderr for word in words)


def test_from_sample_to_restored_file(tmp_path):
    folder = tmp_path / "données d'été"
    folder.mkdir()
    assert run("sample", "GOM_NL__2P", "-o", "é x.N1", cwd=folder).returncode == 0
    assert run("convert", "é x.N1", cwd=folder).stdout == "é x.N1.nc\n"
    assert "byte for byte" in run("verify", "é x.N1.nc", cwd=folder).stdout
    assert run("restore", "é x.N1.nc", "-o", "again", cwd=folder).returncode == 0
    assert (folder / "again").read_bytes() == (folder / "é x.N1").read_bytes()


def test_help_imports_no_numpy():
    code = "import sys\nfrom atmo2cf.cli import main\ntry: main()\nfinally: print('numpy' in sys.modules)"
    output = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True).stdout
    assert "--install-completion" in output
    assert output.endswith("False\n")


def test_version_and_completion():
    assert call("--version").stdout == f"atmo2cf {atmo2cf.__version__}\n"
    environment = {**os.environ, "_ATMO2CF_COMPLETE": "complete_bash", "COMP_WORDS": "atmo2cf ver", "COMP_CWORD": "1"}
    assert run(env=environment).stdout.split() == ["verify"]


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_each_command_has_an_example(command):
    assert f"Example: atmo2cf {command}" in call(command, "--help").stdout


def test_info_and_formats(sample, tmp_path):
    source = sample()
    output = atmo2cf.convert(source, tmp_path / "out.zarr.zip")
    of_source, of_output = (json.loads(call("info", path, "--json").stdout) for path in (source, output))
    assert (of_source["format"], of_output["format"], of_output["orbit"]) == ("source", "zarr", 27839)
    for found in (of_source, of_output):
        found["groups"]["/aerosols"]["variables"].sort()  # a store has no order
    assert of_source["groups"]["/aerosols"] == of_output["groups"]["/aerosols"]
    assert "GOM_NL__2P, version 2" in call("info", source).stdout
    assert [line.split()[0] for line in call("formats").stdout.splitlines()[1:]] == [
        item["product_type"] for item in json.loads(call("formats", "--json").stdout)
    ]


def test_one_bad_source_does_not_stop_the_others(sample, tmp_path):
    result = call("convert", tmp_path / "absent", sample(), "-o", tmp_path / "out", "--format", "zarr")
    assert (result.exit_code, result.stdout) == (1, f"{tmp_path}/out/GOM_NL__2P_latest.zarr\n")
    assert "absent: cannot be read: No such file" in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "convert",
        "convert a b -o one.nc",
        "convert a -o a.nc --format zarr",
        "convert a --compression best",
        "convert a --attribute licence",
        "convert a --attribute CLASS=mine",
        "convert a --attribute source_sha256=0",
        "restore a.nc",
        "sample NOTHING -o a",
        "sample GOM_NL__2P -o a --product-version 7",
    ],
)
def test_a_wrong_call_exits_with_2(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert call(*arguments.split()).exit_code == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["convert", "info"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: b"", "the file is empty"),
        (lambda content: b"\n<!DOCTYPE html><html><title>Sign in</title>", "web page"),
        (lambda content: bytes(5000), "not a product in a known format"),
        (lambda content: content[:500], "cut off"),
        (lambda content: content[:2000], "cut off"),
        (lambda content: content.replace(b"\n", b"\r\n"), "text-mode transfer"),
    ],
)
def test_what_is_no_product(sample, tmp_path, monkeypatch, command, change, cause):
    monkeypatch.chdir(tmp_path)
    source = sample()
    source.write_bytes(change(source.read_bytes()))
    assert refused(call(command, source), source, cause)
    assert list(tmp_path.iterdir()) == [source]


def test_folders_pipes_and_our_own_outputs_are_no_sources(sample, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    cases = {tmp_path: "folder", tmp_path / "pipe": "not a regular file"}
    cases |= {atmo2cf.convert(sample(), tmp_path / name): "output of atmo2cf" for name in ("a.nc", "a.zarr", "a.zarr.zip")}
    for path, cause in cases.items():
        assert refused(call("convert", path, "-o", tmp_path.parent / "never.nc"), path, cause)


def test_a_source_is_no_output(sample, tmp_path):
    assert refused(call("verify", sample()), "not an output of atmo2cf")
    assert refused(call("restore", tmp_path, "-o", tmp_path / "x"), "not an output of atmo2cf")
    assert refused(call("verify", tmp_path / "absent.nc"), "No such file")


def test_an_unreadable_source(sample, tmp_path, monkeypatch):
    def denying(file, *arguments, real=open, **options):
        if str(file) == str(source):
            raise PermissionError(13, "Permission denied")
        return real(file, *arguments, **options)

    source = sample()
    for name in ("builtins.open", "io.open"):  # file modes do not stop root; pathlib calls the second
        monkeypatch.setattr(name, denying)
    assert refused(call("convert", source, "-o", tmp_path / "out.nc"), source, "cannot be read: Permission denied")


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_nothing_is_replaced_unasked(sample, tmp_path, name):
    old, new, output = sample(version="1"), sample(version="2"), tmp_path / name
    call("convert", old, "-o", output)
    assert refused(call("convert", new, "-o", output), output, "--overwrite")
    assert atmo2cf.verify(output, old).compared
    assert call("convert", new, "-o", output, "--overwrite").exit_code == 0
    assert atmo2cf.verify(output, new).compared
    assert sorted(tmp_path.iterdir()) == [old, new, output]


def test_overwrite_spares_inputs_and_other_folders(sample, tmp_path):
    source = sample().rename(tmp_path / "source.nc")
    (tmp_path / "link.nc").symlink_to(source)
    (tmp_path / "papers.zarr").mkdir()
    output = atmo2cf.convert(source, tmp_path / "out.zarr")
    assert refused(call("convert", source, "-o", source, "--overwrite"), "would change the input")
    assert refused(call("convert", source, "-o", tmp_path / "link.nc", "--overwrite"), "would change the input")
    assert refused(call("convert", source, "-o", tmp_path / "papers.zarr", "--overwrite"), "neither a file nor a Zarr store")
    assert refused(call("restore", output, "-o", output / "zarr.json", "--overwrite"), "would change the input")


def test_an_unwritable_destination(sample):
    source = sample()
    other = sample(version="1")
    assert refused(call("convert", source, "-o", other / "out.nc"), "out.nc: cannot be written")


@pytest.mark.parametrize(
    ("name", "limit"), [("out.nc", 100), ("out.nc", 50_000), ("out.nc", 330_000), ("out.zarr", 5000), ("out.zarr.zip", 400_000)]
)
def test_a_destination_that_fills_up(sample, tmp_path, name, limit):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    source = sample(orbits=1)
    result = run("convert", source, "-o", tmp_path / name, preexec_fn=limit_file_size, env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"})
    assert (result.returncode, result.stderr) == (1, f"error: {tmp_path / name}: cannot be written: File too large\n")
    assert list(tmp_path.iterdir()) == [source]


def test_a_source_that_changes_while_it_is_read(sample, tmp_path):
    source = sample()
    with pytest.raises(atmo2cf.SourceError, match="changed while it was being read"):
        atmo2cf.convert(source, tmp_path / "out.nc", progress=lambda done, total: os.utime(source, (1, 1)))
    assert list(tmp_path.iterdir()) == [source]


def test_an_output_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(atmo2cf.OutputError), atomic.atomic_output(tmp_path / "out", overwrite=False) as temporary:
        temporary.write_text("ours")
        (tmp_path / "out").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_store_flushes_its_own_files(sample, tmp_path, monkeypatch):
    source, flushed = sample("DOR_VOR_AX"), set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))
    output = atmo2cf.convert(source, tmp_path / "out.zarr")
    assert flushed == {path.stat().st_ino for path in (output, *output.rglob("*"))}


def test_text_from_a_file_cannot_drive_the_terminal(sample, tmp_path):
    source = sample()
    set_keyword(source, "DS_NAME", "[/bold]\x1b[2J", after='DS_NAME="NL_AEROSOLS')
    result = call("convert", source, "-o", tmp_path / "out.nc")
    assert result.exit_code == 0
    assert r"data set [/bold]\x1b[2J has no table" in result.stderr


def test_salvage_is_reported(sample, tmp_path):
    source, output = sample(), tmp_path / "out.nc"
    source.write_bytes(source.read_bytes()[:-100])
    result = call("convert", source, "-o", output, "--salvage")
    assert result.exit_code == 0
    assert "lost: 100 bytes of NL_ACCURACY_ESTIMATION" in result.stderr
    assert "partial (salvaged)" in call("verify", output).stdout


def test_an_archive_adds_its_own_attributes(sample, tmp_path):
    call("convert", sample(), "-o", tmp_path / "out.nc", "--attribute", "institution=Météo=1", "--attribute", "title=Ours")
    attrs = open_output(tmp_path / "out.nc")["/"].attrs
    assert (attrs["institution"], attrs["title"]) == ("Météo=1", "Ours")
