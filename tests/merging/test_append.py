import fcntl
import os
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from zarr.storage import LocalStore

import atmo2cf
from atmo2cf import merge
from atmo2cf.merging import pieces, writing
from atmo2cf.merging.appending import Existing
from support.merging import assert_same_rows, load, merged, names
from support.series import series

OZONE = {"variables": "o3_density"}
pytestmark = pytest.mark.filterwarnings("ignore:.*not in order of time", "ignore:.*Zarr (format|V)? ?3 specification")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(writing, "MOST_CHUNK_ROWS", 4)


def test_only_what_the_store_lacks_is_read_and_added(occultations, tmp_path, monkeypatch):
    store = tmp_path / "out.zarr"
    assert merge(occultations[:3], store, append=True, **OZONE).products == 3
    zarr.open_group(store).attrs["license"] = "CC-BY"
    opened, fetched = [], pieces.fetched
    monkeypatch.setattr(pieces, "fetched", lambda place: opened.append(place) or fetched(place))
    renamed = shutil.copy(occultations[0], tmp_path / "renamed")
    result = merge([*occultations, renamed], store, append=True, **OZONE)
    assert (result.products, result.repeated) == (3, 4)
    assert set(opened) == {str(path) for path in (*occultations[3:], renamed)}
    expected = merged(occultations, tmp_path / "whole.zarr", **OZONE).assign_attrs(license="CC-BY")
    xr.testing.assert_identical(load(store), expected)
    xr.testing.assert_identical(load(store, consolidated=False), expected)
    assert merge(occultations, store, append=True, **OZONE).products == 0


def test_a_longer_and_earlier_profile_goes_last(occultations, tmp_path):
    store = tmp_path / "out.zarr"
    before = merged(occultations[1:], store, **OZONE)
    with pytest.warns(atmo2cf.ProductWarning, match="not in order of time"):
        after = merged(occultations, store, append=True, **OZONE)
    assert after.sizes["measurement"] > before.sizes["measurement"]
    assert (before.atmo2cf_merged_in_order, after.atmo2cf_merged_in_order) == ("yes", "no")
    assert_same_rows(after.sortby("time"), merged(occultations, tmp_path / "whole.zarr", **OZONE))


@pytest.mark.parametrize("in_place", [True, False])
def test_another_version_brings_other_variables(tmp_path, monkeypatch, in_place):
    paths = [series(tmp_path, "GOM_NL__2P", version, 1, first=number)[0] for number, version in enumerate("021")]
    if not in_place:
        monkeypatch.setattr(Existing, "can_grow_to", lambda self, schema: False)
    for count in (1, 2, 3):
        result = merged(paths[:count], tmp_path / "out.zarr", append=True, **OZONE)
    assert_same_rows(result, merged(paths, tmp_path / "whole.zarr", **OZONE))


def test_a_value_that_no_longer_holds_for_all_gets_rows(occultations, tmp_path):
    other = tmp_path / "other"
    content = occultations[1].read_bytes()
    at = content.index(b"REF_WAVELENGTH=") + 16
    other.write_bytes(content[:at] + b"0000750000" + content[at + 10 :])
    before = merged(occultations[0], tmp_path / "out.zarr", variables="extinction")
    after = merged(other, tmp_path / "out.zarr", variables="extinction", append=True)
    assert after["wavelength"].values.tolist() == [float(before["wavelength"]), 750]
    np.testing.assert_array_equal(after["extinction"][0], before["extinction"][0])


@pytest.mark.parametrize("step", [pytest.param(1, marks=pytest.mark.slow), 23])
def test_after_a_kill_at_any_write_the_store_is_as_it_was_and_a_rerun_completes_it(occultations, tmp_path, monkeypatch, step):
    class Killed(BaseException):
        pass

    async def dying(self, key, value):
        left[0] -= 1
        if left[0] < 0:
            raise Killed
        await write(self, key, value)

    first, write = tmp_path / "first.zarr", LocalStore.set
    before, whole = merged(occultations[2:5], first, **OZONE), merged(occultations, tmp_path / "whole.zarr", **OZONE)
    monkeypatch.setattr(LocalStore, "set", dying)
    for writes in range(0, 1000, step):
        store, left = shutil.copytree(first, tmp_path / f"{writes}.zarr"), [writes]
        try:
            merge(occultations, store, append=True, **OZONE)
        except Killed:
            left = [1 << 30]
        else:
            break
        xr.testing.assert_identical(load(store), before)
        merge(occultations[5], store, append=True, **OZONE)  # narrower than what the killed run left behind
        assert_same_rows(merged(occultations, store, append=True, **OZONE).sortby("time"), whole)
    assert 30 < writes < 900


def test_what_would_spoil_a_store_is_refused(occultations, sample, tmp_path):
    store = tmp_path / "out.zarr"
    before = merged(occultations[:2], store, **OZONE)
    with pytest.raises(atmo2cf.OutputError, match=r"other choices \(.*variables: o3_density"):
        merge(occultations, store, append=True)
    with pytest.raises(atmo2cf.UnsupportedError, match="one type"):
        merge(sample("GOM_RR__2P"), store, append=True, **OZONE)
    with pytest.raises(atmo2cf.OutputError, match="one product"):
        merge(occultations, atmo2cf.convert(sample("DOR_VOR_AX"), tmp_path / "one.zarr"), append=True)
    descriptor = os.open(store, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    with pytest.raises(atmo2cf.OutputError, match="another merge"):
        merge(occultations, store, append=True, **OZONE)
    os.close(descriptor)
    assert names(load(store)) == names(before)
