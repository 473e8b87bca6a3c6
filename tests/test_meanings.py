"""The rules that keep a value from misleading, which hold for every instrument."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.registry import read_product
from atmo2cf.mappings.times import partners
from atmo2cf.mappings.tree import NO_ROW, Group
from atmo2cf.schemas.source import Source
from atmo2cf.schemas.wire import NO_TIME
from atmo2cf.xarray_engine.datatree import to_dataset
from support.envisat import set_bytes


def test_indices_counts_and_quality_words_open_as_integers():
    group = Group()
    group.add_link("scan_index", "row", np.array([1, -1]), "row of the scan")
    group.add("pixel_count", "row", np.array([3, -32768], "i2"), "number of pixels", "1", fill=-32768)
    group.add("status", "row", np.array([513, 3], "i4"), "status word", fill=513)
    group.add("height", "row", np.array([-1, 7], "i2"), "height", "m", fill=-1)
    apply_conventions(group)
    opened = to_dataset(group)
    assert {name: opened[name].dtype.kind for name in opened} == {"scan_index": "i", "pixel_count": "i", "status": "i", "height": "f"}
    assert (opened["status"].missing_code, opened["pixel_count"].valid_min) == (513, -32767)
    with pytest.raises(IndexError):
        xr.DataArray([5, 6], dims="scan").isel(scan=opened["scan_index"])


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", None])
def test_an_index_without_a_partner_picks_no_row_of_a_lazy_group(sample, tmp_path, name):
    source = sample()
    path, engine = (atmo2cf.convert(source, tmp_path / name), None) if name else (source, "atmo2cf")
    with xr.open_dataset(path, group="geolocation", engine=engine) as group, pytest.raises((IndexError, ValueError)):
        group["altitude"].isel(measurement=xr.DataArray(np.array([1, NO_ROW], "i4"), dims="row")).load()


def test_joins_warn_and_fall_back_on_position(sample):
    source, times = Source(sample("DOR_VOR_AX")), np.array([10, 20, NO_TIME, 40])
    assert partners(source, times, np.array([40, 20, 10]), 0, "a", "b").tolist() == [2, 1, -1, 0]
    with pytest.warns(atmo2cf.ProductWarning, match=r"1 of 4 records of a \(rows 1\) have no partner in b"):
        assert partners(source, times, np.array([10, 21, 30, 40]), 0, "a", "b").tolist() == [0, -1, -1, 3]
    with pytest.warns(atmo2cf.ProductWarning, match="paired by position"):
        assert partners(source, times, np.array([11, 21, 31, 41]), 0, "a", "b").tolist() == [0, 1, -1, 3]


@pytest.mark.parametrize(("name", "degrees"), [("latitude", 90.5), ("satellite_longitude", -181)])
def test_a_position_out_of_range_is_a_warning(sample, tmp_path, name, degrees):
    source = sample()
    column = read_product(Source(source)).root.children["geolocation"][name].data
    set_bytes(source, column.position(3) + column.slots[0].offset // 8, np.array(degrees * 1e6, ">i4").tobytes())
    with pytest.warns(atmo2cf.ProductWarning, match=f"out of range, in /.*/{name}"):
        output = atmo2cf.convert(source, tmp_path / "out.nc")
    with netCDF4.Dataset(output) as dataset:
        assert dataset.geospatial_lat_max <= 90
