"""Which detector pixels a band has in each scan, and at which wavelengths they lie."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.gome2.readouts import PerReadout, Readouts
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.nominal_wavelengths import add_nominal_wavelength
from atmo2cf.mappings.tree import Group, unpack
from atmo2cf.schemas.fields import NO_YES
from atmo2cf.schemas.gome2.common import BAND_CHANNELS, MAIN_BAND_COUNT, MISSING, PIXELS
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

_SCALE = 1e-6
_SPLIT_CHANNELS = ((0, 1), (2, 3))  # bands 1a and 1b, 2a and 2b
# The transfer modes in which the two PMD bands, then the two short-wave ones, are single detector pixels rather than sums.
_RAW_MODES = ((3,), (3,), (1, 3), (1, 3))
_PER_SCAN = "The exact wavelengths of a readout are the row of wavelength that its scan_index names."
_FROM_LAMP = "It is one of the grids in /auxiliary/spectral_calibration, from first_pixel on."
_NO_GRID = "There is no wavelength: {}."


def first_pixels(scans: Table, definitions: Table | None) -> Array:
    """As (scan, band), by the last definition of the bands before each scan. -1 where the scan's pixels do not fit it."""
    counts = scans["pixel_count"].astype(np.int64)
    if definitions is None:
        return np.full(counts.shape, -1)
    in_force = (np.searchsorted(definitions.parent, scans.parent) - 1).clip(min=0)
    first, stated = (definitions[name].astype(np.int64)[in_force] for name in ("first_pixel", "pixel_count"))
    fits = counts == stated
    for a, b in _SPLIT_CHANNELS:
        # Where the boundary has moved, one band has gained what the other has lost.
        has_moved = (counts[:, a] + counts[:, b] == stated[:, a] + stated[:, b]) & (first[:, a] < first[:, b])
        first[:, b] += np.where(has_moved, counts[:, a] - stated[:, a], 0)
        fits[:, [a, b]] |= has_moved[:, None]
    fits[:, MAIN_BAND_COUNT:] &= _is_raw(scans)
    return np.where(fits & (first + counts <= PIXELS), first, -1)


def add_stored_wavelengths(band: Group, wavelengths: Table, readouts: Readouts, spectrum: str) -> None:
    """Level 1b has them for each scan."""
    band.add_table(wavelengths, "scan")
    band["wavelength"].attrs["comment"] = "The wavelengths of a readout are the row that its scan_index names."
    band.attrs["coordinates"] = "wavelength"  # no other variable has its dimensions, so none can name it
    deviations = add_nominal_wavelength(band, Derived(partial(unpack, _SCALE, 0, MISSING), band["wavelength"].data), _PER_SCAN)
    _flag_other_grids(band, band["nominal_wavelength"].values, deviations, readouts, spectrum)


class LampGrids:
    """Level 1a has only the calibrations with the spectral lamp, which hold a wavelength for each detector pixel from format 11."""

    def __init__(self, calibrations: Table | None, version: int) -> None:
        self._is_expected, self._grids = version >= 11, np.zeros((0, len(set(BAND_CHANNELS)), PIXELS))
        if calibrations is not None and "main_channel_wavelength" in calibrations:
            main, pmd = (unpack(_SCALE, 0, MISSING, calibrations[f"{name}_wavelength"]) for name in ("main_channel", "pmd"))
            main[calibrations["missing_flag"] == 1] = np.nan
            self._grids = np.concatenate([main, pmd], axis=1)

    def add_to(self, band: Group, index: int, scans: Table, readouts: Readouts) -> str | None:
        """`index` is the band's place among the ten. Returns why some readouts that should have wavelengths have none."""
        first, counts, signal = band["first_pixel"].values, band["pixel_count"].values, band["signal"]
        wanted = readouts.counts > 0
        if index >= MAIN_BAND_COUNT:
            wanted &= _is_raw(scans)[:, index - MAIN_BAND_COUNT]
        if not (self._is_expected and wanted.any()):
            cause = "these are sums of detector pixels" if self._is_expected else "the polynomials of format 10 are not documented"
            signal.attrs["comment"] = _NO_GRID.format(cause)
            return None
        grids, known = self._grids[:, BAND_CHANNELS[index] - 1], wanted & (first >= 0)
        grids = grids[(grids > 0).any(axis=1)]
        if not len(grids):
            return "/auxiliary/spectral_calibration has no grid"
        if known.any():
            places, place_of = np.unique(np.stack([first, counts], axis=1)[known], axis=0, return_inverse=True)
            rows = np.full((len(places), len(grids), signal.shape[1]), np.nan)
            for row, (start, count) in zip(rows, places, strict=True):
                row[:, :count] = grids[:, start : start + count]
            by_place = add_nominal_wavelength(band, rows.reshape(-1, signal.shape[1]), _FROM_LAMP).reshape(len(places), -1)
            deviations = np.full(len(first), np.inf)
            deviations[known] = by_place.min(axis=1)[place_of.ravel()]
            _flag_other_grids(band, band["wavelength"].values, deviations, readouts, "signal")
        return None if (known == wanted).all() else "/auxiliary/bands does not fit the number of pixels"


def _is_raw(scans: Table) -> Array:
    modes = scans["pmd_transfer_mode"]
    return np.stack([np.isin(modes, raw) for raw in _RAW_MODES], axis=1)


def _flag_other_grids(band: Group, nominal: Array, deviations: Array, readouts: Readouts, spectrum: str) -> None:
    """Mark the scans in which selecting by the typical wavelength would give another pixel, as after a move of a band's boundary."""
    steps = np.abs(np.diff(nominal[np.isfinite(nominal)]))
    is_off = (deviations > (np.median(steps) if len(steps) else 1)) & (readouts.counts > 0)
    if is_off.any():
        data = PerReadout(readouts, partial(readouts.of_record, is_off), "i1")
        long_name = "the readout's wavelengths are more than a pixel from those that are typical of the file"
        band.add("other_grid_flag", "readout", data, long_name, flags=NO_YES, of=spectrum)
