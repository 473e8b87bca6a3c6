"""The parts of SCIAMACHY's source packets that both Level 0 and Level 1b hold.

CODA splits packed 16-bit words into their bit fields in Level 0, and leaves most of them whole where Level 1b embeds them.
The stored columns follow it; `mappings/sciamachy/packet_fields.py` then gives Level 1b the same bit fields as Level 0.
"""

from __future__ import annotations

from dataclasses import dataclass

from atmo2cf.schemas.envisat.common import PACKET_HEADER
from atmo2cf.schemas.fields import NO_YES, Block, Field, Item, Spare, bits, i1, u1, u2, u4

DETECTOR, AUXILIARY, PMD = 1, 2, 3
CHANNEL_SYNC, CLUSTER_SYNC, SCANNER_SYNC, PMD_SYNC = 0xAAAA, 0xBBBB, 0xDDDD, 0xEEEE
FRAMES, PULSES_PER_FRAME, PMD_READOUTS, PMDS = 5, 16, 200, 7


@dataclass(frozen=True)
class Packed:
    """Consecutive 16-bit words, and the bit fields that fill them."""

    words: tuple[Field, ...]
    parts: tuple[Item, ...]

    def stored(self, embedded: bool) -> Block:
        return Block("", *(self.words if embedded else self.parts))


def _packed(name: str, source: str, what: str, *parts: Item) -> Packed:
    return Packed((u2(f"{name}_word", source, f"packed word of {what}"),), parts)


def broadcast_counter(name: str = "broadcast_counter") -> Field:
    return u2(name, "broadcast_counter", "number of broadcast pulses, 16 a second, since the measurement of the state began", "1")


def sync_word(source: str, expected: int, name: str = "sync_word") -> Field:
    return u2(name, source, f"synchronisation word, {expected} (0x{expected:X}) where the values that follow are sound")


_IDENTIFICATION = _packed("packet_identification", "packet_id", "the packet's version, type and application", *PACKET_HEADER.items[:5])
_SEQUENCE = _packed("sequence_control", "packet_seq_cnt", "the packet's segmentation and number", *PACKET_HEADER.items[5:7])
_STATE = _packed(
    "state",
    "state_code",
    "the measurement category and the state",
    u1("measurement_category", "measurement_category", "measurement category of the state"),
    u1("state_id", "state_id", "identifier of the instrument state"),
)
_REDUNDANCY = _packed(
    "redundancy",
    "redundancy_vector",
    "the hardware configuration",
    bits(2)("multiplexer_interface", "hsm", "interface to the high-speed multiplexer", flags={0: "invalid", 1: "a", 2: "b", 3: "a_and_b"}),
    bits(6)("thermal_control_table", "act_table_id", "parameter table of the active thermal control"),
    u1("configuration_id", "configuration_id", "identifier of the redundancy configuration"),
)
_KIND = _packed(
    "packet_kind",
    "packet_id_overflow",
    "the packet's kind and the buffer overflow",
    bits(4)("packet_kind", "packet_id", "what the packet holds", flags={DETECTOR: "detector", AUXILIARY: "auxiliary", PMD: "pmd"}),
    Spare(bits=8),
    bits(4)("overflow_flag", "overflow", "whether packets were lost in the output buffer", flags={1: "no_overflow", 2: "overflow"}),
)


def headers(*, embedded: bool) -> Block:
    """The 18 bytes with which every packet begins."""
    length = u2("packet_length", "packet_length", "length of the packet's data field less one", "byte")
    return Block(
        "",
        Block("", *_IDENTIFICATION.words, *_SEQUENCE.words, length) if embedded else PACKET_HEADER,
        u2("data_header_length", "datafield_header_length", "length of the data field header", "byte"),
        _STATE.stored(embedded),
        u4("onboard_time", "icu", "clock of the instrument control unit at the start of the state", "1/256 s"),
        _REDUNDANCY.stored(embedded),
        _KIND.stored(embedded),
    )


_CORRECTIONS = dict(enumerate((
    "none", "optical_zero", "earth_model", "earth_model_with_yaw_steering", "sun_acquisition_follower_a", "sun_acquisition_follower_b",
    "sun_pointing_follower_a", "sun_pointing_follower_b", "sun_or_moon_tracking", "improved_sun_or_moon_tracking",
)))  # fmt: skip


