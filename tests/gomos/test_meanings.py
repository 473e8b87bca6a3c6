"""Names, axes and joins, used as a scientist would. Byte offsets are added up from the specification."""

import struct

import numpy as np
import pytest

import atmo2cf
from support.envisat import descriptor, set_keyword
from support.gomos import keep_records, set_record_bytes
from support.outputs import converted


def delay(source, name, microseconds):
    found, content = descriptor(source, name), source.read_bytes()
    for row in range(found.count):
        [old] = struct.unpack_from(">I", content, found.offset + row * found.record_size + 8)
        set_record_bytes(source, name, row, 8, struct.pack(">I", old + microseconds))


def test_the_atmosphere_of_level_1_has_the_names_of_the_model(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, "TRA_GEOLOCATION", 1, 1961, struct.pack(">2f", 2.0**58, 1200))
    group = atmo2cf.open_product(source)["geolocation"].to_dataset()
    assert (group["model_air_density"][1], group["model_pressure"][1]) == (2.0**58, 1200)
    assert "model_air_density" in group["air_density"].comment
    ideal = group["model_pressure"] / (1.380649e-23 * group["model_temperature"].astype(float)) / 1e6
    np.testing.assert_allclose(group["model_air_density"][2:], ideal[2:], rtol=1e-5)


@pytest.mark.parametrize(
    ("version", "offset", "model", "density"),
    [("2", 57, (1, 1, 4e17), 4e17), ("0", 49, (101_325, 273.15), 2.686780e19)],  # Loschmidt's constant
)
def test_the_density_for_a_mixing_ratio_is_beside_the_ozone(sample, version, offset, model, density):
    source = sample(version=version)
    set_record_bytes(source, "NL_GEOLOCATION", 7, offset, np.array(model, ">f4").tobytes())
    keep_records(source, "NL_LOCAL_SPECIES_DENSITY", range(5, 40))
    tree = atmo2cf.open_product(source)
    group = tree["local_species_density"]
    assert float(group["model_air_density"][2]) == pytest.approx(density, rel=1e-6)
    assert "mixing ratio" in group["model_air_density"].comment
    assert all("divide by model_air_density" in tree[f"{path}/air_density"].comment for path in ("geolocation", group.name))


def test_aerosol_has_the_reference_wavelength_of_the_header(sample):
    source = sample()
    set_keyword(source, "REF_WAVELENGTH", 525_500)
    wavelength = converted(source)["/aerosols"]["extinction"].coords["wavelength"]
    assert (wavelength.item(), wavelength.units) == (525.5, "nm")
    set_keyword(source, "REF_WAVELENGTH", 0)
    with pytest.warns(atmo2cf.ProductWarning, match="REF_WAVELENGTH"):
        assert atmo2cf.open_product(source)["aerosols/wavelength"].isnull()


def test_transmission_has_both_grids_and_says_how_far_apart_they_are(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, "TRA_AUXILIARY_DATA", 5, 13 + 200, struct.pack(">h", -30_000))
    transmission = atmo2cf.open_product(source)["transmission/transmission"]
    assert transmission.coords["nominal_wavelength"].largest_deviation == pytest.approx(3)
    assert "does not record the switch" in transmission.coords["wavelength"].comment


@pytest.mark.parametrize(
    ("product", "paths"),
    [
        ("GOM_TRA_1P", "transmission/transmission reference_star/irradiance auxiliary_data/wavelength_shift occultation/dark_charge"),
        ("GOM_LIM_1P", "limb/upper_band/radiance limb/lower_band/uncorrected_radiance"),
        ("GOM_EXT_2P", "transmission/model_transmission geolocation/model_wavelength_correction"),
    ],
)
def test_every_spectrum_can_be_selected_by_wavelength(sample, product, paths):
    tree = atmo2cf.open_product(sample(product))
    for spectrum in (tree[path] for path in paths.split()):
        name = "nominal_wavelength" if "nominal_wavelength" in spectrum.coords else "wavelength"
        chosen = spectrum.set_xindex(name).sel({name: 755.01}, method="nearest")
        np.testing.assert_array_equal(chosen, spectrum.isel(pixel=456 + 955))


def test_photometers_and_ccds_go_by_their_numbers(sample):
    group = atmo2cf.open_product(sample("GOM_TRA_1P"))["occultation"].to_dataset()
    assert group["photometer_wavelength"].sel(photometer=1) == 495
    assert group["pixel_count"].sel(ccd=[1, 4]).values.tolist() == [456, 515]


def test_a_profile_says_which_way_it_runs(sample):
    source = sample()
    keep_records(source, "NL_AEROSOLS", range(39, -1, -1))
    tree = atmo2cf.open_product(source)
    for path in ("local_species_density", "high_resolution_temperature", "geolocation"):
        assert "from the top down" in tree[f"{path}/altitude"].comment
    assert "from the bottom up" in tree["aerosols/altitude"].comment


@pytest.mark.parametrize(
    ("product", "name", "offset", "path", "value"),
    [
        ("GOM_TRA_1P", "TRA_AUXILIARY_DATA", 4693, "transmission", "transmission"),
        ("GOM_LIM_1P", "LIM_ADS", 101, "limb/lower_band", "radiance"),
    ],
)
def test_the_flags_of_a_measurement_reach_its_spectrum(sample, product, name, offset, path, value):
    source = sample(product)
    set_record_bytes(source, name, 6, offset + 6, struct.pack(">H", 2))
    keep_records(source, name, range(11, -1, -1))
    group = atmo2cf.open_product(source)[path]
    assert group["ray_tracing_flag"].values.tolist() == [0] * 6 + [2] + [0] * 5
    assert "ray_tracing_flag" in group[value].ancillary_variables.split()


def test_the_illumination_reaches_the_profile(sample):
    source = sample()
    set_record_bytes(source, "NL_SUMMARY_QUALITY", 0, 18, bytes([2]))
    group = converted(source)["/local_species_density"]
    condition = group["illumination_condition"]
    assert condition.flag_meanings.split()[condition.item()] == "twilight"
    assert "illumination_condition" in group["o3_density"].ancillary_variables.split()


def test_geolocation_that_is_late_throughout_is_paired_by_position(sample):
    source = sample()
    expected = converted(source)
    delay(source, "NL_GEOLOCATION", 11_000)
    with pytest.warns(atmo2cf.ProductWarning, match="paired by position"):
        tree = atmo2cf.open_product(source)
    for path in ("/local_species_density", "/aerosols", "/high_resolution_temperature"):
        np.testing.assert_array_equal(tree[path]["latitude"], expected[path]["latitude"])


def test_geolocation_that_is_late_and_of_another_length_is_missing_with_a_warning(sample):
    source = sample("GOM_TRA_1P")
    delay(source, "TRA_GEOLOCATION", 11_000)
    with pytest.warns(atmo2cf.ProductWarning, match="12 of 12 records of .* have no partner in /geolocation"):
        assert atmo2cf.open_product(source)["transmission/latitude"].isnull().all()


def test_a_product_without_geolocation_says_so(sample):
    source = sample()
    keep_records(source, "NL_GEOLOCATION", [])
    with pytest.warns(atmo2cf.ProductWarning, match="no records for /geolocation.*no latitude"):
        assert "latitude" not in atmo2cf.open_product(source)["aerosols"].variables
