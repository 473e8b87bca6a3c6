import re
from fnmatch import fnmatchcase

import numpy as np
import pytest

import atmo2cf
from support import coda
from support.outputs import open_output
from support.peers import SHARED, harp, peer_input, specimen

pytestmark = pytest.mark.peers
SEEDS = ["sample", *(pytest.param(seed, marks=pytest.mark.outside) for seed in (0, 1))]
BANDS = ["band_1a", "band_1b", "band_2a", "band_2b", "band_3", "band_4"]

IDENTIFIER = {
    "mission_id": "mission", "sensor_id": "sensor", "start_orbit": "start_orbit", "n_orbits": "orbit_count",
    "acq_facil": "acquisition_facility", "prod_type": "product_type", "proc_facil": "processing_facility",
}  # fmt: skip
ELEMENTS = "semi_major_axis eccentricity inclination ascending_node_right_ascension argument_of_perigee mean_anomaly"
# CODA's fields, and the attributes of /header/specific that hold them. Several names on a side are joined in that order.
LEVEL_1_HEADER = {
    "n_ref": "input_count", "soft_ver": "software_version", "calib_ver": "calibration_version", "pr_frmv": "format_version",
    "orbit_num": "clock_orbit", "datetime": "clock_time", "sat_count": "clock_counter", "sat_oper": "clock_period",
    "pmd_entry": "pmd_entry", "sc_entry": "subset_counter_entry", "is_entry": "integration_status_entry", "pe_entry": "peltier_entry",
    "s2_entry": "second_status_entry", "pmd_cfc": "pmd_conversion_factors", "st_vect/datetime": "state_vector_time",
    "st_vect/orbit_n": "state_vector_orbit", "st_vect/pos_vect": "position", "st_vect/vel_vect": "velocity",
    "att_var/att_comb": "mispointing", "att_var/datt_misp": "mispointing_rate", "att_var/iatt_flag": "attitude_mode",
    "att_var/pos_vect": "propagator_status", "mjd_kpl/mjd": "ascending_node_day", "mjd_kpl/kepl_state": ELEMENTS,
}  # fmt: skip
LEVEL_2_HEADER = {
    "sw_version": "software_version", "stat_par_version": "parameter_file_version", "format_version": "format_version",
    "n_win": "window_count", "win_pair*": "window_limits", "n_mol": "molecule_count", "atm*_height": "atmosphere_height",
}  # fmt: skip
ORBIT = {
    "utc_days": "state_vector_day", "utc_msec": "state_vector_time_of_day", "orbit_nr": "state_vector_orbit", "pos_?": "position",
    "vel_?": "velocity", "misp_yaw misp_pitch misp_roll": "mispointing", "misp_rate_*": "mispointing_rate",
    "iatt_att_flag": "attitude_mode", "status": "propagator_status", "mjd_crossing": "ascending_node_day",
    "semi_major_axis excentricity inclination right_asc arg_perigee mean_anomaly": ELEMENTS,
}  # fmt: skip
FOOTPRINT = {"coords/latitude": "corner_latitude latitude", "coords/longitude": "corner_longitude longitude"}
QUALITY = {"spectral_check": "spectral_error_flag", "*sat_pix*": "saturated_pixels_flag", "*hot_pix*": "hot_pixels_flag"}
QUALITY |= {"*dead_pix*": "dead_pixels_flag", "num_samples": "pixel_count", "spect*_err*": "pixel_deviation"}


def source_of(name, seed, folder):
    return peer_input("sample", name, folder) if seed == "sample" else specimen(name, seed)


