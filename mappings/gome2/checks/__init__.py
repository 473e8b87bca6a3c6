"""What `check` knows of GOME-2's Levels 1a and 1b."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.mappings.gome2.checks import flags, geometry, spectra
from atmo2cf.mappings.physics.facts import Facts, Range
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View, group_at
from atmo2cf.mappings.physics.sunlight import CHANNELS_NM
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome2.earthshine import FIT_FAILURES

# The middle of a scan moves across the track only with the viewing mode.
_SCAN_SCATTER_KM = 1000
_PADDED = dict.fromkeys(("wavelength_order", "wavelength_range"), "the PMDs fill only a part of their rows; see reference_wavelengths")
_JOINED = {"header_times": "the file is joined from granules, and the header is that of the first"}


def checks(root: Group) -> Checks:
    is_1b, version = str(root.attrs["product_type"]).endswith("1B"), str(root.attrs.get("product_version"))
    tests = [*geometry.TESTS, spectra.REFERENCE_WAVELENGTHS]
    readings = [*geometry.READINGS, flags.SPARSE_PMDS]
    if version not in ("10", "11"):
        readings += flags.BITS
    if is_1b:
        tests.append(spectra.REFLECTANCE)
        readings += [geometry.READOUT_SHIFT, *[spectra.MOON_UNITS] * bool(group_at(root, "/moon"))]
    elif version == "10":
        readings.append(spectra.POLYNOMIALS)
    return Checks(_facts(root), tests, readings)


def _facts(root: Group) -> dict[str, Facts]:
    is_joined = any(name.startswith("mphr") for name in View(root, "/raw").group.children)
    measured = Facts(
        invalid={"cloud_fit_flag": [code for code in FIT_FAILURES if code]},
        inapplicable=_JOINED if is_joined else {},
        angle_height_km=geometry.HIGHEST_REFERENCE_KM,
        # From a mirror at rest to several whole scans.
        footprint_km=((0, 400), (30, 2200)),
        is_sensed=True,
        ranges={"surface_altitude": Range(-11, 9, "km")},  # of the sea floor too
    )
    return {
        "/auxiliary/solar_reference": Facts(inapplicable=_PADDED),
        "/auxiliary/*": Facts(),
        "/*/scans": replace(measured, track_scatter_km=_SCAN_SCATTER_KM),
        "/*/ground_pixels": replace(measured, footprint_km=((0, 100), (30, 500))),
        **{f"/*/band_{channel}*": replace(measured, wavelength_nm=(low, high)) for channel, (low, high) in enumerate(CHANNELS_NM, 1)},
        "/*/*": measured,
    }
