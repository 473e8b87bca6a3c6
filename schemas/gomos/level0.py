"""The source packets of GOM_NL__0P and GOM_MM__0P. The product specification leaves them out; the layout is CODA's."""

from __future__ import annotations

from atmo2cf.schemas.envisat.common import PACKET_ANNOTATION, PACKET_HEADER
from atmo2cf.schemas.fields import Block, Record, Size, Spare, bits, u1, u2, u4
from atmo2cf.schemas.gomos.confidence import DATA_VALIDITY

_DATA_HEADER_SIZE = 256
# Part of the data header is CCD_SETTINGS in the first packet of an observation, and STAR_TRACKER in the others.
VARIANT_OFFSET, VARIANT_SIZE = 62, 200

_DATA_HEADER = Block(
    "datafield_header",
    u2("data_header_length", "datafield_header_length", "length of the data field header, as stored"),
    u2("instrument_mode", "instrument_mode", "code of the instrument's mode"),
    u4("onboard_time_coarse", "icu_msb", "clock of the instrument control unit, high part", "1/256 s"),
    u2("onboard_time_fine", "icu_lsb", "clock of the instrument control unit, low part", "1/524288 s"),
    u2("redundancy_word", "redundancy_vector", "which of the redundant units are in use"),
    u2("configuration_word", "instrument_configuration", "configuration of the instrument"),
    u2("star_id", "star_identifier", "identifier of the star"),
    Spare(bits=13),
    bits(1)("limb_condition", "bright_limb_flag", "commanded limb condition", flags={0: "dark", 1: "bright"}),
    bits(2)("data_valid_flag", "data_valid_vlag", "outcome of the measurement on board", flags=DATA_VALIDITY),
    u2("gain_word", "dm_gains", "gain settings of the detection modules"),
    u2("integration_duration_code", "dm_integration_duration", "integration time of the detection modules, as stored"),
    u2("integration_number", "integration_number", "number of the measurement in its observation, from 1"),
    Spare(VARIANT_SIZE),
    u2("mirror_signal", "sfa", "readings of the steering mirror (SFA)", "count", dims={"mirror_word": 15}),
    Spare(2),
)


def _packet(payload_size: Size, size: int) -> Record:
    payload = u1("payload", "source_data_field/data", "CCD data of the packet, as bytes", "1", dims={"byte": payload_size})
    return Record(PACKET_ANNOTATION, PACKET_HEADER, _DATA_HEADER, payload, size=size)


PACKET = _packet(12033, size=12327)
PACKET_OF_ANY_LENGTH = _packet(lambda scope: scope["annotated_packet_length"] + 1 - _DATA_HEADER_SIZE, size=294)

CCD_SETTINGS = Record(
    Block(
        "datafield_header/first_packet",
        u2("ccd_parameters", "ccd_param", "parameters of the CCDs, as stored", dims={"parameter_set": 2, "parameter": 14}),
        u2("temperature_signal", "ccd_temp", "readings of the CCD thermistors", "count", dims={"thermistor": 6}),
    ),
    Spare(132),
    size=VARIANT_SIZE,
)
STAR_TRACKER = Record(
    u2("signal", "datafield_header/nonfirst_packet/satu_param", "output of the star tracker (SATU)", "count", dims={"tracker_word": 100}),
    size=VARIANT_SIZE,
)
