"""Synthetic GOME-2 products, made one record at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from atmo2cf.samples.encoding import packed_size
from atmo2cf.samples.gome2.assembly import Planned, assemble
from atmo2cf.samples.gome2.scans import CHANNEL_WAVELENGTHS, SCAN_SECONDS, Scan, counts, scan_values
from atmo2cf.samples.series import varied
from atmo2cf.samples.synthetic import ORBIT_SECONDS, Sampler, seconds_to_times, sunlight
from atmo2cf.samples.world import orbit_number
from atmo2cf.schemas.eps.header import Keyword, spell_line
from atmo2cf.schemas.eps.records import DUMMY_GROUP, HEADER_SIZE, RecordClass, RecordKey
from atmo2cf.schemas.gome2.catalogue import RecordType, record_types
from atmo2cf.schemas.gome2.common import BAND_CHANNELS, INSTRUMENT_GROUP
from atmo2cf.schemas.wire import iso_time

_ORBIT = 3561
_SCANS_IN_ORBIT = round(ORBIT_SECONDS / SCAN_SECONDS)
# The counts of the secondary header, each without its N_; a number after a colon says how many such lines there are.
_SCAN_COUNTS = (
    "SCANS VALID_WITH_MISS_DP MISS_DP MISSING_SCANS NN_DETECTOR_TEMP:6 NN_PDP_TEMP NN_RAD_TEMP NN_WLS_U NN_WLS_I NN_SLS_U NN_SLS_I INV_UTC "
    "NADIR_SCAN NTH_POLE_SCAN STH_POLE_SCAN OTHER_SCAN NADIR_STATIC OTHER_STATIC DARK LED WLS SLS SLS_DIFF SUN MOON IDLE TEST DUMP INVALID "
    "MIN_INTENSITY:8 SATURATED:8 HOT:8 SAA SUNGLINT RAINBOW MODE_GEOLOCATION MISS_STOKES:15 BAD_STOKES:15 CLOUD"
)
_COUNTED_MODES = {"NADIR_SCAN": "earthshine", "DARK": "calibration", "SUN": "sun", "MOON": "moon", "IDLE": "other", "MISSING_SCANS": "gap"}


def sample(level: str, number: str, orbits: int) -> Iterator[bytes | memoryview]:
    version = int(number)
    modes = {record_type.name for record_type in record_types(level, version)} | {"gap"}
    if (level, version) == ("1B", 13):
        modes.remove("moon")  # CODA and HARP could not read the file: their definition of this record is too short
    return product(level, version, [scan for scan in (_orbits(orbits) if orbits else _few_scans()) if scan.mode in modes])


def product(level: str, version: int, scans: Sequence[Scan], **main: Any) -> Iterator[bytes | memoryview]:
    """A product with these scans. `main` overrides keywords of the main header."""
    sampler, types = Sampler(f"GOME_xxx_{level}"), record_types(level, version)
    times = _times(0, scans[-1].seconds + SCAN_SECONDS if scans else 0)
    records = []
    for external, internal in ((RecordClass.GEADR, RecordClass.GIADR), (RecordClass.VEADR, RecordClass.VIADR)):
        name = f"GOME_SYN_xx_M02_{external.name}".ljust(100).encode()
        records.append(Planned.of(RecordKey(external, INSTRUMENT_GROUP, 1), 1, times, name))
        for item in (item for item in types if item.key.record_class == internal):
            for values in _auxiliary_values(item.name, scans, sampler):
                records.append(_planned(item, times, packed_size(item.record, values), values.copy, sampler))
    by_name = {item.name: item for item in types}
    size_of = cache(lambda scan: packed_size(by_name[scan.mode].record, counts(scan, version)))
    for scan in scans:
        span = _times(scan.seconds, scan.seconds + SCAN_SECONDS)
        if scan.mode == "gap":
            records.append(Planned.of(RecordKey(RecordClass.MDR, DUMMY_GROUP, 1), 2, span, b"\0"))
        else:
            make = partial(scan_values, scan, level, version, sampler)
            records.append(_planned(by_name[scan.mode], span, size_of(replace(scan, seconds=0)), make, sampler))
    secondary = Planned.of(RecordKey(RecordClass.SPHR, INSTRUMENT_GROUP, 1), 2, times, _secondary_header(scans))
    return assemble(_main_header(level, version, times) | main, secondary, records)


def _few_scans() -> list[Scan]:
    leading = 2 + 10 - varied(10)  # later samples of a series have up to four more
    plan = [*[Scan("earthshine", 0)] * leading, Scan("earthshine", 0, slow=True), Scan("gap", 0)]
    plan += [Scan(mode, 0, slow=mode != "earthshine", boundary=881) for mode in ("earthshine", "sun", "moon", "calibration", "other")]
    return [replace(scan, seconds=SCAN_SECONDS * number, thinning=64) for number, scan in enumerate(plan)]


def _orbits(orbits: int) -> Iterator[Scan]:
    modes = ["earthshine"] * varied(500) + ["sun"] * 4 + ["moon"] * 2 + ["other"] + ["calibration"] * 56 + ["gap"]
    for orbit in range(orbits):
        for number, mode in enumerate(modes):
            # Integration times are long at low sun.
            slow = mode == "earthshine" and not 35 <= number < 465
            yield Scan(mode, SCAN_SECONDS * (orbit * _SCANS_IN_ORBIT + number), slow)


def _times(start: float, stop: float) -> tuple[int, int]:
    return int(seconds_to_times(start)), int(seconds_to_times(stop))


def _planned(item: RecordType, times: tuple[int, int], size: int, values: Callable[[], dict[str, Any]], sampler: Sampler) -> Planned:
    return Planned(item.key, item.version, times, size, lambda: sampler.pack(item.record, 1, values())[0, HEADER_SIZE:].data)


def _auxiliary_values(name: str, scans: Sequence[Scan], sampler: Sampler) -> list[dict[str, Any]]:
    first = scans[0] if scans else Scan("earthshine", 0, thinning=64)
    if name == "bands":
        bands = first.wavelengths
        extents = {"first_wavelength": [band[0] for band in bands], "last_wavelength": [band[-1] for band in bands]}
        numbers = {"channel_number": BAND_CHANNELS, "band_number": np.arange(1, 11)}
        return [extents | numbers | {"first_pixel": first.first_pixels, "pixel_count": list(map(len, bands))}]
    if name == "channels":
        valid = {"first_valid_wavelength": CHANNEL_WAVELENGTHS[:, 10], "last_valid_wavelength": CHANNEL_WAVELENGTHS[:, 1013]}
        return [valid | {"channel_number": np.arange(1, 7), "first_valid_pixel": 10, "last_valid_pixel": 1013}]
    if name == "pmd_bands":
        return [{"wavelength": np.geomspace(312, 790, 15), "first_pixel": 17 * np.arange(15), "pixel_count": 16}]
    if name == "mueller_matrix":
        sizes = (21, 33, 35) if first.thinning == 1 else (2, 1, 3)
        grids = dict(zip(("viewing", "elevation", "azimuth"), map(np.linspace, (-55, -2, 317), (55, 2, 333), sizes), strict=True))
        return [{f"{key}_angle": grid for key, grid in grids.items()} | {f"{key}_angle_count": len(grid) for key, grid in grids.items()}]
    if name == "dark_signal":
        signals = (sampler.noisy(1500, 0.002, (1024,)) for _ in range(2))
        return [{"band_number": 5 + i, "channel_number": 3 + i, "pixel_count": 1024, "dark_signal": s} for i, s in enumerate(signals)]
    sun = sampler.noisy(sunlight(CHANNEL_WAVELENGTHS), 1e-4)
    grids = {
        "wavelength": CHANNEL_WAVELENGTHS,
        "main_channel_wavelength": CHANNEL_WAVELENGTHS[:4],
        "pmd_wavelength": CHANNEL_WAVELENGTHS[4:],
    }
    spectra = {
        f"{prefix}irradiance{suffix}": sun * part for prefix in ("", "measured_") for suffix, part in (("", 1), ("_uncertainty", 0.02))
    }
    return [grids | spectra | {"slit_function_width": 0.3, "gain": sampler.noisy(1, 1e-3, sun.shape)}]


def _main_header(level: str, version: int, times: tuple[int, int]) -> dict[str, Any]:
    start, stop = ("".join(filter(str.isdigit, iso_time(time)))[:14] for time in times)
    return {
        "PRODUCT_NAME": f"GOME_xxx_{level}_M02_{start}Z_{stop}Z_N_T_{stop}Z",
        "INSTRUMENT_ID": "GOME",
        "INSTRUMENT_MODEL": "3",
        "PRODUCT_TYPE": "xxx",
        "PROCESSING_LEVEL": level,
        "SPACECRAFT_ID": "M02",
        "SENSING_START": times[0],
        "SENSING_END": times[1],
        "FORMAT_MAJOR_VERSION": version,
        "PROCESSING_MODE": "N",
        "DISPOSITION_MODE": "T",
        "ORBIT_START": int(orbit_number(0, _ORBIT)),
        "ORBIT_END": int(orbit_number((times[1] - times[0]) / 1e6, _ORBIT)),
        "STATE_VECTOR_TIME": times[0],
        "SEMI_MAJOR_AXIS": 7_204_522_511,
        "ECCENTRICITY": 0.001225,
        "INCLINATION": 98.668,
        "DURATION_OF_PRODUCT": min((times[1] - times[0]) // 1000, 99_999_999),
        "SUBSETTED_PRODUCT": "F",
    }


def _secondary_header(scans: Sequence[Scan]) -> bytes:
    modes = [scan.mode for scan in scans]
    found = {key: modes.count(mode) for key, mode in _COUNTED_MODES.items()} | {"SCANS": len(modes) - modes.count("gap")}
    lines = []
    for name, _, repeats in (entry.partition(":") for entry in _SCAN_COUNTS.split()):
        keys = [f"{name}_{number + 1}" for number in range(int(repeats))] if repeats else [name]
        lines += [spell_line(f"N_{key}", Keyword(5), min(found.get(key, 0), 99_999)) for key in keys]
    return "".join([*lines, spell_line("PROCESSING_INDICATOR", Keyword(67, "text"), "SYNTHETIC".ljust(67, "x"))]).encode()
