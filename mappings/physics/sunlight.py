"""What the tests of GOME's and GOME-2's spectra share: the channels, and the comparison with the product's own solar reference."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Result, judge, outside, wrong_scale
from atmo2cf.mappings.physics.sun import solar_angles
from atmo2cf.schemas.source import Array

# The whole detectors of channels 1 to 4, which reach well beyond their useful parts.
CHANNELS_NM = np.array([(190.0, 335.0), (270.0, 430.0), (370.0, 630.0), (560.0, 830.0)])
IRRADIANCE = "count s-1 cm-2 nm-1"
# From clear sea in the near infrared to a bright cloud, beyond the ozone's absorption and in daylight.
_REFLECTANCES, _SHORTEST_NM, _LOWEST_SUN = (0.01, 1.5), 330.0, 80.0


class Reference(NamedTuple):
    wavelength: Array
    irradiance: Array


def solar_reference(view: View, path: str, row: int) -> Reference | None:
    """One row along `channel` of the first reference in a group, where that is in photons."""
    group = view.other(path)
    if not (group.has("wavelength", units="nm") and group.has("irradiance", units=IRRADIANCE)):
        return None
    wavelength, irradiance = (values.reshape(-1, values.shape[-1])[row] for values in group.read("wavelength", "irradiance").values)
    known = np.flatnonzero((wavelength > 0) & (irradiance > 0))
    known = known[np.argsort(wavelength[known])]
    return Reference(wavelength[known], irradiance[known]) if len(known) else None


def shares_of_sunlight(view: View, spectra: Array, reference: Reference | None) -> Array:
    """For each readout, the median over its pixels of the ratio to the reference; without one, of the values themselves."""
    wavelength = view.read("nominal_wavelength")[0]
    sun = np.interp(wavelength, *reference, left=np.nan, right=np.nan) if reference else np.ones_like(wavelength)
    usable = (wavelength > _SHORTEST_NM) & (sun > 0) if spectra.shape[1:] == wavelength.shape else np.zeros(spectra.shape[1], bool)
    shares = np.full(len(spectra), np.nan)
    if usable.any():
        ratios = spectra[:, usable] / sun[usable]
        known = ~np.isnan(ratios).all(axis=1)
        shares[known] = np.nanmedian(ratios[known], axis=1)
    return shares


def brightest_share(view: View, reference: Reference | None) -> tuple[Sample, Array] | None:
    """As a power of ten, and NaN for the other readouts: the sun and the moon only pass through the field of view."""
    if not (reference and view.has("nominal_wavelength") and view.has("irradiance", units=IRRADIANCE)):
        return None
    sample = view.read("irradiance")
    shares = shares_of_sunlight(view, sample[0], reference)
    return sample, np.where(shares == np.fmax.reduce(shares), np.log10(shares), np.nan)


def judge_reflectance(view: View, reference: Reference | None) -> Iterator[Result]:
    is_normalised = view.has("radiance", units="1")
    is_comparable = is_normalised or (reference and view.has("radiance", units=f"{IRRADIANCE} sr-1"))
    if not (is_comparable and view.has("nominal_wavelength", "time", "latitude", "longitude")):
        return
    sample = view.read("radiance", "time", "latitude", "longitude")
    zenith = solar_angles(*sample.values[1:])[0]
    shares = shares_of_sunlight(view, sample[0], None if is_normalised else reference)
    reflectance = np.where(zenith < _LOWEST_SUN, np.pi * shares / np.cos(np.radians(zenith)), np.nan)

    def misfit(by: float) -> Array:
        return outside(reflectance * by, *_REFLECTANCES)

    # The range is so wide that only the least power of ten is known.
    suspects = {fault.replace(" is 1e", " is at least 1e"): undone for fault, undone in wrong_scale("radiance", misfit).items()}
    yield judge(sample, misfit(1), 0, "1", "the radiances and the solar reference are not in the same units", suspects)
