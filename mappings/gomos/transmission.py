"""GOM_TRA_1P as CF groups."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.gomos import spectra
from atmo2cf.mappings.gomos.common import DIM, add_data_sets, add_uncertainties, matching_rows, summary_data_set
from atmo2cf.mappings.lazy import Derived, Taken, read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos import transmission as tables
from atmo2cf.schemas.gomos.quality import level1_summary
from atmo2cf.schemas.source import Array


def data_sets(layout: int) -> tuple[DataSet, ...]:
    star = ("TRA_REF_STAR_SPECTRUM", "G", tables.reference_star(layout), "reference_star", "The star outside the atmosphere.")
    air = ("TRA_REF_ATM_DENS_PROFILE", "G", tables.reference_atmosphere(layout), "reference_atmosphere", "The air that rays are traced in.")
    rows = (
        ("TRA_TRANSMISSION", "M", tables.transmission(layout), "transmission", "Transmission, background and fast photometers."),
        ("TRA_SATU_AND_SFA_DATA", "M", tables.pointing(layout), "pointing", "The star tracker (SATU) and the steering mirror (SFA)."),
        ("TRA_AUXILIARY_DATA", "A", tables.auxiliary(layout), "auxiliary_data", "Wavelength shift, background coding and confidence."),
        ("TRA_GEOLOCATION", "A", tables.geolocation(layout), "geolocation", "Geometry and traced rays, generally at mid-measurement."),
    )
    return (
        summary_data_set("TRA", level1_summary(layout)),
        DataSet("TRA_OCCULTATION_DATA", "G", tables.occultation(layout), "occultation", "Settings and calibration.", None),
        spectra.wavelength_data_set("TRA"),
        DataSet(*star, None),
        DataSet(*air, None),
        *(DataSet(*row, DIM) for row in rows),
    )


def build(reading: Reading) -> None:
    groups = add_data_sets(reading)
    single = spectra.only_records(groups, reading.file.source)
    nominal, auxiliary, occultation = single.get("nominal_wavelengths"), groups.get("auxiliary_data"), single.get("occultation")
    for group in groups.values():
        spectra.add_labels(group)
    if transmission := groups.get("transmission"):
        _complete_transmission(transmission, nominal, auxiliary)
    if auxiliary:
        spectra.add_demodulation_flags(auxiliary)
        if nominal:
            spectra.add_wavelength(auxiliary, nominal, "nominal_wavelength")
    if "occultation" in groups:
        _complete_occultation(groups["occultation"], nominal)
    if nominal and (star := single.get("reference_star")):
        spectra.add_wavelength(star, nominal)
        if occultation:
            _add_irradiance(star, spectra.sensitivity(occultation, "star", nominal, reading.file.source))
    if atmosphere := single.get("reference_atmosphere"):
        _add_levels(atmosphere)


def _complete_transmission(group: Group, nominal: Group | None, auxiliary: Group | None) -> None:
    dims = group["transmission"].dims
    if nominal:
        spectra.add_wavelength(group, nominal, "nominal_wavelength")
    if nominal and auxiliary:
        shifts = Taken(auxiliary["wavelength_shift"].physical, matching_rows(group, auxiliary))
        wavelengths = Derived(partial(np.add, read_all(nominal["wavelength"].physical)), shifts)
        group.add("wavelength", dims, wavelengths, "wavelength of the star's light in the pixel: the nominal one plus the shift", "nm")
    if auxiliary:
        background = spectra.electrons(group, "background_code", auxiliary)
        group.add("background", dims, background, "estimated background in the central band, in electrons", "count")
    add_uncertainties(group, spectra.SPECTRUM_TYPE)


def _complete_occultation(group: Group, nominal: Group | None) -> None:
    for name in ("spectrometer_temperature_offset", "photometer_temperature_offset"):
        group[name].attrs["units_metadata"] = "temperature: difference"
    if "dark_charge" in group:
        group.add_text("band_name", "band", ("upper", "central", "lower"), "band of CCD lines", coordinate=True)
        if nominal:
            spectra.add_wavelength(group, nominal)


def _add_irradiance(star: Group, sensitivity: Array) -> None:
    irradiance = Derived(np.multiply, star["electrons"].physical, sensitivity)
    long_name = "photon irradiance of the star outside the atmosphere"
    star.add("irradiance", "pixel", irradiance, long_name, "count s-1 cm-2 nm-1", comment=spectra.CALIBRATION_COMMENT)


def _add_levels(atmosphere: Group) -> None:
    count, first, step = (read_all(atmosphere[name].physical) for name in ("level_count", "first_altitude", "altitude_step"))
    levels = np.arange(atmosphere["air_density"].shape[0])
    atmosphere.add("altitude", "level", np.where(levels < count, first + step * levels, np.nan), "altitude of the level", "m")
