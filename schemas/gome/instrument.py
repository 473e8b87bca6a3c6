"""What each Level 1 record keeps of Level 0: parts of its headers, and the housekeeping of the science packet."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Field, Options, Record, Spare, text, u1, u2, u4
from atmo2cf.schemas.gome.common import PMD, SUBSETS

MAIN_BANDS = ("1a", "1b", "2a", "2b", "3", "4")
# The detector pixels that every packet samples, as channel and pixel; then two of channel 1's blind area.
_SAMPLED = {1: (256, 384, 511, 512, 750, 950), 2: (185, 250, 350, 450, 608, 1023), 3: (0, 512, 1023), 4: (0, 512, 1023)}
SAMPLED_PIXELS = [f"channel {channel} pixel {pixel}" for channel, pixels in _SAMPLED.items() for pixel in pixels]
SAMPLED_PIXELS += ["channel 1 blind pixel 1", "channel 1 blind pixel 156"]

_CHANNEL = {"channel": 4}
_PMD_READOUT = {"pmd_readout": 16}
_Masks = dict[int | tuple[int, int], str]


def _states(shift: int, subject: str, *meanings: str) -> _Masks:
    """The values from 1 up of a two-bit field."""
    return {(3 << shift, value << shift): f"{subject}_{meaning}" for value, meaning in enumerate(meanings, 1)}


_SWITCHES = ("external_stimulus", "fpa_latch_up_protection", "rtm_latch_up_protection", "led_driver_1", "led_driver_2", "calibration_unit")
_SWITCHES_AFTER = ("mirror_heater_1", "mirror_heater_2", "adc_calibration")
_INSTRUMENT_STATUS: _Masks = {1 << 31: "patch_or_dump_mode", 1 << 30: "checksum_correct", 1 << 29: "last_command_valid"}
_INSTRUMENT_STATUS |= _states(27, "scan_unit_reply", "out_of_range", "refused", "accepted")
_INSTRUMENT_STATUS |= {1 << 26 - i: f"{name}_on" for i, name in enumerate(_SWITCHES + _SWITCHES_AFTER)}
_INSTRUMENT_STATUS |= _states(16, "cover", "open", "closed", "error")
for _cooler in range(4):
    _INSTRUMENT_STATUS |= _states(14 - 2 * _cooler, f"cooler_{_cooler + 1}", "at_75_degrees", "at_253_kelvin", "at_235_kelvin")

_INTEGRATION_STATUS: _Masks = {1 << 15: "channel_4_halved", 1 << 14: "channel_3_quartered", 1 << 13: "channel_3_halved"}
_INTEGRATION_STATUS |= {1 << 12: "channel_2_halved"}
for _place, _band in enumerate(MAIN_BANDS):
    _INTEGRATION_STATUS |= _states(10 - 2 * _place, f"band_{_band}", "aborted", "forced_to_shortest", "completed")

_BIT_ORDER = (
    "The meanings are CODA's, with its bit 0 as the most significant, which nadc_tools confirms for the integration status. "
    "The last eight bits enable detector temperature sensors."
)


def _reading(name: str, source: str, what: str, options: Options | None = None) -> Field:
    """Telemetry, whose conversion to physical units is not in the product."""
    return u2(f"{name}_raw", source, f"{what}, as telemetered", "count", **(options or {}))


def _temperature(name: str, source: str, what: str, options: Options | None = None) -> Field:
    return _reading(f"{name}_temperature", source, f"temperature of the {what}", options)


SUBSET_COUNTER = u2("subset_counter", "subset_counter", "place of the ground pixel in its scan", flags=SUBSETS)

_PACKET = Record(
    u2("packet_identifier", "identifier", "identifier of the science packet"),
    u2("packet_sequence_control", "seq_ctrl", "sequence control of the packet: 49152 plus its number"),
    u2("packet_length", "length", "length field of the packet"),
    u4("onboard_time", "pixel_time", "on-board clock at the ground pixel"),
    SUBSET_COUNTER,
    u2("command_echo", "cmd_echo", "echo of the last command", dims={"echo_word": 6}),
    u4("instrument_status", "instr_status", "status of the instrument", masks=_INSTRUMENT_STATUS, comment=_BIT_ORDER),
    u2("integration_status", "integr_status", "division after co-adding, and how each band's integration ended", masks=_INTEGRATION_STATUS),
    *(u2(f"band_{band}_last_pixel", f"max_pixel_{band}", f"highest detector pixel of band {band}") for band in ("1a", "2a")),
    _reading("integration_time", "time_int_*", "integration time of each band", {"dims": {"main_band": 6}}),
    _reading("peltier_output", "peltier_output", "output of the Peltier control", {"dims": _CHANNEL, "comment": "May be signed."}),
    Block(
        "pol_scan_unit",
        u2("pmd_signal", "polarisation", "counts (BU) of the polarisation measurement devices", "count", dims=PMD),
        _reading("scan_mirror_position", "scan_mirror_pos", "position word of the scan mirror"),
        dims=_PMD_READOUT,
    ),
    _temperature("detector", "fpa_temp", "focal plane assembly", {"dims": {"temperature_readout": 4, **_CHANNEL, "sensor": 2}}),
    _temperature("charge_amplifier", "charge_amp_temp", "charge amplifier", {"dims": _CHANNEL}),
    _temperature("polarisation_unit", "pol_unit_temp", "polarisation unit"),
    _reading("external_input", "aux_ext", "external auxiliary input, valid while the external stimulus is on"),
    _temperature("scan_mirror", "scan_mirror_temp", "scan mirror"),
    _temperature("scan_motor", "scan_motor_temp", "scan motor"),
    _temperature("scan_electronics", "scan_unit_elec_temp", "scan unit's electronics"),
    _temperature("lamp", "cal_unit_lamp_temp", "calibration lamp"),
    _temperature("lamp_converter", "cal_unit_dc_temp", "calibration unit's power converter"),
    _temperature("diffuser", "sun_diff_temp", "sun diffuser"),
    _temperature("analogue_chain", "ddhu_analog_chain_temp", "data handling unit's analogue chain", {"dims": _CHANNEL}),
    _temperature("power_converter", "ddhu_dc_conv_temp", "data handling unit's power converter"),
    _temperature("plt_board", "ddhu_plt_temp", "data handling unit's PLT board"),
    _temperature("prl_board", "ddhu_prl_temp", "data handling unit's PRL board"),
    _temperature("radiator", "cool_rad_temp", "coolers' radiator"),
    _temperature("bench_calibration_unit", "opt_bench", "optical bench below the calibration unit"),
    _temperature("bench_centre", "opt_bench_center", "optical bench at its centre"),
    _temperature("bench_plus_z", "opt_bench_z", "optical bench on its +Z side"),
    _temperature("bench_minus_x", "opt_bench_x", "optical bench on its -X side"),
    _temperature("bench_minus_y", "opt_bench_y", "optical bench on its -Y side"),
    _temperature("prism", "prism_temp", "predisperser prism"),
    _reading("lamp_voltage", "cal_lamp_v", "voltage of the calibration lamp"),
    _reading("lamp_current", "cal_lamp_i", "current of the calibration lamp"),
    u2("sampled_signal", "sample_data/*", "counts (BU) of selected detector pixels", "count", dims={"sampled_pixel": 20}),
    _reading("current_offset", "offset_i", "current offset of the acquisition chain"),
    _reading("voltage_offset", "offset_v", "voltage offset of the acquisition chain"),
    _reading("scan_mirror_bias", "scan_mirror_bias", "bias of the scan mirror"),
    u2("scan_mirror_mode", "scan_mirror_mode", "mode word of the scan mirror"),
    u2("apm_latch_up_count", "apm_lu_count", "number of latch-ups of the APM", "1"),
    u2("rtm_latch_up_count", "rtm_lu_count", "number of latch-ups of the RTM", "1"),
    _reading("scan_motor_current", "motor_i", "current of the scan motor", {"dims": _PMD_READOUT}),
    Spare(10),
    size=396,
)

# The specification names these parts of the Level 0 headers; their sizes are those of nadc_tools.
LEVEL_0 = Record(
    u2("level0_confidence", "ex_mph", "product confidence data of the Level 0 main header"),
    text(24, "level0_generation_time", "ex_mph", "when the Level 0 main header was made, as written there"),
    u1("level0_software_version", "ex_mph", "version of the Level 0 processor, as stored", dims={"version_byte": 8}),
    u1("level0_padding", "ex_sph", "padding indicator of the Level 0 specific header"),
    u1("level0_packet_confidence", "ex_sph", "product confidence data of the Level 0 specific header", dims={"confidence_byte": 20}),
    Spare(1),
    Block("ihr_sdp", *_PACKET.items),
    size=34 + 22 + 396,
)
