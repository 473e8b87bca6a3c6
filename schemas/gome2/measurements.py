"""The measurement records (MDR): one scan each, with its ten bands of readouts at the end."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from atmo2cf.schemas.fields import Block, Each, Item, Record, Scope, only, u2, v2, v4
from atmo2cf.schemas.gome2 import earthshine, scan
from atmo2cf.schemas.gome2.common import BANDS, IRRADIANCE_UNITS, MAIN_BAND_COUNT, PER_BAND, RADIANCE_UNITS, decimal, wavelength

# The size with every variable length at zero, in formats 10, 11, 12 and 13.
_SIZES = {
    ("1A", "earthshine"): (78_949, 78_949, 79_242, 79_255),
    ("1A", "calibration"): (16_966, 16_966, 17_259, 17_271),
    ("1A", "sun"): (16_974, 16_974, 17_267, 17_279),
    ("1A", "moon"): (17_022, 17_022, 17_315, 17_327),
    ("1A", "other"): (300_663, 300_663, 300_855, 300_867),
    ("1B", "earthshine"): (82_086, 82_086, 66_600, 66_101),
    ("1B", "calibration"): (1318, 1318, 1419, 1431),
    ("1B", "sun"): (1326, 1326, 1427, 1439),
    ("1B", "moon"): (1374, 1374, 1475, 1487),
}
_UNSETTLED = "No document at hand gives the units of calibration measurements."
_MOON_UNITS = (
    "The units are not settled. These are HARP's; EUMETSAT's MetopDatasets.jl, which has been run on real moon records, "
    "has the same numbers as a radiance, per steradian. No specification at hand decides."
)
# What the Level 1b spectra of each mode are: name, long name, units and comment.
SPECTRA = {
    "earthshine": ("radiance", "photon radiance", RADIANCE_UNITS, None),
    "calibration": ("spectrum", "signal after the calibration steps of its mode", None, _UNSETTLED),
    "sun": ("irradiance", "photon irradiance of the sun", IRRADIANCE_UNITS, None),
    "moon": ("irradiance", "photon irradiance of the moon", IRRADIANCE_UNITS, _MOON_UNITS),
}


def measurement(level: str, version: int, mode: str) -> Record:
    size = _SIZES[level, mode][version - 10]
    if mode == "other":
        return Record(scan.START, scan.OBSERVATION_MODE, scan.satellite(version), scan.packets(version, whole=True), size=size)
    earth, calibrated = mode == "earthshine", level == "1B"
    return Record(
        scan.START,
        only(earth and calibrated, earthshine.OUTPUT_SELECTION),
        scan.quality(version),
        only(earth, earthshine.scene_quality(version), only(calibrated, earthshine.clouds(version))),
        scan.SETTINGS,
        scan.satellite(version),
        only(earth, earthshine.FIXED_GRID, only(calibrated, earthshine.readout_geolocation(version))),
        only(mode == "sun", scan.SUN),
        only(mode == "moon", scan.MOON),
        scan.DETECTORS,
        only(earth, earthshine.POLARISATION),
        only(not calibrated, scan.packets(version, whole=False)),
        u2("pixel_count", "REC_LENGTH", "number of pixels in each readout", "1", dims=PER_BAND),
        u2("readout_count", "NUM_RECS", "number of readouts", "1", dims=PER_BAND),
        only(calibrated, *_wavelengths()),
        *_bands(level, version, mode),
        size=size,
    )


class _Count:
    """A size that is one band's element of an earlier field."""

    def __init__(self, name: str, band: int) -> None:
        self.name, self.band = name, band

    def __call__(self, scope: Scope) -> int:
        return int(scope[self.name][self.band])


def _wavelengths() -> Iterator[Each]:
    for band, (name, suffix) in enumerate(BANDS.items()):
        item = wavelength("wavelength", "", "wavelength in each scan", dims={"pixel": _Count("pixel_count", band)})
        yield Each(f"{name}_wavelength", f"WAVELENGTH_{suffix}", Record(item, size=0))


def _bands(level: str, version: int, mode: str) -> Iterator[Each]:
    for band, (name, suffix) in enumerate(BANDS.items()):
        items: list[Item] = [u2("signal", "", "raw signal, in BU", "count")] if level == "1A" else _calibrated(version, mode, band)
        dims = {"readout": _Count("readout_count", band), "pixel": _Count("pixel_count", band)}
        yield Each(name, f"BAND_{suffix}", Record(Block("", *items, dims=dims), size=0))


def _calibrated(version: int, mode: str, band: int) -> list[Item]:
    name, long_name, units, comment = SPECTRA[mode]
    uncorrected = f"{long_name}, not corrected for the sensitivity to polarisation"
    return [
        replace(v4(name, "RAD", long_name, units), comment=comment),
        v2(f"{name}_uncertainty", "ERR_RAD", f"error of the {long_name}", units),
        only(band < MAIN_BAND_COUNT, decimal(6, "stokes_fraction", "STOKES_FRACTION", "Stokes fraction", "1")),
        only(
            band >= MAIN_BAND_COUNT and version >= 12,
            replace(v4(f"uncorrected_{name}", "UNCORR_RAD", uncorrected, units), comment=comment),
            v2(f"uncorrected_{name}_uncertainty", "UNCORR_ERR_RAD", f"error of the {uncorrected}", units),
        ),
    ]
