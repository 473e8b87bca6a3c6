"""Calibration on request, for any instrument that has one. This module imports nothing heavy."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

from atmo2cf.schemas.errors import UnsupportedError

if TYPE_CHECKING:
    from atmo2cf.mappings.tree import Group

ATTRIBUTE = "atmo2cf_calibration"
STANDARD_STEPS = ("memory", "dark", "gain", "etalon", "straylight", "wavelength", "polarisation", "radiance", "mask")
# In the order in which they are applied.
STEPS = (*STANDARD_STEPS[:2], "limb-dark", "solar-straylight", *STANDARD_STEPS[2:])
_NEEDS = {"limb-dark": "dark", "solar-straylight": "dark", "polarisation": "wavelength", "radiance": "wavelength"}
_MODULES = {"SCI_NL__1P": "atmo2cf.mappings.sciamachy.calibrating.variables"}


def parse_steps(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """The steps that "all", "a,b" or a list of names stands for, in their fixed order; none for None or an empty list.

    Raises ValueError for a step that does not exist, or that comes without one that it needs.
    """
    if given is None:
        return ()
    parts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    choices = f"the steps are {', '.join(STEPS)}, and all stands for the {len(STANDARD_STEPS)} without a hyphen"
    if not all(isinstance(part, str) for part in parts):
        raise ValueError(f"calibrate takes the names of steps, not {given!r}; {choices}")
    names = {name.strip() for part in parts for name in part.split(",")}
    if unknown := sorted(names - {"all", *STEPS}):
        raise ValueError(f"{unknown[0]!r} is not a calibration step; {choices}")
    if "all" in names:
        names.update(STANDARD_STEPS)
    for step, needed in _NEEDS.items():
        if step in names and needed not in names:
            raise ValueError(f"the calibration step {step} needs the step {needed}")
    return tuple(step for step in STEPS if step in names)


def recorded_steps(attrs: Mapping[str, object]) -> tuple[str, ...]:
    """Those with which an output was made, from its global attributes."""
    return tuple(str(attrs.get(ATTRIBUTE, "")).split())


def applies_to(product_type: str) -> bool:
    return product_type in _MODULES


def add_calibrated(root: Group, product_type: str, steps: tuple[str, ...], label: str) -> None:
    """Add lazy calibrated variables to a finished tree, and the steps to its attributes. Without steps, nothing changes.

    `steps` is from `parse_steps`, and `label` is what messages call the file. Raises UnsupportedError for a product that has no
    calibration, or that lacks what a step needs; doubts are ProductWarnings.
    """
    if not steps:
        return
    if not applies_to(product_type):
        raise UnsupportedError(label, f"it is a {product_type}, and only {', '.join(_MODULES)} can be calibrated; drop --calibrate")
    import_module(_MODULES[product_type]).add_calibrated(root, steps, label)
    root.attrs[ATTRIBUTE] = " ".join(steps)
