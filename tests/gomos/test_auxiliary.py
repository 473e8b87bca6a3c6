import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs.chunking import rows_per_chunk
from atmo2cf.schemas.source import Source
from support.envisat import descriptor, set_bytes, set_field, set_keyword
from support.outputs import converted


def put(path, data_set, offset, values, code):
    """At an offset added up from the specification's table."""
    set_bytes(path, descriptor(path, data_set).offset + offset, np.array(values, code).tobytes())


@pytest.mark.parametrize("product", ["GOM_INS_AX", "GOM_CAL_AX", "GOM_PR1_AX", "GOM_PR2_AX", "GOM_STS_AX"])
def test_issue_3k_has_layout_1(product, sample):
    path = sample(product, "1")
    set_keyword(path, "REF_DOC", "PO-RS-MDA-GS-2009_3/K")
    assert atmo2cf.info(path)["product_version"] == "1"


@pytest.mark.parametrize("version", ["0", "1"])
def test_record_sizes_tell_the_layout_under_an_unknown_ref_doc(version, sample):
    path = sample("GOM_CAL_AX", version)
    set_keyword(path, "REF_DOC", "OTHER")
    with pytest.warns(atmo2cf.ProductWarning, match="only layout"):
        assert atmo2cf.info(path)["product_version"] == version


def test_calibration_units_and_labels(sample):
    path = sample("GOM_CAL_AX")
    put(path, "CAL_GENERAL", 0, [7, 30, 500_000], ">u4")
    put(path, "CAL_GENERAL", 92, [12_500], ">u4")
    tree = atmo2cf.open_product(path)
    general = tree["general"].to_dataset()
    assert general.validity_duration == 7 * 86_400 + 30.5
    assert (general.star_spot_x_radius.values, general.star_spot_x_radius.units) == (pytest.approx(12.5e-6), "m")
    assert general.column_count.set_xindex("ccd_name").sel(ccd_name="SPB1") == 410
    assert tree["dark_charge/ccd_temperature_difference"].units_metadata == "temperature: difference"


def test_separations_come_before_magnitude_differences(sample):
    path = sample("GOM_CAT_AX")
    put(path, "CAT_ANNOTATION", 397, [1, 2, 3, 4], ">f4")
    group = atmo2cf.open_product(path)["selection"]
    names = [f"{cone}_cone_{what}" for cone in ("outer", "inner") for what in ("separation", "magnitude_difference")]
    assert [(group[name].values, group[name].units) for name in names] == [(1, "degree"), (2, "1"), (3, "degree"), (4, "1")]


def test_ray_tracing_wavelengths_are_nanometres(sample):
    found = atmo2cf.open_product(sample("GOM_PR2_AX"))["general/ray_tracing_wavelength_min"]
    assert (found.values, found.units, found.encoding["scale_factor"]) == (250, "nm", 1e-3)


@pytest.mark.parametrize(
    ("product", "version", "path"),
    [
        ("GOM_CRS_AX", "0", "no2/cross_section"),
        ("GOM_CRS_AX", "0", "o2/transmission"),
        *(("GOM_STS_AX", v, "spectra/irradiance") for v in "01"),
    ],
)
def test_spectra_have_their_wavelengths(product, version, path, sample):
    spectra = atmo2cf.open_product(sample(product, version))[path]
    assert spectra.wavelength.units == "nm"
    assert (spectra.wavelength.diff("point") > 0).all()


def test_an_empty_record_reads_as_missing_and_restores(sample):
    path = sample("GOM_STS_AX")
    for data_set in ("STS_STAR_INFORMATION", "STS_STAR_SPECTRUM"):
        set_field(path, data_set, "quality_flag", 1, -1)
    groups = converted(path)
    assert groups["/spectra"].irradiance.isnull().all("point").values.tolist() == [False, True, False]
    assert groups["/stars"].star_name.values.tolist() == ["SYNTHETIC 1", "", "SYNTHETIC 3"]


def test_large_spectra_are_chunked(sample):
    transmission = read_product(Source(sample("GOM_CRS_AX", orbits=1))).root.group("o2")["transmission"]
    assert transmission.shape == (100, 6, 2700)
    assert rows_per_chunk(transmission) < 100