def _mirror_settings(name: str, short: str) -> Block:
    mirror = f"the {name} mirror"
    return Block(
        "",
        bits(1)("movement", f"{short}_type", f"kind of movement of {mirror}", flags={0: "transition", 1: "scan"}),
        bits(1)("centring", f"{short}_center", f"whether the relative profile of {mirror} is centred", flags=NO_YES),
        bits(1)("filtering", f"{short}_filter", f"whether the control difference of {mirror} is filtered", flags=NO_YES),
        bits(1)("inversion", f"{short}_invert", f"whether every other relative profile of {mirror} is inverted", flags=NO_YES),
        bits(4)("correction", f"{short}_correction", f"pointing correction of {mirror}", flags=_CORRECTIONS),
        bits(4)("relative_profile", f"{short}_rel_profile", f"scan profile added to the basic one of {mirror}; 0 for none"),
        bits(4)("constellation", f"{short}_hw_constellation", f"algorithm that gives the line of sight for {mirror}"),
        bits(4)("basic_profile", f"{short}_basic_profile", f"basic scan profile of {mirror}"),
        bits(12)("repetition_count", f"{short}_repetitions", f"repeats of the relative profile of {mirror} in a scan phase", "1"),
        prefix=f"{name}_",
    )


def _mechanism(name: str, source: str, what: str, working: str, home: str) -> Field:
    return bits(2)(name, source, f"position of the {what}", flags={0: "unknown", 1: working, 2: home, 3: "switch_defect"})


# What the power, mechanism and thermal control unit (PMTC) was told to do: 18 bytes.
PMTC_SETTINGS = Block(
    "pmtc_settings",
    bits(4)("scan_phase", "phase", "phase of the scan"),
    Spare(bits=2),
    _mechanism("neutral_density_filter", "ndfm", "neutral density filter", "in", "out"),
    _mechanism("nadir_calibration_window", "ncwm", "nadir calibration window", "open", "closed"),
    _mechanism("aperture_stop", "apsm", "aperture stop", "small", "large"),
    bits(2)("white_light_source", "wls", "state of the white light source", flags={1: "on", 2: "off"}),
    bits(2)("spectral_line_source", "sls", "state of the spectral line source", flags={1: "on", 2: "off"}),
    u2("scanner_mode", "scanner_mode", "mode word of the scanner"),
    _mirror_settings("azimuth", "az"),
    _mirror_settings("elevation", "el"),
    i1("scan_factor", "factors", "factors among the scanner settings", dims={"factor": 6}),
)

_ELEMENTS = {
    "time": ("time", "time of validity"),
    "semi_major_axis": ("a", "element a"),
    "eccentricity_x": ("ex", "element e_x"),
    "eccentricity_y": ("ey", "element e_y"),
    "ascending_node": ("omega", "element Omega"),
    "inclination": ("i", "element i"),
    "mean_argument_of_latitude": ("alpha", "element alpha = omega + M"),
    "true_argument_of_latitude": ("omega_v", "element omega + V"),
}
ORBIT_STATE_VECTOR = Block(
    "orbit_state_vector",
    *(
        u4(name, source, f"on-board orbit state vector: {what}", comment="The word as sent; no document at hand gives its scale.")
        for name, (source, what) in _ELEMENTS.items()
    ),
    prefix="orbit_",
)

# The 54 bytes of a detector packet between `headers` and the first channel.
DETECTOR_HEADER = Block(
    "", broadcast_counter(), PMTC_SETTINGS, ORBIT_STATE_VECTOR, u2("channel_count", "channels", "number of channels in the packet", "1")
)

