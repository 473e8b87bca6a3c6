"""Outputs in the tools that people have, none of which knows atmo2cf."""

import json

import cf_xarray  # noqa: F401
import h5py
import netCDF4
import numpy as np
import pytest
import tensorstore
import xarray as xr
import zarr
import zarrista

import atmo2cf
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs import chunking
from atmo2cf.schemas.source import Source
from support.outputs import checker_messages, run_tool

OZONE, COVARIANCE = "local_species_density/o3_density", "accuracy_estimation/line_density_covariance"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    source = atmo2cf.sample("GOM_NL__2P", folder / "source")
    for name in ("out.nc", "out.zarr", "out.zarr.zip"):
        atmo2cf.convert(source, folder / name)
    return folder


@pytest.fixture(scope="module")
def expected(folder):
    return atmo2cf.open_product(folder / "source")


def test_ncdump(folder, expected):
    text = run_tool("ncdump", "-v", f"/{COVARIANCE}", folder / "out.nc")
    assert 'o3_density:units = "cm-3" ;' in text
    assert f"{float(expected[COVARIANCE][7, 2, 3]):.15g}" in text
    assert "string " not in text


def test_h5dump(folder, expected):
    assert f"{float(expected[COVARIANCE][7, 2, 3]):g}" in run_tool("h5dump", "-d", COVARIANCE, folder / "out.nc")


def test_ncks_cuts_out_a_group_and_a_copy_still_verifies(folder, expected, tmp_path):
    run_tool("ncks", "-G", ":", "-g", "local_species_density", "-d", "measurement,5,9", folder / "out.nc", tmp_path / "part.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "part.nc")["o3_density"], expected[OZONE][5:10])
    run_tool("nccopy", "-d", "9", folder / "out.nc", tmp_path / "copy.nc")
    assert atmo2cf.verify(tmp_path / "copy.nc").rebuilt


def test_h5py(folder, expected):
    with h5py.File(folder / "out.nc") as file:
        np.testing.assert_array_equal(file[COVARIANCE], expected[COVARIANCE])
        assert (file["source/plan"].compression, file["source/plan"].shuffle) == ("gzip", True)


def test_netcdf4(folder, expected):
    with netCDF4.Dataset(folder / "out.nc") as dataset:
        time = dataset["geolocation/time"]
        assert netCDF4.num2date(time[1], time.units, time.calendar).isoformat() == "2007-06-27T10:00:00.500000"
        np.testing.assert_array_equal(dataset["geolocation/altitude"][:], expected["geolocation/altitude"])
        assert dataset["accuracy_estimation/species_name"][:2].tolist() == ["O3", "NO2"]


def test_zarr(folder, expected):
    group = zarr.open_consolidated(folder / "out.zarr")
    assert group.metadata.zarr_format == 3
    np.testing.assert_array_equal(group[COVARIANCE][:], expected[COVARIANCE])
    with zarr.storage.ZipStore(folder / "out.zarr.zip") as store:
        xr.testing.assert_identical(xr.open_datatree(store, engine="zarr"), xr.open_datatree(folder / "out.zarr"))


def test_tensorstore_reads_every_array_of_numbers(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(chunking, "CHUNK_BYTES", 10_000)
    monkeypatch.setattr(chunking, "SMALL_BYTES", 10_000)
    source = sample()
    store = atmo2cf.convert(source, tmp_path / "out.zarr")
    assert zarr.open_array(store / COVARIANCE).shards
    for path, variable in read_product(Source(source)).root.all_variables().items():
        if variable.data.dtype.kind != "S":  # tensorstore has no type for text
            array = tensorstore.open({"driver": "zarr3", "kvstore": f"file://{store}{path}"}).result()
            assert array.domain.labels == variable.dims
            np.testing.assert_array_equal(array.read().result(), variable.values, strict=True)


def test_zarrs_reads_text(folder):
    array = zarrista.Array.open(zarrista.store.FilesystemStore(folder / "out.zarr"), "/accuracy_estimation/species_name")
    assert array.metadata["data_type"] == "string"
    assert list(array[:].to_numpy()[:2]) == ["O3", "NO2"]


@pytest.mark.parametrize("compression", ["small", "none"])
@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_every_compression_opens_as_the_same_tree(folder, tmp_path, name, compression):
    output = atmo2cf.convert(folder / "source", tmp_path / name, compression=compression)
    with xr.open_datatree(output) as tree, xr.open_datatree(folder / "out.nc") as usual:
        xr.testing.assert_identical(tree, usual)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_cf_xarray_finds_coordinates_and_flags(folder, name):
    with xr.open_dataset(folder / name, group="geolocation") as group:
        assert [group.cf[key].name for key in ("latitude", "longitude", "time", "vertical")] == [
            "latitude",
            "longitude",
            "time",
            "altitude",
        ]
        assert (group["attachment_flag"].cf == "attached").all()


def test_cf_xarray_finds_bounds(sample, tmp_path):
    with xr.open_dataset(atmo2cf.convert(sample("SCI_OL__2P"), tmp_path / "out.nc"), group="nadir/uv0_o3") as group:
        assert group.cf.get_bounds("latitude").name == "latitude_bounds"
        assert group.cf.get_bounds("longitude").shape == (group["time"].size, 4)


@pytest.mark.slow
def test_acdd_misses_only_what_cf_has_no_words_for(folder, tmp_path):
    """Most variables have no CF standard name, and flags, indices and text have no units."""
    messages = checker_messages(folder / "out.nc", tmp_path, "acdd:1.3", ["high"])
    assert {message.rpartition(": ")[2] for message in messages} == {"standard_name", "units"}


def test_zarr_metadata_is_strict_json(folder):
    assert json.loads((folder / "out.zarr/zarr.json").read_text(), parse_constant=pytest.fail)["node_type"] == "group"
