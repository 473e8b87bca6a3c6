"""`check` passes the samples, and catches and names a fault for each of GOMOS's own tests and readings."""

from dataclasses import replace

import numpy as np
import pytest

import atmo2cf
from atmo2cf.checking.files import check
from atmo2cf.mappings.gomos import sky
from atmo2cf.mappings.gomos.checks import checks
from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.physics.reading import View, group_at
from atmo2cf.mappings.physics.running import run_checks
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.source import Source
from support.envisat import set_field, set_keyword
from support.faults import shifted, times
from support.gomos import keep_records

TRA, LIM, EXT, NL, RR = OCCULTATIONS = ("GOM_TRA_1P", "GOM_LIM_1P", "GOM_EXT_2P", "GOM_NL__2P", "GOM_RR__2P")
VERSIONS = {
    **dict.fromkeys(OCCULTATIONS, "012"),
    **dict.fromkeys((f"GOM_{name}_AX" for name in ("INS", "CAL", "PR1", "PR2", "STS")), "01"),
    **dict.fromkeys(("GOM_NL__0P", "GOM_MM__0P", "GOM_CAT_AX", "GOM_CRS_AX", "DOR_VOR_AX", "DOR_POR_AX"), "0"),
}


def tree_of(source):
    product = read_product(Source(source))
    return replace(product.root, attrs=global_attributes(product))


def spoil(root, path, fault):
    """Replace a variable's physical values."""
    where, _, name = path.rpartition("/")
    variable = group_at(root, where)[name]
    variable.data = np.asarray(fault(np.array(read_all(variable.physical), float)))
    for key in ("scale_factor", "add_offset", "_FillValue", "missing_code"):
        variable.attrs.pop(key, None)


def worst(root, test):
    """The worst result of one test. The product's own run alone, which is faster."""
    own = checks(root)
    found = [found for found in (*own.tests, *own.readings) if found.name == test and "*" not in found.groups]
    with np.errstate(all="ignore"):
        results = [result for one in found for result in one.run(View(root, one.groups, own.facts_of(one.groups)))]
    results = results or [result for result in run_checks(root) if result.test == test and result.status != "not applicable"]
    return min(results, key=lambda result: ("failed", "unsettled", "note", "passed", "not applicable").index(result.status))


def backwards(values):
    return values[::-1]


def as_float_bits(metres):
    return (100 * metres).astype("f4").view("u4") / 100


@pytest.mark.parametrize("product", VERSIONS)
def test_the_latest_sample_passes(sample, product):
    checked = check(sample(product))
    assert checked.status == "passed"
    assert [result for result in checked.results if result.status == "note" or result.detail.startswith("to settle it takes")] == []


@pytest.mark.slow
@pytest.mark.parametrize(("product", "version"), [(product, version) for product, versions in VERSIONS.items() for version in versions])
def test_every_version_passes_alike_as_a_source_and_as_an_output(sample, product, version, tmp_path):
    source = sample(product, version)
    before, after = check(source), check(atmo2cf.convert(source, tmp_path / "out.nc"))
    assert (before.status, before.counts["note"], before.counts) == ("passed", 0, after.counts)


