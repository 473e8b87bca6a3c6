"""The few conversions that the tests need."""

from __future__ import annotations

DOBSON_UNIT = 2.6867e16  # molecules per cm2
_FAMILIES = (
    {"m": 1, "km": 1e3, "um": 1e-6, "nm": 1e-9},
    {"Pa": 1, "hPa": 100},
    {"cm-2": 1, "DU": DOBSON_UNIT},
    {"cm-4": 1, "DU2": DOBSON_UNIT**2},
    {"1": 1, "mol mol-1": 1, "percent": 1e-2, "ppmv": 1e-6, "ppbv": 1e-9},
    {"degree": 1, "degrees_north": 1, "degrees_east": 1, "rad": 57.29577951308232},
    {"m s-1": 1, "m/s": 1, "km s-1": 1e3},
)


def factor(stated: str, wanted: str) -> float | None:
    """What turns a value in the `stated` units into the `wanted` ones; None where they do not measure the same thing."""
    if stated == wanted:
        return 1.0
    return next((family[stated] / family[wanted] for family in _FAMILIES if stated in family and wanted in family), None)
