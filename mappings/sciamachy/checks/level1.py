"""Level 1b, Level 1c and the calibration files: the facts of each group, and which tests and readings each product has."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.calibration import recorded_steps
from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.sciamachy.checks import calibrated
from atmo2cf.mappings.sciamachy.checks import level1_calibration as calibration
from atmo2cf.mappings.sciamachy.checks import level1_geometry as geometry
from atmo2cf.mappings.sciamachy.checks import level1_signals as signals
from atmo2cf.mappings.sciamachy.checks import level1_states as states
from atmo2cf.mappings.sciamachy.checks.channels import CHANNEL_ENDS_NM
from atmo2cf.mappings.sciamachy.checks.level1_groups import channel_of, useful_wavelengths
from atmo2cf.mappings.sciamachy.checks.level2_geometry import has_signed_angles
from atmo2cf.mappings.sciamachy.checks.sight import TOP_KM
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.sciamachy.calibration import IRRADIANCE_UNITS

# Positions are those of mid-integration, up to 5 s after their time, and the times of Level 1c omit up to 6 s of pauses in limb.
_EARTH = Facts(
    angle_height_km=TOP_KM,
    time_slack_s=7,
    invalid={"readout_flag": ("saturation",)},
    inapplicable={
        "solar_azimuth": "solar_azimuth_at_top stands in, since north turns on the way to the top of the atmosphere",
        "viewing_azimuth": "no document says which way it points; viewing_azimuth_direction finds that out",
    },
)
_LIMB = replace(_EARTH, inapplicable={**_EARTH.inapplicable, "viewing_zenith": "limb_viewing_angle decides where this angle is given"})
_MODES = {
    # The slit covers 30 km along the track, or 100 km in two whole scans; across it, from a mirror at rest to the swath of 960 km.
    "nadir": replace(_EARTH, track_scatter_km=1000, footprint_km=((0, 110), (20, 1100))),
    "limb": _LIMB,
    # The Sun's disc is 50,000 times as bright as a white Earth.
    "occultation": replace(_LIMB, ranges={"radiance": Range(-1e17, 3e19, f"{IRRADIANCE_UNITS} sr-1")}),
    # These states see the Sun, the Moon or a lamp, for up to 80 s in one readout.
    "monitoring": Facts(time_slack_s=40, ranges={"radiance": None}),
}
# Only one kind of solar spectrum is calibrated absolutely, and sun_fits_black_body judges that.
_DETECTOR = Facts(wavelength_nm=(CHANNEL_ENDS_NM[:, :1], CHANNEL_ENDS_NM[:, 1:]), ranges={"irradiance": None})
_FILES = {
    "SCI_LK1_AX": ([calibration.DARK], []),
    "SCI_PE1_AX": ([calibration.GAIN], []),
    "SCI_SP1_AX": ([], [calibration.POLYNOMIAL_ORDER]),
    "SCI_SU1_AX": ([calibration.SUN], []),
}


def file_checks(root: Group) -> Checks:
    return Checks({"*": _DETECTOR}, *_FILES[root.attrs["product_type"]])


def checks(root: Group) -> Checks:
    steps, modes = recorded_steps(root.attrs), _MODES | {"nadir": _nadir(root)}
    facts = {path: _facts(modes, View(root, path), steps) for path, _ in root.walk()}
    tests = [*states.TESTS, *geometry.TESTS, *calibration.TESTS]
    readings = [*states.READINGS, *geometry.READINGS, *calibration.READINGS, *signals.READINGS]
    if root.attrs["product_type"] == "SCI_NLC_1P":
        return Checks(facts, [*tests, *signals.LEVEL_1C_TESTS, calibrated.CHANNELS_MEET], [*readings, *signals.LEVEL_1C_READINGS])
    tests += [*states.LEVEL_1B_TESTS, *signals.LEVEL_1B_TESTS]
    if "radiance" in steps:
        tests += [calibrated.REFLECTANCE_RANGE, calibrated.CHANNELS_MEET]
    return Checks(facts, tests, [*readings, *geometry.LEVEL_1B_READINGS, *signals.LEVEL_1B_READINGS])


def _nadir(root: Group) -> Facts:
    """nadc_tools can give the viewing angles of Level 1c a sign."""
    facts, view = _MODES["nadir"], geometry.geolocation_of(View(root, "/nadir"))
    if view is None or not has_signed_angles(view):
        return facts
    inapplicable = {**facts.inapplicable, "viewing_zenith": "the angles have a sign, whose convention no document gives"}
    return replace(facts, inapplicable=inapplicable, ranges={"viewing_zenith_angle": Range(-90, 90, "degree")})


def _facts(modes: dict[str, Facts], view: View, steps: tuple[str, ...]) -> Facts:
    facts = modes.get(view.path.split("/")[1])
    if facts is None:
        return _DETECTOR
    if view.path.endswith("/polarisation"):
        return replace(facts, inapplicable={**facts.inapplicable, "uncertainty_sign": "a negative error marks a point without a value"})
    if steps and "dark" not in steps:
        facts = replace(facts, ranges={**facts.ranges, "radiance": None})
    if not (channel := channel_of(view)):
        return facts
    if view.has("radiance") and _is_blind(view):
        inapplicable = {**facts.inapplicable, "uncertainty_sign": "these pixels at the end of a channel have next to no sensitivity"}
        facts = replace(facts, inapplicable=inapplicable, ranges={**facts.ranges, "radiance": None})
    return replace(facts, wavelength_nm=tuple(CHANNEL_ENDS_NM[channel - 1]))


def _is_blind(view: View) -> bool:
    """Whether most pixels lie outside the useful part of their channel."""
    return bool(np.isnan(useful_wavelengths(view)).mean() > 0.5)