class Comparison:
    """Compares CODA's fields with what we call them, and knows which are left."""

    def __init__(self, source, folder):
        self.runs = coda.read_with_coda(source)[0]
        self.left = {path for path, _ in self.runs}
        self.groups = open_output(atmo2cf.convert(source, folder / "out.nc"), mask_and_scale=False)

    def theirs(self, prefix, patterns):
        paths = {path for path, _ in self.runs if any(fnmatchcase(path, prefix + pattern) for pattern in patterns.split())}
        assert paths, patterns
        self.left -= paths
        return [value for path, values in self.runs if path in paths for value in values]

    def same(self, ours, theirs, name):
        ours = np.ravel(ours)
        if isinstance(theirs[0], str):
            assert "".join(ours.astype(str)).replace("\n", "") == "".join(text.strip(" \0") for text in theirs), name
        elif ours.dtype.kind in "MU":
            times = np.array([str(time).rstrip("Z") for time in ours], "M8[us]")
            np.testing.assert_allclose((times - coda.EPOCH) / np.timedelta64(1, "s"), theirs, rtol=0, atol=1e-6, err_msg=name)
        else:  # CODA does not round text correctly, and reads the clouds of Level 1 in single precision
            np.testing.assert_allclose(ours, theirs, rtol=1e-7 if "/aci/" in name else 1e-14, err_msg=name)

    def attributes(self, prefix, names, group="/header/specific"):
        for patterns, own in names.items():
            ours = np.concatenate([np.ravel(self.groups[group].attrs[name]) for name in own.split()])
            self.same(ours, self.theirs(prefix, patterns), prefix + patterns)

    def identifier(self, prefix, group, own):
        self.attributes(prefix, {theirs: own + name for theirs, name in IDENTIFIER.items()}, group)
        digits = re.sub(r"\D", "", self.groups[group].attrs[f"{own}processing_time"])
        self.same(digits, self.theirs(prefix, "proc_date proc_time"), prefix)

    def variables(self, prefix, names, group):
        for patterns, own in names.items():
            arrays = [self.groups[group][name].values for name in own.split()]
            self.same(np.hstack([array.reshape(len(array), -1) for array in arrays]), self.theirs(prefix, patterns), prefix + patterns)

    def labels(self, path, pattern=r"\d+"):
        return [re.search(pattern, text)[0] for text in self.theirs("", path)]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_binary_level_1_agrees_with_coda(version, seed, tmp_path):
    source = source_of(f"GOME_L1_v{version}", seed, tmp_path)
    # The headers and the Level 0 bytes that we split up are compared below. The structure record is only counts and lengths.
    assert coda.differences(source, tmp_path, except_fields=["pir/*", "fsr/*", "sph/*", "*/ex_?ph"]) == []
    both = Comparison(source, tmp_path)
    both.identifier("pir/", "/header/main", "")
    both.identifier("sph/in_ref/", "/header/specific", "input_")
    both.attributes("sph/", LEVEL_1_HEADER)
    assert not any(path.startswith(("pir/", "sph/")) for path in both.left)
    for mode, path in (("earthshine", "pcd/"), ("sun", "scr/"), ("moon", "mcr/")):
        ours = both.groups[f"/{mode}/housekeeping"]
        main, specific = (np.reshape(both.theirs(path, name), (-1, size)) for name, size in (("ex_mph", 34), ("ex_sph", 22)))
        np.testing.assert_array_equal(ours["level0_confidence"], main[:, :2] @ [256, 1])
        assert ours["level0_generation_time"].values.tolist() == [
            bytes(row).decode("latin-1").rstrip(" \0") for row in main[:, 2:26].tolist()
        ]
        np.testing.assert_array_equal(ours["level0_software_version"], main[:, 26:])
        np.testing.assert_array_equal(np.column_stack([ours["level0_padding"], ours["level0_packet_confidence"]]), specific[:, :21])


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_binary_level_2_agrees_with_coda(version, seed, tmp_path):
    source = source_of(f"GOME_L2_v{version}", seed, tmp_path)
    # CODA's mol/cm2 means molecules.
    assert coda.differences(source, tmp_path, except_fields=["pir/*", "fsr/*", "sph/*"], except_units=["*/vcd/total"]) == []
    both = Comparison(source, tmp_path)
    both.identifier("pir/", "/header/main", "")
    both.identifier("sph/pir/", "/header/specific", "input_")
    both.attributes("sph/", LEVEL_2_HEADER | {"mol_pair": "molecules"})
    assert not any(path.startswith(("pir/", "sph/")) for path in both.left)


