import json
import re
import subprocess
from functools import cache

import numpy as np
import pytest

import atmo2cf
from atmo2cf.samples.gome2.products import product
from atmo2cf.samples.gome2.scans import Scan
from atmo2cf.schemas.gome2.catalogue import record_types
from atmo2cf.schemas.gome2.common import BANDS
from support import coda
from support.eps import Groups
from support.outputs import converted
from support.peers import ORIGINS, REAL, harp, peer_environment, specimen

# The specimens' tables of bands are random numbers.
pytestmark = [pytest.mark.peers, pytest.mark.filterwarnings("ignore:.*/auxiliary/bands does not fit:atmo2cf.ProductWarning")]
FORMATS = [10, 11, 12, 13]
SEEDS = ["sample", *(pytest.param(seed, marks=pytest.mark.outside) for seed in (0, 1))]
HEADERS = {"MPHR": "/header/main", "SPHR": "/header/specific"}
MAIN_BANDS = list(BANDS)[:6]
STEP = 0.1875
HARP_ANGLES = [f"{direction}_{part}_angle" for direction in ("solar", "viewing") for part in ("zenith", "azimuth")]


# CODA's time goes by the record, so each kind is there once: a fast scan, and a slow one with another band boundary.
FEWEST_SCANS = [
    Scan("earthshine", 0, thinning=64),
    Scan("gap", 6),
    *(Scan(mode, 12 + 6 * n, True, 881, 64) for n, mode in enumerate(("earthshine", "sun", "moon", "calibration", "other"))),
]


@pytest.fixture(scope="module")
def source_of(tmp_path_factory):
    """A specimen or a sample, made once for all tests. Do not change it."""
    folder = tmp_path_factory.mktemp("samples")

    @cache
    def make(level, version, seed, *, shortest=False):
        name = f"GOME_xxx_{level}_v{version}"
        if seed != "sample":
            return specimen(name, seed)
        if not shortest:
            return atmo2cf.sample(f"GOME_xxx_{level}", folder / name, version=str(version))
        modes = {item.name for item in record_types(level, version)} | {"gap"}
        modes -= {"moon"} if (level, version) == ("1B", 13) else set()  # CODA's definition of it is too short
        path = folder / f"{name}_shortest"
        path.write_bytes(b"".join(product(level, version, [scan for scan in FEWEST_SCANS if scan.mode in modes])))
        return path

    return make


@cache
def harp_band(source, options):
    return harp(source, options)


def with_joined_runs(runs, *rest):
    """CODA gives a run for every element of an array of records, and the comparison searches all runs for every field.

    The ten GEO_EARTH_ACTUAL are one variable for us, so they keep their order among each other.
    """
    fields = {}
    for path, values in runs:
        joined = fields.setdefault(re.sub(r"ACTUAL_\d+", "", path), [])
        if not joined or joined[-1][0] != path:
            joined.append((path, []))
        joined[-1][1].extend(values)
    return [run for joined in fields.values() for run in joined], *rest


def coda_values(runs, pattern):
    return [value for path, values in runs if path.endswith(pattern) for value in values]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("level", ["1A", "1B"])
def test_every_field_agrees_with_coda(level, version, seed, source_of, tmp_path, monkeypatch):
    excepted = [
        "MPHR/?_VELOCTIY",  # CODA misspells the keyword; see below
        "VIADR_Dark/PCD_DARK/*",  # CODA hides these three; see the test of hidden fields
        "VIADR_PPG/PCD_PPG/*",
        "VIADR_Etalon/PCD_ETALON/*",
        *(["*/F_OLD_CAL_DATA"] if version >= 12 else []),  # one word of flags for us, 32 bits for CODA; see below
        # The sample's have decimal places, so we round them to single precision. The other modes have the same field.
        *(["MDR/Calibration/*ERR_RAD"] if seed == "sample" else []),
    ]
    source = source_of(level, version, seed, shortest=True)
    monkeypatch.setattr(coda, "read_with_coda", cache(lambda path, read=coda.read_with_coda: with_joined_runs(*read(path))))
    assert coda.differences(source, tmp_path, headers=HEADERS, except_fields=excepted) == []
    if (level, version) == ("1B", 12):
        assert_fields_agree_that_coda_spells_or_splits_differently(Groups(source), coda.read_with_coda(source)[0])


