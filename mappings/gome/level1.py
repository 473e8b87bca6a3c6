"""Binary Level 1 as CF groups: the indices between its records are followed, so that each readout stands alone."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.gome.readouts import band_group, finish_records, locate_readouts, record_dim, record_group, sun_reference_group
from atmo2cf.mappings.labels import add_labels
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.nominal_wavelengths import add_nominal_wavelength
from atmo2cf.mappings.times import warn_unpaired
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import Item, leaves
from atmo2cf.schemas.gome import calibration, level1
from atmo2cf.schemas.gome.calibration import CHANNELS, PIXELS
from atmo2cf.schemas.gome.container import GdpFile
from atmo2cf.schemas.gome.instrument import LEVEL_0, MAIN_BANDS, SAMPLED_PIXELS
from atmo2cf.schemas.source import Array, Source
from atmo2cf.schemas.table import Table

_CALIBRATION: dict[str, tuple[str, tuple[Item, ...]]] = {
    "bands": ("Where each band lies on the detectors.", (calibration.BANDS,)),
    "detectors": ("Health, gain and hot pixels of the detectors.", (calibration.DETECTOR_FLAG, calibration.GAIN, calibration.HOT_PIXELS)),
    "key_data_errors": ("Error budget of the pre-flight calibration.", (calibration.KEY_DATA_ERRORS,)),
    "diffuser": ("Scattering function of the sun diffuser.", (calibration.DIFFUSER,)),
    "straylight": ("Uniform straylight and ghosts.", (calibration.STRAYLIGHT,)),
    "peltier": ("Correction for the noise that the Peltier coolers cause.", (calibration.PELTIER,)),
    "leakage": ("Dark current and noise, for each pattern of integration times.", (calibration.LEAKAGE,)),
    "spectral": ("Wavelength polynomials, for each temperature of the prism.", (calibration.SPECTRAL,)),
    "sensitivity": ("Polarisation sensitivity and radiance response, by channel and scan mirror angle.", (calibration.SCAN_ANGLES,)),
}
_HOUSEKEEPING = [name for name in LEVEL_0.fields if name != "subset_counter"]
_MOST_RECORDS = 1 << 15
_POLARISATION = "0.5 is unpolarised light. Missing where the stored fraction is outside 0 to 1, which marks it as invalid."


class _Mode(NamedTuple):
    """What a mode's records point at."""

    spectral_sets: Array  # -1 where there is no such set
    band_records: Array  # (record, band), as stored
    readouts: Array  # (record, band): the row in this mode's group of the band, or -1


def build(file: GdpFile, version: int, root: Group) -> None:
    fixed = file.single("calibration", calibration.FIXED_CALIBRATION, "fcd")
    coefficients = fixed["wavelength_coefficients"][0]
    _add_calibration(root, fixed, coefficients)
    modes = {}
    for mode, path in level1.MODES.items():
        table = file.table(mode, level1.ground_pixel(version) if mode == "earthshine" else level1.SKY_MEASUREMENTS[mode], path)
        if len(table):
            _add_records(root, mode, table)
            sets = _checked_sets(file.source, mode, table["spectral_set_index"], len(coefficients))
            stored = table["stored_band_record_index"].astype(np.int64)
            modes[mode] = _Mode(sets, stored, np.full(stored.shape, -1))
            _guard_index(record_group(root, mode), "spectral_set_index", len(coefficients))
            alone = _guard_index(record_group(root, mode), "leakage_set_index", int(fixed["leakage_set_count"][0]))
            warn_unpaired(file.source, alone, len(table), mode, "/calibration/leakage")
    places = zip(*(fixed[name][0].tolist() for name in ("channel_number", "first_pixel", "last_pixel")), strict=True)
    for band, (channel, first, last) in zip(level1.BANDS, places, strict=True):
        links = _links(file, band, modes)
        if not file.parts[band].stated:
            continue
        if not (1 <= channel <= CHANNELS and 0 <= first <= last < PIXELS):
            file.abandon(band, f"the calibration data put {band} at pixels {first} to {last} of channel {channel}, which do not exist")
            continue
        table = file.table(band, level1.band_record(last - first + 1), f"bdr/{level1.BANDS[band]}")
        pixels = np.arange(first, last + 1)
        for group, mode, records in _add_band(file, root, band, table, links):
            group.attrs["channel"] = channel
            group.add_index("pixel_number", "pixel", pixels, "number of the detector pixel in its channel, from 0", coordinate=True)
            _guard_index(group, "stated_record_index", _MOST_RECORDS)
            alone = _guard_index(group, "sensitivity_set_index", int(fixed["sensitivity_set_count"][0]))
            warn_unpaired(file.source, alone, group["signal"].shape[0], f"/{mode or 'unassigned'}/{band}", "/calibration/sensitivity")
            _add_wavelengths(group, coefficients[:, channel - 1], pixels, modes[mode].spectral_sets[records] if mode else None)
            if mode:
                modes[mode].readouts[records, list(level1.BANDS).index(band)] = np.arange(len(records))
    for mode, found in modes.items():
        long_name = f"readout of each band in /{mode} whose integration ends here"
        record_group(root, mode).add_link("band_record_index", (record_dim(mode), "band"), found.readouts, long_name)
    locate_readouts(root)


