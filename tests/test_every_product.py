"""The output rules, on the sample of every product and version."""

import pickle
import re

import cf_units
import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.source import Source
from support.outputs import checker_messages, open_output
from support.sweeps import EVERY_VERSION, PRODUCTS

# The checker still applies this rule of CF-1.6, beside that of CF-1.11, which allows unsigned types too.
PACKED_UNSIGNED = "Variable is not of type byte, short, or int as required for different type add_offset/scale_factor"


@pytest.mark.parametrize(("product", "version"), EVERY_VERSION)
def test_converts_restores_and_explains_itself(product, version, sample, tmp_path):
    source = sample(product, version)
    output = atmo2cf.convert(source, tmp_path / "out.nc")
    if atmo2cf.verify(output, source).rebuilt:
        assert atmo2cf.restore(output, tmp_path / "again").read_bytes() == source.read_bytes()
    root = read_product(Source(source)).root
    found = atmo2cf.info(output)
    assert (found["product_type"], found["product_version"]) == (product, version)
    assert found["title"].startswith("Synthetic")
    assert not any(path.startswith("/raw") for path in found["groups"])
    for path, variable in root.all_variables().items():
        assert re.fullmatch(r"(/[a-z][a-z0-9_]*)+", path)
        assert not any(re.fullmatch(r"(dim|field|phony_dim)_?\d+", name) for name in (path.rpartition("/")[2], *variable.dims))
        assert "long_name" in variable.attrs or path.endswith("_bounds"), path
        assert not cf_units.Unit(variable.attrs.get("units", "1")).is_unknown(), path


@pytest.mark.parametrize("product", PRODUCTS)
def test_netcdf_zarr_and_the_source_open_as_the_same_tree(product, sample, tmp_path):
    source = sample(product)
    netcdf, zarr = (open_output(atmo2cf.convert(source, tmp_path / name)) for name in ("out.nc", "out.zarr"))
    direct = pickle.loads(pickle.dumps(xr.open_groups(source, engine="atmo2cf")))
    assert atmo2cf.verify(tmp_path / "out.zarr").source_sha256 == netcdf["/"].attrs["source_sha256"]
    assert netcdf.keys() == zarr.keys() == direct.keys() | {"/source"}
    for path, group in netcdf.items():
        xr.testing.assert_identical(group, zarr[path])
        assert dict(group.dtypes) == {name: object if kind.kind == "T" else kind for name, kind in zarr[path].dtypes.items()}
        if path not in ("/", "/source"):
            xr.testing.assert_identical(group, direct[path].load())


@pytest.mark.slow
@pytest.mark.parametrize("product", PRODUCTS)
def test_every_group_is_clean_cf(product, sample, tmp_path):
    messages = checker_messages(atmo2cf.convert(sample(product), tmp_path / "out.nc"), tmp_path)
    assert [message for message in messages if PACKED_UNSIGNED not in message] == []


@pytest.mark.parametrize("product", PRODUCTS)
def test_any_run_of_rows_reads_like_the_whole(product, sample):
    """Samples fit in one chunk, and real files do not."""
    for path, variable in read_product(Source(sample(product))).root.all_variables().items():
        rows = variable.shape[0] if variable.shape else 0
        if rows > 2 and not isinstance(variable.data, np.ndarray):
            np.testing.assert_array_equal(variable.data.read(rows // 2, rows - 1), variable.values[rows // 2 : rows - 1], path)


@pytest.mark.parametrize("product", PRODUCTS)
def test_what_saves_memory_on_long_files_changes_no_byte(product, sample, tmp_path, monkeypatch):
    source = sample(product)
    usual = atmo2cf.convert(source, tmp_path / "usual.nc")
    monkeypatch.setattr("atmo2cf.mappings.lazy.DERIVED_VALUES", 50)
    monkeypatch.setattr("atmo2cf.mappings.tree.NARROW_FRACTION", 0)
    monkeypatch.setattr("atmo2cf.schemas.columns.KEPT_SPAN", source.stat().st_size // 5)
    monkeypatch.setattr("atmo2cf.schemas.columns.MANY_ROWS", 0)
    monkeypatch.setattr("atmo2cf.proof.placement._WAITING_INTERVALS", 0)
    assert atmo2cf.convert(source, tmp_path / "sparing.nc").read_bytes() == usual.read_bytes()
