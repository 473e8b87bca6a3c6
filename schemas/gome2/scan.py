"""The parts that the measurement records of all modes have."""

from __future__ import annotations

from atmo2cf.schemas.eps.records import record_header
from atmo2cf.schemas.fields import NO_YES, Block, Dims, Field, bits, eps_time, only, u1, u2, u4
from atmo2cf.schemas.gome2.common import (
    BIT_ORDER,
    PER_BAND,
    PER_CHANNEL,
    PER_STEP,
    PMD_MODES,
    PRISM_TEMPERATURE,
    angle,
    decimal,
    flag,
    position,
)

_MODE_NAMES = (
    "nadir_scanning north_pole_scanning south_pole_scanning other_scanning nadir_static other_static dark led white_light_source "
    "spectral_lamp spectral_lamp_over_diffuser sun moon idle test dump invalid"
)
OBSERVATION_MODES = dict(enumerate(_MODE_NAMES.split()))
_OLD_CALIBRATION: dict[int | tuple[int, int], str] = {
    1: "old_dark_signal", 2: "old_pixel_gain", 4: "old_spectral_calibration", 8: "old_etalon", 16: "old_solar_reference",
}  # fmt: skip
GLINT_RISKS = {0: "no_risk", 1: "low_risk", 2: "high_risk"}
_BITS = "The bits as they lie in the source, most significant first. The groups of the bands have the flag for each readout."
_FROM_SATELLITE = "in the satellite's frame"

START = Block(
    "",
    record_header(("time", "start of the scan"), ("stop_time", "end of the scan")),
    flag("instrument_degraded_flag", "DEGRADED_INSTR_MDR", "the state of the instrument degrades the scan"),
    flag("processing_degraded_flag", "DEGRADED_PROC_MDR", "missing packets or old calibration data degrade the scan"),
)
OBSERVATION_MODE = u1("observation_mode", "OBSERVATION_MODE", "observation mode", flags=OBSERVATION_MODES)
SETTINGS = Block(
    "",
    OBSERVATION_MODE,
    PMD_MODES,
    angle("scanner_angle", "SCANNER_ANGLE", "viewing angle of the scanner, from start to end of the scan", dims={"scanner_position": 65}),
)
DETECTORS = Block(
    "",
    PRISM_TEMPERATURE,
    decimal(3, "detector_temperature", "FPA_TEMP", "temperature of the detector", "K", dims=PER_CHANNEL),
    decimal(3, "radiator_temperature", "RAD_TEMP", "temperature of the radiator", "K"),
    decimal(6, "integration_time", "INTEGRATION_TIMES", "integration time during this scan", "s", dims=PER_BAND),
)
SUN = Block(
    "GEO_SUN",
    decimal(-3, "sun_distance", "DISTANCE_SAT_SUN", "distance from the satellite to the sun", "m"),
    decimal(3, "sun_radial_velocity", "VEL_SAT_SUN", "speed of the satellite away from the sun", "m s-1"),
)
MOON = Block(
    "GEO_MOON",
    angle("lunar_azimuth_angle", "LUNAR_AZIMUTH", f"azimuth of the moon {_FROM_SATELLITE}, points H to M", dims={"lunar_point": 5}),
    angle("lunar_elevation_angle", "LUNAR_ELEVATION", f"elevation of the moon {_FROM_SATELLITE}, points H to M", dims={"lunar_point": 5}),
    decimal(-3, "sun_moon_distance", "DISTANCE_SUN_MOON", "distance from the sun to the moon", "m"),
    decimal(0, "moon_distance", "DISTANCE_SAT_MOON", "distance from the satellite to the moon", "m"),
    angle("lunar_phase_angle", "LUNAR_PHASE", "geometrical phase angle of the moon"),
    decimal(6, "lunar_illuminated_fraction", "LUNAR_FRACTION", "sunlit fraction of the moon's disc", "1"),
)


