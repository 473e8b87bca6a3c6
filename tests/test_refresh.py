"""Outputs of older versions are made again, with their options and with what their keepers added."""

import gzip
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import zarr
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.conversion import additions, refreshing, streaming
from atmo2cf.conversion.own_wording import is_own
from atmo2cf.outputs.formats import output_format
from support.envisat import set_keyword
from support.migration import annotate, attributes_of, put
from support.packing import tarred

FROZEN = Path(__file__).with_name("frozen") / "format_1"
RELEASED = sorted(path for path in FROZEN.iterdir() if path.suffix in (".nc", ".zarr", ".zip"))
OLD = "0.1.9"
VARIABLE = "/header/data_sets/size"
pytestmark = pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def aged(source, output, **options):
    annotate(atmo2cf.convert(source, output, **options), atmo2cf_version=OLD)
    return output


def copied(frozen, folder):
    return Path((shutil.copytree if frozen.is_dir() else shutil.copy)(frozen, folder / frozen.name))


def inventory(output):
    return additions.take_inventory(output, output_format(output))


@pytest.mark.parametrize(
    "frozen", [pytest.param(path, id=path.name, marks=[pytest.mark.slow] * ("DOR" not in path.name)) for path in RELEASED]
)
def test_a_released_output_becomes_what_a_conversion_gives(frozen, tmp_path):
    output, before = copied(frozen, tmp_path), atmo2cf.verify(frozen)
    source = tmp_path / "in" / before.source_name
    put(
        source.parent,
        {source.name: (atmo2cf.restore(frozen, tmp_path / "s") if before.rebuilt else frozen.with_suffix(".txt")).read_bytes()},
    )
    assert atmo2cf.refresh(output, None if before.rebuilt else source) == atmo2cf.Refreshed(output, True, "0.1.0")
    assert (output.is_dir(), atmo2cf.verify(output, source).partial) == (frozen.is_dir(), before.partial)
    fresh = atmo2cf.convert(source, tmp_path / f"fresh-{frozen.name}", raw="raw" in frozen.name, salvage=before.partial)
    ours, theirs = inventory(output), inventory(fresh)
    assert ours.groups["/"].pop("history").endswith(f"by atmo2cf 0.1.0\nRefreshed by atmo2cf {atmo2cf.__version__}")
    del theirs.groups["/"]["history"]
    np.testing.assert_equal(ours.groups | ours.variables, theirs.groups | theirs.variables)


@pytest.mark.parametrize("frozen", [path for path in RELEASED if path.suffix == ".nc"], ids=lambda path: path.name)
def test_no_released_wording_is_taken_for_a_users(frozen):
    found = inventory(frozen)
    owners = found.variables | {"/": found.groups["/"]}
    assert [(path, key) for path, attrs in owners.items() for key, value in attrs.items() if not is_own(path, key, value, attrs)] == []


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", pytest.param("a.zarr.zip", marks=pytest.mark.slow)])
def test_added_attributes_stay_at_every_level(sample, tmp_path, name):
    source, unzipped = sample("DOR_VOR_AX"), tmp_path / name.removesuffix(".zip")
    output = aged(source, unzipped, attributes={"title": "Ours", "license": "CC0", "time_coverage_start": "2002"})
    added = {"/": {"doi": "10.0/é", "weight": -3.5}, "/header/main": {"checked": 3}, VARIABLE: {"comment": "Mind this."}}
    for owner, attrs in added.items():
        annotate(output, owner, **attrs)
    if output.is_dir():
        zarr.open_group(output, use_consolidated=False).create_group("notes", attributes={"by": "us"})
    else:
        with netCDF4.Dataset(output, "a") as dataset:
            dataset.createGroup("notes").by = "us"
    if name.endswith(".zip"):
        additions.zip_store(unzipped, output := tmp_path / name)
    source.unlink()
    assert atmo2cf.refresh(output).replaced
    added["/"] |= {"title": "Ours", "license": "CC0", "time_coverage_start": "2002", "atmo2cf_version": atmo2cf.__version__}
    found = inventory(output)
    for owner, attrs in (added | {"/notes": {"by": "us"}}).items():
        assert {key: (found.groups | found.variables)[owner][key] for key in attrs} == attrs
    assert (atmo2cf.verify(output).rebuilt, output.is_file()) == (True, name != "a.zarr")
    assert {path.name for path in tmp_path.iterdir()} == {name, unzipped.name}


