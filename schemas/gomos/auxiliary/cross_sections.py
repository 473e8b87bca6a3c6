"""The records of GOM_CRS_AX: absorption cross sections, and transmissions of O2 and water vapour."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Record, Spare, f4, text, u2
from atmo2cf.schemas.gomos.auxiliary.common import RECORD_START

_MODEL = {"model": 6}
_NOTE = {"note_line": 20}


def _grid(points: int) -> Block:
    return Block(
        "",
        u2("point_count", "num_points", "number of wavelengths", "1"),
        f4("wavelength", "spec_grid", "wavelength", "nm", dims={"point": points}),
        Spare(64),
    )


def _cross_section(points: int, grid_size: int, size: int) -> tuple[Record, Record]:
    grid = Record(text(128, "note", "cross_summary", "origin and nature of the cross sections", dims=_NOTE), _grid(points), size=grid_size)
    return grid, Record(
        RECORD_START,
        f4("temperature", "temp", "temperature of the gas", "K", coordinate=True),
        f4("cross_section", "cross_sec", "absorption cross section of a molecule", "cm2", dims={"point": points}),
        Block(
            "errors",
            f4("error_wavelength_min", "", "start of the range in which the errors hold"),
            f4("error_wavelength_max", "", "end of the range in which the errors hold"),
            f4("systematic_error", "", "systematic error of the cross section"),
            f4("random_error", "", "random error of the cross section, two standard deviations"),
            dims={"error_range": 8},
        ),
        Spare(64),
        size=size,
    )


# Each is the record of the wavelength grid, and that of one spectrum on it.
SPECTROMETER_A = _cross_section(9001, 38630, 36213)
SPECTROMETER_B = _cross_section(500, 4626, 2209)
TRANSMISSION = (
    Record(
        text(128, "note", "trans_summary", "origin and nature of the transmissions", dims=_NOTE),
        u2("model_count", "num_models", "number of model atmospheres in use", "1"),
        _grid(2700),
        size=13428,
    ),
    Record(
        RECORD_START,
        f4("altitude", "altitude", "altitude for which the transmission holds", "m"),
        f4("line_density", "col_density", "column of molecules that gives the transmission", "cm-2", dims=_MODEL),
        f4("transmission", "trans", "transmission", "1", dims=_MODEL | {"point": 2700}),
        f4("systematic_error", "sys_err", "systematic error of the whole spectrum", "percent", dims=_MODEL, of="transmission"),
        f4("random_error", "rand_err", "random error of the whole spectrum, three standard deviations", dims=_MODEL, of="transmission"),
        Spare(64),
        size=64953,
    ),
)
