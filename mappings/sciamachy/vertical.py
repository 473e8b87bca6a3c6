"""Which way the levels of a profile run. No document promises it for every file, so the heights themselves are asked."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.tree import Variable


def state_direction(heights: Variable) -> None:
    """Add to the comment of `heights` how they run along their last dimension."""
    values = heights.values
    rises, falls = (np.any(compare(values[..., 1:], values[..., :-1])) for compare in (np.greater, np.less))
    if not (rises or falls):
        return
    way = "in no single direction" if rises and falls else "from the bottom up" if rises else "from the top down"
    statement = f"In this file the dimension {heights.dims[-1]} runs {way}."
    heights.attrs = heights.attrs | {"comment": f"{heights.attrs.get('comment', '')} {statement}".lstrip()}
