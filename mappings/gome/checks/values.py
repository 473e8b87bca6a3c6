"""Columns, spectra, clouds and status words: what the products say twice, and what no document says."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.physics.sunlight import Reference, brightest_share, judge_reflectance, solar_reference
from atmo2cf.schemas.source import Array

_COLUMN_TOLERANCE = 0.005  # values of the Dobson unit differ in the fourth digit
_CLOUD_TOLERANCE_KM = 2.5  # between real air and one scale height
_SCALE_HEIGHT_KM, _SEA_LEVEL_HPA = 7.5, 1013.25
_RESPONSE_ERRORS = (-5, 0)  # the powers of ten of a relative error
_SOLAR_DISC_SR = 6.8e-5
_CLOUDS = ("cloud_fraction", "cloud_albedo", "cloud_top_height", "cloud_optical_depth", "cloud_top_pressure")


def _column_units(view: View) -> Iterator[Result]:
    if not view.has("o3_column", "o3_column_molecules"):
        return
    sample = view.read("o3_column", "o3_column_molecules", units={"o3_column_molecules": "DU"})
    column, molecules = sample.values

    def misfit(column: Array) -> Array:
        return np.where(molecules > 0, column / molecules - 1, np.nan)

    suspects = {**wrong_scale("o3_column", lambda by: misfit(column * by)), **shifted_rows(sample, "o3_column", column, misfit)}
    yield judge(sample, misfit(column), _COLUMN_TOLERANCE, "1", "the header's molecules are not in the order of the columns", suspects)


def _flag_words(view: View) -> Iterator[Result]:
    evidence = {}
    for name in view.named(".*_status"):
        words, counts = np.unique(view.read(name)[0], return_counts=True)
        evidence[f"commonest {name}"] = ", ".join(f"{words[row]:.0f} ({counts[row]} times)" for row in np.argsort(-counts)[:4])
    yield unsettled("what the bits of the status words mean: no document at hand defines them", **evidence)


def _status_bits(view: View) -> Iterator[Result]:
    """A working instrument is not being patched, and has a correct checksum and a valid last command."""
    if view.has("instrument_status"):
        sample = view.read("instrument_status")
        words = np.nan_to_num(sample[0]).astype(np.int64)
        is_odd = {"bit 0 is the most significant": words >> 29 != 0b011, "bit 0 is the least significant": words & 0b111 != 0b110}
        yield settle(sample, {reading: odd.astype(float) for reading, odd in is_odd.items()}, 0, "1")


def _cloud_units(view: View) -> Iterator[Result]:
    if view.has("cloud_top_height", "cloud_top_pressure"):
        sample = view.read("cloud_top_height", "cloud_top_pressure")
        height, pressure = sample.values

        def misfit(height: Array, pressure: Array) -> Array:
            return np.asarray(height - _SCALE_HEIGHT_KM * np.log(_SEA_LEVEL_HPA / pressure))

        misfits = {
            "cloud tops are in km and hPa": misfit(height, pressure),
            "their height is in m": misfit(height / 1000, pressure),
            "their pressure is in Pa": misfit(height, pressure / 100),
        }
        yield settle(sample, misfits, _CLOUD_TOLERANCE_KM, "km")


def _cloud_errors(view: View) -> Iterator[Result]:
    evidence = {}
    for name in (name for cloud in _CLOUDS for name in (cloud, f"{cloud}_error") if view.has(name)):
        values = view.read(name)[0]
        known = values[np.isfinite(values)]
        evidence[f"median {name}"] = float(np.median(known)) if len(known) else np.nan
    yield unsettled("whether the errors of the clouds are absolute or relative", **evidence)


def _response_error(view: View) -> Iterator[Result]:
    if view.has("radiance", "radiance_response_error"):
        sample = view.read("radiance_response_error", "radiance")
        error, radiance = sample.values
        error = np.where((error > 0) & (radiance > 0), error, np.nan)
        relative = {"the response error is on the scale of the radiance": error / radiance, "it is a relative error": error}
        yield settle(sample, {reading: outside(np.log10(share), *_RESPONSE_ERRORS) for reading, share in relative.items()}, 0, "decades")


def _reference(view: View) -> Reference | None:
    """That of the band's channel, whose number is in its name."""
    sun, channel = view.other("/sun_reference"), int(view.path.rpartition("_")[2][0])
    if not sun.has("channel_number"):
        return None
    rows = np.flatnonzero(sun.read("channel_number")[0] == channel)
    return solar_reference(view, sun.path, int(rows[0])) if len(rows) else None


def _reflectance(view: View) -> Iterator[Result]:
    if not view.path.endswith("2a"):  # it lies in the ozone's absorption
        yield from judge_reflectance(view, _reference(view))


def _sun_units(view: View) -> Iterator[Result]:
    if found := brightest_share(view, _reference(view)):
        sample, power = found
        misfits = {"sun spectra are irradiances": power, "they are radiances of the disc": power + np.log10(_SOLAR_DISC_SR)}
        yield settle(sample, misfits, 0.3, "decades")


COLUMN_UNITS = Check("column_in_both_units", "ozone among the molecules", _column_units, "/ground_pixels")
REFLECTANCE = Check("reflectance", "radiances and a solar spectrum in photons", _reflectance, "/earthshine/band_[234]*")
FLAG_WORDS = Check("status_words", "ground pixels", _flag_words, "/ground_pixels")
STATUS_BITS = Check("status_bit_order", "earthshine records", _status_bits, "/earthshine/housekeeping")
CLOUD_UNITS = Check("cloud_units", "cloudy ground pixels", _cloud_units, "/earthshine/ground_pixels")
CLOUD_ERRORS = Check("cloud_errors", "cloudy ground pixels", _cloud_errors, "/earthshine/ground_pixels")
RESPONSE_ERROR = Check("response_error", "radiances in band 3", _response_error, "/earthshine/band_3")
SUN_UNITS = Check("sun_units", "sun spectra in band 3 and a solar spectrum, in photons", _sun_units, "/sun/band_3")
