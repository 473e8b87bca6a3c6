"""The confidence words of Level 1b, for each sample and for each measurement.

Issue 3/I changed them, and no document at hand gives their earlier meanings, so layout 0 keeps plain words.
"""

from __future__ import annotations

from atmo2cf.schemas.fields import NO_YES, Block, Field, u2
from atmo2cf.schemas.gomos.common import PHOTOMETER, PIXEL

_UNDOCUMENTED = "As stored. The meanings that the specification gives hold from issue 3/I on, and this product is older."
_BANDS = ("lower", "central", "upper")
_EVENTS = ("saturated", "bad_pixel", "cosmic_ray")
_BACKGROUND, _TRANSMISSION = 0b11 << 9, 0b11 << 11
_SAMPLE_MASKS: dict[int | tuple[int, int], str] = {
    **{1 << 3 * i + j: f"{band}_band_{event}" for i, event in enumerate(_EVENTS) for j, band in enumerate(_BANDS)},
    (_BACKGROUND, 1 << 9): "background_under_25_percent_flagged",
    (_BACKGROUND, 2 << 9): "background_under_50_percent_flagged",
    (_BACKGROUND, 3 << 9): "background_over_50_percent_flagged",
    (_TRANSMISSION, 1 << 11): "reference_star_zero",
    (_TRANSMISSION, 2 << 11): "transmission_from_saturated_band",
    1 << 13: "invalid_spectral_range",
    1 << 14: "resampled_from_flagged_data",
}
DATA_VALIDITY = {0: "anomaly", 1: "time_out", 3: "successful"}
_MISSING_PACKET = {9: "missing_packet"}
_TIMING = {0: "good", 1: "timing_problem", 2: "invalid_measurement"} | _MISSING_PACKET
_RAY_TRACING = {0: "good", 1: "not_towards_atmosphere", 2: "ray_crosses_earth"}


def sample_confidence(source: str, of: str, layout: int) -> Field:
    if layout == 0:
        return u2("sample_confidence", source, "confidence word of the sample", dims=PIXEL, comment=_UNDOCUMENTED, of=of)
    return u2("sample_flag", source, "problems of the sample", dims=PIXEL, masks=_SAMPLE_MASKS, of=of)


def photometer_confidence(layout: int) -> Field:
    if layout == 0:
        return u2("photometer_confidence", "pcd_fp", "confidence word of the photometer", dims=PHOTOMETER, comment=_UNDOCUMENTED)
    return u2("photometer_flag", "pcd_fp", "problems of the photometer", dims=PHOTOMETER, masks={1: "saturated"})


def measurement_confidence(layout: int) -> Block:
    """Sixteen words."""
    validity = u2("data_valid_flag", "", "outcome of the measurement on board", flags=DATA_VALIDITY | _MISSING_PACKET)
    if layout == 0:
        rest = u2("measurement_confidence", "", "further confidence words of the measurement", dims={"word": 15}, comment=_UNDOCUMENTED)
        return Block("pcd", validity, rest)
    return Block(
        "pcd",
        validity,
        u2("retired_confidence", "", "confidence word that is no longer in use"),
        u2("timing_flag", "", "outcome of the time assignment", flags=_TIMING),
        u2("ray_tracing_flag", "", "outcome of the ray tracing", flags=_RAY_TRACING),
        u2("geolocation_flag", "", "outcome of the geolocation", flags={0: "good", 1: "geolocation_problem"}),
        u2("saturated_sample_count", "", "saturated samples", "1"),
        u2("cosmic_ray_count", "", "cosmic rays detected", "1"),
        u2("vignetting_flag", "", "whether there was vignetting", flags=NO_YES),
        u2("flagged_background_count", "", "samples with a flagged background", "1"),
        u2("star_off_band_flag", "", "whether the centre of the star's image lay outside the central band", flags=NO_YES),
        u2("flagged_transmission_count", "", "samples with a flagged transmission", "1"),
        u2("photometer_saturation_count", "", "saturated photometer samples", "1", dims=PHOTOMETER),
        u2("first_reference_index", "", "first measurement that went into the reference star spectrum"),
        u2("demodulation_code", "", "problems of the demodulation", comment="The units digit is for CCD SPA1, the tens digit for SPA2."),
        u2(
            "upper_band_ratio",
            "",
            "mean signal of the upper band relative to that of the star, on CCD SPA2",
            "percent",
            fill=65535,
            comment="Missing where the star gives no signal.",
        ),
    )
