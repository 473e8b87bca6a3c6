"""Synthetic binary products."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from atmo2cf.mappings.gome.common import SYNTHETIC_VERSION
from atmo2cf.mappings.gome.level2 import species_of
from atmo2cf.samples import synthetic, world
from atmo2cf.samples.gome import scene
from atmo2cf.samples.synthetic import Sampler
from atmo2cf.schemas.gome import level1, level2
from atmo2cf.schemas.gome.calibration import FIXED_CALIBRATION
from atmo2cf.schemas.gome.container import PART_ENTRY
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import spell_time

_DARK_COUNTS = 1500
_PACKET = {"packet_identifier": 3584, "packet_length": 7993, "instrument_status": 0b011 << 29}  # checksum and last command in order


def level_1(version: str, orbits: int, hot_pixels: int = 0) -> Iterator[bytes | memoryview]:
    """There are no hot pixels unless asked for, because CODA cannot read a file that has some."""
    sampler = Sampler("GOME_L1")
    counts = {"earthshine": scene.pixel_count(orbits, 12), "sun": 152 * orbits or 4, "moon": 4}
    header = {"input_count": 2, "input": [scene.identifier("LVL0_")] * 2, "software_version": SYNTHETIC_VERSION}
    header |= {"calibration_version": "08.01", "format_version": int(version), "clock_orbit": int(world.orbit_number())}
    records = {
        "specific_header": sampler.pack(level1.SPECIFIC_HEADER, 1, scene.orbit_state() | header),
        "calibration": _calibration(sampler, hot_pixels),
    }
    number = np.arange(sum(counts.values()))[:, None]
    every = np.array([place[3] for place in scene.BAND_PLACES.values()])
    links, first = np.where(number % every == every - 1, number // every, -1), 0
    sky_seconds = scene.pixel_seconds(counts["earthshine"])[-1] + 60 + scene.PIXEL_SECONDS * (number[:, 0] + 1 - counts["earthshine"])
    packet = _PACKET | {"level0_generation_time": spell_time(int(world.seconds_to_times(2 * 3600)))[:-3]}
    for mode, count in counts.items():
        own = number[first : first + count, 0]
        values = scene.level_1_swath(sampler, count) if mode == "earthshine" else {"time": synthetic.seconds_to_times(sky_seconds[own])}
        values |= packet | {"stored_band_record_index": links[own]}
        values |= {"spectral_set_index": own // 4 % scene.SPECTRAL_SETS, "leakage_set_index": own % 2}
        values |= {"packet_sequence_control": 49152 + own % 16384, "subset_counter": own % 4, "used_in_reference": 1}
        record = level1.ground_pixel(int(version)) if mode == "earthshine" else level1.SKY_MEASUREMENTS[mode]
        records[mode], first = sampler.pack(record, count, values), first + count
    in_mode = np.concatenate([np.arange(count) for count in counts.values()])
    for band, (channel, first, last, step) in scene.BAND_PLACES.items():
        records[band] = _band(sampler, scene.wavelengths(channel, first, last), in_mode[step - 1 :: step], step, band.startswith("band"))
    return _assemble(scene.identifier("LVL10"), level1.PARTS, records)


def _assemble(identifier: str, names: Sequence[str], records: Mapping[str, Array]) -> Iterator[bytes | memoryview]:
    """A file from the packed records of each part."""
    yield identifier.encode()
    yield b"".join(PART_ENTRY.pack(*records[name].shape) if name in records else bytes(PART_ENTRY.size) for name in names)
    yield from (records[name].reshape(-1).data for name in names if name in records)


def _calibration(sampler: Sampler, hot_pixels: int) -> Array:
    places = np.array(list(scene.BAND_PLACES.values()))
    sun = synthetic.sunlight([scene.wavelengths(channel) for channel in range(1, 5)])
    values = {
        "channel_number": places[:, 0], "first_pixel": places[:, 1], "last_pixel": places[:, 2], "filter_coefficient_count": 61,
        "leakage_set_count": 2, "hot_pixel_count": hot_pixels, "spectral_set_count": scene.SPECTRAL_SETS, "sensitivity_set_count": 4,
        "wavelength_coefficients": scene.POLYNOMIALS + np.multiply.outer(np.arange(scene.SPECTRAL_SETS), [[0.002, 0, 0, 0, 0]]),
        "pixel_deviation": 0.015, "spectral_set_index": 1, "signal": sampler.noisy(sun / sun.max() * 40_000, 0.001),
        "dark_signal": sampler.noisy(_DARK_COUNTS, 0.01, (2, 4, 1024)), "pixel_gain": sampler.noisy(1, 0.002, (4, 1024)),
        "pmd_wavelength": [350, 490, 700], "time": synthetic.seconds_to_times(-3600),
    }  # fmt: skip
    return sampler.pack(FIXED_CALIBRATION, 1, values)


def _band(sampler: Sampler, wavelengths: Array, records: Array, step: int, lit: bool) -> Array:
    light = synthetic.earthshine(wavelengths)
    level = _DARK_COUNTS + (30_000 if lit else 20) * light / light.max() * sampler.rng.uniform(0.3, 1, (len(records), 1))
    values = {"stated_record_index": records, "sensitivity_set_index": records % 4, "integration_time": step * scene.PIXEL_SECONDS}
    return sampler.pack(level1.band_record(len(wavelengths)), len(records), values | {"signal": sampler.noisy(level, 0.003)})


def level_2(
    version: str, orbits: int, molecules: Sequence[str] = scene.MOLECULES, windows: Sequence[Sequence[float]] = scene.WINDOWS
) -> Iterator[bytes | memoryview]:
    sampler, number, count = Sampler("GOME_L2"), int(version), scene.pixel_count(orbits, scene.SMALL_SWATH)
    header = {
        "input": scene.identifier("LVL10"), "software_version": SYNTHETIC_VERSION, "parameter_file_version": "04.12",
        "format_version": list(level2.VERSIONS)[number - 1], "window_count": len(windows), "window_limits": windows,
        "molecule_count": len(molecules), "molecules": molecules, "atmosphere_height": scene.ATMOSPHERE_KM,
    }  # fmt: skip
    record = level2.ground_pixel(number, species_of(molecules), len(windows))
    records = {
        "specific_header": sampler.pack(level2.SPECIFIC_HEADER, 1, header),
        "ground_pixels": sampler.pack(record, count, scene.columns(sampler, count, number)),
    }
    return _assemble(scene.identifier(list(level2.PRODUCT_TYPES)[number - 1]), level2.PARTS, records)
