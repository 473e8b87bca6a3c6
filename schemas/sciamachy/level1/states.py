"""The Level 1 records that describe the instrument's states and the processor's settings."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.schemas.envisat.common import ATTACHMENT, TIME, latitude, longitude
from atmo2cf.schemas.fields import NO_YES, Block, Dims, Field, Record, Scope, Spare, f4, text, u1, u2, u4
from atmo2cf.schemas.sciamachy.calibration import BY_CHANNEL, BY_PMD, ORBIT_PHASE

MAX_CLUSTERS = 64
TICK = 1 / 16  # seconds
MODES = {1: "nadir", 2: "limb", 3: "occultation", 4: "monitoring"}
BY_INTERVAL = {"interval": 64}

CATEGORY = u2("measurement_category", "meas_cat", "number of the measurement category")
STATE_ID = u2("state_id", "state_id", "number of the state in the instrument's table of states")
DURATION = u2("duration", "dur_scan_phase", "duration of the state's scan phase", "s", scale=TICK)
INTERVAL_COUNT = u2("interval_count", "num_diff_intg_times", "number of different readout intervals", "1")
INTERVALS = u2(
    "readout_interval", "intg_times", "the different readout intervals, longest first", "s", scale=TICK, dims=BY_INTERVAL, fill=0
)
_LOST_TIME = "By nadc_tools, channels 6 to 8 lose 1.18125 ms of an exposure that is a whole multiple of 1/32 s."

STATES = Record(
    TIME,
    ATTACHMENT,
    u1(
        "absence_reason",
        "reason_code",
        "why no records are attached, where none are",
        comment="0: such states, the dark ones, are left out on purpose. A corrupted state has 1 in the specification and 2 in CODA.",
    ),
    ORBIT_PHASE,
    CATEGORY,
    STATE_ID,
    DURATION,
    u2("longest_readout_interval", "longest_intg_time", "longest readout interval, which one record covers", "s", scale=TICK),
    u2("cluster_count", "num_clus", "number of clusters in use", "1"),
    Block(
        "clus_config",
        u1("id", "cluster_id", "number of the cluster; 0 ends the list"),
        u1("channel", "chan_num", "detector channel of the cluster, from 1"),
        u2("first_pixel", "start_pix", "first pixel of the cluster in its channel, from 0"),
        u2("pixel_count", "clus_len", "number of pixels in the cluster", "1"),
        f4("exposure_time", "pet", "nominal time of one exposure", "s", fill=0, comment=_LOST_TIME),
        u2("readout_interval", "intgr_time", "time from one readout to the next", "s", scale=TICK, fill=0),
        u2("coadding_factor", "coadd_factor", "number of exposures added up in a readout", "1"),
        u2("readout_count", "num_readouts", "number of readouts in each record", "1"),
        u1(
            "data_type",
            "clus_data_type",
            "kind of detector and of sample",
            flags={1: "reticon", 2: "reticon_coadded", 3: "epitaxx", 4: "epitaxx_coadded"},
        ),
        dims={"cluster": MAX_CLUSTERS},
        prefix="cluster_",
    ),
    u1("mode", "mds_type", "data set that holds the state's records", flags=MODES),
    u2("geolocation_count", "num_rep_geo", "number of geolocations, and of packet headers, in the state", "1"),
    u2("pmd_readout_count", "num_pmd", "number of integrated PMD readouts in the state", "1"),
    INTERVAL_COUNT,
    INTERVALS,
    u2("interval_polarisation_count", "num_pol_per_intg", "number of polarisation records at each readout interval", "1", dims=BY_INTERVAL),
    u2("polarisation_count", "num_pol", "number of polarisation records in the state", "1"),
    u2("record_count", "num_dsr", "number of measurement records in the state", "1"),
    u4("record_length", "len_dsr", "length of each measurement record", "byte"),
    size=1387,
)

_BY_DETECTOR = {"detector": 15}
_DETECTORS = "Channels 1 to 8, then PMDs 1 to 7."
_UNPROCESSED = "Zero for a state that is corrupted or was not processed."
_NOT_CHECKED = "Missing for a state that is corrupted or was not processed."
_OFFSET = "offset of Fraunhofer lines from the wavelength calibration"

SUMMARY_QUALITY = Record(
    TIME,
    ATTACHMENT,
    f4("wavelength_offset", "mean_wavlen_diff", f"mean {_OFFSET}", "nm", dims=BY_CHANNEL, comment=_NOT_CHECKED),
    f4("wavelength_offset_uncertainty", "std_dev_wavlen_diff", f"standard deviation of the {_OFFSET}", "nm", dims=BY_CHANNEL),
    u2("missing_readout_count", "num_miss_readouts", "number of missing readouts", "1", comment="Issue 3/K calls this field a spare."),
    f4(
        "leakage_difference",
        "mean_diff_leak",
        "mean difference in leakage current or offset",
        "percent",
        dims=_BY_DETECTOR,
        comment=f"{_DETECTORS} Valid for limb states only. {_NOT_CHECKED}",
    ),
    u1("sun_glint_flag", "sun_glint_flag", "whether the state meets sun glint", flags=NO_YES, comment=_UNPROCESSED),
    u1("rainbow_flag", "rainbow_flag", "whether the state meets the rainbow", flags=NO_YES, comment=_UNPROCESSED),
    u1("south_atlantic_anomaly_flag", "saa_region_flag", "flag of the South Atlantic Anomaly", comment="No document gives its values."),
    u2("hot_pixel_count", "num_hotpixels_perchannel", "number of hot pixels", "1", dims=_BY_DETECTOR, comment=_DETECTORS),
    Spare(10),
    size=182,
)

_SCENE = "Ground corners for nadir states; otherwise tangent or sub-satellite points at the start and the end. Missing if it is corrupted."
STATE_GEOLOCATION = Record(
    TIME,
    ATTACHMENT,
    Block(
        "coord_grd",
        latitude("corner_latitude", "latitude", "latitudes of the corners of the state's scene", comment=_SCENE),
        longitude("corner_longitude", "longitude", "longitudes of the corners of the state's scene", comment=_SCENE),
        dims={"corner": 4},
    ),
    size=45,
)


def _switches(length: int, name: str, source: str, what: str, dims: Dims | None = None, comment: str | None = None) -> Field:
    return replace(text(length, f"{name}_switches", source, f"processor switches for {what}", dims=dims or {}), comment=comment)


PARAMETERS_SIZE, _BOUNDARIES = 382, 13
_PIXELWISE = (
    "One character for each channel. By nadc_tools, f means that its sensitivities lie on the wavelengths of level_2_sun_reference, "
    "and t that they go with the pixels as they are."
)
_BY_MODE = "By nadc_tools, ALL is on for every state and LIMB for limb states."


def _phases(name: str, prefix: str, what: str) -> Block:
    count = f"{name}_phase_count"

    def length(scope: Scope) -> int:
        """The specification and nadc_tools always have room for thirteen; CODA goes by the count. The size tells which holds."""
        return int(scope[count] + 1 if scope["data_set_size"] % PARAMETERS_SIZE else _BOUNDARIES)

    return Block(
        "",
        u1(count, f"{prefix}_n_phases", f"number of orbit phases for {what}", "1"),
        f4(
            f"{name}_phase_boundary",
            f"{prefix}_phase_boundaries",
            f"boundaries of the orbit phases for {what}",
            "1",
            dims={f"{name}_boundary": length},
            comment=f"Only the first {count} + 1 are in use.",
        ),
    )


# The specification gives little more than the processor's own names for these, which are in each variable's `source_field`.
INSTRUMENT_PARAMETERS = Record(
    u1("leakage_minimum_count", "n_lc_min", "least number for the leakage current calculation (n_lc_min)", "1"),
    _phases("dark", "ds", "the dark signal"),
    f4("leakage_straylight_index", "lc_stray_index", "straylight indices of the leakage current calculation", dims={"straylight_index": 2}),
    u1("leakage_harmonic_order", "lc_harm_order", "harmonic order for the leakage current", "1"),
    u1("dark_polynomial_order", "ds_poly_order", "polynomial order for the dark signal", "1"),
    _switches(4, "variable_leakage", "do_var_lc_cha", "the variable leakage current", {"infrared_channel": 3}, _BY_MODE),
    _switches(4, "solar_straylight", "do_stray_lc_cha", "the straylight in the leakage current", BY_CHANNEL, _BY_MODE),
    _switches(4, "pmd_variable_leakage", "do_var_lc_pmd", "the variable dark offset of the PMDs", {"infrared_pmd": 2}),
    _switches(4, "pmd_straylight", "do_stray_lc_pmd", "the straylight offset of the PMDs", BY_PMD),
    f4("electrons_per_count", "electrons_bu", "electrons in one BU", "count-1", dims=BY_CHANNEL),
    f4("pixel_gain_error", "ppg_error", "relative error of the pixel-to-pixel gain", "1"),
    f4("straylight_error", "stray_error", "relative error of the straylight", "1"),
    _phases("spectral", "sp", "the spectral calibration"),
    u2("channel_6_plus_first_pixel", "startpix_6_plus", "first pixel of channel 6+"),
    u2("channel_8_plus_first_pixel", "startpix_8_plus", "first pixel of channel 8+"),
    f4("atmosphere_top_height", "h_toa", "height of the top of the atmosphere", "m"),
    f4(
        "gdf_end_wavelength",
        "lambda_end_gdf",
        "distance in wavelength from the first polarisation point to the end of the GDF",
        "nm",
        comment="A width, as nadc_tools uses it. The specification gives only its name.",
    ),
    _switches(
        12,
        "polarisation_point",
        "do_pol_point",
        "the polarisation points, t or f",
        comment="One character for each point. The specification has t for true, yet nadc_tools uses the points marked f.",
    ),
    u2("saturation_level", "sat_level", "signal at which a channel saturates, in BU", "count", dims=BY_CHANNEL),
    u2("pmd_saturation_level", "pmd_saturation_limit", "signal at which a PMD saturates, in BU", "count"),
    _switches(1, "limb_dark", "do_use_limb_dark", "the use of limb dark measurements, t or f"),
    _switches(8, "pixelwise", "do_pixelwise", "pixel-wise processing, t or f", comment=_PIXELWISE),
    f4("azimuth_mirror_zero_angle", "alpha0_asm", "angle alpha0 of the azimuth mirror", "degree"),
    f4("elevation_mirror_zero_angle", "alpha0_esm", "angle alpha0 of the elevation mirror", "degree"),
    _switches(5, "fraunhofer", "do_fraunhofer", "the Fraunhofer lines", BY_CHANNEL),
    _switches(3, "etalon", "do_etalon", "the etalon", BY_CHANNEL),
    _switches(7, "ib_sd_etalon", "do_ib_sd_etn", "IB_SD_ETN, t or f"),
    _switches(7, "ib_oc_etalon", "do_ib_oc_etn", "IB_OC_ETN, t or f"),
    u1("level_2_sun_reference", "level_2_smr", "row of /sun_reference, from 0, that serves the channel", dims=BY_CHANNEL),
    size=PARAMETERS_SIZE - 2 * _BOUNDARIES * 4,
)