def _for_species(name):
    return f"o3_{name} no2_{name}"


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_extracted_level_2_agrees_with_coda(version, seed, tmp_path):
    both, error = Comparison(source_of(f"GOME_L2_EXTRACTED_v{version}", seed, tmp_path), tmp_path), "_relative_uncertainty"
    both.identifier("pir/", "/header/main", "")
    both.identifier("sph/pir/", "/header/specific", "input_")
    both.attributes("sph/", LEVEL_2_HEADER)
    both.attributes("", {"gsi/software_version": "banner"})
    both.same(both.groups["/header/specific"].attrs["molecules"], list(map(str, both.theirs("sph/", "mol_pair/*"))), "molecules")
    geolocation = FOOTPRINT | {"groundpixel_number": "ground_pixel_number", "subset_counter": "subset_counter", "date_time": "time"}
    geolocation |= {"sat_geodetic_height": "satellite_altitude", "earth_radius_curvature": "earth_radius"}
    for theirs, name in {"sza": "solar_zenith", "line_sight": "viewing_zenith", "rel_azi": "relative_azimuth"}.items():
        geolocation |= {f"{theirs}/?": f"{name}_angle_at_satellite", f"{theirs}_toa/?": f"{name}_angle_at_toa"}
    both.variables("ddr/glr/", geolocation, "/ground_pixels")
    both.variables("ddr/", {"total_column_ozone": "o3_column", "relative_error_*": f"o3_column{error}"}, "/ground_pixels")
    results = {
        "vcd/total": "o3_column_molecules no2_column", "vcd/error": f"o3_column_molecules{error} no2_column{error}",
        "vcd/flag": "vertical_column_status",
        "doas/slant": _for_species("slant_column"), "doas/error": _for_species(f"slant_column{error}"),
        "doas/stats/rms": "fit_rms", "doas/stats/chi2": "chi_square", "doas/stats/gf": "goodness_of_fit",
        "doas/stats/iter": "iteration_count", "doas/flag": "doas_status", "amf/flag": "air_mass_factor_status",
        "amf/ground": _for_species("air_mass_factor"), "amf/cld_top": _for_species("cloud_air_mass_factor"),
    }  # fmt: skip
    results |= {
        "amf/int_ground": "ground_intensity", "amf/int_cld_top": "cloud_top_intensity", "amf/int_measured": "measured_intensity",
        "icfa/frac": "cloud_fraction", "icfa/press": "cloud_top_pressure", "icfa/err_frac": f"cloud_fraction{error}",
        "icfa/err_press": f"cloud_top_pressure{error}", "icfa/surf_press": "surface_pressure", "icfa/flag": "cloud_fit_status",
        "icfa/cca/cld_frac": "cloud_clearing_fraction", "icfa/cca/subpixel_trace": "subpixel_trace", "stats/flag": "statistics_status",
        "stats/pix_contrast": "pmd_mean pmd_deviation", "stats/pix_colour/band": "subpixel_colour", "stats/pix_col_grad": "colour_gradient",
    } if version == 1 else {
        "doas/temperature": "o3_temperature", "doas/ring_factor": "o3_ring_correction", "gvc/ghost": "ghost_vertical_column",
        "amf/ground_error": _for_species(f"air_mass_factor{error}"), "ocra/*": f"cloud_fraction cloud_fraction{error}",
        "amf/cld_top_error": _for_species(f"cloud_air_mass_factor{error}"), "rocinn/height*": f"cloud_top_height cloud_top_height{error}",
        "rocinn/pressure*": f"cloud_top_pressure cloud_top_pressure{error}", "rocinn/albedo*": f"cloud_albedo cloud_albedo{error}",
        "surface_height": "surface_altitude", "surface_pressure": "surface_pressure", "surface_albedo": "surface_albedo",
    }  # fmt: skip
    both.variables("ddr/irr/", results, "/ground_pixels")
    assert both.theirs("", "num_ddr") == [both.groups["/ground_pixels"].sizes["ground_pixel"]]
    assert both.left == {"ddr/glr/groundpixel_label"}  # the words "Ground Pixel"


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_extracted_level_1_agrees_with_coda(version, seed, tmp_path):
    both, pixels = Comparison(source_of(f"GOME_L1_EXTRACTED_v{version}", seed, tmp_path), tmp_path), "/earthshine/ground_pixels"
    both.identifier("pir/", "/header/main", "")
    both.attributes("gsi/", {"*_version": "banner", "calibrations_applied/line": "calibrations_applied", "units": "stated_units"})
    both.attributes("ersi/", ORBIT)
    both.attributes("efs/", {"time_range_start": "earthshine_start", "time_range_end": "earthshine_stop", "num_ground": "earthshine_count"})
    sun = both.groups["/sun_reference"]
    both.same(sun["time"].values, both.theirs("sfs/", "utc_solar_spectrum"), "time of the sun")
    assert both.labels("cdr/channel_id") == sun["channel_number"].values.astype(str).tolist()
    channels = {"wavelen_range_*": "first_wavelength last_wavelength", "sdr/wavelength": "wavelength", "sdr/abs_irr": "irradiance"}
    channels |= {"sdr/abs_irr_err": "irradiance_uncertainty", "sdr/irr_relresp": "irradiance_response_error", "sdr/flag": "irradiance_flag"}
    both.variables("cdr/", QUALITY | channels, "/sun_reference")

    assert both.labels("egp/gr_pix_id") == both.groups[pixels]["ground_pixel_number"].values.astype(str).tolist()
    both.variables("egp/", {"num_band": "band_count", "sub_counter": "subset_counter"}, pixels)
    geolocation = {"groundpixel_end": "time", "geo_height": "satellite_altitude", "rad_curv": "earth_radius", "sun_glint": "sun_glint_flag"}
    for theirs, place in list({"north": "at_satellite", "spacecraft": "in_spacecraft_frame", "boa": "at_surface"}.items())[: version + 1]:
        for angle in ("zenith", "azimuth"):
            geolocation[f"solar_angles_{theirs}/{angle}_?"] = f"solar_{angle}_angle_{place}"
            geolocation[f"los_{theirs}/{angle}_?"] = f"viewing_{angle}_angle_{place}"
    both.variables("egp/agi/", FOOTPRINT | geolocation | ({"surface_height": "surface_altitude"} if version == 2 else {}), pixels)
    if version == 2:
        clouds = {
            "cloud_frac": "fraction",
            "albedo": "albedo",
            "height": "top_height",
            "thickness": "optical_depth",
            "pressure": "top_pressure",
        }
        clouds = {f"{theirs}*": f"cloud_{name} cloud_{name}_error" for theirs, name in clouds.items()}
        both.variables("egp/aci/", clouds | {"mode": "cloud_mode", "type": "cloud_type"}, pixels)
    if seed != 1:
        both.variables("egp/pdr/", {"pmd?_flags": "pmd_flag", "pmd/pmd?": "pmd_ratio"}, pixels)

    groups = {band: both.groups[f"/earthshine/{band}"] for band in BANDS}
    order = sorted((pixel, band, row) for band, group in groups.items() for row, pixel in enumerate(group["ground_pixel_index"].values))
    assert both.labels("egp/brda/band_id", r"\d.?") == [band.removeprefix("band_") for _, band, _ in order]
    readouts = {"integration_time": "integration_time", "wavelength_lo": "first_wavelength", "wavelength_high": "last_wavelength"}
    readouts |= {"refl_jump": "reflectivity_jump_flag", "edr/wavelength": "wavelength", "edr/abs_radiance": "radiance"}
    readouts |= {"edr/abs_rad_err": "radiance_uncertainty", "edr/rad_rel_resp_err": "radiance_response_error", "edr/flag": "radiance_flag"}
    for theirs, name in (QUALITY | readouts).items():
        both.same(np.hstack([groups[band][name].values[row] for _, band, row in order]), both.theirs("egp/brda/", theirs), theirs)
    assert both.left == set()


