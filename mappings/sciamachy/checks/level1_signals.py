"""Level 1: counts, PMD signals, polarisation and the corrections and flags that go with them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, unsettled, wrong_scale
from atmo2cf.mappings.sciamachy.checks.deciding import by_figure, figure
from atmo2cf.mappings.sciamachy.checks.level1_groups import CLUSTERS, UNCONFIRMED_CHANNELS, channel_of, clusters_of, of_pixels, row_medians
from atmo2cf.schemas.sciamachy.level1.level1b import FLAGS
from atmo2cf.schemas.source import Array

_FULL_SCALE = 65535
# The memory effect and a drift of the offset take a few hundred BU at most, and only in the dark.
_LEAST_OF_OFFSET = 0.5
_GDF_TOLERANCE = 0.05
_LARGEST_SHIFT_NM = 5.0
_RELATIVE_ERRORS = (1e-5, 1.0)


def _signal_range(view: View) -> Iterator[Result]:
    """By each readout's median, since bad pixels give anything."""
    if not view.has("signal", "coadding_factor"):
        return
    sample, offsets = view.read("signal", "coadding_factor"), of_pixels(view, "/leakage_constant", "fixed_pattern_noise")
    least = 0.0 if offsets is None else _LEAST_OF_OFFSET * float(np.nan_to_num(row_medians(offsets)))
    cause = "an exposure has less than the detector's offset or more than 16 bits hold: a wrong sample layout or co-adding factor"
    yield judge(sample, outside(row_medians(sample[0]) / sample[1], least, _FULL_SCALE), 0, "count", cause)


def _wavelengths_fit_basis(view: View) -> Iterator[Result]:
    if not view.has("record_wavelength") or (basis := of_pixels(view, "/spectral_base", "wavelength")) is None:
        return
    sample = view.read("record_wavelength")

    def misfit(by: float) -> Array:
        return np.asarray(sample[0] * by - basis)

    cause = "the wavelengths are those of other pixels: the pixel identifiers are misread, or the spectral calibration is wrong"
    yield judge(sample, misfit(1), _LARGEST_SHIFT_NM, "nm", cause, wrong_scale("record_wavelength", misfit))


def _polarisation_sign(view: View) -> Iterator[Result]:
    sample = view.read("gdf_parameter", "q")
    start, first = sample[0][:, 0] + sample[0][:, 2] / 4, sample[1][:, 0]
    yield settle(sample, {"the GDF starts at -Q of point 0": start + first, "it starts at +Q": start - first}, _GDF_TOLERANCE, "1")


def _pmd_order(view: View) -> Iterator[Result]:
    """In 1/32 s the scene changes far less than the PMDs differ."""
    sample = view.read("pmd_signal")
    pairs = np.stack([sample[0], sample.shifted(sample[0], 1)], axis=1)[sample.rows % 2 == 0]
    regrouped = pairs.reshape(len(pairs), pairs.shape[2], 2).swapaxes(1, 2)
    ours, other = (figure(np.median, np.abs(values[:, 1] - values[:, 0])) for values in (pairs, regrouped))
    ranges = {"seven values make a readout": (0, 0.5), "each PMD has two readouts in a row": (2, np.inf)}
    yield by_figure(settle, sample, "step between readouts, as a share of that in the other order", float(np.divide(ours, other)), ranges)


def _pmd_packet_order(view: View) -> Iterator[Result]:
    """Read in the other order, the counter would be where we have the first signal."""
    if not view.has("broadcast_counter", "signal_a"):
        return
    sample = view.read("broadcast_counter", "signal_a")
    counters = {"the counter follows the signals": sample[0], "it precedes them": sample[1][..., 0]}
    # 40 readouts and 16 pulses a second; a state may end within the packet.
    misfits = {order: (np.diff(counter[:, ::5]) != 2).mean(axis=1) for order, counter in counters.items()}
    yield settle(sample, misfits, 0.5, "1")


