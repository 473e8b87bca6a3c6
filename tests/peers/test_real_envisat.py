import re
from datetime import datetime

import numpy as np
import pytest
import xarray as xr

import atmo2cf
from support.outputs import open_output, run
from support.peers import REAL

pytestmark = pytest.mark.peers
ORIGINS = ["sample", pytest.param("real", marks=pytest.mark.outside)]


def real(pattern):
    return next(REAL.glob(pattern))


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
@pytest.mark.parametrize("product", ["DOR_VOR_AX", "DOR_POR_AX"])
@pytest.mark.parametrize("origin", ORIGINS)
def test_orbit_files(origin, product, name, tmp_path, sample):
    """The other reader is numpy's, of text."""
    source = sample(product) if origin == "sample" else real(f"{product}*")
    output = atmo2cf.convert(source, tmp_path / name)
    vectors, lines = xr.open_datatree(output)["state_vectors"], re.findall(r"^\d\d-[A-Z]{3}-.*", source.read_text(), re.MULTILINE)
    np.testing.assert_array_equal(np.hstack([vectors["position"], vectors["velocity"]]), np.loadtxt(lines, usecols=range(4, 10)))
    assert vectors["time"].values[0] == np.datetime64(datetime.strptime(lines[0][:27], "%d-%b-%Y %H:%M:%S.%f"))
    assert (np.diff(vectors["time"]) == np.timedelta64(60, "s")).all()
    assert 770e3 < vectors["altitude"].min() < vectors["altitude"].max() < 830e3
    assert atmo2cf.restore(output, tmp_path / "again").read_bytes() == source.read_bytes()


@pytest.mark.outside
@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
@pytest.mark.parametrize("packing", ["", ".gz", ".zip"])
def test_another_instrument_restores_with_raw(packing, name, tmp_path):
    output = atmo2cf.convert(real(f"ASA_XCA*000000{packing}"), tmp_path / name, raw=True)
    assert atmo2cf.restore(output, tmp_path / "again").read_bytes() == real("ASA_XCA*000000").read_bytes()


@pytest.mark.outside
@pytest.mark.parametrize(("pattern", "words"), [("ASA_IMS*", ["628159196", "25896"]), ("crlf/*", ["text-mode transfer"])])
def test_damaged_files_are_refused(pattern, words, tmp_path):
    result = run("convert", real(pattern), "-o", tmp_path / "out.nc")
    assert result.returncode == 1
    assert all(word in result.stderr for word in words)
    assert not list(tmp_path.iterdir())


@pytest.mark.outside
def test_the_cut_off_file_is_salvaged(tmp_path):
    with pytest.warns(atmo2cf.ProductWarning, match="lost"):
        output = atmo2cf.convert(real("ASA_IMS*"), tmp_path / "out.nc", raw=True, salvage=True)
    assert sum(path.startswith("/raw/") for path in open_output(output)) == 5
    assert atmo2cf.verify(output, real("ASA_IMS*")).partial
