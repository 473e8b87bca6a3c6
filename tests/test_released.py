"""What a release has promised. The files in frozen/ are outputs of samples, as that format wrote them: never make them again."""

import hashlib
import inspect
import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import typer.main
import xarray as xr
import zarr

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.source import Source
from support.outputs import open_output

FROZEN = Path(__file__).with_name("frozen")
OUTPUTS = sorted(path for path in FROZEN.glob("format_*/*") if path.suffix in (".nc", ".zarr", ".zip"))
# For each product: groups, and the variables that each of them had in some version's sample.
# A later format lists only what it added.
NAMES = [(path.parent.name, *item) for path in sorted(FROZEN.glob("format_*/names.json")) for item in json.loads(path.read_text()).items()]
# Both may only grow: a new argument goes at the end.
SIGNATURES = {
    "open_product": "path raw salvage product_version storage_options calibrate",
    "convert": "source output format groups compression overwrite salvage raw attributes progress product_version calibrate",
    "verify": "output source progress",
    "restore": "output target overwrite progress",
    "info": "path raw salvage product_version",
    "formats": "",
    "sample": "product output version orbits overwrite count",
    "migrate": "source destination format groups compression overwrite salvage raw attributes include exclude verify dry_run workers "
    "scheduler ledger source_options destination_options progress product_version refresh moved timeout calibrate check",
    "status": "destination ledger",
    "manifest": "destination ledger",
    "Verified": "output source_name source_sha256 rebuilt compared selection losses outdated converter_version",
    "Migrated": "converted partial unchanged skipped failed refreshed",
    "merge": "sources output group variables time bbox calibrate append overwrite workers scheduler progress",
    "open_products": "sources group variables time bbox calibrate workers scheduler",
    "check": "path raw salvage product_version",
    "refresh": "output source progress",
    "Merged": "output products rows repeated failures",
    "Refreshed": "output replaced previous_version",
}
CONVERSION_FLAGS = "--format --group --compression --overwrite --salvage --raw --attribute --product-version --calibrate"
FLAGS = {
    "convert": f"-o --output {CONVERSION_FLAGS}",
    "migrate": "--include --exclude --dry-run --no-verify --workers --scheduler --ledger --refresh --moved --timeout --check "
    + CONVERSION_FLAGS,
    "status": "--json --manifest --ledger",
    "info": "--json --salvage --raw --product-version",
    "verify": "--source",
    "restore": "-o --output --overwrite",
    "plot": "-o --output --variable --overwrite --salvage --product-version",
    "formats": "--json",
    "sample": "-o --output --product-version --orbits --overwrite --count",
    "merge": "-o --output --group --variable --time --bbox --calibrate --append --overwrite --workers --scheduler",
    "check": "--json --salvage --raw --product-version",
    "refresh": "--source",
}


def groups_of(output):
    if output.suffix != ".zip":
        return open_output(output)
    with zarr.storage.ZipStore(output) as store:
        return {name: group.load() for name, group in xr.open_groups(store, engine="zarr", decode_timedelta=False).items()}


def corrected_since(output):
    """The variables that were wrong in an output. A file beside it has a line for each: the path, a colon and the reason."""
    listing = output.with_name(f"{output.name}.corrected")
    return {line.partition(":")[0] for line in listing.read_text().splitlines()} if listing.exists() else set()


@pytest.mark.parametrize(("product", "promised"), [item[1:] for item in NAMES], ids=["/".join(item[:2]) for item in NAMES])
def test_group_and_variable_names_stay(product, promised, sample):
    [versions] = (item["versions"] for item in atmo2cf.formats() if item["product_type"] == product)
    roots = [read_product(Source(sample(product, version))).root for version in versions]
    present = {(path, name) for root in roots for path, group in root.walk() for name in ("", *group.variables)}
    wanted = {(path, name) for paths, names in promised.items() for path in paths.split() for name in ("", *names.split())}
    assert sorted(wanted - present) == []


@pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")
@pytest.mark.parametrize("output", OUTPUTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_old_output_verifies_restores_and_has_only_names_that_still_exist(output, tmp_path):
    result, old = atmo2cf.verify(output), groups_of(output)
    source = atmo2cf.restore(output, tmp_path) if result.rebuilt else output.with_suffix(".txt")
    assert hashlib.sha256(source.read_bytes()).hexdigest() == old["/"].attrs["source_sha256"]
    assert atmo2cf.verify(output, source).compared
    new = xr.open_groups(source, engine="atmo2cf", raw=old["/"].attrs["product_version"] == "raw", salvage=result.partial)
    corrected = corrected_since(output)
    for path in old.keys() - {"/source"}:
        for name, variable in old[path].variables.items():
            assert new[path][name].dims == variable.dims
            if f"{path}/{name}" in corrected:
                continue
            now = new[path][name]
            if variable.dtype.kind == "f":
                now = now.where(now != now.missing_code) if "missing_code" in now.attrs else now
                np.testing.assert_allclose(now, variable, rtol=1e-6, err_msg=f"{path}/{name}")
            else:
                np.testing.assert_array_equal(now, variable, f"{path}/{name}")


@pytest.mark.parametrize("frozen", sorted(FROZEN.glob("format_*/migration")), ids=lambda path: path.parent.name)
def test_an_old_ledger_resumes(frozen, tmp_path):
    source, destination = tmp_path / "source", shutil.copytree(frozen, tmp_path / "destination")
    assert {row["source"]: row["state"] for row in atmo2cf.manifest(destination)} == {
        "2007/orbit": "done",
        "README": "skipped",
        "cut": "failed",
    }
    with closing(sqlite3.connect(f"file:{frozen}/atmo2cf-ledger.sqlite?immutable=1", uri=True)) as ledger:
        [(modified,)] = ledger.execute("SELECT modified_ns FROM entries WHERE state = 'done'")
    os.utime(atmo2cf.restore(destination / "2007/orbit.nc", source / "2007/orbit"), ns=(modified, modified))
    atmo2cf.sample("DOR_POR_AX", source / "cut")
    result = atmo2cf.migrate(source, destination, moved=frozen.parent.name != "format_1")  # a later ledger knows where it was
    assert (result.unchanged, result.converted, result.failed) == (1, 1, 0)
    assert (destination / "2007/orbit.nc").read_bytes() == (frozen / "2007/orbit.nc").read_bytes()


@pytest.mark.parametrize("frozen", sorted(FROZEN.glob("format_*/merged/*")), ids=lambda path: path.parents[1].name)
def test_an_old_merged_store_opens_and_has_only_names_that_still_exist(frozen, tmp_path):
    old = groups_of(frozen)["/"]
    assert atmo2cf.info(frozen)["product_type"] == old.product_type
    new = atmo2cf.open_products(atmo2cf.sample(old.product_type, tmp_path, count=2), variables=old.atmo2cf_merged_variables.split())
    assert {name: new[name].dims for name in old.variables} == {name: old[name].dims for name in old.variables}
    assert old["o3_density"].count() == old["altitude"].count() > 0


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_stay(name):
    promised = SIGNATURES[name].split()
    assert list(inspect.signature(getattr(atmo2cf, name)).parameters)[: len(promised)] == promised


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(FLAGS[command].split()) <= {flag for parameter in parameters for flag in (*parameter.opts, *parameter.secondary_opts)}
