import pytest

from atmo2cf.mappings.calibration import add_calibrated, parse_steps
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.errors import UnsupportedError


@pytest.mark.parametrize(
    ("given", "steps"),
    [
        ("all", "memory dark gain etalon straylight wavelength polarisation radiance mask"),
        ("limb-dark,all", "memory dark limb-dark gain etalon straylight wavelength polarisation radiance mask"),
        ("gain, memory,gain", "memory gain"),
        (["mask", "dark,memory"], "memory dark mask"),
        (None, ""),
        ((), ""),
    ],
)
def test_steps_come_in_their_fixed_order(given, steps):
    assert parse_steps(given) == tuple(steps.split())
    assert parse_steps(parse_steps(given)) == parse_steps(given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("memory,drak", "'drak' is not a calibration step"),
        ("", "'' is not a calibration step"),
        (True, "names of steps, not True"),
        ("dark,radiance", "radiance needs the step wavelength"),
        ("limb-dark", "limb-dark needs the step dark"),
    ],
)
def test_wrong_steps_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        parse_steps(given)


def test_other_products_are_refused():
    with pytest.raises(UnsupportedError, match=r"star\.N1: it is a GOM_NL__2P, and only SCI_NL__1P"):
        add_calibrated(Group(), "GOM_NL__2P", ("dark",), "star.N1")