def _add_wavelengths(band: Group, coefficients: Array, pixels: Array, sets: Array | None) -> None:
    """`sets` is None for readouts that no measurement names, which may have any."""
    evaluate = partial(_wavelengths, coefficients, pixels)
    if sets is not None:
        data = Derived(evaluate, sets, shape=band["signal"].shape)
        band.add("wavelength", ("readout", "pixel"), data, "wavelength from the readout's spectral calibration set", "nm")
        add_nominal_wavelength(band, evaluate(np.unique(sets)), "The variable wavelength has each readout's own.")
    elif len(coefficients):
        add_nominal_wavelength(band, evaluate(np.arange(len(coefficients))), "Which spectral calibration set applies is not known.")


def _guard_index(group: Group, name: str, count: int) -> Array:
    """Where an index names none of the `count` rows, keep it as `stored_*` and give its name to one that picks no row there.

    Returns those places.
    """
    stored = group[name]
    index = stored.values
    is_wrong = (index < 0) | (index >= count)
    if is_wrong.any():
        long_name = stored.attrs["long_name"]
        group[f"stored_{name}"] = replace(group.variables.pop(name), attrs=stored.attrs | {"long_name": f"{long_name}, as stored"})
        group.add_link(name, stored.dims, np.where(is_wrong, -1, index), long_name)
    return np.flatnonzero(is_wrong)


def _add_calibration(root: Group, fixed: Table, coefficients: Array) -> None:
    parts = [(root.group(f"calibration/{name}", description), items) for name, (description, items) in _CALIBRATION.items()]
    sun = sun_reference_group(root)
    for group, items in (*parts, (sun, (calibration.SUN_REFERENCE,))):
        group.add_single(fixed.select(*(item.name for item in leaves(items, {}))))
        _add_labels(group)
    index = _checked_sets(fixed.source, "the sun reference", fixed["spectral_set_index"], len(coefficients))
    _guard_index(sun, "spectral_set_index", len(coefficients))
    grid = np.concatenate([_wavelengths(coefficients[:, channel], np.arange(PIXELS), index) for channel in range(CHANNELS)])
    sun.add("wavelength", ("channel", "pixel"), grid, "wavelength from the sun reference's spectral calibration set", "nm")


def _add_records(root: Group, mode: str, table: Table) -> None:
    group, dim = record_group(root, mode), record_dim(mode)
    group.add_table(table.without(*_HOUSEKEEPING), dim)
    finish_records(group)
    if "stored_polarisation" in group:
        _add_polarisation(group)
    housekeeping = root.group(f"{mode}/housekeeping", "The instrument header of each science packet, and parts of the Level 0 headers.")
    housekeeping.add_table(table.select(*_HOUSEKEEPING), dim)
    for name in ("time", "latitude", "longitude"):
        if name in group:
            housekeeping[name] = group[name].taken(np.arange(len(table)), dim)
    _add_labels(group)
    _add_labels(housekeeping)


