"""What the records of the GOMOS auxiliary files share."""

from __future__ import annotations

from typing import Unpack

from atmo2cf.schemas.envisat.common import QUALITY
from atmo2cf.schemas.fields import Block, Dims, Field, Options, envisat_time, u1, u4

# Our name, CODA's name and the label of each detector.
SPECTROMETER_CCDS = (("spa1", "spa_ccd1", "SPA1"), ("spa2", "spa_ccd2", "SPA2"), ("spb1", "spb_ccd1", "SPB1"), ("spb2", "spb_ccd2", "SPB2"))
PHOTOMETERS = (("fp1", "fp1", "FP1"), ("fp2", "fp2", "FP2"))

CCD = {"ccd": 4}
PHOTOMETER = {"photometer": 2}
DETECTOR = {"detector": 6}
GAIN = {"gain_setting": 4}
STELLAR_FLUX = "count s-1 cm-2 nm-1"

RECORD_START = Block("", envisat_time("time", "dsr_time", "time at which the record was made", standard_name="time"), QUALITY)


def wavelength(name: str, source: str, long_name: str, **options: Unpack[Options]) -> Field:
    """A wavelength in picometres."""
    options["scale"] = 1e-3
    return u4(name, source, long_name, "nm", **options)


def count(name: str, source: str, what: str, dims: Dims | None = None) -> Field:
    """A number of things, in one byte."""
    return u1(name, source, f"number of {what}", "1", dims=dims or {})


def choice(name: str, source: str, long_name: str, *meanings: str, dims: Dims | None = None) -> Field:
    """A setting in one byte, with the meanings of 0, 1 and so on."""
    return u1(f"{name}_flag", source, long_name, flags=dict(enumerate(meanings)), dims=dims or {})
