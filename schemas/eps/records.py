"""The records that all EPS products share."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from atmo2cf.schemas.fields import Block, Record, eps_time, text, u1, u4

HEADER_SIZE = 20
DUMMY_GROUP = 13


class RecordClass(IntEnum):
    MPHR = 1
    SPHR = 2
    IPR = 3
    GEADR = 4
    GIADR = 5
    VEADR = 6
    VIADR = 7
    MDR = 8


class RecordKey(NamedTuple):
    """The first three bytes of a record, which say what it is."""

    record_class: int
    group: int
    subclass: int

    @property
    def class_name(self) -> str:
        return _CLASS_NAMES.get(self.record_class, f"class {self.record_class}")

    def __str__(self) -> str:
        return f"{self.class_name} of instrument group {self.group} and subclass {self.subclass}"


_CLASS_NAMES = {int(item): item.name for item in RecordClass}
_CLASSES = {number: name.lower() for number, name in _CLASS_NAMES.items()}
_GROUP_NAMES = "generic amsu_a ascat atovs avhrr_3 gome gras hirs_4 iasi mhs sem adcs sbuv dummy archive iasi_level_2"
_GROUPS = dict(enumerate(_GROUP_NAMES.split()))


def record_header(start: tuple[str, str], stop: tuple[str, str]) -> Block:
    """The generic record header. What its two times mean depends on the record, so each is given as (name, long name)."""
    return Block(
        "RECORD_HEADER",
        u1("record_class", "RECORD_CLASS", "class of the source record", flags=_CLASSES),
        u1("instrument_group", "INSTRUMENT_GROUP", "instrument that defines the record's subclass", flags=_GROUPS),
        u1("record_subclass", "RECORD_SUBCLASS", "subclass of the source record"),
        u1("record_version", "RECORD_SUBCLASS_VERSION", "version of the record's subclass"),
        u4("record_size", "RECORD_SIZE", "size of the source record", "byte"),
        eps_time(start[0], "RECORD_START_TIME", start[1]),
        eps_time(stop[0], "RECORD_STOP_TIME", stop[1]),
    )


PLAIN_HEADER = record_header(("start_time", "start time of the record"), ("stop_time", "stop time of the record"))
VALIDITY_HEADER = record_header(
    ("validity_start_time", "start of the time for which the record applies"),
    ("validity_stop_time", "end of the time for which the record applies"),
)

HEADER_ONLY = Record(PLAIN_HEADER, size=HEADER_SIZE)

POINTER = Record(
    PLAIN_HEADER,
    Block(
        "POINTER",
        u1("target_class", "TARGET_RECORD_CLASS", "class of the record pointed at", flags=_CLASSES),
        u1("target_instrument_group", "TARGET_INSTRUMENT_GROUP", "instrument group of the record pointed at", flags=_GROUPS),
        u1("target_subclass", "TARGET_RECORD_SUBCLASS", "subclass of the record pointed at"),
        u4("target_offset", "TARGET_RECORD_OFFSET", "start of that record in the source", "byte"),
    ),
    size=27,
)

EXTERNAL_FILE = Record(VALIDITY_HEADER, text(100, "file_name", "AUX_DATA_POINTER", "name of the auxiliary file"), size=120)

DUMMY = Record(
    record_header(("start_time", "start of the gap"), ("stop_time", "end of the gap")),
    u1("unused_flag", "SPARE_FLAG", "flag to which the format gives no meaning"),
    size=21,
)
