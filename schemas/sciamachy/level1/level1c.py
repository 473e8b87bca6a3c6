"""The records that only Level 1c has. No specification at hand covers them: the sizes are those of CODA's definition."""

from __future__ import annotations

from atmo2cf.schemas.envisat.common import QUALITY, RECORD_LENGTH, TIME, latitude, longitude
from atmo2cf.schemas.fields import Block, Dims, Field, Record, envisat_time, f4, i1, text, u2
from atmo2cf.schemas.sciamachy.calibration import BY_PMD, NO_WAVELENGTH, ORBIT_PHASE, PMDS
from atmo2cf.schemas.sciamachy.level1.geometry import GEOLOCATIONS, POLARISATION, pmd_signal
from atmo2cf.schemas.sciamachy.level1.states import BY_INTERVAL, CATEGORY, DURATION, INTERVAL_COUNT, INTERVALS, MAX_CLUSTERS, STATE_ID

_MODES = (("nadir", "nadir"), ("limb", "limb"), ("occultation", "occ"), ("monitoring", "mon"))


def _choice(name: str, source: str, what: str, dims: Dims | None = None) -> Field:
    return i1(name, f"{source}_flag", f"whether {what}", flags={-1: "yes", 0: "no"}, dims=dims or {})


def _filter_corner(end: str) -> Block:
    what = f"at the {end} of the area filter"
    return Block(
        f"{end}_pos", latitude("latitude", "latitude", f"latitude {what}"), longitude("longitude", "longitude", f"longitude {what}")
    )


_COPIED = (
    ("slit_function", "slit_function", "slit function"),
    ("sun_reference", "sun_mean_ref", "sun reference"),
    ("leakage", "leakage_current", "leakage current"),
    ("spectral_calibration", "spectral_cal", "spectral calibration"),
    ("polarisation_sensitivity", "pol_sens", "polarisation sensitivity"),
    ("radiance_sensitivity", "rad_sens", "radiance sensitivity"),
    ("ppg_etalon", "ppg_etalon", "gain and etalon"),
)
CORRECTIONS = (
    ("memory_effect", "mem_effect", "memory effect correction"),
    ("leakage", "leakage_current", "leakage current correction"),
    ("straylight", "straylight", "straylight correction"),
    ("pixel_gain", "ppg", "pixel-to-pixel gain correction"),
    ("etalon", "etalon", "etalon correction"),
    ("spectral_calibration", "spectral", "spectral calibration"),
    ("polarisation", "polarisation", "polarisation correction"),
    ("radiance_calibration", "radiance", "radiance calibration"),
)

CALIBRATION_OPTIONS = Record(
    text(62, "level_1b_product", "l1b_product_name", "name of the Level 1b product that this one was made from"),
    _choice("area_filter_used", "geo_filter", "states were chosen by area"),
    *(Block("", _filter_corner(end), prefix=f"filter_{end}_") for end in ("start", "end")),
    _choice("time_filter_used", "time_filter", "states were chosen by time"),
    envisat_time("filter_start_time", "start_time", "start of the time filter"),
    envisat_time("filter_stop_time", "stop_time", "end of the time filter"),
    _choice("category_filter_used", "category_filter", "states were chosen by measurement category"),
    u2("filter_category", "category", "measurement categories chosen", dims={"choice": 5}),
    *(_choice(f"{mode}_written", f"{source}_mds", f"{mode} measurements were written") for mode, source in _MODES),
    _choice("pmd_written", "pmd_mds", "PMD values were written"),
    _choice("polarisation_written", "frac_pol_mds", "fractional polarisation was written"),
    *(_choice(f"{name}_copied", f"{source}_gads", f"the {what} data were copied") for name, source, what in _COPIED),
    *(u2(f"{mode}_cluster_count", f"num_{source}_clusters", f"number of {mode} clusters chosen", "1") for mode, source in _MODES),
    *(
        _choice(f"{mode}_cluster_chosen", f"{source}_cluster", f"each {mode} cluster was chosen", {"cluster": MAX_CLUSTERS})
        for mode, source in _MODES
    ),
    *(_choice(f"{name}_applied", f"{source}_cal", f"the {what} was applied") for name, source, what in CORRECTIONS),
    size=400,
)

_START = Block("", TIME, RECORD_LENGTH, QUALITY, ORBIT_PHASE, CATEGORY, STATE_ID)
_GEOLOCATION_COUNT = u2("geolocation_count", "num_geo", "number of geolocations", "1")
_BY_PIXEL = {"pixel": "pixel_count"}
_BY_READOUT = {"readout": "readout_count"}
RADIANCE = -1


def _cluster_record(mode: str) -> Record:
    """One cluster through one state. The mapping names `values` for what they are. What was not calculated is zero."""
    return Record(
        _START,
        u2("cluster_id", "clus_id", "number of the cluster"),
        u2("readout_count", "num_obs", "number of readouts", "1"),
        u2("pixel_count", "num_pixels", "number of pixels", "1"),
        i1("quantity", "rad_units_flag", "what the values are", flags={RADIANCE: "radiance", 0: "counts"}),
        u2("record_pixel_id", "pixel_ids", "identifier of the pixel in each record", dims=_BY_PIXEL),
        f4("record_wavelength", "pixel_wavelength", "wavelength in each record", "nm", dims=_BY_PIXEL, fill=NO_WAVELENGTH),
        f4(
            "record_wavelength_uncertainty",
            "pixel_wavelength_error",
            "error of the wavelength in each record",
            "nm",
            dims=_BY_PIXEL,
            fill=0,
        ),
        f4("values", "observations", "radiance or signal", dims=_BY_READOUT | _BY_PIXEL),
        f4("values_uncertainty", "observation_errors", "error of the radiance or signal", dims=_BY_READOUT | _BY_PIXEL, fill=0),
        Block("geo", *GEOLOCATIONS[mode].items, dims=_BY_READOUT),
        size=32,
    )


CLUSTERS = {mode: _cluster_record(mode) for mode in GEOLOCATIONS}


def _geolocations(mode: str) -> Block:
    return Block("geo", *GEOLOCATIONS[mode].items, dims={"geolocation": "geolocation_count"})


def pmd_record(mode: str) -> Record:
    return Record(
        _START,
        DURATION,
        u2("value_count", "num_pmd", "number of PMD values, seven to a readout", "1"),
        _GEOLOCATION_COUNT,
        pmd_signal("pmd_signal", {"readout": lambda scope: scope["value_count"] // PMDS, **BY_PMD}),
        pmd_signal("incomplete_readout", {"surplus_value": lambda scope: scope["value_count"] % PMDS}),
        _geolocations(mode),
        size=31,
    )


def polarisation_record(mode: str) -> Record:
    return Record(
        _START,
        DURATION,
        _GEOLOCATION_COUNT,
        u2("readout_count", "total_num_frac_pol", "number of polarisation records", "1"),
        INTERVAL_COUNT,
        INTERVALS,
        u2("repetition_factor", "repetition_factors", "number of polarisation records at each readout interval", "1", dims=BY_INTERVAL),
        Block("frac_pol", *POLARISATION.items, dims=_BY_READOUT),
        _geolocations(mode),
        size=289,
    )