DENSITIES, ACCURACY = "/local_species_density", "/accuracy_estimation"
FAULTS = [
    (NL, "line_of_sight_meets_star", "/geolocation/time", lambda time: time + 3.6e9, "time is 1 h too late"),
    (LIM, "line_of_sight_meets_star", "/geolocation/latitude", times(-1), "latitude has the wrong sign"),
    (NL, "solar_zenith", "/geolocation/solar_zenith_angle_at_satellite", lambda angle: 180 - angle, "from the nadir"),
    (NL, "header_positions", "/geolocation/longitude", times(-1), "longitude has the wrong sign"),
    (NL, "gas_law", "/geolocation/model_air_density", times(1e6), "1e6 times too large"),
    (TRA, "gas_law", "/geolocation/model_air_density", shifted, "shifted by a row"),
    (TRA, "tangent_distance", "/geolocation/tangent_distance", times(0.1), "1e1 times too small"),
    (NL, "illumination_fits_sun", "/summary_quality/illumination_condition", lambda code: code + 1, "illumination_condition 1"),
    (LIM, "illumination_fits_sun", "/geolocation/solar_zenith_angle_at_satellite", lambda angle: angle - 60, "illumination_condition 0"),
    (NL, "line_density_fits_profile", f"{DENSITIES}/o3_density", times(10), "1e1 times too large"),
    (NL, "line_density_fits_profile", f"{DENSITIES}/o3_density", backwards, "upside down"),
    (RR, "air_fits_model", "/high_resolution_temperature/temperature", times(0.1), "1e1 times too small"),
    (RR, "air_fits_model", "/geolocation/air_density", times(-1), "wrong sign"),
    (RR, "value_range", f"{DENSITIES}/no2_density", times(100), "too large"),
    (TRA, "transparent_above_atmosphere", "/transmission/transmission", times(100), "1e2 times too large"),
    (EXT, "transparent_above_atmosphere", "/transmission/transmission", backwards, "spectra of other altitudes"),
    (LIM, "wavelength_range", "/nominal_wavelengths/wavelength", lambda nm: np.linspace(250, 950, len(nm)), "another channel"),
    (RR, "solar_azimuth_convention", "/geolocation/solar_azimuth_angle", times(-1), "says that the solar azimuth runs anticlockwise"),
    (TRA, "background_altitude_type", "/geolocation/background_altitude", as_float_bits, "says that it is stored as a float"),
    (TRA, "mirror_elevation", "/pointing/mirror_elevation_angle", lambda angle: 90 - angle, "says that it is the complement"),
    (TRA, "star_direction_order", "/geolocation/star_direction", lambda way: way - np.gradient(way, axis=0), "says that the second is"),
    (TRA, "transmission_variance", "/transmission/transmission_covariance", np.sqrt, "says that it is a standard deviation"),
    (EXT, "model_transmission_range", "/transmission/model_transmission", times(0.5), "says that the model's top code stands for 2"),
    (EXT, "wavelength_correction_sign", "/geolocation/model_wavelength_correction", lambda nm: 65.5 - nm, "says that it is signed"),
    (LIM, "limb_band_order", "/limb/lower_band/altitude", lambda metres: metres + 6000, "says that it goes with the lower"),
    (NL, "water_vapour_step", f"{DENSITIES}/h2o_density_uncertainty", lambda deviation: deviation**10, "says that it is 0.005"),
    ("GOM_NL__0P", "packet_length", "/packets/packet_length", lambda size: size + 1, "wrong offset"),
    ("GOM_NL__0P", "onboard_clock", "/packets/onboard_time_coarse", times(10), "1e1 times too large"),
    ("GOM_NL__0P", "header_times", "/packets/time", lambda time: time + 3.6e9, "sensing period"),
    ("GOM_INS_AX", "sampling_time", "/general/photometer_sampling_time", times(1000), "1e3 times too large"),
    ("GOM_CAL_AX", "value_range", "/general/star_spot_x_radius", times(1e-9), "1e9 times too small"),
    ("GOM_PR1_AX", "value_range", "/general/twilight_altitude", times(1000), "1e3 times too large"),
    ("GOM_CAT_AX", "star_position_notations", "/stars/right_ascension", times(1 / 15), "right_ascension is not the same"),
    ("GOM_CAT_AX", "ecliptic_latitude", "/stars/ecliptic_latitude", times(-1), "wrong sign"),
    ("GOM_CRS_AX", "ozone_cross_section", "/o3_spectrometer_a/cross_section", times(1e-4), "1e4 times too small"),
    ("GOM_PR2_AX", "spectral_window_axes", "/spectral_windows/o3_window", lambda nm: nm.swapaxes(1, 2).reshape(nm.shape), "the limit does"),
]


@pytest.mark.parametrize(("product", "test", "path", "fault", "cause"), FAULTS, ids=[f"{row[0]}-{row[1]}" for row in FAULTS])
def test_a_fault_is_caught_and_named(sample, product, test, path, fault, cause):
    root = tree_of(sample(product))
    spoil(root, path, fault)
    result = worst(root, test)
    assert result.status == "failed"
    assert cause in result.cause


def nearest_first(band):
    band[:6, :, :6] = band[:6, :, 5::-1].copy()
    return band


def lower_triangles(upper):
    matrices = np.zeros((len(upper), 12, 12))
    matrices[:, *np.triu_indices(12)] = upper
    return matrices.swapaxes(1, 2)[:, *np.tril_indices(12)]


