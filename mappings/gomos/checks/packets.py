"""What a Level 0 packet says twice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atmo2cf.mappings.gomos.checks.evidence import confirm, open_question
from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.results import Check, Result, judge, wrong_scale

_GROUP = "/packets"
_TICKS_A_SECOND = 256


def _length(view: View) -> Iterator[Result]:
    if view.has("packet_length", "annotated_packet_length"):
        sample = view.read("packet_length", "annotated_packet_length")
        yield judge(sample, sample[0] - sample[1], 0, "bytes", "the packets' headers are damaged, or read at a wrong offset")


def _clock(view: View) -> Iterator[Result]:
    if view.has("onboard_time_coarse", "time"):
        sample = view.read("onboard_time_coarse", "time")
        ticks, seconds = (sample.shifted(values, 1) - values for values in sample.values)
        onboard = ticks % 2**32 / _TICKS_A_SECOND
        suspects = wrong_scale("onboard_time_coarse", lambda by: onboard * by - seconds)
        yield judge(sample, onboard - seconds, 0.05, "s", "the instrument's clock does not keep step with the annotated time", suspects)


def _observations(view: View) -> Iterator[Result]:
    if view.has("integration_number"):
        sample = view.read("integration_number")
        following = sample.shifted(sample[0], 1)
        misfit = np.where(following == 1, 0, following - sample[0] - 1)
        yield confirm(sample, "integration_number counts the packets of an observation from 1", misfit, 0, "1")


CHECKS = Checks(
    {_GROUP: Facts(is_sensed=True)},
    [Check("packet_length", "packets", _length, _GROUP), Check("onboard_clock", "packets", _clock, _GROUP)],
    [
        Check("first_packets", "packets", _observations, _GROUP),
        open_question("payload_layout", _GROUP, "how the CCD data lie in a payload", "packet_length|instrument_mode"),
    ],
)
