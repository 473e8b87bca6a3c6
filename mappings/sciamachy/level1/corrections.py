"""The corrections that Level 1b stores beside each detector signal. Neither is taken off the signal."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.sciamachy.level1.level1b_index import FIRST_INFRARED_CHANNEL
from atmo2cf.mappings.sciamachy.level1.readouts import READOUT
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.envisat.container import EnvisatFile
from atmo2cf.schemas.sciamachy.level1.level1b import STRAYLIGHT_STEP
from atmo2cf.schemas.source import Array


class Code(NamedTuple):
    """A stored byte stands for `gain * (byte + offset)` BU in each exposure."""

    gain: float
    offset: float


Codes: TypeAlias = dict[int, Code]  # by channel

_MEMORY, _EARLY_MEMORY = Code(1.25, 37), Code(2, 0)
_NON_LINEARITY = {6: Code(1.25, 102), 7: Code(1.5, -126), 8: Code(1.25, -126)}
_UNCONFIRMED_CHANNELS = (7, 8)
_DECODING = (
    "By nadc_tools, the BU to take off the signal are coadding_factor * code_gain * (code + code_offset). "
    "The specification calls the code itself BU."
)
_STRAYLIGHT = "unscaled_straylight times the straylight_scale_factor of the record and channel. It is not taken off the signal."


def codes_of(file: EnvisatFile) -> Codes:
    """Processor 6 changed the code and added INIT_VERSION. Earlier products that SRON has patched, of stage B, have the later code."""
    stage = file.main.get("PROC_STAGE")
    return channel_codes(is_later="INIT_VERSION" in file.specific or (stage is not None and stage.value == "B"))


def channel_codes(*, is_later: bool) -> Codes:
    return dict.fromkeys(range(1, FIRST_INFRARED_CHANNEL), _MEMORY if is_later else _EARLY_MEMORY) | _NON_LINEARITY


def explain_code(group: Group, channel: int, codes: Codes, coadding_factors: Array) -> None:
    """Put beside `memory_effect_correction` all that decodes it. A decoded copy would be as large as the signal."""
    effect = "non-linearity" if channel >= FIRST_INFRARED_CHANNEL else "memory effect"
    doubt = " The offset of this channel is unconfirmed: pynadc has another." * (channel in _UNCONFIRMED_CHANNELS)
    group["memory_effect_correction"].attrs |= {
        "long_name": f"code for the {effect} correction of one exposure",
        "code_gain": np.float64(codes[channel].gain),
        "code_offset": np.float64(codes[channel].offset),
        "comment": _DECODING + doubt,
    }
    group.add("coadding_factor", READOUT, coadding_factors, "number of exposures added up in the readout", "1")


def add_straylight(group: Group, factors: Array) -> None:
    """The product of two bytes fits in 16 bits and never reaches netCDF's default fill, so it is exact and stays packed."""
    unscaled = group["unscaled_straylight"]
    data = Derived(_scaled, unscaled.data, factors, dtype="u2")
    group.add(
        "straylight", unscaled.dims, data, "straylight, in BU", "count", scale_factor=np.float64(STRAYLIGHT_STEP), comment=_STRAYLIGHT
    )


def _scaled(stored: Array, factors: Array) -> Array:
    return np.asarray(np.multiply(stored, factors[:, None], dtype=np.uint16, casting="unsafe"))