@pytest.mark.outside
@pytest.mark.parametrize("version", [1, 2])
def test_the_sun_file_that_coda_does_not_read(version, tmp_path):
    source = specimen(f"GOME_L1_EXTRACTED_v{version}", 2)
    groups, lines = open_output(atmo2cf.convert(source, tmp_path / "out.nc")), source.read_text().splitlines()
    last = lines.index("Sun Measurement    5  5")
    names = ["solar_zenith_angle_at_satellite", "solar_azimuth_angle_at_satellite", "diffuser_zenith_angle", "diffuser_azimuth_angle"]
    ours = [groups["/sun/measurements"][name].values[-1] for name in (*names, "used_in_reference")]
    assert ours == [float(word) for word in " ".join(lines[last + 2 : last + 5]).split()]
    np.testing.assert_array_equal(groups["/sun/band_4"]["irradiance"][-1], np.loadtxt(lines[-12:])[:, 1])


@pytest.mark.outside
def test_the_worked_example_of_the_specification(tmp_path):
    section = (SHARED / "specs/gome-gdp-4B.txt").read_text().partition("example of an extracted Level 2 Data File")[2]
    source = tmp_path / "example.el2"
    source.write_text("".join(re.findall(r"```\n(.*?)```", section, re.DOTALL)))
    with pytest.warns(atmo2cf.ProductWarning, match="first 1 of 2 ground pixels"):  # it breaks off in the second
        groups = open_output(atmo2cf.convert(source, tmp_path / "out.nc", salvage=True))
    pixel = groups["/ground_pixels"].isel(ground_pixel=0)
    assert [pixel[name] for name in ("o3_column", "latitude", "longitude")] == [286.906, 61.64, 57.12]
    assert pixel["time"] == np.datetime64("1995-12-01T08:11:05.350")
    assert [pixel[name] for name in ("no2_column", "cloud_top_pressure", "surface_albedo")] == [1.69861e15, 659.155, 0.196617]
    assert pixel["o3_column_molecules"] / pixel["o3_column"] == pytest.approx(2.687e16, rel=1e-3)
    assert pixel["latitude_bounds"].values.tolist() == [61.15, 62.37, 62.05, 60.78]
    assert (pixel["viewing_zenith_angle"], pixel["viewing_zenith_angle_at_toa"][1]) == (22.98, -22.98)
    assert groups["/"].attrs["orbit"] == 3210