@pytest.mark.parametrize(
    ("product", "test", "path", "change", "before", "after"),
    [
        (TRA, "tangent_node_base", "/geolocation/tangent_node", lambda node: node + 1, "from 0", "from 1"),
        (NL, "covariance_neighbours", f"{ACCURACY}/density_covariance", nearest_first, "farthest", "nearest"),
        (NL, "covariance_triangle", f"{ACCURACY}/line_density_covariance_triangle", lower_triangles, "upper", "lower"),
        (NL, "aerosol_covariance_units", f"{ACCURACY}/density_covariance", times(1e-10), "in km-2", "in cm-2"),
        ("GOM_PR1_AX", "reference_altitude_units", "/general/reference_spectrum_altitude_min", times(1000), "in km", "in m"),
    ],
)
def test_where_the_output_takes_no_side_the_file_decides(sample, product, test, path, change, before, after):
    root = tree_of(sample(product))
    first = worst(root, test)
    spoil(root, path, change)
    for result, reading in ((first, before), (worst(root, test), after)):
        assert result.status == "passed"
        assert reading in result.detail.partition(":")[0]


@pytest.mark.parametrize(
    ("product", "test", "path", "change"),
    [
        (NL, "flagged_count", "/summary_quality/o3_density_flagged_count", lambda count: count + 3),
        (RR, "invalid_uncertainty_codes", f"{DENSITIES}/o3_density_uncertainty_code", lambda codes: np.full_like(codes, 65000)),
        (RR, "position_error_sign", "/geolocation/latitude_uncertainty", times(-1)),
        (RR, "solar_azimuth_convention", "/geolocation/solar_azimuth_angle", lambda angle: angle + 33),
        ("GOM_NL__0P", "first_packets", "/packets/integration_number", lambda number: number - 1),
    ],
)
def test_a_misfit_with_no_known_explanation_is_unsettled(sample, product, test, path, change):
    root = tree_of(sample(product))
    assert worst(root, test).status == "passed"
    spoil(root, path, change)
    assert worst(root, test).status == "unsettled"


@pytest.mark.parametrize(
    ("version", "claimed", "truth"), [("2", "PO-RS-MDA-GS-2009_3/J", "logarithms"), ("1", "PO-RS-MDA-GS-2009_3/K", "percentages")]
)
def test_a_file_read_as_the_other_version_is_caught_by_its_covariances(sample, version, claimed, truth):
    source = sample(NL, version)
    set_keyword(source, "REF_DOC", claimed)
    assert f"says that uncertainties are {truth}" in worst(tree_of(source), "uncertainty_coding").cause


def test_an_open_question_has_the_evidence_of_the_file(sample):
    source = sample(NL)
    set_field(source, "NL_SUMMARY_QUALITY", "layer_ratio", 0, 1)
    result = worst(tree_of(source), "layer_ratio")
    assert (result.status, result.evidence) == ("unsettled", {"layer_ratio": 0.001, "modelling_error_switch": 1})


def test_air_that_was_not_retrieved_is_no_failure(sample):
    root = tree_of(sample(RR))
    for path in ("/geolocation/air_density", "/geolocation/temperature", f"{DENSITIES}/air_density"):
        spoil(root, path, np.zeros_like)
    assert [result for result in run_checks(root) if result.status == "failed"] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::atmo2cf.ProductWarning")
@pytest.mark.parametrize("product", OCCULTATIONS)
def test_any_one_data_set_may_be_absent(sample, product):
    source = sample(product)
    content = source.read_bytes()
    for data_set in EnvisatFile(Source(source)).data_sets:
        source.write_bytes(content)
        keep_records(source, data_set.name, [])
        assert check(source).failures == (), data_set.name


def test_the_sky_agrees_with_the_almanac():
    """At noon on 1 January 2000 Greenwich faces right ascension 18 h 41 min 50.5 s. Sirius is 39.6 degrees south of the ecliptic."""
    x, y, z = sky.line_of_sight(43_200, (0.0, 0.0, 0.0), (0.0, 0.0, 100.0))
    assert (np.degrees(np.arctan2(y, x)) % 360 / 15, z) == pytest.approx((18 + 41 / 60 + 50.5 / 3600, 0), abs=1e-4)
    assert sky.ecliptic_latitude(101.287, -16.716) == pytest.approx(-39.605, abs=0.01)
