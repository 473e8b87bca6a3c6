"""The binary Level 1 product (section A.1 of the specification). Format 2 adds surface angles and clouds."""

from __future__ import annotations

from functools import cache

from atmo2cf.schemas.fields import NO_YES, Block, Field, Item, Record, f4, f8, gome_time, i1, i2, i4, only, text, u2, u4
from atmo2cf.schemas.gome.common import FOOTPRINT, PMD, POINT, TIME
from atmo2cf.schemas.gome.container import IDENTIFIER_SIZE, SPARE
from atmo2cf.schemas.gome.instrument import LEVEL_0
from atmo2cf.schemas.gome.lines import Line, items_of

# Our name for each band, and CODA's.
BANDS = {
    **{f"band_{name}": f"band_{name}" for name in ("1a", "1b", "2a", "2b", "3", "4")},
    "blind_1a": "blnd_pix",
    **{f"straylight_{name}": f"strpix_{name}" for name in ("1a", "1b", "2a")},
}
MODES = {"earthshine": "pcd", "sun": "scr", "moon": "mcr"}
PARTS = ("specific_header", "calibration", *MODES, SPARE, *BANDS)

_XYZ = {"axis": 3}
STATE_VECTOR = (
    i4("state_vector_orbit", "st_vect/orbit_n", "orbit of the state vector"),
    f4("position", "st_vect/pos_vect", "position of the satellite", "km", dims=_XYZ),
    f4("velocity", "st_vect/vel_vect", "velocity of the satellite", "km s-1", dims=_XYZ),
)
ATTITUDE = Line(
    f8("mispointing", "att_var/att_comb", "mispointing in yaw, pitch and roll", "degree", dims=_XYZ),
    f8("mispointing_rate", "att_var/datt_misp", "rate of the mispointing in yaw, pitch and roll", "degree s-1", dims=_XYZ),
    i4("attitude_mode", "att_var/iatt_flag", "0 for nominal yaw steering"),
    i4("propagator_status", "att_var/pos_vect", "0 if the orbit propagator started nominally"),
)
ASCENDING_NODE = (
    f8("ascending_node_day", "mjd_kpl/mjd", "time of the ascending node", "days since 1950-01-01"),
    f8("semi_major_axis", "mjd_kpl/kepl_state", "semi-major axis", "km"),
    f8("eccentricity", "mjd_kpl/kepl_state", "eccentricity"),
    f8("inclination", "mjd_kpl/kepl_state", "inclination", "degree"),
    f8("ascending_node_right_ascension", "mjd_kpl/kepl_state", "right ascension of the ascending node", "degree"),
    f8("argument_of_perigee", "mjd_kpl/kepl_state", "argument of perigee", "degree"),
    f8("mean_anomaly", "mjd_kpl/kepl_state", "mean anomaly", "degree"),
)
SPECIFIC_HEADER = Record(
    i2("input_count", "n_ref", "number of input products"),
    text(IDENTIFIER_SIZE, "input", "in_ref", "identifiers of the input products", dims={"reference": "input_count"}),
    text(5, "software_version", "soft_ver", "version of the processor"),
    text(5, "calibration_version", "calib_ver", "version of the pre-flight calibration data"),
    i2("format_version", "pr_frmv", "version of the product format"),
    i4("clock_orbit", "orbit_num", "orbit of the time correlation"),
    gome_time("clock_time", "datetime", "time of the time correlation"),
    u4("clock_counter", "sat_count", "satellite's binary counter at that time"),
    u4("clock_period", "sat_oper", "period of the binary counter"),
    i2("pmd_entry", "pmd_entry", "word of the science packet where the PMD values start"),
    i2("subset_counter_entry", "sc_entry", "word of the subset counter"),
    i2("integration_status_entry", "is_entry", "word of the integration status"),
    i2("peltier_entry", "pe_entry", "word where the Peltier values start"),
    i2("second_status_entry", "s2_entry", "word of the second instrument status"),
    f4("pmd_conversion_factors", "pmd_cfc", "conversion factors of the PMDs", dims={"term": 2, **PMD}),
    gome_time("state_vector_time", "st_vect/datetime", "time of the state vector"),
    *STATE_VECTOR,
    *ATTITUDE.items,
    *ASCENDING_NODE,
    size=292 - 2 * IDENTIFIER_SIZE,
)


def _angle_lines(place: str, letter: str, where: str) -> list[Line]:
    def pair(name: str, what: str, source: str, zenith: str) -> Line:
        fields = (
            f4(f"{name}_{angle}_angle_{place}", own, f"{angle} angle of the {what} {where}", "degree")
            for angle, own in (("zenith", zenith), ("azimuth", "azmang"))
        )
        return Line(Block(f"glr/{source}_{letter}", *fields, dims=POINT))

    return [pair("solar", "sun", "sza", "solarzn"), pair("viewing", "line of sight", "line_sight", "linosght")]


def angles(version: int) -> list[Line]:
    return [
        *_angle_lines("at_satellite", "n", "at the satellite, in the frame of north"),
        *_angle_lines("in_spacecraft_frame", "s", "at the satellite, in the frame of the spacecraft"),
        *(_angle_lines("at_surface", "b", "at the bottom of the atmosphere, in the frame of north") if version == 2 else ()),
    ]


def _cloud(name: str, source: str, what: str, units: str) -> tuple[Field, Field]:
    """As in Level 2, -1 stands for what a clear sky does not have."""
    comment = None if units == "1" else "No document at hand covers format 2; the unit is that of the same quantity in Level 2."
    unknown = "No document at hand says whether this error is absolute or relative."
    return (
        Field("f4", name, f"cr/{source}", what, units, fill=-1, comment=comment),
        f4(f"{name}_error", f"cr/{source}_error", f"error of the {what}", fill=-1, of=name, comment=unknown),
    )


