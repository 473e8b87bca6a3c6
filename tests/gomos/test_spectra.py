"""GOM_TRA_1P, GOM_LIM_1P and GOM_EXT_2P. Byte offsets are added up from the specification."""

import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.source import Source
from support.envisat import descriptor, set_field, set_keyword
from support.gomos import keep_records, set_record_bytes
from support.memory import restored
from support.outputs import converted

PIXELS, EMPTY = 2336, 3
TRANSMISSION, AUXILIARY = "TRA_TRANSMISSION", "TRA_AUXILIARY_DATA"


def raised(variable, value):
    """The meanings that CF gives a value of a variable with masks."""
    values = variable.attrs.get("flag_values", variable.flag_masks)
    return {
        name for name, mask, bits in zip(variable.flag_meanings.split(), variable.flag_masks, values, strict=True) if value & mask == bits
    }


@pytest.mark.parametrize("version", ["0", "2"])
def test_background_and_wavelength_come_from_the_record_with_the_same_time(sample, version):
    source = sample("GOM_TRA_1P", version)
    set_record_bytes(source, "TRA_NOM_WAV_ASSIGNMENT", 0, 0, struct.pack(">I", 250_000_001))
    set_record_bytes(source, TRANSMISSION, 2, 13 + 8 * PIXELS, struct.pack(">2H", 65535, 0))
    set_record_bytes(source, TRANSMISSION, 2, 13 + 10 * PIXELS, struct.pack(">H", 100))
    set_record_bytes(source, AUXILIARY, 2, 13, struct.pack(">h", -1234))
    set_record_bytes(source, AUXILIARY, 2, 13 + 2 * PIXELS, struct.pack(">2f", -10, 0.5))
    keep_records(source, AUXILIARY, [2, 0])
    with pytest.warns(atmo2cf.ProductWarning, match="10 of 12 records of /transmission .* no partner in /auxiliary_data"):
        group = converted(source)["/transmission"]
    assert group["background"][2, :2].values.tolist() == [131_060, -10]
    assert group["background_uncertainty"][2, 0] == 13_106
    assert group["wavelength"][2, 0] == pytest.approx(249.876601, abs=1e-9)
    assert group["nominal_wavelength"][0] == pytest.approx(250.000001, abs=1e-9)
    for name in ("background", "wavelength"):
        assert group[name].notnull().any("pixel").values.tolist() == [True, False, True] + [False] * 9


def test_a_gain_of_zero_decodes_nothing(sample):
    source = sample("GOM_TRA_1P")
    set_field(source, AUXILIARY, "background_gain", 0, 0)
    background = converted(source)["/transmission"]["background"]
    assert background[0].isnull().all()
    assert background[1].notnull().all()


def test_transmission_has_one_geolocation_record_more_and_takes_the_second_of_each_pair(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, "TRA_GEOLOCATION", 1, 53, struct.pack(">2I", 3_100_000, 3_000_000))
    keep_records(source, "TRA_GEOLOCATION", range(12, -1, -1))
    groups = converted(source)
    geolocation = groups["/geolocation"].isel(measurement=slice(None, None, -1))
    assert (geolocation["start_altitude"][1], geolocation["altitude"][1]) == (31_000, 30_000)
    for name in ("/transmission", "/pointing", "/auxiliary_data"):
        np.testing.assert_array_equal(groups[name]["altitude"], geolocation["altitude"][:-1])


def test_the_uncertainty_is_the_root_of_the_covariance(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, TRANSMISSION, 0, 13 + 4 * PIXELS, struct.pack(">2f", 0.0625, -1))
    np.testing.assert_array_equal(converted(source)["/transmission"]["transmission_uncertainty"][0, :2], [0.25, np.nan])


def test_confidence_words_are_cf_flags(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, TRANSMISSION, 0, 36921 - 4 - 2 * PIXELS, struct.pack(">3H", 1 | 1 << 5 | 1 << 7, 3 << 9 | 1 << 12, 0))
    set_record_bytes(source, AUXILIARY, 0, 4725 - 4, struct.pack(">2H", 43, 65535))
    groups = converted(source)
    flag, auxiliary = groups["/transmission"]["sample_flag"], groups["/auxiliary_data"].isel(measurement=0)
    assert [raised(flag, word) for word in flag.values[0, :3]] == [
        {"lower_band_saturated", "upper_band_bad_pixel", "central_band_cosmic_ray"},
        {"background_over_50_percent_flagged", "transmission_from_saturated_band"},
        set(),
    ]
    assert "sample_flag" in groups["/transmission"]["transmission"].ancillary_variables.split()
    first, second = auxiliary["spa1_demodulation_flag"], auxiliary["spa2_demodulation_flag"]
    assert raised(first, first.item()) == {"upper_band_structure", "lower_band_structure"}
    assert raised(second, second.item()) == {"bands_inconsistent"}
    assert auxiliary["upper_band_ratio"].isnull()


