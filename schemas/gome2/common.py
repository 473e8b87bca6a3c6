"""The instrument's bands and channels, and the fields that several GOME-2 records have."""

from __future__ import annotations

from typing import Unpack

from atmo2cf.schemas.fields import NO_YES, Block, Dims, Field, Options, eps_time, i4, u1, u2

FORMATS = (10, 11, 12, 13)
INSTRUMENT_GROUP = 5
MISSING = -(1 << 31)
STEPS = 32  # a scan of 6 s has this many steps of 187.5 ms

# Our name for each band, and the end of its fields' names in the source.
BANDS = {
    "band_1a": "1A", "band_1b": "1B", "band_2a": "2A", "band_2b": "2B", "band_3": "3", "band_4": "4",
    "pmd_p": "PP", "pmd_s": "PS", "pmd_p_short_wave": "SWPP", "pmd_s_short_wave": "SWPS",
}  # fmt: skip
MAIN_BAND_COUNT = 6
BAND_CHANNELS = (1, 1, 2, 2, 3, 4, 5, 6, 5, 6)
PIXELS = 1024  # of each channel
CHANNELS = ("channel_1", "channel_2", "channel_3", "channel_4", "pmd_p", "pmd_s")

PER_BAND = {"band": 10}
PER_CHANNEL = {"channel": 6}
PER_STEP = {"step": STEPS}
PER_PIXEL = {"channel": 6, "pixel": PIXELS}
RADIANCE_UNITS = "count s-1 cm-2 nm-1 sr-1"
IRRADIANCE_UNITS = "count s-1 cm-2 nm-1"


def decimal(places: int, name: str, source: str, long_name: str, units: str | None, **options: Unpack[Options]) -> Field:
    """A 32-bit integer that holds a quantity to `places` decimals. As everywhere in EPS, the smallest means missing."""
    options["fill"] = MISSING
    if places:
        options["scale"] = 10.0**-places
    return i4(name, source, long_name, units, **options)


def short_decimal(places: int, name: str, source: str, long_name: str, units: str, **options: Unpack[Options]) -> Field:
    """Likewise in 16 bits without a sign, where the largest means missing."""
    options["scale"], options["fill"] = 10.0**-places, 0xFFFF
    return u2(name, source, long_name, units, **options)


def angle(name: str, source: str, long_name: str, **options: Unpack[Options]) -> Field:
    return decimal(6, name, source, long_name, "degree", **options)


def wavelength(name: str, source: str, long_name: str, **options: Unpack[Options]) -> Field:
    return decimal(6, name, source, long_name, "nm", **options)


def flag(name: str, source: str, long_name: str, dims: Dims | None = None) -> Field:
    return u1(name, source, long_name, flags=NO_YES, dims=dims or {})


def position(prefix: str, source: str, what: str, dims: Dims | None = None) -> Block:
    return Block(
        source,
        decimal(6, "latitude", "latitude", f"geodetic latitude of {what}", "degrees_north"),
        decimal(6, "longitude", "longitude", f"longitude of {what}", "degrees_east"),
        dims=dims,
        prefix=prefix,
    )


def measurement_period(suffix: str, what: str) -> Block:
    return Block(
        "",
        eps_time("measurement_start_time", f"START_UTC_{suffix}", f"start of the {what}"),
        eps_time("measurement_stop_time", f"END_UTC_{suffix}", f"end of the {what}"),
    )


def channel_number(dims: Dims) -> Field:
    return u1("channel_number", "CHANNEL_NUMBER", "detector channel", flags=dict(enumerate(CHANNELS, 1)), dims=dims)


def band_number(dims: Dims) -> Field:
    return u1("band_number", "BAND_NUMBER", "band", flags=dict(enumerate(BANDS, 1)), dims=dims)


_TRANSFER_MODES = {1: "band_and_raw", 2: "band_and_mixed", 3: "raw", 4: "changes_within_scan"}
_READOUT_MODES = {0: "nominal", 1: "solar", 2: "calibration", 3: "changes_within_scan"}
PMD_MODES = Block(
    "",
    u1("pmd_transfer_mode", "PMD_TRANSFER", "transfer mode of the polarisation measurement devices", flags=_TRANSFER_MODES),
    u1("pmd_readout_mode", "PMD_READOUT", "readout mode of the polarisation measurement devices", flags=_READOUT_MODES),
)
PRISM_TEMPERATURE = decimal(3, "predisperser_temperature", "PDP_TEMP", "temperature of the predisperser prism", "K")
BIT_ORDER = "The bits as they lie in the source, most significant first. No document at hand says which bit stands for which {}."
