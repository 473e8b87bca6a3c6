"""The lines of an extracted Level 1 file (section A.3 of the specification), and how to step over its spectra."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from atmo2cf.schemas.fields import Field, f4, i1, i4
from atmo2cf.schemas.gome import level1
from atmo2cf.schemas.gome.bulk import parse_lines
from atmo2cf.schemas.gome.common import FOOTPRINT, PMD, TIME
from atmo2cf.schemas.gome.instrument import SUBSET_COUNTER
from atmo2cf.schemas.gome.lines import ABSENT, Line, LineError, Scanner
from atmo2cf.schemas.source import Array, Source

ORBIT = (
    Line(
        i4("state_vector_day", "", "day", "days since 1950-01-01"), i4("state_vector_time_of_day", "", "time", "ms"), *level1.STATE_VECTOR
    ),
    level1.ATTITUDE,
    Line(*level1.ASCENDING_NODE),
)

_BAND_COUNT = i4("band_count", "", "number of bands whose integration ends here", "1")
PMD_BLOCK = (
    Line(
        i1("pmd_flag", "", "quality of each PMD", dims=PMD, flags={ABSENT: "absent", 0: "good", 1: "error"}, of="pmd_ratio"), keyword="PMD"
    ),
    Line(
        f4("pmd_ratio", "", "signal of the polarisation measurement devices over the sun's", "1", dims={"pmd_readout": 16, **PMD}), rows=16
    ),
)


def record_lines(mode: str, version: int) -> list[Line]:
    """What comes before a record's PMD block and bands. Its second value is the number of bands."""
    if mode != "earthshine":
        number = i4("measurement_number", "", "number of the measurement")
        return [Line(number, _BAND_COUNT, keyword=f"{mode.title()} Measurement"), *level1.SKY_GEOMETRY[mode]]
    return [
        Line(i4("ground_pixel_number", "", "number of the ground pixel"), _BAND_COUNT, SUBSET_COUNTER, keyword="Ground Pixel"),
        TIME,
        *level1.angles(version),
        Line(*level1.HEIGHTS, *([level1.SURFACE_ALTITUDE] if version == 2 else []), level1.SUN_GLINT),
        FOOTPRINT,
        *([Line(level1.CLOUD_MODE, keyword="OCRA/ROCINN Cloud Information"), *level1.CLOUDS] if version == 2 else []),
    ]


def _quality(name: str, long_name: str) -> Field:
    return i1(f"{name}_flag", "", long_name, flags={0: "good", **level1.QUALITY_PARTS[name]})


_SPECTRUM = (
    f4("first_wavelength", "", "start of the wavelength range", "nm"),
    f4("last_wavelength", "", "end of the wavelength range", "nm"),
    i4("pixel_count", "", "number of detector pixels", "1"),
    f4("pixel_deviation", "", "error of the spectral calibration, in pixels", "1"),
    _quality("spectral_error", "class of the spectral calibration's error"),
    _quality("saturated_pixels", "share of saturated pixels"),
    _quality("hot_pixels", "share of hot pixels"),
    _quality("dead_pixels", "share of dead pixels"),
)
_JUMPS = {ABSENT: "absent", 0: "unchecked_or_at_most_1.1", 1: "at_most_1.4", 2: "above_1.4"}
CHANNEL = Line(i4("channel_number", "", "detector array, from 1", coordinate=True), *_SPECTRUM, keyword="CHANNEL")
# After the band's name. The specification's own example leaves the last number out.
BAND = Line(
    f4("integration_time", "", "integration time", "s"),
    *_SPECTRUM,
    i1("reflectivity_jump_flag", "", "class of the ratio of reflectivities at a jump", flags=_JUMPS),
    optional=1,
)
PIXEL_COUNT_AT = 3  # in both of these lines
MOST_PIXELS = 9999
_LONGEST_LINE = 1024

PIXEL_FLAGS = {ABSENT: "absent", 0: "good", 1: "dead", 2: "hot", 3: "saturated", 9: "other_error"}
PIXEL = Line(*(f4(name, "", "") for name in ("wavelength", "value", "error", "response_error", "flag")))


class Span(NamedTuple):
    """The lines of one spectrum."""

    start: int
    stop: int
    pixels: int


def skip_spectrum(scanner: Scanner, pixels: int) -> Span:
    """Step over the lines of a spectrum without reading their numbers."""
    start, view = scanner.previous_end, scanner.view
    step = scanner.end - start
    stop = start + pixels * step
    scanner.source.relieve_after(start)
    if pixels and stop < len(view) and view[start] in b"\r\n" and (scanner.source.content[start : stop + 1 : step] == view[start]).all():
        scanner.seek(stop)  # all are as long as the first
    elif match := _numeric_lines(pixels).match(view, start):
        scanner.seek(match.end())
    else:
        for _ in range(pixels):
            scanner.numbers(PIXEL)
    span = Span(start, scanner.previous_end, pixels)
    if scanner.source.salvage or not scanner.text:  # salvage must know now what is whole, and the last line may be cut off
        read_spectra(scanner.source, [span], pixels)
    return span


@lru_cache(256)
def _numeric_lines(count: int) -> re.Pattern[bytes]:
    return re.compile(rb"(?:\s*+[-+.\d][^\r\n]{0,%d}+(?![^\r\n])){%d}+" % (_LONGEST_LINE, count))


def read_spectra(source: Source, spans: Sequence[Sequence[int]], width: int) -> Array:
    """The five numbers of each pixel, as (number, spectrum, pixel), NaN after a spectrum's end. Raises LineError."""
    starts, stops, counts = np.array(spans, np.int64).reshape(-1, 3).T
    ends = np.cumsum(stops - starts + 1)
    text = np.empty(ends[-1], np.uint8)
    for (start, stop, _), end in zip(spans, ends.tolist(), strict=True):
        source.relieve_after(start)
        text[end - 1 - (stop - start) : end - 1] = source.content[start:stop]
    text[ends - 1] = ord("\n")
    try:
        values, offsets = parse_lines(text, PIXEL.width)
        if (odd := ~((values[-1] >= 0) & (values[-1] < 128) & (values[-1] == np.rint(values[-1])))).any():
            raise LineError(int(offsets[odd.argmax()]), f"{values[-1][odd.argmax()]:g} is not a pixel flag")
    except LineError as error:
        row = np.searchsorted(ends, error.offset, "right")
        raise LineError(int(stops[row] + 1 - ends[row]) + error.offset, error.cause) from None
    found = np.diff(np.searchsorted(offsets, ends), prepend=0)
    if (found != counts).any():
        row = (found != counts).argmax()
        raise LineError(int(starts[row]), f"this announces {counts[row]} lines of pixels, and {found[row]} follow")
    if (counts == width).all():
        return values.reshape(PIXEL.width, len(spans), width)
    padded = np.full((PIXEL.width, len(spans), width), np.nan)
    padded[:, np.arange(width) < counts[:, None]] = values
    return padded
