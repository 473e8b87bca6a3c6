"""Level 2: the facts of each group, and which tests and readings each product and version has."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.sciamachy.checks import level2_geometry as geometry
from atmo2cf.mappings.sciamachy.checks import level2_nadir as nadir
from atmo2cf.mappings.sciamachy.checks import level2_profiles as profiles
from atmo2cf.mappings.tree import Group

# The slit covers 30 km along the track, or 100 km in two whole scans; across it, from a mirror at rest to the swath of 960 km.
_NADIR = Facts(angle_height_km=geometry.TOP_KM, track_scatter_km=1000, footprint_km=((0, 110), (20, 1100)))
_LIMB = Facts(angle_height_km=geometry.TOP_KM, inapplicable={"viewing_zenith": "limb_viewing_angle decides where this angle is given"})
_PLAIN_DOAS = ("uv0_o3", "uv1_no2", "uv2_o3", "uv3_bro", "doas_0_o3", "doas_1_no2")
_NOT_PLAIN = "only for the main windows of O3, NO2 and BrO is the column known to be the slant column over an air mass factor"


def checks(root: Group) -> Checks:
    ground = _NADIR
    if geometry.has_signed_angles(View(root, geometry.NADIR)):
        reason = "the angles have a sign, whose convention no document gives"
        ground = replace(_NADIR, inapplicable={"viewing_zenith": reason}, ranges={"viewing_zenith_angle": Range(-90, 90, "degree")})
    windows = {path: _window(ground, path, group) for path, group in root.walk() if path.startswith(("/nadir/", "/limb_nadir/"))}
    facts = windows | {"/limb/*": _LIMB, "/occultation/*": _LIMB}
    product_type = root.attrs["product_type"]
    if product_type == "SCI_RV__2P":
        return Checks(facts, geometry.TESTS, [nadir.ERROR_UNITS])
    tests = [*geometry.TESTS, *geometry.STATE_TESTS, *nadir.TESTS]
    readings = [*geometry.NADIR_READINGS, nadir.ERROR_UNITS, *nadir.FLAG_READINGS]
    if product_type == "SCI_NL__2P":
        return Checks(facts, tests, [*readings, nadir.CLOUD_FRACTION_UNITS])
    return Checks(facts, [*tests, *profiles.TESTS], [*readings, nadir.OPTICAL_DEPTH_UNITS, *geometry.LIMB_READINGS, *profiles.READINGS])


def _window(facts: Facts, path: str, group: Group) -> Facts:
    flags = [name for name in group.variables if name.endswith(("_column_flag", "air_mass_factor_flag"))]
    facts = replace(facts, invalid=dict.fromkeys(flags, ("solar_zenith_angle_too_large",)))
    if not flags or path.removeprefix("/nadir/") in _PLAIN_DOAS:
        return facts
    # In the other near-real-time windows, ozone and NO2 are fitted only because they interfere.
    ranges = {**facts.ranges, ".*_column": None} if "/doas_" in path else facts.ranges
    return replace(facts, inapplicable={**facts.inapplicable, "column_fits_slant_column": _NOT_PLAIN}, ranges=ranges)