def assert_same_place(ours, theirs, in_order):
    np.testing.assert_allclose((ours["time"].values - coda.EPOCH) / np.timedelta64(1, "s"), theirs["datetime_stop"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours["latitude"], theirs["latitude"], rtol=1e-14)
    np.testing.assert_allclose(ours["longitude"] % 360, theirs["longitude"] % 360, atol=1e-4)
    corners = [side["latitude_bounds"].values + 1j * (side["longitude_bounds"].values % 360) for side in (ours, theirs)]
    if in_order:  # HARP keeps one order, which is clockwise in a back scan
        corners[1][theirs["scan_subindex"] == 3] = corners[1][theirs["scan_subindex"] == 3][:, [0, 3, 2, 1]]
    np.testing.assert_allclose(*(corners if in_order else np.sort(corners)), atol=1e-4)


def assert_same_direction(ours, theirs):
    np.testing.assert_array_equal(ours["scan_direction"], theirs["scan_direction_type"])
    assert set(ours["scan_direction"].values) == {0, 1}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_level_2_agrees_with_harp(version, seed, tmp_path):
    """Only the sample's corners are in a real order."""
    source = source_of(f"GOME_L2_v{version}", seed, tmp_path)
    ours, theirs = atmo2cf.open_product(source)["ground_pixels"], harp(source)
    assert_same_place(ours, theirs, seed == "sample")
    assert_same_direction(ours, theirs)
    # HARP's NO2 is the third value after the start of the columns, which with two molecules is no column.
    names = {
        "o3_column_molecules": "O3_column_number_density",
        "cloud_fraction": "cloud_fraction",
        "cloud_top_pressure": "cloud_top_pressure",
    }
    names |= {"cloud_top_height": "cloud_top_height", "cloud_albedo": "cloud_top_albedo"} if version == 2 else {}
    for name, harp_name in names.items():
        known = theirs[harp_name].values != -1
        np.testing.assert_array_equal(ours[name], np.where(known, theirs[harp_name], np.nan))
        np.testing.assert_allclose(
            abs(ours[f"{name}_uncertainty"].values[known]), abs(theirs[f"{harp_name}_uncertainty"][known]), rtol=1e-12
        )
    for name in ("solar_zenith_angle", "relative_azimuth_angle", "surface_pressure"):
        np.testing.assert_array_equal(ours[name], theirs[name])
    np.testing.assert_array_equal(ours["viewing_zenith_angle"], abs(theirs["viewing_zenith_angle"]))  # HARP keeps the sign


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_extracted_level_1_agrees_with_harp(version, seed, tmp_path):
    source = source_of(f"GOME_L1_EXTRACTED_v{version}", seed, tmp_path)
    tree, theirs = atmo2cf.open_product(source), harp(source, "band=band-3")
    ours = tree["earthshine/band_3"]
    assert_same_place(ours, theirs, seed == "sample")
    assert_same_direction(tree["earthshine/ground_pixels"], theirs)
    theirs = theirs.isel(spectral=slice(ours.sizes["pixel"]))
    np.testing.assert_allclose(ours["wavelength"], theirs["wavelength"], rtol=1e-14)
    # HARP drops the radiance of a flagged pixel.
    np.testing.assert_allclose(ours["radiance"].where(ours["radiance_flag"] == 0), theirs["wavelength_photon_radiance"], rtol=1e-14)
    for name in ("solar_zenith_angle", "solar_azimuth_angle", "viewing_zenith_angle", "viewing_azimuth_angle"):
        np.testing.assert_allclose(tree[f"earthshine/ground_pixels/{name}_in_spacecraft_frame"][:, 1], theirs[name], rtol=1e-14)
