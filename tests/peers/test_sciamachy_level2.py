import re
import subprocess

import numpy as np
import pytest

import atmo2cf
from support import coda
from support.peers import harp, peer_environment, specimen

pytestmark = [pytest.mark.peers, pytest.mark.filterwarnings("ignore:Duplicate dimension names")]  # HARP's kernels
# In the windows that HARP does not read, some profiles of a specimen have no tangent point.
SPECIMEN = [pytest.mark.outside, pytest.mark.filterwarnings("ignore:.*records of (?!LIM_UV[013]).* no partner in GEOLOCATION_LIMB")]
SEEDS = ["sample", *(pytest.param(seed, marks=SPECIMEN) for seed in (0, 1))]
OFFLINE = [f"SCI_OL__2P_v{version}" for version in range(5)]
NADIR = {
    "uv0_o3": "O3", "uv1_no2": "NO2", "uv3_bro": "BrO", "uv4_hcho": "HCHO", "uv5_so2": "SO2", "uv6_oclo": "OClO", "uv7_so2": "SO2",
    "uv8_h2o": "H2O", "uv9_chocho": "C2H2O2", "ir0_h2o": "H2O", "ir1_ch4": "CH4", "ir2_n2o": "N2O", "ir3_co": "CO", "ir4_co2": "CO2",
}  # fmt: skip
LIMB = {"uv0_o3": "O3", "uv1_no2": "NO2", "uv3_bro": "BrO"}
ANGLES = ("solar_zenith_angle", "viewing_zenith_angle", "relative_azimuth_angle")
# Molecules are a plain number here. And the further species are one fewer than CODA's axis, which can make their shape
# that of another record transposed; the comparison with HARP shows that levels and species are the right way round.
EXPECTED = re.compile(r"our unit is 'cm-2', CODA's is 'molecules/cm2'$|/main_species/.*: our axes are")


@pytest.fixture
def source(name, seed, sample):
    """A specimen or, for what specimens lack (whole scans, densities and kernels), our own sample."""
    product, _, version = name.partition("_v")
    return sample(product, version or None) if seed == "sample" else specimen(name, seed)


def seconds(times):
    return (times.values - coda.EPOCH) / np.timedelta64(1, "s")


def assert_close(ours, theirs, rtol=1e-6, atol=0.0):
    assert np.isfinite(theirs).any()
    np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=atol)


def corner_sets(latitudes, longitudes):
    """We turn every polygon anticlockwise, and keep it in one piece at the date line; HARP does neither."""
    return np.sort(np.round(latitudes.values, 6) + 1j * np.round(longitudes.values % 360, 6), axis=1)


def has_both_directions(ours, directions):
    runs = zip(ours.geolocation_index.values, ours.geolocation_count.values.astype(int), strict=True)
    return [len(set(directions[first : first + count])) > 1 for first, count in runs]


def assert_same_pixels(ours, theirs, directions):
    """`directions` are HARP's for each ground pixel. It gives a short run that of its first pixel, even if the others differ."""
    assert_close(seconds(ours.time), theirs.datetime_start, 0, 1e-6)
    assert_close(ours.integration_time, theirs.datetime_length, 0)
    for name in ("latitude", "longitude"):
        assert_close(ours[name], theirs[name], 0, 1e-9)
    assert_close(*(corner_sets(side.latitude_bounds, side.longitude_bounds) for side in (ours, theirs)), 0, 2e-6)
    for name in (*ANGLES, "cloud_fraction"):
        assert_close(ours[name], theirs[name])
    np.testing.assert_array_equal(ours.scan_direction, np.where(has_both_directions(ours, directions), 2, theirs.scan_direction_type))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", [*OFFLINE, "SCI_NL__2P", "SCI_RV__2P"])
