"""Extracted Level 2 text as the groups of the binary product."""

from __future__ import annotations

from atmo2cf.mappings.gome import level2
from atmo2cf.mappings.gome.common import Entries, add_headers
from atmo2cf.mappings.gome.text import add_text_table, read_records, take_identifier
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.schemas.fields import f4
from atmo2cf.schemas.gome.level2 import ATMOSPHERE_HEIGHT, VERSIONS, ground_pixel_lines
from atmo2cf.schemas.gome.lines import Line, LineError, Scanner, TextTable


def build(scanner: Scanner, header: Entries, root: Group) -> int:
    """Read what follows the banner. Returns the format version."""
    source = scanner.source
    identifier = take_identifier(scanner)
    stated = int(scanner.take(rb"(\d{1,9})", "the number of ground pixels")[0])
    header["input"] = (take_identifier(scanner), "")
    versions = scanner.take(rb"(\S+)\s+(\S+)\s+(\S+)", "three versions such as 04.00 04.12 02.00")
    if versions[2] not in VERSIONS:
        raise UnsupportedError(source.label, f"the Level 2 format {versions[2]!a} is none of the known ones, {' and '.join(VERSIONS)}")
    header |= {f"{name}_version": (text, "") for name, text in zip(("software", "parameter_file", "format"), versions, strict=True)}
    windows = int(scanner.take(rb"(\d\d?)", "the number of fitting windows")[0])
    limits = scanner.numbers(Line(f4("window_limits", "", "", dims={"limit": 2 * windows}))) if windows else []
    count = int(scanner.take(rb"(\d\d?)", "the number of molecules")[0])
    molecules = scanner.take(rb"\s+".join([rb"(\d)\s*(\S+)"] * count), f"{count} pairs of a window and a molecule") if count else []
    molecules = [window + name for window, name in zip(molecules[::2], molecules[1::2], strict=True)]
    header |= {"window_count": (windows, ""), "window_limits": (limits, "nm"), "molecule_count": (count, ""), "molecules": (molecules, "")}
    header[ATMOSPHERE_HEIGHT.name] = (scanner.numbers(Line(ATMOSPHERE_HEIGHT))[0], "km")
    add_headers(root, identifier, header)

    version = VERSIONS[versions[2]]
    table = TextTable(ground_pixel_lines(version, level2.species_of(molecules), windows))
    try:
        read_records(scanner, table.lines[0], stated, lambda: table.append(scanner.record(table.lines)))
        if scanner.text:
            raise scanner.error("a ground pixel or the end of the file")
    except LineError as error:
        source.lose(error.explain(source), f"all after the first {len(table)} of {stated} ground pixels")
    if len(table):
        group = level2.pixel_group(root)
        add_text_table(group, table, level2.DIM)
        level2.finish(group, limits)
    return version
