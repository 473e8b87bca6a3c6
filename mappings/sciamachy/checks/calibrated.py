"""Calibrated spectra: reflectances are the Earth's, and neighbouring channels meet where they overlap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from atmo2cf.mappings.lazy import read_rows
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, not_applicable, outside, wrong_scale
from atmo2cf.mappings.sciamachy.checks.level1_groups import (
    CLUSTERS,
    UNCONFIRMED_CHANNELS,
    USEFUL_NM,
    channel_of,
    clusters_of,
    row_medians,
    useful_wavelengths,
)
from atmo2cf.schemas.source import Array

_HIGH_SUN = 80.0  # degrees from the zenith
# Air alone scatters more than the second figure between these wavelengths, where no band of ozone or water is deep.
_REFLECTANCES, _LEAST_OF_AIR, _AIR_NM = (-0.05, 1.5), 0.005, (330, 680)
# Key data, degradation and polarisation leave steps of up to about a tenth between real channels.
_STEP_TOLERANCE = 0.2
_LEAST_OVERLAP_NM, _STATES_COMPARED = 2.0, 6
_STILL_DARK = "the dark signal was not taken off"


def _keeps_dark(view: View) -> bool:
    options, name = view.other("/calibration_options"), "leakage_applied"
    if options.has(name):
        return not options[name].values.any()
    return "dark" not in str(view["radiance"].attrs.get("calibration_steps", "dark")).split()


def _reflectance_range(view: View) -> Iterator[Result]:
    """By each readout's median, since single pixels are noisy."""
    mode = view.path.split("/")[1]
    if mode not in ("nadir", "limb") or not view.has("reflectance", "radiance", "solar_zenith_angle"):
        return
    if _keeps_dark(view):
        yield not_applicable(_STILL_DARK, "reflectance")
        return
    sample, nm = view.read("reflectance", "solar_zenith_angle"), useful_wavelengths(view)
    medians = np.where(sample[1] < _HIGH_SUN, row_medians(np.where(np.isnan(nm), np.nan, sample[0])), np.nan)
    sees_air = mode == "nadir" and outside(row_medians(nm), *_AIR_NM) == 0
    least, most = _LEAST_OF_AIR if sees_air else _REFLECTANCES[0], _REFLECTANCES[1]

    def misfit(by: float) -> Array:
        return outside(medians * by, least, most)

    cause = f"the reflectance is not within {least:g} to {most:g}: a wrong sensitivity, solar spectrum, integration time or dark signal"
    result = judge(sample, misfit(1), 0, "1", cause, wrong_scale("reflectance", misfit))
    if result.status == "failed" and channel_of(view) in UNCONFIRMED_CHANNELS:
        doubt = "whether the calibration of this channel, which is unconfirmed, holds: its reflectances are out of range"
        result = replace(result, status="unsettled", detail=doubt, cause=None, evidence={"median_misfit": result.median_misfit})
    yield result


def _channels_meet(view: View) -> Iterator[Result]:
    """Each cluster against those of the next channel."""
    if not view.has("radiance", "state_index", "solar_zenith_angle"):
        return
    channel, own = channel_of(view), useful_wavelengths(view)
    if not channel or channel == len(USEFUL_NM) or not (own >= USEFUL_NM[channel][0]).any():
        return
    for other in clusters_of(view):
        if channel_of(other) != channel + 1 or not other.has("radiance", "state_index"):
            continue
        theirs = useful_wavelengths(other)
        low, high = np.maximum(np.fmin.reduce(own), np.fmin.reduce(theirs)), np.minimum(np.fmax.reduce(own), np.fmax.reduce(theirs))
        if high - low >= _LEAST_OVERLAP_NM:
            pixels = outside(own, low, high) == 0, outside(theirs, low, high) == 0
            yield not_applicable(_STILL_DARK, "radiance") if _keeps_dark(view) else _judge_overlap(view, other, *pixels)


def _judge_overlap(view: View, other: View, own: Array, theirs: Array) -> Result:
    """Over whole states, since the two may be read out at different rates."""
    sunlit = view.aligned("state_index", "solar_zenith_angle")
    states = np.intersect1d(sunlit[0][sunlit[1] < _HIGH_SUN], other["state_index"].values)
    if not len(states):
        return not_applicable(f"no state with a high Sun has both this cluster and {other.path}", "radiance")
    states = states[np.unique(np.linspace(0, len(states) - 1, _STATES_COMPARED).astype(int))]
    (firsts, ours), (_, next_channel) = _state_means(view, states, own), _state_means(other, states, theirs)
    sample = Sample(("radiance", f"{other.path}/radiance"), firsts, sunlit.total, (ours, next_channel))

    def misfit(by: float) -> Array:
        return np.asarray(2 * (ours * by - next_channel) / (np.abs(ours * by) + np.abs(next_channel)))

    cause = f"the radiance steps between this cluster and {other.path}: a wrong sensitivity, integration time or dark signal in one"
    # Of so few states, one that misses is a note.
    return judge(sample, misfit(1), _STEP_TOLERANCE, "1", cause, wrong_scale("radiance", misfit), outliers=1 / 3)


def _state_means(view: View, states: Array, pixels: Array) -> tuple[Array, Array]:
    """The first row of each state, and its mean radiance in these pixels."""
    index, firsts, means = view["state_index"].values, [], []
    for state in states:
        rows = np.flatnonzero(index == state)
        values = read_rows(view["radiance"].physical, rows[0], rows[-1] + 1)[rows - rows[0]][:, pixels]
        firsts.append(rows[0])
        means.append(np.nansum(values, dtype=np.float64) / (~np.isnan(values)).sum())
    return np.array(firsts), np.array(means)


REFLECTANCE_RANGE = Check("reflectance_range", "nadir or limb reflectances", _reflectance_range, CLUSTERS)
CHANNELS_MEET = Check("channels_meet", "nadir radiances of two channels that overlap", _channels_meet, "/nadir/cluster_*")
