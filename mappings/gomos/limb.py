"""GOM_LIM_1P as CF groups: one for the band above the star, and one for that below."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading, without_empty_records
from atmo2cf.mappings.gomos import spectra
from atmo2cf.mappings.gomos.common import SINGLE, TANGENT_POINT, add_data_sets, add_uncertainties, describe_direction, summary_data_set
from atmo2cf.mappings.gomos.joins import DIM, join
from atmo2cf.mappings.lazy import Derived, Taken
from atmo2cf.mappings.precision import round_variable
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos import limb as tables
from atmo2cf.schemas.gomos.quality import level1_summary
from atmo2cf.schemas.source import Array

_SPECTRA = "LIM_MDS"
_NANOSTERADIANS = 1e9  # in a steradian
_STAGES = {"": "corrected for straylight and vignetting", "uncorrected_": "before the straylight correction"}
# The source gives the error of a signal in whole percent, in one byte. Electrons follow exactly from the codes, which are kept.
_BITS = {"radiance": 14, "uncorrected_radiance": 14, "electrons": 12, "uncorrected_electrons": 12, "radiance_uncertainty": 8}
_ORDER_COMMENT = "The specification stores the upper band first, CODA the lower. The one with the higher tangent points is called upper."


def data_sets(layout: int) -> tuple[DataSet, ...]:
    return (
        summary_data_set("LIM", level1_summary(layout)),
        DataSet("LIM_OCCULTATION_DATA", "G", tables.occultation(layout), "occultation", "Settings and calibration.", None),
        spectra.wavelength_data_set("LIM"),
        DataSet(_SPECTRA, "M", tables.spectra(layout), "limb", "Light of the limb beside the star.", DIM),
        DataSet("LIM_ADS", "A", tables.annotation(layout), "geolocation", "Geometry, coding of the spectra, and confidence.", DIM),
    )


def build(reading: Reading) -> None:
    source, groups = reading.file.source, add_data_sets(reading, but=[_SPECTRA])
    single = spectra.only_records(groups, source)
    nominal, occultation, annotation = spectra.nominal_grid(groups, single, source), single.get("occultation"), groups.get("geolocation")
    if "occultation" in groups:
        spectra.mask_unused_curve_points(groups["occultation"])
    order = _tangent_point_order(annotation) if annotation else tables.BANDS
    if annotation:
        annotation.add_text("band_name", "band", order, "band of CCD lines", coordinate=True, comment=_ORDER_COMMENT)
        spectra.add_demodulation_flags(annotation)
        describe_direction(annotation)
    table = reading.table(_SPECTRA)
    if table is None:
        return
    table = without_empty_records(table)
    sensitivity = spectra.sensitivity(occultation, "limb", nominal, source) if occultation and nominal else None
    geolocation = join(source, groups, "geolocation", "position, electrons or radiance")
    rows = geolocation.rows(table["time"], "/limb") if geolocation else np.full(len(table), -1)
    for index, band in enumerate(tables.BANDS):
        group = reading.group(_SPECTRA).group(f"{band}_band", f"Spectra of the limb in the {band} band of CCD lines.")
        group.add_table(table.without_dims("band"), DIM)
        group.add_table(table.pick("band", index), DIM)
        if nominal:
            spectra.add_wavelength(group, nominal)
        if geolocation:
            geolocation.copy(group, rows, spectra.MEASUREMENT_FLAGS, of="radiance electrons")
            _add_geometry(group, geolocation.annotation, rows, order.index(band))
            _add_signals(group, geolocation.annotation, rows, sensitivity)
            describe_direction(group)


def _tangent_point_order(annotation: Group) -> tuple[str, ...]:
    """The documents disagree on it. Where the altitudes do not tell either, it is the specification's."""
    first, second = annotation["altitude"].values.T
    return tables.BANDS[::-1] if np.sum(first < second) > np.sum(first > second) else tables.BANDS


def _add_geometry(group: Group, annotation: Group, rows: Array, position: int) -> None:
    for name in (*TANGENT_POINT, "solar_zenith_angle", "solar_azimuth_angle"):
        if name in annotation:
            both = annotation[name]
            own = Derived(partial(np.take, indices=position, axis=1), both.physical, shape=both.shape[:1])
            group.add(name, DIM, Taken(own, rows), both.attrs["long_name"], both.attrs["units"])


def _add_signals(group: Group, annotation: Group, rows: Array, sensitivity: Array | None) -> None:
    dims = group["code"].dims
    for prefix, stage in _STAGES.items():
        electrons = spectra.electrons(group, f"{prefix}code", annotation, rows)
        group.add(f"{prefix}electrons", dims, electrons, f"signal of the limb in electrons, {stage}", "count")
        if sensitivity is not None:
            radiance = Derived(partial(np.multiply, sensitivity * _NANOSTERADIANS), electrons, dtype=SINGLE)
            long_name, units = f"photon radiance of the limb, {stage}", "count s-1 cm-2 nm-1 sr-1"
            group.add(f"{prefix}radiance", dims, radiance, long_name, units, comment=spectra.CALIBRATION_COMMENT)
    add_uncertainties(group)
    for name, bits in _BITS.items():
        if name in group:
            round_variable(group[name], bits)
