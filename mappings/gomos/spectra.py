"""What the GOMOS products with spectra share: wavelengths, the background code and the sensitivity curves."""

from __future__ import annotations

from functools import partial

import numpy as np

from atmo2cf.mappings.envisat.definition import DataSet
from atmo2cf.mappings.gomos.common import SINGLE
from atmo2cf.mappings.gomos.joins import warn_absent
from atmo2cf.mappings.gomos.masking import mask_padding
from atmo2cf.mappings.lazy import Derived, Taken, read_all
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos.common import NOMINAL_WAVELENGTHS, PIXELS
from atmo2cf.schemas.source import Array, Source

CALIBRATION_COMMENT = "Electrons times the sensitivity curve, linear in the nominal wavelength, and constant beyond the curve's ends."
# What the annotation of a measurement says of its spectra as a whole.
MEASUREMENT_FLAGS = ("data_valid_flag", "timing_flag", "ray_tracing_flag", "geolocation_flag", "vignetting_flag", "star_off_band_flag")
_DEMODULATION: dict[int | tuple[int, int], str] = {1: "upper_band_structure", 2: "lower_band_structure", 4: "bands_inconsistent"}


def wavelength_data_set(prefix: str) -> DataSet:
    return DataSet(f"{prefix}_NOM_WAV_ASSIGNMENT", "G", NOMINAL_WAVELENGTHS, "nominal_wavelengths", "The wavelength of each pixel.", None)


def only_records(groups: dict[str, Group], source: Source) -> dict[str, Group]:
    """The groups of global data sets, without any that has several records, since nothing tells which of them applies."""
    found = {}
    for name, group in groups.items():
        if any("record" in variable.dims for variable in group.variables.values()):
            source.warn(f"/{name} should have one record and has several; nothing is derived from it")
        elif "time" not in group:
            found[name] = group
    return found


def nominal_grid(groups: dict[str, Group], single: dict[str, Group], source: Source) -> Group | None:
    if "nominal_wavelengths" not in groups:
        warn_absent(source, "nominal_wavelengths", "wavelength")
    return single.get("nominal_wavelengths")


def add_wavelength(group: Group, nominal: Group, name: str = "wavelength", comment: str | None = None) -> None:
    stored = nominal["wavelength"]
    group.add(name, "pixel", stored.physical, stored.attrs["long_name"], "nm", coordinate=True, comment=comment)


def mask_unused_curve_points(occultation: Group) -> None:
    for target in ("limb", "star"):
        for name in (f"{target}_sensitivity_wavelength", f"{target}_sensitivity"):
            if name in occultation:
                mask_padding(occultation, name, {f"{target}_point": f"{target}_sensitivity_count"})


def add_demodulation_flags(group: Group) -> None:
    """The two decimal digits of the demodulation code, each of which is a set of bits."""
    if "demodulation_code" in group:
        code = group["demodulation_code"]
        for ccd, place in (("SPA1", 1), ("SPA2", 10)):
            digit = Derived(partial(_digit, place), code.data, dtype="i1")
            group.add(f"{ccd.lower()}_demodulation_flag", code.dims, digit, f"problems of the demodulation on {ccd}", masks=_DEMODULATION)


def _digit(place: int, codes: Array) -> Array:
    return np.asarray(codes.clip(min=0) // place % 10)


def electrons(group: Group, code: str, annotation: Group, rows: Array) -> Derived:
    """The variable `code`, decoded with the offset and gain in these `rows` of the annotation."""
    offset, gain = (Taken(annotation[f"background_{name}"].physical, rows) for name in ("offset", "gain"))
    return Derived(_decode, group[code].physical, offset, gain, dtype=SINGLE)


def _decode(codes: Array, offsets: Array, gains: Array) -> Array:
    return np.asarray(offsets[:, None] + codes / np.where(gains == 0, np.nan, gains)[:, None])


def sensitivity(occultation: Group, target: str, nominal: Group, source: Source) -> Array:
    """The photon flux for an electron in each pixel; missing, with a warning, if the product's curve is none."""
    name = f"{target}_sensitivity"
    count = int(occultation[f"{name}_count"].values)
    wavelengths, factors = (read_all(occultation[part].physical)[:count] for part in (f"{name}_wavelength", name))
    if not 0 < count == len(factors) or (np.diff(wavelengths) < 0).any():
        fault = "is not in order of wavelength" if 0 < count == len(factors) else f"has the impossible size {count}"
        source.warn(f"the {target} sensitivity curve {fault}; what it calibrates is missing")
        return np.full(PIXELS, np.nan)
    return np.asarray(np.interp(read_all(nominal["wavelength"].physical), wavelengths, factors))
