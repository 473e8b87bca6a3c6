"""Extracted Level 1 text as the groups of the binary product. Opening reads every line but those of the spectra."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from math import isnan

import numpy as np

from atmo2cf.mappings.gome.common import Entries, add_headers, header_entries, time_text
from atmo2cf.mappings.gome.readouts import band_group, finish_records, locate_readouts, record_dim, record_group, sun_reference_group
from atmo2cf.mappings.gome.spectra import BlockCache, Spectra, SpectrumColumn
from atmo2cf.mappings.gome.text import add_text_table, read_records, take_identifier
from atmo2cf.mappings.gome.units import stated_units, to_udunits
from atmo2cf.mappings.lazy import Taken
from atmo2cf.mappings.nominal_wavelengths import add_nominal_wavelength
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome import extracted
from atmo2cf.schemas.gome.extracted import Span
from atmo2cf.schemas.gome.level1 import BANDS, QUALITY_FLAG, QUALITY_PARTS
from atmo2cf.schemas.gome.lines import ABSENT, Line, LineError, Scanner, TextTable
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import DAY, FIRST_DAY, LAST_DAY, NO_TIME

_SECTION = rb"(Earth|Sun|Moon)(?:shine)?\s+Spectrum\s+(\S+)\s+(\S+)\s+(\d{1,9})"
_BAND = re.compile(rb"(Band|Blind|Straylight)\s+(\d[ab]?)(?=\s)", re.IGNORECASE)
_DAYS_1950_TO_2000 = 18262
_NOMINAL = "That is judged from one spectrum of each stated wavelength range. The variable wavelength has each readout's own."
_SUN_UNITS = "The specification's table for sun spectra is that for radiances; they are taken to have the units stated for irradiance."


@dataclass
class _Series:
    """The spectra of one band, or of the sun reference."""

    heads: TextTable = field(default_factory=lambda: TextTable([extracted.BAND]))
    spans: list[Span] = field(default_factory=list)
    records: list[int] = field(default_factory=list)

    def append(self, head: list[float], span: Span, record: int) -> None:
        self.heads.append(head)
        self.spans.append(span)
        self.records.append(record)


@dataclass
class _Section:
    """The records of one mode."""

    records: TextTable
    pmd: TextTable = field(default_factory=lambda: TextTable(extracted.PMD_BLOCK))
    pmd_rows: list[int] = field(default_factory=list)  # for each record; -1 where it has none
    bands: dict[str, _Series] = field(default_factory=lambda: defaultdict(_Series))


def build(scanner: Scanner, header: Entries, version: int, root: Group) -> None:
    """Read what follows the banner."""
    source = scanner.source
    scanner.take(rb"Calibrations\s+Applied", "'Calibrations Applied'")
    calibrations: list[str] = []
    while not scanner.peek(rb"Units\s*$") and len(calibrations) < 10:
        calibrations += scanner.take(rb"(.+)", "the calibrations, or 'Units'")
    scanner.take(rb"Units", "'Units'")
    units = scanner.take(rb"(.*\[.*)", "units in square brackets")[0]
    header |= {"calibrations_applied": (" ".join(" ".join(calibrations).split()), ""), "stated_units": (" ".join(units.split()), "")}
    identifier = take_identifier(scanner) if scanner.peek(rb"E2GOM") else None
    if scanner.peek(rb"ERS\s+Information"):
        header |= _read_orbit(scanner)

    sun, sun_time, sections = _Series(TextTable([extracted.CHANNEL])), NO_TIME, dict[str, _Section]()
    try:
        if opening := scanner.peek(rb"Solar\s+Spectrum"):
            sun_time = _read_sun_time(scanner, opening.end())
            while not sun.spans or scanner.peek(rb"CHANNEL"):
                sun.append(*_read_spectrum(scanner, extracted.CHANNEL), 0)
        while scanner.text:
            _read_section(scanner, version, header, sections)
        if not (sections or sun.spans):
            raise scanner.error("a solar, earthshine, sun or moon spectrum")
    except LineError as error:
        kept = [f"{len(section.records)} {mode} records" for mode, section in sections.items()] or [f"{len(sun.spans)} solar channels"]
        source.lose(error.explain(source), f"all after the first {' and '.join(kept)}")

    add_headers(root, identifier, header)
    add_spectra = partial(_add_spectra, source, stated_units(units), BlockCache())
    if sun.spans:
        group = sun_reference_group(root)
        group.add_time("time", (), np.array(sun_time, np.int64), "time of the sun reference")
        add_spectra(group, sun, "channel", "irradiance")
        group.add_index("channel", "channel", group["channel_number"].values, "number of the detector array", coordinate=True)
    for mode, section in sections.items():
        if len(section.records):
            _add_records(record_group(root, mode), section, record_dim(mode))
        for band in sorted(section.bands, key=list(BANDS).index):
            group = band_group(root, mode, band, np.array(section.bands[band].records))
            add_spectra(group, section.bands[band], "readout", "irradiance" if mode == "sun" else "radiance")
    locate_readouts(root)


def _read_orbit(scanner: Scanner) -> Entries:
    scanner.take(rb"ERS\s+Information", "'ERS Information'")
    table = TextTable(extracted.ORBIT)
    values = scanner.record(extracted.ORBIT[:-1])
    elements = extracted.ORBIT[-1].items
    while (missing := len(table.names) - len(values)) > 0:  # the orbital elements can take two lines
        count = min(max(len(scanner.text.split()), 1), missing)
        values += scanner.numbers(Line(*elements[-missing:][:count]))
    table.append(values)
    entries = header_entries(table.columns())
    day, millisecond = int(values[0]) - _DAYS_1950_TO_2000, int(values[1])
    valid = FIRST_DAY <= day <= LAST_DAY and 0 <= millisecond < 86_401_000
    return {"state_vector_time": (time_text(day * DAY + 1000 * millisecond if valid else NO_TIME), ""), **entries}


def _read_sun_time(scanner: Scanner, skip: int) -> int:
    if scanner.text[skip:].strip():
        time = scanner.time(skip)
        return NO_TIME if isnan(time) else int(time)
    scanner.seek(scanner.end)
    return NO_TIME


def _read_spectrum(scanner: Scanner, line: Line, skip: int = 0) -> tuple[list[float], Span]:
    offset, head = scanner.offset, scanner.numbers(line, skip)
    pixels = int(head[extracted.PIXEL_COUNT_AT])
    if not 0 <= pixels <= extracted.MOST_PIXELS:
        raise LineError(offset, f"a spectrum cannot have {pixels} pixels")
    return head, extracted.skip_spectrum(scanner, pixels)


def _read_section(scanner: Scanner, version: int, header: Entries, sections: dict[str, _Section]) -> None:
    offset = scanner.offset
    body, start, stop, stated = scanner.take(_SECTION, "a line such as 'Earthshine Spectrum 10:35:09.500 11:30:09.500 2200'")
    mode = "earthshine" if body.lower() == "earth" else body.lower()
    if mode in sections:
        raise LineError(offset, f"a second {mode} section begins")
    header |= {f"{mode}_start": (start, ""), f"{mode}_stop": (stop, ""), f"{mode}_count": (int(stated), "")}
    section = sections[mode] = _Section(TextTable(extracted.record_lines(mode, version)))
    read_records(scanner, section.records.lines[0], int(stated), partial(_read_record, scanner, section))


def _read_record(scanner: Scanner, section: _Section) -> None:
    """Nothing is kept of a record that is not whole."""
    values = scanner.record(section.records.lines)
    pmd = scanner.record(extracted.PMD_BLOCK) if scanner.peek(rb"PMD") else None
    spectra = []
    for _ in range(int(values[1])):
        match = _BAND.match(scanner.text)
        band = b"_".join(match.groups()).decode().lower() if match else ""
        if not match or band not in BANDS:
            raise scanner.error("a line that opens a band, such as 'Band 1a ...'")
        spectra.append((band, *_read_spectrum(scanner, extracted.BAND, match.end())))
    for band, head, span in spectra:
        section.bands[band].append(head, span, len(section.records))
    section.records.append(values)
    section.pmd_rows.append(len(section.pmd) if pmd else -1)
    section.pmd.append(pmd or [])


def _add_records(group: Group, section: _Section, dim: str) -> None:
    add_text_table(group, section.records, dim)
    finish_records(group)
    if len(section.pmd):
        blocks = Group()
        add_text_table(blocks, section.pmd, dim)
        for name, variable in blocks.variables.items():
            group[name] = replace(variable, data=Taken(variable.data, np.array(section.pmd_rows), variable.attrs.get("_FillValue", ABSENT)))


def _add_spectra(source: Source, stated: dict[str, str], cache: BlockCache, group: Group, series: _Series, dim: str, quantity: str) -> None:
    add_text_table(group, series.heads, dim)
    _add_quality_word(group, dim)
    spectra, dims = Spectra(source, series.spans, cache), (dim, "pixel")
    wavelength, value, error, response_error, flag = (SpectrumColumn(spectra, column) for column in range(extracted.PIXEL.width))
    units = {name: to_udunits(stated.get(name, "")) for name in ("wavelength", quantity)}
    for name in (name for name, found in units.items() if found is None):
        source.warn(f"the units of the {name}, {stated.get(name, '')!a}, are not understood; they are kept in the attribute source_units")
    text = stated.get(quantity, "")
    name = "signal" if text.startswith("BU") else quantity
    long_name = "detector counts (BU)" if name == "signal" else f"{quantity} in photons" if text.startswith("photon") else quantity
    group.add("wavelength", dims, wavelength, "wavelength", units["wavelength"], source_units=stated.get("wavelength"))
    if dim == "readout" and spectra.shape[1]:
        add_nominal_wavelength(group, spectra.wavelengths(_one_of_each_calibration(group)), _NOMINAL, units["wavelength"])
    comment = _SUN_UNITS if (dim, quantity) == ("readout", "irradiance") else None
    group.add(name, dims, value, long_name, units[quantity], source_units=text or None, comment=comment)
    group.add(f"{name}_uncertainty", dims, error, f"absolute error of the {long_name}", units[quantity])
    comment = f"The specification calls this dimensionless, but its examples are on the scale of the {name}."
    group.add(f"{name}_response_error", dims, response_error, f"{name} times the relative error of the response", of=name, comment=comment)
    group.add(f"{name}_flag", dims, flag, "quality of the pixel", flags=extracted.PIXEL_FLAGS)


def _one_of_each_calibration(band: Group) -> Array:
    """Rows that stand for all: spectra of one calibration set state the same range and error, and an orbit has about ten sets."""
    stated = np.stack([band[name].values for name in ("first_wavelength", "last_wavelength", "pixel_count", "pixel_deviation")], axis=1)
    return np.sort(np.unique(np.nan_to_num(stated), axis=0, return_index=True)[1])


def _add_quality_word(group: Group, dim: str) -> None:
    """The four classes as the one word that the binary product has; 3, which has no meaning, for one that does not fit two bits."""
    parts = np.array([group[f"{name}_flag"].values for name in QUALITY_PARTS])
    word = (np.where(parts < 0, 3, parts.clip(max=3)) << 2 * np.arange(len(parts))[:, None]).sum(axis=0).astype(np.int32)
    group.add(QUALITY_FLAG.name, dim, word, QUALITY_FLAG.long_name, masks=QUALITY_FLAG.masks, of=QUALITY_FLAG.of)
