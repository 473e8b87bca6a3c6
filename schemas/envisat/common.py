"""Fields that the records of every ENVISAT instrument share."""

from __future__ import annotations

from typing import Unpack

from atmo2cf.schemas.fields import Block, Field, Options, Spare, bits, envisat_time, i1, i4, u1, u2, u4

TIME = envisat_time("time", "dsr_time", "start time of the record", standard_name="time")
RECORD_LENGTH = u4("record_length", "dsr_length", "length of the source record", "byte")
QUALITY = i1("quality_flag", "quality_flag", "whether the record holds a measurement", flags={-1: "empty_record", 0: "measured"})
ATTACHMENT = u1("attachment_flag", "attach_flag", "whether measurement records go with this one", flags={0: "attached", 1: "none_attached"})


def latitude(name: str, source: str, long_name: str, **options: Unpack[Options]) -> Field:
    """A latitude in microdegrees."""
    return i4(name, source, long_name, "degrees_north", **_position("latitude", options))


def longitude(name: str, source: str, long_name: str, **options: Unpack[Options]) -> Field:
    return i4(name, source, long_name, "degrees_east", **_position("longitude", options))


def _position(standard_name: str, options: Options) -> Options:
    return {"scale": 1e-6, "standard_name": standard_name, **options}


# What the ground station puts before each Level 0 packet.
PACKET_ANNOTATION = Block(
    "",
    envisat_time("time", "dsr_time", "sensing time of the packet", standard_name="time"),
    envisat_time("reception_time", "gsrt", "time at which the ground station received the packet"),
    u2("annotated_packet_length", "isp_length", "length of the packet's data field less one, as annotated on the ground", "byte"),
    u2("crc_error_count", "crc_errs", "transfer frames of the packet that failed the cyclic redundancy check", "1"),
    u2("corrected_frame_count", "rs_errs", "transfer frames of the packet that Reed-Solomon decoding corrected", "1"),
    Spare(2),
)

PACKET_HEADER = Block(
    "packet_header",
    bits(3)("packet_version", "packet_version", "CCSDS packet version"),
    bits(1)("packet_type", "packet_type", "CCSDS packet type", flags={0: "telemetry", 1: "telecommand"}),
    bits(1)("data_header_flag", "datafield_flag_header", "whether a data field header follows", flags={0: "absent", 1: "present"}),
    bits(6)("virtual_channel", "app_id_vcid", "virtual channel part of the application identifier"),
    bits(5)("operation_mode", "app_id_ops_mode", "instrument mode part of the application identifier"),
    bits(2)(
        "segmentation_flag", "segmentation_flag", "place in a group of packets", flags={0: "continued", 1: "first", 2: "last", 3: "alone"}
    ),
    bits(14)("sequence_count", "sequence_counter", "running number of the packet"),
    u2("packet_length", "packet_length", "length of the packet's data field less one", "byte"),
)
