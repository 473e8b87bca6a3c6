"""A series of GOMOS samples."""

import itertools

import numpy as np
import pytest

from atmo2cf.checking.files import check
from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.registry import read_product
from atmo2cf.schemas.source import Source
from support.series import series


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    return [read_product(Source(path)).root for path in series(tmp_path_factory.mktemp("series"), "GOM_NL__2P", "2", 21)]


def profile(root, name):
    return read_all(root.group("local_species_density")[name].physical)


def test_the_first_is_dark_and_valid_throughout(members):
    assert profile(members[0], "illumination_condition") == 0
    assert profile(members[0], "o3_density_flag").tolist() == [0] * 40


def test_members_follow_each_other_with_other_stars_and_lengths(members):
    for one, other in itertools.pairwise(members):
        assert profile(one, "time")[-1] < profile(other, "time")[0]
        assert len(profile(one, "time")) != len(profile(other, "time"))
        for path, key in (("main", "abs_orbit"), ("main", "rel_orbit"), *(("specific", f"star_{key}") for key in ("id", "mag", "temp"))):
            assert one.group(f"header/{path}").attrs[key] != other.group(f"header/{path}").attrs[key]


def test_light_follows_the_sun_and_ozone_the_latitude(members):
    latitudes, peaks, conditions = [], [], set()
    for root in members:
        is_valid, condition = profile(root, "o3_density_flag") == 0, int(profile(root, "illumination_condition"))
        assert (condition == 1) == (profile(root, "solar_zenith_angle")[profile(root, "altitude") < 50_000].min() < 97)
        latitudes.append(profile(root, "latitude").mean())
        peaks.append(profile(root, "altitude")[is_valid][profile(root, "o3_density")[is_valid].argmax()])
        conditions.add(condition)
    assert {0, 1} <= conditions
    assert np.histogram(latitudes, np.arange(-90, 91, 30))[0].all()
    assert np.corrcoef(np.abs(latitudes), peaks)[0, 1] < -0.7


def test_flags_mark_the_values_that_would_spoil_a_mean(members):
    ppmv = np.concatenate([1e6 * profile(root, "o3_density") / profile(root, "model_air_density") for root in members])
    is_valid = np.concatenate([profile(root, "o3_density_flag") == 0 for root in members])
    assert 0.9 < is_valid.mean() < 1
    assert 0 < ppmv[is_valid].min() < ppmv[is_valid].max() < 15 < ppmv.max()


@pytest.mark.parametrize(
    "product", ["GOM_NL__2P", *(pytest.param(f"GOM_{name}P", marks=pytest.mark.slow) for name in ("TRA_1", "LIM_1", "EXT_2", "RR__2"))]
)
def test_late_members_pass_check(product, tmp_path):
    assert [check(path).status for path in series(tmp_path, product, "2", 3, first=398)] == ["passed"] * 3
