"""What `migrate` and `status` print."""

import contextlib
import csv
import io
import json
import os
import pty
import re

import pytest
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from support.migration import put, started


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def migrated(tmp_path_factory, product):
    root = tmp_path_factory.mktemp("migrated")
    files = {"=1+1": product, "0012": product, "cut\x1b[2J": product[:-9], "cut2": product[:-30], "-notes": b"text"}
    return root / "out", call("migrate", put(root / "in", files), root / "out", "--attribute", "institution=Ours")


def test_plain_lines_under_cron(migrated):
    _, result = migrated
    assert (result.exit_code, result.stdout) == (1, "2 converted, 0 unchanged, 1 skipped, 2 failed\n")
    lines = [re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ (.*)", line)[1] for line in result.stderr.splitlines()]
    assert "done 0012 -> 0012.nc (verified)" in lines
    assert any(line.startswith(r"failed cut\x1b[2J: cut off") for line in lines)


def test_progress_lines_under_cron(source, destination, product, monkeypatch, in_process):
    monkeypatch.setattr("atmo2cf.cli.migration_log.PROGRESS_LINE_SECONDS", 0)
    assert re.search(r"progress: (\S+ kB) of \1, \S+ \w*B/s, 0 min left", call("migrate", put(source, {"a": product}), destination).stderr)


@pytest.mark.slow
def test_a_bar_on_a_terminal(source, destination, product):
    put(source, {"a": product, "[/bold]cut": product[:-9]})
    ours, theirs = pty.openpty()
    shown = b""
    with started("atmo2cf", "migrate", source, destination, stderr=theirs, env={**os.environ, "TERM": "xterm", "COLUMNS": "150"}):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while block := os.read(ours, 4096):
                shown += block
    os.close(ours)
    text = re.sub(r"\x1b\[[0-9;?]*\w", "", shown.decode())
    assert re.search(r"100% .*B/s \d:\d\d:\d\d", text)
    assert "failed [/bold]cut: cut off" in text
    assert "done a" not in text


def test_status_gives_totals_and_causes(migrated):
    destination, _ = migrated
    found = json.loads(call("status", destination, "--json").stdout)
    assert found == atmo2cf.status(destination)
    assert [found[key] for key in ("done", "partial", "failed", "skipped", "pending", "verified")] == [2, 0, 2, 1, 0, 2]
    assert (found["products"], found["output_bytes"]) == ({"DOR_VOR_AX": 2}, sum(path.stat().st_size for path in destination.glob("*.nc")))
    [group] = found["failures"]
    assert (group["kind"], group["count"], [file["source"] for file in group["files"]]) == ("damaged", 2, ["cut\x1b[2J", "cut2"])
    text = call("status", destination).stdout
    assert "verified 2 of 2" in text
    assert "2 failed (damaged): cut off" in text
    assert r"  cut\x1b[2J: cut off" in text


def test_the_manifest(migrated):
    destination, _ = migrated
    rows = json.loads(call("status", destination, "--manifest", "json").stdout)
    assert [row["source"] for row in rows] == ["-notes", "0012", "=1+1", "cut\x1b[2J", "cut2"]
    cells = list(csv.DictReader(io.StringIO(call("status", destination, "--manifest", "csv").stdout)))
    assert [row["source"] for row in cells] == ["'-notes", "'0012", "'=1+1", r"cut\x1b[2J", "cut2"]
    assert list(cells[2]) == list(rows[2])
    assert (cells[2]["output"], cells[2]["sha256"], cells[2]["size"]) == ("'=1+1.nc", rows[2]["sha256"], str(rows[2]["size"]))
    assert json.loads(cells[2]["options"]) == rows[2]["options"] == {"attributes": {"institution": "Ours"}}


def test_a_dry_run_lists_the_products(source, destination, product):
    result = call("migrate", put(source, {"d/a": product}), destination, "--dry-run")
    assert (result.exit_code, result.stdout) == (0, "would convert d/a\n1 to convert, 0 unchanged, 0 skipped, 0 failed\n")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("migrate absent out", 1, "No such file"),
        ("migrate source/file out", 1, "Not a directory"),
        ("migrate source source/file/out", 1, "cannot be written"),
        ("migrate nonsense://a out", 1, "nonsense"),
        ("status out", 1, "no ledger"),
        ("status out --manifest json", 1, "no ledger"),
        ("migrate source source", 2, "another folder"),
        ("migrate source out --workers 0", 2, "--workers"),
        ("migrate source out --timeout -1", 2, "--timeout"),
        ("migrate source out --attribute source_size=1", 2, "set by atmo2cf"),
        ("migrate source memory://out", 2, "--ledger"),
        ("migrate source out --ledger memory://ledger", 2, "local file"),
        ("status memory://out", 2, "--ledger"),
    ],
)
def test_calls_that_cannot_work(source, tmp_path, monkeypatch, arguments, code, words):
    monkeypatch.chdir(put(source, {"file": b""}).parent)
    result = call(*arguments.split())
    assert (result.exit_code, result.stdout) == (code, "")
    assert words in result.stderr
    assert list(tmp_path.iterdir()) == [source]
