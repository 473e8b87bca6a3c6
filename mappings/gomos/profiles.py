"""GOM_NL__2P, and its extract GOM_RR__2P, as CF groups."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.gomos.common import (
    DEVIATION,
    add_data_sets,
    add_illumination,
    add_uncertainties,
    describe_direction,
    locate,
    summary_data_set,
)
from atmo2cf.mappings.gomos.covariances import add_covariances
from atmo2cf.mappings.gomos.joins import DIM
from atmo2cf.mappings.gomos.masking import keep_valid
from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import add_uncertainty
from atmo2cf.schemas.envisat.header import Entry
from atmo2cf.schemas.gomos import level2
from atmo2cf.schemas.gomos.quality import level2_summary
from atmo2cf.schemas.source import Array

_CONTEXT = {"local_species_density": ("model_air_density", "solar_zenith_angle")}
_MAIN_RESULTS = {"local_species_density": "o3_density", "tangent_line_density": "o3_line_density", "aerosols": "extinction"}
_FOR_MIXING_RATIOS = "Divide a number density by this for a volume mixing ratio."
_NOT_FOR_MIXING_RATIOS = "A retrieval, which can be invalid or absent. For a mixing ratio, divide by model_air_density."
_ONE_REFERENCE = "REF_WAVELENGTH of the header. The specification gives it for the ray tracing, and names no other one for aerosol."


def data_sets(layout: int) -> tuple[DataSet, ...]:
    """Those of GOM_NL__2P."""
    temperature = "NL_HIGH_RES_TEMPERATURE" if layout else "NL_TURBULENCE"
    rows = (
        ("NL_LOCAL_SPECIES_DENSITY", "M", level2.local_density(layout), "local_species_density", "Number densities at the tangent point."),
        ("NL_TANGENT_LINE_DENSITY", "M", level2.line_density(layout), "tangent_line_density", "Densities along the line of sight."),
        ("NL_AEROSOLS", "M", level2.AEROSOLS, "aerosols", "Aerosol extinction and its dependence on wavelength."),
        (temperature, "M", level2.high_resolution_temperature(layout), "high_resolution_temperature", "Temperature from scintillation."),
        ("NL_GEOLOCATION", "A", level2.geolocation(layout), "geolocation", "Geometry and atmosphere, generally at mid-measurement."),
        ("NL_ACCURACY_ESTIMATION", "A", level2.ACCURACY, "accuracy_estimation", "Goodness of fit and covariances."),
    )
    return (summary_data_set("NL", level2_summary(layout)), *(DataSet(*row, DIM) for row in rows))


def extracted_data_sets(layout: int) -> tuple[DataSet, ...]:
    """Those of GOM_RR__2P, which are copies."""
    full = {data_set.name: data_set for data_set in data_sets(layout)}
    names = ("LOCAL_SPECIES_DENSITY", "GEOLOCATION", "HIGH_RES_TEMPERATURE")
    return tuple(replace(full[f"NL_{name}"], name=f"RR_{name}") for name in names if f"NL_{name}" in full)


def build(reading: Reading) -> None:
    """Every data set with its tangent point; absolute uncertainties beside the coded ones."""
    groups = add_data_sets(reading)
    locate(reading.file.source, groups, _CONTEXT)
    if (fine := groups.get("high_resolution_temperature")) and "temperature_relative_uncertainty" in fine:
        _mask_invalid_samples(fine)
    for name, group in groups.items():
        add_uncertainties(group)
        _add_decoded_uncertainties(group)
        describe_direction(group)
        if name in _MAIN_RESULTS:
            add_illumination(group, groups.get("summary_quality"), _MAIN_RESULTS[name])
    for group in filter(None, map(groups.get, ("local_species_density", "geolocation"))):
        group["air_density"].attrs["comment"] = _NOT_FOR_MIXING_RATIOS
        if "model_air_density" in group:
            attrs = group["model_air_density"].attrs
            attrs["comment"] = f"{_FOR_MIXING_RATIOS} {attrs.get('comment', '')}".rstrip()
    if "aerosols" in groups:
        _add_reference_wavelength(groups["aerosols"], reading)
    if "accuracy_estimation" in groups:
        add_covariances(groups["accuracy_estimation"])


def _mask_invalid_samples(group: Group) -> None:
    valid = {
        name: Derived(np.isfinite, group[f"{name}_relative_uncertainty"].physical, dtype=bool) for name in ("temperature", "air_density")
    }
    for name, samples in valid.items():
        keep_valid(group, name, samples, "where its error is 65000, which marks the sample invalid")
    keep_valid(group, "altitude", Derived(np.logical_or, *valid.values(), dtype=bool), "where neither temperature nor density is valid")


def _add_reference_wavelength(aerosols: Group, reading: Reading) -> None:
    nm = reading.file.specific.get("REF_WAVELENGTH", Entry(None)).value
    if not isinstance(nm, int | float) or not 0 < nm < np.inf:
        reading.file.source.warn("its header gives no usable REF_WAVELENGTH, so the wavelength of /aerosols is missing")
        nm = np.nan
    aerosols.add("wavelength", (), np.array(nm, float), "reference wavelength of the aerosol extinction", "nm", comment=_ONE_REFERENCE)


def _add_decoded_uncertainties(group: Group) -> None:
    """From the logarithmic codes of issue 3/K."""
    log_steps = {species.name: species.log_step for species in level2.SPECIES}
    for name in list(group.variables):
        if code := group.variables.get(f"{name}_uncertainty_code"):
            add_uncertainty(group, name, Derived(partial(_from_log_code, log_steps[name.split("_")[0]]), code.physical), DEVIATION)


def _from_log_code(step: float, codes: Array) -> Array:
    deviations = 10 ** (step * codes)
    return np.where(np.isfinite(deviations), deviations, np.nan)
