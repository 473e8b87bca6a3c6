import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import atmo2cf
from support.outputs import checker_messages, open_output
from support.peers import REAL, harp, specimen

pytestmark = pytest.mark.peers
MLS = REAL / "MLS-Aura_L2GP-CO_v05-01-c01_2021d043.he5"
ALIKE = ["latitude", "longitude", "surface_altitude", *(f"{a}_{b}_angle" for a in ("solar", "viewing") for b in ("zenith", "azimuth"))]
HARP_NAMES = {
    **{name: name for name in ALIKE},
    **{f"satellite_{name}": f"sensor_{name}" for name in ("latitude", "longitude", "altitude")},
    "o3_partial_column": "O3_number_density",
    "processing_flag": "O3_number_density_validity",
    "o3_partial_column_relative_uncertainty": "O3_number_density_uncertainty",  # Debian's HARP calls these percentages DU
}


def seconds(times):
    return (times.values - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")


@pytest.mark.parametrize("name", ["specimen", "sample"])
def test_values_and_footprints_agree_with_harp(name, sample):
    """HARP knows only the swath name O3Profile, which seed 1 and the zoom product lack."""
    source = specimen("OMO3PR") if name == "specimen" else sample("OMO3PR")
    theirs, swath = harp(source), atmo2cf.open_product(source)["o3_profile"].to_dataset().reset_coords()
    ours = swath.stack(pixel=("scan", "ground_pixel")).transpose("pixel", ...)
    for own, other in HARP_NAMES.items():
        np.testing.assert_allclose(ours[own], theirs[other], rtol=1e-12, err_msg=own)
    # HARP gives each layer the pressure of its upper edge.
    np.testing.assert_array_equal(ours.pressure_bounds[..., 0], theirs.pressure)
    corners = [np.sort_complex(np.round(side.latitude_bounds + 1j * (side.longitude_bounds % 360), 7)) for side in (ours, theirs)]
    np.testing.assert_allclose(*corners, rtol=0, atol=2e-7)
    # HARP always takes off 5 leap seconds. There were 6 in 2007, and the specimen runs from the 7th into the 8th.
    expected = [2] * 6 + [3] * 3 if name == "specimen" else [1] * 4
    np.testing.assert_allclose(theirs.datetime[::30] - seconds(swath.time), expected, atol=1e-6)


@pytest.mark.parametrize("source", [("OMO3PR", 0), ("OMO3PR", 1), ("OMO3PRZ", 0), ("OMO3PRZ", 1), None], ids=str)
def test_every_field_is_there_with_its_values(source, tmp_path):
    path = specimen(*source) if source else MLS
    groups = open_output(atmo2cf.convert(path, tmp_path / "out.nc"))
    ours = {v.attrs["source_field"]: v for group in groups.values() for v in group.variables.values() if "source_field" in v.attrs}
    with h5py.File(path) as file:
        names = []
        file.visititems(lambda name, item: names.append(name) if " Fields/" in name else None)
        assert ours.keys() == set(names)
        for name in names:
            stored, attrs = file[name][()], file[name].attrs
            expected = np.where(stored == attrs["MissingValue"], np.nan, stored * attrs.get("ScaleFactor", 1))
            np.testing.assert_allclose(ours[name], expected, rtol=1e-15, err_msg=name)


def test_the_real_mls_file_is_clean_cf_and_agrees_with_harp(tmp_path):
    output = atmo2cf.convert(MLS, tmp_path / "out.nc")
    assert atmo2cf.verify(output, MLS).compared
    assert checker_messages(output, tmp_path) == []
    groups, zarr, theirs = open_output(output), open_output(atmo2cf.convert(MLS, tmp_path / "out.zarr")), harp(MLS)
    for path, group in groups.items():
        xr.testing.assert_identical(group, zarr[path])
    assert (groups["/co"].co.dims, groups["/header/core"].attrs["shortname"]) == (("profile", "level"), "ML2CO")
    assert "co_apriori" in groups["/co_apriori"]
    np.testing.assert_array_equal(groups["/co"].latitude, theirs.latitude)
    np.testing.assert_array_equal(groups["/co"].co, theirs.CO_volume_mixing_ratio)
    # HARP takes off 5 leap seconds where 10 have passed.
    np.testing.assert_allclose(theirs.datetime - seconds(groups["/co"].time), 5, atol=1e-5)


def test_the_covariances_of_two_real_pixels(tmp_path):
    """The example is no HDF-EOS file, so its stored values are put back into one."""
    names = {"O3": "O3.COLUMN.PARTIAL", "O3Apriori": "O3.COLUMN.PARTIAL_APRIORI", "Latitude": "LATITUDE"}
    names |= {name: name for name in ("CovarianceMatrix", "APrioriCovarianceMatrix", "StateVectorSpecies", "O3AprioriError")}
    with netCDF4.Dataset(REAL / "OMI-Aura_L2-example.nc") as real, h5py.File(tmp_path / "real.he5", "w") as file:
        real.set_auto_maskandscale(False)
        deviation = real["O3.COLUMN.PARTIAL_UNCERTAINTY"][:]
        for name, theirs in names.items():
            field = file.create_dataset(f"HDFEOS/SWATHS/O3Profile/Data Fields/{name}", data=real[theirs][:][None])
            field.attrs.update(
                {key: real[theirs].getncattr(key) for key in ("ScaleFactor", "MissingValue", "units") if key in real[theirs].ncattrs()}
            )
    found = atmo2cf.open_product(tmp_path / "real.he5")["o3_profile"].isel(scan=0)
    assert found.covariance_triangle[:, 300:].notnull().any()
    for square in (found.covariance.values, found.apriori_covariance.values):
        assert np.isfinite(square[:, :24, :24]).all()
        assert np.isfinite(square).sum() == 2 * 24 * 24
    ozone, apriori = found.covariance.values[:, :18, :18], found.apriori_covariance.values[:, :18, :18]
    assert np.linalg.eigvalsh(apriori).min() > 0
    np.testing.assert_allclose(ozone.diagonal(0, 1, 2), 100 * (deviation / found.o3_partial_column) ** 2, atol=0.011)
    relative = found.o3_partial_column_apriori_uncertainty / found.o3_partial_column_apriori
    # The top layers hold so little ozone that hundredths of a Dobson unit are too coarse.
    np.testing.assert_allclose(apriori.diagonal(0, 1, 2)[:, 2:], 100 * relative[:, 2:] ** 2, rtol=0.03)
