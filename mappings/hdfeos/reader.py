"""An HDF-EOS5 swath file as a product."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from atmo2cf.mappings.hdfeos import mls, omo3pr
from atmo2cf.mappings.hdfeos.coordinates import add_stated_corners, state_profile_direction, warn_of_lacking_coordinates
from atmo2cf.mappings.hdfeos.fields import SwathMapping
from atmo2cf.mappings.hdfeos.metadata import add_headers, inventory
from atmo2cf.mappings.hdfeos.vocabulary import add_attributes, words
from atmo2cf.mappings.product import Format, Kind, Product
from atmo2cf.mappings.tree import Group, safe_name
from atmo2cf.schemas.hdfeos.omo3pr import FIELDS, Meaning
from atmo2cf.schemas.hdfeos.swaths import Swath, SwathFile
from atmo2cf.schemas.source import Source

_SUMMARY = "Ozone in layers from the ground to 0.3 hPa, retrieved from ultraviolet nadir spectra, with averaging kernels and covariances."
_GLOBAL = Kind("OMO3PR", "OMI", "Aura", "2", "OMI Level 2 ozone profiles", _SUMMARY)
_ZOOM = replace(_GLOBAL, name="OMO3PRZ", title="OMI Level 2 ozone profiles in zoom mode")
_ANY = Kind("HDFEOS5_SWATH", "any", "any", "any", "HDF-EOS5 swaths", "Every field of an HDF-EOS5 swath file, as the file describes it.")
# The issue of the product's specification, and the version of HDF-EOS.
_OMI_VERSION, _ANY_VERSION = "1.1", "5"
# Real files have the first spelling, the specification the second. A zoom swath adds its size.
_OZONE_SWATH = re.compile(r"(?:O3Profile|ProfileO3)[ _]?(\d+x\d+x\d+)?")
_ON_AURA = ("OMI", "MLS", "HIRDLS", "TES")
_RESERVED_GROUPS = ("header", "source", "raw", "additional")


def read(source: Source, *, raw: bool) -> Product:
    file, root = SwathFile(source), Group()
    header = root.group("header")
    add_headers(header, file)
    is_omi = _attribute(file, "InstrumentName") in ("OMI", "") and not raw
    sizes = []
    for swath in file.swaths.values():
        match = _OZONE_SWATH.fullmatch(swath.name) if is_omi else None
        name = safe_name(f"o3_profile {match[1] or ''}" if match else words(swath.name), (*_RESERVED_GROUPS, *root.children))
        _add_swath(file, root.group(name, f"The swath {swath.name}."), swath, is_ozone=bool(match))
        sizes += [match[1]] if match else []
    additional = root.group("additional")
    for other in file.others.values():
        name = safe_name(words(other.name.removeprefix("HDFEOS/")) or "root", additional.children)
        _add_fields(source, additional.group(name, f"The group /{other.name}, which is no swath."), other, {})
    short_name, orbit = inventory(header, "shortname"), inventory(header, "orbitnumber")
    kind = _other_kind(file, short_name) if not sizes else _ZOOM if any(sizes) or str(short_name) == _ZOOM.name else _GLOBAL
    orbit = file.attrs.get("OrbitNumber") if orbit is None else orbit
    return Product(
        source,
        kind,
        "raw" if raw else _OMI_VERSION if sizes else _ANY_VERSION,
        root,
        orbit=int(orbit) if isinstance(orbit, int | np.integer) and orbit > 0 else None,
        synthetic=_attribute(file, "PGEVersion").upper().startswith("SYNTHETIC"),
        restorable=False,
    )


def formats() -> list[Format]:
    ozone = (Format(kind, (_OMI_VERSION,)) for kind in (_GLOBAL, _ZOOM))
    return [*ozone, Format(_ANY, (_ANY_VERSION,))]


def _add_swath(file: SwathFile, group: Group, swath: Swath, *, is_ozone: bool) -> None:
    if is_ozone:
        _add_fields(file.source, group, swath, FIELDS, omo3pr.RESERVED)
        omo3pr.add_extras(file.source, group, file.attrs)
    else:
        _add_fields(file.source, group, swath, {})
        add_stated_corners(group)
    if _attribute(file, "InstrumentName").startswith("MLS"):
        mls.describe(group, swath.name)
    state_profile_direction(group)
    warn_of_lacking_coordinates(file.source, group, swath.name)


def _add_fields(source: Source, group: Group, swath: Swath, meanings: Mapping[str, Meaning], reserved: tuple[str, ...] = ()) -> None:
    add_attributes(group, swath.attrs)
    SwathMapping(source, group, meanings).add(swath, reserved)


def _attribute(file: SwathFile, key: str) -> str:
    return str(file.attrs.get(key, "")).strip()


def _other_kind(file: SwathFile, short_name: object) -> Kind:
    instrument = _attribute(file, "InstrumentName").removesuffix(" Aura") or "unknown"
    return replace(
        _ANY,
        instrument=instrument,
        platform="Aura" if instrument in _ON_AURA else "unknown",
        level=_attribute(file, "ProcessLevel").removeprefix("L") or "unknown",
        title=f"{_ANY.title} of {short_name or instrument}",
    )
