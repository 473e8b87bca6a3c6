"""Each general test passes a clean tree, and catches and names a deliberate fault."""

import numpy as np
import pytest

from atmo2cf.mappings.physics.running import GENERAL
from support.faults import backwards, shifted, times, transposed


def unpacked_by_columns(matrices):
    wrong, size = np.zeros_like(matrices), matrices.shape[-1]
    (rows, columns), lower = np.triu_indices(size), np.tril_indices(size)
    wrong[:, rows, columns] = wrong[:, columns, rows] = matrices[:, *lower]
    return wrong


FAULTS = [
    ("solar_zenith", "/nadir/solar_zenith_angle", shifted, "solar_zenith_angle is shifted by a row: each value belongs to the row before"),
    ("solar_zenith", "/nadir/solar_zenith_angle", lambda angle: 90 - angle, "is an elevation"),
    ("solar_zenith", "/nadir/solar_zenith_angle", times(0.1), "1e1 times too small"),
    ("solar_zenith", "/nadir/solar_zenith_angle", np.radians, "in radians"),
    ("solar_zenith", "/nadir/latitude", times(-1), "latitude has the wrong sign"),
    ("solar_zenith", "/nadir/time", lambda time: time + 3_600_000_000, "time is 1 h too late"),
    ("solar_azimuth", "/nadir/solar_azimuth_angle", lambda angle: angle - 180, "the opposite way"),
    ("solar_azimuth", "/nadir/longitude", times(-1), "longitude has the wrong sign"),
    ("viewing_zenith", "/nadir/viewing_zenith_angle", shifted, "shifted by a row"),
    ("viewing_zenith", "/nadir/viewing_zenith_angle", lambda angle: angle * np.resize([1, 1, -1], len(angle)), "has a sign"),
    ("viewing_zenith", "/nadir/satellite_altitude", times(1e-3), "satellite_altitude is 1e3 times too small"),
    ("viewing_azimuth", "/nadir/viewing_azimuth_angle", times(-1), "anticlockwise"),
    ("tangent_point", "/limb/satellite_altitude", times(10), "satellite_altitude is 1e1 times too large"),
    ("tangent_point", "/limb/longitude", times(-1), "longitude has the wrong sign"),
    ("position_range", "/nadir/satellite_latitude", times(10), "wrong scale"),
    ("ground_speed", "/limb/time", lambda time: time[0] + (time - time[0]) * 10, "step in time is 1e1 times too large"),
    ("ground_speed", "/nadir/latitude", times(0.1), "do not move at 6.4 to 7.0 km/s"),
    ("centre_in_footprint", "/nadir/latitude_bounds /nadir/longitude_bounds", shifted, "centre is shifted by a row"),
    ("centre_in_footprint", "/nadir/latitude_bounds /nadir/longitude_bounds", backwards, "clockwise"),
    ("centre_in_footprint", "/nadir/latitude_bounds /nadir/longitude_bounds", lambda corners: corners[:, [0, 0, 0, 0]], "out of order"),
    ("footprint_size", "/nadir/latitude_bounds /nadir/longitude_bounds", lambda c: (c + c[:, :1]) / 2, "are 20 by 160 km"),
    ("header_times", "/limb/time", lambda time: time + 86_400_000_000, "sensing period"),
    ("header_positions", "/nadir/latitude /nadir/longitude", backwards, "run backwards"),
    ("wavelength_order", "/nadir/wavelength", backwards, "runs backwards along pixel"),
    ("wavelength_order", "/nadir/wavelength", lambda nm: np.full_like(nm, 350), "does not rise"),
    ("wavelength_range", "/nadir/wavelength", times(10), "1e1 times too large"),
    ("wavelength_range", "/nadir/wavelength", lambda nm: nm + 90, "another channel"),
    ("profile_direction", "/limb/altitude", backwards, "upside down"),
    ("profile_direction", "/nadir/level_pressure", backwards, "upside down"),
    ("profile_direction", "/nadir/altitude", lambda km: np.resize([10.0, 20], len(km)), "neither up nor down"),
    ("pressure_fits_altitude", "/nadir/level_pressure", times(100), "level_pressure is 1e2 times too large"),
    ("pressure_fits_altitude", "/nadir/altitude", backwards, "opposite ways"),
    ("value_range", "/nadir/o3_column", times(10), "o3_column is 1e1 times too large"),
    ("value_range", "/limb/o3_density", times(0.1), "o3_density is 1e1 times too small"),
    ("value_range", "/limb/air_density", times(1e6), "air_density is 1e6 times too large"),
    ("uncertainty_sign", "/nadir/o3_partial_column_uncertainty", times(-1), "wrong sign"),
    ("uncertainty_sign", "/nadir/o3_partial_column_uncertainty", times(np.inf), "infinite"),
    ("covariance_valid", "/nadir/o3_partial_column_covariance", unpacked_by_columns, "wrong order"),
    ("covariance_valid", "/nadir/o3_partial_column_covariance", np.tril, "not symmetric"),
    ("covariance_valid", "/nadir/o3_partial_column_covariance", times(-1), "wrong sign"),
    ("covariance_fits_uncertainty", "/nadir/o3_partial_column_uncertainty", np.square, "is a variance"),
    ("covariance_fits_uncertainty", "/nadir/o3_partial_column_covariance", times(100), "1e1 times too small"),
    ("kernel_fits_covariances", "/nadir/averaging_kernel", transposed, "transposed"),
    ("column_fits_slant_column", "/nadir/o3_column", shifted, "shifted by a row"),
    ("column_fits_slant_column", "/nadir/o3_column", times(-1), "wrong sign"),
    ("column_fits_layers", "/nadir/o3_partial_column", times(100), "o3_column is 1e2 times too small"),
]


def test_a_clean_tree_passes_every_test(found):
    results = found()
    assert [result for result in results if result.status != "passed"] == []
    assert {result.test for result in results} == {check.name for check in GENERAL} == {fault[0] for fault in FAULTS}


@pytest.mark.parametrize(("test", "paths", "spoil", "cause"), FAULTS, ids=[f"{fault[0]}: {fault[3][:30]}" for fault in FAULTS])
def test_a_fault_is_caught_and_named(tree, found, test, paths, spoil, cause):
    for path in paths.split():
        variable = tree.all_variables()[path]
        variable.data = spoil(variable.data)
    failures = [result for result in found(test) if result.status == "failed"]
    assert {result.group for result in failures} == {paths.split()[0].rpartition("/")[0]}
    assert any(cause in result.cause for result in failures), failures
    assert all(result.first_rows for result in failures)
