"""Forms that differ between products."""

import numpy as np
import pytest

from atmo2cf.mappings.flat.missing import fillable
from atmo2cf.mappings.flat.rows import Flat
from atmo2cf.mappings.tree import Group, Variable, unpack
from atmo2cf.merging.schema import ConflictError, Schema


def schema(values, dims=("row",), name="v", **attrs):
    return Schema.of(Flat(Group({}, {name: fillable(Variable(dims, values, attrs))}), "row", np.zeros(1, int), None))


@pytest.mark.parametrize(
    ("dtype", "attrs", "expected", "kind"),
    [
        ("i2", {"scale_factor": 0.5, "_FillValue": np.int16(-1)}, [3.5, np.nan], "i"),
        ("i4", {"scale_factor": 0.25}, [1.75, -0.25], "f"),
        ("f4", {"_FillValue": np.float32(7)}, [np.nan, -1], "f"),
    ],
)
def test_what_differs_in_packing_is_unpacked(dtype, attrs, expected, kind):
    values = np.array([7, -1])
    one, other = schema(values.astype("i2"), scale_factor=0.5, _FillValue=np.int16(7)), schema(values.astype(dtype), **attrs)
    form = one.united(other).forms["v"]
    assert form.dtype.kind == kind
    for own, wanted in ((one.forms["v"], [np.nan, -0.5]), (other.forms["v"], expected)):
        np.testing.assert_array_equal(unpack(*form.packing, form.fill, form.converted(values.astype(own.dtype), own)), wanted)


def test_other_units_are_a_conflict():
    with pytest.raises(ConflictError, match="units km"):
        schema(np.ones(1), units="m").united(schema(np.ones(1), units="km"))


def test_flags_that_mean_different_things_lose_their_meanings():
    one, other = (schema(np.ones(1, "i1"), flag_values=np.array([0, 1], "i1"), flag_meanings=words) for words in ("no yes", "yes no"))
    assert "flag_meanings" in one.united(one).forms["v"].attrs
    assert "flag_meanings" not in one.united(other).forms["v"].attrs


def test_a_grid_stays_one_only_while_all_agree_or_it_is_called_typical():
    one, other = (schema(np.array([1.0, last]), ("level",)) for last in (2, 2.5))
    assert one.united(one).forms["v"].constant.tolist() == [1, 2]
    assert one.united(other).forms["v"].constant is None
    one, other = (schema(np.array([1.0, last]), ("level",), largest_deviation=0.1) for last in (2, 2.5))
    assert one.united(other).forms["v"].attrs["largest_deviation"] == pytest.approx(0.6)


def test_labels_may_grow_but_not_differ():
    short, long, other = (schema(np.array(labels), ("level",), "level") for labels in ([1, 2], [1, 2, 3], [2, 3]))
    assert short.united(long).forms["level"].constant.tolist() == [1, 2, 3]
    with pytest.raises(ConflictError, match="other labels"):
        short.united(other)
