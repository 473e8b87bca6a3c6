"""Nothing is lost or replaced unasked, and outputs are brought up to date."""

import fcntl
import os
import shutil
from pathlib import Path

import netCDF4
import pytest
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from support.migration import age, annotate, attributes_of, change_ledger, counts, entries, files_in, outputs_in_manifest, put, states
from support.packing import tarred

pytestmark = pytest.mark.usefixtures("in_process")

FROZEN = Path(__file__).parents[1] / "frozen/format_1/migration"
TO_SCHEMA_1 = "DROP VIEW manifest; DROP TABLE roots; DROP TABLE kept; PRAGMA user_version = 1"


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.mark.parametrize("schema", [1, 2])
def test_a_second_source_is_refused(source, destination, product, tmp_path, schema):
    atmo2cf.migrate(put(source, {"a": product}), destination)
    if schema == 1:
        change_ledger(destination, TO_SCHEMA_1)
    second = put(tmp_path / "second", {"a": product + b"\n"})
    for dry_run in (True, False):
        with pytest.raises(atmo2cf.SourceError, match=r"a destination folder of its own.*--moved"):
            atmo2cf.migrate(second, destination, dry_run=dry_run)
    assert counts(atmo2cf.migrate(second, destination / "second")) == {"converted": 1}
    assert counts(atmo2cf.migrate(source, destination)) == {"unchanged": 1}
    assert atmo2cf.verify(destination / "a.nc", source / "a").compared


@pytest.mark.parametrize("schema", [1, 2])
def test_a_second_destination_is_refused(source, destination, product, tmp_path, schema):
    ledger = tmp_path / "ledger"
    atmo2cf.migrate(put(source, {"a": product}), destination, ledger=ledger)
    if schema == 1:
        change_ledger(ledger, TO_SCHEMA_1)
    other = put(tmp_path / "other", {"a.nc": b"theirs"})
    for moved in (False, True):
        with pytest.raises(atmo2cf.OutputError, match="ledger"):
            atmo2cf.migrate(source, other, ledger=ledger, moved=moved)
    assert [path.read_bytes() for path in other.iterdir()] == [b"theirs"]
    assert counts(atmo2cf.migrate(source, destination, ledger=ledger)) == {"unchanged": 1}
    shutil.rmtree(destination)
    with pytest.raises(atmo2cf.OutputError, match="check the name and the mount"):
        atmo2cf.migrate(source, destination, ledger=ledger)


def test_trees_that_have_moved(source, destination, product, tmp_path, in_process):
    atmo2cf.migrate(put(source, {"a": product}), destination)
    annotate(destination / "a.nc", doi="ours")
    destination = destination.rename(tmp_path / "renamed")
    (tmp_path / "link").symlink_to(source)
    assert counts(atmo2cf.migrate(tmp_path / "link", destination)) == {"unchanged": 1}
    copy = shutil.copytree(source, tmp_path / "copy", copy_function=shutil.copy)
    assert call("migrate", copy, destination, "--moved").stdout == "0 converted, 1 unchanged, 0 skipped, 0 failed\n"
    ledger, destination = (destination / "atmo2cf-ledger.sqlite").rename(tmp_path / "ledger"), destination.rename(tmp_path / "again")
    assert counts(atmo2cf.migrate(copy, destination, ledger=ledger, moved=True)) == {"unchanged": 1}
    assert counts(atmo2cf.migrate(copy, destination, ledger=ledger)) == {"unchanged": 1}
    assert (in_process, attributes_of(destination / "a.nc")["doi"]) == (["a"], "ours")


@pytest.mark.parametrize("verify", [True, False])
def test_an_added_attribute_survives_a_rerun(source, destination, product, tmp_path, verify):
    text = atmo2cf.sample("GOME_L2_EXTRACTED", tmp_path / "text").read_bytes()
    atmo2cf.migrate(put(source, {"a": product, "t": tarred(("text", text))}), destination, verify=verify)
    for name in ("a.nc", "t/text.nc"):
        annotate(destination / name, licence="long" * 2000)
    assert counts(atmo2cf.migrate(source, destination, verify=verify)) == {"unchanged": 2}
    for row in atmo2cf.manifest(destination):
        assert "licence" in attributes_of(destination / row["output"])
        assert (row["output_size"], row["verified"]) == ((destination / row["output"]).stat().st_size, True)


