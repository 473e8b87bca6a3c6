"""GOM_LIM_1P as CF groups: one for the band above the star, and one for that below."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading, without_empty_records
from atmo2cf.mappings.gomos import spectra
from atmo2cf.mappings.gomos.common import DIM, TANGENT_POINT, add_uncertainties, matching_rows, summary_data_set
from atmo2cf.mappings.lazy import Derived, Taken
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos import limb as tables
from atmo2cf.schemas.gomos.quality import level1_summary
from atmo2cf.schemas.source import Array

_SPECTRA = "LIM_MDS"
_NANOSTERADIANS = 1e9  # in a steradian
_STAGES = {"": "corrected for straylight and vignetting", "uncorrected_": "before the straylight correction"}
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
    source = reading.file.source
    others = [data_set for data_set in reading.version.data_sets if data_set.name != _SPECTRA]
    groups = {data_set.group: group for data_set in others if (group := reading.add(data_set.name))}
    single = spectra.only_records(groups, source)
    nominal, occultation, annotation = single.get("nominal_wavelengths"), single.get("occultation"), groups.get("geolocation")
    for group in groups.values():
        spectra.add_labels(group)
    order = _tangent_point_order(annotation) if annotation else tables.BANDS
    if annotation:
        annotation.add_text("band_name", "band", order, "band of CCD lines", coordinate=True, comment=_ORDER_COMMENT)
        spectra.add_demodulation_flags(annotation)
    table = reading.table(_SPECTRA)
    if table is None:
        return
    table = without_empty_records(table)
    sensitivity = spectra.sensitivity(occultation, "limb", nominal, source) if occultation and nominal else None
    for index, band in enumerate(tables.BANDS):
        group = reading.group(_SPECTRA).group(f"{band}_band", f"Spectra of the limb in the {band} band of CCD lines.")
        group.add_table(table.without_dims("band"), DIM)
        group.add_table(table.pick("band", index), DIM)
        if nominal:
            spectra.add_wavelength(group, nominal)
        if annotation:
            _add_geometry(group, annotation, order.index(band))
            _add_signals(group, annotation, sensitivity)


def _tangent_point_order(annotation: Group) -> tuple[str, ...]:
    """The documents disagree on it. Where the altitudes do not tell either, it is the specification's."""
    first, second = annotation["altitude"].values.T
    return tables.BANDS[::-1] if np.sum(first < second) > np.sum(first > second) else tables.BANDS


def _add_geometry(group: Group, annotation: Group, position: int) -> None:
    rows = matching_rows(group, annotation)
    for name in (*TANGENT_POINT, "solar_zenith_angle", "solar_azimuth_angle"):
        if name in annotation:
            both = annotation[name]
            own = Derived(partial(np.take, indices=position, axis=1), both.physical, shape=both.shape[:1])
            group.add(name, DIM, Taken(own, rows), both.attrs["long_name"], both.attrs["units"])


def _add_signals(group: Group, annotation: Group, sensitivity: Array | None) -> None:
    dims = group["code"].dims
    for prefix, stage in _STAGES.items():
        electrons = spectra.electrons(group, f"{prefix}code", annotation)
        group.add(f"{prefix}electrons", dims, electrons, f"signal of the limb in electrons, {stage}", "count")
        if sensitivity is not None:
            radiance = Derived(partial(np.multiply, sensitivity * _NANOSTERADIANS), electrons, dtype=spectra.SPECTRUM_TYPE)
            long_name, units = f"photon radiance of the limb, {stage}", "count s-1 cm-2 nm-1 sr-1"
            group.add(f"{prefix}radiance", dims, radiance, long_name, units, comment=spectra.CALIBRATION_COMMENT)
    add_uncertainties(group, spectra.SPECTRUM_TYPE)
