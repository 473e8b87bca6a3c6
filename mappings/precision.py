"""A derived value needs only the precision of its source. Rounded to that, its last bits are zero and compress away."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.tree import Variable
from atmo2cf.schemas.source import Array

SINGLE_BITS = 24  # significant in a 32-bit float


def round_variable(variable: Variable, bits: int = SINGLE_BITS) -> None:
    """Round a derived variable of floats to so many significant bits, and say so on it. Its type, and so its range, stays."""
    variable.data = Derived(partial(rounded, bits), variable.data, dtype=variable.data.dtype)
    variable.attrs["rounding"] = f"to {bits} significant bits, which changes a value by at most 1 part in {2**bits}"


def rounded(bits: int, values: Array) -> Array:
    """The nearest numbers with so many significant bits."""
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(np.ldexp(fractions, bits)), exponents - bits))
