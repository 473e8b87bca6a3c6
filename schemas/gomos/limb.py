"""The records of GOM_LIM_1P: light of the limb in the bands above and below the star."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.schemas.envisat.common import ATTACHMENT, QUALITY, TIME
from atmo2cf.schemas.fields import Record, Spare, only, u1, u2
from atmo2cf.schemas.gomos import common
from atmo2cf.schemas.gomos.confidence import measurement_confidence, sample_confidence

BANDS = ("upper", "lower")  # the order of the spectra
_BAND = {"band": 2}
_SPECTRA = _BAND | common.PIXEL


def occultation(layout: int) -> Record:
    return Record(
        common.PIXEL_COUNTS,
        common.sensitivity_curve("limb", layout),
        only(layout > 0, common.SAMPLING_TIME),
        common.time_shift(layout),
        common.SUN_POSITION if layout else Spare(16),
        size=1053 if layout else 283,
    )


def spectra(layout: int) -> Record:
    return Record(
        TIME,
        QUALITY,
        u2(
            "uncorrected_code",
            "up_low_back_no_corr",
            "code of the limb signal before correction",
            dims=_SPECTRA,
            comment=common.CODE_COMMENT,
        ),
        u2("code", "up_low_back_corr", "code of the corrected limb signal", dims=_SPECTRA, comment=common.CODE_COMMENT),
        u1(
            "radiance_relative_uncertainty",
            "err_up_low_back_corr",
            "relative error of the corrected limb signal",
            "percent",
            dims=_SPECTRA,
            of="radiance electrons",
        ),
        sample_confidence("pcd", "radiance electrons uncorrected_radiance uncorrected_electrons", layout),
        only(layout == 0, Spare(64)),
        size=28045 if layout else 28109,
    )


def annotation(layout: int) -> Record:
    return Record(
        TIME,
        ATTACHMENT,
        common.BACKGROUND_CODING,
        *common.SATELLITE_POSITION,
        *(replace(item, dims=_BAND) for item in common.tangent_point("apparent tangent point")),
        only(layout > 0, common.sun_angles("sun_{}_angle_{}", _BAND)),
        measurement_confidence(layout),
        only(layout == 0, Spare(16)),
        size=133 if layout else 129,
    )
