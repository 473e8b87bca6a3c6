"""The records of GOM_EXT_2P: corrected transmission spectra, and the model that the retrieval fitted to them."""

from __future__ import annotations

from atmo2cf.schemas.envisat.common import ATTACHMENT, QUALITY, TIME
from atmo2cf.schemas.fields import Record, Spare, f4, only, u1, u2
from atmo2cf.schemas.gomos import common
from atmo2cf.schemas.gomos.common import PIXEL

_MODEL_FLAGS = {
    0: "valid",
    1: "flagged_in_level_1b",
    2: "a_outside_spectral_range_or_b_transmission_too_low",
    3: "a_flagged_in_multiplicative_factor_or_b_deviation_too_large",
    4: "a_species_flagged_or_b_reference_transmission_too_low",
    5: "b_inversion_code_conv",
    6: "b_inversion_code_cov",
    7: "b_inversion_code_na",
}


def spectra(layout: int) -> Record:
    return Record(
        TIME,
        QUALITY,
        f4("transmission", "trans", "transmission, corrected for scintillation and dilution", "1", dims=PIXEL),
        only(
            layout > 0,
            f4("transmission_covariance", "covar_func", "covariance function of the transmission", "1", dims=PIXEL, of="transmission"),
        ),
        # The documents disagree on what the range stands for, so the mapping settles that.
        u2("model_fraction", "trans_model", "modelled transmission as a fraction of its coding range", "1", scale=1 / 65535, dims=PIXEL),
        u1(
            "model_transmission_flag",
            "trans_model_flags",
            "validity of the modelled transmission",
            dims=PIXEL,
            flags=_MODEL_FLAGS,
            comment="Meanings marked a hold for the pixels of spectrometer A (below 700 nm), those marked b for spectrometer B.",
        )
        if layout
        else Spare(64),
        size=25709 if layout else 14093,
    )


def annotation(layout: int) -> Record:
    return Record(
        TIME,
        ATTACHMENT,
        *common.SATELLITE_POSITION,
        *common.tangent_point(),
        common.MODEL_PRESSURE,
        f4("model_temperature", "tangent_atm_temp", "temperature at the tangent point, from the external model", "K"),
        only(layout > 0, common.MODEL_AIR_DENSITY),
        only(
            layout == 0,
            f4("air_density", "air_density", "air number density of the GOMOS atmospheric profile", "cm-3"),
            common.percentage("air_density", "air_density_std", "air density"),
        ),
        u2(
            "model_wavelength_correction",
            "spec_grid",
            "correction of the spectral grid of the modelled transmission",
            "nm",
            scale=1e-3,
            dims=PIXEL,
            comment="Unsigned, as documented. No document says how it combines with the nominal wavelength, so it is not applied.",
        ),
        only(layout == 0, Spare(8)),
        size=4733 if layout else 4743,
    )
