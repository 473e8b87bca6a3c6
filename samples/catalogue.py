"""Which function makes the sample of each product."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from atmo2cf.samples.envisat import orbit
from atmo2cf.samples.envisat.product import Records, product
from atmo2cf.samples.gome import binary, text
from atmo2cf.samples.gome2 import products as gome2
from atmo2cf.samples.gomos import auxiliary as gomos_auxiliary
from atmo2cf.samples.gomos import level0 as gomos_level0
from atmo2cf.samples.gomos import profiles, spectra
from atmo2cf.samples.hdfeos import swaths
from atmo2cf.samples.sciamachy import auxiliary, calibration, level0, level1, level2
from atmo2cf.samples.series import in_turn
from atmo2cf.samples.world import ORBIT_SECONDS

# From a version and a length in orbits, 0 for a small file, to the bytes of the file.
Maker = Callable[[str, int], Iterable[bytes | memoryview]]

_MAKERS: dict[str, Maker] = {
    "GOME_xxx_1A": partial(gome2.sample, "1A"),
    "GOME_xxx_1B": partial(gome2.sample, "1B"),
    "GOME_L1": binary.level_1,
    "GOME_L2": binary.level_2,
    "GOME_L1_EXTRACTED": text.level_1,
    "GOME_L2_EXTRACTED": text.level_2,
    "OMO3PR": partial(swaths.ozone_profiles, "OMO3PR"),
    "OMO3PRZ": partial(swaths.ozone_profiles, "OMO3PRZ"),
    "HDFEOS5_SWATH": swaths.limb_profiles,
}
# The first pattern that matches counts.
_ENVISAT: dict[str, Records] = {
    "GOM_..._0P": gomos_level0.sample,
    "GOM_TRA_1P": spectra.transmission_sample,
    "GOM_LIM_1P": spectra.limb_sample,
    "GOM_NL__2P": profiles.sample,
    "GOM_RR__2P": profiles.extracted_sample,
    "GOM_EXT_2P": spectra.extinction_sample,
    "GOM_..._AX": gomos_auxiliary.sample,
    "SCI_NL__0P": level0.sample,
    "SCI_NL__1P": level1.level1b_sample,
    "SCI_NLC_1P": level1.level1c_sample,
    "SCI_OL__2P": level2.offline,
    "SCI_NL__2P": level2.near_real_time,
    "SCI_RV__2P": level2.meteo,
    "SCI_(LK1|PE1|SP1|SU1)_AX": calibration.sample,
    "SCI_..._AX": auxiliary.sample,
    "DOR_..._AX": orbit.sample,
}


def content(name: str, version: str, orbits: int, number: int = 0) -> Iterator[bytes | memoryview]:
    """The bytes of a sample. Those with a higher `number` are later, and of other lengths."""
    with in_turn(number, _step_seconds(name, orbits)):
        yield from _maker(name)(version, orbits)


def _step_seconds(name: str, orbits: int) -> float:
    if name.startswith("DOR_"):
        return 16 * ORBIT_SECONDS * orbits or ORBIT_SECONDS
    # An occultation takes a minute, at any latitude. The other products start at one place in the orbit, where the day begins.
    is_occultation = re.fullmatch("GOM_..._[12]P", name)
    return round(2.382 * ORBIT_SECONDS) if is_occultation else ORBIT_SECONDS * max(orbits, 1)


def _maker(name: str) -> Maker:
    if name in _MAKERS:
        return _MAKERS[name]
    return next(partial(product, name, records) for pattern, records in _ENVISAT.items() if re.fullmatch(pattern, name))