def test_an_output_that_is_being_edited_stays(source, destination, product, in_process):
    atmo2cf.migrate(put(source, {"a": product}), destination)
    annotate(destination / "a.nc", licence="long" * 2000)
    with (destination / "a.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert counts(atmo2cf.migrate(source, destination)) == {"failed": 1}
    assert "locked" in entries(destination)["a"]["error"]
    assert (counts(atmo2cf.migrate(source, destination)), in_process) == ({"unchanged": 1}, ["a"])


def test_a_file_that_took_the_place_of_an_output_stays(source, destination, product, tmp_path):
    atmo2cf.migrate(put(source, {"a": product, "b": product}), destination)
    atmo2cf.convert(atmo2cf.sample("GOME_L2_EXTRACTED", tmp_path / "other"), destination / "a.nc", overwrite=True)
    netCDF4.Dataset(destination / "b.nc", "w").close()
    for _ in range(2):
        assert counts(atmo2cf.migrate(source, destination)) == {"failed": 2}
    assert atmo2cf.verify(destination / "a.nc").source_name == "other"
    assert counts(atmo2cf.migrate(source, destination, overwrite=True)) == {"converted": 2}


def test_a_file_among_the_outputs_of_an_archive_stays(source, destination, product):
    put(source, {"t": tarred(("m", product), ("n", product))})
    put(destination, {"t/m.nc": b"theirs"})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "failed": 1}
    put(source, {"t": tarred(("m", product), ("n", product + b"\n"))})
    assert counts(atmo2cf.migrate(source, destination)) == {"converted": 1, "failed": 1}
    assert (destination / "t/m.nc").read_bytes() == b"theirs"


def test_a_folder_in_the_place_of_an_output_stays(source, destination, product):
    put(destination, {"a.nc/thesis": b"theirs"})
    assert counts(atmo2cf.migrate(put(source, {"a": product}), destination, overwrite=True)) == {"failed": 1}
    assert files_in(destination) == {"a.nc/thesis"}


def test_a_whole_output_does_not_give_way_to_a_salvaged_one(source, destination, product):
    atmo2cf.migrate(put(source, {"a": product}), destination, salvage=True)
    put(source, {"a": product[:-20]})
    for _ in range(2):
        assert counts(atmo2cf.migrate(source, destination, salvage=True)) == {"failed": 1}
    assert not atmo2cf.verify(destination / "a.nc").partial
    assert counts(atmo2cf.migrate(source, destination, salvage=True, overwrite=True)) == {"converted": 1, "partial": 1}


@pytest.mark.parametrize("form", ["netcdf", pytest.param("zarr", marks=pytest.mark.slow)])
def test_additions_survive_a_run_that_asks_for_more(source, destination, product, form):
    put(source, dict.fromkeys(["a", "extended", "rotten"], product))
    atmo2cf.migrate(source, destination, format=form, groups="header", attributes={"license": "old", "institution": "Ours"})
    output, extended, rotten = (destination / row["output"] for row in atmo2cf.manifest(destination))
    annotate(output, doi="ours", history="made\nedited")
    if form == "netcdf":
        with netCDF4.Dataset(extended, "a") as dataset:
            dataset.createVariable("mine", "f4")
    else:
        put(extended, {"mine": b"notes"})
    os.truncate(rotten if form == "netcdf" else rotten / "zarr.json", 100)
    assert counts(atmo2cf.migrate(source, destination, format=form, attributes={"license": "new"})) == {"converted": 2, "failed": 1}
    assert [attributes_of(output)[key] for key in ("doi", "institution", "license")] == ["ours", "Ours", "new"]
    assert attributes_of(output)["history"].startswith("made\nedited\n")
    assert "atmo2cf_selected_groups" not in attributes_of(output)
    assert (atmo2cf.verify(output).rebuilt, "/mine" in entries(destination)["extended"]["error"]) == (True, True)


def test_a_folder_that_follows_an_archive_of_its_name_leaves_its_outputs(source, destination, product):
    atmo2cf.migrate(put(source, {"a": tarred(("b", product))}), destination)
    (source / "a").unlink()
    put(source, {"a/b": product + b"\n", "a/c": product})
    assert counts(atmo2cf.migrate(source, destination, overwrite=True)) == {"converted": 1, "failed": 1}
    assert atmo2cf.restore(destination / "a/b.nc", destination / "again").read_bytes() == product


def test_an_output_stays_in_the_manifest(source, destination, product):
    atmo2cf.migrate(put(source, {"a": product, "t": tarred(("x", product), ("y", product))}), destination)
    before = entries(destination)["a"]
    put(source, {"a": product[:-9], "t": tarred(("x", product))})
    assert counts(atmo2cf.migrate(source, destination)) == {"failed": 1, "unchanged": 1}
    assert [(row["state"], row["output"]) for row in atmo2cf.manifest(destination)] == [
        ("kept", "a.nc"),
        ("failed", None),
        ("done", "t/x.nc"),
        ("kept", "t/y.nc"),
    ]
    assert "kept     2 outputs" in call("status", destination).stdout
    (source / "a").unlink()
    assert not atmo2cf.migrate(source, destination).failed
    assert entries(destination)["a"] == before
    assert outputs_in_manifest(destination) == files_in(destination)