def assert_fields_agree_that_coda_spells_or_splits_differently(tree, runs):
    for axis in "xyz":
        assert [tree["/header/main"].attrs[f"{axis}_velocity"]] == pytest.approx(coda_values(runs, f"{axis.upper()}_VELOCTIY"), rel=1e-14)
    for mode in ("earthshine", "calibration", "sun", "moon"):
        words = np.packbits(coda_values(runs, f"{mode.title()}/PCD_BASIC/F_OLD_CAL_DATA")).view(">u4")
        assert tree[f"/{mode}/scans"]["old_calibration_flag"].values.tolist() == words.tolist() != []


@pytest.mark.parametrize(
    ("group", "record", "part"),
    [("dark_signal", "VIADR_Dark", "PCD_DARK"), ("pixel_gain", "VIADR_PPG", "PCD_PPG"), ("etalon", "VIADR_Etalon", "PCD_ETALON")],
)
@pytest.mark.parametrize("seed", SEEDS[:2])
def test_hidden_fields_agree_with_coda_when_asked_for_by_path(seed, group, record, part, source_of):
    source = source_of("1A", 11, seed)
    variables = {v.attrs.get("source_field"): v for v in Groups(source)[f"/auxiliary/{group}"].variables.values()}
    command = ["codadump", "json", "-p", f"/{record}[0]/{part}", source]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True, env=peer_environment()).stdout)
    assert len(theirs) >= 5
    for name, values in theirs.items():
        np.testing.assert_allclose(variables[f"{record}/{part}/{name}"][0], values, rtol=1e-14)


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("level", ["1A", "1B"])
def test_coda_accepts_the_samples(level, version, source_of):
    done = subprocess.run(["codacheck", "-V", source_of(level, version, "sample")], capture_output=True, text=True, check=False)
    assert done.returncode == 0
    assert f"GOME_xxx_{level} v{version}" in done.stdout
    assert "ERROR" not in done.stdout


