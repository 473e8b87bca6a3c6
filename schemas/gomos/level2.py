"""The records of GOM_NL__2P: profiles of trace gases, aerosol and temperature."""

from __future__ import annotations

from typing import NamedTuple

from atmo2cf.schemas.envisat.common import ATTACHMENT, QUALITY, TIME
from atmo2cf.schemas.fields import Block, Field, Record, Spare, f4, i1, only, u1, u2
from atmo2cf.schemas.gomos import common
from atmo2cf.schemas.gomos.common import percentage


class Species(NamedTuple):
    name: str
    label: str
    log_step: float = 0.005  # from issue 3/K, a standard deviation is 10 ** (log_step * code)
    standard_name: str | None = None


SPECIES = (
    Species("o3", "ozone", standard_name="number_concentration_of_ozone_molecules_in_air"),
    Species("no2", "NO2"),
    Species("no3", "NO3"),
    Species("air", "air"),
    Species("o2", "O2"),
    Species("h2o", "water vapour", 0.05),
    Species("oclo", "OClO"),
)
# CODA has the first for local densities and the second for line densities. Neither is a possible deviation in either record.
INVALID_LOG_CODE, OTHER_INVALID_LOG_CODE = 6554, 65535
_VALID = {0: "valid"}
# In the long name, not in a comment: a ninth attribute costs a netCDF variable 2 kB.
_NONZERO = "0 if valid, anything else if not"
_COEFFICIENT = {"coefficient": 5}
_SAMPLE = {"sample": 20}
_POLYNOMIAL = "Coefficient n has the further unit nm-n."


def _amount(species: Species, quantity: str, what: str, units: str, layout: int) -> Block:
    name, what = f"{species.name}_{quantity}", f"{species.label} {what}"
    value = Field("f4", name, species.name, what, units, standard_name=species.standard_name if quantity == "density" else None)
    if layout < 2:
        return Block("", value, percentage(name, f"{species.name}_std", what))
    code = u2(
        f"{name}_uncertainty_code",
        f"{species.name}_std",
        f"logarithmic code of the standard deviation of the {what}",
        fill=INVALID_LOG_CODE,
        comment=f"The standard deviation is 10 ** ({species.log_step} * code) {units}. The codes 6554 and 65535 are missing.",
    )
    return Block("", value, code)


def _validity(quantity: str) -> Block:
    return Block(
        "",
        *(u1(f"{s.name}_{quantity}_flag", "pcd", f"validity of the {s.label} result: {_NONZERO}", flags=_VALID) for s in SPECIES),
        u1("spare_species_flag", "pcd", "validity flags kept for further species", dims={"spare_species": 5}, flags=_VALID),
    )


def local_density(layout: int) -> Record:
    return Record(
        TIME,
        QUALITY,
        *(
            Block(
                "",
                _amount(s, "density", "number density", "cm-3", layout),
                only(
                    layout > 0,
                    u2(f"{s.name}_vertical_resolution", f"{s.name}_vert_res", f"vertical resolution of the {s.label} profile", "m"),
                ),
            )
            for s in SPECIES
        ),
        _validity("density"),
        only(layout == 0, Spare(12)),
        size=81 if layout else 79,
    )


def line_density(layout: int) -> Record:
    return Record(
        TIME,
        QUALITY,
        *(_amount(species, "line_density", "density integrated along the line of sight", "cm-2", layout) for species in SPECIES),
        u2("iteration_count", "num_iter", "iterations of the spectral inversion", "1"),
        _validity("line_density"),
        Spare(12),
        size=81,
    )


