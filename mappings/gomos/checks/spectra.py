"""Transmissions and limb spectra."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.gomos.checks.evidence import beside, decades, median
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, settle, wrong_scale
from atmo2cf.schemas.source import Array

_GROUP = "/transmission"
# Above this altitude the air takes less than 2% of visible light.
_CLEAR_KM, _VISIBLE_NM = 55.0, (450.0, 650.0)
_CORRECTION_RANGE_NM = 65.536


def _clear(view: View, *names: str) -> Sample | None:
    """Spectra, cut to visible light, and missing where the ray is low."""
    grid = "nominal_wavelength" if view.has("nominal_wavelength") else "wavelength"
    if not view.has(*names, "altitude", grid):
        return None
    sample = view.read(*names, "altitude", grid, units={"altitude": "km"})
    *spectra, km, nm = sample.values
    is_visible = (nm > _VISIBLE_NM[0]) & (nm < _VISIBLE_NM[1])
    values = tuple(np.where(km[:, None] > _CLEAR_KM, spectrum[:, is_visible], np.nan) for spectrum in spectra)
    return Sample(names, sample.rows, sample.total, values) if is_visible.sum() > 1 else None


def _transparent(view: View) -> Iterator[Result]:
    if sample := _clear(view, "transmission"):
        level = median(sample[0])
        suspects = wrong_scale("transmission", lambda by: level * by - 1)
        cause = "the star is dimmed above the atmosphere: spectra of other altitudes, or a wrong reference spectrum"
        yield judge(sample, level - 1, 0.2, "1", cause, suspects, outliers=0.25)


def _variance(view: View) -> Iterator[Result]:
    """Where the spectrum is flat, the step from pixel to pixel is noise."""
    if sample := _clear(view, "transmission", "transmission_covariance"):
        noise = median(np.abs(np.diff(sample[0]))) / 0.954  # the median step of normal noise
        stated = median(sample[1])
        readings = {"transmission_covariance is a variance": np.sqrt(stated), "it is a standard deviation": stated}
        yield settle(sample, {reading: decades(values, noise) for reading, values in readings.items()}, 0.5, "decades")


def _model_range(view: View) -> Iterator[Result]:
    if not view.has("transmission", "model_transmission", "model_fraction"):
        return
    sample = view.read("transmission", "model_transmission", "model_fraction")
    measured, model, fraction = sample.values
    is_clear = (measured > 0.3) & (fraction > 0)
    ours = 2 if (model[is_clear] > 1.5 * fraction[is_clear]).any() else 1
    ratio = median(np.where(is_clear, fraction / measured, np.nan))
    yield settle(sample, {f"the model's top code stands for {top}": top * ratio - 1 for top in (ours, 3 - ours)}, 0.2, "1")


def _correction_sign(view: View) -> Iterator[Result]:
    """A correction is a few pixels at most. A negative one, read as unsigned, is near the top of the range."""
    if view.has("model_wavelength_correction"):
        sample = view.read("model_wavelength_correction")
        signed = (sample[0] + _CORRECTION_RANGE_NM / 2) % _CORRECTION_RANGE_NM - _CORRECTION_RANGE_NM / 2
        yield settle(sample, {"model_wavelength_correction is unsigned": sample[0], "it is signed": signed}, 2, "nm")


def _band_order(view: View) -> Iterator[Result]:
    """The light changes from one band to the other as it does from one altitude to the next."""
    lower = view.other("/limb/lower_band")
    if not view.has("electrons", "altitude") or not lower.has("electrons"):
        return
    sample = view.read("electrons", "altitude", "time")
    if not (below := beside(sample[2], lower, "altitude")):
        return
    above, beneath, km = median(sample[0]), median(lower.read("electrons")[0]), sample[1]
    level = (above + beneath) / 2
    expected = (sample.shifted(level, 1) - level) / (sample.shifted(km, 1) - km) * (km - below[0])
    # A dark limb has only noise.
    is_telling = (np.abs(expected) > 0.05 * level) & (level > 100)
    agreement: Array = np.where(is_telling, np.sign(expected * (above - beneath)), np.nan)
    readings = {"the first spectrum goes with the higher tangent point": 1 - agreement, "it goes with the lower": 1 + agreement}
    yield settle(sample, readings, 0, "1")


TRANSPARENT = Check("transparent_above_atmosphere", "transmissions with their altitudes", _transparent, _GROUP)
VARIANCE = Check("transmission_variance", "transmissions above 55 km", _variance, _GROUP)
BAND_ORDER = Check("limb_band_order", "the spectra of both bands", _band_order, "/limb/upper_band")
MODEL = (
    Check("model_transmission_range", "measured and modelled transmissions", _model_range, _GROUP),
    Check("wavelength_correction_sign", "the model's wavelength correction", _correction_sign, "/geolocation"),
)
