"""Whose product a file is. ERS, CryoSat and Aeolus use the container of ENVISAT too, and only the product's name tells."""

from __future__ import annotations

from atmo2cf.mappings.product import Kind

_ENVISAT_INSTRUMENTS = {
    "GOM": "GOMOS", "SCI": "SCIAMACHY", "MIP": "MIPAS", "MER": "MERIS", "ASA": "ASAR", "ATS": "AATSR", "RA2": "RA-2", "DOR": "DORIS",
    "MWR": "MWR",
}  # fmt: skip
_INSTRUMENTS = _ENVISAT_INSTRUMENTS | {"SAR": "SAR", "AT1": "ATSR-1", "AT2": "ATSR-2", "SIR": "SIRAL", "ALD": "ALADIN"}
# These names have a mission and a class of file before the product type: CS_OFFL_SIR_SAR_1B_...
_EARTH_EXPLORERS = {"CS_": "CryoSat-2", "AE_": "Aeolus"}
_ERS_BY_SUFFIX = {".E1": "ERS-1", ".E2": "ERS-2"}
_ERS_BY_PREFIX = {"AT1": "ERS-1", "ER1": "ERS-1", "AT2": "ERS-2", "ER2": "ERS-2", "SAR": "ERS", "ERS": "ERS"}
_LEVELS = {"0P": "0", "1P": "1", "1B": "1b", "2P": "2", "2_": "2", "AX": "auxiliary"}
_UNKNOWN = "unknown"


def undecoded_kind(name: str) -> Kind:
    """What the PRODUCT keyword `name` says of a product that is read without a table."""
    product_type, platform = name[8:18] if name[:3] in _EARTH_EXPLORERS else name[:10], _platform(name)
    instrument, level = _INSTRUMENTS.get(product_type[:3], _UNKNOWN), _LEVELS.get(product_type[-2:], _UNKNOWN)
    title = f"{'ESA' if platform == _UNKNOWN else platform} product {product_type}, not decoded"
    return Kind(product_type, instrument, platform, level, title, "The headers of the product as typed values, and its records as bytes.")


def _platform(name: str) -> str:
    prefix, suffix = name[:3], name[-3:].upper()
    if other := _EARTH_EXPLORERS.get(prefix) or _ERS_BY_SUFFIX.get(suffix) or _ERS_BY_PREFIX.get(prefix):
        return other
    return "ENVISAT" if suffix == ".N1" or prefix in (*_ENVISAT_INSTRUMENTS, "AUX") else _UNKNOWN
