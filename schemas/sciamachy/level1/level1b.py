"""The measurement and packet records of SCI_NL__1P."""

from __future__ import annotations

from functools import lru_cache
from typing import cast

from atmo2cf.schemas.envisat.common import ATTACHMENT, QUALITY, RECORD_LENGTH, TIME
from atmo2cf.schemas.fields import Block, Record, Spare, Type, i1, only, u1, u2, u3
from atmo2cf.schemas.layout import Cursor, Layout, resolve
from atmo2cf.schemas.sciamachy.calibration import BY_CHANNEL, BY_PMD
from atmo2cf.schemas.sciamachy.level1.geometry import GEOLOCATIONS, POLARISATION, pmd_signal
from atmo2cf.schemas.sciamachy.level1.states import MODES
from atmo2cf.schemas.sciamachy.packets import EMBEDDED_AUXILIARY_PACKET, EMBEDDED_DETECTOR_HEADER, EMBEDDED_PMD_PACKET

PMD_PACKET = Record(TIME, ATTACHMENT, EMBEDDED_PMD_PACKET, size=6833)
AUXILIARY_PACKET = Record(TIME, ATTACHMENT, EMBEDDED_AUXILIARY_PACKET, size=1679)
PACKET_HEADER = Record(EMBEDDED_DETECTOR_HEADER, size=72)

RECORD_START = Record(TIME, RECORD_LENGTH, QUALITY, size=17)
FLAGS = ("saturation_flag", "red_grass_flag", "sun_glint_flag")
_BY_GEOLOCATION = {"geolocation": "geolocation_count"}
_UNDOCUMENTED = "The specification does not say what its values mean."


def _measurement(mode: str) -> Record:
    """Its counts are given by its state. The readouts of the clusters, which `readout_layouts` describes, fill `cluster_bytes`."""
    views_earth = mode != "monitoring"
    return Record(
        *RECORD_START.items,
        u1("straylight_scale_factor", "scale_factor", "factor for the unscaled straylight of each channel", "1", dims=BY_CHANNEL),
        u1("saturation_flag", "sat_flag", "saturation flag", dims=_BY_GEOLOCATION, comment=_UNDOCUMENTED),
        u1(
            "red_grass_flag",
            "red_grass_flag",
            "red grass flag of each cluster",
            dims={"cluster": "cluster_count", **_BY_GEOLOCATION},
            comment=f"The clusters are in the order of their state's list. {_UNDOCUMENTED}",
        ),
        only(
            views_earth, u1("sun_glint_flag", "sun_glint_flag", "sun glint and rainbow flags", dims=_BY_GEOLOCATION, comment=_UNDOCUMENTED)
        ),
        Block("geo", *GEOLOCATIONS[mode].items, dims=_BY_GEOLOCATION),
        Block("l0_header", *PACKET_HEADER.items, dims=_BY_GEOLOCATION),
        only(
            views_earth,
            pmd_signal("pmd_signal", {"pmd_readout": "pmd_readout_count", **BY_PMD}),
            Block("frac_pol", *POLARISATION.items, dims={"polarisation": "polarisation_count"}),
        ),
        Spare("cluster_bytes"),
        size=25,
    )


MEASUREMENTS = {mode: _measurement(mode) for mode in MODES.values()}

SAMPLE_SIZES = {1: 4, 2: 5, 3: 4, 4: 5}  # bytes, by data type
STRAYLIGHT_STEP = 0.1


def readout_record(pixel_count: int, *, coadded: bool) -> Record:
    signal: Type = u3 if coadded else u2
    samples = Block(
        "clus_dat/sig*",
        i1("memory_effect_correction", "mem_eff_cor", "code for the correction of memory effect or non-linearity"),
        signal("signal", "signal", "uncalibrated detector signal, in BU", "count"),
        u1("unscaled_straylight", "straylight", "straylight before its record's scale factor is applied", "count", scale=STRAYLIGHT_STEP),
        dims={"pixel": pixel_count},
    )
    return Record(samples, size=SAMPLE_SIZES[1 + coadded] * pixel_count)


@lru_cache(maxsize=256)
def readout_layouts(pixel_count: int) -> tuple[Layout, ...]:
    """One readout of a cluster: plain, then co-added."""
    no_bytes = cast(Cursor, None)  # a record of fixed size consults none
    return tuple(resolve(readout_record(pixel_count, coadded=coadded), no_bytes, {}) for coadded in (False, True))
