"""Where a line of sight enters the atmosphere, which is where SCIAMACHY's products give their angles."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.footprints import from_vectors
from atmo2cf.mappings.physics import earth

TOP_KM = 100.0
Place = tuple[Any, Any, Any]  # latitude, longitude and altitude in km


def entry_point(target: Place, satellite: Place) -> Place:
    """A target above the atmosphere is its own."""
    ray, up = earth.earth_fixed(*satellite) - earth.earth_fixed(*target), earth.vertical(*target[:2])
    ray /= np.linalg.norm(ray, axis=-1, keepdims=True)
    top, radius = np.maximum(target[2], TOP_KM), earth.MEAN_RADIUS + np.asarray(target[2])[..., None]
    along = radius * (ray * up).sum(axis=-1, keepdims=True)
    length = np.sqrt(along**2 + (earth.MEAN_RADIUS + top[..., None]) ** 2 - radius**2) - along
    return (*from_vectors(radius * up + length * ray), top)
