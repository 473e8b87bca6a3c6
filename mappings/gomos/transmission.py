"""GOM_TRA_1P as CF groups."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.gomos import spectra
from atmo2cf.mappings.gomos.common import (
    SINGLE,
    add_data_sets,
    add_illumination,
    add_uncertainties,
    describe_direction,
    locate,
    summary_data_set,
)
from atmo2cf.mappings.gomos.joins import DIM, Join, join
from atmo2cf.mappings.gomos.masking import mask_padding, with_fill
from atmo2cf.mappings.lazy import Derived, Taken, read_all
from atmo2cf.mappings.precision import round_variable
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos import transmission as tables
from atmo2cf.schemas.gomos.quality import level1_summary
from atmo2cf.schemas.source import Array

_CODE_BITS = 16  # of the background, and of its percentage
_GRID_SWITCH = (
    "This holds if the processor kept the grid of the acquisition. A switch (spectral_grid_flag in GOM_PR1_AX) makes it resample "
    "transmissions to nominal_wavelength, which HARP uses. The product does not record the switch."
)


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
    source, groups = reading.file.source, add_data_sets(reading)
    single = spectra.only_records(groups, source)
    nominal, occultation = spectra.nominal_grid(groups, single, source), single.get("occultation")
    if geolocation := groups.get("geolocation"):
        _complete_geolocation(geolocation)
    locate(source, groups, {"transmission": ("solar_zenith_angle",)})
    if transmission := groups.get("transmission"):
        _complete_transmission(transmission, nominal, join(source, groups, "auxiliary_data", "shifted wavelength and no background"))
        add_illumination(transmission, groups.get("summary_quality"), "transmission")
    if auxiliary := groups.get("auxiliary_data"):
        spectra.add_demodulation_flags(auxiliary)
        if nominal:
            spectra.add_wavelength(auxiliary, nominal, "nominal_wavelength")
    if "occultation" in groups:
        _complete_occultation(groups["occultation"], nominal)
    if nominal and (star := single.get("reference_star")):
        spectra.add_wavelength(star, nominal)
        if occultation:
            _add_irradiance(star, spectra.sensitivity(occultation, "star", nominal, source))
    if atmosphere := single.get("reference_atmosphere"):
        _complete_atmosphere(atmosphere)
    for group in groups.values():
        describe_direction(group)


def _complete_transmission(group: Group, nominal: Group | None, auxiliary: Join | None) -> None:
    if nominal:
        spectra.add_wavelength(group, nominal, "nominal_wavelength", "Typical of the file: wavelength has each record's shift as well.")
    if auxiliary:
        rows = auxiliary.rows(group["time"].values, "/transmission")
        auxiliary.copy(group, rows, spectra.MEASUREMENT_FLAGS, of="transmission")
        if nominal:
            _add_shifted_wavelength(group, Taken(auxiliary.annotation["wavelength_shift"].physical, rows))
        background = spectra.electrons(group, "background_code", auxiliary.annotation, rows)
        group.add("background", group["transmission"].dims, background, "estimated background in the central band, in electrons", "count")
    add_uncertainties(group)
    for name in ("background", "background_uncertainty") if auxiliary else ():
        round_variable(group[name], _CODE_BITS)


def _add_shifted_wavelength(group: Group, shifts: Taken) -> None:
    nominal = group["nominal_wavelength"]
    nominal.attrs["largest_deviation"] = np.nanmax(np.abs(read_all(shifts)), initial=0)
    wavelengths = Derived(partial(np.add, nominal.values), shifts)
    long_name = "wavelength of the star's light in the pixel: the nominal one plus the shift"
    group.add("wavelength", group["transmission"].dims, wavelengths, long_name, "nm", comment=_GRID_SWITCH)


def _complete_geolocation(group: Group) -> None:
    for name in ("node_latitude", "node_longitude", "node_altitude", "node_temperature"):
        mask_padding(group, name, {"node": "node_count"})
    altitudes = np.nan_to_num(read_all(group["node_altitude"].physical), nan=np.inf)
    lowest = np.where(np.isfinite(altitudes).any(axis=1), altitudes.argmin(axis=1), -1)
    group.add_link("tangent_node_index", DIM, lowest, "lowest node of the ray, from 0")
    temperature = Derived(_at_node, group["node_temperature"].data, lowest, dtype=SINGLE, shape=lowest.shape)
    group.add("model_temperature", DIM, temperature, "temperature at the lowest node of the ray, from the external model", "K")
    for name in ("air_density", "pressure"):
        _add_model_name(group, name)


def _at_node(values: Array, nodes: Array) -> Array:
    """A ray without nodes has -1, and only missing values."""
    return np.asarray(values[np.arange(len(nodes)), nodes])


def _add_model_name(group: Group, name: str) -> None:
    """Level 1b retrieves nothing. Its atmosphere is the one that Level 2 calls `model_*`."""
    group[f"model_{name}"] = with_fill(group[name])
    group[name].attrs["comment"] = f"The same as model_{name}, which is its name in Level 2. It is not a retrieval."


def _complete_occultation(group: Group, nominal: Group | None) -> None:
    for name in ("spectrometer_temperature_offset", "photometer_temperature_offset"):
        group[name].attrs["units_metadata"] = "temperature: difference"
    spectra.mask_unused_curve_points(group)
    if "dark_charge" in group:
        group.add_text("band_name", "band", ("upper", "central", "lower"), "band of CCD lines", coordinate=True)
        if nominal:
            spectra.add_wavelength(group, nominal)


def _add_irradiance(star: Group, sensitivity: Array) -> None:
    irradiance = Derived(np.multiply, star["electrons"].physical, sensitivity, dtype=SINGLE)
    long_name = "photon irradiance of the star outside the atmosphere"
    star.add("irradiance", "pixel", irradiance, long_name, "count s-1 cm-2 nm-1", comment=spectra.CALIBRATION_COMMENT)


def _complete_atmosphere(atmosphere: Group) -> None:
    count, first, step = (read_all(atmosphere[name].physical) for name in ("level_count", "first_altitude", "altitude_step"))
    levels = np.arange(atmosphere["air_density"].shape[0])
    atmosphere.add("altitude", "level", np.where(levels < count, first + step * levels, np.nan), "altitude of the level", "m")
    mask_padding(atmosphere, "air_density", {"level": "level_count"})
    _add_model_name(atmosphere, "air_density")
