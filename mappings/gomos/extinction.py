"""GOM_EXT_2P as CF groups."""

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
from atmo2cf.mappings.gomos.joins import DIM
from atmo2cf.mappings.lazy import Derived, read_rows
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos import extinction as tables
from atmo2cf.schemas.gomos.quality import level2_summary

# The transmission for which the top of the model's coding range stands: 2 in issue 3/K, 1 in CODA, which alone has the older layouts.
DOCUMENTED_RANGES = (1, 1, 2)
_PROBED_RECORDS = 8
_GRID = (
    "The nominal grid. Unless the Level 1b processor resampled to it, which no product records, a measured spectrum is off it "
    "by the wavelength_shift of GOM_TRA_1P."
)


def data_sets(layout: int) -> tuple[DataSet, ...]:
    return (
        summary_data_set("EXT", level2_summary(layout)),
        spectra.wavelength_data_set("EXT"),
        DataSet("EXT_MDS", "M", tables.spectra(layout), "transmission", "Corrected transmission, and the model fitted to it.", DIM),
        DataSet("EXT_ADS", "A", tables.annotation(layout), "geolocation", "Geometry and atmosphere, generally at mid-measurement.", DIM),
    )


def build(reading: Reading) -> None:
    source, groups = reading.file.source, add_data_sets(reading)
    nominal = spectra.nominal_grid(groups, spectra.only_records(groups, source), source)
    locate(source, groups, {})
    for group in filter(None, map(groups.get, ("transmission", "geolocation"))):
        add_uncertainties(group)
        describe_direction(group)
        if nominal:
            spectra.add_wavelength(group, nominal, comment=_GRID)
    if transmission := groups.get("transmission"):
        _add_model(transmission, DOCUMENTED_RANGES[reading.version.number])
        add_illumination(transmission, groups.get("summary_quality"), "transmission")


def _add_model(group: Group, documented: int) -> None:
    fitting = _fitting_range(group)
    fraction, top = group["model_fraction"], fitting or documented
    reason = "the one that fits the measured transmission" if fitting else "the one documented for this layout, as the data do not tell"
    group.add(
        "model_transmission",
        fraction.dims,
        Derived(partial(np.multiply, top), fraction.physical, dtype=SINGLE),
        "transmission modelled from the retrieved profiles",
        "1",
        comment=f"{top} times model_fraction. The specification has the factor 2 and CODA has 1; this is {reason}.",
    )


def _fitting_range(group: Group) -> int | None:
    """The range with which the model is within a fifth of most of the clear measurements, in a few records from top to bottom."""
    measured, modelled = group["transmission"].physical, group["model_fraction"].physical
    rows = np.unique(np.linspace(0, measured.shape[0] - 1, _PROBED_RECORDS).astype(int)).tolist()
    transmission, fraction = (np.concatenate([read_rows(data, row, row + 1) for row in rows]) for data in (measured, modelled))
    clear = (transmission > 0.3) & (fraction > 0)
    ratios = transmission[clear] / fraction[clear]
    return next((top for top in (1, 2) if 2 * np.sum(np.abs(ratios / top - 1) < 0.2) > len(ratios)), None)
