"""Bad files, dying workers, signals and full disks."""

import errno
import fcntl
import gzip
import os
import resource
import shutil
import signal

import pytest

import atmo2cf
from atmo2cf.migration import work
from support.migration import (
    check_kill_and_resume,
    counts,
    entries,
    files_in,
    has_ended,
    outputs_in_manifest,
    put,
    started,
    states,
    wait_until,
)
from support.outputs import run
from support.packing import tarred


@pytest.mark.slow
def test_every_product_through_a_kill(source, destination, mishaps, product):
    good = {f"{item['instrument']}/{item['product_type']}": item["product_type"] for item in atmo2cf.formats()}
    for name, product_type in good.items():
        atmo2cf.sample(product_type, source / name)
    bad = {"cut": (product[:-9], "cut off"), "crlf": (product.replace(b"\n", b"\r\n"), "text-mode")}
    bad |= {"0/cut.gz": (gzip.compress(product)[:-30], "gzip data are cut off")}
    bad |= {"login.N1": (b"<html>", "web page")}
    foreign = {"README": b"text", "index.html": b"<html>"}
    put(source, {name: content for name, (content, _) in bad.items()} | foreign)
    check_kill_and_resume(source, destination, mishaps, good, {name: cause for name, (_, cause) in bad.items()}, foreign)


def test_each_mishap_fails_one_file(source, destination, product, mishaps):
    put(source, dict.fromkeys(["a", "d/crash", "d/fault", "d/garble", "d/grow", "d/z", "n" * 254], product))
    assert counts(atmo2cf.migrate(source, destination, workers=1)) == {"converted": 2, "failed": 5}
    assert files_in(destination) == {"a.nc", "d/z.nc"}
    assert {name: (row["error_kind"], row["error"].split(";")[0][:45]) for name, row in entries(destination).items() if row["error"]} == {
        "d/crash": ("worker", "its worker was killed, perhaps for lack of me"),
        "d/fault": ("internal", "a fault in atmo2cf, please report it: KeyErro"),
        "d/garble": ("verification", "its output failed verification and was remove"),
        "d/grow": ("source", "the file changed while it was being read"),
        "n" * 254: ("output", "its output cannot be written: File name too l"),
    }


@pytest.mark.slow
def test_a_change_is_noticed_without_verification(source, destination, product, mishaps):
    put(source, {"grow": product})
    assert counts(atmo2cf.migrate(source, destination, verify=False)) == {"failed": 1}
    assert not files_in(destination)
    mishaps.disarm()
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1}
    assert atmo2cf.verify(destination / "grow.nc", source / "grow").compared


def test_a_failure_spares_the_earlier_output(source, destination, product, in_process):
    atmo2cf.migrate(put(source, {"a": product}), destination)
    assert counts(atmo2cf.migrate(put(source, {"a": product[:-9]}), destination)) == {"failed": 1}
    assert atmo2cf.verify(destination / "a.nc").rebuilt
    assert counts(atmo2cf.migrate(put(source, {"a": product}), destination)) == {"unchanged": 1}


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_is_finished_by_the_next(source, destination, product, mishaps, tmp_path, stop):
    put(source, {"d/a": product, "d/stall.gz": gzip.compress(product), "z": product})
    arguments = ("migrate", source, destination, "--workers", 1, "--format", "zarr")
    options = {"env": mishaps.environment, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started("atmo2cf", *arguments, **options) as first:
        worker, _ = mishaps.stalled()
        wait_until(lambda: states(destination)["d/a"] == "done")
        for ledger in (None, tmp_path / "another.sqlite"):
            with pytest.raises(atmo2cf.OutputError, match="another migration is running"):
                atmo2cf.migrate(source, destination, ledger=ledger)
        first.send_signal(stop)
        assert "Traceback" not in first.communicate()[1]
    assert first.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    wait_until(lambda: has_ended(worker))
    assert (files_in(destination) == {"d/a.zarr"}) == (stop != signal.SIGKILL)
    assert run(*arguments).stdout == "2 converted, 1 unchanged, 0 skipped, 0 failed\n"
    assert files_in(destination) == {"d/a.zarr", "d/stall.gz.zarr", "z.zarr"}


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "cause"), [(6000, "the ledger cannot be written"), (100_000, "its output cannot be written")])
def test_a_full_disk(source, destination, limit, cause):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    atmo2cf.sample("GOM_NL__2P", source / "a")
    result = run("migrate", source, destination, preexec_fn=limit_file_size, env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"})
    assert result.returncode == 1
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1}
    assert files_in(destination) == {"a.nc"}


@pytest.mark.slow
def test_a_worker_that_hangs_fails_one_file(source, destination, product, mishaps):
    put(source, {"a": product, "hang": product, "z": product})
    assert counts(atmo2cf.migrate(source, destination, workers=1, timeout=20)) == {"converted": 2, "failed": 1}
    assert "stopped after 20 s" in entries(destination)["hang"]["error"]
    assert files_in(destination) == {"a.nc", "z.nc"}


def test_no_time_is_left_to_a_worker(source, destination, product):
    assert counts(atmo2cf.migrate(put(source, {"a": product}), destination, timeout=1e-6)) == {"failed": 1}
    assert entries(destination)["a"]["error_kind"] == "worker"


def test_a_crash_leaves_the_members_before_it_on_record(source, destination, product, mishaps):
    put(source, {"t": tarred(("a", product), ("crash", product))})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "failed": 1}
    assert files_in(destination) == outputs_in_manifest(destination) == {"t/a.nc"}


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_ends_the_run_at_once(source, destination, product, in_process, monkeypatch, code):
    def fsync(descriptor):
        raise OSError(code, os.strerror(code))

    put(source, dict.fromkeys("abcdefgh", product))
    with monkeypatch.context() as patch, pytest.raises(atmo2cf.OutputError, match=f"{os.strerror(code)}; the run has stopped"):
        patch.setattr(os, "fsync", fsync)
        atmo2cf.migrate(source, destination, workers=1)
    assert (in_process, set(states(destination).values()), files_in(destination)) == (["a"], {"pending"}, set())
    assert counts(atmo2cf.migrate(source, destination, include="a")) == {"converted": 1}


def test_a_source_that_goes_away_ends_the_run(source, destination, product, in_process, monkeypatch):
    def unmount(*arguments, **options):
        shutil.rmtree(source)
        source.mkdir()

    put(source, dict.fromkeys("abcdefgh", product))
    monkeypatch.setattr(work, "verify_output", unmount)
    with pytest.raises(atmo2cf.SourceError, match="this folder is empty"):
        atmo2cf.migrate(source, destination, workers=1)
    assert set(states(destination).values()) == {"pending"}


def test_a_file_system_without_locks(source, destination, product, tmp_path, in_process, monkeypatch):
    def flock(descriptor, operation, lock=fcntl.flock):
        if (destination / ".atmo2cf-lock").exists() and os.path.samefile(descriptor, destination / ".atmo2cf-lock"):
            raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))
        lock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.raises(atmo2cf.OutputError, match=r"no locks; .* --ledger"):
        atmo2cf.migrate(put(source, {"a": product}), destination)
    assert counts(atmo2cf.migrate(source, destination, ledger=tmp_path / "ledger")) == {"converted": 1}
