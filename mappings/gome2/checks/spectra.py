"""The spectra against the product's solar reference."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.axes import WAVELENGTH_TOLERANCE
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, unsettled, wrong_scale
from atmo2cf.mappings.physics.sunlight import CHANNELS_NM, Reference, brightest_share, judge_reflectance, solar_reference
from atmo2cf.schemas.source import Array

_REFERENCE = "/auxiliary/solar_reference"
# As powers of ten of the sun's irradiance. The full moon gives 2e-6 of it; its disc has 0.04 sr-1 of it, and fills a part of the slit.
_MOON = {"moon spectra are irradiances": (-8.5, -5.0), "they are radiances, per steradian": (-4.0, -0.5)}


def _reference(view: View) -> Reference | None:
    return solar_reference(view, _REFERENCE, int(view.group.attrs["channel"]) - 1)


def _reflectance(view: View) -> Iterator[Result]:
    if not view.path.endswith("2a"):  # it lies in the ozone's absorption
        yield from judge_reflectance(view, _reference(view))


def _moon_units(view: View) -> Iterator[Result]:
    if found := brightest_share(view, _reference(view)):
        yield settle(found[0], {reading: outside(found[1], *powers) for reading, powers in _MOON.items()}, 0, "decades")


def _reference_wavelengths(view: View) -> Iterator[Result]:
    if not view.has("wavelength"):
        return
    sample = view.read("wavelength")
    main = sample[0][:, : len(CHANNELS_NM)]

    def misfit(wavelengths: Array) -> Array:
        beyond = outside(wavelengths, CHANNELS_NM[:, :1], CHANNELS_NM[:, 1:])
        return np.where(np.diff(wavelengths, append=np.nan) <= 0, np.inf, beyond)

    suspects = {"wavelength runs backwards": lambda: misfit(main[..., ::-1]), **wrong_scale("wavelength", lambda by: misfit(main * by))}
    yield judge(sample, misfit(main), WAVELENGTH_TOLERANCE, "nm", "the axes of the channels and the pixels are swapped", suspects)


def _polynomials(view: View) -> Iterator[Result]:
    firsts = {name: view.read(name)[0][0, :, 0] for name in view.named(".*_polynomial")}
    evidence = {f"first {name}": " ".join(f"{value:.6g}" for value in values) for name, values in firsts.items()}
    yield unsettled("the order and the argument of the wavelength polynomials, which are not evaluated", **evidence)


REFLECTANCE = Check("reflectance", "radiances, and a solar reference unless normalised", _reflectance, "/earthshine*/band_[234]*")
REFERENCE_WAVELENGTHS = Check("reference_wavelengths", "a solar reference", _reference_wavelengths, _REFERENCE)
MOON_UNITS = Check("moon_units", "moon spectra in band 3, and a solar reference", _moon_units, "/moon/band_3")
POLYNOMIALS = Check("wavelength_polynomials", "a spectral calibration", _polynomials, "/auxiliary/spectral_calibration")
