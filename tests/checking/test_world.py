"""The Sun and the geometry, which samples and tests share, against pyorbital; and the samples' atmosphere against itself."""

import numpy as np
import pytest

from atmo2cf.mappings.physics import earth, sun
from atmo2cf.samples import world

RANDOM = np.random.default_rng(0)
SECONDS = RANDOM.integers(-5 * 365, 30 * 365, 500) * 86400 + RANDOM.integers(0, 86400, 500)
TIMES = np.datetime64("2000-01-01", "us") + SECONDS.astype("m8[s]")
LATITUDE, LONGITUDE = RANDOM.uniform(-80, 80, 500), RANDOM.uniform(-180, 180, 500)


def test_the_sun_agrees_with_pyorbital():
    from pyorbital.astronomy import get_alt_az

    elevation, azimuth = np.degrees(get_alt_az(TIMES, LONGITUDE, LATITUDE))
    ours = sun.solar_angles(SECONDS, LATITUDE, LONGITUDE)
    assert np.abs(ours[0] - (90 - elevation)).max() < 0.02
    assert (earth.turn(ours[1], azimuth) * np.cos(np.radians(elevation))).max() < 0.02


@pytest.mark.slow
def test_look_angles_agree_with_pyorbital():
    from pyorbital.orbital import get_observer_look

    azimuth, elevation = get_observer_look(LONGITUDE + 9, LATITUDE - 4, np.full(500, 800.0), TIMES, LONGITUDE, LATITUDE, np.full(500, 20.0))
    ours = earth.look_angles((LATITUDE, LONGITUDE, 20), (LATITUDE - 4, LONGITUDE + 9, 800))
    np.testing.assert_allclose(ours, (90 - elevation, azimuth), atol=1e-3)


def test_a_limb_view_looks_the_way_it_is_told():
    ahead, left = (world.line_of_sight(1300, *world.tangent_point(1300, 30, bearing), 30) for bearing in (0, 90))
    assert ahead == pytest.approx((116.7, 192.5), abs=0.5)  # southbound over the equator
    assert left == pytest.approx((116.7, 102.5), abs=0.5)


def test_the_atmosphere_fits_together():
    km = np.linspace(0, 100, 1001)
    assert world.air_pressure(0) == pytest.approx(1013, rel=0.01)
    np.testing.assert_allclose(world.pressure_altitude(world.air_pressure(km)), km, atol=0.01)
    assert world.ozone_partial_columns([100, 30, 0]).sum() == pytest.approx(np.trapezoid(world.ozone_density(km), km * 1e5) / 2.6867e16)
    assert world.air_mass_factor(60, 0) == pytest.approx(3, rel=0.01)