AEROSOLS = Record(
    TIME,
    QUALITY,
    f4(
        "extinction",
        "local_ext",
        "aerosol extinction coefficient at the reference wavelength",
        "km-1",
        standard_name="volume_extinction_coefficient_of_radiative_flux_in_air_due_to_ambient_aerosol_particles",
    ),
    percentage("extinction", "local_ext_std", "extinction coefficient"),
    f4("extinction_spectrum", "wavlen_dep", "coefficients of the extinction's wavelength law", dims=_COEFFICIENT, comment=_POLYNOMIAL),
    percentage("extinction_spectrum", "wavlen_dep_std", "coefficients of the extinction", _COEFFICIENT),
    f4("slant_optical_depth", "tangent_ext", "aerosol extinction integrated along the line of sight", "1"),
    percentage("slant_optical_depth", "tangent_ext_std", "integrated extinction"),
    f4(
        "slant_optical_depth_spectrum",
        "wavelen_para",
        "coefficients of the integrated extinction's wavelength law",
        dims=_COEFFICIENT,
        comment=_POLYNOMIAL,
    ),
    percentage("slant_optical_depth_spectrum", "wavelen_para_std", "coefficients of the integrated extinction", _COEFFICIENT),
    u1("slant_optical_depth_flag", "pcd", f"validity of the spectral inversion for aerosol: {_NONZERO}", flags=_VALID),
    u1("spare_spectral_flag", "pcd", "unused validity flags of the spectral inversion", dims={"spare_spectral": 4}, flags=_VALID),
    u1("extinction_flag", "pcd", f"validity of the vertical inversion for aerosol: {_NONZERO}", flags=_VALID),
    u1("spare_vertical_flag", "pcd", "unused validity flags of the vertical inversion", dims={"spare_vertical": 6}, flags=_VALID),
    size=97,
)


def high_resolution_temperature(layout: int) -> Record:
    temperature, density = ("high_res_temp", "high_res_dens") if layout else ("temp_prof", "loc_density")
    return Record(
        TIME,
        QUALITY,
        u2("altitude", "tangent_alt", "altitude of the tangent point, with its fluctuations", "m", dims=_SAMPLE, standard_name="altitude"),
        u2("temperature", temperature, "air temperature at 40 Hz", "K", scale=0.01, dims=_SAMPLE, standard_name="air_temperature"),
        f4("air_density", density, "air number density at 40 Hz", "cm-3", dims=_SAMPLE),
        only(
            layout > 0,
            percentage("temperature", "err_high_res_temp", "temperature", _SAMPLE, fill=65000),
            percentage("air_density", "err_high_res_dens", "air density", _SAMPLE, fill=65000),
        ),
        only(
            layout == 0, u2("temperature_flag", "pcd", "validity of the sample", dims=_SAMPLE, flags={0: "valid_or_not_computed"}), Spare(8)
        ),
        size=253 if layout else 221,
    )


def geolocation(layout: int) -> Record:
    return Record(
        TIME,
        ATTACHMENT,
        *common.SATELLITE_POSITION,
        *common.tangent_point(),
        only(layout > 0, common.pointing("ins_point_dir_azimuth", "ins_point_dir_elevation")),
        common.MODEL_PRESSURE,
        f4("model_temperature", "tangent_temp", "temperature at the tangent point, from the external model", "K"),
        only(layout > 0, common.MODEL_AIR_DENSITY),
        f4("air_density", "air_density", "air number density of the GOMOS atmospheric profile", "cm-3"),
        percentage("air_density", "air_density_std", "air density"),
        f4("temperature", "local_temp", "temperature of the GOMOS atmospheric profile", "K", standard_name="air_temperature"),
        percentage("temperature", "local_temp_std", "temperature"),
        u1("atmosphere_flag", "pcd", f"validity of the GOMOS atmosphere: {_NONZERO}", flags=_VALID, of="air_density temperature"),
        common.sun_angles("sun_{}_{}") if layout else Spare(8),
        size=94 if layout else 78,
    )


ACCURACY = Record(
    TIME,
    ATTACHMENT,
    f4("chi_square", "chi_flag", "final chi-square of the spectral inversion", "1"),
    i1("line_density_covariance_exponent", "pow10_line", "power of ten by which the stored line density covariance is multiplied"),
    f4("line_density_covariance_stored", "cov_line", "one triangle of the line density covariance, unscaled", dims={"element": 78}),
    i1("density_covariance_exponent", "pow10_loc", "power of ten by which the stored local density covariance is multiplied"),
    f4("density_covariance_stored", "cov_loc", "band of the local density covariance, unscaled", dims={"species": 12, "neighbour": 7}),
    Spare(4),
    size=671,
)
