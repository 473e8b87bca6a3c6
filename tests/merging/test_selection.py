import shutil

import numpy as np
import pytest

import atmo2cf
from atmo2cf import merge
from atmo2cf.merging.selection import Selection
from atmo2cf.schemas.columns import Column
from support.merging import assert_same_rows, merged, names
from support.series import series


def test_time_skips_files_by_their_header_alone(occultations, tmp_path):
    folder = shutil.copytree(occultations[0].parent, tmp_path / "some")
    (folder / occultations[0].name).write_bytes(occultations[0].read_bytes()[:1500])
    result = merged(folder, tmp_path / "out.nc", time="2007-06-27T14:00+02:00/2007-06-27")
    assert names(result) == [path.name for path in occultations[1:4]]


@pytest.mark.parametrize(
    ("time", "recorded"),
    [
        ("2007/2007", "2007-01-01T00:00:00.000000Z/2008-01-01T00:00:00.000000Z"),
        ("20070627/2007-06", "2007-06-27T00:00:00.000000Z/2007-07-01T00:00:00.000000Z"),
        ("../2007-06-27T10:30Z", "../2007-06-27T10:30:00.000000Z"),
        ((np.datetime64("2007-06-27T01"), None), "2007-06-27T01:00:00.000000Z/.."),
    ],
)
def test_spellings_of_a_time(time, recorded):
    assert Selection.parse(None, (), time, None).attributes["atmo2cf_merged_time"] == recorded


@pytest.mark.parametrize(
    "options",
    [
        {"time": "2007"},
        {"time": "2008/2007"},
        {"time": "June/July"},
        {"bbox": "1,2,3"},
        {"bbox": (0, 50, 10, 40)},
        {"bbox": "nan,0,1,1"},
        {"append": True},
    ],
)
def test_a_wrong_call(occultations, tmp_path, options):
    with pytest.raises(ValueError):
        merge(occultations, tmp_path / "out.nc", **options)


def test_time_and_box_choose_rows(tmp_path):
    [path] = series(tmp_path, "GOME_L2", "2", 1)
    whole = merged(path, tmp_path / "whole.nc")
    start, end = whole["time"].values[[10, 100]]
    assert_same_rows(merged(path, tmp_path / "time.nc", time=(start, end)), whole.isel(ground_pixel=slice(10, 100)))
    longitudes, north = (whole["longitude"] + 180) % 360 - 180, float(whole["latitude"].median())
    low, high = longitudes.quantile([0.3, 0.6]).values
    between = (low <= longitudes) & (longitudes <= high)
    for name, box, inside in (("usual.nc", (low, -90, high, north), between), ("across.nc", (high, -90, low, north), ~between)):
        assert_same_rows(merged(path, tmp_path / name, bbox=box), whole.isel(ground_pixel=inside & (whole["latitude"] <= north)))


def test_a_variable_brings_what_it_needs_and_the_rest_is_never_decoded(occultations, tmp_path, monkeypatch):
    decoded, read = set(), Column.read
    monkeypatch.setattr(Column, "read", lambda self, *rows: decoded.add(self.field.name) or read(self, *rows))
    result = merged(occultations, tmp_path / "out.nc", variables="o3_density")
    assert {"o3_density_uncertainty", "o3_density_flag", "illumination_condition"} < set(result.data_vars)
    assert {"time", "latitude", "longitude", "altitude"} <= set(result["o3_density"].coords)
    assert "no2_density" not in result
    assert "o3_density" in decoded
    assert not decoded & {"no2_density", "extinction", "model_pressure"}
    with pytest.raises(atmo2cf.UnsupportedError, match="no product has a variable ozone"):
        merge(occultations, tmp_path / "other.nc", variables=["o3_density", "ozone"])


def test_an_empty_selection_writes_nothing(occultations, tmp_path):
    result = merge(occultations, tmp_path / "out.zarr", time="1990/1991")
    assert (result.output, result.rows, list(tmp_path.iterdir())) == (None, 0, [])
