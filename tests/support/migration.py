"""Trees to migrate, and workers that misbehave on cue."""

import contextlib
import hashlib
import os
import sqlite3
import subprocess
import time
import warnings
from pathlib import Path

import netCDF4
import psutil
import zarr

import atmo2cf
from support.outputs import BIN

# Loaded by each worker process as it starts. What happens to a product depends on a word in its name.
MISHAPS = """
import os, signal, sys, time
from pathlib import Path

if "atmo2cf.migration.worker" in sys.orig_argv:
    from atmo2cf.proof import verification
    from atmo2cf.conversion import streaming
    from atmo2cf.outputs.urls import uploading

    HERE, write, verify = Path(__file__).parent, streaming.write_output, verification.verify_output

    def note(name, line):
        with open(HERE / name, "a", errors="surrogateescape") as file:
            file.write(f"{line}\\n")

    def stall_if_armed():
        if (HERE / "armed").exists():
            note("stalled", f"{os.getpid()} {os.getppid()}")
        while (HERE / "armed").exists():
            time.sleep(0.02)

    def write_output(path, output, settings, *, label, **options):
        note("converted", label)
        if "crash" in label:
            output.write_text("half")
            os.kill(os.getpid(), signal.SIGKILL)
        if "hang" in label:
            time.sleep(3600)
        if "fault" in label:
            raise KeyError("unforeseen")
        result = write(path, output, settings, label=label, **options)
        if "garble" in label:
            content = output.read_bytes()
            output.write_bytes(content[: len(content) // 2] + bytes(len(content) - len(content) // 2))
        if "grow" in label and (HERE / "armed").exists():
            with open(path, "ab") as file:
                file.write(b"more")
        if "stall" in label:
            stall_if_armed()
        return result

    def verify_output(output, source, **options):
        result = verify(output, source, **options)
        note("verified", source.label if source else result.source_name)
        return result

    def upload(self, local, remote, upload=uploading.Uploads._upload):
        if remote.endswith("swap.zarr/zarr.json"):
            stall_if_armed()
        upload(self, local, remote)

    def rename(self, target, rename=Path.rename):
        if Path(target).name == "swap.zarr":
            stall_if_armed()
        return rename(self, target)

    uploading.Uploads._upload, Path.rename = upload, rename
    streaming.write_output, verification.verify_output = write_output, verify_output
"""


class Mishaps:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(MISHAPS)
        (folder / "armed").touch()
        self.environment = {**os.environ, "PYTHONPATH": str(folder)}

    def arm(self):
        (self.folder / "stalled").unlink(missing_ok=True)
        (self.folder / "armed").touch()

    def disarm(self):
        (self.folder / "armed").unlink(missing_ok=True)

    def noted(self, what):
        path = self.folder / what
        return sorted(path.read_text(errors="surrogateescape").splitlines()) if path.exists() else []

    def stalled(self):
        """Waits for a worker to stall, and gives its process and that one's parent."""
        wait_until(lambda: self.noted("stalled"))
        return [psutil.Process(int(pid)) for pid in self.noted("stalled")[0].split()]


def put(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    return root


def files_in(root):
    """Without the ledger and the lock, and with a Zarr store as one name."""
    found = set()
    for folder, folders, names in os.walk(root):
        whole = [name for name in folders if name.endswith(".zarr") or name.startswith(".atmo2cf")]
        folders[:] = set(folders) - set(whole)
        found |= {Path(folder, name).relative_to(root).as_posix() for name in names + whole}
    return found - {"atmo2cf-ledger.sqlite", ".atmo2cf-lock"}


def change_ledger(ledger, statement):
    with contextlib.closing(sqlite3.connect(ledger / "atmo2cf-ledger.sqlite" if ledger.is_dir() else ledger)) as connection:
        connection.executescript(statement)


def annotate(output, owner="/", **attrs):
    """Add attributes to a group or a variable, as a keeper would."""
    if output.is_dir():
        with warnings.catch_warnings(action="ignore"):
            zarr.open(output / owner.strip("/"), mode="r+", use_consolidated=False).attrs.update(attrs)
            zarr.consolidate_metadata(output)
    else:
        with netCDF4.Dataset(output, "a") as dataset:
            (dataset if owner == "/" else dataset[owner]).setncatts(attrs)


def attributes_of(output, owner="/"):
    if output.is_dir():
        return dict(zarr.open_group(output, mode="r")[owner.strip("/")].attrs if owner != "/" else zarr.open_group(output, mode="r").attrs)
    with netCDF4.Dataset(output) as dataset:
        return (dataset if owner == "/" else dataset[owner]).__dict__


def age(destination):
    """Make a migration look like the work of an older version."""
    for name in files_in(destination):
        annotate(destination / name, atmo2cf_version="0.1.9")
    change_ledger(destination, "UPDATE entries SET converter_version = '0.1.9'; UPDATE kept SET converter_version = '0.1.9'")


def outputs_in_manifest(destination, **options):
    return {row["output"] for row in atmo2cf.manifest(destination, **options) if row["output"]}


def entries(destination, **options):
    return {"/".join(filter(None, (row["source"], row["member"]))): row for row in atmo2cf.manifest(destination, **options)}


def states(destination, **options):
    return {name: row["state"] for name, row in entries(destination, **options).items()}


def counts(result):
    return {name: count for name, count in vars(result).items() if count}


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def started(*command, **options):
    """A command of the environment in the background, which does not outlast the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([BIN / command[0], *map(str, command[1:])], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def check_kill_and_resume(source, destination, mishaps, good, bad, foreign):
    """Migrate, kill the run half way, and resume. `good` and `foreign` are names; `bad` gives words of each cause."""
    order = sorted(good)
    stalling = f"{order[len(order) // 2]}.stall"
    put(source, {stalling: (source / order[len(order) // 2]).read_bytes()})
    good, before = {*good, stalling}, {path: path.stat().st_mtime_ns for path in source.rglob("*")}
    command = ("atmo2cf", "migrate", source, destination, "--workers", 1)
    with started(*command, env=mishaps.environment, stderr=subprocess.DEVNULL) as first:
        worker, _ = mishaps.stalled()
        earlier = {name for name in good if name < stalling}
        wait_until(lambda: {name for name, state in states(destination).items() if state == "done"} == earlier)
        first.kill()
    wait_until(lambda: has_ended(worker))
    assert states(destination)[stalling] == "pending"
    assert any(".atmo2cf-tmp-" in name for name in files_in(destination))
    mishaps.disarm()
    with started(*command[:-1], 2, env=mishaps.environment) as second:
        summary, log = second.communicate()
    assert second.returncode == 1, log
    assert summary == f"{len(good - earlier)} converted, {len(earlier)} unchanged, {len(foreign)} skipped, {len(bad)} failed\n", log
    assert mishaps.noted("verified") == sorted(good)
    assert states(destination) == dict.fromkeys(good, "done") | dict.fromkeys(bad, "failed") | dict.fromkeys(foreign, "skipped")
    assert files_in(destination) == {f"{name}.nc" for name in good}
    rows, status = entries(destination), atmo2cf.status(destination)
    assert status["verified"] == len(good)
    for name in good:
        assert rows[name]["sha256"] == hashlib.sha256((source / name).read_bytes()).hexdigest()
        assert rows[name]["output_size"] == (destination / rows[name]["output"]).stat().st_size
    listed = {file["source"]: file["cause"] for group in status["failures"] for file in group["files"]}
    assert {name: words for name, words in bad.items() if words in listed[name]} == bad, listed
    assert before == {path: path.stat().st_mtime_ns for path in source.rglob("*")}
