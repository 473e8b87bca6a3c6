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
