"""Level 0: the packets' two clocks, two lengths and counters agree, and signals fit their converters."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, settle, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.sciamachy.checks.deciding import figure
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.sciamachy.packets import PMDS
from atmo2cf.schemas.source import Array

_DETECTOR, _SIGNALS = "/detector/packets", "/detector/channel_?/*"
_PULSES_PER_SECOND, _TICKS_PER_SECOND = 16, 256
_CLOCK_PERIOD_S = 2**32 / _TICKS_PER_SECOND
# A drift of 1e-5 over an orbit is within the first. The second leaves room for a leap second.
_SAME_MOMENT_S, _CLOCK_TOLERANCE_S = 0.1, 1.5
_FULL_SCALE = 65535
_PMD_STRIDE = 5  # readouts, which at 40 Hz take two pulses
_WIDE_CLUSTER = 100


def checks(root: Group) -> Checks:
    packets = Facts(is_sensed=True)
    return Checks(
        {_DETECTOR: packets, "/auxiliary": packets, "/pmd": packets},
        [
            Check("clocks_agree", "detector packets", _clocks, _DETECTOR),
            Check("packet_lengths_agree", "packets", _lengths),
            Check("pulses_count_up", "auxiliary packets", _pulses, "/auxiliary"),
            Check("signal_fits_coadding", "detector readouts", _signals, _SIGNALS),
        ],
        [
            Check("packet_time", "detector packets", _packet_time, _DETECTOR),
            Check("readout_time", "detector packets", _readout_time, _DETECTOR),
            Check("channel_2_direction", "a wide cluster of channel 2", _channel_2, "/detector/channel_2/*"),
            Check("pmd_counter_place", "PMD packets", _pmd_counter, "/pmd"),
            Check("pmd_signal_order", "PMD packets", _pmd_order, "/pmd"),
            Check("signed_words", "detector packets", _signed_words, _DETECTOR),
        ],
    )


def _read_clocks(view: View) -> Sample:
    return view.read("time", "onboard_time", "broadcast_counter")


def _clock_misfit(time: Array, ticks: Array) -> Array:
    """Only the offset between the clocks is free. The one on board starts again every 194 days."""
    offset = time - ticks / _TICKS_PER_SECOND
    offset = (offset - figure(np.min, offset) + _CLOCK_PERIOD_S / 2) % _CLOCK_PERIOD_S
    return np.asarray(offset - figure(np.median, offset))


def _clocks(view: View) -> Iterator[Result]:
    """Whichever way `_packet_time` goes."""
    sample = _read_clocks(view)
    time, ticks, pulses = sample.values

    def misfit(ticks: Array) -> Array:
        return np.asarray(np.minimum(*(np.abs(_clock_misfit(time - own, ticks)) for own in (0, pulses / _PULSES_PER_SECOND))))

    suspects = {**wrong_scale("onboard_time", lambda by: misfit(ticks * by)), **shifted_rows(sample, "onboard_time", ticks, misfit)}
    yield judge(sample, misfit(ticks), _CLOCK_TOLERANCE_S, "s", "the annotated times do not keep step with the clock on board", suspects)


def _packet_time(view: View) -> Iterator[Result]:
    sample = _read_clocks(view)
    time, ticks, pulses = sample.values
    misfits = {
        "time is the start of the state": _clock_misfit(time, ticks),
        "time is that of the readout": _clock_misfit(time - pulses / _PULSES_PER_SECOND, ticks),
    }
    yield settle(sample, misfits, _SAME_MOMENT_S, "s")


def _readout_time(view: View) -> Iterator[Result]:
    sample = _read_clocks(view)
    time, ticks, pulses = sample.values
    elapsed = pulses / _PULSES_PER_SECOND
    pauses = (sample.shifted(time, 1) - time - elapsed)[sample.shifted(ticks, 1) > ticks]
    yield unsettled(
        "which set-up delay lies between time + elapsed_time and a readout: that takes the Level 1b product of the same orbit",
        least_elapsed_time_s=figure(np.min, elapsed),
        shortest_pause_between_states_s=figure(np.min, pauses),
    )


def _lengths(view: View) -> Iterator[Result]:
    if view.has("packet_length", "annotated_packet_length"):
        sample = view.read("packet_length", "annotated_packet_length")
        own, annotated = sample.values
        suspects = shifted_rows(sample, "packet_length", own, lambda own: own - annotated)
        yield judge(sample, own - annotated, 0, "byte", "the packets' headers are damaged, or read at a wrong offset", suspects)


def _pulses(view: View) -> Iterator[Result]:
    """The counter may stand still outside a state's measurement."""
    sample = view.read("broadcast_counter", "sync_flag")
    counter = np.where(sample[1] == 0, sample[0], np.nan)

    def misfit(counter: Array) -> Array:
        return outside(np.diff(counter.reshape(len(counter), -1)), 0, 1)

    suspects = {"broadcast_counter runs backwards along pulse": lambda: misfit(counter[..., ::-1])}
    yield judge(sample, misfit(counter), 0, "1", "the counter does not go pulse by pulse: swapped axes, or a wrong offset", suspects)