@pytest.mark.parametrize("archive", [False, True])
def test_an_unrecorded_output_of_a_source_that_has_left(source, destination, product, monkeypatch, archive):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    put(source, {"a": tarred(("d/m", product)) if archive else product, "notes": b"text"})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("atmo2cf.migration.triage.Planner.end", interrupt)
        atmo2cf.migrate(source, destination, include="a")
    (source / "a").unlink()
    atmo2cf.migrate(source, destination)
    assert states(destination) == {"a/d/m" if archive else "a": "done", "notes": "skipped"}
    assert outputs_in_manifest(destination) == files_in(destination)


def test_an_empty_source_erases_nothing(source, destination, product):
    assert counts(atmo2cf.migrate(source, destination)) == {}
    atmo2cf.migrate(put(source, {"cut": product[:-9]}), destination)
    assert counts(atmo2cf.migrate(source, destination, include="nothing")) == {}
    (source / "cut").unlink()
    result = call("migrate", source, destination)
    assert (result.exit_code, "is its disk mounted?" in result.stderr, states(destination)) == (1, True, {"cut": "failed"})


def test_a_folder_that_cannot_be_listed_erases_nothing(source, destination, product, monkeypatch):
    def scandir(path, scan=os.scandir):
        if path == source / "d":
            raise OSError(5, "Input/output error")
        return scan(path)

    atmo2cf.migrate(put(source, {"d/cut": product[:-9]}), destination)
    monkeypatch.setattr(os, "scandir", scandir)
    atmo2cf.migrate(source, destination)
    assert states(destination) == {"d/": "failed", "d/cut": "failed"}


def test_an_archive_is_refreshed(source, destination, product, tmp_path):
    text = atmo2cf.sample("GOME_L2_EXTRACTED", tmp_path / "text").read_bytes()
    put(source, {"a": product, "gone": product, "t": tarred(("text", text)), "gone-text": text, "extended": product})
    atmo2cf.migrate(source, destination, attributes={"time_coverage_start": "ours"})
    age(destination)
    annotate(destination / "a.nc", "/header", by="us")
    with netCDF4.Dataset(destination / "extended.nc", "a") as dataset:
        dataset.createVariable("mine", "f4")
    for name in ("gone", "gone-text"):
        (source / name).unlink()
    assert counts(atmo2cf.migrate(source, destination)) == {"unchanged": 3}
    assert "outdated 5 outputs of atmo2cf 0.1.9" in call("status", destination).stdout
    assert counts(atmo2cf.migrate(source, destination, refresh=True, dry_run=True)) == {"refreshed": 5}
    result = call("migrate", source, destination, "--refresh")
    assert (result.exit_code, result.stdout) == (1, "0 converted, 3 refreshed, 0 unchanged, 0 skipped, 2 failed\n")
    status = atmo2cf.status(destination)
    assert (status["done"], status["outdated"]) == (5, 2)
    assert sorted(file["source"] for group in status["failures"] for file in group["files"]) == ["extended", "gone-text"]
    assert (attributes_of(destination / "a.nc", "/header")["by"], attributes_of(destination / "gone.nc")["time_coverage_start"]) == (
        "us",
        "ours",
    )
    for row in atmo2cf.manifest(destination):
        assert row["converter_version"] == attributes_of(destination / row["output"])["atmo2cf_version"]
        assert row["output_size"] == (destination / row["output"]).stat().st_size
    assert counts(atmo2cf.migrate(source, destination, refresh=True, exclude=["extended", "gone-text"])) == {"unchanged": 2}


def test_a_refresh_keeps_the_format(source, destination, product):
    atmo2cf.migrate(put(source, {"a": product}), destination, format="zarr", groups="header")
    age(destination)
    assert counts(atmo2cf.migrate(source, destination, refresh=True)) == {"refreshed": 1}
    assert (files_in(destination), states(destination)) == ({"a.zarr"}, {"a": "partial"})


def test_a_released_archive_is_refreshed_without_its_source(tmp_path):
    destination = shutil.copytree(FROZEN, tmp_path / "destination")
    before = states(destination)
    assert (atmo2cf.status(destination)["schema_version"], atmo2cf.status(destination)["outdated"]) == (1, 1)
    assert counts(atmo2cf.migrate(tmp_path / "absent", destination, refresh=True)) == {"refreshed": 1}
    assert (states(destination), atmo2cf.status(destination)["schema_version"], atmo2cf.status(destination)["outdated"]) == (before, 2, 0)
    assert atmo2cf.verify(destination / "2007/orbit.nc").converter_version == atmo2cf.__version__
