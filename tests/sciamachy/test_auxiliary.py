import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.source import Source
from support.outputs import converted

# "Size of component" in the specification's tables, where it is the sum of the table's fields.
SIZES = {
    "LI1": [None, 131072, 70 * 13, None, None],
    "PR2": [107991, 6866, 573],
    "CL2": [498534, 40976],
    "SF2": [129604, 1166406, 3227, 5544],
    "CS2": [114525, 97934, 312440, 15424, 45016, 40400, 25696, 37394, 124842],
    "BL2": [367540, 129368, 115768, 122568, 238254],
    "FM2": [155223, 109090, 12834, None, 100674, 177718, 56118, 11086, 10046, 3222, 98334],
    "UC2": [8208] * 4,
    "CC2": [3000006],
    "MF2": [1747330, 873726],
    "PF2": [1092],
    "RC2": [42336],
}


def floats(*values):
    return np.concatenate([np.ravel(value) for value in values]).astype(">f4").tobytes()


def counts(*values):
    return struct.pack(f">{len(values)}H", *values)


@pytest.fixture
def product(tmp_path):
    def make(code, data_sets, records=1):
        sets = [PackedSet(name, "G", [np.frombuffer(content, "u1").reshape(records, -1)]) for name, content in data_sets.items()]
        (tmp_path / code).write_bytes(b"".join(assemble(f"SCI_{code}_AX", "", (0, 1), 1, [], sets)))
        return tmp_path / code

    return make


@pytest.mark.parametrize("code", SIZES)
def test_with_the_specifications_counts_a_data_set_has_its_size(code, sample):
    source = sample(f"SCI_{code}_AX", orbits=1)
    found = [descriptor.size for descriptor in EnvisatFile(Source(source)).data_sets]
    assert [size if expected else None for size, expected in zip(found, SIZES[code], strict=True)] == SIZES[code]
    assert atmo2cf.verify(atmo2cf.convert(source, f"{source}.nc"), source).rebuilt


def test_gome_ozone_has_cross_sections_in_one_segment_and_coefficients_in_the_other(product):
    header = b"O3   " + counts(0, 2, 2, 3) + counts(2, 0) + counts(0, 3) + counts(3, 2) + bytes([1, 1]) + floats(202, 293)
    grids, values = floats([230, 231, 232], [240, 241, 242], [320, 321]), floats(np.arange(6), 10 + np.arange(6))
    groups = converted(product("FM2", {"FM_GOME_CS_O3": header + grids + values}))
    first, second = groups["/gome/o3/segment_1"], groups["/gome/o3/segment_2"]
    assert first.cross_section.values.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert first.cross_section.wavelength.values.tolist() == [[230, 231, 232], [240, 241, 242]]
    assert first.cross_section.temperature.values.tolist() == [202, 293]
    assert (list(first.data_vars), list(second.data_vars)) == (["cross_section"], ["coefficient"])
    assert second.coefficient.values.tolist() == [[10, 11], [12, 13], [14, 15]]
    assert second.coefficient.wavelength.values.tolist() == [320, 321]
    assert groups["/gome/o3/header"].species.item() == "O3"


def test_a_segment_with_fewer_temperatures_is_given_none(product):
    header = b"NO2  " + counts(0, 2, 2, 0) + counts(1, 0) + counts(2, 3) + bytes([2]) + floats(213, 298)
    groups = converted(product("CS2", {"LITERATURE_CS_NO2": header + floats(311, 0.5, 394, 0.25, np.arange(5))}))
    first, second = groups["/no2/segment_1"], groups["/no2/segment_2"]
    assert "temperature" not in first.variables and "temperature" not in second.variables
    assert (first.cross_section.values.tolist(), first.wavelength.values.tolist()) == ([[0, 1]], [311, 311.5])
    assert (second.cross_section.values.tolist(), second.wavelength.values.tolist()) == ([2, 3, 4], [394, 394.25, 394.5])


