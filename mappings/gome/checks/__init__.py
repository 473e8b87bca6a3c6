"""What `check` knows of the four GOME products."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.gome.checks import geometry, values
from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View, group_at
from atmo2cf.mappings.physics.sunlight import CHANNELS_NM
from atmo2cf.mappings.tree import Group

_SWATH_KM = 960
# From a mirror at rest to a back scan in the polar viewing mode.
_PIXELS = Facts(track_scatter_km=_SWATH_KM, footprint_km=((0, 80), (30, 1300)))
# An integration of a minute covers 400 km of the track.
_READOUTS = Facts(footprint_km=((0, 550), (30, 1300)))
_BLIND = dict.fromkeys(("wavelength_order", "wavelength_range"), "no light falls on these pixels, and the polynomial is not fitted to them")
_POLARISATION = {"uncertainty_sign": "the errors of an invalid polarisation are codes"}


def checks(root: Group) -> Checks:
    if "L2" in str(root.attrs["product_type"]):
        height = float(View(root, "/header/specific").group.attrs.get("atmosphere_height", 0))
        facts = {"/ground_pixels": replace(_PIXELS, angle_height_km=height)}
        return Checks(facts, (*geometry.TESTS, geometry.TOP_OF_ATMOSPHERE, values.COLUMN_UNITS), (geometry.CORNERS, values.FLAG_WORDS))
    is_text = str(root.attrs["product_type"]).endswith("EXTRACTED")
    readings = [geometry.CORNERS, values.RESPONSE_ERROR if is_text else values.STATUS_BITS]
    if is_text and group_at(root, "/sun"):
        readings.append(values.SUN_UNITS)
    if str(root.attrs.get("product_version")) == "2":
        readings += [geometry.SURFACE, values.CLOUD_UNITS, values.CLOUD_ERRORS]
    return Checks(_level_1_facts(root), (*geometry.TESTS, *[values.REFLECTANCE] * is_text), readings)


def _level_1_facts(root: Group) -> dict[str, Facts]:
    facts = {
        "/earthshine/ground_pixels": replace(_PIXELS, inapplicable=_POLARISATION),
        "*/blind_*": replace(_READOUTS, inapplicable=_BLIND),
    }
    for channel, (low, high) in enumerate(CHANNELS_NM, 1):
        facts[f"/*/*_{channel}*"] = replace(_READOUTS, wavelength_nm=(low, high))
    if (sun := View(root, "/sun_reference")).has("channel_number"):
        rows = np.nan_to_num(sun.read("channel_number")[0]).clip(1, len(CHANNELS_NM)).astype(int) - 1
        facts["/sun_reference"] = Facts(wavelength_nm=(CHANNELS_NM[rows, :1], CHANNELS_NM[rows, 1:]))
    return facts
