"""What a source marks as invalid, empty or unused reads as missing. Byte offsets are added up from the specification."""

import struct

import numpy as np
import pytest

import atmo2cf
from support.gomos import set_record_bytes
from support.outputs import converted

DENSITY, LINE, TEMPERATURE = "NL_LOCAL_SPECIES_DENSITY", "NL_TANGENT_LINE_DENSITY", "NL_HIGH_RES_TEMPERATURE"
SPECIES = ("o3", "no2", "no3", "air", "o2", "h2o", "oclo")


def missing(variable):
    return np.flatnonzero(variable.isnull()).tolist()


def test_both_sentinels_of_the_logarithmic_code_hold_in_both_density_records(sample):
    source = sample(version="2")
    for name, stride in ((DENSITY, 8), (LINE, 6)):
        for row, code in ((1, 65535), (4, 6554), (6, 65534)):
            for species in range(7):
                set_record_bytes(source, name, row, 17 + stride * species, struct.pack(">H", code))
    groups = converted(source)
    for path, quantity in (("/local_species_density", "density"), ("/tangent_line_density", "line_density")):
        for name in (f"{species}_{quantity}" for species in SPECIES):
            assert missing(groups[path][f"{name}_uncertainty_code"]) == [1, 4]
            assert missing(groups[path][f"{name}_uncertainty"]) == [1, 4, 6]  # the last is beyond any float
            assert missing(groups[path][name]) == []


@pytest.mark.parametrize(("product", "name"), [("GOM_NL__2P", TEMPERATURE), ("GOM_RR__2P", "RR_HIGH_RES_TEMPERATURE")])
def test_an_error_of_65000_marks_the_sample_itself_invalid(sample, product, name):
    source = sample(product)
    set_record_bytes(source, name, 0, 13, struct.pack(">4H", 30_003, 30_002, 0, 30_000))
    set_record_bytes(source, name, 0, 53, struct.pack(">4H", 0, 22_050, 7, 22_150))
    set_record_bytes(source, name, 0, 93, struct.pack(">4f", 2.0**58, 0, 0, 2.0**59))
    set_record_bytes(source, name, 0, 173, struct.pack(">4H", 65000, 10, 65000, 64999))
    set_record_bytes(source, name, 0, 213, struct.pack(">4H", 10, 65000, 65000, 10))
    group = converted(source)["/high_resolution_temperature"]
    first = group.isel(measurement=0, sample=slice(4))
    np.testing.assert_allclose(first["temperature"], [np.nan, 220.5, np.nan, 221.5])
    np.testing.assert_allclose(first["air_density"], [2.0**58, np.nan, np.nan, 2.0**59])
    np.testing.assert_allclose(first["altitude"], [30_003, 30_002, np.nan, 30_000])
    np.testing.assert_allclose(first["stored_temperature"], [0, 220.5, 0.07, 221.5])
    assert missing(group["temperature"]) == [0, 2]


def test_an_empty_record_of_all_zeros_has_no_time(sample):
    source = sample()
    set_record_bytes(source, DENSITY, 5, 0, bytes(12) + b"\xff" + bytes(68))
    group = converted(source)["/local_species_density"]
    for name in ("time", "o3_density", "altitude"):
        assert missing(group[name]) == [5], name


@pytest.mark.parametrize(
    ("product", "name", "size", "path", "empty"),
    [("GOM_NL__2P", "NL_GEOLOCATION", 94, "/geolocation", "latitude"), ("GOM_TRA_1P", "TRA_GEOLOCATION", 2585, "/geolocation", "altitude")],
)
def test_an_annotation_of_all_zeros_has_no_time_or_place(sample, product, name, size, path, empty):
    source = sample(product)
    set_record_bytes(source, name, 2, 0, bytes(12) + b"\x01" + bytes(size - 13))
    set_record_bytes(source, name, 4, 12, b"\x01")
    with pytest.warns(atmo2cf.ProductWarning, match=r"\(rows 2\) have no partner"):
        group = converted(source)[path]
    assert missing(group["time"]) == missing(group[empty]) == missing(group["model_pressure"]) == [2]


def test_unused_ray_nodes_are_padding(sample):
    source = sample("GOM_TRA_1P")
    for row, count in ((0, 3), (1, 0), (2, 60_000)):
        set_record_bytes(source, "TRA_GEOLOCATION", row, 125, struct.pack(">H", count))
    set_record_bytes(source, "TRA_GEOLOCATION", 0, 1361, struct.pack(">4I", 5_000_000, 4_000_000, 3_000_000, 100))
    set_record_bytes(source, "TRA_GEOLOCATION", 0, 1969, struct.pack(">4f", 270, 250, 230, 1))
    group = converted(source)["/geolocation"]
    for name in ("node_latitude", "node_longitude", "node_altitude", "node_temperature"):
        assert group[name].count("node").values[:4].tolist() == [3, 0, 150, 121]
    assert group["stored_node_altitude"][0, 3] == 1
    assert (group["tangent_node_index"][0], group["model_temperature"][0]) == (2, 230)
    assert missing(group["model_temperature"]) == [1]
    with pytest.raises(IndexError):
        group["node_altitude"].isel(node=group["tangent_node_index"])


def test_unused_points_of_curves_and_levels_are_padding(sample):
    source = sample("GOM_TRA_1P")
    set_record_bytes(source, "TRA_OCCULTATION_DATA", 0, 1051, bytes([7]))
    set_record_bytes(source, "TRA_REF_ATM_DENS_PROFILE", 0, 0, bytes([3]))
    groups = converted(source)
    for name in ("star_sensitivity", "star_sensitivity_wavelength"):
        assert missing(groups["/occultation"][name]) == list(range(7, 128))
    assert groups["/occultation"]["limb_sensitivity"].count() == 30
    for name in ("air_density", "model_air_density"):
        assert missing(groups["/reference_atmosphere"][name]) == list(range(3, 101))
