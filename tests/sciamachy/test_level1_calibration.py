"""What a calibration of Level 1b draws on, and the settings and flags beside it."""

import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.sciamachy import calibration
from atmo2cf.samples.sciamachy.calibration import calibration_records
from atmo2cf.samples.sciamachy.instrument import WAVELENGTHS
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan
from atmo2cf.samples.synthetic import Sampler
from support.envisat import set_bytes, set_field, set_keyword
from support.sciamachy_level1 import groups_of, level1b, level1c

SLOW, FAST = ClusterPlan(1, 2, 100, 3, 16), ClusterPlan(2, 7, 10, 2, 4, 2)
NADIR = StatePlan("nadir", 600, 2, (SLOW, FAST))


def with_calibration(folder, *data_sets):
    return level1b(folder, [NADIR], lambda records: records.update(calibration_records(data_sets, Sampler("test"), 0)))


@pytest.mark.parametrize(
    ("has_init_version", "stage", "memory"), [(True, "N", [58.75, 117.5]), (False, "N", [20, 40]), (False, "B", [58.75, 117.5])]
)
def test_the_code_10_decodes_by_channel_processor_and_coadding(has_init_version, stage, memory, tmp_path):
    clusters = tuple(ClusterPlan(i + 1, channel, 0, 1, 16, 1 + i % 2) for i, channel in enumerate((1, 5, 6, 7, 8)))
    source = level1b(tmp_path, [StatePlan("nadir", 0, 1, clusters)])
    set_keyword(source, "PROC_STAGE", stage)
    if not has_init_version:
        set_bytes(source, source.read_bytes().index(b"INIT_VERSION"), b" " * 50)
    groups, decoded = groups_of(source), []
    for cluster in clusters:
        group = groups[f"/nadir/cluster_0{cluster.number}"]
        attrs = group["memory_effect_correction"].attrs
        decoded.append(group["coadding_factor"].item() * attrs["code_gain"] * (10 + attrs["code_offset"]))
        assert "units" not in attrs
        assert ("non-linearity" in attrs["long_name"]) == (cluster.channel >= 6)
    assert decoded == [*memory, 140, -348, -145]


def test_the_wavelength_polynomial_has_its_constant_first_and_bounds_the_error_of_the_basis(tmp_path):
    source = with_calibration(tmp_path, *calibration.SPECTRAL, *calibration.PPG_ETALON)
    set_field(source, "SPECTRAL_CALIBRATION", "wavelength_coefficient", 0, [0.01, 0, 0, 0, 0])
    set_field(source, "SPECTRAL_CALIBRATION", "wavelength_coefficient", 1, [0.5, -0.01, 0, 0, 0])
    set_field(source, "SPECTRAL_CALIBRATION", "calibration_error", 1, [0.002] * 6 + [-1, 0])
    groups = groups_of(source)
    fits = groups["/spectral_calibration"].isel(phase=1)
    assert (fits["wavelength_coefficient"] * 100.0 ** fits["power"]).sel(channel=2).sum() == -0.5
    assert fits["calibration_error"].sel(channel=7).isnull()
    deviations = [groups[f"/nadir/cluster_0{number}"]["wavelength"].attrs["largest_deviation"] for number in (1, 2)]
    assert deviations == pytest.approx([0.52, 0.01])
    assert groups["/nadir/cluster_01"]["signal"].sel(wavelength=WAVELENGTHS[1, 101] + 0.01, method="nearest")["pixel_number"] == 101
    np.testing.assert_allclose(groups["/ppg_etalon"]["pixel_gain"].sel(channel=3)["nominal_wavelength"], WAVELENGTHS[2], rtol=1e-7)


def test_the_polynomials_of_the_sample_move_no_wavelength_far(sample):
    fits = atmo2cf.open_product(sample("SCI_SP1_AX"))["spectral_calibration"]
    assert abs(fits["wavelength_coefficient"] * 1023.0 ** fits["power"]).max() < 0.1


def test_a_basis_wavelength_of_zero_and_a_gain_of_zero_are_missing(tmp_path):
    source = with_calibration(tmp_path, *calibration.PPG_ETALON)
    alive = np.arange(1024) != 101
    set_field(source, "SPECTRAL_BASE", "wavelength", 0, WAVELENGTHS * alive)
    set_field(source, "PPG_ETALON", "pixel_gain", 0, alive)
    groups = groups_of(source)
    assert groups["/nadir/cluster_01"]["wavelength"].isnull().values.tolist() == [False, True, False]
    for values in (groups["/spectral_base"]["wavelength"], groups["/ppg_etalon"]["pixel_gain"]):
        np.testing.assert_array_equal(values.notnull().sel(channel=2), alive)


def test_only_calibrated_sun_spectra_are_irradiances_and_each_channel_selects_by_wavelength(sample):
    group = atmo2cf.open_product(sample("SCI_SU1_AX"))["sun_reference"]
    assert group["spectrum_id"].values.tolist() == ["D0", "E0"]
    np.testing.assert_array_equal(group["irradiance"][0], group["spectrum"][0])
    assert group["irradiance"][1].isnull().all()
    chosen = group["irradiance"].sel(channel=8).sel(nominal_wavelength=WAVELENGTHS[7, 40] + 0.01, method="nearest")
    np.testing.assert_array_equal(chosen, group["irradiance"][:, 7, 40])