def quality(version: int) -> Block:
    """From format 12, most flags have a bit for each readout rather than a byte for the scan."""
    in_bits = version >= 12

    def by_readout(name: str, source: str, long_name: str, dims: Dims) -> Field:
        if in_bits:
            return bits(1)(name, source, long_name, flags=NO_YES, dims={**dims, "readout_bit": 32}, comment=_BITS)
        return flag(name, source, long_name, dims)

    warm = "detector_temperature_flag", "F_NN_DT", "the temperature of the detector is not nominal"
    return Block(
        "PCD_BASIC",
        bits(1)(*warm, flags=NO_YES, dims={"channel_bit": 8}, comment=BIT_ORDER.format("channel")) if in_bits else flag(*warm, PER_CHANNEL),
        flag("predisperser_temperature_flag", "F_NN_PDP", "the temperature of the predisperser prism is not nominal"),
        flag("radiator_temperature_flag", "F_NN_RAD", "the temperature of the radiator is not nominal"),
        flag("white_light_voltage_flag", "F_NN_WLS_U", "the voltage of the white light source is not nominal"),
        flag("white_light_current_flag", "F_NN_WLS_I", "the current of the white light source is not nominal"),
        flag("spectral_lamp_voltage_flag", "F_NN_SLS_U", "the voltage of the spectral lamp is not nominal"),
        flag("spectral_lamp_current_flag", "F_NN_SLS_I", "the current of the spectral lamp is not nominal"),
        flag("invalid_time_flag", "F_INV_UTC", "the time is invalid"),
        flag("missing_packets_flag", "F_MISS", "data packets are missing"),
        by_readout("saturation_flag", "F_SAT", "pixels are saturated", PER_BAND),
        by_readout("hot_pixel_flag", "F_HOT", "pixels are hot", PER_BAND),
        by_readout("south_atlantic_anomaly_flag", "F_SAA", "the satellite is in the South Atlantic Anomaly", {}),
        only(not in_bits, u1("sun_glint_flag", "F_SUNGLINT", "risk of sun glint", flags=GLINT_RISKS)),
        only(
            in_bits,
            by_readout("sun_glint_flag", "F_SUNGLINT_RISK", "there is a risk of sun glint", {}),
            by_readout("high_sun_glint_flag", "F_SUNGLINT_HIGH_RISK", "there is a high risk of sun glint", {}),
        ),
        by_readout("rainbow_flag", "F_RAINBOW", "there is a risk of a rainbow", {}),
        flag("mode_mismatch_flag", "F_MODE_GEOLOCATION", "the observation mode may not suit the satellite's position"),
        by_readout("low_signal_flag", "F_MIN", "the mean raw signal is below its limit", PER_BAND),
        decimal(3, "mean_signal", "MEAN_UC", "mean raw signal, in BU", "count", dims=PER_BAND),
        (u4 if in_bits else u1)("old_calibration_flag", "F_OLD_CAL_DATA", "calibration data that are old", masks=_OLD_CALIBRATION),
    )


def satellite(version: int) -> Block:
    return Block(
        "GEO_BASIC",
        eps_time("step_time", "UTC_TIME", "time of every second scanner position", dims=PER_STEP),
        position("satellite_", "SUB_SATELLITE_POINT", "the point below the satellite", PER_STEP),
        decimal(3, "satellite_altitude", "SATELLITE_ALTITUDE", "geodetic altitude of the satellite", "m", dims=PER_STEP),
        angle("solar_zenith_angle_at_satellite", "SOLAR_ZENITH_ANGLE", f"solar zenith angle {_FROM_SATELLITE}", dims=PER_STEP),
        angle("solar_azimuth_angle_at_satellite", "SOLAR_AZIMUTH_ANGLE", f"solar azimuth angle {_FROM_SATELLITE}", dims=PER_STEP),
        only(version >= 13, angle("mispointing_correction", "MISPOINT_CORR", "correction of pitch, roll and yaw", dims={"axis": 3})),
    )


def packets(version: int, *, whole: bool) -> Block:
    """The 16 source packets of a scan; without their detector words unless `whole`."""
    return Block(
        "ISP" if whole else "ISP_HEAD",
        only(
            version >= 12,
            eps_time("start_time", "MDR0_START_TIME", "start time of the packet's Level 0 record"),
            eps_time("stop_time", "MDR0_STOP_TIME", "stop time of the packet's Level 0 record"),
        ),
        u2("primary_header", "PRI_HEAD", "words of the packet's primary header", dims={"primary_header_word": 3}),
        u2("secondary_header", "SEC_HEAD", "words of the packet's time stamp", dims={"secondary_header_word": 4}),
        u2("ancillary_data", "ANC", "words of ancillary data", dims={"ancillary_word": 14}),
        u2("fast_housekeeping", "HK_375", "housekeeping words sampled every 375 ms", dims={"fast_housekeeping_word": 199}),
        u2("slow_housekeeping", "HK_1_5", "housekeeping words sampled every 1.5 s", dims={"slow_housekeeping_word": 268}),
        only(
            whole,
            u2("pmd_data", "PMD", "words from the two polarisation measurement devices", dims={"pmd_word": 680}),
            u2("main_channel_data", "FPA", "words from the four main channels", dims={"main_channel_word": 8200}),
        ),
        u2("checksum", "CRC", "cyclic redundancy check of the packet"),
        dims={"packet": 16},
        prefix="packet_",
    )
