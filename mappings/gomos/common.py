"""What the GOMOS measurement products share."""

from __future__ import annotations

from atmo2cf.mappings.lazy import Taken
from atmo2cf.mappings.times import match_times
from atmo2cf.mappings.tree import Group

# The spellings of REF_DOC, by layout.
REF_DOCS = (
    ("AA-BB-CCC-DD-EEEE_V/I", "PO-RS-ACR-GS-0003_5/1", "PO-RS-MDA-GS-2009_3/C", "PO-RS-MDA-GS2009_10_3G", "PO-RS-MDA-GS2009_10_3H"),
    ("PO-RS-ACR-GS-0003_6/0", "PO-RS-MDA-GS2009_10_3I", "PO-RS-MDA-GS-2009_3/J"),
    ("PO-RS-MDA-GS-2009_3/K",),
)
# Measurements are half a second apart; the stamps of one measurement may differ by rounding.
TIME_TOLERANCE = 10_000


def add_tangent_point(group: Group, geolocation: Group | None) -> None:
    """Give a group the tangent point of the geolocation record with the same time; data sets differ in length."""
    if geolocation is None:
        return
    index = match_times(group["time"].values, geolocation["time"].values, TIME_TOLERANCE)
    for name in ("latitude", "longitude", "altitude"):
        if name not in group:
            attrs = geolocation[name].attrs
            group.add(name, group["time"].dims, Taken(geolocation[name].physical, index), attrs["long_name"], attrs["units"])
