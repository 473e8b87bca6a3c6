"""The limb and occultation fit windows of SCI_OL__2P."""

from __future__ import annotations

from functools import cache

from atmo2cf.schemas.fields import Block, Dims, Field, Record, Scope, Size, envisat_time, f4, text, u1, u2
from atmo2cf.schemas.sciamachy.level2.annotations import LABELS, MEASUREMENT_HEAD, first_of, fit_statistics, others_of, with_error

_LEVEL = {"level": "level_count"}
_EXTENT = "No document at hand says whether it ends at the top of the layer or of the atmosphere."
_MOLE_FRACTIONS = {"o3": "ozone", "no2": "nitrogen_dioxide", "bro": "bromine_monoxide"}


def _amounts(name: str, label: str, dims: Dims) -> Block:
    standard_name = f"mole_fraction_of_{_MOLE_FRACTIONS[name]}_in_air" if name in _MOLE_FRACTIONS else None
    mixing_ratio = Field("f4", f"{name}_mixing_ratio", "tang_vmr", f"volume mixing ratio of {label}", "1", standard_name=standard_name)
    column = f4(f"{name}_partial_column", "vert_col", f"column of {label} above the lower boundary of the layer", "cm-2", comment=_EXTENT)
    return Block("", with_error(mixing_ratio, "err_tang_vmr"), with_error(column, "err_vert_col"), dims=dims)


def _residuals(iterations: Size) -> Field:
    dims = {"iteration": iterations, "state_element": "state_element_count"}
    return f4("state_vector_residual", "residuals", "residual of the state vector at each iteration", dims=dims)


def _whole_vectors(scope: Scope) -> int:
    count, elements = scope["residual_count"], scope["state_element_count"]
    return int(count // elements) if elements and count % elements == 0 else 0


@cache
def with_counted_residuals(window: Record) -> Record:
    """`profile_window` with as many residuals as `residual_count` says, rather than one state vector for each iteration."""
    dims = {"residual": lambda scope: 0 if _whole_vectors(scope) else int(scope["residual_count"])}
    unassigned = f4("unassigned_residual", "residuals", "residuals whose number is no multiple of the state vector's length", dims=dims)
    return window.revised({"state_vector_residual": [_residuals(_whole_vectors), unassigned]}, size=window.size)


@cache
def profile_window(species: str) -> Record:
    return Record(
        MEASUREMENT_HEAD,
        text(1, "method", "method", "retrieval method: O for optimal estimation, N for nonlinear least squares"),
        f4("reference_height", "ref_height", "height of the reference pressure", "km"),
        f4("reference_pressure", "ref_pressure", "reference pressure for the hydrostatic balance", "hPa"),
        text(1, "reference_pressure_source", "ref_pressure_source", "source of the reference pressure: E for ECMWF, C for climatology"),
        u1("level_count", "n_main", "number of retrieval levels", "1"),
        u1("measurement_count", "n_meas", "number of tangent heights used", "1"),
        u1("species_count", "n1", "number of fitted gases", "1"),
        u1("closure_parameter_count", "n2", "number of fitted closure parameters", "1"),
        u1("other_parameter_count", "n3", "number of other fitted parameters", "1"),
        u1("scaled_species_count", "n4", "number of gases whose profile is only scaled", "1"),
        f4("altitude", "tangent_height", "height of the lower boundary of the layer", "km", dims=_LEVEL),
        f4("pressure", "tangent_pressure", "pressure at the lower boundary of the layer", "hPa", dims=_LEVEL, standard_name="air_pressure"),
        f4("temperature", "tangent_temp", "mean temperature of the layer", "K", dims=_LEVEL, standard_name="air_temperature"),
        Block(
            "main_species",
            _amounts(species, LABELS[species], first_of("species_count")),
            _amounts("further_species", "the other fitted gases", {"further": others_of("species_count")}),
            dims=_LEVEL,
        ),
        Block("scaled_profiles", _amounts("scaled_species", "the scaled gases", {"scaled": "scaled_species_count"}), dims=_LEVEL),
        Block(
            "measurement_grid",
            envisat_time("time", "dsr_time", "start time of the measurement at each tangent height"),
            f4("tangent_altitude", "tangent_height", "mean tangent height of the measurement", "km"),
            f4("pressure", "tangent_pressure", "pressure at the tangent height", "hPa"),
            f4("temperature", "tangent_temp", "temperature at the tangent height", "K"),
            u1("window_count", "num_windows", "number of spectral windows fitted", "1"),
            f4("shortest_wavelength", "win_min", "shortest wavelength fitted", "nm"),
            f4("longest_wavelength", "win_max", "longest wavelength fitted", "nm"),
            dims={"measurement": "measurement_count"},
            prefix="measurement_",
        ),
        u2("state_element_count", "n_state_vec", "length of the state vector", "1"),
        Block(
            "state_vector",
            with_error(f4("state_vector", "value", "state vector"), "error"),
            u1(
                "state_vector_type",
                "type",
                "kind of each element of the state vector",
                dims={"byte": 4},
                comment="No document has the codes.",
            ),
            dims={"state_element": "state_element_count"},
        ),
        u2("correlation_count", "m_f", "number of stored correlations", "1"),
        f4(
            "fit_correlation",
            "correlation_matrix",
            "correlations between the elements of the state vector",
            "1",
            dims={"pair": "correlation_count"},
            comment="Part of a symmetric matrix. No document gives the order.",
        ),
        fit_statistics(),
        u2("iteration_count", "n_i", "number of iterations of the fit", "1"),
        u2("used_wavelength_count", "n_used_wl", "number of wavelengths used", "1"),
        u2("rejected_wavelength_count", "n_rejected_wl", "number of wavelengths rejected", "1"),
        u1("convergence_criteria", "criteria_flag", "convergence criteria of the fit", comment="No document has the codes."),
        u2("residual_count", "n_res", "number of stored residuals", "1"),
        _residuals("iteration_count"),
        u2("diagnostic_count", "n_ad", "number of further diagnostics", "1"),
        f4("further_diagnostics", "add_diag", "further diagnostics of the fit", dims={"diagnostic": "diagnostic_count"}),
        size=62,
    )