def test_the_reference_star_and_atmosphere_stand_alone(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, "TRA_NOM_WAV_ASSIGNMENT", 0, 0, struct.pack(">I", 350_000_000))
    set_record_bytes(source, "TRA_OCCULTATION_DATA", 0, 1051, struct.pack(">B2I", 2, 300_000, 500_000))
    set_record_bytes(source, "TRA_OCCULTATION_DATA", 0, 1564, struct.pack(">2f", 1, 5))
    set_record_bytes(source, "TRA_REF_STAR_SPECTRUM", 0, 4, struct.pack(">i", 12_345))
    set_record_bytes(source, "TRA_REF_ATM_DENS_PROFILE", 0, 0, struct.pack(">B2I", 3, 5000, 20_000))
    groups = converted(source)
    assert groups["/reference_star"]["irradiance"][0] == pytest.approx(2 * 123.45)
    np.testing.assert_allclose(groups["/reference_atmosphere"]["altitude"][:4], [500, 2500, 4500, np.nan])


@pytest.mark.parametrize(
    ("product", "path", "names"),
    [
        ("GOM_TRA_1P", "/transmission", "transmission transmission_uncertainty background background_code photometer_1"),
        ("GOM_TRA_1P", "/pointing", "mispointing_x_angle"),
        ("GOM_LIM_1P", "/limb/lower_band", "code electrons radiance uncorrected_radiance radiance_relative_uncertainty"),
        ("GOM_EXT_2P", "/transmission", "transmission model_transmission"),
    ],
)
def test_an_empty_record_reads_as_missing(sample, product, path, names):
    group = converted(sample(product))[path]
    assert np.flatnonzero(group["quality_flag"]).tolist() == [EMPTY]
    for name in names.split():
        assert group[name][EMPTY].isnull().all(), name
        assert group[name].drop_isel(measurement=EMPTY).notnull().all(), name


def test_limb_radiance_is_electrons_times_the_sensitivity_curve(sample):
    source = sample("GOM_LIM_1P")
    set_record_bytes(source, "LIM_NOM_WAV_ASSIGNMENT", 0, 0, struct.pack(">3I", 350_000_000, 500_000_000, 600_000_000))
    set_record_bytes(source, "LIM_OCCULTATION_DATA", 0, 8, struct.pack(">B2I", 2, 300_000, 500_000))
    set_record_bytes(source, "LIM_OCCULTATION_DATA", 0, 521, struct.pack(">2f", 1, 5))
    set_record_bytes(source, "LIM_ADS", 1, 13, struct.pack(">2f", 100, 4))
    keep_records(source, "LIM_ADS", range(1, 12))
    for spectrum, code in enumerate((40, 80, 120, 160)):
        set_record_bytes(source, "LIM_MDS", 1, 13 + 2 * PIXELS * spectrum, struct.pack(">3H", code, code, code))
    set_record_bytes(source, "LIM_MDS", 1, 13 + 9 * PIXELS, bytes([255]))
    with pytest.warns(atmo2cf.ProductWarning, match="1 of 12 records of /limb .* no partner"):
        groups = converted(source)
    upper, lower = (groups[f"/limb/{band}_band"].isel(measurement=1, pixel=slice(3)) for band in ("upper", "lower"))
    for group, prefix, electrons in ((upper, "uncorrected_", 110), (lower, "uncorrected_", 120), (upper, "", 130), (lower, "", 140)):
        assert (group[f"{prefix}electrons"] == electrons).all()
        np.testing.assert_allclose(group[f"{prefix}radiance"], electrons * np.array([2e9, 5e9, 5e9]), rtol=2**-14)
    assert lower["radiance_uncertainty"][0] == pytest.approx(2.55 * 140 * 2e9, rel=2**-8)
    assert groups["/limb/upper_band"]["radiance"][0].isnull().all()


