"""Reference spectra: a group for each segment, with a wavelength for each value, beside one for the header."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.labels import add_numbers
from atmo2cf.mappings.lazy import Deferred, Derived
from atmo2cf.mappings.nominal_wavelengths import add_nominal_wavelength
from atmo2cf.mappings.sciamachy.vertical import state_direction
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import Field
from atmo2cf.schemas.sciamachy.auxiliary.cross_sections import CROSS_SECTION, O4_CROSS_SECTION, RING, UNDERSAMPLING, reference_spectra
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

_TEMPERATURE = "temperature_node"


def _spectra(name: str, group: str, description: str, quantity: Field = CROSS_SECTION) -> DataSet:
    return DataSet(name, "G", reference_spectra(quantity, gome_ozone=name == "FM_GOME_CS_O3"), group, description)


def _cross_sections(prefix: str, parent: str, origin: str, *species: str) -> tuple[DataSet, ...]:
    return tuple(
        _spectra(
            prefix + name.upper(),
            parent + name.lower(),
            f"Cross-sections of {name}, {origin}.",
            O4_CROSS_SECTION if name == "O4" else CROSS_SECTION,
        )
        for name in species
    )


LITERATURE = (
    *_cross_sections("LITERATURE_CS_", "", "from the literature", "O3", "NO2", "H2O", "BrO", "SO2", "HCHO", "OClO", "O4"),
    _spectra("THEORETICAL_RING", "ring", "A calculated Ring spectrum.", RING),
)
LINE_BY_LINE = _cross_sections("LITERATURE_LBL_", "", "line by line for the reference atmosphere", "H2O", "CO2", "N2O", "CO", "CH4")
FLIGHT_MODEL = (
    *_cross_sections("FM_GOME_CS_", "gome/", "measured with GOME", "O3", "NO2"),
    _spectra("FM_GOME_RING", "gome/ring", "A Ring spectrum measured with GOME.", RING),
    *_cross_sections("FM_SCIA_CS_", "sciamachy/", "measured with SCIAMACHY", "O3", "NO2", "BrO", "SO2", "HCHO", "OClO", "NO", "O2"),
)
UNDERSAMPLING_SPECTRA = tuple(
    _spectra(f"US_CS_CH{channel}", f"channel_{channel}", f"The undersampling correction of channel {channel}.", UNDERSAMPLING)
    for channel in (2, 3, 7, 8)
)


def build(reading: Reading) -> None:
    for data_set in reading.version.data_sets:
        table = reading.table(data_set.name)
        if table is None:
            continue
        if len(table) > 1:
            cause = f"data set {data_set.name}: it has {len(table)} records, where there is only ever one"
            reading.file.source.lose(cause, f"all but the first record of {data_set.name}")
        _add_spectra(reading.group(data_set.name), table.take(slice(1)), data_set.description)


def _add_spectra(parent: Group, table: Table, description: str) -> None:
    header = parent.group("header", "The counts and grids that the segments share.")
    header.add_single(table)
    add_numbers(header, {"segment": (1, "number of the spectral segment, as in the name of its group")})
    state_direction(header["altitude"])
    parts = [table.children(name) for name in ("grids", "spectra", "coefficients")]
    temperatures = header["temperature_count"].values
    for segment, points in enumerate(header["point_count"].values.tolist()):
        group = parent.group(f"segment_{segment + 1}", description)
        own_temperatures = int(temperatures[segment]) if len(temperatures) else 0
        for part in filter(len, parts):
            own = part.take(slice(segment, segment + 1))
            own = own.without(*(name for name, column in own.columns.items() if 0 in column.shape))
            if own_temperatures == 0:
                group.add_single(own.pick(_TEMPERATURE, 0))
                own = own.without_dims(_TEMPERATURE)
            group.add_single(own)
        _add_even_grid(group, points)
        if "wavelength" in group and _TEMPERATURE in group["wavelength"].dims:
            add_nominal_wavelength(group, group["wavelength"].physical, "wavelength has those of each temperature.", dims=("point",))
        # The file has one grid of temperatures, and does not say which of them a segment with fewer takes.
        for name in ("altitude", "temperature") if own_temperatures == header["temperature"].shape[0] else ("altitude",):
            group[name] = header[name].taken(np.arange(header[name].shape[0]), header[name].dims[0])
            group[name].coordinate = True


def _add_even_grid(group: Group, points: int) -> None:
    for name, units in (("wavelength", "nm"), ("wavenumber", "cm-1")):
        if f"first_{name}" in group:
            first, step = group[f"first_{name}"].values, group[f"{name}_step"].values
            group.add(name, "point", Deferred(partial(_even, first, step, points), (points,)), name, units, coordinate=True)
    if "wavenumber" in group:
        group.add("wavelength", "point", Derived(_wavelength, group["wavenumber"].data), "wavelength: the inverse of the wavenumber", "nm")


def _even(first: Array, step: Array, points: int) -> Array:
    return first + step * np.arange(points, dtype=np.float64)


def _wavelength(wavenumber: Array) -> Array:
    return 1e7 / wavenumber
