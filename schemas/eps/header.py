"""The `KEYWORD = value` lines of the main and secondary product headers, as typed values."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from atmo2cf.schemas.wire import EPOCH, iso_time


class Entry(NamedTuple):
    """A header value: text, an ISO 8601 time or a number with its power of ten applied. An absent time is empty text."""

    value: Any
    units: str = ""


class Keyword(NamedTuple):
    """A line of the main header. `form` is `text`, `time` or `number`; a number is stored times 10 ** `decimals`."""

    width: int
    form: str = "number"
    units: str = ""
    decimals: int = 0


def _each(names: str, keyword: Keyword, pattern: str = "{}") -> dict[str, Keyword]:
    return {pattern.format(name): keyword for name in names.split()}


_TIME, _ANGLE = Keyword(15, "time"), Keyword(11, units="degree", decimals=3)
MAIN_KEYWORDS = {
    "PRODUCT_NAME": Keyword(67, "text"),
    **_each("1 2 3 4", Keyword(67, "text"), "PARENT_PRODUCT_NAME_{}"),
    "INSTRUMENT_ID": Keyword(4, "text"),
    **_each("INSTRUMENT_MODEL PRODUCT_TYPE", Keyword(3, "text")),
    "PROCESSING_LEVEL": Keyword(2, "text"),
    "SPACECRAFT_ID": Keyword(3, "text"),
    **_each("START END START_THEORETICAL END_THEORETICAL", _TIME, "SENSING_{}"),
    "PROCESSING_CENTRE": Keyword(4, "text"),
    **_each("PROCESSOR_MAJOR PROCESSOR_MINOR FORMAT_MAJOR FORMAT_MINOR", Keyword(5), "{}_VERSION"),
    **_each("START END", _TIME, "PROCESSING_TIME_{}"),
    **_each("PROCESSING_MODE DISPOSITION_MODE", Keyword(1, "text")),
    "RECEIVING_GROUND_STATION": Keyword(3, "text"),
    **_each("START END", _TIME, "RECEIVE_TIME_{}"),
    **_each("START END", Keyword(5), "ORBIT_{}"),
    "ACTUAL_PRODUCT_SIZE": Keyword(11, units="byte"),
    "STATE_VECTOR_TIME": Keyword(18, "time"),
    "SEMI_MAJOR_AXIS": Keyword(11, units="mm"),
    "ECCENTRICITY": Keyword(11, decimals=6),
    **_each("INCLINATION PERIGEE_ARGUMENT RIGHT_ASCENSION MEAN_ANOMALY", _ANGLE),
    **_each("X Y Z", Keyword(11, units="m", decimals=3), "{}_POSITION"),
    **_each("X Y Z", Keyword(11, units="m s-1", decimals=3), "{}_VELOCITY"),
    "EARTH_SUN_DISTANCE_RATIO": Keyword(11),
    **_each("RADIAL CROSSTRACK ALONGTRACK", Keyword(11, units="m"), "LOCATION_TOLERANCE_{}"),
    **_each("YAW ROLL PITCH", _ANGLE, "{}_ERROR"),
    **_each("LATITUDE_START LONGITUDE_START LATITUDE_END LONGITUDE_END", _ANGLE, "SUBSAT_{}"),
    "LEAP_SECOND": Keyword(2, units="s"),
    "LEAP_SECOND_UTC": _TIME,
    **_each("RECORDS MPHR SPHR IPR GEADR GIADR VEADR VIADR MDR", Keyword(6), "TOTAL_{}"),
    **_each("INST_MDR PROC_MDR INST_MDR_BLOCKS PROC_MDR_BLOCKS", Keyword(6), "COUNT_DEGRADED_{}"),
    **_each("DURATION_OF_PRODUCT MILLISECONDS_OF_DATA_PRESENT MILLISECONDS_OF_DATA_MISSING", Keyword(8, units="ms")),
    "SUBSETTED_PRODUCT": Keyword(1, "text"),
}
_LINE = re.compile(r"^([A-Za-z][A-Za-z0-9_]*) *=(.*)$", re.MULTILINE)
_TEXT_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)([0-5]\d|60)(\d{3})?Z", re.ASCII)


def parse_header(content: bytes) -> dict[str, Entry]:
    """Keywords that are not the main header's are typed by their looks. A value that cannot be read stays text."""
    entries: dict[str, Entry] = {}
    for number, (key, text) in enumerate(_LINE.findall(content.decode("latin-1"))):
        entries[f"{key}_{number}" if key in entries else key] = _entry(MAIN_KEYWORDS.get(key, Keyword(0)), text.strip(" \0"))
    return entries


def _entry(keyword: Keyword, text: str) -> Entry:
    if keyword.form == "text":
        return Entry(text)
    if keyword.form == "number" and re.fullmatch(r"[+-]?\d{1,18}", text, re.ASCII):
        return Entry(int(text) / 10**keyword.decimals if keyword.decimals else int(text), keyword.units)
    return Entry("" if re.fullmatch(r"x{14,17}Z", text) else _iso_time(text))


def _iso_time(text: str) -> str:
    if not (match := _TEXT_TIME.fullmatch(text)):
        return text
    year, month, day, hour, minute, second, milliseconds = map(int, match.groups("0"))
    try:
        time = datetime(year, month, day, hour, minute) + timedelta(seconds=second, milliseconds=milliseconds)
    except (ValueError, OverflowError):
        return text
    return iso_time((time - EPOCH) // timedelta(microseconds=1))


def spell_line(key: str, keyword: Keyword, value: Any) -> str:
    """One header line. Times are microseconds since 2000, and None is an absent value."""
    if value is None:
        text = {"text": "x" * keyword.width, "time": "Z".rjust(keyword.width, "x"), "number": "0"}[keyword.form]
    elif keyword.form == "time":
        text = f"{EPOCH + timedelta(microseconds=int(value)):%Y%m%d%H%M%S%f}"[: keyword.width - 1] + "Z"
    else:
        text = value if keyword.form == "text" else str(round(value * 10**keyword.decimals))
    if len(text) > keyword.width:
        raise ValueError(f"{key} cannot hold {text}")
    return f"{key:30}= {text:>{keyword.width}}\n"