def _add_polarisation(group: Group) -> None:
    fraction = group["stored_polarisation"]
    for name, comment in (("polarisation", _POLARISATION), ("polarisation_uncertainty", None)):
        stored = group[f"stored_{name}"]
        data = Derived(_where_fraction, stored.data, fraction.data, dtype=stored.data.dtype)
        group.add(name, stored.dims, data, stored.attrs["long_name"].removesuffix(", as stored"), "1", comment=comment)


def _where_fraction(values: Array, fraction: Array) -> Array:
    return np.where((fraction >= 0) & (fraction <= 1), values, np.nan)


def _add_labels(group: Group) -> None:
    if "channel" in dimensions(group):
        group.add_index("channel_number", "channel", np.arange(CHANNELS) + 1, "detector array, from 1", coordinate=True)
    add_labels(group, {"band": list(level1.BANDS), "main_band": MAIN_BANDS, "sampled_pixel": SAMPLED_PIXELS})


def _checked_sets(source: Source, where: str, index: Array, count: int) -> Array:
    wrong = (index < 0) | (index >= count)
    if wrong.any():
        row = wrong.argmax()
        cause = f"record {row} of {where} names spectral calibration set {index[row]}, and there are {count}"
        source.lose(cause, f"the wavelengths of {wrong.sum()} records of {where}")
    return np.where(wrong, -1, index)


def _wavelengths(coefficients: Array, pixels: Array, sets: Array) -> Array:
    """One row for each of `sets`, which is NaN for -1."""
    used, rows = np.unique(sets, return_inverse=True)
    grids = np.full((len(used), len(pixels)), np.nan)
    terms = coefficients[used[used >= 0]]
    with np.errstate(all="ignore"):
        total = np.zeros((len(terms), len(pixels)))
        for power in reversed(range(terms.shape[1])):
            total = total * pixels + terms[:, power, None]
    grids[used >= 0] = total
    return np.asarray(grids[rows])


def _links(file: GdpFile, band: str, modes: dict[str, _Mode]) -> dict[str, Array]:
    """For each mode's records: the record of this band that ends there, or -1."""
    column, count = list(level1.BANDS).index(band), max(file.parts[band].stated, 0)
    links = {mode: records.band_records[:, column] for mode, records in modes.items()}
    named = np.concatenate([np.zeros(0, np.int64), *links.values()])
    claims = np.bincount(named[named >= 0], minlength=1)
    for mode, index in links.items():
        outside = (index < -1) | (index >= count)
        wrong = outside | ((index >= 0) & (claims[index.clip(0)] > 1))
        if wrong.any():
            row = wrong.argmax()
            fault = f"which has {count}" if outside[row] else "and so does another"
            cause = f"record {row} of {mode} names record {index[row]} of {band}, {fault}"
            file.source.lose(cause, f"the link from {wrong.sum()} records of {mode} to {band}")
        links[mode] = np.where(wrong, -1, index)
    return links


def _add_band(file: GdpFile, root: Group, band: str, table: Table, links: dict[str, Array]) -> list[tuple[Group, str, Array]]:
    """Share a band's records out. Returns each group with its mode, if it has one, and the mode's record for each readout."""
    groups, assigned = [], np.zeros(len(table), bool)
    for mode, index in links.items():
        records = np.flatnonzero((index >= 0) & (index < len(table)))
        if not len(records):
            continue
        readouts = table.take(index[records])
        if mode == "earthshine" and (differing := int((readouts["stated_record_index"] != records).sum())):
            cause = f"{differing} of the {len(records)} records of {band} name another ground pixel than the one that names them"
            if file.excess and 2 * differing > len(records):  # a wrong count before them has put them out of place
                file.abandon(band, f"{cause}, and the file's size is not the sum of its parts")
                return []
            file.source.warn(f"{cause}; the ground pixels' indices are followed")
        assigned[index[records]] = True
        group = band_group(root, mode, band, records)
        group.add_table(readouts, "readout")
        groups.append((group, mode, records))
    if not assigned.all():
        file.source.warn(f"no measurement names {(~assigned).sum()} records of {band}; they are in /unassigned/{band}, without times")
        group = root.group(f"unassigned/{band}", "Readouts that no earthshine, sun or moon record names.")
        group.add_table(table.take(~assigned), "readout")
        groups.append((group, "", np.zeros(0, np.int64)))
    return groups