@pytest.mark.parametrize("kept", [13, 11])
def test_ten_phases_have_thirteen_boundaries_or_eleven_as_the_size_says(kept, tmp_path):
    def edit(records):
        record = records["INSTRUMENT_PARAMS"][0]
        record[0, 1] = 10
        records["INSTRUMENT_PARAMS"] = [np.delete(record, slice(2 + 4 * kept, 2 + 4 * 13), axis=1)]

    group = groups_of(level1b(tmp_path, [NADIR], edit))["/instrument_parameters"]
    assert (group["dark_phase_count"], group["spectral_phase_count"], group["atmosphere_top_height"]) == (10, 12, 100_000)
    np.testing.assert_allclose(group["dark_phase_boundary"], np.arange(kept) / 12, rtol=1e-7)


def test_clusters_and_detectors_are_selected_by_their_numbers(tmp_path):
    source = level1c(tmp_path, [NADIR])
    set_field(source, "SUMMARY_QUALITY", "hot_pixel_count", 0, np.arange(101, 116))
    set_field(source, "SUMMARY_QUALITY", "wavelength_offset", 0, np.arange(1, 9))
    groups = groups_of(source)
    states, quality = groups["/states"].isel(state=0), groups["/summary_quality"].isel(state=0)
    assert states["cluster_channel"].sel(cluster=[1, 2]).values.tolist() == [2, 7]
    assert groups["/calibration_options"]["nadir_cluster_chosen"].sel(cluster=[2, 3]).values.tolist() == [-1, 0]
    assert (quality["hot_pixel_count"].sel(detector=2), quality["wavelength_offset"].sel(channel=2)) == (102, 2)
    assert quality["detector_name"].sel(detector=[8, 9]).values.tolist() == ["channel_8", "pmd_1"]
    assert (states["readout_interval"].min(), states["cluster_exposure_time"].min(), states["cluster_readout_interval"].min()) == (
        0.25,
        0.125,
        0.25,
    )


def test_the_zeros_of_a_corrupted_state_are_missing_and_other_zeros_are_values(tmp_path):
    source = level1b(tmp_path, [NADIR, StatePlan("nadir", 700, 0, (SLOW,))])
    for data_set, name in (("GEOLOCATION", "corner_latitude"), ("SUMMARY_QUALITY", "wavelength_offset")):
        set_field(source, data_set, name, 0, 0)
        set_field(source, data_set, name, 1, 0)
    set_field(source, "GEOLOCATION", "corner_longitude", 1, 0)
    for name in ("wavelength_offset_uncertainty", "leakage_difference"):
        set_field(source, "SUMMARY_QUALITY", name, 1, 0)
    groups = groups_of(source)
    np.testing.assert_array_equal(groups["/state_geolocation"]["corner_latitude"][:, 0], [0, np.nan])
    np.testing.assert_array_equal(groups["/summary_quality"]["wavelength_offset"][:, 0], [0, np.nan])
    assert groups["/summary_quality"]["time"].notnull().all()


def test_polarisation_points_with_a_negative_error_and_a_gdf_of_minus_99_are_missing(tmp_path):
    def edit(records):
        first = records["NADIR_FRAC_POL"][0][0]
        first[289 + 48 : 289 + 56] = list(struct.pack(">2f", -1, -2))
        first[289 + 244 : 289 + 248] = list(struct.pack(">f", -99))

    values = groups_of(level1c(tmp_path, [NADIR], edit=edit))["/nadir/polarisation"].isel(readout=0)
    assert values["q"].isnull().values.tolist() == [True] * 2 + [False] * 10
    assert values["u"].isnull().values.tolist() == [False] * 7 + [True] * 5
    assert values["gdf_parameter"].isnull().values.tolist() == [True, False, False]
    assert values["q_uncertainty"][0].isnull()
    np.testing.assert_array_equal(values["q"][2:], values["stored_q"][2:])


def test_a_flag_reaches_every_readout_that_overlaps_its_geolocation(tmp_path):
    def edit(records):
        flags = records["NADIR"][0][:, 25:41]  # four saturation flags, then red grass cluster by cluster, then sun glint
        flags[0, 2], flags[1, 4 + 4 + 1], flags[1, 12 + 3] = 5, 1, 2

    groups = groups_of(level1b(tmp_path, [NADIR], edit))
    slow, fast = groups["/nadir/cluster_01"], groups["/nadir/cluster_02"]
    assert (slow["readout_flag"].values.tolist(), fast["readout_flag"].values.tolist()) == ([1, 4], [0, 0, 1, 0, 0, 2, 0, 4])
    assert fast["readout_flag"].attrs["flag_meanings"] == "saturation red_grass sun_glint_or_rainbow"
    assert "readout_flag" in fast["signal"].attrs["ancillary_variables"]
    assert groups["/nadir/flags"]["red_grass_flag"].sel(cluster=2).sum() == 1
