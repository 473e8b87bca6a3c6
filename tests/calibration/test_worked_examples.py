"""Each step on numbers that can be followed with a pencil."""

import numpy as np
import pytest
from numpy import array, nan
from numpy.testing import assert_allclose

from atmo2cf.mappings.sciamachy.calibrating import steps
from atmo2cf.mappings.sciamachy.calibrating.akima import akima
from atmo2cf.mappings.sciamachy.calibrating.caches import Cache
from atmo2cf.mappings.sciamachy.calibrating.dark import around_orbit
from atmo2cf.mappings.sciamachy.calibrating.geometry import mirror_angle, solar_zenith_angle
from atmo2cf.mappings.sciamachy.calibrating.key_data import between_angles
from atmo2cf.mappings.sciamachy.calibrating.polarisation import Points, curves
from atmo2cf.mappings.sciamachy.calibrating.wavelengths import fit_for


def test_memory():
    # 2 * 1.25 * (-17 + 37) = 50, and 2 * 1.25 * (127 + 37) = 410, which no byte holds.
    assert_allclose(steps.remove_memory_effect(array([1000.0, 1000]), array([-17, 127], "i1"), 2, 1.25, 37), [950, 590])


def test_dark():
    assert_allclose(steps.dark_signal(2, 0.5, array([300.0]), array([40.0])), [620])


@pytest.mark.parametrize(("phase", "expected"), [(0.25, (0, 1, 0.5)), (0.0, (2, 0, 2 / 3)), (0.95, (2, 0, 0.5))])
def test_leakage_records_belong_to_the_middles_of_their_regions(phase, expected):
    assert around_orbit([0, 0.2, 0.6], phase) == pytest.approx(expected)  # the middles are 0.1, 0.4 and 0.8


def test_gain_etalon_straylight_and_mask():
    assert_allclose(steps.divide_by_gain(array([102.0, 5, 5]), array([1.02, 0.0005, nan])), [100, nan, nan])
    assert_allclose(steps.divide_by_etalon(array([99.0]), array([0.99])), [100])
    assert_allclose(steps.remove_straylight(array([100.0]), array([2.5])), [97.5])
    assert_allclose(steps.mask(array([[1.0, 2]]), array([False, True])), [[1, nan]])


def test_wavelength():
    # At pixel 100: 310 + 0.1 + 0.2 + 0.3 + 0.4 + 0.5.
    assert_allclose(steps.wavelengths(array([300, 310]), array([0, 100]), array([0.1, 2e-3, 3e-5, 4e-7, 5e-9])), [300.1, 311.5])
    assert fit_for(array([0.1, 0.4, 0.7]), array([0.05, 0.4, 0.41, 0.99])).tolist() == [0, 0, 1, 2]


def test_akima():
    # The slopes are 0, 1, 3, 0, so the derivatives at 1 and 2 are 1/3 and 1.5; half way, that gives 1/2 + (1/3 - 1.5) / 8.
    assert_allclose(akima(np.arange(5.0), array([0, 0, 1, 4, 4])).at(array([1.5, 3])), [0.5 - 7 / 48, 4], rtol=1e-6)
    # Where two straight lines meet, the derivative is that of the second, here 1; tiny values are no different.
    corner = akima(np.arange(5.0), 2.0**-60 * array([0, 0, 0, 1, 2]))
    assert_allclose(corner.at(array([1.5, 2.5, 6])) * 2.0**60, [-0.125, 0.5, 4], rtol=1e-6)


def points(q, u, gdf=(nan, nan, nan), wavelengths=(300, 400, 500)):
    def row(values, size):
        return np.pad(array([values], float), ((0, 0), (0, size - len(values))), constant_values=nan)

    return Points(row(q, 12), row(u, 12), row(wavelengths, 13), row(gdf, 3))


def evaluated(given, wavelengths, used=True):
    return [curve.each_at(slice(None), array(wavelengths, "f4"))[0] for curve in curves(given, np.resize(used, 12), 30)]


def test_polarisation():
    q, u = evaluated(points([0.4, 0.2, 0.1], [0.1, nan, 0.3]), [220, 300, 400, 500, 2000])
    assert_allclose(q, [-0.4, -0.4, -0.2, -0.1, -0.1], atol=1e-6)
    assert_allclose(u, [0.1, 0.1, 0.2, 0.3, 0.3], atol=1e-6)
    assert steps.polarisation_response(0.25, 0.1, -0.4, 0.2) == pytest.approx(0.92)


def test_the_gdf_holds_even_where_its_point_is_not_used():
    # 10 nm on, E is 1/3, so G = -0.2 - 0.8 * 3/16, and u = -G * 0.1 / 0.4.
    q, u = evaluated(points([0.4], [0.1], (-0.2, np.log(3) / 10, -0.8)), [310], used=False)
    assert_allclose([q, u], [[-0.35], [0.0875]], rtol=1e-5)


def test_without_a_node_for_u_nothing_is_corrected():
    assert_allclose(evaluated(points([0.4, 0.2], [nan]), [250, 350]), 0)


def test_of_two_points_at_one_wavelength_the_first_counts():
    assert_allclose(evaluated(points([0.4, 0.2, 0.1], [0.1], wavelengths=(300, 400, 400)), [400, 450])[0], -0.2, rtol=1e-6)


def test_radiance():
    assert (mirror_angle("elevation", 10, 315), mirror_angle("azimuth", 10, 315)) == (-40, -50)
    table, axes = array([[1], [2], [4], [11], [12], [18]], "f4"), [array([-14, -12]), array([-50, -45, -35])]
    # A quarter of the way from 3 to 15; then a whole step beyond the table, from 1 past 11.
    assert_allclose(between_angles(table, axes, [array([-13.5, -10]), array([-40, -50])]), [[6], [21]])
    assert_allclose(600 / steps.radiance_response(array([4e-10]), 0.5), [3e12])


def test_reflectance():
    radiance, irradiance = array([[1e13, 0, 1e13]] * 2), array([1e14, 1e14, 0])
    assert_allclose(steps.reflectance(radiance, irradiance, array([60, 91])), [[np.pi / 5, nan, nan], [nan] * 3], rtol=1e-6)
    assert_allclose(steps.reflectance(radiance, irradiance, None)[0], [np.pi / 10, nan, nan], rtol=1e-6)


@pytest.mark.parametrize(("count", "both_ways", "angle"), [(1, False, 1), (2, False, 10), (3, False, 11), (4, False, 20), (4, True, 15)])
def test_the_sun_in_the_middle_of_a_readout(count, both_ways, angle):
    angles = np.add.outer([0, 10, 20, 30], [0, 1, 2])
    assert solar_zenith_angle(angles, np.arange(count)[None], array([both_ways])).tolist() == [angle]


def test_variances():
    assert_allclose(steps.noise_variance(array([2200.0]), 4, array([100.0]), array([1.5]), 900), [2 + 9])
    assert_allclose(steps.dark_variance(4, 0.5, array([1.0]), array([2.0])), [9])
    assert_allclose(steps.proportional_variance(array([30.0]), 0.1), [9], rtol=1e-6)


def test_a_cache_keeps_to_its_limit():
    cache = Cache(16)
    for key in "abac":
        cache.get(key, lambda: np.zeros(1))
    assert [cache.pop(key) is not None for key in "abcc"] == [True, False, True, False]
