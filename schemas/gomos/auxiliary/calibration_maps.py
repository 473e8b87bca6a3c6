"""The records of GOM_CAL_AX that hold maps of the detectors."""

from __future__ import annotations

from atmo2cf.schemas.fields import Block, Field, Record, Spare, f4, i2, only, u1, u2, u4
from atmo2cf.schemas.gomos.auxiliary.common import CCD, DETECTOR, PHOTOMETER, PHOTOMETERS, RECORD_START, SPECTROMETER_CCDS, count

_COLUMN = {"column": 1353}
_PHOTOMETER_MAP = {"photometer_line": 14, "photometer_column": 14}
# Lines vary fastest. A CCD has 1353 columns and 143 lines, so the long axis is that of the columns.
_REDUCED_MAP = {"region_column": 136, "region_line": 15}
_THERMISTOR = DETECTOR | {"thermistor_entry": 64}
_DIRECTIONS = "Across the spectrum, then along it."


def _dark_charge(name: str, source: str, label: str, dims: dict[str, int]) -> Field:
    long_name = f"dark charge of {label} in electrons, at the reference temperature"
    return u4(f"{name}_dark_charge", f"{source}_dcm", long_name, "count", scale=0.1, dims=dims)


def _doubling(name: str, source: str, label: str, dims: dict[str, int]) -> Field:
    return u2(
        f"{name}_doubling_temperature_difference", source, f"warming that doubles the dark charge of {label}", "K", scale=1e-3, dims=dims
    )


def _response(name: str, source: str, label: str, dims: dict[str, int]) -> Field:
    return u2(f"{name}_response", f"{source}_non_uni", f"relative response of the pixels of {label}", "1", scale=1e-4, dims=dims)


def dark_charge(layout: int) -> Record:
    return Record(
        u1("map_first_line", "first_ccd_line", "CCD line with which the spectrometer maps begin", dims=CCD),
        count("map_line_count", "spec_dark_width", "lines in the spectrometer maps"),
        count("thermistor_count", "size_therm_lut", "entries in the thermistor table", DETECTOR),
        u2("thermistor_signal", "absc_therm_lut", "reading of the thermistor in ADU", "count", dims=_THERMISTOR),
        i2("thermistor_temperature", "therm_lut", "temperature at that reading", "degC", scale=0.01, dims=_THERMISTOR),
        u4("spectrometer_reference_temperature", "therm_ref_spec", "thermistor temperature of the maps", "K", scale=1e-3, dims=CCD),
        u4("photometer_reference_temperature", "therm_ref_fp", "thermistor temperature of the maps", "K", scale=1e-3, dims=PHOTOMETER),
        i2("ccd_temperature_difference", "therm_off", "offset between thermistor and CCD", "K", scale=1e-3, dims=DETECTOR),
        only(
            layout > 0,
            *(
                f4(f"{name}_band_dark_charge", name, f"dark charge of {label} in electrons", "count", dims={"spatial_band": 3} | _COLUMN)
                for name, _, label in SPECTROMETER_CCDS
            ),
        ),
        *(_dark_charge(*detector, _PHOTOMETER_MAP) for detector in PHOTOMETERS),
        *(_doubling(name, f"temp_var_{source}", label, _PHOTOMETER_MAP) for name, source, label in PHOTOMETERS),
        Spare(16),
        size=(3951, 68895)[layout],
    )


def response(layout: int) -> Record:
    return Record(
        u1("map_first_line", "first_ccd_line", "CCD line with which the spectrometer maps begin", dims=CCD),
        count("map_line_count", "spec_non_uni_width", "lines in the spectrometer maps"),
        only(
            layout > 0,
            *(
                f4(f"{name}_band_response", f"{name}_non_uni", f"relative response of {label} by band", "1", dims={"band": 3} | _COLUMN)
                for name, _, label in SPECTROMETER_CCDS
            ),
        ),
        f4("slit_width_variation", "slit_width_var", "variation of the width of the slit", "1", dims=CCD | {"line": 143}),
        *(_response(*detector, _PHOTOMETER_MAP) for detector in PHOTOMETERS),
        Spare(16),
        size=(3093, 68037)[layout],
    )


def _straylight(source_pattern: str) -> Block:
    return Block(
        "",
        *(
            f4(f"{name}_straylight", source_pattern.format(source), f"straylight on {label} in electrons", "count", dims=dims)
            for detectors, dims in ((SPECTROMETER_CCDS, _REDUCED_MAP), (PHOTOMETERS, _PHOTOMETER_MAP))
            for name, source, label in detectors
        ),
    )


INTERNAL_STRAYLIGHT = Record(
    u1("region_count", "num_ccd_regions", "number of regions in the reduced maps", "1", dims={"direction": 2}, comment=_DIRECTIONS),
    u1("region_pixel_count", "num_col_in_region", "number of pixels in a region", "1", dims={"direction": 2}, comment=_DIRECTIONS),
    u2("map_first_column", "straylight_column_index", "CCD column with which the reduced maps begin", dims=CCD),
    u2("map_first_line", "straylight_line_index", "CCD line with which the reduced maps begin", dims=CCD),
    _straylight("stray_map_{}"),
    Spare(10),
    size=34238,  # the specification leaves the spare out of its total
)

DARK_CHARGE_LINE = Record(
    RECORD_START,
    *(_dark_charge(*detector, _COLUMN) for detector in SPECTROMETER_CCDS),
    *(_doubling(name, f"{source}_temp_var", label, _COLUMN) for name, source, label in SPECTROMETER_CCDS),
    Spare(32),
    size=32517,
)

RESPONSE_LINE = Record(RECORD_START, *(_response(*detector, _COLUMN) for detector in SPECTROMETER_CCDS), Spare(32), size=10869)

SUN_STRAYLIGHT = Record(
    RECORD_START,
    f4("sun_star_angle", "sun_angle", "angle between the Sun and the star", "degree", coordinate=True),
    _straylight("{}_stray"),
    Spare(16),
    size=34241,
)

EARTH_STRAYLIGHT = Record(
    RECORD_START, f4("altitude", "altitude", "altitude of the tangent point", "m"), _straylight("{}_stray"), Spare(16), size=34241
)