def test_wavenumbers_give_wavelengths(product):
    content = b"CO   " + counts(2, 1, 0, 0, 3) + bytes([3]) + floats(50, 0) + struct.pack(">dd", 4000, 500) + floats(np.arange(6))
    values = converted(product("BL2", {"LITERATURE_LBL_CO": content}))["/co/segment_1"].cross_section
    assert (values.values.tolist(), values.altitude.values.tolist()) == ([[0, 1, 2], [3, 4, 5]], [50, 0])
    assert values.wavenumber.values.tolist() == [4000, 4500, 5000]
    np.testing.assert_allclose(values.wavelength, [2500, 2222.2222, 2000])


@pytest.mark.parametrize(
    ("content", "records", "cause"),
    [
        (counts(0, 60000, 0, 0) + bytes(120001), 1, "60000 spectral segments"),
        (counts(0, 1, 0, 0, 1) + bytes([4]) + floats(1), 1, "unknown type 4"),
        (counts(65535, 1, 0, 0, 65535) + bytes([1]), 1, "past the end"),
        (counts(0, 1, 0, 0, 1) + bytes([1]) + floats(300, 1), 2, "2 records"),
    ],
    ids=["segments", "grid", "counts", "records"],
)
def test_impossible_spectra_are_damage(product, content, records, cause):
    with pytest.raises(atmo2cf.DamagedError, match=f"US_CS_CH2.*{cause}"):
        atmo2cf.open_product(product("UC2", {"US_CS_CH2": (b"US   " + content) * records}, records))


@pytest.mark.parametrize("levels", [2, 3], ids=["as CODA has it", "as the specification has it"])
def test_slant_path_factors_by_level_or_by_layer(product, levels):
    groups = converted(product("PF2", {"BIAS_REF_SPF": counts(levels, 3) + floats(0, 45, 89, np.arange(6))}))
    assert groups["/slant_path_factors"].slant_path_factor.values.tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("latitudes", [6, 3])
def test_the_us_atmospheres_run_over_height_first(product, latitudes):
    content = counts(2, latitudes, 2, 1, 15, 196) + b"O3   " + counts(6) + floats(np.arange(6), 100, 0, *[np.arange(12)] * 3)
    temperature = converted(product("PR2", {"USA_CLIMATOLOGY": content}))["/usa_climatology"].temperature
    assert temperature.set_xindex("scenario_name").sel(scenario_name="mid-latitude winter").values.tolist() == [4, 5]


def test_thresholds_are_scaled_and_lie_on_the_specifications_cells(sample, product):
    groups = converted(product("CC2", {"CCA_PMD": counts(1, 2, 2) + counts(0, 8192, 16384, 4096)}))
    assert groups["/pmd_thresholds"].reflectance_threshold.values[..., 0].tolist() == [[0, 25], [50, 12.5]]
    full = atmo2cf.open_product(sample("SCI_CC2_AX", orbits=1))["pmd_thresholds"]
    np.testing.assert_allclose([full.latitude_bounds[0], full.longitude_bounds[0]], [[-90, -89.64], [0, 0.36]])
    assert len(full.reflectance_threshold.chunks[0]) > 1


def test_only_the_one_degree_grid_has_coordinates(sample, product):
    heights = atmo2cf.open_product(sample("SCI_SF2_AX"))["topography/surface_altitude"]
    assert (heights.latitude.values[[0, -1]].tolist(), heights.longitude.values[[0, -1]].tolist()) == ([-89, 90], [0, 359])
    assert not converted(product("SF2", {"GLOBAL_TOPOGRAPHY": counts(1, 2, 7, 8)}))["/topography"].coords


def test_air_mass_factor_scenarios_are_named(sample):
    names = atmo2cf.open_product(sample("SCI_MF2_AX"))["no2/scenario_name"].values
    numbered = {1: "85N spring", 5: "85S winter", 6: "85S autumn", 17: "35S autumn", 24: "60S summer", 26: "10S all year"}
    assert {number: names[number - 1] for number in numbered} == numbered


