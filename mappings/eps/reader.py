"""An EPS native file, from any Metop instrument, as a product."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Protocol, cast

import numpy as np

from atmo2cf.mappings.eps.reading import Reading
from atmo2cf.mappings.headers import add_header, header_time
from atmo2cf.mappings.product import Format, Kind, Product
from atmo2cf.mappings.raw import add_raw_records
from atmo2cf.mappings.tree import safe_name
from atmo2cf.schemas.eps.container import EpsFile
from atmo2cf.schemas.eps.records import DUMMY, DUMMY_GROUP, EXTERNAL_FILE, HEADER_ONLY, HEADER_SIZE, POINTER, RecordClass
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.source import Array, Source

_ADVICE = "--raw converts its headers and keeps its records as bytes"
_INSTRUMENTS = {"GOME": "GOME-2", "AMSA": "AMSU-A", "ASCA": "ASCAT", "AVHR": "AVHRR/3", "HIRS": "HIRS/4", "MHSx": "MHS"}
# Class, instrument group, record, CODA's name, and our group with its description.
_GENERIC = (
    (RecordClass.IPR, None, POINTER, "IPR", "header/pointers", "Where each run of like records starts in the source."),
    (RecordClass.GEADR, None, EXTERNAL_FILE, "GEADR", "header/global_files", "Auxiliary files that apply to the whole product."),
    (RecordClass.VEADR, None, EXTERNAL_FILE, "VEADR", "header/variable_files", "Auxiliary files that apply for a time."),
    (RecordClass.MDR, DUMMY_GROUP, DUMMY, "MDR/Dummy", "gaps", "The times for which measurements were lost, one for each dummy record."),
)
_MAX_RAW_GROUPS = 64


class _Mapping(Protocol):
    """The module of an instrument that has tables."""

    def build(self, reading: Reading, level: str, version: int) -> None: ...

    def kind(self, level: str, platform: str) -> Kind: ...

    def formats(self) -> list[Format]: ...


def _mapping() -> _Mapping:
    """As with ENVISAT, an instrument builds on the container, which knows it only by name."""
    return cast(_Mapping, import_module("atmo2cf.mappings.gome2.product"))


def read(source: Source, *, raw: bool) -> Product:
    file = EpsFile(source)
    reading = Reading(file)
    kind, version = (_raw_kind(reading), "raw") if raw else _identify(reading)
    _add_headers(reading)
    _add_generic_records(reading, raw)
    if not raw:
        _mapping().build(reading, file.text("PROCESSING_LEVEL"), int(version))
    _add_unclaimed(reading, None if raw else kind)
    start, stop = _sensing_time(file, "SENSING_START", min), _sensing_time(file, "SENSING_END", max)
    orbit = file.integer("ORBIT_START")
    synthetic = str(reading.root.group("header/specific").attrs.get("processing_indicator")).startswith("SYNTHETIC")
    return Product(source, kind, version, reading.root, start, stop, orbit if orbit and orbit > 0 else None, synthetic)


def formats() -> list[Format]:
    return _mapping().formats()


def _sensing_time(file: EpsFile, key: str, choose: Callable[[list[str]], str]) -> str | None:
    """Granules that were joined each have a main header. Where one of them lacks the time, it is left to the data."""
    headers = [file.keywords(number) for number in file.find(RecordClass.MPHR)]
    times = [header_time(str(header[key].value)) for header in headers if key in header]
    known = [time for time in times if time]
    return choose(known) if known and len(known) == len(times) else None


def _product_type(file: EpsFile) -> str:
    return "_".join(file.text(key)[:8] for key in ("INSTRUMENT_ID", "PRODUCT_TYPE", "PROCESSING_LEVEL"))


def _identify(reading: Reading) -> tuple[Kind, str]:
    file = reading.file
    name, version = _product_type(file), file.text("FORMAT_MAJOR_VERSION")
    found = next((item for item in formats() if item.kind.name == name), None)
    if found is None:
        raise UnsupportedError(file.source.label, f"there is no table for the EPS product type {name!r}; {_ADVICE}")
    if version not in found.versions:
        known = f"only formats {found.versions[0]} to {found.versions[-1]} are read"
        stated = version if version.isdecimal() else repr(version[:20])
        raise UnsupportedError(file.source.label, f"this is {name} in format {stated}, and {known}; {_ADVICE}")
    return _mapping().kind(file.text("PROCESSING_LEVEL"), reading.platform), version


def _raw_kind(reading: Reading) -> Kind:
    file = reading.file
    name, instrument = _product_type(file), file.text("INSTRUMENT_ID")
    level = file.text("PROCESSING_LEVEL").lower().removeprefix("0") or "unknown"
    summary = "The headers of an EPS native product as typed values, and its instrument's records as bytes."
    return Kind(
        name, _INSTRUMENTS.get(instrument, instrument or "unknown"), reading.platform, level, f"EPS product {name}, not decoded", summary
    )


def _add_headers(reading: Reading) -> None:
    file = reading.file
    for record_class, name, word in ((RecordClass.MPHR, "main", "main"), (RecordClass.SPHR, "specific", "secondary")):
        for number in file.find(record_class)[:1]:
            if keywords := file.keywords(number):
                reading.claimed[number] = True
                group = reading.root.group(f"header/{name}", f"The {word} product header.")
                add_header(group, keywords)
                group.add_single(fit(file.source, HEADER_ONLY, file.offsets[number], HEADER_SIZE, path=record_class.name)[0])


def _add_generic_records(reading: Reading, raw: bool) -> None:
    file = reading.file
    for record_class, instrument_group, record, path, name, description in _GENERIC:
        numbers = file.find(record_class, instrument_group)
        if raw:  # asked for bytes, the user gets bytes rather than an error where a size is unusual
            numbers = numbers[file.sizes[numbers] == record.size]
        reading.root.group(name, description).add_table(reading.table(numbers, record, path), "record")


def _add_unclaimed(reading: Reading, decoded: Kind | None) -> None:
    file = reading.file
    numbers = np.flatnonzero(~reading.claimed)
    codes = np.ravel_multi_index((file.classes[numbers], file.groups[numbers], file.subclasses[numbers]), (256, 256, 256))
    kinds = np.unique(codes)[:_MAX_RAW_GROUPS]
    for code in kinds:
        alike = numbers[codes == code]
        key = file.key(alike[0])
        _add_raw(reading, safe_name(f"{key.class_name} group {key.group} subclass {key.subclass}"), f"the {key}", alike, decoded)
    if len(rest := numbers[~np.isin(codes, kinds)]):
        _add_raw(reading, "other_records", "many other kinds of record", rest, decoded)


def _add_raw(reading: Reading, name: str, what: str, numbers: Array, decoded: Kind | None) -> None:
    file = reading.file
    offsets = file.offsets[numbers]
    if decoded:
        file.source.warn(f"{decoded.name} has no table for {what}, first at byte {offsets[0]}; the bytes are kept in /raw/{name}")
    group = reading.root.group(f"raw/{name}", f"Whole records, their headers included, of {what}.")
    add_raw_records(group, file.source, offsets, file.sizes[numbers])
    headers, _ = fit(file.source, HEADER_ONLY, offsets, HEADER_SIZE)
    for time in ("start_time", "stop_time"):
        group.add_time(time, "record", headers[time], headers.columns[time].field.long_name)
