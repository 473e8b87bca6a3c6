"""Merged files beside those of harpmerge, and in CDO, GDAL and iris."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from atmo2cf import merge
from support.merging import load, merged, names
from support.outputs import checker_messages, run_tool
from support.peers import REAL, SHARED, peer_environment
from support.series import series

pytestmark = pytest.mark.peers
PLACE = {"latitude": "latitude", "longitude": "longitude"}
ANGLES = {name: name for name in ("solar_zenith_angle", "viewing_zenith_angle")}
GOMOS = {
    **PLACE,
    **{
        f"{gas.lower()}_density{own}": f"{gas}_number_density{theirs}"
        for gas in ("O3", "NO2", "NO3", "O2", "H2O", "OClO")
        for own, theirs in (("", ""), ("_uncertainty", "_uncertainty"), ("_flag", "_validity"))
    },
    **{f"satellite_{name}": f"sensor_{name}" for name in ("latitude", "longitude", "altitude")},
    "altitude": "altitude",
    "extinction": "aerosol_extinction_coefficient",
    "extinction_uncertainty": "aerosol_extinction_coefficient_uncertainty",
    "model_pressure": "pressure",
    "temperature": "temperature",
    "temperature_uncertainty": "temperature_uncertainty",
    "air_density": "number_density",
    "air_density_uncertainty": "number_density_uncertainty",
    "air_density_flag": "number_density_validity",
}
COLUMNS = {**PLACE, "cloud_fraction": "cloud_fraction", "solar_zenith_angle": "solar_zenith_angle", "orbit": "orbit_index"}
NADIR = {
    ("SCI_OL__2P", "4"): COLUMNS
    | {"o3_column": "O3_column_number_density", "o3_column_uncertainty": "O3_column_number_density_uncertainty"},
    ("GOME_L2", "2"): COLUMNS | {"o3_column_molecules": "O3_column_number_density"},
    ("OMO3PR", "1.1"): PLACE | ANGLES | {"o3_partial_column": "O3_number_density", "surface_altitude": "surface_altitude"},
}


def harpmerge(paths, folder, *options):
    done = subprocess.run(
        ["harpmerge", *options, *paths, folder / "harp.nc"], capture_output=True, text=True, check=False, env=peer_environment()
    )
    assert done.returncode == 0, done.stderr
    return xr.load_dataset(folder / "harp.nc", decode_times=False, decode_timedelta=False)


def assert_gomos_agrees(paths, folder, version):
    ours, theirs = merged(paths, folder / "out.nc"), harpmerge(paths, folder)
    np.testing.assert_array_equal(ours["orbit"], np.broadcast_to(theirs["orbit_index"], len(paths)))
    counts = ours["measurement_time"].count("measurement").values
    assert len(set(counts)) > 1
    for own, other in GOMOS.items():
        if other not in theirs or (own, version) == ("h2o_density_uncertainty", "2"):  # HARP has the wrong step for water vapour
            continue
        for row, count in enumerate(counts):  # HARP has the lowest measurement first
            expected = theirs[other].values[row, :count][::-1]
            np.testing.assert_allclose(
                ours[own].values[row, :count], abs(expected) if "uncert" in own else expected, rtol=1e-6, err_msg=own
            )
    if "illumination_condition" in ours:
        np.testing.assert_array_equal(ours["illumination_condition"], theirs["scene_type"])


@pytest.mark.parametrize("version", "012")
def test_gomos_agrees_with_harpmerge(version, tmp_path):
    assert_gomos_agrees(series(tmp_path / "in", "GOM_NL__2P", version, 5), tmp_path, version)


@pytest.mark.outside
def test_an_archive_of_specimens_agrees_with_harpmerge(tmp_path):
    subprocess.run([sys.executable, SHARED / "tools/archive.py", tmp_path / "in", "40"], check=True, env=peer_environment())
    assert_gomos_agrees(sorted((tmp_path / "in").iterdir()), tmp_path, "2")


@pytest.mark.parametrize(("product", "version"), NADIR)
def test_nadir_products_agree_with_harpmerge(product, version, tmp_path):
    paths = series(tmp_path / "in", product, version, 3)
    ours, theirs = merged(paths, tmp_path / "out.nc"), harpmerge(paths, tmp_path)
    ours = ours.sortby("product_index")
    for own, other in NADIR[product, version].items():
        values, expected = ours[own].values, theirs[other].values
        if own == "longitude":
            values = expected + (values - expected + 180) % 360 - 180
        np.testing.assert_allclose(values, expected, rtol=1e-6, atol=1e-5, err_msg=own)


@pytest.mark.filterwarnings("ignore:Duplicate dimension names")
def test_limb_profiles_agree_with_harpmerge(tmp_path):
    paths = series(tmp_path / "in", "SCI_OL__2P", "4", 2)
    ours, theirs = merged(paths, tmp_path / "out.nc", group="limb/uv0_o3"), harpmerge(paths, tmp_path, "-o", "dataset=lim_uv0_o3")
    ours = ours.sortby("product_index")
    for row, count in enumerate(ours["level_count"].values):
        np.testing.assert_allclose(ours["o3_mixing_ratio"][row, :count], theirs["O3_volume_mixing_ratio"][row, :count][::-1], rtol=1e-6)
    np.testing.assert_allclose(ours["latitude"], theirs["latitude"], atol=1e-6)


def test_spectra_agree_with_harpmerge(tmp_path):
    """HARP drops readouts that are not valid, and repeats those of a long integration."""
    paths = series(tmp_path / "in", "GOME_xxx_1B", "12", 2)
    ours, theirs = merged(paths, tmp_path / "out.nc", group="earthshine/band_4"), harpmerge(paths, tmp_path, "-o", "band=band-4")
    ours = ours.isel(readout=ours["readout_flag"] == 0)
    rows = abs(ours["radiance"][:, 0] - theirs["wavelength_photon_radiance"][:, 0]).argmin("time").values
    assert (np.diff(rows) > 0).all()
    np.testing.assert_allclose(ours["radiance"], theirs["wavelength_photon_radiance"][rows], rtol=1e-6)
    np.testing.assert_allclose(ours["wavelength"], theirs["wavelength"][rows], rtol=1e-9)


@pytest.fixture(scope="module")
def columns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("columns")
    return merge(series(folder / "in", "SCI_OL__2P", "4", 2), folder / "out.nc").output


def test_cdo_grids_the_columns(columns, tmp_path):
    run_tool("cdo", "-remapcon,r360x180", "-selname,o3_column", columns, tmp_path / "grid.nc")
    pixels, grid = load(columns), load(tmp_path / "grid.nc")
    gridded = grid["o3_column"].sel(lat=pixels["latitude"], lon=pixels["longitude"] % 360, method="nearest")
    assert gridded.notnull().mean() > 0.99
    assert abs(gridded / pixels["o3_column"] - 1).median() < 0.02


def test_gdal_reads_the_columns(columns):
    listed = run_tool("gdallocationinfo", "-valonly", f"NETCDF:{columns}:o3_column", "7", "0")
    assert float(listed) == pytest.approx(float(load(columns)["o3_column"][7]))


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_iris_reads_the_columns(columns):
    import iris

    [cube], expected = (cube for cube in iris.load(columns) if cube.var_name == "o3_column"), load(columns)
    np.testing.assert_array_equal(cube.data, expected["o3_column"])
    np.testing.assert_allclose(cube.coord("latitude").bounds, expected["latitude_bounds"])
    assert cube.coord("time").cell(0).point.year == 2007


@pytest.mark.outside
def test_the_real_omso2_orbits(tmp_path):
    paths = sorted(REAL.glob("*OMSO2*"))
    result = merged(REAL / "*OMSO2*", tmp_path / "out.nc")
    assert list(dict.fromkeys(names(result))) == [path.name for path in paths]
    for number, path in enumerate(paths):
        own = xr.open_dataset(path, engine="atmo2cf", group="omi_total_column_amount_so2")
        rows = result.isel(scan=result["product_index"] == number, ground_pixel=slice(own.sizes["ground_pixel"]))
        for name in ("column_amount_so2", "scattering_weight", "latitude", "time"):
            np.testing.assert_array_equal(rows[name], own[name])
    assert checker_messages(tmp_path / "out.nc", tmp_path) == []
