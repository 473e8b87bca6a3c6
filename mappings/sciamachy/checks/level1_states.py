"""Level 1: the table of states agrees with itself, the header, its sister tables, the records and their packets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.physics.reading import Sample, View
from atmo2cf.mappings.physics.results import Check, Result, judge, outside, shifted_rows, unsettled, wrong_scale
from atmo2cf.mappings.sciamachy.checks.deciding import figure, find_out
from atmo2cf.mappings.sciamachy.checks.level1_groups import of_states
from atmo2cf.mappings.sciamachy.level1.level1b_index import FIRST_INFRARED_CHANNEL
from atmo2cf.schemas.source import Array

_COUNTS = {1: "no_of_nadir_states", 2: "no_of_limb_states", 3: "no_of_occultation_states", 4: "no_of_moni_states"}
_LARGEST_COUNT = 255
_ORBIT_SECONDS = 6036.0  # 0.4% less after the orbit was lowered in 2010
_PHASE_TOLERANCE, _LONGEST_STEP_S = 0.003, 1500
# The duration is that of the scan phase alone, which the state's setting up precedes.
_SETUP_S = 5.0
_LOST_SECONDS = 0.00118125


def _header_counts(view: View) -> Iterator[Result]:
    stated = [view.other("/header/specific").group.attrs.get(key) for key in _COUNTS.values()]
    if not all(isinstance(count, int | np.integer) for count in stated):
        return
    mode, detached = view.read("mode", "attachment_flag").values
    found = np.array([((mode == number) & (detached == 0)).sum() for number in _COUNTS])
    by_mode = Sample(("mode", "attachment_flag"), np.arange(len(found)), len(found), (found,))
    misfit = np.where(found > _LARGEST_COUNT, np.nan, found - np.array(stated))
    cause = "the header counts other numbers of nadir, limb, occultation or monitoring states (rows 0 to 3): states are lost or damaged"
    yield judge(by_mode, misfit, 0, "1", cause)


def _tables_agree(view: View) -> Iterator[Result]:
    if view.path in ("/summary_quality", "/state_geolocation") and view.other("/states").has("time"):
        sample = view.read("time")
        expected = of_states(view, "time", sample.rows)
        suspects = shifted_rows(sample, "time", sample[0], lambda time: time - expected)
        yield judge(sample, sample[0] - expected, 1, "s", "the rows are not those of /states", suspects)


def _phase(view: View) -> Iterator[Result]:
    sample = view.read("orbit_phase", "time")
    phase, time = sample.values
    seconds = sample.shifted(time, 1) - time
    expected = np.where(np.abs(seconds) <= _LONGEST_STEP_S, seconds / _ORBIT_SECONDS, np.nan)

    def misfit(by: float) -> Array:
        return np.asarray(((sample.shifted(phase, 1) - phase) * by - expected + 0.5) % 1 - 0.5)

    cause = "the orbit phase does not grow by 1 in an orbit, so calibration would take the data of another part of it"
    yield judge(sample, misfit(1), _PHASE_TOLERANCE, "1", cause, wrong_scale("orbit_phase", misfit))


def _exposures(view: View) -> tuple[Sample, Array, Array]:
    """With the seconds for which each cluster in use is exposed, and those between its readouts."""
    sample = view.read("cluster_exposure_time", "cluster_coadding_factor", "cluster_readout_interval", "cluster_count", "attachment_flag")
    exposure, coadding, interval, count, detached = sample.values
    is_used = np.arange(exposure.shape[1]) < (count * (detached == 0))[:, None]
    return sample, np.where(is_used, exposure * coadding, np.nan), interval


def _exposures_fit(view: View) -> Iterator[Result]:
    sample, exposed, interval = _exposures(view)
    cause = "the exposures take longer than the time between readouts: a wrong unit of either, or a misread list of clusters"
    yield judge(sample, outside(exposed, 0, interval), 0.001, "s", cause)


def _short_exposures(view: View) -> Iterator[Result]:
    _, exposed, interval = _exposures(view)
    idle = interval - exposed
    evidence = {"clusters_of_states_affected": (idle > 0.001).sum(), "longest_idle_seconds": figure(np.max, idle)}
    yield unsettled("where a short exposure lies in its readout interval: no document says", **evidence)


def _lost_time(view: View) -> Iterator[Result]:
    exposure, channel = view.read("cluster_exposure_time", "cluster_channel").values
    is_shortened = (channel >= FIRST_INFRARED_CHANNEL) & (exposure % (1 / 32) == 0)
    share = figure(np.max, np.where(is_shortened, _LOST_SECONDS / exposure, np.nan))
    yield unsettled("whether channels 6 to 8 lose 1.18125 ms of each exposure, as only nadc_tools says", largest_share_of_exposure=share)


def _absence(view: View) -> Iterator[Result]:
    sample = view.read("absence_reason", "attachment_flag")
    reason = np.where((sample[1] == 1) & (sample[0] != 0), sample[0], np.nan)
    if np.isfinite(reason).any():
        yield find_out(sample, {f"a corrupted state has the reason {code}": reason - code for code in (1, 2)}, 0, "1")


def _records_fit(view: View) -> Iterator[Result]:
    if not view.has("time", "state_index") or not view.other("/states").has("time"):
        return
    sample = view.read("time", "state_index")
    start, duration = (of_states(view, name, sample[1]) for name in ("time", "duration"))
    cause = "the records lie outside their states: the states count other records than the data set has, or times are damaged"
    yield judge(sample, outside(sample[0], start, start + duration), _SETUP_S, "s", cause)


def _packets_fit(view: View) -> Iterator[Result]:
    if view.has("state_id", "state_index") and view.other("/states").has("state_id"):
        sample = view.read("state_id", "state_index")
        misfit = sample[0] - of_states(view, "state_id", sample[1])
        yield judge(sample, misfit, 0, "1", "the packets name other states: what precedes them in the record has another layout")


TESTS = (
    Check("state_tables_agree", "states, and their quality or scenes", _tables_agree),
    Check("phase_fits_time", "states", _phase, "/states"),
    Check("exposures_fit_interval", "states", _exposures_fit, "/states"),
)
LEVEL_1B_TESTS = (
    Check("header_fits_states", "states, and their numbers in the header", _header_counts, "/states"),
    Check("records_fit_states", "records and their states", _records_fit, "/*/records"),
    Check("packets_fit_states", "packet headers and their states", _packets_fit, "/*/packet_headers"),
)
READINGS = (
    Check("short_exposure_place", "states", _short_exposures, "/states"),
    Check("infrared_exposure", "states", _lost_time, "/states"),
    Check("corrupted_state_code", "a corrupted state", _absence, "/states"),
)