_CLOUD_TYPES = "cirrus cirrostratus deep_convection altocumulus altostratus nimbostratus cumulus stratocumulus stratus"
HEIGHTS = (
    f4("satellite_altitude", "glr/sath", "geodetic height of the satellite at mid-integration", "km"),
    f4("earth_radius", "glr/ertr", "Earth's radius of curvature at mid-integration", "km"),
)
SUN_GLINT = i1("sun_glint_flag", "glr/psl", "whether sun glint is possible", flags=NO_YES)
SURFACE_ALTITUDE = f4("surface_altitude", "cr/surface_height", "height of the surface", "km", standard_name="surface_altitude")
CLOUD_MODE = i2("cloud_mode", "cr/mode", "mode of the cloud retrieval", flags={0: "normal", 1: "snow_or_ice"})
CLOUDS = (
    Line(
        *_cloud("cloud_fraction", "cloud_frac", "cloud fraction", "1"),
        *_cloud("cloud_albedo", "albedo", "cloud-top albedo", "1"),
        *_cloud("cloud_top_height", "height", "cloud-top height", "km"),
    ),
    Line(
        *_cloud("cloud_optical_depth", "thickness", "cloud optical thickness", "1"),
        *_cloud("cloud_top_pressure", "pressure", "cloud-top pressure", "hPa"),
        i2("cloud_type", "cr/type", "type of cloud", flags=dict(enumerate(_CLOUD_TYPES.split(), 1)), fill=-1),
    ),
)
_CORRECTIONS = (
    f4("dark_current_factor", "dcns_fact", "correction factor of the dark current", "1"),
    f4("noise_factor", "dcns_fact", "correction factor of the noise", "1"),
    i2("spectral_set_index", "ind_spc", "row of /calibration/spectral"),
    i2("leakage_set_index", "ind_leak", "row of /calibration/leakage"),
)
_POLARISATION = {"polarisation_point": 8}
_ENDING: tuple[Item, ...] = (
    *LEVEL_0.items,
    i2(
        "stored_band_record_index",
        "ind_spb",
        "record of each band whose integration ends here, as stored",
        dims={"band": len(BANDS)},
        fill=-1,
        comment="Counts the band's earthshine, sun and moon records together, and is -1 for an unfinished integration.",
    ),
)


@cache
def ground_pixel(version: int) -> Record:
    return Record(
        *items_of([TIME, *angles(version)]),
        *HEIGHTS,
        SUN_GLINT,
        *FOOTPRINT.items,
        only(version == 2, CLOUD_MODE, SURFACE_ALTITUDE, *items_of(CLOUDS)),
        *_CORRECTIONS,
        f4("stored_polarisation", "pol_par", "fractional polarisation, as stored", "1", dims=_POLARISATION),
        f4("polarisation_wavelength", "pol_par", "wavelength of the fractional polarisation", "nm", dims=_POLARISATION, coordinate=True),
        f4("stored_polarisation_uncertainty", "pol_par", "error of the fractional polarisation, as stored", "1", dims=_POLARISATION),
        f4("polarisation_angle", "pol_par", "angle of the plane of polarisation", "degree"),
        *_ENDING,
        # The sum of the field sizes in tables 7 and 10, whose byte positions give one less.
        size=737 if version == 1 else 833,
    )


def _direction(name: str, source: str, what: str, suffix: str = "") -> Line:
    long_name = f"angle of the {what} at the satellite, in the frame of north"
    return Line(*(f4(f"{name}_{angle}_angle{suffix}", source, f"{angle} {long_name}", "degree") for angle in ("zenith", "azimuth")))


_SKY = (Line(gome_time("time", "datetime", "time at the end of the integration")), _direction("solar", "sza", "sun", "_at_satellite"))
SKY_GEOMETRY = {
    "sun": (
        *_SKY,
        _direction("diffuser", "bsdf", "diffuser's scattering function"),
        Line(f4("used_in_reference", "rmsd_flg", "1 if the measurement went into the sun reference, 0 if not"), optional=1),
    ),
    "moon": (
        *_SKY,
        _direction("lunar", "mza", "moon"),
        Line(f4("illuminated_fraction", "ill_frac", "sunlit fraction of the moon's disc", "1"), optional=1),
    ),
}
SKY_MEASUREMENTS = {mode: Record(*items_of(lines), *_CORRECTIONS, *_ENDING, size=512) for mode, lines in SKY_GEOMETRY.items()}

_SHARES = {1: "below_1_percent", 2: "above_1_percent"}
# The two-bit parts of a readout's quality word, from the least significant.
QUALITY_PARTS = {
    "dead_pixels": _SHARES,
    "hot_pixels": _SHARES,
    "saturated_pixels": _SHARES,
    "spectral_error": {1: "above_0.02_pixel", 2: "above_0.05_pixel"},
}
QUALITY_FLAG = u2(
    "quality_flag",
    "q_flag",
    "quality of the readout",
    of="signal radiance irradiance",
    masks={
        (3 << 2 * i, value << 2 * i): f"{name}_{meaning}"
        for i, (name, meanings) in enumerate(QUALITY_PARTS.items())
        for value, meaning in meanings.items()
    },
)


def band_record(pixels: int) -> Record:
    return Record(
        QUALITY_FLAG,
        i2("sensitivity_set_index", "polsen_ind", "row of /calibration/sensitivity"),
        i2("stated_record_index", "pscpr_ind", "ground pixel or measurement that the band record itself names"),
        u2("integration_time", "time_int", "integration time", "s", scale=0.09375),
        u2("signal", "data_arr", "detector counts (BU)", "count", dims={"pixel": pixels}),
        size=8 + 2 * pixels,
    )
