"""SCIAMACHY Level 0: annotated source packets of three kinds. A detector packet goes on with channels, each with its clusters."""

from __future__ import annotations

from functools import lru_cache

from atmo2cf.schemas.envisat.common import PACKET_ANNOTATION
from atmo2cf.schemas.fields import NO_YES, Block, Record, Spare, bits, u1, u2, u3, u4
from atmo2cf.schemas.sciamachy import packets

MAX_CHANNELS, MAX_CLUSTERS, CHANNEL_PIXELS = 8, 16, 1024
REVERSED_CHANNEL = 2  # it is read out from its longest wavelength to its shortest

_START = Block("", PACKET_ANNOTATION, packets.headers(embedded=False))
PACKET_START = Record(_START, size=32 + 18)
DETECTOR_START = Record(_START, Block("detector_data_packet", packets.DETECTOR_HEADER), size=32 + 72)
AUXILIARY_PACKET = Record(_START, Block("auxiliary_data_packet", packets.auxiliary_body(embedded=False)), size=32 + 1666)
PMD_PACKET = Record(_START, Block("pmd_data_packet", packets.pmd_body(embedded=False)), size=32 + 6820)
FIXED_SIZES = {packets.AUXILIARY: AUXILIARY_PACKET.size, packets.PMD: PMD_PACKET.size}
DATA_HEADER_LENGTHS = {packets.DETECTOR: 66, packets.AUXILIARY: 30, packets.PMD: 12}

_INTERFACE = {0: "no_error", 1: "gate_length_error", 2: "word_count_or_end_error", 3: "both_errors"}
CHANNEL_HEADER = Record(
    packets.sync_word("channel_sync_pattern", packets.CHANNEL_SYNC),
    bits(4)("channel", "channel_id", "number of the detector channel"),
    bits(2)("interface_flag", "channel_is", "status of the interface to the detector electronics", flags=_INTERFACE),
    bits(2)("latch_up_flag", "channel_lu", "whether a latch-up occurred during the measurement", flags=NO_YES),
    u1("cluster_count", "clusters", "number of clusters that follow", "1"),
    packets.broadcast_counter(),
    u4("command_word", "reflected_command_word", "last command to the detector, which sets its exposure time and mode"),
    bits(5)("exposure_ratio", "ratio", "ratio of exposure times, as the detector electronics report it", "1"),
    bits(1)("adc_command_pending", "adc_status_command_pending", "whether the converter has a command waiting", flags=NO_YES),
    bits(1)("adc_calibrating", "adc_status_calibration", "whether the converter is calibrating itself", flags=NO_YES),
    bits(1)("adc_latch_up", "adc_status_latchup_detected", "whether the converter has detected a latch-up", flags=NO_YES),
    u1("frame_counter", "frame_counter", "frame counter of the detector electronics", "1"),
    u2("bias_voltage_code", "bias_voltage", "raw bias voltage of the detector", "count"),
    u2("detector_temperature_code", "detector_temperature", "raw temperature of the detector", "count"),
    size=16,
)

CLUSTER_HEADER = Record(
    packets.sync_word("cluster_sync", packets.CLUSTER_SYNC),
    u2("block_number", "block_number", "number of the data block"),
    u1("cluster_id", "cluster_id", "number of the cluster within its channel"),
    u1("coadding_factor", "coadding", "number of exposures that are summed in a readout", "1"),
    u2("first_pixel", "start_pixel", "first pixel of the cluster, counted through all channels"),
    u2("pixel_count", "length", "number of pixels in the cluster", "1"),
    size=10,
)


@lru_cache(maxsize=512)
def cluster_signal(pixels: int, coadded: bool) -> Record:
    """What follows a cluster's header. Sums take 24 bits, and are padded to a whole word."""
    kind, padding = (u3, pixels % 2) if coadded else (u2, 0)
    # The pattern stands for CODA's pixel_data and pixel_data_nc.
    signal = kind("signal", "pixel_d*[ac]", "detector signal, summed over the co-added exposures, in BU", "count", dims={"pixel": pixels})
    return Record(signal, Spare(padding), size=(3 if coadded else 2) * pixels + padding)