def test_every_field_agrees_with_coda(source, tmp_path):
    # CODA follows the specification in giving the cloud's optical depth in km.
    faults = coda.differences(source, tmp_path, except_units=["clouds_aerosol/cl_opt_depth*"])
    assert [fault for fault in faults if not EXPECTED.search(fault)] == []
    assert subprocess.run(["codacheck", source], capture_output=True, check=False, env=peer_environment()).returncode == 0


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", OFFLINE)
def test_columns_times_and_footprints_agree_with_harp(source, seed):
    nadir, counts = atmo2cf.open_product(source)["nadir"], set()
    clouds = harp(source, "dataset=clouds_aerosol")
    directions = clouds.scan_direction_type.values
    for window in NADIR.keys() & nadir.children.keys():
        ours, theirs = nadir[window], harp(source, f"dataset=nad_{window.replace('hcho', 'h2co')}")
        assert_same_pixels(ours, theirs, directions)
        column, expected = f"{window[4:]}_column", f"{NADIR[window]}_column_number_density"
        np.testing.assert_array_equal(ours[column], theirs[expected])
        np.testing.assert_array_equal(ours[f"{column}_flag"], theirs[f"{expected}_validity"])
        assert_close(ours[f"{column}_uncertainty"], theirs[f"{expected}_uncertainty"] * np.sign(theirs[expected]))
        counts |= set(ours.geolocation_count.values.tolist())
    assert counts == ({1, 4, 5} if seed == "sample" else {1, 4})
    ours, theirs = nadir["clouds_aerosol"], clouds
    assert_same_pixels(ours, theirs, directions)
    for name in ("cloud_top_height" if "cloud_top_height" in theirs else "cloud_top_pressure", "absorbing_aerosol_index"):
        np.testing.assert_array_equal(ours[name], theirs[name])


def top_first(theirs, counts):
    """HARP has the lowest level first; it pads profiles at the end, and kernels at the start."""
    values = np.full(theirs.shape, np.nan)
    for row, count in enumerate(counts):
        values[row, :count] = theirs[row, :count][::-1]
    return values


def mended(bounds):
    """HARP 1.16 ends the second layer from the ground where it begins, not where the third does."""
    bounds = bounds.copy()
    bounds.values[:, 1, 1] = bounds.values[:, 2, 0]
    return bounds


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", OFFLINE)
def test_profiles_agree_with_harp(source, seed):
    limb = atmo2cf.open_product(source)["limb"]
    windows = LIMB.keys() & limb.children.keys()
    assert windows
    for window in windows:
        ours, theirs, species, label = limb[window], harp(source, f"dataset=lim_{window}"), window[4:], LIMB[window]
        assert_close(seconds(ours.middle_time), theirs.datetime_start, 0, 1e-6)
        for key in ("latitude", "longitude", *ANGLES):
            assert_close(ours[key], theirs[key], 1e-12)
        expected = {
            "altitude": theirs.altitude_bounds[..., 0],
            "pressure": theirs.pressure_bounds[..., 0],
            "temperature": theirs.temperature,
        }
        quantities = {"mixing_ratio": "volume_mixing_ratio"}
        if seed == "sample":  # HARP takes every profile to run from the top down, and the heights of a specimen are random
            expected |= {f"layer_{axis}_bounds": mended(theirs[f"{axis}_bounds"]) for axis in ("altitude", "pressure")}
            quantities["density"] = "number_density"
            expected[f"{species}_density_apriori"] = theirs[f"{label}_number_density_apriori"]
            for own, other in quantities.items():
                assert_close(ours[f"{species}_{own}_averaging_kernel"], theirs[f"{label}_{other}_avk"].values[:, ::-1, ::-1], atol=1e-37)
        for own, other in quantities.items():
            expected[f"{species}_{own}"] = theirs[f"{label}_{other}"]
            expected[f"{species}_{own}_uncertainty"] = theirs[f"{label}_{other}_uncertainty"] * np.sign(theirs[f"{label}_{other}"])
        for key, values in expected.items():
            counts = ours.level_count.values.astype(int)
            # HARP blanks the lowest densities of a profile that is shorter than the longest.
            rows = counts == counts.max() if "density" in key else slice(None)
            assert_close(ours[key].values[rows], top_first(values.values, counts)[rows])
