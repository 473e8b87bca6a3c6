"""The variables of the tree that calibration draws on, with one way to say that they are absent or doubtful."""

from __future__ import annotations

import warnings

import numpy as np

from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.errors import ProductWarning, UnsupportedError
from atmo2cf.schemas.source import Array

PARAMETERS = "instrument_parameters"
_SINGLE = (PARAMETERS, "leakage_constant", "ppg_etalon", "spectral_base")


class Inputs:
    """Serves while the variables are being defined. What they keep for later is their own, so that they pickle without the tree."""

    def __init__(self, root: Group, label: str) -> None:
        self.groups, self.label = {path.lstrip("/"): group for path, group in root.walk()}, label
        self._values: dict[tuple[str, str], Array] = {}
        self._warned: set[str] = set()

    def variable(self, path: str, name: str) -> Variable:
        if path not in self.groups or name not in self.groups[path]:
            raise self.refusal(f"it has no /{path}/{name}")
        variable = self.groups[path][name]
        if path in _SINGLE and variable.dims[:1] == ("record",):
            raise self.refusal(f"/{path} has {variable.shape[0]} records, not one")
        return variable

    def values(self, path: str, name: str) -> Array:
        """As float64, and NaN where missing."""
        if (path, name) not in self._values:
            self._values[path, name] = read_all(self.variable(path, name).physical)
        return self._values[path, name]

    def integers(self, path: str, name: str) -> Array:
        return np.asarray(self.variable(path, name).values, np.int64)

    def parameter(self, name: str) -> float:
        return float(self.values(PARAMETERS, name))

    def text(self, path: str, name: str, row: int | None = None) -> str:
        characters = self.variable(path, name).values
        return (characters if row is None else characters[row : row + 1]).tobytes().decode("latin-1").rstrip("\0 ")

    def refusal(self, cause: str) -> UnsupportedError:
        return UnsupportedError(self.label, f"it cannot be calibrated with these steps: {cause}")

    def warn(self, message: str) -> None:
        """Once, however many clusters it concerns."""
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{self.label}: {message}", ProductWarning, stacklevel=2)
