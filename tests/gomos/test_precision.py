"""Derived values are rounded to the precision of their source."""

import numpy as np
import pytest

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
