"""What the values and errors of Level 1c are. A record tells only radiance from counts, and the tools that write it differ.

CODA and QDOAS expect absolute errors. nadc_tools writes fractions, and flags its reflectances as radiance. Magnitudes tell them apart.
"""

from __future__ import annotations

from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.sciamachy.level1.readouts import READOUT
from atmo2cf.mappings.tree import Group
from atmo2cf.mappings.uncertainties import add_uncertainty
from atmo2cf.schemas.sciamachy.calibration import IRRADIANCE_UNITS
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.table import Table

NAMES = {True: "radiance", False: "signal"}  # by whether the record is flagged as radiance
_PROBED_RECORDS = 256
# One BU a second is some 1e9 photons, so no radiance or error of one is typically below this. The sun's disc has a reflectance of 5e4.
_LEAST_RADIANCE = 1e6
_LARGEST_FRACTION = 1e4
# An absolute error is at least the 0.5 BU of digitisation, and a fraction of so many BU is well below that.
_STRONG_SIGNAL, _LARGEST_FRACTION_OF_STRONG, _LEAST_NOISE = 100, 0.3, 0.5
_LEAST_DIVISOR = 0.1  # BU: nadc_tools leaves the error of a smaller signal in BU


class Errors(Enum):
    ABSOLUTE = auto()
    FRACTIONS = auto()
    UNKNOWN = auto()


class Meaning(NamedTuple):
    name: str
    long_name: str
    units: str
    errors: Errors = Errors.ABSOLUTE
    comment: str | None = None


_SIGNAL = Meaning("signal", "signal, in BU", "count")
_RADIANCE = Meaning("radiance", "radiance, in photons", f"{IRRADIANCE_UNITS} sr-1")
_REFLECTANCE = Meaning(
    "radiance", "reflectance", "1", comment="The source flags these values as radiance, for which they are far too small."
)


def judge(spectra: Table, firsts: Array, counts: Array, is_radiance: Array) -> dict[str, Meaning]:
    """The meaning of each name in one data set, from the middle readouts of its records, which have `counts` rows from `firsts`."""
    meanings = {}
    for flag, name in NAMES.items():
        middles = (firsts + counts // 2)[(is_radiance == flag) & (counts > 0)]
        if len(middles):
            probe = spectra.select("values", "values_uncertainty").take(middles[:: -(-len(middles) // _PROBED_RECORDS)])
            with np.errstate(all="ignore"):
                meanings[name] = (_judge_radiances if flag else _judge_signals)(probe["values"], probe["values_uncertainty"])
            _warn(spectra, meanings[name])
    return meanings


def _typical(values: Array) -> float | None:
    """The median magnitude of the values that are given."""
    given = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(given)) if given.size else None


def _judge_radiances(values: Array, errors: Array) -> Meaning:
    value, error = _typical(values), _typical(errors)
    if value is not None and value < _LEAST_RADIANCE:
        # The absolute error of a reflectance is as small as a fraction.
        return _REFLECTANCE if error is None else _REFLECTANCE._replace(errors=Errors.UNKNOWN)
    if error is None or error >= _LEAST_RADIANCE:
        return _RADIANCE
    return _RADIANCE._replace(errors=Errors.FRACTIONS if error < _LARGEST_FRACTION else Errors.UNKNOWN)


def _judge_signals(values: Array, errors: Array) -> Meaning:
    error = _typical(errors[values > _STRONG_SIGNAL])
    if error is None:
        return _SIGNAL if _typical(errors) is None else _SIGNAL._replace(errors=Errors.UNKNOWN)
    if error >= _LEAST_NOISE:
        return _SIGNAL
    return _SIGNAL._replace(errors=Errors.FRACTIONS if error < _LARGEST_FRACTION_OF_STRONG else Errors.UNKNOWN)


def _warn(spectra: Table, meaning: Meaning) -> None:
    where = f"data set {spectra.path.upper()}"
    if meaning.units == _REFLECTANCE.units:
        spectra.source.warn(f"{where} flags as radiance values that are small enough to be reflectances; radiance gets the units 1")
    if meaning.errors is Errors.UNKNOWN:
        spectra.source.warn(f"cannot tell whether the errors in {where} are absolute or fractions; {meaning.name}_uncertainty is as stored")


def add_values(group: Group, spectra: Table, meaning: Meaning) -> None:
    """The columns of `spectra`, with the values and their errors named for what they are."""
    name, long_name, units, errors, comment = meaning
    spectra = spectra.relabel("values", name=name, long_name=long_name, units=units, comment=comment)
    label = partial(spectra.relabel, "values_uncertainty")
    if errors is not Errors.FRACTIONS:
        doubt = "As stored: it may be a fraction of the value, as nadc_tools writes it." if errors is Errors.UNKNOWN else None
        group.add_table(label(name=f"{name}_uncertainty", long_name=f"error of the {long_name}", units=units, comment=doubt), READOUT)
        return
    relative, caveat = f"{name}_relative_uncertainty", "Where the corrected signal was 0.1 BU or less, nadc_tools gives BU instead."
    group.add_table(label(name=relative, long_name=f"relative error of the {name}", units="1", comment=caveat), READOUT)
    function = _error_of_signal if name == _SIGNAL.name else _error_of_radiance
    add_uncertainty(group, name, Derived(function, group[name].data, group[relative].data, dtype="f4"))


def _error_of_signal(signals: Array, stored: Array) -> Array:
    return np.where(stored > 0, np.where(signals <= _LEAST_DIVISOR, stored, signals * stored), np.nan)


def _error_of_radiance(radiances: Array, stored: Array) -> Array:
    """Where the radiance is not positive the error is in BU, and the record lacks what would turn those into photons."""
    return np.where((stored > 0) & (radiances > 0), radiances * stored, np.nan)