@pytest.mark.parametrize("name", ["a.nc", pytest.param("a.zarr", marks=pytest.mark.slow)])
@pytest.mark.parametrize("compression", ["none", "fast", "small"])
def test_the_compression_stays(sample, tmp_path, name, compression):
    output = aged(sample("DOR_VOR_AX", orbits=1), tmp_path / name, compression=compression)
    level = inventory(output).level
    atmo2cf.refresh(output)
    assert (inventory(output).level, inventory(output).compression) == (level, compression)


def test_our_own_wording_gives_way_to_todays_and_a_users_stays(sample, tmp_path, monkeypatch):
    def read_source(*given, read=streaming.read_source, **more):
        product = read(*given, **more)
        product.root.group("state_vectors")["position"].attrs |= {"comment": "An earlier wording.", "largest_deviation": 0.1}
        return product

    with monkeypatch.context() as patch:
        patch.setattr(streaming, "read_source", read_source)
        output = aged(sample("DOR_VOR_AX"), tmp_path / "a.nc")
    annotate(output, "/state_vectors/velocity", comment="Mine.")
    atmo2cf.refresh(output)
    found = inventory(output).variables
    assert not found["/state_vectors/position"].keys() & {"comment", "largest_deviation"}
    assert found["/state_vectors/velocity"]["comment"] == "Mine."


def test_an_attribute_whose_name_has_been_taken(sample, tmp_path, monkeypatch):
    def read_source(*given, read=streaming.read_source, **more):
        product = read(*given, **more)
        product.root.group("header").attrs["remark"] = "today's"
        return product

    annotate(output := aged(sample("DOR_VOR_AX"), tmp_path / "a.nc"), "/header", remark="mine")
    monkeypatch.setattr(streaming, "read_source", read_source)
    with pytest.warns(atmo2cf.ProductWarning, match="user_remark"):
        atmo2cf.refresh(output)
    assert [attributes_of(output, "/header")[key] for key in ("remark", "user_remark")] == ["today's", "mine"]


def test_groups_stay_and_need_the_source(sample, tmp_path):
    source = sample()
    output = aged(source, tmp_path / "a.nc", groups=["aero*", "geolocation"])
    groups = atmo2cf.info(output)["groups"].keys()
    with pytest.raises(atmo2cf.UnsupportedError, match=r"only some groups.*--source"):
        atmo2cf.refresh(output)
    with pytest.raises(atmo2cf.VerificationError, match="not made from"):
        atmo2cf.refresh(output, sample(version="1"))
    put(tmp_path, {"t": tarred(("other", sample(version="1").read_bytes()), ("renamed", source.read_bytes()))})
    atmo2cf.refresh(output, tmp_path / "t")
    assert (atmo2cf.info(output)["groups"].keys(), atmo2cf.verify(output).source_name) == (groups, source.name)


@pytest.mark.parametrize("options", [{"raw": True}, {"salvage": True}])
def test_raw_and_losses_stay(sample, tmp_path, options):
    packed = gzip.compress(sample("DOR_VOR_AX", orbits=1).read_bytes())
    put(tmp_path, {"p.gz": packed[: -3000 if "salvage" in options else None]})
    output = aged(tmp_path / "p.gz", tmp_path / "a.nc", **options)
    before = atmo2cf.info(output)
    assert (before["product_version"] == "raw") != bool(before["source_losses"])
    assert atmo2cf.refresh(output).replaced
    assert atmo2cf.info(output) == before


@pytest.mark.parametrize("made_by", ["0.1.0", OLD])
def test_the_version_of_a_file_that_does_not_tell_it_stays(sample, tmp_path, made_by):
    source = sample("GOM_RR__2P", "1")
    set_keyword(source, "REF_DOC", "")
    with pytest.raises(atmo2cf.UnsupportedError, match="--product-version"):
        atmo2cf.info(source)
    output = atmo2cf.convert(source, tmp_path / "a.nc", product_version=1)
    annotate(output, atmo2cf_version=made_by)
    assert atmo2cf.refresh(output).replaced
    assert atmo2cf.info(output)["product_version"] == "1"


