"""Fields that the Level 1 and Level 2 products share."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, f4, gome_time
from atmo2cf.schemas.gome.lines import Line

POINT = {"point": 3}  # the start, middle and end of the integration
PMD = {"pmd": 3}
SUBSETS = {0: "forward_first", 1: "forward_second", 2: "forward_third", 3: "backward"}

TIME = Line(gome_time("time", "glr/datetime", "time at the end of the integration"))
FOOTPRINT = Line(
    Block(
        "glr/corners",
        f4("corner_latitude", "lat", "latitude of a corner of the ground pixel", "degrees_north"),
        f4("corner_longitude", "lon", "longitude of a corner of the ground pixel", "degrees_east"),
        dims={"corner": 4},
    ),
    f4("latitude", "glr/corners/lat", "latitude of the centre of the ground pixel", "degrees_north"),
    f4("longitude", "glr/corners/lon", "longitude of the centre of the ground pixel", "degrees_east"),
)
CORNER_ORDER = (1, 3, 2, 0)
