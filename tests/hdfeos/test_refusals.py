"""Files that hold no swaths, and swaths that would cost too much."""

import h5py
import numpy as np
import pytest

import atmo2cf
from atmo2cf.schemas.errors import EmptyAnswerError
from atmo2cf.schemas.hdfeos.chunks import CHUNKS_PER_READ, read_rows
from support.swaths import ANY

Unknown = atmo2cf.UnknownFormatError


@pytest.mark.parametrize(
    ("name", "group", "attrs", "error", "cause"),
    [
        ("a.h5", "data", {}, Unknown, "an HDF5 or netCDF-4 file without HDF-EOS5 swaths"),
        ("a.he5", "HDFEOS/GRIDS/Ozone", {}, atmo2cf.UnsupportedError, r"holds grids \(Ozone\)"),
        ("a.nc", "MODE_NADIR", {}, Unknown, "ESA's netCDF reissues .* need no conversion"),
        ("EN1_RPRO_SCI_____2P_20090606.nc", "data", {}, Unknown, "ESA's netCDF reissues"),
        ("a.nc", "data", {"Conventions": "CF-1.7", "title": "Ozone"}, Unknown, '"Ozone".* follows CF already'),
        ("a.nc", "data", {"atmo2cf_format_version": 1}, Unknown, "an output of atmo2cf"),
        ("a.nc", "data", {"errors": "none"}, Unknown, "without HDF-EOS5 swaths"),
    ],
)
def test_a_refusal_names_what_the_file_is_however_well_it_is_compressed(name, group, attrs, error, cause, tmp_path):
    with h5py.File(tmp_path / name, "w") as file:
        file.create_group(group).create_dataset("mostly_fill", (1 << 15, 1 << 15), "f4", chunks=(64, 64))
        file.attrs.update(attrs)
    with pytest.raises(error, match=cause) as caught:
        atmo2cf.open_product(tmp_path / name)
    assert not isinstance(caught.value, EmptyAnswerError)


def test_a_subsetters_empty_answer_is_quoted(tmp_path):
    with h5py.File(tmp_path / "empty.he5", "w") as file:
        file.attrs["errors"] = "Nothing lies\n\x1bin the box."
    with pytest.raises(EmptyAnswerError, match=r'empty answer, which says: "Nothing lies in the box\."'):
        atmo2cf.open_product(tmp_path / "empty.he5")


def test_hdf4_is_named(tmp_path):
    (tmp_path / "level1.he4").write_bytes(b"\x0e\x03\x13\x01" + bytes(100))
    with pytest.raises(Unknown, match="this is an HDF4 file"):
        atmo2cf.open_product(tmp_path / "level1.he4")


@pytest.mark.parametrize("shapes", [[(300_000,)], [(2, 150_000)], [(30_000,)] * 10], ids=["long", "wide", "several"])
def test_far_more_chunks_than_the_file_could_hold_are_refused(shapes, edited):
    with edited(ANY) as (path, swath):
        for number, shape in enumerate(shapes):
            swath.create_dataset(f"Data Fields/Tiny{number}", shape, "u1", chunks=(1,) * len(shape))
    with pytest.raises(atmo2cf.DamagedError, match=r"Tiny\d are cut into \d+ chunks, out of proportion"):
        atmo2cf.open_product(path)


class Chunked:
    """An array that notes how many chunks each read touches."""

    def __init__(self, shape, chunks):
        self.values = np.arange(np.prod(shape)).reshape(shape)
        self.shape, self.dtype, self.chunks, self.touched = shape, self.values.dtype, chunks, []

    def __getitem__(self, key):
        self.touched.append(np.prod(np.ceil(np.divide(self.values[key].shape, self.chunks))))
        return self.values[key]


@pytest.mark.parametrize(("shape", "chunks"), [((9000,), (1,)), ((5, 9001), (1, 2)), ((50, 41, 37), (3, 2, 1))])
def test_no_read_touches_many_chunks(shape, chunks):
    item = Chunked(shape, chunks)
    np.testing.assert_array_equal(read_rows(item, 2, 10_000), item.values[2:])
    assert max(item.touched) <= CHUNKS_PER_READ < sum(item.touched)


def test_small_chunks_that_are_really_there_convert(edited):
    with edited(ANY) as (path, swath):
        swath.create_dataset("Data Fields/Small", data=np.arange(2400.0).reshape(24, 100), chunks=(1, 1))
    np.testing.assert_array_equal(atmo2cf.open_product(path)["o3/small"].values.ravel(), np.arange(2400))