def harp_rows(band, valid_starts):
    """HARP has 32 rows a scan, less the first where it is not valid. For each: our readout, and whether it is the readout's first row."""
    scans = band["scan_index"].values
    rows = [np.repeat(own := np.flatnonzero(scans == scan), 32 // len(own)) for scan in range(len(valid_starts))]
    firsts = [np.diff(own, prepend=-1) > 0 for own in rows]
    kept = np.concatenate([np.arange(32) >= 1 - valid for valid in valid_starts])
    return np.concatenate(rows)[kept], np.concatenate(firsts)[kept]


def valid_starts(band):
    return band["readout_flag"].values[np.diff(band["scan_index"].values, prepend=-1) > 0] == 0


def assert_spectra_agree(source, mode, name, harp_name, option):
    tree = Groups(source)
    for band_name in MAIN_BANDS:
        band = tree[f"/{mode}/{band_name}"]
        theirs = harp_band(source, f"{option}band={band_name.replace('_', '-')}")
        rows, _ = harp_rows(band, valid_starts(band))
        assert theirs.sizes["time"] == len(rows)
        # HARP takes every scan to have the last one's pixels, and so misreads the others.
        counts, scans = band["pixel_count"].values, band["scan_index"].values[rows]
        sound = (counts[scans] == counts[-1]) & (band["readout_flag"].values[rows] == 0)
        assert sound.any()
        np.testing.assert_allclose(band[name].values[rows[sound], : counts[-1]], theirs[harp_name].values[sound], rtol=1e-14)
        np.testing.assert_allclose(band["wavelength"].values[scans[sound], : counts[-1]], theirs["wavelength"].values[sound], rtol=1e-14)
        np.testing.assert_allclose(band["integration_time"].values[rows[sound]], theirs["integration_time"].values[sound, 0], rtol=1e-14)


def assert_times_and_footprints_agree(source, *, in_order):
    band, theirs = Groups(source)["/earthshine/band_4"], harp_band(source, "band=band-4")
    starts = valid_starts(band)
    rows, is_first = harp_rows(band, starts)
    valid = band["readout_flag"].values[rows] == 0
    # Where HARP keeps a record's first readout, all its times for that record are a step later than its own description says.
    late = STEP * starts[band["scan_index"].values[rows]]
    seconds = (band["time"].values[rows] - coda.EPOCH) / np.timedelta64(1, "s")
    np.testing.assert_allclose(seconds[is_first], (theirs["datetime"].values - late)[is_first], rtol=0, atol=1e-5)
    assert (late == 0).any()
    for name in ("latitude", "longitude", *HARP_ANGLES):
        expected = theirs[name if name in theirs else f"{name}_toa"].values
        np.testing.assert_allclose(band[name].values[rows[valid]], expected[valid], rtol=1e-14)
    for name in ("latitude_bounds", "longitude_bounds"):
        ours, expected = band[name].values[rows[valid]] % 360, theirs[name].values[valid] % 360
        # Random corners go round in no order; ours are put in one.
        np.testing.assert_allclose(*((ours, expected) if in_order else (np.sort(ours), np.sort(expected))), rtol=0, atol=1e-9)
    return band, theirs, rows


def with_runs_where_harp_looks(source, folder):
    """Before format 12 HARP takes the run of footprints with the number of the fastest band, here 1, whatever the record says.

    The specimens put the fastest integration time in run 0, so this swaps the first two entries of UNIQUE_INT.
    """
    content, at = bytearray(source.read_bytes()), 0
    while at < len(content):
        if content[at : at + 3] == bytes([8, 5, 6]):
            start = at + 6036
            content[start : start + 8] = content[start + 4 : start + 8] + content[start : start + 4]
        at += int.from_bytes(content[at + 4 : at + 8])
    (folder / source.name).write_bytes(content)
    return folder / source.name


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("version", FORMATS)
def test_radiances_agree_with_harp(version, seed, source_of):
    source = source_of("1B", version, seed)
    assert_spectra_agree(source, "earthshine", "radiance", "wavelength_photon_radiance", "")


@pytest.mark.outside
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("version", FORMATS)
def test_footprints_of_the_specimens_agree_with_harp(version, seed, tmp_path):
    source = specimen(f"GOME_xxx_1B_v{version}", seed)
    assert_times_and_footprints_agree(source if version >= 12 else with_runs_where_harp_looks(source, tmp_path), in_order=False)


@pytest.mark.parametrize("version", FORMATS)
def test_footprints_and_clouds_of_the_samples_agree_with_harp(version, source_of):
    band, theirs, rows = assert_times_and_footprints_agree(source_of("1B", version, "sample"), in_order=True)
    fast = band["integration_time"].values[rows] == STEP
    fast &= band["readout_flag"].values[rows] == 0
    for name in ("cloud_fraction", "cloud_top_pressure"):
        np.testing.assert_allclose(band[name].values[rows[fast]], theirs[name].values[fast], rtol=1e-14, equal_nan=False)
    fast &= np.diff(rows, prepend=-1) < 2  # after a readout that it drops, HARP gives the next one that readout's direction
    np.testing.assert_array_equal(band["scan_direction"].values[rows[fast]], theirs["scan_direction_type"].values[fast] + 1)


@pytest.mark.parametrize("mode", ["sun", "moon"])
@pytest.mark.parametrize("origin", ORIGINS)
def test_sun_and_moon_agree_with_harp(origin, mode, tmp_path):
    if origin == "specimen":
        source = specimen("GOME_xxx_1B_v12")
    else:  # the usual sample has one scan of each, in which band 1a has no valid readout
        source = tmp_path / "sample.nat"
        source.write_bytes(b"".join(product("1B", 12, [Scan(mode, seconds, thinning=64) for seconds in (0, 6)])))
    assert_spectra_agree(source, mode, "irradiance", f"wavelength_photon_irradiance_{mode}", f"data={mode};")


@pytest.mark.outside
def test_a_real_amsu_a_orbit_converts_raw_and_restores(tmp_path):
    source = tmp_path / "amsua.nat"
    source.write_bytes((REAL / "testFile_amsua_l1b.nat").read_bytes())
    with pytest.raises(atmo2cf.UnsupportedError, match=r"AMSA_xxx_1B.*--raw"):
        atmo2cf.open_product(source)
    groups = converted(source, raw=True)
    assert atmo2cf.restore(f"{source}.nc", tmp_path / "again").read_bytes() == source.read_bytes()
    assert groups["/raw/mdr_group_1_subclass_2"]["content"].shape == (765, 3464)
    assert groups["/raw/mdr_group_1_subclass_2"]["start_time"][0] == np.datetime64("2016-01-01T23:49:24.377")
    assert groups["/header/global_files"]["file_name"].values[0].startswith("AMSA_CAL_xx_M01")
    assert groups["/header/pointers"]["target_offset"].values.tolist() == [3442, 3562, 3682, 3802, 5136]
    main, root = groups["/header/main"].attrs, groups["/"].attrs
    assert (main["inclination"], main["x_position"], main["leap_second_utc"]) == (98.668, 6405855.625, "")
    assert (root["platform"], root["instrument"], root["orbit"]) == ("Metop-B", "AMSU-A", 17067)