_SCANNER_STATUS = _packed(
    "scanner_status",
    "bitfield_1",
    "the scanner's flags, phase and pointing counter",
    bits(1)("azimuth_zero_error_updated", "az_update_flag", "whether the azimuth counter's zero error is new", flags=NO_YES),
    bits(1)("elevation_zero_error_updated", "el_update_flag", "whether the elevation counter's zero error is new", flags=NO_YES),
    bits(1)("target_detected", "td_flag", "whether the sun follower sees its target", flags=NO_YES),
    bits(1)("ancillary_data_missing", "miss_anc_flag", "whether the platform's ancillary data are overdue", flags=NO_YES),
    bits(4)("pulse_scan_phase", "phase", "phase of the scan at the broadcast pulse"),
    Spare(bits=2),
    bits(6)("pointing_counter", "pointing_counter", "pointing counter of the scanner", "1"),
)
_ENCODERS = Packed(
    tuple(u2(f"encoder_{n}_word", f"bitfield_{n + 1}", f"packed word {n} of 3 of the mirrors' encoder counters") for n in (1, 2, 3)),
    (
        Spare(bits=8),
        bits(20)("azimuth_encoder", "az_encoder_counter", "encoder counter of the azimuth mirror", "count"),
        bits(20)("elevation_encoder", "el_encoder_counter", "encoder counter of the elevation mirror", "count"),
    ),
)
_BENCH = tuple(
    _packed(
        f"{name}_temperature",
        f"temp_bench_{n}",
        f"the bench temperature and heater status near the {place}",
        bits(15)(f"{name}_temperature_code", f"temp_bench_{n}", f"raw temperature of the optical bench near the {place}", "count"),
        bits(1)(f"{name}_heater_flag", f"control_status_{n}", f"heater power of loop {n}", flags={0: "as_requested", 1: "fixed"}),
    )
    for n, (name, place) in enumerate((("radiator", "radiator"), ("nadir", "elevation scanner"), ("limb", "azimuth scanner")), 1)
)


def auxiliary_body(*, embedded: bool) -> Block:
    """The 1648 bytes after `headers`: the scanner at every broadcast pulse, and the bench temperatures every second."""
    pulses = Block(
        "spd",
        sync_word("sync" if embedded else "pmtc_sync_pattern", SCANNER_SYNC),
        broadcast_counter(),
        _SCANNER_STATUS.stored(embedded),
        _ENCODERS.stored(embedded),
        u2("azimuth_zero_error", "azimuth_counter_zero_error", "raw error of the azimuth counter at its zero reference"),
        u2("elevation_zero_error", "elevation_counter_zero_error", "raw error of the elevation counter at its zero reference"),
        u2("azimuth_control_error", "azimuth_scanner_control_error", "raw control error of the azimuth scanner"),
        u2("elevation_control_error", "elevation_scanner_control_error", "raw control error of the elevation scanner"),
        dims={"pulse": PULSES_PER_FRAME},
    )
    return Block("", PMTC_SETTINGS, Block("pmtc_frame", pulses, *(bench.stored(embedded) for bench in _BENCH), dims={"frame": FRAMES}))


_PMD_TIMING = _packed(
    "timing",
    "is_deltatime",
    "the interface status and the delay of the readout",
    bits(1)("interface_flag", "is", "status of the PMD interface", flags={0: "no_error", 1: "error"}),
    bits(15)("delay_code", "delta_time", "raw delay of the readout after the last broadcast pulse", "count"),
)


def pmd_body(*, embedded: bool) -> Block:
    """The 6802 bytes after `headers`. CODA's Level 1b puts the counter before the signals, though the packet is a copy of Level 0's."""
    signals = (u2(f"signal_{x}", x, f"signal of the PMDs through amplifier {x.upper()}, in BU", "count") for x in "ab")
    return Block(
        "",
        u2("pmd_temperature_code", "temp_pmd_hk" if embedded else "temp_hk", "raw temperature of the PMD block", "count"),
        Block(
            "pmd_sample" if embedded else "data_packet",
            sync_word("sync" if embedded else "pmd_sync_pattern", PMD_SYNC),
            Block("pmd_meas", *signals, dims={"pmd": PMDS}),
            broadcast_counter(),
            _PMD_TIMING.stored(embedded),
            dims={"readout": PMD_READOUTS},
        ),
    )


PACKED = (_IDENTIFICATION, _SEQUENCE, _STATE, _REDUNDANCY, _KIND, _SCANNER_STATUS, _ENCODERS, *_BENCH, _PMD_TIMING)

# As Level 1b embeds them: 72, 1666 and 6820 bytes.
EMBEDDED_DETECTOR_HEADER = Block("", headers(embedded=True), DETECTOR_HEADER)
EMBEDDED_AUXILIARY_PACKET = Block("", headers(embedded=True), auxiliary_body(embedded=True))
EMBEDDED_PMD_PACKET = Block("", headers(embedded=True), pmd_body(embedded=True))
