import pytest

from atmo2cf.schemas.hdfeos.odl import OdlError, parse_odl


def test_values_of_every_kind():
    root = parse_odl(
        '/* a comment */\r\nGROUP = A\r\n  OBJECT = B\n    Value = ("x, (y)",\n   "z")\n  END_OBJECT\n'
        '  n=-3 r=1.5E2 <km>\n  t = 2004-10-01T00:00:00Z\n  m=((1,2),(3,4))\n s="two\nlines"\nEND_GROUP = A\nEND\n\0junk'
    )
    (group,) = root.children
    assert group.children[0].values == {"VALUE": ["x, (y)", "z"]}
    assert group.values == {"N": -3, "R": 150.0, "T": "2004-10-01T00:00:00Z", "M": [1, 2, 3, 4], "S": "two\nlines"}
    assert group.units["R"] == "km"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GROUP=A\nX=1\n", "ends inside 'A'"),
        ("X=1\nEND_GROUP=A", "line 2"),
        ('X=1\n\nY="open', "line 3"),
        ("X=(1,2", "line 1"),
        ("/* open", "line 1"),
        ("GROUP=A\n" * 1000, "nested"),
        ("X=" + "(" * 100_000, "line 1"),
    ],
    ids=range(7),
)
def test_damage_is_named(text, cause):
    with pytest.raises(OdlError, match=cause):
        parse_odl(text)
