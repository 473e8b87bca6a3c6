"""What `check` knows of the GOMOS products."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from atmo2cf.mappings.gomos.checks import auxiliary, geometry, packets, profiles, spectra
from atmo2cf.mappings.gomos.checks.evidence import header_numbers, open_question
from atmo2cf.mappings.physics.facts import Facts, HeaderEnds, Range, SunAngles
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gomos.common import PIXELS

_SUMMARY = "/summary_quality"
_CHANNELS_NM = np.array([(240, 710), (240, 710), (745, 780), (910, 960)])  # by CCD
# The azimuth is left to `solar_azimuth_convention`.
_AT_TANGENT = SunAngles(azimuth="")
_AT_SATELLITE = SunAngles("solar_zenith_angle_at_satellite", "", "satellite_latitude", "satellite_longitude")
# A tangent point moves no faster than the satellite.
_KM_A_MEASUREMENT = 3.5
# Retrieved air is 0 where it was not computed, so `air_fits_model` judges it.
_RETRIEVED_AIR: dict[str, Range | None] = {"air_density|temperature": None}
# With a faint star, the noise of NO2 is as large as its density.
_NOISY_NO2 = Range(-5e9, 1.2e10, "cm-3", (25, 35))
_NOT_MEASURED = {"data_valid_flag": ("anomaly", "time_out", "missing_packet")}


def checks(root: Group) -> Checks:
    name, stated = str(root.attrs["product_type"]), str(root.attrs.get("product_version"))
    product, version = name[4:7], int(stated) if stated.isdecimal() else 0
    if name.endswith("0P"):
        return packets.CHECKS
    if name.endswith("AX"):
        return auxiliary.checks(product, version)
    return Checks(_facts(View(root, geometry.GROUP), product), _tests(product, version), _readings(product, version))


def _facts(geolocation: View, product: str) -> dict[str, Facts]:
    common = Facts(sun_angles=(_AT_TANGENT, _AT_SATELLITE), wavelength_nm=_channels(geolocation.other("/occultation")))
    ranges = _RETRIEVED_AIR if product in ("NL_", "RR_", "EXT") else {}
    inapplicable = {
        "solar_azimuth": "no document gives its convention: see solar_azimuth_convention",
        "uncertainty_sign": "the errors of a position are of a signed type: see position_error_sign",
    }
    if product == "LIM":
        inapplicable["profile_direction"] = "its altitudes are judged in the group of each band"
    condition = geolocation.other(_SUMMARY)
    is_bright = any(condition.has(name) and (condition.read(name)[0] == 1).any() for name in ("illumination_condition", "limb_condition"))
    # Scattered sunlight can drown the star at the altitudes where these are judged.
    gases: dict[str, Range | None] = {"(o3|no2)_density": None} if is_bright else {"no2_density": _NOISY_NO2}
    return {
        geometry.GROUP: replace(common, ranges=ranges, inapplicable=inapplicable, header_ends=_header_ends(geolocation)),
        profiles.DENSITIES: replace(common, ranges=ranges | gases),
        profiles.FINE: replace(common, ranges=ranges, inapplicable={"profile_direction": "scintillation makes its altitudes fluctuate"}),
        "/transmission": replace(common, invalid=_NOT_MEASURED),
        "/limb/*": replace(common, invalid=_NOT_MEASURED),
        "*": common,
    }


def _channels(occultation: View) -> tuple[Any, Any]:
    counts = occultation["pixel_count"].values if occultation.has("pixel_count") else np.zeros(0, int)
    if counts.shape != (len(_CHANNELS_NM),) or counts.sum() != PIXELS:
        return _CHANNELS_NM.min(), _CHANNELS_NM.max()
    low, high = np.repeat(_CHANNELS_NM, counts, axis=0).T
    return low, high


def _header_ends(geolocation: View) -> HeaderEnds:
    """The header is that of the whole occultation, of which Level 2 may have fewer measurements."""
    measured, processed = (header_numbers(geolocation, key) for key in ("num_measure", "num_lv2proc"))
    left_out = 0 if measured is None or processed is None else max(measured[0] - processed[0], 0)
    first, last = ((f"{end}_tangent_lat", f"{end}_tangent_long") for end in ("start", "stop"))
    return HeaderEnds("/header/specific", first, last, geometry.REFRACTION_KM + _KM_A_MEASUREMENT * left_out)


def _tests(product: str, version: int) -> list[Check]:
    # Level 2 of version 0 has its model density from the gas law, which would prove nothing.
    gas_law = [geometry.GAS_LAW] if version else []
    light = [geometry.ILLUMINATION] if version else []
    return {
        "TRA": [geometry.STAR, *light, geometry.DISTANCE, geometry.GAS_LAW, spectra.TRANSPARENT],
        "LIM": [geometry.STAR, *light],
        "EXT": [geometry.STAR, *gas_law, spectra.TRANSPARENT],
        "NL_": [geometry.STAR, *light, *gas_law, profiles.FITS_MODEL, profiles.LINE_DENSITY],
        "RR_": [*gas_law, profiles.FITS_MODEL],
    }[product]


def _readings(product: str, version: int) -> list[Check]:
    """Each reading with the products and versions that have it."""
    every, later = (0, 1, 2), (1, 2)
    grid = open_question("spectral_grid", "/auxiliary_data", "whether transmissions are on the nominal grid", "wavelength_shift")
    counts = open_question("pointing_counts", "/pointing", "how the pointing counts become angles", "(tracker|mirror)_.*_signal")
    words = open_question("confidence_words", "*", "what the confidence words mean", "(sample|photometer|measurement)_confidence")
    dark = open_question("photometer_dark_flag", _SUMMARY, "whether 1 means corrected or not", "photometer_dark_flag")
    ratio = open_question("layer_ratio", _SUMMARY, "whether field 62 is a ratio or a switch", "layer_ratio|modelling_error_switch")
    table = (
        ([geometry.POSITION_ERRORS], "TRA LIM EXT NL_ RR_", every),
        ([geometry.SOLAR_AZIMUTH], "TRA LIM NL_ RR_", later),
        ([*geometry.RAYS, grid], "TRA", every),
        ([geometry.BACKGROUND_ALTITUDE, geometry.MIRROR], "TRA", later),
        ([spectra.VARIANCE], "TRA", every),
        ([spectra.VARIANCE], "EXT", later),
        ([counts], "TRA", (0,)),
        ([words], "TRA LIM", (0,)),
        ([spectra.BAND_ORDER], "LIM", every),
        (spectra.MODEL, "EXT", every),
        (profiles.readings(version), "NL_", every),
        ([profiles.INVALID_CODES], "NL_ RR_", (2,)),
        ([profiles.UNCOMPUTED], "NL_", (0,)),
        ([dark], "TRA LIM EXT NL_", every),
        ([ratio], "EXT NL_", (2,)),
    )
    return [check for found, products, versions in table if product in products.split() and version in versions for check in found]
