"""The records of GOM_CAL_AX that hold settings and look-up tables."""

from __future__ import annotations

from dataclasses import replace

from atmo2cf.schemas.fields import Block, Dims, Field, Record, Spare, envisat_time, f4, i1, i2, i4, only, u1, u2, u4
from atmo2cf.schemas.gomos.auxiliary.common import (
    CCD,
    GAIN,
    PHOTOMETER,
    PHOTOMETERS,
    SPECTROMETER_CCDS,
    STELLAR_FLUX,
    count,
    wavelength,
)

_NO_EPOCH = "The specification does not give the day from which this is counted."
_AXES = "The specification does not name the axes; they are taken to be those of its other tables of four by four."
# Two axes of two, of which one is the detector: no document says which.
_UNSETTLED = {"outer_variant": 2, "inner_variant": 2}
_FLAT_REFLECTIVITY = (
    "Only the first reflectivity_elevation_count, reflectivity_azimuth_count and reflectivity_count entries are in use. "
    "Where reflectivity_azimuth_count is 0, the first 2336 values in storage order are instead one value for each spectral pixel."
)


def _table(name: str, source: str, what: str, room: int, *columns: Field, outer: Dims | None = None) -> Block:
    """A look-up table: its number of entries, then each column with room for `room` of them."""
    outer = outer or {}
    sized = (replace(column, dims={**outer, f"{name}_entry": room}) for column in columns)
    return Block("", count(f"{name}_count", source, f"entries in the table of {what}", outer), *sized)


def _sensitivity(target: str, what: str, units: str, room: int) -> Block:
    name = f"{target}_sensitivity"
    return _table(
        name,
        f"size_rad_sens_curve_{target}",
        f"{target} sensitivity",
        room,
        wavelength(f"{name}_wavelength", f"abs_rad_sens_curve_{target}", f"wavelength of the {target} sensitivity"),
        f4(name, f"rad_sens_curve_{target}", f"photon {what} per electron", units),
    )


_GEOMETRY = Block(
    "",
    u2("first_column", "first_col_used", "first CCD column in use", dims=CCD),
    u2("column_count", "num_col_used", "number of CCD columns in use", "1", dims=CCD),
    u2("first_line", "first_line_used", "first CCD line in use", dims=CCD),
    u2("background_line_count", "num_lines_back", "number of lines in a background band", "1", dims=CCD),
    u2("isolation_line_count", "num_lines_iso", "number of lines between two bands", "1", dims=CCD),
    u2("target_line_count", "num_lines_tar", "number of lines in the band of the star", "1", dims=CCD),
    *(
        u1(f"{name}_{end}_{axis}", f"{end}_{short}_used_{name}", f"{end} {axis} in use on {label}")
        for axis, short in (("column", "col"), ("line", "line"))
        for name, _, label in PHOTOMETERS
        for end in ("first", "last")
    ),
    u2("reference_column", "nom_wavelen_assignment_col", "CCD column that reference_wavelength belongs to", dims=CCD),
    wavelength("reference_wavelength", "nom_wavelen_assignment", "nominal wavelength of the reference column", dims=CCD),
    u4("star_spot_x_radius", "axis_len_x", "semi-axis of the star's image along X of the photometer CCD", "m", scale=1e-9),
    u4("star_spot_y_radius", "axis_len_y", "semi-axis of the star's image along Y of the photometer CCD", "m", scale=1e-9),
)

_STAR_TRACE = _table(
    "star_trace",
    "size_lut_star_spectrum",
    "the star spectrum's place",
    16,
    u2("star_trace_column", "ccd_columns_star_spectrum", "CCD column of a point on the star spectrum"),
    f4("star_trace_line", "ccd_lines_star_spectrum", "CCD line of a point on the star spectrum"),
    outer=CCD,
)

