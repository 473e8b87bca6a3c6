"""The specific header of a synthetic Level 0 product, which is alike for every instrument."""

from __future__ import annotations

from atmo2cf.samples import synthetic

_COUNTS = (("ERROR_ISPS", "ERROR_ISPS"), ("MISSING_ISPS", "MISSING_ISPS"), ("DISCARDED_ISPS", "DISCARDED_ISPS"), ("RS_ISPS", "RS"))


def level0_header(seconds: float) -> list[str]:
    """The lines for a product of this duration with no packet lost."""
    lines = []
    for end, time in (("START", 0.0), ("STOP", seconds)):
        latitude, longitude = (round(float(angle) * 1e6) for angle in synthetic.ground_track(time))
        lines += [f"{end}_LAT={latitude:+011d}<10-6degN>", f"{end}_LONG={longitude:+011d}<10-6degE>"]
    return [
        *lines, "SAT_TRACK=+2.15000000E+02<deg>", " " * 50,
        *(f"{kind}_SIGNIFICANT=0" for kind in ("ISP_ERRORS", "MISSING_ISPS", "ISP_DISCARDED", "RS")), " " * 50,
        *(line for count, limit in _COUNTS for line in (f"NUM_{count}=+0000000000", f"{limit}_THRESH=+5.00000000E+00<%>")),
        " " * 100, 'TX_RX_POLAR="     "', 'SWATH="   "', " " * 41,
    ]  # fmt: skip