def test_refractive_indices_come_material_by_material(product):
    content = struct.pack(">7i", 3, *[0] * 6) + floats(np.zeros(8192), np.repeat(np.arange(6), 8192))
    index = converted(product("MF1", {"M_FACTOR_SCANNER_MODEL": content}))["/scanner_model"].refractive_index
    assert index.values[:, :, 7, 1023].tolist() == [[0, 1], [2, 3], [4, 5]]


@pytest.mark.parametrize("name", ["_M_FACTOR_DL", "M_DL", "_M_DL"])
def test_text_m_factors_under_any_of_their_names(product, name):
    groups = converted(product("MF1", {name: b"1.01, 1.02\r\n\xb5m  "}, records=2))
    assert groups["/m_factors"].m_dl.item() == "1.01, 1.02\r\n\xb5m"
    assert groups["/"].attrs["product_version"] == "0"


def listed(keyword, numbers, separator=","):
    return f"{keyword}={separator.join(map(str, numbers))}\r\n".encode()


GRID = 200 + np.arange(8192) / 4


def spectral_factor(name, grid=GRID, separator=","):
    header = f"{name}_DIM_1=8192\nOLD{name}=7\n".encode()
    return header + listed(f"{name}_DIM_1_LIST", grid, separator) + listed(name, 1 + np.arange(8192) / 8192, separator)


def test_m_factors_become_arrays_beside_their_text(product):
    texts = {
        "_M_FACTOR_DN": spectral_factor("_M_FACTOR_DN", separator=",\n "),
        "_M_FACTOR_PN": listed("_M_FACTOR_PN", ["1.1", "+1.2", "13E-1", "1.4e+00", ".15e1", "2."], " "),
        "M_QN": b"M_QN= 1.07\nEND\n",
    }
    group = converted(product("MF1", texts))["/m_factors"]
    assert group.m_dn_factor.sel(channel=2).sel(wavelength=457.3, method="nearest").item() == 1 + 1029 / 8192
    assert group.m_dn_factor.sel(channel=2).isel(pixel=5).wavelength.item() == 457.25
    assert group.wavelength.largest_deviation == 0
    assert group.m_pn_factor.to_series().to_dict() == {1: 1.1, 2: 1.2, 3: 1.3, 4: 1.4, 5: 1.5, 6: 2}
    assert (group.m_qn_factor.dims, group.m_qn_factor.item()) == ((), 1.07)
    assert [group[name].item().encode() for name in ("m_dn", "m_pn", "m_qn")] == list(texts.values())


def test_m_factors_on_different_grids_keep_their_own(product):
    texts = {"M_CAL": spectral_factor("M_CAL"), "M_DL": spectral_factor("M_DL", GRID + 0.125)}
    group = converted(product("MF1", texts))["/m_factors"]
    assert [group[name][0, 0].item() for name in ("wavelength", "m_cal_wavelength", "m_dl_wavelength")] == [200, 200, 200.125]
    assert group.wavelength.largest_deviation == 0.125


def test_an_m_factor_of_another_form_stays_text_alone(product):
    texts = {
        "M_CAL": listed("M_CAL", GRID),  # no wavelengths
        "M_DL": spectral_factor("M_DL", GRID[1:]),
        "M_DN": spectral_factor("M_DL"),
        "M_PL": listed("M_PL", range(7)),
        "M_PN": listed("M_PN", [*range(6), "7D0"]),
        "M_QL": b"M_QL=1.5D+01",
        "M_QN": b"M_QN=1\nM_QN=2\n",
        "M_QS": b"M_QS=1.5",
    }
    group = converted(product("MF1", texts))["/m_factors"]
    assert set(group.variables) == {*map(str.lower, texts), "m_qs_factor"}
    assert "known form" in group.m_dl.comment


def test_the_sample_has_every_m_factor_as_numbers(sample):
    group = atmo2cf.open_product(sample("SCI_MF1_AX", "0"))["m_factors"]
    assert sum(name.endswith("_factor") for name in group.data_vars) == 11
    assert group.m_dl_factor.sel(channel=1).mean() > 1.1 > group.m_dl_factor.sel(channel=8).mean()