@pytest.mark.parametrize("curve", [bytes([0]), bytes([129]), struct.pack(">B2I", 2, 500_000, 300_000)], ids=["none", "long", "unordered"])
def test_without_a_valid_curve_there_are_electrons_and_no_radiance(sample, curve):
    source = sample("GOM_LIM_1P")
    set_record_bytes(source, "LIM_OCCULTATION_DATA", 0, 8, curve)
    with pytest.warns(atmo2cf.ProductWarning, match="limb sensitivity curve"):
        group = converted(source)["/limb/upper_band"]
    assert group["radiance"].isnull().all()
    assert group["electrons"][0].notnull().all()


@pytest.mark.parametrize(("stored", "labels"), [((33, 30), ["upper", "lower"]), ((30, 33), ["lower", "upper"])])
def test_the_upper_band_gets_the_higher_tangent_point_in_either_order(sample, stored, labels):
    source = sample("GOM_LIM_1P")
    for row in range(12):
        set_record_bytes(source, "LIM_ADS", row, 33, struct.pack(">2i", *(km * 10**6 for km in stored)))
        set_record_bytes(source, "LIM_ADS", row, 49, struct.pack(">2I", *(km * 10**5 for km in stored)))
    groups = converted(source)
    assert groups["/geolocation"]["band_name"].values.tolist() == labels
    for band, km in (("upper", 33), ("lower", 30)):
        np.testing.assert_allclose(groups[f"/limb/{band}_band"]["altitude"], 1000 * km)
        np.testing.assert_allclose(groups[f"/limb/{band}_band"]["latitude"], km)


@pytest.mark.parametrize(
    ("version", "measured", "expected", "reason"),
    [("2", 0.8, 0.8, "fits"), ("2", 0.4, 0.4, "fits"), ("1", 0.8, 0.8, "fits"), ("2", 0, 0.8, "documented"), ("1", 0.6, 0.4, "documented")],
)
def test_the_range_of_the_model_code_is_the_one_that_fits(sample, version, measured, expected, reason):
    source = sample("GOM_EXT_2P", version)
    keep_records(source, "EXT_MDS", [0])
    set_record_bytes(source, "EXT_MDS", 0, 13, struct.pack(">f", measured) * PIXELS)
    set_record_bytes(source, "EXT_MDS", 0, 13 + 8 * PIXELS, struct.pack(">H", 26214) * PIXELS)
    model = converted(source)["/transmission"]["model_transmission"]
    np.testing.assert_allclose(model, expected, rtol=1e-7)
    assert reason in model.comment


@pytest.mark.filterwarnings("ignore:.*it has no records for")
@pytest.mark.parametrize("product", ["GOM_TRA_1P", "GOM_LIM_1P", "GOM_EXT_2P"])
def test_any_one_data_set_may_be_absent(sample, product):
    source = sample(product)
    content, whole = source.read_bytes(), read_product(Source(source)).root
    expected = {path: variable.values for path, variable in whole.all_variables().items()}
    for data_set in EnvisatFile(Source(source)).data_sets:
        source.write_bytes(content)
        keep_records(source, data_set.name, [])
        product = read_product(Source(source))
        assert len(dict(whole.walk()).keys() - dict(product.root.walk())) == (3 if data_set.name == "LIM_MDS" else 1)
        for path, variable in product.root.all_variables().items():
            if not path.startswith("/header"):
                np.testing.assert_array_equal(variable.values, expected[path], path)
        assert restored(product.root, product.source) == source.read_bytes()


def test_nothing_is_derived_from_a_global_data_set_with_two_records(sample):
    source, name = sample("GOM_LIM_1P"), "LIM_NOM_WAV_ASSIGNMENT"
    found, content = descriptor(source, name), source.read_bytes()
    source.write_bytes(content + 2 * content[found.offset :][: found.size])
    for key, value in (("DS_OFFSET", len(content)), ("DS_SIZE", 2 * found.size), ("NUM_DSR", 2)):
        set_keyword(source, key, value, after=name)
    set_keyword(source, "TOT_SIZE", source.stat().st_size)
    with pytest.warns(atmo2cf.ProductWarning, match="nominal_wavelengths should have one record"):
        groups = converted(source)
    assert groups["/nominal_wavelengths"]["wavelength"].shape == (2, PIXELS)
    assert not {"wavelength", "radiance"} & groups["/limb/upper_band"].variables.keys()
