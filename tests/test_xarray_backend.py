import gc
import gzip
import pickle
import tempfile

import dask.array
import fsspec
import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf.outputs import chunking
from atmo2cf.schemas.columns import Column
from atmo2cf.xarray_engine import datatree
from support.packing import tarred


def test_the_engine_is_found_by_content(sample, tmp_path):
    source = sample()
    assert "o3_density" in xr.open_datatree(source)["local_species_density"]
    engine = xr.backends.list_engines()["atmo2cf"]
    others = (atmo2cf.convert(source, tmp_path / "out.nc"), tmp_path, tmp_path / "absent", b"bytes")
    assert not any(engine.guess_can_open(other) for other in others)


def test_groups_and_decoding_options(sample):
    source = sample()
    decoded = xr.open_dataset(source, engine="atmo2cf", group="geolocation", drop_variables=["temperature"])
    stored = xr.open_dataset(source, engine="atmo2cf", group="/geolocation/", decode_cf=False)
    assert set(decoded.coords) == {"time", "latitude", "longitude", "altitude"}
    assert set(stored.variables) - set(decoded.variables) == {"temperature"}
    assert (stored["altitude"][0], decoded["altitude"][0], stored["time"].dtype) == (7_000_000, 70_000, np.int64)
    assert list(xr.open_groups(source, engine="atmo2cf", group="header")) == ["/", "/main", "/specific", "/data_sets"]
    with pytest.raises(atmo2cf.Error, match="no group 'nadir'"):
        xr.open_dataset(source, engine="atmo2cf", group="nadir")


@pytest.mark.parametrize("key", [3, -1, slice(5, 20, 4), slice(None, None, -3), slice(7, 7), [9, 2, 2], (4, slice(1, 3)), (slice(2), 1)])
def test_indexing_before_loading(sample, key):
    lazy = xr.open_dataset(sample(), engine="atmo2cf", group="aerosols", cache=False)["extinction_spectrum"]
    np.testing.assert_array_equal(lazy[key], lazy.values[key])


def test_only_the_rows_asked_for_are_decoded(sample, monkeypatch):
    tree, reads, read = atmo2cf.open_product(sample()), [], Column.read
    monkeypatch.setattr(Column, "read", lambda self, start, stop: reads.append((self.field.name, start, stop)) or read(self, start, stop))
    assert tree["local_species_density/o3_density"][10:12].values.shape == (2,)
    assert reads == [("o3_density", 10, 12)]


def test_large_arrays_are_dask_arrays_whose_tasks_pickle(sample, monkeypatch):
    for module, name in ((chunking, "CHUNK_BYTES"), (chunking, "SMALL_BYTES"), (datatree, "DASK_BYTES")):
        monkeypatch.setattr(module, name, 12_000)
    source = sample()
    covariance = atmo2cf.open_product(source)["accuracy_estimation/line_density_covariance"]
    assert isinstance(covariance.data, dask.array.Array)
    assert (len(covariance.chunks[0]) > 1, covariance.chunks[1:]) == (True, ((12,), (12,)))
    assert covariance.data.blocks[0].nbytes <= 2 * 12_000
    preferred = xr.open_dataset(source, engine="atmo2cf", group="accuracy_estimation", chunks={})["line_density_covariance"]
    assert preferred.chunks == covariance.chunks
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(covariance)), preferred)


def test_every_way_to_name_a_source(sample, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    source = sample()
    expected = xr.open_dataset(source, engine="atmo2cf", group="aerosols").load()
    (tmp_path / "packed").write_bytes(gzip.compress(tarred(("p", source.read_bytes()))))
    with source.open("rb") as file:
        file.seek(7)
        ways = [f"~/{source.name}", f"file://{source}", f"local://{source}", "~/packed", file, fsspec.open(source), source.read_bytes()]
        for way in ways:
            xr.testing.assert_identical(xr.open_dataset(way, engine="atmo2cf", group="aerosols"), expected)
        assert all(map(xr.backends.list_engines()["atmo2cf"].guess_can_open, (file, ways[0])))
        assert file.tell() == 7


@pytest.mark.parametrize("product", ["GOM_NL__2P", "OMO3PR"])
def test_a_temporary_copy_lasts_as_long_as_its_arrays(sample, tmp_path, monkeypatch, product):
    source, temporary = sample(product), tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    (tmp_path / "packed.gz").write_bytes(gzip.compress(source.read_bytes(), 1))
    group = next(node.path for node in atmo2cf.open_product(source).subtree if "latitude" in node.coords)
    copy = pickle.loads(pickle.dumps(opened := xr.open_dataset(tmp_path / "packed.gz", engine="atmo2cf", group=group)))
    del opened
    gc.collect()
    xr.testing.assert_equal(copy, xr.open_dataset(source, engine="atmo2cf", group=group))
    del copy
    gc.collect()
    assert not list(temporary.iterdir())
