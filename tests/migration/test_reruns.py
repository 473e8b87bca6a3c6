"""A rerun does what is left, and no more."""

import os
import shutil
import subprocess
import sys

import pytest

import atmo2cf
from support.migration import change_ledger, counts, entries, files_in, outputs_in_manifest, put, states
from support.packing import tarred

pytestmark = pytest.mark.usefixtures("in_process")


def test_only_what_is_new_changed_failed_or_missing(source, destination, product, in_process):
    put(source, dict.fromkeys(["same", "touched", "longer", "lost", "short"], product) | {"mended": product[:-9]})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 5, "failed": 1}
    in_process.clear()
    time = (source / "longer").stat().st_mtime_ns
    put(source, {"new": product, "mended": product, "longer": product + b"\n"})
    os.utime(source / "longer", ns=(time, time))
    os.utime(source / "touched", (1, 1))
    (destination / "lost.nc").unlink()
    os.truncate(destination / "short.nc", 100)
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 5, "unchanged": 2}
    assert sorted(in_process) == ["longer", "lost", "mended", "new", "short"]
    assert all(atmo2cf.verify(destination / f"{name}.nc", source / name).compared for name in states(destination))


def test_a_rerun_opens_no_source_and_starts_no_worker(source, destination, product):
    put(source, {"a": product, "b.tar": tarred(("p", product), ("notes", b"text")), "notes": b"text"})
    atmo2cf.migrate(source, destination)
    code = """if True:
        import sys, atmo2cf
        seen = []
        sys.addaudithook(lambda event, args: event in ("open", "subprocess.Popen") and seen.append(f"{event} {args[0]}"))
        print(atmo2cf.migrate(*sys.argv[1:]), [e for e in seen if sys.argv[1] in e or "Popen" in e], "numpy" in sys.modules)
    """
    output = subprocess.run([sys.executable, "-c", code, source, destination], capture_output=True, text=True, check=True).stdout
    assert output == "Migrated(converted=0, partial=0, unchanged=2, skipped=2, failed=0, refreshed=0) [] False\n"


def test_finished_members_are_not_converted_again(source, destination, product, in_process):
    put(source, {"t": tarred(("a", product), ("b", product), ("cut", product[:-9]))})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 2, "failed": 1}
    (destination / "t/b.nc").unlink()
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "unchanged": 1, "failed": 1}
    assert in_process == ["t/a", "t/b", "t/cut", "t/b", "t/cut"]


def test_unverified_outputs_are_verified_by_a_later_run(source, destination, product, in_process):
    put(source, {"good": product, "rotten": product})
    atmo2cf.migrate(source, destination, verify=False)
    assert counts(atmo2cf.migrate(source, destination, verify=False)) == {"unchanged": 2}
    assert atmo2cf.status(destination)["verified"] == 0
    put(destination, {"rotten.nc": bytes((destination / "rotten.nc").stat().st_size)})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "unchanged": 1}
    assert atmo2cf.status(destination)["verified"] == 2
    assert sorted(in_process) == ["good", "rotten", "rotten"]


def test_some_groups_do_not_stand_for_the_whole(source, destination, product):
    put(source, {"a": product})
    assert counts(atmo2cf.migrate(source, destination, groups="header")) == {"converted": 1, "partial": 1}
    assert (states(destination), entries(destination)["a"]["note"]) == ({"a": "partial"}, "only the groups header")
    assert counts(atmo2cf.migrate(source, destination, groups="header")) == {"unchanged": 1}
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1}
    assert counts(atmo2cf.migrate(source, destination, groups="header")) == {"unchanged": 1}
    assert not atmo2cf.verify(destination / "a.nc").partial


def test_other_options_take_effect_with_overwrite(source, destination, product):
    put(source, {"a": product})
    atmo2cf.migrate(source, destination, format="zarr")
    options = {"format": "zarr", "attributes": {"license": "CC0"}}
    assert counts(atmo2cf.migrate(source, destination, **options)) == {"unchanged": 1}
    assert counts(atmo2cf.migrate(source, destination, **options, overwrite=True)) == {"converted": 1}
    assert counts(atmo2cf.migrate(source, destination, **options, overwrite=True)) == {"unchanged": 1}
    assert "CC0" in (destination / "a.zarr/zarr.json").read_text()
    shutil.rmtree(destination / "a.zarr")
    assert counts(atmo2cf.migrate(source, destination, **options)) == {"converted": 1}
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1}
    assert files_in(destination) == outputs_in_manifest(destination) == {"a.nc", "a.zarr"}


def test_files_that_the_ledger_does_not_know_are_kept(source, destination, product):
    put(source, {"a": product, "t": tarred(("m", product)), "late": product[:-9]})
    put(destination, {"a.nc": b"theirs", "t/m.nc": b"theirs", "a.zarr/thesis": b"theirs"})
    assert counts(atmo2cf.migrate(source, destination)) == {"failed": 3}
    put(source, {"late": product})
    put(destination, {"late.nc": b"theirs"})
    assert counts(atmo2cf.migrate(source, destination)) == {"failed": 3}
    assert all("--overwrite" in row["error"] for row in entries(destination).values())
    assert {(destination / name).read_bytes() for name in ("a.nc", "t/m.nc", "late.nc")} == {b"theirs"}
    assert counts(atmo2cf.migrate(source, destination, overwrite=True)) == {"converted": 3}
    put(source, {"a": product + b"\n"})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "unchanged": 2}
    assert counts(atmo2cf.migrate(source, destination, include="a", format="zarr", overwrite=True)) == {"failed": 1}
    assert (destination / "a.zarr/thesis").exists()


def test_an_output_that_was_published_but_not_recorded_is_ours(source, destination, product, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    put(source, {"a": product})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("atmo2cf.migration.triage.Planner.end", interrupt)
        atmo2cf.migrate(source, destination)
    assert (states(destination), files_in(destination)) == ({"a": "pending"}, {"a.nc"})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1}


def test_sources_that_leave_the_tree(source, destination, product):
    put(source, {"good": product, "bad": product[:-9], "notes": b"text", "aside": product[:-9], "stays": b"text"})
    atmo2cf.migrate(source, destination)
    for name in ("good", "bad", "notes"):
        (source / name).unlink()
    assert counts(atmo2cf.migrate(source, destination, exclude="aside")) == {"skipped": 1}
    assert states(destination) == {"good": "done", "aside": "failed", "stays": "skipped"}
    assert files_in(destination) == {"good.nc"}


def test_a_new_version_looks_at_skipped_files_again(source, destination, product):
    put(source, {"a": product, "b": product})
    atmo2cf.migrate(source, destination)
    change_ledger(
        destination, "UPDATE entries SET converter_version = '0'; UPDATE entries SET state = 'skipped', output = NULL WHERE source = 'b'"
    )
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "unchanged": 1}


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 3", "schema version 3 is newer"), ("PRAGMA application_id = 0", "not a ledger"), (None, "not a database")],
)
def test_a_ledger_that_is_not_understood_is_left_alone(source, destination, product, statement, cause):
    atmo2cf.migrate(source, destination)
    put(source, {"a": product})
    ledger = destination / "atmo2cf-ledger.sqlite"
    if statement:
        change_ledger(destination, statement)
    else:
        ledger.write_bytes(b"?" * 5000)
    before = ledger.read_bytes()
    for call in (lambda: atmo2cf.migrate(source, destination), lambda: atmo2cf.status(destination)):
        with pytest.raises(atmo2cf.Error, match=cause):
            call()
    assert (ledger.read_bytes(), files_in(destination)) == (before, set())