@pytest.mark.slow
def test_metadata_from_beside_the_source_are_not_dropped(sample, tmp_path):
    source = sample("OMO3PR")
    met = b'GROUP = INVENTORYMETADATA\nOBJECT = KEEPER\nVALUE = "beside it"\nEND_OBJECT = KEEPER\nEND_GROUP = INVENTORYMETADATA\nEND\n'
    put(tmp_path, {f"{source.name}.met": met, "alone": source.read_bytes()})
    output = aged(source, tmp_path / "a.nc")
    with pytest.raises(atmo2cf.UnsupportedError, match=r"\.met beside the source"):
        atmo2cf.refresh(output, tmp_path / "alone")
    assert atmo2cf.refresh(output, tmp_path).replaced


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", "b.zarr"])
def test_added_data_are_refused(sample, tmp_path, name):
    output = aged(sample("DOR_VOR_AX"), tmp_path / name)
    if name == "a.nc":
        with netCDF4.Dataset(output, "a") as dataset:
            dataset["header"].createVariable("mine", "f4")
    elif name == "a.zarr":
        zarr.create_array(output / "header/mine", shape=(1,), dtype="f4")
    else:
        put(output, {"header/mine": b"notes"})
    before = refreshing.state_of(output)
    with pytest.raises(atmo2cf.UnsupportedError, match=r"would lose \(/header/mine\)"):
        atmo2cf.refresh(output)
    assert refreshing.state_of(output) == before


def test_the_command_leaves_alone_what_is_current_newer_or_damaged(sample, tmp_path):
    source = sample("DOR_VOR_AX")
    old, damaged, newer = (aged(source, tmp_path / f"{name}.nc") for name in ("old", "damaged", "newer"))
    current = atmo2cf.convert(source, tmp_path / "current.nc")
    annotate(newer, atmo2cf_version="99.0.0")
    annotate(damaged, VARIABLE, units="furlong")
    old.chmod(0o640)
    (link := tmp_path / "link.nc").symlink_to(old)
    before = [path.read_bytes() for path in (damaged, newer, current)]
    result = call("refresh", damaged, link, current, newer)
    assert (result.exit_code, result.stdout) == (1, f"{link}: refreshed from {OLD}\n{current}: current\n{newer}: current\n")
    assert result.stderr.startswith(f"error: {damaged}: ")
    assert [path.read_bytes() for path in (damaged, newer, current)] == before
    assert (attributes_of(old)["atmo2cf_version"], old.stat().st_mode & 0o777, link.is_symlink()) == (atmo2cf.__version__, 0o640, True)


@pytest.mark.parametrize("mishap", ["garbled", "edited"])
def test_the_old_output_stays_unless_all_went_well(sample, tmp_path, monkeypatch, mishap):
    output, add = aged(sample("DOR_VOR_AX"), tmp_path / "a.nc"), refreshing.add_attributes

    def add_attributes(new, *more):
        add(new, *more)
        annotate(new, VARIABLE, units="furlong") if mishap == "garbled" else annotate(output, late="yes")

    monkeypatch.setattr(refreshing, "add_attributes", add_attributes)
    with pytest.raises(atmo2cf.Error, match="failed verification" if mishap == "garbled" else "changed while"):
        atmo2cf.refresh(output)
    assert (atmo2cf.verify(output).converter_version, len(list(tmp_path.iterdir()))) == (OLD, 2)


def test_a_store_that_was_being_replaced_is_found(sample, tmp_path):
    aged(sample("DOR_VOR_AX"), tmp_path / "a.zarr").rename(tmp_path / "a.zarr.atmo2cf-spare")
    assert atmo2cf.refresh(tmp_path / "a.zarr").replaced
    assert not (tmp_path / "a.zarr.atmo2cf-spare").exists()


def test_verify_does_not_vouch_for_values_that_have_been_corrected(sample, tmp_path, monkeypatch):
    source = sample("GOME_L2_EXTRACTED")
    output = aged(source, tmp_path / "a.nc")
    assert "every value equals" in call("verify", output, "--source", source).stdout
    monkeypatch.setattr("atmo2cf.proof.verification.read_rows", lambda data, start, stop: np.zeros(1, "i1"))
    result = call("verify", output, "--source", source)
    assert (result.exit_code, "every value equals" in result.stdout) == (0, False)
    assert "differently; `atmo2cf refresh" in result.stderr
