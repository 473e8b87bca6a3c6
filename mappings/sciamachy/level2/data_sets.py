"""The data sets of each Level 2 product and version, in the order of their descriptors."""

from __future__ import annotations

from atmo2cf.mappings.envisat.definition import DataSet
from atmo2cf.mappings.sciamachy.level2 import limb as level2_limb
from atmo2cf.mappings.sciamachy.level2 import nadir as level2_nadir
from atmo2cf.schemas.envisat.container import AFTER_TIME
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.sciamachy.level2 import annotations as level2
from atmo2cf.schemas.sciamachy.level2 import clouds, columns
from atmo2cf.schemas.sciamachy.level2.profiles import profile_window

_ULTRAVIOLET = ("UV0_O3", "UV1_NO2", "UV2_O3", "UV3_BRO", "UV4_H2CO", "UV5_SO2", "UV6_OCLO")
_INFRARED = ("IR0_H2O", "IR1_CH4", "IR2_N2O", "IR3_CO")
_PROFILE_WINDOWS = ("PTH", *_ULTRAVIOLET, "UV7_SPARE", *_INFRARED, "IR4_SPARE")
_DOAS_GASES = (
    "0_O3", "1_NO2", "1_H2O", "1_O3", "2_BRO", "2_O3_L", "2_O3_H", "2_NO2", "2_OCLO", "3_OCLO", "3_NO2", "3_O4", "4_SO2", "4_O3",
    "5_HCHO", "5_BRO", "5_O3_L", "5_O3_H", "5_NO2", "5_O4", "SPARE_1", "SPARE_2",
)  # fmt: skip
_BIAS_GASES = ("0_H2O", "0_CO2", "1_N2O", "1_H2O", "1_CH4", "2_CO", "2_H2O", "2_CH4", "SPARE_1", "SPARE_2")

_STATE_GEOLOCATION = DataSet("STATE_GEOLOCATION", "A", level2.STATE_GEOLOCATION, "state_geolocation", "The scene of each state.", "state")
_STATES = DataSet("STATES", "A", level2.STATES, "states", "The instrument states that the product covers.", "state")


def species_of(name: str) -> str:
    """Our name for the species in the name of a data set; `main_species` where it has none."""
    return next((word for word in _spelled(name).split("_") if word in level2.LABELS), "main_species")


def _spelled(name: str) -> str:
    return name.lower().replace("h2co", "hcho")


def _summary(record: Record) -> DataSet:
    return DataSet("SUMMARY_QUALITY", "A", record, "summary_quality", "Grades of the results of each state.", "state")


def _ground_pixels(name: str, record: Record) -> DataSet:
    return DataSet(name, "A", record, "nadir/geolocation", "Ground pixels at the shortest integration time.", level2_nadir.DIM)


def _clouds(record: Record) -> DataSet:
    return DataSet("CLOUDS_AEROSOL", "M", record, "nadir/clouds_aerosol", "Clouds and absorbing aerosol.", level2_nadir.DIM, AFTER_TIME)


def _nadir_window(name: str, record: Record, group: str) -> DataSet:
    description = f"Columns of {level2.LABELS[species_of(name)]} from the data set {name}."
    if name.startswith("LNM"):
        description += " It comes from limb-nadir matching: do not take it for a total column."
    return DataSet(name, "M", record, group, description, level2_nadir.DIM, AFTER_TIME)


def _offline_nadir_names(layout: int) -> list[str]:
    added = ("UV7_SPARE",) if layout < 3 else ("UV7_SO2", "UV8_H2O", "UV9_SPARE" if layout == 3 else "UV9_CHOCHO")
    names = [f"NAD_{window}" for window in (*_ULTRAVIOLET, *added, *_INFRARED, "IR4_CO2")]
    return [*names, "NAD_IR5_SPARE" if layout < 4 else "LNM_UV0_NO2"]


def offline(layout: int) -> tuple[DataSet, ...]:
    data_sets = [
        _summary(level2.OFFLINE_SUMMARY),
        _STATE_GEOLOCATION,
        DataSet("STATIC_PARAM", "G", level2.PARAMETER_TEXT, "static_parameters", "The settings of the processor.", None),
        _STATES,
        _ground_pixels("GEOLOCATION_NADIR", level2.ground_pixels(offline=True)),
        DataSet("GEOLOCATION_LIMB", "A", level2.TANGENT_POINTS, "limb/geolocation", "Limb and occultation geometry.", "measurement"),
        _clouds(clouds.offline_clouds(early=layout < 2)),
    ]
    for name in _offline_nadir_names(layout):
        error_units, infrared = "percent" if layout < 2 else "1", name.startswith("NAD_IR")
        record = columns.offline_window(species_of(name), error_units=error_units, later_flags=layout > 2, infrared=infrared)
        data_sets.append(_nadir_window(name, record, f"{'nadir' if name.startswith('NAD') else 'limb_nadir'}/{_spelled(name[4:])}"))
    for prefix, mode in (("LIM", "limb"), ("OCC", "occultation")):
        for window in _PROFILE_WINDOWS:
            name, species = f"{prefix}_{window}", species_of(window)
            group, description = f"{mode}/{_spelled(window)}", f"Profiles of {level2.LABELS[species]} from the data set {name}."
            data_sets.append(DataSet(name, "M", profile_window(species), group, description, level2_limb.DIM, AFTER_TIME))
    undefined = "The data set that is reserved for nadir ozone profiles, as bytes."
    data_sets.append(DataSet("NAD_PROFILE_O3", "M", level2.NADIR_PROFILE_BYTES, "nadir/profile_o3", undefined, None))
    if layout > 2:
        data_sets.append(
            DataSet("LIM_CLOUDS", "M", clouds.LIMB_CLOUDS, "limb/clouds", "Clouds seen in the limb.", level2_limb.DIM, AFTER_TIME)
        )
    return tuple(data_sets)


def near_real_time() -> tuple[DataSet, ...]:
    methods = (("DOAS", _DOAS_GASES, columns.doas_gas), ("BIAS", _BIAS_GASES, columns.bias_gas))
    return (
        _summary(level2.NEAR_REAL_TIME_SUMMARY),
        _STATE_GEOLOCATION,
        _STATES,
        _ground_pixels("GEOLOCATION", level2.ground_pixels(offline=False)),
        _clouds(clouds.NEAR_REAL_TIME_CLOUDS),
        *(
            _nadir_window(f"{method}_{gas}", record(species_of(gas)), f"nadir/{method}_{gas}".lower())
            for method, gases, record in methods
            for gas in gases
        ),
    )


def meteo() -> tuple[DataSet, ...]:
    ozone = DataSet("O3_VERTICAL_COLUMN", "M", columns.METEO_OZONE, "nadir/doas_0_o3", "Columns of ozone.", level2_nadir.DIM)
    return _ground_pixels("GEOLOCATION", level2.METEO_GROUND_PIXELS), ozone