def _widest(view: View, name: str, channels: tuple[int, ...]) -> Iterator[tuple[int, View]]:
    """Of the clusters of the view's mode that have this variable, the one with most pixels in each channel."""
    clusters = sorted((cluster for cluster in clusters_of(view) if cluster.has(name)), key=lambda cluster: cluster[name].shape[-1])
    widest = {channel_of(cluster): cluster for cluster in clusters}
    return ((channel, widest[channel]) for channel in channels if channel in widest)


def _memory_code(view: View) -> Iterator[Result]:
    name, evidence = "memory_effect_correction", {}
    for channel, cluster in _widest(view, name, (2, 3, 4, 6, *UNCONFIRMED_CHANNELS)):
        code, attrs = figure(np.median, cluster.read(name)[0]), cluster[name].attrs
        evidence[f"channel_{channel}_median_code"] = code
        if "code_gain" in attrs:
            evidence[f"channel_{channel}_median_bu"] = attrs["code_gain"] * (code + attrs["code_offset"])
    yield unsettled("whether the memory byte is a code, as in nadc_tools, or BU; and the code's offset in channels 7 and 8", **evidence)


def _straylight_scale(view: View) -> Iterator[Result]:
    evidence = {"median_scale_factor": figure(np.median, view.read("straylight_scale_factor")[0])}
    for channel, cluster in _widest(view, "straylight", (1, 2, 3)):
        straylight, signal = cluster.read("straylight", "signal").values
        evidence[f"channel_{channel}_median_share_of_signal"] = figure(np.median, straylight / signal)
    yield unsettled("whether the straylight is multiplied by its record's factor, as in nadc_tools, or divided, as in pynadc", **evidence)


def _flag_values(view: View) -> Iterator[Result]:
    evidence: dict[str, float | str] = {}
    for name in filter(view.has, FLAGS):
        values = view.read(name)[0]
        evidence[f"{name}_values"] = " ".join(f"{value:g}" for value in np.unique(values[np.isfinite(values)])[:16])
        evidence[f"{name}_share_raised"] = float((values > 0).mean())
    yield unsettled("what the values of the flags mean, and whether red grass runs by cluster first, as in CODA", **evidence)


def _error_kind(view: View) -> Iterator[Result]:
    """Whatever the conversion made of the errors, they must end up as a plausible share of a bright channel's values."""
    found = ((name, cluster) for name in ("radiance", "signal") for _, cluster in _widest(view, f"{name}_uncertainty", (3, 4, 2, 5, 6)))
    if not (first := next(found, None)):
        return
    name, cluster = first
    sample = cluster.read(name, f"{name}_uncertainty")
    share = figure(np.median, sample[1] / np.abs(sample[0]))
    if str(cluster[f"{name}_uncertainty"].attrs.get("comment", "")).startswith("As stored"):
        yield unsettled("whether the errors are absolute or fractions: their size does not tell", median_error_over_value=share)
        return
    ranges = {"the errors are read in the units of the values": _RELATIVE_ERRORS, "they are fractions": (0, _RELATIVE_ERRORS[0])}
    yield replace(by_figure(settle, sample, "median_error_over_value", share, ranges), variables=(f"{cluster.path}/{name}_uncertainty",))


LEVEL_1B_TESTS = (Check("signal_range", "clusters", _signal_range, CLUSTERS),)
LEVEL_1C_TESTS = (Check("wavelengths_fit_basis", "clusters with wavelengths, and the basis wavelengths", _wavelengths_fit_basis, CLUSTERS),)
READINGS = (
    Check("polarisation_sign", "nadir polarisation", _polarisation_sign, "/nadir/polarisation"),
    Check("pmd_order", "nadir PMD signals", _pmd_order, "/nadir/pmd"),
)
LEVEL_1B_READINGS = (
    Check("pmd_packet_order", "PMD packets", _pmd_packet_order, "/pmd_packets"),
    Check("memory_code", "nadir records", _memory_code, "/nadir/records"),
    Check("straylight_scale", "nadir records", _straylight_scale, "/nadir/records"),
    Check("flag_values", "nadir flags", _flag_values, "/nadir/flags"),
)
LEVEL_1C_READINGS = (Check("error_kind", "nadir values with errors", _error_kind, "/nadir/records"),)
