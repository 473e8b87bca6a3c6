"""The measurement records of one mode, as a group of scans and ten groups of readouts."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings import labels
from atmo2cf.mappings.eps.reading import Reading
from atmo2cf.mappings.gome2.clouds import add_clouds
from atmo2cf.mappings.gome2.earthshine import SCAN_INDEX, Footprints, add_corner_bounds, add_integration_time, scan_footprint
from atmo2cf.mappings.gome2.quality import Quality
from atmo2cf.mappings.gome2.readouts import PerReadout, Readouts, Start, is_continued, scan_starts
from atmo2cf.mappings.gome2.wavelengths import LampGrids, add_stored_wavelengths, first_pixels
from atmo2cf.mappings.times import warn_unpaired
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome2.common import BAND_CHANNELS, BANDS, CHANNELS, MAIN_BAND_COUNT, RADIANCE_UNITS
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
_NUMBERED = {
    "band": (1, "number of the band: 1 to 6 are bands 1a to 4"),
    "main_band": (1, "number of the band: 1 to 6 are bands 1a to 4"),
    "channel": (1, "number of the channel: 5 and 6 are the PMDs"),
    "main_channel": (1, "number of the channel"),
    "pmd_band": (1, "number of the PMD band, from 1 as in the secondary header"),
}
_ALBEDO_WAVELENGTHS = (758.0, 772.0)
_FIRST_PIXEL = "Missing where the pixels are sums of detector pixels, or their number does not fit /auxiliary/bands."
_SHIFT = "The first readout in a record is the last of the scan before. It is kept, but is not valid where this flag is set."


class Setup(NamedTuple):
    """What the auxiliary records say of the bands' pixels."""

    version: int
    bands: Table | None
    lamp_grids: LampGrids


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
    """Names and numbers for the bands and channels along the group's dimensions."""
    labels.add_numbers(group, _NUMBERED)
    labels.add_labels(group, _LABELS)


def add_mode(reading: Reading, setup: Setup, mode: str, scans: Table) -> None:
    if "output_selection" not in scans:
        _add_scans(reading, setup, mode, _DESCRIPTIONS[mode], scans, None)
        return
    selection = scans["output_selection"].clip(max=len(_OUTPUTS) - 1)
    for number, code in enumerate(np.unique(selection)):
        output = _OUTPUTS[code]
        name = output.group if number else mode
        if number or output.units is None:
            reading.file.source.warn(f"OUTPUT_SELECTION is mixed or unknown; /{name} holds the scans with the {output.long_name}")
        _add_scans(reading, setup, name, _DESCRIPTIONS[mode], scans.take(selection == code), output)


def _add_scans(reading: Reading, setup: Setup, name: str, description: str, scans: Table, output: _Output | None) -> None:
    parent, of_earth = reading.root.group(name, description), "scan_latitude" in scans
    group = parent.group("scans", "What is given once for each scan of 6 s, or on a fixed grid within it.")
    group.add_table(scan_footprint(scans) if of_earth else scans, "scan")
    add_labels(group)
    if of_earth:
        add_corner_bounds(group)
    if "surface_albedo" in group and setup.version >= 11:
        group.add(
            "albedo_wavelength", "albedo_wavelength", np.array(_ALBEDO_WAVELENGTHS), "wavelength of the albedo", "nm", coordinate=True
        )
    if "readout_count" in scans:
        _add_bands(reading, setup, name, scans, output)


def _add_bands(reading: Reading, setup: Setup, mode: str, scans: Table, output: _Output | None) -> None:
    source, parent = reading.file.source, reading.root.group(mode)
    footprints = Footprints(parent, scans) if "scan_latitude" in scans else None
    offsets, times, starts = reading.file.offsets[scans.parent], scans["time"], scan_starts(reading.file, scans)
    pixel_counts, integration_times = scans["pixel_count"], scans["integration_time"].astype(np.int64)
    counts = np.where(pixel_counts > 0, scans["readout_count"], 0).astype(np.int64)
    quality, firsts = Quality(scans, is_continued(starts[:, 0]), of_earth=bool(footprints)), first_pixels(scans, setup.bands)
    without_wavelengths: dict[str, list[str]] = {}
    for index, name in enumerate(BANDS):
        if not pixel_counts[:, index].any():
            continue
        band = parent.group(name, f"The readouts of {name.replace('_', ' ').replace('pmd', 'PMD')}.")
        band.attrs["channel"] = BAND_CHANNELS[index]
        readouts = Readouts(offsets, times, counts[:, index], integration_times[:, index], starts[:, index])
        spectra = scans.children(name).take(counts[:, index] > 0).unfold("readout")
        spectrum = next(iter(spectra.columns), "")
        if wavelengths := scans.children(f"{name}_wavelength"):
            add_stored_wavelengths(band, wavelengths, readouts, spectrum)
            # A scan without readouts may have more wavelengths than any readout has pixels.
            width = band["wavelength"].shape[1:]
            spectra = replace(spectra, columns={key: replace(column, inner=width) for key, column in spectra.columns.items()})
        band.add_table(_as_output(spectra, output) if output else spectra, "readout")
        band.add_index("pixel_count", "scan", pixel_counts[:, index], "number of pixels in each scan; the rest are missing", units="1")
        band.add_link(
            "first_pixel", "scan", firsts[:, index], "pixel of the channel at which the band starts, from 0", comment=_FIRST_PIXEL
        )
        if "signal" in band and (cause := setup.lamp_grids.add_to(band, index, scans, readouts)):
            without_wavelengths.setdefault(cause, []).append(name)
        _add_readouts(band, readouts, spectrum)
        quality.add_to(band, index, readouts, spectrum)
        if footprints:
            warn_unpaired(source, footprints.add_to(band, readouts), len(scans), f"/{mode}/scans", f"the footprints for {name}")
        if index < MAIN_BAND_COUNT and "cloud_fit_mode" in scans:
            add_clouds(band, readouts, parent.group("scans"), counts[:, MAIN_BAND_COUNT - 1])
    for cause, names in without_wavelengths.items():
        source.warn(f"readouts of {', '.join(names)} in /{mode} have no wavelengths: {cause}")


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
