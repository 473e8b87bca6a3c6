"""`verify` must fail on every kind of harm to an output."""

import fcntl
import json
import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr

import atmo2cf
from atmo2cf.outputs import chunking
from atmo2cf.proof import checked
from support.envisat import set_bytes
from support.outputs import open_output

pytestmark = pytest.mark.filterwarnings("ignore:.*Zarr (format|V)? ?3 specification")
OZONE, COVARIANCE = "local_species_density/o3_density", "accuracy_estimation/line_density_covariance"


@pytest.fixture
def netcdf(sample, tmp_path):
    return atmo2cf.convert(sample(), tmp_path / "out.nc")


@pytest.fixture
def store(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(chunking, "CHUNK_BYTES", 10_000)
    monkeypatch.setattr(chunking, "SMALL_BYTES", 10_000)
    return atmo2cf.convert(sample(), tmp_path / "out.zarr")


def fails(output, cause):
    with pytest.raises(atmo2cf.VerificationError, match=cause):
        atmo2cf.verify(output)
    return True


def flip(path, offset):
    set_bytes(path, offset, bytes([path.read_bytes()[offset] ^ 4]))


@pytest.mark.parametrize("variable", [OZONE, f"{OZONE}_uncertainty", COVARIANCE, "source/residue"])
def test_one_changed_value(netcdf, store, variable):
    with h5py.File(netcdf, "r+") as file:
        file[variable][3] = file[variable][3] + 1 + file[variable][3] // 2
    array = zarr.open_array(store / variable, mode="r+")
    array[3] = array[3] + 1 + array[3] // 2
    assert fails(netcdf, f"{variable}: rows 0 to")
    assert fails(store, f"{variable}: rows 0 to")


def test_the_rebuilt_source_catches_a_change_by_itself(netcdf, tmp_path, monkeypatch):
    class Anything:
        def __ne__(self, other):
            return False

    with h5py.File(netcdf, "r+") as file:
        file[OZONE][3] = np.nextafter(file[OZONE][3], 0)
    monkeypatch.setattr(checked, "checksum", lambda values: Anything())
    assert fails(netcdf, "do not give the source back")
    with pytest.raises(atmo2cf.VerificationError):
        atmo2cf.restore(netcdf, tmp_path / "again")
    assert not (tmp_path / "again").exists()


def test_a_flipped_byte(netcdf, store):
    with h5py.File(netcdf) as file:
        plain, compressed = file[OZONE].id.get_offset(), file["source/plan"].id.get_chunk_info(0).byte_offset
    flip(netcdf, plain + 100)
    flip(store / COVARIANCE / "c.0.0.0", 100)
    assert fails(netcdf, OZONE)
    assert fails(store, COVARIANCE)
    flip(netcdf, compressed + 100)
    assert fails(netcdf, "/source cannot be read")


@pytest.mark.parametrize("name", ["out.nc", "out.zarr.zip"])
@pytest.mark.parametrize("keep", [0.01, 0.5, 0.9999])
def test_a_cut_off_output(sample, tmp_path, name, keep):
    output = atmo2cf.convert(sample(), tmp_path / name)
    output.write_bytes(output.read_bytes()[: int(output.stat().st_size * keep)])
    assert fails(output, "damaged or cut off")


@pytest.mark.parametrize(
    ("key", "cause"),
    [(f"{OZONE}/c.0", "not the values"), (f"{COVARIANCE}/c.0.0.0", "not the values"), (f"{OZONE}/zarr.json", "is missing")],
)
def test_a_lost_zarr_file(store, key, cause):
    (store / key).unlink()
    assert fails(store, f"{key.rpartition('/')[0]}.*{cause}")


def test_a_chunk_lost_from_a_shard(store):
    array = zarr.open_array(store / COVARIANCE, mode="r+")
    assert array.shards[0] > array.chunks[0]
    array[: array.chunks[0]] = np.nan  # zarr drops a chunk that is all fill
    assert fails(store, f"{COVARIANCE}: rows 0 to")


def test_a_lost_variable(store):
    shutil.rmtree(store / f"{OZONE}_uncertainty")
    zarr.consolidate_metadata(store)
    assert fails(store, "o3_density_uncertainty is missing")


@pytest.mark.parametrize(("path", "key", "value"), [("geolocation/altitude", "scale_factor", 0.1), ("header/main", "abs_orbit", 1)])
def test_a_changed_meaning(netcdf, path, key, value):
    with netCDF4.Dataset(netcdf, "a") as dataset:
        dataset[path].setncattr(key, value)
    assert fails(netcdf, f"{path} have")


def test_added_attributes_do_no_harm(netcdf):
    with netCDF4.Dataset(netcdf, "a") as dataset:
        dataset.license, dataset[OZONE].comment, dataset["header/main"].note = "CC-BY", "mine", "mine"
    assert atmo2cf.verify(netcdf).rebuilt


def test_added_attributes_do_no_harm_in_zarr(store, tmp_path):
    zarr.open_array(store / OZONE, mode="r+").attrs["comment"] = "mine"
    zarr.open_group(store, mode="r+").attrs["license"] = "CC-BY"
    assert atmo2cf.verify(store).rebuilt


def test_a_meaning_changed_behind_the_consolidated_metadata(store):
    zarr.open_array(store / "geolocation/altitude", mode="r+").attrs["scale_factor"] = 0.1
    assert fails(store, "geolocation/altitude have changed")


def test_a_rechunked_array_verifies_once_the_store_is_consolidated(store):
    old = zarr.open_array(store / COVARIANCE)
    values, attrs, dims = old[:], dict(old.attrs), old.metadata.dimension_names
    zarr.create_array(store / COVARIANCE, data=values, chunks=(7, 2, 3), attributes=attrs, dimension_names=dims, overwrite=True)
    with pytest.raises(atmo2cf.VerificationError):
        atmo2cf.verify(store)
    zarr.consolidate_metadata(store)
    assert atmo2cf.verify(store).rebuilt


def test_a_store_that_xarray_has_rechunked_restores(sample, tmp_path):
    source = sample("GOM_RR__2P")
    tree = xr.open_datatree(atmo2cf.convert(source, tmp_path / "out.zarr"), mask_and_scale=False, decode_times=False, decode_coords=False)
    tree.map_over_datasets(lambda group: group.drop_encoding().chunk({"measurement": 17} if "measurement" in group.dims else {})).to_zarr(
        tmp_path / "copy.zarr"
    )
    assert atmo2cf.restore(tmp_path / "copy.zarr", tmp_path / "again").read_bytes() == source.read_bytes()


def test_a_locked_file_is_not_called_damaged(netcdf):
    with netcdf.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(atmo2cf.SourceError, match="locked by a program"):
            atmo2cf.verify(netcdf)


def test_another_source(netcdf, sample):
    with pytest.raises(atmo2cf.VerificationError, match="was not made from"):
        atmo2cf.verify(netcdf, sample(version="1"))


def test_a_newer_output_format_is_refused(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["atmo2cf_format_version"] = 99
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(atmo2cf.UnsupportedError, match="upgrade"):
        atmo2cf.verify(store)


def test_a_selection_is_partial_and_compared_by_value(sample, tmp_path, monkeypatch):
    source = sample()
    output = atmo2cf.convert(source, tmp_path / "out.nc", groups=["*_density"])
    groups = [name for name in atmo2cf.info(output)["groups"] if not name.startswith("/header")]
    assert groups == ["/local_species_density", "/tangent_line_density", "/source"]
    result = atmo2cf.verify(output, source)
    assert (result.partial, result.rebuilt, result.compared) == (True, False, True)
    with pytest.raises(atmo2cf.UnsupportedError, match="only some groups"):
        atmo2cf.restore(output, tmp_path / "again")
    monkeypatch.setattr("atmo2cf.mappings.gomos.profiles._from_log_code", lambda step, codes: codes)
    with pytest.raises(atmo2cf.VerificationError, match=r"_uncertainty: rows 0 to 39 differ"):
        atmo2cf.verify(output, source)


@pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")
@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_an_output_of_nothing_but_headers(sample, tmp_path, name):
    source = sample("GOME_L1_EXTRACTED")
    source.write_bytes(source.read_bytes().replace(b"Solar Spectrum", b"Solar Sp??trum", 1))
    output = atmo2cf.convert(source, tmp_path / name, salvage=True)
    assert [path for path, group in open_output(output).items() if group.variables] == ["/source"]
    result = atmo2cf.verify(output, source)
    assert result.compared
    assert result.losses


def test_chunks_are_read_under_the_lock_of_h5py(netcdf, monkeypatch):
    held, opened = [], h5py.h5d.open

    class Watched:
        def __init__(self, *arguments):
            self.dataset = opened(*arguments)

        def __getattr__(self, name):
            if name == "read_direct_chunk":
                held.append(h5py._objects.phil._is_owned())
            return getattr(self.dataset, name)

    monkeypatch.setattr(h5py.h5d, "open", Watched)
    atmo2cf.verify(netcdf)
    assert held
    assert all(held)