_OPTICS = Block(
    "",
    u1("star_spot_column", "nom_col_cen", "nominal column of the centre of the star's image", dims=PHOTOMETER),
    u1("star_spot_line", "nom_line_cen", "nominal line of the centre of the star's image", dims=PHOTOMETER),
    *(
        wavelength(f"{name}_first_wavelength", f"lowest_col_wavelen_{source}", f"wavelength of the lowest column in use on {label}")
        for name, source, label in SPECTROMETER_CCDS
    ),
    _table(
        "dispersion",
        "spec_disp_lut_size",
        "dispersion",
        30,
        wavelength("dispersion_wavelength", "wavelength_lut", "wavelength of the dispersion"),
        u4("dispersion", "spec_disp", "spectral dispersion of the spectrometers", "nm mm-1", scale=1e-3),
    ),
    *(
        wavelength(f"{name}_wavelength_{end}", f"{source}_wl_{name}", f"{source} edge of the band of {label}")
        for name, _, label in PHOTOMETERS
        for end, source in (("min", "lower"), ("max", "higher"))
    ),
    _table(
        "photometer_transmission",
        "fp_trans_curve_size",
        "photometer transmission",
        32,
        wavelength("photometer_transmission_wavelength", "wavelen_fp_trans_curve", "wavelength of the photometer transmission"),
        f4("photometer_transmission", "fp_trans_curve", "transmission of the photometer", "percent"),
        outer=PHOTOMETER,
    ),
    _table(
        "slit_transmission",
        "slit_lut_size",
        "slit transmission",
        10,
        i4("slit_transmission_angle", "slit_angles", "angle of the slit transmission", "degree", scale=1e-6),
        u2("slit_transmission", "slit_factors", "transmission of the slit", "1", scale=1e-4),
    ),
    _table(
        "photometer_conversion",
        "conv_lut_size",
        "spectrometer-to-photometer factors",
        10,
        wavelength("photometer_conversion_wavelength", "spectral_grid", "wavelength of the spectrometer-to-photometer factor"),
        f4("photometer_conversion", "conv_factors", "factor between spectrometer and photometer electrons", "1"),
        outer=PHOTOMETER,
    ),
)

_POINTING = Block(
    "",
    i1("spectral_orientation", "rel_spect_orient", "sense in which wavelength runs with the column index", dims=CCD),
    i1("satu_orientation", "rel_orient_ccd_wrt_satu", "sense of the CCD's axes against the SATU's", dims={"detector": 6, "angle": 2}),
    *(
        _table(f"vignetting_{axis}", size, f"vignetting {axis}s", room, i2(f"vignetting_{axis}", source, axis, "degree", scale=0.01))
        for axis, size, source, room in (
            ("azimuth", "num_azimuth_angles", "azimuth_angles_of_lut", 7),
            ("elevation", "num_elev_angles_for_lut", "elevation_angles", 5),
        )
    ),
    u1("vignetting", "vignetting_lut", "vignetting", "percent", dims={"vignetting_elevation_entry": 5, "vignetting_azimuth_entry": 7}),
)

_REFLECTIVITY_0 = _table(
    "reflectivity",
    "reflect_size_of_lut",
    "reflectivity",
    64,
    wavelength("reflectivity_wavelength", "wavelngth_reflect_lut", "wavelength of the reflectivity"),
    i2("reflectivity_gradient", "reflectivity_lut", "change of reflectivity with angle", "percent degree-1", scale=0.01),
)
_AZIMUTH, _ELEVATION = {"reflectivity_azimuth_entry": 16}, {"reflectivity_elevation_entry": 5}
_REFLECTIVITY_1 = Block(
    "",
    count("reflectivity_azimuth_count", "num_azimuth_ang_lut", "azimuths in the table of reflectivity"),
    count("reflectivity_elevation_count", "num_elevation_ang_lut", "elevations in the table of reflectivity"),
    f4("reflectivity_azimuth", "azimuth_ang_ref_lut", "azimuth of the reflectivity", "degree", dims=_AZIMUTH),
    f4("reflectivity_elevation", "elev_ang_ref_lut", "elevation of the reflectivity", "degree", dims=_ELEVATION),
    _table(
        "reflectivity",
        "size_reflect_lut",
        "reflectivity",
        64,
        f4("reflectivity_wavelength", "reflect_lut_wave", "wavelength of the reflectivity", "nm"),
    ),
    i2(
        "reflectivity_gradient",
        "reflect_lut",
        "change of reflectivity with angle",
        "percent degree-1",
        scale=0.01,
        dims=_ELEVATION | _AZIMUTH | {"reflectivity_entry": 64},
        comment=_FLAT_REFLECTIVITY,
    ),
)


