"""A real scheduler and two workers, on loopback."""

import contextlib
import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import atmo2cf
from support.migration import counts, entries, files_in, has_ended, put, started, states, wait_until
from support.outputs import run

pytestmark = pytest.mark.slow

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


@pytest.fixture
def client(tmp_path, mishaps):
    """Its workers have no nanny, so one that is killed stays dead."""
    from distributed import Client

    file = tmp_path / "scheduler.json"
    options = {"env": mishaps.environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    with contextlib.ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file, **options))
        for _ in range(2):
            worker = ("--scheduler-file", file, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path / "dask")
            stack.enter_context(started("dask", "worker", *LOOPBACK, *worker, **options))
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        connected = stack.enter_context(Client(json.loads(file.read_text())["address"], set_as_default=False, timeout=120))
        connected.wait_for_workers(2, timeout=300)
        yield connected


def test_a_worker_is_killed_in_mid_run(source, destination, product, mishaps, client):
    good = [f"d/{number:02}" for number in range(20)] + ["d/05-stall"]
    put(source, dict.fromkeys([*good, "d/10-crash"], product) | {"cut": product[:-9]})
    in_flight = []
    with ThreadPoolExecutor(1) as background:
        running = background.submit(
            atmo2cf.migrate,
            source,
            destination,
            scheduler=client,
            progress=lambda *_: in_flight.append(atmo2cf.status(destination)["pending"]),
        )
        try:
            child, dask_worker = mishaps.stalled()
            dask_worker.kill()
            wait_until(lambda: has_ended(child))
        finally:
            mishaps.disarm()
        assert counts(running.result()) == {"converted": 21, "failed": 2}
    assert len(client.nthreads()) == 1
    assert max(in_flight) == 4
    assert files_in(destination) == {f"{name}.nc" for name in good}
    assert set(mishaps.noted("verified")) == set(good)
    assert {name: row["error_kind"] for name, row in entries(destination).items() if not row["verified"]} == {
        "cut": "damaged",
        "d/10-crash": "worker",
    }
    assert list(client.run(lambda: __import__("psutil").Process().children()).values()) == [[]]


def test_a_driver_is_killed_and_then_the_scheduler(source, destination, product, mishaps, client):
    put(source, {"a": product, "stall": product})
    arguments = ("migrate", source, destination, "--scheduler", client.scheduler.address)
    with started("atmo2cf", *arguments):
        orphan, _ = mishaps.stalled()
        wait_until(lambda: states(destination)["a"] == "done")
    mishaps.arm()
    with started("atmo2cf", *arguments, env={**mishaps.environment, "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s"}) as second:
        mishaps.stalled()
        assert has_ended(orphan)
        client.shutdown()
        log = second.communicate()[1]
    assert second.returncode == 1
    assert "the cluster cannot be used" in log
    assert "Traceback" not in log
    assert run(*arguments[:3]).stdout == "1 converted, 1 unchanged, 0 skipped, 0 failed\n"
    assert files_in(destination) == {"a.nc", "stall.nc"}


def test_a_worker_without_the_source_is_left_out(source, destination, product, client, caplog):
    def lose_mount(root):
        import os

        scan = os.scandir
        os.makedirs(empty := f"{root}-unmounted", exist_ok=True)
        os.scandir = lambda path=".": scan(empty if str(path) == root else path)

    put(source, dict.fromkeys("abcdef", product))
    first, second = client.nthreads()
    client.run(lose_mount, str(source), workers=[first])
    assert counts(atmo2cf.migrate(source, destination, scheduler=client)) == {"converted": 6}
    assert f"the worker {first} is left out: {source}: this folder is empty" in caplog.text
    client.run(lose_mount, str(source), workers=[second])
    with pytest.raises(atmo2cf.Error, match=f"no worker can be used .*{second}"):
        atmo2cf.migrate(put(source, {"new": product}), destination, scheduler=client)
    assert "failed" not in states(destination).values()


def test_a_worker_that_is_stopped_is_left_out(source, destination, product, client, caplog, monkeypatch):
    monkeypatch.setattr("atmo2cf.migration.cluster.PROBE_SECONDS", 15)
    address, pid = client.run(os.getpid).popitem()
    psutil.Process(pid).send_signal(signal.SIGSTOP)
    assert counts(atmo2cf.migrate(put(source, dict.fromkeys("abcd", product)), destination, scheduler=client)) == {"converted": 4}
    assert f"the worker {address} is left out: it did not answer" in caplog.text


def test_a_worker_that_fails_after_its_probe_is_left_out(source, destination, product, client, caplog):
    def break_down():
        import atmo2cf
        from atmo2cf.migration import entries, processes

        fatal = atmo2cf.SourceError("source", "Stale file handle")
        processes.Processes.perform = lambda self, plan, job: entries.Outcome(job.unfinished(None), fatal=fatal)

    first, _ = client.nthreads()
    client.run(break_down, workers=[first])
    assert counts(atmo2cf.migrate(put(source, dict.fromkeys("abcdef", product)), destination, scheduler=client)) == {"converted": 6}
    assert f"the worker {first} is left out: source: Stale file handle" in caplog.text