def test_spectra_with_a_grid_for_each_temperature_have_a_nominal_one(product):
    header = b"O3   " + counts(0, 1, 2, 1) + counts(2, 1, 3) + bytes([1, 1]) + floats(202, 293)
    content = header + floats([230.25, 231.5, 0], [230, 231, 232], np.arange(6), 7, 8, 9)
    group = converted(product("CS2", {"LITERATURE_CS_O3": content}))["/o3/segment_1"]
    np.testing.assert_array_equal(group.wavelength[0], [230.25, 231.5, np.nan])
    assert (group.nominal_wavelength.values.tolist(), group.nominal_wavelength.largest_deviation) == ([230, 231, 232], 0.5)
    assert group.cross_section.sel(nominal_wavelength=231.2, method="nearest").values.tolist() == [1, 4]
    assert group.coefficient.sel(nominal_wavelength=231.9, method="nearest").item() == 9


def test_members_are_selected_by_the_numbers_that_the_specification_gives_them(sample):
    profiles, surfaces, factors = (atmo2cf.open_product(sample(f"SCI_{code}_AX")) for code in ("PR2", "SF2", "MF2"))
    mpi = profiles["mpi_climatology"].to_dataset().sel(molecule=2, month=6, season=1)
    assert [mpi[name].values.item() for name in ("species", "month_name", "season_name")] == ["NO2", "June", "spring"]
    assert profiles["usa_climatology/scenario_name"].sel(scenario=3).values.item() == "mid-latitude winter"
    assert surfaces["spectral_reflectance/surface_name"].sel(surface=surfaces["albedo/surface_type"].values.max()).values.item() == "water"
    amf = factors["o3"].to_dataset().sel(scenario=5, aerosol=1)
    assert (amf.scenario_name.values.item(), amf.aerosol_name.values.item()) == ("85S winter", "maritime")
    assert atmo2cf.open_product(sample("SCI_CS2_AX"))["o4/header/point_count"].sel(segment=2) == 902 // 40


@pytest.mark.parametrize(("numbers", "is_index"), [((2, 6), True), ((6, 6), False)])
def test_states_are_selected_by_their_identifiers(product, numbers, is_index):
    content = b"".join(struct.pack(">Hff3x", number, 10 * row, 0) for row, number in enumerate(numbers))
    group = converted(product("LI1", {"External State Parameters": content}, records=2))["/state_parameters"]
    assert group.measurement_delay.sel(state=2) == 0 if is_index else "state" not in group.indexes


@pytest.mark.parametrize(
    ("heights", "way"), [((50, 20, 0), "from the top down"), ((0, 20, 50), "from the bottom up"), ((0, 50, 20), "in no single direction")]
)
def test_a_profile_says_which_way_it_runs(product, heights, way):
    content = counts(3, 1) + b"CO   " + floats(heights, np.ones(9))
    assert f"level runs {way}" in converted(product("PR2", {"BIAS_REF_CLIMATOLOGY": content}))["/reference_atmosphere"].altitude.comment


def test_key_data_in_any_order_and_unknown_ones_as_bytes(product):
    with pytest.warns(atmo2cf.ProductWarning, match="has no table"):
        groups = converted(product("KD1", {"NON_LIN": b"b\n", "_NEW": b"new", "BRDF_s": b"again", "_BRDF_s": b"a\n"}))
    assert {name: value.item() for name, value in groups["/key_data"].items()} == {"non_lin": "b\n", "brdf_s": "a\n"}
    assert [groups[path].content.values.tobytes() for path in ("/raw/new", "/raw/brdf_s")] == [b"new", b"again"]


def test_settings_are_text_only_if_they_look_like_it(product):
    assert converted(product("LI2", {"Static Parameters": b"a = 1\n\0\0"}))["/static_parameters"].text.item() == "a = 1\n"
    assert converted(product("LI2", {"Static Parameters": b"\0\1a"}))["/static_parameters"].content.values.tolist() == [0, 1, 97]
