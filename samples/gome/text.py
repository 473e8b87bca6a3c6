"""Synthetic extracted products, in the columns that the extraction programs write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from atmo2cf.mappings.gome.level2 import species_of
from atmo2cf.samples import synthetic
from atmo2cf.samples.gome import scene
from atmo2cf.samples.synthetic import Sampler
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.gome import extracted, level2
from atmo2cf.schemas.gome.instrument import MAIN_BANDS
from atmo2cf.schemas.gome.lines import Line, TextTable, shape_of
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import spell_time, wire_named

_UNITS = "Wavelength [nm], Irradiance [photons/s.cm^2.nm], Radiance [photons/s.sr.cm^2.nm]"
_FORMS = {
    "ground_pixel_number": "4.0f", "measurement_number": "4.0f", "pixel_count": "4.0f", "integration_time": "10.5f",
    "first_wavelength": ".3f", "last_wavelength": ".3f", "pixel_deviation": ".4f", "used_in_reference": ".0f",
}  # fmt: skip
_SMALL_STEP = 32  # a small sample has every so many pixels of a band
_PIXEL_LINE = b"000.0000 0.00000E+00 0.00000E+00 0.00000E+00 0\n"


def _banner(*lines: str) -> str:
    return "\n".join([f"/*{'-' * 76}*\\", *(f"** {line:75}**" for line in lines), f"\\*{'-' * 76}*/", ""])


def _spelled(cell: Field, value: float) -> str:
    wire = wire_named(cell.wire)
    if wire.is_time:
        return spell_time(int(value))[:-3]
    usual = "05.0f" if cell.name.endswith("_status") else ".0f" if wire.dtype.kind in "iu" else ".5e"
    return format(value, _FORMS.get(cell.name, ".2f" if (cell.units or "").startswith("degree") else usual))


def _records(sampler: Sampler, lines: Sequence[Line], count: int, values: scene.Values) -> Iterator[str]:
    """The text of each record. Values that are not given are made up, and characters are zeros."""
    table = TextTable(lines)
    matrix = np.zeros((count, len(table.names)))
    for item in table.fields:
        if item.wire != "text":
            shape = (count, *shape_of(item))
            value = values[item.name] if item.name in values else sampler.plausible(item, shape)
            matrix[:, table.names == item.name] = np.broadcast_to(value, shape).reshape(count, -1)
    for row in matrix:
        numbers, text = iter(row.tolist()), []
        for line in lines:
            words = [_spelled(cell, next(numbers)) for cell in line.cells]
            for first in range(0, len(words), line.width):
                own = words[first : first + line.width - line.characters]
                text.append(" ".join(filter(None, [line.keyword, *own, "0" * line.characters])))
        yield "\n".join([*text, ""])


def _pixel_lines(wavelengths: Array, values: Array) -> bytes:
    """Digits are placed by column, since an orbit has eight million of these lines."""
    text = np.tile(np.frombuffer(_PIXEL_LINE, np.uint8), (len(wavelengths), 1))

    def put(columns: list[int], numbers: Array) -> None:
        text[:, columns] += (np.rint(numbers).astype(np.int32)[:, None] // 10 ** np.arange(len(columns))[::-1] % 10).astype(np.uint8)

    put([0, 1, 2, 4, 5, 6, 7], wavelengths * 1e4)
    for at, numbers in ((9, values), (21, 2e4 * np.sqrt(values)), (33, values / 500)):
        exponents = np.floor(np.log10(numbers))
        put([at, *range(at + 2, at + 7)], (numbers / 10**exponents * 1e5).clip(1e5, 999_999))
        put([at + 9, at + 10], exponents)
    return text.tobytes()


def _spectra(sampler: Sampler, line: Line, levels: Array, grid: Array, light: Array, values: scene.Values) -> Iterator[bytes]:
    """One for each of `levels`, which scale the light. The wavelengths drift, as they do with the temperature of the prism."""
    grids = [grid + 0.002 * number for number in range(scene.SPECTRAL_SETS)]
    ranges = {"first_wavelength": [each[0] for each in grids], "last_wavelength": [each[-1] for each in grids]}
    heads = list(_records(sampler, [line], len(grids), values | ranges | {"pixel_count": len(grid), "pixel_deviation": 0.015}))
    for number, level in enumerate(levels):
        chosen = number // 4 % len(grids)
        yield heads[chosen].encode() + _pixel_lines(grids[chosen], sampler.noisy(light * level, 0.003))


def level_1(version: str, orbits: int, mode: str = "earthshine") -> Iterator[bytes]:
    sampler, count, step = Sampler("GOME_L1_EXTRACTED"), scene.pixel_count(orbits, 8), 1 if orbits else _SMALL_STEP
    banner = _banner("GDP Level 0-to-1 Extracting * Version 4.00 * synthetic", *["Product Format Version 2 *"] * (version == "2"))
    state = scene.orbit_state()
    yield f"{banner}Calibrations Applied\nLeakage FPA Fixed Straylight Normalize Polarization Intensity\nUnits\n{_UNITS}\n".encode()
    yield f"{scene.identifier('EXTR1')}\nERS Information\n{next(_records(sampler, extracted.ORBIT, 1, state))}".encode()
    yield f"Solar Spectrum {spell_time(int(synthetic.seconds_to_times(-3600)))[:-3]}\n".encode()
    for channel in range(1, 5):
        grid = scene.wavelengths(channel)[::step]
        yield from _spectra(sampler, extracted.CHANNEL, np.ones(1), grid, synthetic.sunlight(grid), {"channel_number": channel})

    values, bands = scene.level_1_swath(sampler, count), {}
    levels = sampler.rng.uniform(0.8, 1, count) * (scene.illumination(values) if mode == "earthshine" else 1)
    for name in MAIN_BANDS:
        channel, first, last, every = scene.BAND_PLACES[f"band_{name}"]
        grid = scene.wavelengths(channel, first, last)[::step]
        light = synthetic.sunlight(grid) if mode == "sun" else synthetic.earthshine(grid)
        line = Line(*extracted.BAND.items, keyword=f"Band {name}")
        bands[name] = (
            every,
            _spectra(sampler, line, levels[every - 1 :: every], grid, light, {"integration_time": every * scene.PIXEL_SECONDS}),
        )
    ending = [[spectra for every, spectra in bands.values() if number % every == every - 1] for number in range(count)]
    values |= {"band_count": [len(spectra) for spectra in ending], "measurement_number": values["ground_pixel_number"]}
    if mode != "earthshine":
        values |= {"solar_zenith_angle_at_satellite": 100, "solar_azimuth_angle_at_satellite": 30, "used_in_reference": 1}
    start, stop = (spell_time(time)[12:-3] for time in values["time"][[0, -1]])
    yield f"{mode.removesuffix('shine').title()}shine Spectrum {start} {stop} {count:4}\n".encode()
    lines = [*extracted.record_lines(mode, int(version)), *extracted.PMD_BLOCK]
    for text, spectra in zip(_records(sampler, lines, count, values), ending, strict=True):
        yield text.encode() + b"".join(next(band) for band in spectra)


def level_2(version: str, orbits: int) -> Iterator[bytes]:
    sampler, number, count = Sampler("GOME_L2"), int(version), scene.pixel_count(orbits, scene.SMALL_SWATH)
    header = [
        scene.identifier(list(level2.PRODUCT_TYPES)[number - 1]),
        f"{count:04}",
        scene.identifier("LVL10"),
        f"04.00 04.12 {list(level2.VERSIONS)[number - 1]}",
        f"{len(scene.WINDOWS):2}",
        " ".join(f"{limit:.2f}" for window in scene.WINDOWS for limit in window),
        f"{len(scene.MOLECULES):2}",
        "".join(f"{molecule[0]} {molecule[1:]:11}" for molecule in scene.MOLECULES),
        f"{scene.ATMOSPHERE_KM:6.2f}\n",
    ]
    yield (_banner("GDP Level 1 to 2 Extracting * Version 4.00 * synthetic") + "\n".join(header)).encode()
    lines = level2.ground_pixel_lines(number, species_of(scene.MOLECULES), len(scene.WINDOWS))
    yield from (text.encode() for text in _records(sampler, lines, count, scene.columns(sampler, count, number)))
