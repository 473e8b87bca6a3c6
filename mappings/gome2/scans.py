"""The measurement records of one mode, as a group of scans and ten groups of readouts."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings import labels
from atmo2cf.mappings.eps.reading import Reading
from atmo2cf.mappings.gome2.earthshine import SCAN_INDEX, Footprints, add_clouds, add_corner_bounds, add_integration_time, scan_footprint
from atmo2cf.mappings.gome2.readouts import PerReadout, Readouts, Start, scan_starts
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome2.common import BANDS, CHANNELS, MAIN_BAND_COUNT, RADIANCE_UNITS
from atmo2cf.schemas.table import Table

_DESCRIPTIONS = {
    "earthshine": "Measurements of the earth.",
    "calibration": "Measurements in the dark and of the lamps; observation_mode in the group scans tells which.",
    "sun": "Measurements of the sun.",
    "moon": "Measurements of the moon.",
    "other": "Scans in the idle, test, dump and invalid modes, with their whole source packets.",
}
_LABELS = {
    "band": tuple(BANDS),
    "main_band": tuple(BANDS)[:MAIN_BAND_COUNT],
    "channel": CHANNELS,
    "main_channel": CHANNELS[:4],
    "pmd": CHANNELS[4:],
}
_SHIFT = "The first readout in a record is the last of the scan before. It is kept, but is not valid where this flag is set."


class _Output(NamedTuple):
    """What OUTPUT_SELECTION makes of the radiance. `group` holds such scans where a file mixes them with an earlier kind."""

    group: str
    long_name: str
    units: str | None


_OUTPUTS = (
    _Output("earthshine", "photon radiance", RADIANCE_UNITS),
    _Output("earthshine_sun_normalised", "sun-normalised radiance", "1"),
    _Output("earthshine_unknown_output", "spectrum of an unknown OUTPUT_SELECTION", None),
)


def add_labels(group: Group) -> None:
    """Names for the bands and channels along the group's dimensions."""
    labels.add_labels(group, _LABELS)


def add_mode(reading: Reading, mode: str, scans: Table) -> None:
    if "output_selection" not in scans:
        _add_scans(reading, reading.root.group(mode, _DESCRIPTIONS[mode]), scans, None)
        return
    selection = scans["output_selection"].clip(max=len(_OUTPUTS) - 1)
    for number, code in enumerate(np.unique(selection)):
        output = _OUTPUTS[code]
        name = output.group if number else mode
        if number or output.units is None:
            reading.file.source.warn(f"OUTPUT_SELECTION is mixed or unknown; /{name} holds the scans with the {output.long_name}")
        _add_scans(reading, reading.root.group(name, _DESCRIPTIONS[mode]), scans.take(selection == code), output)


def _add_scans(reading: Reading, parent: Group, scans: Table, output: _Output | None) -> None:
    of_earth = "scan_latitude" in scans
    group = parent.group("scans", "What is given once for each scan of 6 s, or on a fixed grid within it.")
    group.add_table(scan_footprint(scans) if of_earth else scans, "scan")
    add_labels(group)
    if "readout_count" not in scans:
        return
    if of_earth:
        add_corner_bounds(group)
    footprints = Footprints(parent, scans) if of_earth else None
    offsets, times, starts = reading.file.offsets[scans.parent], scans["time"], scan_starts(reading.file, scans)
    pixel_counts, integration_times = scans["pixel_count"], scans["integration_time"].astype(np.int64)
    counts = np.where(pixel_counts > 0, scans["readout_count"], 0).astype(np.int64)
    for index, name in enumerate(BANDS):
        if not pixel_counts[:, index].any():
            continue
        band = parent.group(name, f"The readouts of {name.replace('_', ' ').replace('pmd', 'PMD')}.")
        spectra = scans.children(name).take(counts[:, index] > 0).unfold("readout")
        if wavelengths := scans.children(f"{name}_wavelength"):
            _add_wavelengths(band, wavelengths)
            # A scan without readouts may have more wavelengths than any readout has pixels.
            width = band["wavelength"].shape[1:]
            spectra = replace(spectra, columns={key: replace(column, inner=width) for key, column in spectra.columns.items()})
        band.add_table(_as_output(spectra, output) if output else spectra, "readout")
        band.add_index("pixel_count", "scan", pixel_counts[:, index], "number of pixels in each scan; the rest are missing", units="1")
        readouts = Readouts(offsets, times, counts[:, index], integration_times[:, index], starts[:, index])
        _add_readouts(band, readouts, next(iter(spectra.columns)))
        if footprints:
            footprints.add_to(band, readouts)
        if name == "band_4" and "cloud_fit_mode" in group:
            add_clouds(band, readouts, group)


def _add_wavelengths(band: Group, wavelengths: Table) -> None:
    band.add_table(wavelengths, "scan")
    band["wavelength"].attrs["comment"] = "The wavelengths of a readout are the row that its scan_index names."
    band.attrs["coordinates"] = "wavelength"  # no other variable has its dimensions, so none can name it


def _as_output(spectra: Table, output: _Output) -> Table:
    for name, column in spectra.columns.items():
        if column.field.units == RADIANCE_UNITS:
            long_name = column.field.long_name.replace(_OUTPUTS[0].long_name, output.long_name)
            spectra = spectra.relabel(name, long_name=long_name, units=output.units)
    return spectra


def _add_readouts(band: Group, readouts: Readouts, spectrum: str) -> None:
    band.add_time("time", "readout", PerReadout(readouts, readouts.time, "i8"), "end of the integration")
    add_integration_time(band, "readout", PerReadout(readouts, readouts.integration_time, "i4"))
    band.add("scan_index", "readout", PerReadout(readouts, readouts.scan_index, "i4"), SCAN_INDEX)
    flags = {int(start): start.name.lower() for start in Start}
    data = PerReadout(readouts, readouts.flag, "i1")
    band.add("readout_flag", "readout", data, "why the readout is not valid", flags=flags, of=spectrum, comment=_SHIFT)
