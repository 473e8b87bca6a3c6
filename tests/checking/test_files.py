"""`check` on sources and outputs, with the orbit files as the product that has tests of its own."""

import gzip
import json

import h5py
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.checking.files import check, check_product
from atmo2cf.cli import check as command
from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.source import Source
from support.peers import REAL, SHARED

APP = typer.Typer()
APP.command()(command.check)


def run(*arguments):
    return CliRunner().invoke(APP, list(map(str, arguments)))


def results_of(checked, test):
    return [result for result in checked.results if result.test == test]


@pytest.fixture
def orbit(tmp_path):
    return atmo2cf.sample("DOR_VOR_AX", tmp_path / "orbit")


@pytest.fixture
def rotten(orbit):
    """One digit of a position has changed."""
    content = bytearray(orbit.read_bytes())
    digit = content.index(b".", content.rindex(b"27-JUN-2007 10:09:00") + 44) - 3
    content[digit] = ord("0") + (content[digit] - ord("0") + 5) % 10
    orbit.with_name("rotten").write_bytes(content)
    return orbit.with_name("rotten")


@pytest.mark.parametrize("name", ["orbit.nc", "orbit.zarr", "orbit.gz"])
def test_an_output_or_a_packed_source_gives_the_results_of_the_source(orbit, name):
    other = orbit.with_name(name)
    if name.endswith(".gz"):
        other.write_bytes(gzip.compress(orbit.read_bytes()))
    else:
        atmo2cf.convert(orbit, other)
    checked = check(other)
    assert (checked.status, checked.file, checked.product_type) == ("passed", str(other), "DOR_VOR_AX")
    assert checked.results == check(orbit).results
    assert results_of(checked, "velocity_fits_position")[0].rows_judged == 18


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda velocity: -velocity, "wrong sign"),
        (lambda velocity: velocity / 1000, "1e3 times too small"),
        (lambda velocity: velocity[:, [1, 0, 2]], "swapped"),
        (lambda velocity: np.roll(velocity, -1, 0), "belongs to the row after"),
    ],
)
def test_velocities_must_fit_positions(tmp_path, spoil, cause):
    product = read_product(Source(atmo2cf.sample("DOR_VOR_AX", tmp_path / "day", orbits=1)))
    velocity = product.root.group("state_vectors")["velocity"]
    velocity.data = spoil(velocity.values)
    (failure,) = check_product(product).failures
    assert failure.test == "velocity_fits_position"
    assert cause in failure.cause


def test_the_command_names_a_failure(orbit, rotten):
    assert run(orbit).exit_code == 0
    done = run(rotten, orbit)
    assert done.exit_code == 1
    for text in ("FAILED          velocity_fits_position in /state_vectors", "first rows: 8, 10", "likely cause:", f"{orbit}: passed"):
        assert text in done.stdout
    assert "not applicable  solar_zenith: needs" in done.stdout


def test_json_has_every_file_even_one_that_cannot_be_read(orbit, rotten):
    done = run(orbit.with_name("absent"), rotten, orbit, "--json")
    reports = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.exit_code, [report["status"] for report in reports]) == (1, ["error", "failed", "passed"])
    assert "absent: cannot be read" in done.stderr
    assert [result["first_rows"] for result in reports[1]["results"] if result["status"] == "failed"] == [[8, 10]]


def test_warnings_are_raised_and_reported(orbit):
    orbit.write_bytes(orbit.read_bytes()[:-200])
    with pytest.warns(atmo2cf.ProductWarning, match="lost"):
        checked = check(orbit, salvage=True)
    assert any("lost" in warning for warning in checked.warnings)


def test_a_damaged_output_is_an_error_that_names_the_variable(tmp_path):
    output = tmp_path / "day.nc"
    atmo2cf.convert(atmo2cf.sample("DOR_VOR_AX", tmp_path / "day", orbits=1), output)
    with h5py.File(output) as file:
        offset = file["state_vectors/time"].id.get_chunk_info(0).byte_offset
    with output.open("r+b") as file:
        file.seek(offset)
        file.write(bytes(40))
    with pytest.raises(atmo2cf.VerificationError, match="/state_vectors/time cannot be read"):
        check(output)


@pytest.mark.outside
@pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")
def test_every_real_file_that_converts_passes(tmp_path):
    passed = []
    for path in sorted(path for path in REAL.rglob("*") if path.is_file()):
        try:
            atmo2cf.convert(path, tmp_path / "real.nc", overwrite=True)
        except atmo2cf.Error:
            continue
        checked = check(path)
        assert (checked.status, checked.failures) == ("passed", ()), path
        assert check(tmp_path / "real.nc").results == checked.results, path
        passed.append(path)
    assert len(passed) >= 7


@pytest.mark.outside
@pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")
@pytest.mark.parametrize(("pattern", "degrees"), [("real/MLS*", 0.06), ("real/*OMSO2*", 0.06), ("cases/gome-real-record.el2", 0.14)])
def test_real_solar_zenith_angles(pattern, degrees):
    reports = [check(path) for path in SHARED.glob(pattern)]
    assert {checked.status for checked in reports} == {"passed"}
    assert max(result.largest_misfit for checked in reports for result in results_of(checked, "solar_zenith")) < degrees
