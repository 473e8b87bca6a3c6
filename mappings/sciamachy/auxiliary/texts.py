"""Data sets that are kept whole: key data, the older m-factors and the settings of the processors."""

from __future__ import annotations

import re
from dataclasses import replace

from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.schemas.envisat.container import Descriptor
from atmo2cf.schemas.fields import Record, text, u1
from atmo2cf.schemas.indexing import fit

_SIZE = "data_set_size"
_TEXT = re.compile(rb"[\t-\r -\xff]+\0*")
_SNIFFED_BYTES = 1 << 20


def whole_text(name: str, long_name: str) -> Record:
    return Record(text(_SIZE, name, "", long_name), size=0)


# The specification explains only the first eleven; the other descriptions spell out the keyword.
_KEY_DATA = {
    "BRDF_s": "reflectance distribution of the diffuser, s-polarised",
    "BRDF_p": "reflectance distribution of the diffuser, p-polarised",
    "ELEV_s": "reflection of the elevation mirror, s-polarised",
    "ELEV_p": "reflection of the elevation mirror, p-polarised",
    "ETA_NAD": "polarisation sensitivity eta in nadir",
    "XI_NAD": "ratio xi of PMD to detector signal in nadir",
    "OBM_s_p": "ratio of s to p sensitivity without the scanner",
    "ETA_LIMB": "polarisation sensitivity eta in limb",
    "ZETA_LIMB": "sensitivity zeta to polarisation at -45 and 45 degrees in limb",
    "EL_AZ_p": "calibration of both scan mirrors, p-polarised",
    "EL_AZ_s": "calibration of both scan mirrors, s-polarised",
    **{f"{letter.upper()}_LIMB": f"parameter {letter} in limb" for letter in ("omega", "kappa", "xi", "sigma", "psi", "tau")},
    **{f"{letter.upper()}_NAD": f"parameter {letter} in nadir" for letter in ("sigma", "psi", "tau", "omega", "kappa", "zeta")},
    "STRAY_UNIFORM": "uniform straylight",
    "STRAY_GHOST": "ghost straylight",
    "STRAY_CH1": "straylight in channel 1",
    "SPEC_LINE": "spectral lines",
    "SLIT_F": "slit function",
    "SMALL_AP_SLIT_F": "slit function of the small aperture",
    "ABS_RAD": "absolute radiance response",
    "ABS_IRR": "absolute irradiance response",
    "NDF": "neutral density filter",
    "NDF_s_p": "ratio of s to p for the neutral density filter",
    "MEM_EFFECT_COEF": "coefficients of the memory effect",
    "PMD_CROSS_COEF": "cross coefficients of the PMDs",
    "BAD_PIXEL_MASK": "mask of bad pixels",
    "REF_WLS": "reference spectrum of the white light source",
    "FRAUNH_LINE": "Fraunhofer lines",
    "NON_LIN": "non-linearity",
}
KEY_DATA = tuple(
    DataSet(
        f"_{key}",
        "G",
        whole_text(key.lower(), f"key data as text: {what}"),
        "key_data",
        "The characterisation of the instrument: one text for each parameter.",
        source=key.lower(),
    )
    for key, what in _KEY_DATA.items()
)

_SETTINGS = Record(text(_SIZE, "text", "data", "settings of the processor"), size=0)
_BINARY_SETTINGS = Record(
    u1("content", "data", "settings of the processor, as bytes, since they are not text", dims={"byte": _SIZE}), size=0
)


def settings(name: str, source: str) -> DataSet:
    return DataSet(name, "G", _SETTINGS, "static_parameters", "The settings of the processor.", source=source)


def add_texts(reading: Reading) -> None:
    """Real files begin the names with an underscore and call `M_CAL` `_M_FACTOR_CAL`; the specification does neither."""
    declared = {_bare(data_set.key): data_set for data_set in reading.version.data_sets}
    # The spelling that is declared goes first, since the reader looks for it again.
    for descriptor in sorted(reading.file.data_sets, key=lambda found: found.key not in {d.key for d in reading.version.data_sets}):
        if data_set := declared.pop(_bare(descriptor.key), None):
            _add_whole(reading, data_set, descriptor)


def add_settings(reading: Reading) -> None:
    """The first data set. Its form is in no document at hand, so it is text only where it looks like text."""
    data_set = reading.version.data_sets[0]
    if descriptor := reading.file.find(data_set.key):
        is_text = _TEXT.fullmatch(reading.file.source.read(descriptor.offset, min(descriptor.available, _SNIFFED_BYTES)))
        _add_whole(reading, data_set if is_text else replace(data_set, record=_BINARY_SETTINGS), descriptor)


def _bare(key: str) -> str:
    return key.lstrip("_").replace("M_FACTOR_", "M_")


def _add_whole(reading: Reading, data_set: DataSet, descriptor: Descriptor) -> None:
    """As one record, however the descriptor divides it. A text that is cut off is not whole, and so is left out."""
    reading.claimed.add(descriptor)
    if descriptor.available == descriptor.size:
        table, _ = fit(
            reading.file.source, data_set.record, descriptor.offset, descriptor.size, path=data_set.path, data_set_size=descriptor.size
        )
        reading.group(data_set.name).add_single(table)