def general(layout: int) -> Record:
    return Record(
        envisat_time(
            "validity_as_time",
            "dsr_time",
            "validity of the calibration, read as a time",
            comment="The specification calls this a duration and gives it the type of a time. See validity_duration.",
        ),
        _GEOMETRY,
        _STAR_TRACE if layout else u2("star_line", "nom_ccd_ind", "nominal CCD line of the star spectrum", dims=CCD),
        _OPTICS,
        _sensitivity("limb", "radiance", f"{STELLAR_FLUX} nsr-1", (32, 128)[layout]),
        _sensitivity("star", "irradiance", STELLAR_FLUX, (32, 128)[layout]),
        _POINTING,
        _REFLECTIVITY_1 if layout else _REFLECTIVITY_0,
        u4("unstable_count", ("num_instable_measure", "num_ins_meas_occ")[layout], "unstable measurements that open an occultation", "1"),
        # The specification lists four bytes, but its total has room for one.
        u1(
            "satu_window_shift", ("win_shift_wavelen_calib", "satu_win_shift")[layout], "shift of the SATU window in wavelength calibration"
        ),
        only(
            layout > 0, f4("star_signal_share", "per_tot_star_signal", "starlight in each band", "percent", dims=CCD | {"spatial_band": 3})
        ),
        Spare(57),
        size=(2160, 14322)[layout],
    )


def _bad_pixels(name: str, source: str, label: str) -> Block:
    in_photometer = name.startswith("fp")
    dims = {"photometer_entry": 16} if in_photometer else {"entry": 128}
    return Block(
        "",
        count(f"{name}_count", f"num_bad_{source}", f"bad pixels on {label}"),
        (u1 if in_photometer else u2)(f"{name}_column", f"col_bad_{source}", f"column of a bad {label} pixel", dims=dims),
        u1(f"{name}_line", f"line{'s' * in_photometer}_bad_{source}", f"line of a bad {label} pixel", dims=dims),
    )


BAD_PIXELS = Record(*(_bad_pixels(*detector) for detector in (*SPECTROMETER_CCDS, *PHOTOMETERS)), Spare(64), size=1670)


def non_linearity(layout: int) -> Record:
    # Layout 0 has every gain and table twice; no document says what tells the two apart.
    twice = {} if layout else {"variant": 2}
    level = {"adc_level": 4096}
    return Record(
        *(
            u4(f"{name}_gain", f"{name}_gain", f"electrons per count of {label}", "1", scale=1e-3, dims=dims)
            for name, label, dims in (
                ("spa", "spectrometer A", ({"own_ccd": 2} if layout else _UNSETTLED) | GAIN),
                ("spb", "spectrometer B", ({"own_ccd": 2} if layout else _UNSETTLED) | GAIN),
                ("fp", "the photometers", PHOTOMETER if layout else _UNSETTLED),
            )
        ),
        u2("spectrometer_adc_offset", "spec_adc_off", "offset of the spectrometer's converter", "count", scale=0.1, dims=CCD | GAIN),
        u2("photometer_adc_offset", "fp_adc_off", "offset of the photometer's converter", "count", scale=0.1, dims=PHOTOMETER),
        *(
            i2(f"{name}_non_linearity", f"{source}_lut", f"non-linearity of {label}", "percent", scale=0.01, dims=twice | gain | level)
            for detectors, gain in ((SPECTROMETER_CCDS, GAIN), (PHOTOMETERS, {}))
            for name, source, label in detectors
        ),
        u4("spectrometer_chain_offset", "spec_det_off", "offset of the detection chain in electrons", "count", scale=0.1, dims=CCD),
        u4("photometer_chain_offset", "fp_det_off", "offset of the detection chain in electrons", "count", scale=0.1, dims=PHOTOMETER),
        Spare(32),
        size=(295148, 147620)[layout],
    )


def noise(layout: int) -> Record:
    return Record(
        u2("spectrometer_chain_noise", "spec_ec_noise", "noise of the electronics in electrons", "count", scale=0.1, dims=CCD | GAIN),
        u2("photometer_chain_noise", "fp_ec_noise", "noise of the electronics in electrons", "count", scale=0.1, dims=PHOTOMETER),
        *(
            _table(
                f"{name}_noise",
                f"size_{source}_lut",
                f"{name} noise",
                64,
                u2(f"{name}_noise_signal", f"absc_{source}_lut", f"signal in ADU at which the {name} noise is given", "count"),
                f4(f"{name}_noise", f"{source}_lut", f"{name} noise in electrons", "count"),
                outer=outer,
            )
            for name, source, outer in (("spectrometer", "spec", CCD | GAIN), ("photometer", "fp", PHOTOMETER))
        ),
        only(
            layout > 0,
            u2("modulation_start_day", "start_date_correction", "Julian date from which modulation is corrected", comment=_NO_EPOCH),
            f4("modulation_amplitude", "mod_signal_amp", "amplitude of the modulation in ADU", "count", dims=CCD | GAIN, comment=_AXES),
        ),
        Spare(16),
        size=(6982, 7048)[layout],
    )