def _signals(view: View) -> Iterator[Result]:
    sample = view.aligned("signal", "coadding_factor")
    signal, factor = sample.values
    cause = "sums are more than their exposures can give at 16 bits: a wrong co-adding factor, or a wrong order of bytes"
    yield judge(sample, outside(signal, 0, _FULL_SCALE * factor.clip(min=1)), 0, "count", cause)


def _channel_2(view: View) -> Iterator[Result]:
    if view["signal"].shape[1] < _WIDE_CLUSTER:
        return
    sample = view.aligned("signal", "coadding_factor")
    signal, end = sample[0] / sample[1], _WIDE_CLUSTER // 5
    yield unsettled(
        "whether channel 2 is read out backwards: if so, ozone darkens daylit scenes towards pixel 1023, and not towards pixel 0",
        median_signal_of_first_pixels=figure(np.median, signal[:, :end]),
        median_signal_of_last_pixels=figure(np.median, signal[:, -end:]),
    )


def _pmd_counter(view: View) -> Iterator[Result]:
    sample = view.read("broadcast_counter", "signal_a", "sync_flag")
    last_word, signal, sync = sample.values

    def misfit(counter: Array) -> Array:
        sound = np.where(sync == 0, counter, np.nan)
        return outside(sound[:, _PMD_STRIDE:] - sound[:, :-_PMD_STRIDE], 1, 3)

    misfits = {"the counter follows the signals": misfit(last_word), "the counter precedes the signals": misfit(signal[..., 0])}
    yield settle(sample, misfits, 0, "1")


def _pmd_order(view: View) -> Iterator[Result]:
    sample = view.read("signal_a", "signal_b", "sync_flag")
    words = np.stack(sample.values[:2], axis=-1)[sample[2] == 0].reshape(-1, 2 * PMDS)
    if len(words) < 2:
        return
    correlations, pmds = np.corrcoef(words.T), np.arange(PMDS)
    yield unsettled(
        "whether amplifiers A and B alternate, or come as two runs of seven: the two signals of one PMD should correlate best",
        median_correlation_if_they_alternate=figure(np.median, correlations[2 * pmds, 2 * pmds + 1]),
        median_correlation_if_in_two_runs=figure(np.median, correlations[pmds, pmds + PMDS]),
    )


def _signed_words(view: View) -> Iterator[Result]:
    words = np.array(view.read(*view.named("orbit_.*")).values)
    yield unsettled(
        "whether the orbit vector is unsigned and the scan factors are signed: it matters only for values with the top bit set",
        share_of_orbit_words_with_top_bit=float((words >= 2**31).mean()),
        share_of_scan_factors_with_top_bit=float((view.read("scan_factor")[0] < 0).mean()),
    )
