"""Derived values are rounded to the precision of their source."""

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.precision import round_variable
from atmo2cf.mappings.tree import Group


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_rounding_takes_the_nearest_number_and_says_so(dtype):
    variable = Group().add("x", "row", np.array([1023, -0.3, 17.1, 0, np.nan, np.inf], dtype), "x")
    round_variable(variable, 4)
    np.testing.assert_array_equal(variable.values, np.array([1024, -0.3125, 18, 0, np.nan, np.inf], dtype), strict=True)
    assert variable.attrs["rounding"] == "to 4 significant bits, which changes a value by at most 1 part in 16"


def test_single_precision_keeps_the_range_of_a_double():
    values = np.random.default_rng(0).normal(size=100)
    variable = Group().add("x", "row", values * 2.0**400, "x")
    round_variable(variable)
    np.testing.assert_array_equal(variable.values, values.astype("f4").astype("f8") * 2.0**400)


@pytest.mark.parametrize(
    ("product", "path", "bits"),
    [
        ("GOM_NL__2P", "accuracy_estimation/line_density_covariance", 21),
        ("GOM_NL__2P", "accuracy_estimation/density_covariance", 21),
        ("GOM_LIM_1P", "limb/upper_band/uncorrected_radiance", 14),
        ("GOM_LIM_1P", "limb/lower_band/radiance_uncertainty", 8),
        ("GOM_TRA_1P", "transmission/background", 16),
    ],
)
def test_a_derived_value_has_the_bits_that_it_states(sample, product, path, bits):
    variable = atmo2cf.open_product(sample(product))[path]
    whole = np.frexp(variable.fillna(0).values)[0] * 2.0**bits
    assert variable.rounding.startswith(f"to {bits} significant bits")
    assert (whole % 1 == 0).all()
    assert (whole % 2 == 1).any()


@pytest.mark.slow
def test_the_limb_output_of_a_whole_occultation_is_at_most_twice_its_source(sample, tmp_path):
    source = sample("GOM_LIM_1P", orbits=1)
    assert atmo2cf.convert(source, tmp_path / "out.nc").stat().st_size <= 2 * source.stat().st_size
