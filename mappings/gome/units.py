"""The `Units` line of an extracted Level 1 file in UDUNITS."""

from __future__ import annotations

import re

_AMOUNTS = {"photons": "count", "photon": "count", "BU": "count", "mW": "mW", "W": "W"}
# In the order in which the other instruments write them.
_PER = {"s": "s-1", "cm^2": "cm-2", "cm2": "cm-2", "cm^3": "cm-3", "m^2": "m-2", "m2": "m-2", "nm": "nm-1", "sr": "sr-1"}


def stated_units(line: str) -> dict[str, str]:
    """From `Wavelength [nm], Irradiance [mW/m^2.nm], ...`: the text in brackets by quantity, in lower case."""
    return {name.lower(): text.strip() for name, text in re.findall(r"\b([A-Za-z]{1,20})\s*\[([^]]{0,80})\]", line)}


def to_udunits(text: str) -> str | None:
    """None for what is not understood. All that follows the slash is the denominator."""
    if text == "nm":
        return text
    amount, _, denominator = text.partition("/")
    factors = re.findall(r"[^\s./()*]+", denominator)
    if amount.strip() not in _AMOUNTS or not set(factors) <= _PER.keys():
        return None
    return " ".join([_AMOUNTS[amount.strip()], *(_PER[factor] for factor in sorted(factors, key=list(_PER).index))])
