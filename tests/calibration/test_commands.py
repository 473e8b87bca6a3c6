"""`calibrate=` gives the same values by every way into the product."""

import shutil

import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.mappings.calibration import ATTRIBUTE, STANDARD_STEPS
from atmo2cf.mappings.sciamachy.calibration import INPUTS
from atmo2cf.samples.sciamachy.calibration import calibration_records
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan
from atmo2cf.samples.synthetic import Sampler
from support.merging import load, merged
from support.migration import annotate
from support.sciamachy_level1 import level1b

GROUP = "nadir/cluster_01"
NAMES = ("radiance", "radiance_uncertainty", "reflectance", "calibrated_wavelength")
# The two clusters overlap from 607 to 619 nm.
STATES = [StatePlan("nadir", 600, 3, (ClusterPlan(1, 3, 935, 50, 16), ClusterPlan(2, 4, 55, 60, 8, 2)))]
NEEDED = [data_set for data_set in INPUTS if not data_set.name.endswith(("_LIMB", "_OCC", "_KEY_DATA", "_FUNCTION"))]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    calibration = calibration_records(NEEDED, Sampler("test"), 0)
    return level1b(tmp_path_factory.mktemp("commands"), STATES, lambda records: records.update(calibration))


@pytest.fixture(scope="module")
def expected(source):
    dataset = atmo2cf.open_product(source, calibrate="all")[GROUP].to_dataset().load()
    assert 0.05 < dataset.reflectance.median() < 0.2
    return dataset


@pytest.fixture(scope="module")
def output(source):
    path = source.with_name("calibrated.nc")
    assert call("convert", source, "-o", path, "--calibrate", "all").exit_code == 0
    return path


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def assert_calibrated(dataset, expected):
    for name in NAMES:
        assert_array_equal(dataset[name].values, expected[name].values, strict=True)
    assert dataset.radiance.attrs["calibration_steps"] == " ".join(STANDARD_STEPS)


def test_the_xarray_engine(source, expected):
    assert_calibrated(load(source, engine="atmo2cf", group=GROUP, calibrate="all"), expected)
    with xr.open_datatree(source, engine="atmo2cf", calibrate=STANDARD_STEPS[::-1]) as tree:
        assert_calibrated(tree[GROUP].to_dataset(), expected)
    assert "radiance" not in load(source, engine="atmo2cf", group=GROUP)


def test_convert(output, expected):
    assert_calibrated(load(output, group=GROUP), expected)


def test_the_output_passes_check(output):
    report = atmo2cf.check(output)
    assert report.status == "passed"
    assert {result.status for result in report.results if result.test in ("reflectance_range", "channels_meet")} == {"passed"}


@pytest.mark.slow
def test_the_output_verifies_and_restores(source, output, tmp_path):
    assert call("verify", output).exit_code == 0
    assert atmo2cf.restore(output, tmp_path / "restored.N1").read_bytes() == source.read_bytes()


def test_convert_says_that_another_product_has_no_calibration(tmp_path):
    other = atmo2cf.sample("SCI_SP1_AX", tmp_path / "other.N1")
    with pytest.raises(atmo2cf.UnsupportedError, match=r"other\.N1: it is a SCI_SP1_AX, and only SCI_NL__1P can be calibrated"):
        atmo2cf.convert(other, tmp_path / "other.nc", calibrate="all")
    assert list(tmp_path.iterdir()) == [other]


@pytest.mark.slow
def test_migrate_calibrates_what_is_finished_without_it_and_converts_the_rest_as_usual(source, expected, tmp_path):
    archive, done = tmp_path / "archive", tmp_path / "done"
    archive.mkdir()
    shutil.copy(source, archive)
    atmo2cf.sample("SCI_SP1_AX", archive / "finished.N1")

    def migrate(**options):
        result = atmo2cf.migrate(archive, done, workers=1, **options)
        return result.converted, result.unchanged, result.failed

    assert migrate() == (2, 0, 0)
    [output] = done.glob("level1b*.nc")
    assert "radiance" not in load(output, group=GROUP)
    atmo2cf.sample("SCI_PE1_AX", archive / "new.N1")
    assert migrate(calibrate="all") == (2, 1, 0)
    assert_calibrated(load(output, group=GROUP), expected)
    assert [ATTRIBUTE in load(path).attrs for path in sorted(done.glob("*.nc"))] == [False, True, False]
    assert migrate(calibrate="all") == (0, 3, 0)


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["source", "plain output", "calibrated output"])
def test_merge(source, output, expected, tmp_path, origin):
    path = {"source": source, "calibrated output": output}.get(origin) or atmo2cf.convert(source, tmp_path / "plain.nc")
    assert_calibrated(merged(path, tmp_path / "merged.nc", group=GROUP, calibrate="all", workers=1), expected)


@pytest.mark.slow
def test_refresh_keeps_the_steps(source, tmp_path):
    output = atmo2cf.convert(source, tmp_path / "old.nc", calibrate="dark,wavelength,radiance")
    before = load(output, group=GROUP)
    annotate(output, atmo2cf_version="0.1.9")
    atmo2cf.refresh(output)
    attrs = load(output).attrs
    assert (attrs["atmo2cf_version"], attrs[ATTRIBUTE]) == (atmo2cf.__version__, "dark wavelength radiance")
    xr.testing.assert_identical(load(output, group=GROUP), before)
