"""The parser of spectra against Python's `float`, bit for bit."""

import numpy as np
import pytest

from atmo2cf.schemas.gome.bulk import parse_lines
from atmo2cf.schemas.gome.lines import LineError


def parsed(text, width):
    return parse_lines(np.frombuffer(text.encode(), np.uint8), width)


@pytest.mark.parametrize("form", ["{:.5E}", "{:12.5e}", "{:+.8e}", "{:.15e}", "{:.4f}", "{:9.0f}", "{:g}", "{!r}"])
@pytest.mark.parametrize("exponents", [(10, 14), (-8, 8), (-120, 120)])
def test_every_number_is_rounded_correctly(form, exponents):
    rng = np.random.default_rng(0)
    numbers = rng.choice([1, 1, 1, -1, 0], (3000, 2)) * 10 ** rng.uniform(*exponents, (3000, 2))
    words = [[form.format(number) for number in row] for row in numbers.tolist()]
    values, _ = parsed("".join(f"{first} {second}\n" for first, second in words), 2)
    assert values.T.tobytes() == np.array([[float(word) for word in row] for row in words]).tobytes()


def test_blank_lines_line_ends_and_fortran_exponents():
    values, offsets = parsed("1.5D+02\t7\r\n\r\n         \n2.5d-01 8 \n" * 40 + "NaN -Inf\n", 2)
    np.testing.assert_array_equal(values.T, [[150, 7], [0.25, 8]] * 40 + [[np.nan, -np.inf]])
    assert offsets[:3].tolist() == [0, 23, 34]


@pytest.mark.parametrize(
    "bad", ["1.50E,02 7", "1.5:E+02 7", "1.5/E+02 7", "1,50E+02 7", "1.50E+0277", "1.5 E+02 7", "1_50E+02 7", "1.5E+999 7"]
)
def test_a_line_that_only_looks_like_its_neighbours_is_refused(bad):
    with pytest.raises(LineError) as caught:
        parsed("1.50E+02 7\n" * 60 + f"{bad}\n" + "1.50E+02 7\n" * 60, 2)
    assert caught.value.offset == 660