def test_cross_sections_end_where_their_grid_does(sample):
    path = sample("GOM_CRS_AX")
    put(path, "CRS_O3_CROSS_SECT_SPB_GADS", 2560, [3], ">u2")
    put(path, "CRS_O3_CROSS_SECT_SPB_GADS", 2562, [750, 760, 770, 0], ">f4")
    put(path, "CRS_O3_CROSS_SECT_SPB_MDS", 17, [1, 2, 3, 4], ">f4")
    put(path, "CRS_O2_CROSS_SECT_GADS", 2560, [2], ">u2")
    groups = converted(path)
    ozone = groups["/o3_spectrometer_b"].isel(spectrum=0)
    assert ozone.cross_section.values.tolist() == [1, 2, 3]
    assert ozone.cross_section.set_xindex("wavelength").sel(wavelength=768, method="nearest") == 3
    assert ozone.stored_cross_section[3] == 4
    assert groups["/o2"].transmission.notnull().any(["spectrum", "point"]).values.tolist() == [True] * 2 + [False] * 4


def test_stellar_spectra_have_their_own_lengths_and_one_typical_grid(sample):
    path = sample("GOM_STS_AX", "1")
    for row, grid in enumerate(([300, 400], [300.5, 400, 500], [300, 402, 500])):
        put(path, "STS_STAR_SPECTRUM", 24211 * row + 145, [len(grid)], ">u2")
        put(path, "STS_STAR_SPECTRUM", 24211 * row + 147, grid, ">f4")
    irradiance = converted(path)["/spectra"].irradiance
    assert irradiance.count("point").values.tolist() == [2, 3, 3]
    assert irradiance.nominal_wavelength.values.tolist() == [300.5, 400, 500]
    assert irradiance.nominal_wavelength.largest_deviation == 2


def test_a_star_finds_its_spectrum_or_fails_in_isel(sample):
    path = sample("GOM_STS_AX")
    for row, star in enumerate((3, 99, 1)):
        put(path, "STS_STAR_SPECTRUM", 24211 * row + 13, [star], ">u4")
    tree = atmo2cf.open_product(path)
    index, spectra = tree["stars/spectrum_index"].values, tree["spectra"].to_dataset()
    assert spectra.isel(star=index[[0, 2]]).star_id.values.tolist() == [1, 3]
    with pytest.raises(IndexError):
        spectra.isel(star=index).load()


def test_each_table_is_padded_by_its_own_count(sample):
    path = sample("GOM_CAL_AX")
    put(path, "CAL_GENERAL", 100, [1, 2, 16, 0], "u1")
    put(path, "CAL_BAD_PIXEL", 0, [2], "u1")
    put(path, "CAL_BAD_PIXEL", 1, [700, 5, 9], ">u2")
    put(path, "CAL_BAD_PIXEL", 385, [0], "u1")
    groups = converted(path)
    assert groups["/general"].star_trace_line.count("star_trace_entry").values.tolist() == [1, 2, 16, 0]
    columns = groups["/bad_pixels"].spa1_column
    assert columns.values[:3].tolist() == [700, 5, columns.missing_code]
    assert (groups["/bad_pixels"].spa2_column == columns.missing_code).all()
    with pytest.raises(IndexError):
        groups["/dark_charge_maps"].isel(column=columns.values[:3])


def test_the_padding_of_a_species_group_is_not_air(sample):
    species = atmo2cf.open_product(sample("GOM_PR2_AX"))["species_groups/species"]
    meanings = dict(zip(species.flag_values, species.flag_meanings.split(), strict=True))
    assert [meanings[code] for code in species.values[0, :3]] == ["o3", "no2", "missing"]


def test_lines_and_model_atmospheres_go_by_their_numbers(sample):
    path = sample("GOM_CAL_AX")
    put(path, "CAL_FP_DARK_CHARGE", 0, [60] * 4, "u1")
    put(path, "CAL_FP_PRNU", 0, [60, 60, 61, 60], "u1")
    put(path, "CAL_SP_DARK_CHARGE", 32517 + 13, [1230], ">u4")
    tree = atmo2cf.open_product(path)
    assert float(tree["dark_charge_maps/spa1_dark_charge"].sel(line=61)[0]) == pytest.approx(123)
    assert "line" not in tree["pixel_response_maps"].coords
    assert tree["pixel_response/line"].values[[0, -1]].tolist() == [1, 143]
    assert atmo2cf.open_product(sample("GOM_PR2_AX"))["reference_line_densities/atmosphere_name"].sel(atmosphere=1) == "tropical"
