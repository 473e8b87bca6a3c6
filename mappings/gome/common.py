"""What the four GOME products share: their kinds, headers, footprints and labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import add_bounds
from atmo2cf.mappings.headers import add_header
from atmo2cf.mappings.labels import add_numbers
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.product import Kind, Product
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.gome.common import CORNER_ORDER
from atmo2cf.schemas.gome.container import parse_identifier
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.wire import NO_TIME, iso_time, wire_named

VERSIONS = ("1", "2")
SYNTHETIC_VERSION = "SYNTH"


def _kind(name: str, level: str, title: str, summary: str) -> Kind:
    return Kind(name, "GOME", "ERS-2", level, f"GOME {title}", summary)


LEVEL_1 = _kind("GOME_L1", "1", "Level 1 detector counts", "Earthshine, sun and moon readouts in counts, with the data to calibrate them.")
LEVEL_2 = _kind("GOME_L2", "2", "Level 2 total columns", "Total columns of ozone and other trace gases, with cloud properties.")
EXTRACTED_1 = _kind("GOME_L1_EXTRACTED", "1", "Level 1 extracted spectra", "Earthshine, sun or moon spectra that were extracted as text.")
EXTRACTED_2 = _kind("GOME_L2_EXTRACTED", "2", "Level 2 extracted total columns", f"{LEVEL_2.summary} Extracted as text.")

Entries = dict[str, tuple[Any, str]]

_NUMBERED = {
    "channel": (1, "number of the detector array"),
    "pmd": (1, "number of the polarisation measurement device"),
    "window": (1, "number of the fitting window"),
    "corner": (1, "number of the corner"),
    "echo_word": (1, "number of the word of the command echo"),
}
_POINTS = ["start of the integration (A)", "middle of the integration (B)", "end of the integration (C)"]
BACK_SCAN = 3  # the subset counter, after three forward pixels
_DIRECTION = "From subset_counter: 0 to 2 are forward and 3 is backward. The counter does not tell whether the mirror is at rest."


def header_entries(columns: Iterable[tuple[Field, Array]]) -> Entries:
    """The only record of these columns, as values and units. An array of texts gives a list."""
    entries: Entries = {}
    for item, values in columns:
        value: Any = values[0]
        if values.dtype.kind == "S":
            texts = [row.tobytes().rstrip(b"\0").decode("latin-1") for row in value.reshape(-1, value.shape[-1])]
            value = texts if value.ndim > 1 else texts[0]
        elif wire_named(item.wire).is_time:
            value = time_text(value)
        entries[item.name] = (value, item.units or "")
    return entries


def time_text(microseconds: int) -> str:
    return "" if microseconds == NO_TIME else iso_time(microseconds)


def add_headers(root: Group, identifier: str | None, specific: Mapping[str, tuple[Any, str]]) -> None:
    """`/header/main` from the product identifier, and `/header/specific` with the identifiers of its `input` taken apart."""
    if identifier:
        main = root.group("header/main", "The product identifier.")
        add_header(main, {key: (value, "") for key, value in parse_identifier(identifier).items()})
    entries = dict(specific)
    listed = entries.pop("input", ([], ""))[0]
    inputs = [parse_identifier(text) for text in ([listed] if isinstance(listed, str) else listed)]
    entries |= {f"input_{key}": ([parts[key] for parts in inputs], "") for key in (inputs[0] if inputs else ())}
    add_header(root.group("header/specific", "The specific product header."), entries)


def make_product(source: Source, kind: Kind, version: int | str, root: Group, *, synthetic: bool, restorable: bool) -> Product:
    """The coverage is that of the measurements: the sun reference can be days older."""
    for _, group in root.walk():
        add_numbers(group, _NUMBERED)
    records = [group["time"].values for path, group in root.walk() if path.endswith(("/ground_pixels", "/measurements"))]
    times = np.concatenate([np.zeros(0, np.int64), *records])
    times = times[times != NO_TIME]
    start, stop = (iso_time(times.min()), iso_time(times.max())) if len(times) else (None, None)
    orbit = root.group("header/main").attrs.get("start_orbit")
    return Product(
        source, kind, str(version), root, start, stop, orbit if isinstance(orbit, int) and orbit else None, synthetic, restorable
    )


def add_geometry(group: Group, place: str, angles: Sequence[str]) -> None:
    """Bounds, scan direction, the three points, and the `angles` at `place` for mid-integration under their plain names."""
    add_bounds(group, group["corner_latitude"].physical, group["corner_longitude"].physical, CORNER_ORDER)
    _add_scan_direction(group)
    group.add_text("point_name", "point", _POINTS, "moment for which an angle is given", coordinate=True)
    for name in angles:
        if f"{name}_{place}" in group:
            stored = group[f"{name}_{place}"]
            is_zenith = name == "viewing_zenith_angle"  # whose sign tells the side of the track
            middle = Derived(_absolute_middle if is_zenith else _middle, stored.data, dtype=stored.data.dtype, shape=stored.shape[:1])
            comment = f"{name}_{place} at mid-integration, {'without' if is_zenith else 'with'} the sign that the source gives it."
            group.add(name, stored.dims[:1], middle, stored.attrs["long_name"], "degree", comment=comment)


def _add_scan_direction(group: Group) -> None:
    """With the values of SCIAMACHY's flag."""
    counter = group["subset_counter"]
    direction = np.select([np.isin(counter.values, range(BACK_SCAN)), counter.values == BACK_SCAN], [0, 1], -1).astype(np.int8)
    flags = {0: "forward", 1: "backward"}
    group.add("scan_direction", counter.dims, direction, "direction of the scan mirror", flags=flags, fill=-1, comment=_DIRECTION)


def _middle(angles: Array) -> Array:
    return np.ascontiguousarray(angles[:, 1])


def _absolute_middle(angles: Array) -> Array:
    return np.asarray(np.abs(angles[:, 1]))
