"""`migrate --check`, and `check` as a command."""

import json

import numpy as np

import atmo2cf
from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.source import Source
from support.envisat import set_bytes
from support.outputs import run


def orbit_files(folder):
    """A sound one, and one whose velocities have lost their sign."""
    good, rotten = (atmo2cf.sample("DOR_VOR_AX", folder / name) for name in ("good", "rotten"))
    column = read_product(Source(rotten)).root.children["state_vectors"]["velocity"].data
    for start in np.array(column.rows.offsets) + column.slots[0].offset // 8:
        set_bytes(rotten, start, b"+" if rotten.read_bytes()[start] == ord("-") else b"-")
    return good, rotten


def test_a_product_that_fails_its_check_fails_and_converts_without_it(tmp_path):
    source, destination = tmp_path / "in", tmp_path / "out"
    orbit_files(source)
    result = atmo2cf.migrate(source, destination, check=True, workers=1)
    assert (result.converted, result.failed) == (1, 1)
    [failure] = atmo2cf.status(destination)["failures"]
    assert (failure["kind"], failure["files"][0]["source"]) == ("check", "rotten")
    assert "velocity_fits_position" in failure["cause"]
    assert not (destination / "rotten.nc").exists()
    assert atmo2cf.migrate(source, destination, workers=1).converted == 1


def test_the_command(tmp_path):
    done = run("check", *orbit_files(tmp_path), "--json")
    assert done.returncode == 1
    assert [report["status"] for report in json.loads(done.stdout)] == ["passed", "failed"]
