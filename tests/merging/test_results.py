"""What a merged data set holds, against each product opened by itself."""

import gzip
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import atmo2cf
from atmo2cf import merge, open_products
from atmo2cf.merging import survey, writing
from support.envisat import descriptor, set_bytes, set_field
from support.merging import assert_same_rows, load, merged, names
from support.outputs import checker_messages
from support.series import series

FROZEN = Path(__file__).parents[1] / "frozen/format_1"


def group_of(path, group):
    return xr.open_dataset(path, engine="atmo2cf", group=group)


def assert_profiles_are_those_of(paths, result):
    assert names(result) == [path.name for path in paths]
    for row, path in enumerate(paths):
        tree, profile = atmo2cf.open_product(path), result.isel(profile=row)
        count = tree["geolocation"].sizes["measurement"]
        own = {
            "o3_density": "local_species_density/o3_density",
            "o3_density_uncertainty": "local_species_density/o3_density_uncertainty",
            "air_density": "local_species_density/air_density",
            "atmosphere_air_density": "geolocation/air_density",
            "model_air_density": "geolocation/model_air_density",
            "altitude": "geolocation/altitude",
            "longitude": "geolocation/longitude",
            "extinction": "aerosols/extinction",
            "measurement_time": "local_species_density/time",
        }
        for name, source in own.items():
            np.testing.assert_array_equal(profile[name][:count], tree[source], name)
            assert profile[name][count:].isnull().all()
            assert profile[name].attrs.get("units") == tree[source].attrs.get("units")
        assert profile["time"] == tree["geolocation/time"][count // 2].values
        header = tree["header/specific"].attrs
        assert (profile["star_id"], profile["star_magnitude"], profile["orbit"]) == (header["star_id"], header["star_mag"], tree.orbit)


def test_gomos_profiles_are_padded_and_in_order_of_time(occultations, tmp_path):
    result = merged(occultations[::-1], tmp_path / "out.nc")
    assert_profiles_are_those_of(occultations, result)
    assert len(set(result["o3_density"].count("measurement").values)) == 6
    assert (result.featureType, result["illumination_condition"].dims) == ("profile", ("profile",))
    flag = result["o3_density_flag"]
    assert flag.dtype.kind == "i"
    assert ((flag == flag.flag_values[-1]) == result["o3_density"].isnull()).all()
    assert flag.flag_meanings.split()[-1] == "missing"


def test_netcdf_zarr_and_the_lazy_data_set_agree_whatever_the_blocks(occultations, tmp_path, monkeypatch):
    whole = merged(occultations, tmp_path / "out.nc")
    monkeypatch.setattr(survey, "BLOCK_BYTES", 30_000)
    monkeypatch.setattr(writing, "MOST_CHUNK_ROWS", 4)
    xr.testing.assert_identical(merged(occultations, tmp_path / "out.zarr"), whole)
    lazy = open_products(occultations)
    assert len(lazy["o3_density"].chunks[0]) > 1
    xr.testing.assert_equal(lazy.compute(), whole)
    assert lazy["o3_density"].attrs == whole["o3_density"].attrs


@pytest.mark.usefixtures("either_way")
def test_what_one_version_lacks_is_missing_there(tmp_path):
    paths = [series(tmp_path, "GOM_NL__2P", version, 1, first=number)[0] for number, version in enumerate("201")]
    result = merged(paths, tmp_path / "out.nc")
    assert_profiles_are_those_of(paths, result)
    assert result["product_version"].values.tolist() == ["2", "0", "1"]
    assert result["o3_vertical_resolution"].notnull().any("measurement").values.tolist() == [True, False, True]
    assert result["o3_density_relative_uncertainty"].notnull().any("measurement").values.tolist() == [False, True, True]


@pytest.mark.slow
@pytest.mark.usefixtures("either_way")
def test_products_packings_and_outputs_mix_and_count_once(occultations, tmp_path):
    folder, (a, b, c, d, e, f) = tmp_path / "mixed", occultations
    folder.mkdir()
    shutil.copy(a, folder)
    (folder / f"{b.name}.gz").write_bytes(gzip.compress(b.read_bytes()))
    with zipfile.ZipFile(folder / "some.zip", "w") as archive:
        archive.write(c, c.name), archive.write(d, d.name), archive.writestr("README", "words")
    atmo2cf.convert(e, folder / "e.nc"), atmo2cf.convert(f, folder / "f.zarr"), atmo2cf.convert(a, folder / "z.nc")
    (folder / "notes.txt").write_text("words")
    result = merge([folder, tmp_path / "mixed/*.gz"], folder / "out.nc")
    assert (result.products, result.repeated, result.failures) == (6, 1, ())
    assert_same_rows(load(folder / "out.nc"), merged(occultations, tmp_path / "plain.nc"))
    assert merge(folder, tmp_path / "again.nc").products == 6  # the merged file there is no product


def test_an_output_of_an_earlier_release_is_read_from_its_rebuilt_source(tmp_path):
    source = atmo2cf.restore(FROZEN / "GOME_L2.nc", tmp_path)
    assert_same_rows(merged(FROZEN / "GOME_L2.nc", tmp_path / "a.nc"), merged(source, tmp_path / "b.nc"))
    [failure] = merge(FROZEN / "GOME_L2_EXTRACTED.nc", tmp_path / "c.nc").failures
    assert "refresh it" in failure.cause


def test_a_damaged_product_is_named_and_left_out(occultations, tmp_path):
    folder = shutil.copytree(occultations[0].parent, tmp_path / "some")
    cut, empty = folder / occultations[2].name, folder / "empty.N1"
    cut.write_bytes(cut.read_bytes()[:20_000]), empty.touch()
    result = merge(folder, tmp_path / "out.nc")
    assert {failure.path for failure in result.failures} == {str(cut), str(empty)}
    assert_profiles_are_those_of([*occultations[:2], *occultations[3:]], load(tmp_path / "out.nc"))


@pytest.mark.usefixtures("either_way")
def test_damage_that_shows_only_in_the_values_is_left_out_too(occultations, tmp_path):
    store = atmo2cf.convert(occultations[1], tmp_path / "rotten.zarr")
    set_bytes(store / "local_species_density/no2_density/c.0", 3, b"rot")
    result = merge([occultations[0], store, occultations[2]], tmp_path / "out.nc")
    assert [failure.path for failure in result.failures] == [str(store)]
    assert names(load(tmp_path / "out.nc")) == [occultations[0].name, occultations[2].name]


@pytest.mark.usefixtures("either_way")
def test_an_odd_product_among_joined_ones_is_read_as_it_would_be_alone(occultations, tmp_path, monkeypatch):
    """Its geolocation is late, and a copy of it has the right times, with which it must not be paired."""
    folder = shutil.copytree(occultations[0].parent, tmp_path / "some")
    odd = Path(shutil.copy(occultations[3], folder / "odd"))
    header = group_of(odd, "header/data_sets").set_xindex("name").sel(name="NL_GEOLOCATION")
    content = np.frombuffer(bytearray(odd.read_bytes()), "u1")
    records = content[int(header["offset"]) :][: int(header["size"])].reshape(int(header["record_count"]), -1)
    records[:, 8:12].view(">u4")[:] += 11_000
    records[:, 25:29].view(">i4")[:] += 1_000_000
    odd.write_bytes(content)
    monkeypatch.setattr(survey, "BATCHES_FOR_EACH_TASK", 1)
    with pytest.warns(atmo2cf.ProductWarning, match="odd: .*paired by position"):
        result, alone = merged(folder, tmp_path / "out.nc"), group_of(odd, "local_species_density")
    latitudes = result["latitude"][names(result).index("odd")].dropna("measurement")
    np.testing.assert_array_equal(latitudes, alone["latitude"])
    assert (abs(latitudes.values - group_of(occultations[3], "geolocation")["latitude"].values) > 0.9).all()


@pytest.mark.parametrize(
    ("product", "version", "group", "name"),
    [
        ("SCI_OL__2P", "4", "nadir/uv0_o3", "o3_column"),
        ("GOME_L2", "2", "ground_pixels", "o3_column"),
        ("HDFEOS5_SWATH", "5", "o3", "o3"),
    ],
)
def test_rows_go_end_to_end(product, version, group, name, tmp_path):
    paths = series(tmp_path / "in", product, version, 2)
    result, own = merged(tmp_path / "in", tmp_path / "out.nc"), [group_of(path, group) for path in paths]
    dim = result["time"].dims[0]
    for number, path in enumerate(paths):
        rows = result.isel({dim: np.array(names(result)) == path.name})
        for variable in (name, "time", "latitude", *(["longitude_bounds", "scan_direction"] if dim == "ground_pixel" else [])):
            np.testing.assert_array_equal(rows[variable], own[number][variable])
    assert (np.diff(result["time"]) >= np.timedelta64(0, "s")).all()
    assert [variable for variable in result.variables if variable.endswith("_index")] == ["product_index"]


@pytest.mark.usefixtures("either_way")
def test_overlapping_products_are_interleaved(tmp_path, monkeypatch):
    paths = [series(tmp_path / version, "GOME_L2", version, 1)[0] for version in "12"]
    monkeypatch.setattr(survey, "BLOCK_BYTES", 20_000)
    result = merged(paths, tmp_path / "out.zarr")
    assert (np.diff(result["time"]) >= np.timedelta64(0, "s")).all()
    assert sorted(result["product_index"].values[:2]) == [0, 1]
    for number, version in enumerate(result["product_version"].values):
        own = group_of(paths[int(version) - 1], "ground_pixels")
        np.testing.assert_array_equal(result["o3_column"][result["product_index"] == number], own["o3_column"])


def test_omi_profiles_keep_their_kernels(tmp_path):
    [path] = series(tmp_path, "OMO3PR", "1.1", 1)
    result, swath = merged(path, tmp_path / "out.nc"), group_of(path, "o3_profile")
    profile, pixel = result.isel(profile=2 * swath.sizes["ground_pixel"] + 5), swath.isel(scan=2, ground_pixel=5)
    for name in ("averaging_kernel", "o3_partial_column_apriori", "o3_partial_column_covariance", "latitude_bounds", "time"):
        np.testing.assert_array_equal(profile[name], pixel[name])
        assert profile[name].dims == pixel[name].dims
    assert (result.featureType, profile["across_track_number"]) == ("profile", 6)


def test_limb_profiles_by_group(tmp_path):
    [path] = series(tmp_path, "SCI_OL__2P", "4", 1)
    result, own = (
        merged(path, tmp_path / "out.nc", group="limb/uv0_o3", variables="o3_density_averaging_kernel"),
        group_of(path, "limb/uv0_o3"),
    )
    np.testing.assert_array_equal(result["o3_density_averaging_kernel"], own["o3_density_averaging_kernel"])
    assert result.featureType == "profile"


def test_spectra_get_each_readouts_own_wavelengths(tmp_path):
    [path] = series(tmp_path, "GOME_xxx_1B", "13", 1)
    result, band = merged(path, tmp_path / "out.nc", group="earthshine/band_3"), group_of(path, "earthshine/band_3")
    np.testing.assert_array_equal(result["radiance"], band["radiance"])
    np.testing.assert_array_equal(result["wavelength"], band["wavelength"].values[band["scan_index"]])
    assert result["nominal_wavelength"].dims == ("pixel",)
    with pytest.raises(atmo2cf.UnsupportedError, match=r"no main result; --group takes .* such as /\w+"):
        merge(path, tmp_path / "other.nc")


def test_products_of_a_joined_piece_that_are_repeated_or_in_other_blocks(occultations, tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "BATCHES_FOR_EACH_TASK", 1)
    monkeypatch.setattr(survey, "BLOCK_BYTES", 30_000)
    again = shutil.copy(occultations[2], tmp_path / "again")
    assert_profiles_are_those_of(occultations, merged([*occultations[::-1], again], tmp_path / "out.nc"))


def move_to_an_impossible_day(path):
    for name in ("LOCAL_SPECIES_DENSITY", "TANGENT_LINE_DENSITY", "AEROSOLS", "GEOLOCATION"):
        found = descriptor(path, f"NL_{name}")
        for offset in range(found.offset, found.offset + found.size, found.record_size):
            set_bytes(path, offset, (100_000).to_bytes(4))


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("has_time", [True, False])
def test_many_products_with_one_time_or_none_are_cut_into_blocks(occultations, tmp_path, monkeypatch, has_time):
    """In one block they would take memory without bound."""
    crowd = [Path(shutil.copy(occultations[1], tmp_path / f"same_{number}")) for number in range(7)]
    densities = np.arange(1, 8, dtype="f4") * 1e11
    for path, density in zip(crowd, densities, strict=True):
        set_field(path, "NL_LOCAL_SPECIES_DENSITY", "o3_density", 0, density)
        if not has_time:
            move_to_an_impossible_day(path)
    paths = [occultations[0], *crowd, occultations[2]] if has_time else [occultations[0], occultations[2], *crowd]
    monkeypatch.setattr(survey, "FILES_AT_ONCE", 2)
    result, lazy = merged(paths[::-1], tmp_path / "out.nc"), open_products(paths[::-1])
    assert max(lazy["o3_density"].chunks[0]) == 2
    assert names(result) == [path.name for path in paths]
    assert result["time"].isnull().sum() == (0 if has_time else 7)
    np.testing.assert_array_equal(result["o3_density"][[paths.index(path) for path in crowd], 0], densities)
    xr.testing.assert_equal(lazy.compute(), result)


def test_two_product_types_are_refused(occultations, sample, tmp_path):
    with pytest.raises(atmo2cf.UnsupportedError, match=r"GOME_L2.*GOM_NL__2P.*one type"):
        merge([occultations[0], sample("GOME_L2")], tmp_path / "out.nc")
    assert not (tmp_path / "out.nc").exists()


def test_an_output_is_neither_replaced_unasked_nor_a_source(occultations, tmp_path):
    output = atmo2cf.convert(occultations[0], tmp_path / "out.nc")
    before = output.read_bytes()
    for sources, overwrite in ((occultations, False), (output, True), (tmp_path, True)):
        with pytest.raises(atmo2cf.OutputError):
            merge(sources, output, overwrite=overwrite)
    assert output.read_bytes() == before


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same(occultations, tmp_path):
    from distributed import LocalCluster

    alone = merged(occultations, tmp_path / "alone.nc", workers=1)
    xr.testing.assert_identical(merged(occultations, tmp_path / "local.nc", workers=2), alone)
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        xr.testing.assert_identical(merged(occultations, tmp_path / "cluster.nc", scheduler=cluster.scheduler_address), alone)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("product", "version", "group"),
    [
        ("GOM_NL__2P", "2", None),
        ("SCI_OL__2P", "4", None),
        ("SCI_OL__2P", "4", "limb/uv0_o3"),
        ("GOME_L2", "2", None),
        ("OMO3PR", "1.1", None),
        ("HDFEOS5_SWATH", "5", None),
        ("GOME_xxx_1B", "13", "earthshine/band_3"),
    ],
)
def test_the_file_is_clean_cf_as_it_is(product, version, group, tmp_path):
    merge(series(tmp_path / "in", product, version, 2), tmp_path / "out.nc", group=group)
    assert checker_messages(tmp_path / "out.nc", tmp_path) == []


def test_the_room_that_a_small_store_has_to_grow_takes_no_disk(tmp_path):
    result = merge(series(tmp_path, "GOM_RR__2P", "2", 2), tmp_path / "out.zarr", variables=["o3_density"])
    chunks = [path for path in Path(result.output).rglob("c*") if path.is_file()]
    assert 0 < max(path.stat().st_size for path in chunks) < 10_000
