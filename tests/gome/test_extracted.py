"""Extracted text: its optional parts, what editors and transfers do to it, and damage."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.gome import spectra
from atmo2cf.mappings.registry import read_product
from atmo2cf.samples.gome import text as text_samples
from atmo2cf.schemas.source import Source
from atmo2cf.schemas.wire import NO_TIME


@cache
def level_1(version="2", mode="earthshine"):
    return b"".join(text_samples.level_1(version, 0, mode))


@cache
def level_2(version="2"):
    """The first six ground pixels."""
    text = b"".join(text_samples.level_2(version, 0))
    return text[: text.index(b"Ground Pixel    7")].replace(b"\n0240\n", b"\n0006\n")


@pytest.fixture
def read(tmp_path):
    def make(text, **options):
        path = tmp_path / f"text{len(list(tmp_path.iterdir()))}"
        path.write_bytes(text)
        return read_product(Source(path, **options)).root

    return make


def values(root):
    return {path: variable.values for path, variable in root.all_variables().items()}


def attributes(root):
    return {path: {key: str(value) for key, value in group.attrs.items() if key != "banner"} for path, group in root.walk()}


def line_of(text, words):
    return text[: text.index(words)].count(b"\n") + 1


def with_line(text, number, new):
    """The text with a line replaced, or removed for None."""
    lines = text.split(b"\n")
    lines[number - 1 : number] = [] if new is None else [new]
    return b"\n".join(lines)


def exponents(letter):
    return lambda text: re.sub(rb"(?<=\d)[Ee](?=[+-]\d\d)", letter, text)


HARMLESS = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "crlf twice": lambda text: text.replace(b"\n", b"\r\r\n"),
    "cr": lambda text: text.replace(b"\n", b"\r"),
    "byte-order mark": lambda text: b"\xef\xbb\xbf" + text,
    "trailing blanks": lambda text: text.replace(b"0\n", b"0 \t\n"),
    "blank lines": lambda text: b"\n" + text.replace(b"0\n", b"0\n\n  \n", 333) + b"\n\n",
    "tabs": lambda text: re.sub(rb" +", b"\t", text[400:]).join([text[:400], b""]),
    "month case": lambda text: text.replace(b"-JUN-", b"-Jun-"),
    "e": exponents(b"e"),
    "E": exponents(b"E"),
    "D": exponents(b"D"),
    "three-digit exponents": lambda text: re.sub(rb"(?<=\d[Ee][+-])(?=\d\d)", b"0", text),
    "banner": lambda text: text.replace(b"0-to-1", b"0 to 1").replace(b"1 to 2", b"1-to-2"),
    "no last line end": lambda text: text.rstrip(),
    "padding": lambda text: text + b"\x1a" + bytes(5000),
}


@pytest.mark.parametrize("change", HARMLESS)
@pytest.mark.parametrize("make", [level_1, level_2, lambda: level_2("1")], ids=["level 1", "level 2", "level 2 format 1"])
def test_editors_and_transfers_change_nothing(make, change, read):
    expected, found = read(make()), read(HARMLESS[change](make()))
    np.testing.assert_equal(values(found), values(expected))
    assert attributes(found) == attributes(expected)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_the_copyright_sign_in_the_banner(encoding, read):
    root = read(level_2().replace(b"synthetic", "Copyright © DLR".encode(encoding)))
    assert "Copyright © DLR" in root.group("header/specific").attrs["banner"]


def test_the_numbers_of_a_spectrum_are_those_on_its_lines(read):
    text = level_1()
    number = line_of(text, b"Band 3") + 2
    band = read(with_line(text, number, b"400.1234 -1.23456E+11 0.22360E+10 9.87654E-30 3")).group("earthshine/band_3")
    names = ("wavelength", "radiance", "radiance_uncertainty", "radiance_response_error", "radiance_flag")
    assert [band[name].values[0, 1] for name in names] == [400.1234, -1.23456e11, 0.2236e10, 9.87654e-30, 3]


@pytest.mark.parametrize("version", ["1", "2"])
@pytest.mark.parametrize(("product", "make"), [("GOME_L1", level_1), ("GOME_L2", level_2)])
def test_names_and_groups_are_those_of_the_binary_product(product, make, version, read, sample):
    text, binary = read(make(version)).all_variables(), read_product(Source(sample(product, version))).root.all_variables()
    assert {path.rpartition("/")[0] for path in text} <= {path.rpartition("/")[0] for path in binary}
    if product == "GOME_L2":
        assert text.keys() == binary.keys()
    else:
        band = {f"/earthshine/band_1a/{name}" for name in ("time", "latitude_bounds", "wavelength", "integration_time", "quality_flag")}
        assert band | {"/sun_reference/wavelength", "/earthshine/ground_pixels/sun_glint_flag"} <= text.keys() & binary.keys()
    for path in text.keys() & binary.keys():
        assert text[path].attrs.get("units") == binary[path].attrs.get("units"), path


@pytest.mark.parametrize(
    ("pattern", "gone"),
    [
        (rb"E2GOM.*\n", "/header/main"),
        (rb"ERS Information\n.*\n.*\n.*\n", "inclination"),
        (rb"(?s)Solar Spectrum.*(?=Earthshine)", "/sun_reference"),
        (rb"PMD .*\n(.*\n){16}", "/earthshine/ground_pixels/pmd_ratio"),
        (rb"(?s)Earthshine.*", "/earthshine"),
        (rb"Leakage.*\n", "Straylight"),
    ],
)
def test_each_section_is_optional(pattern, gone, read):
    def contents(root):
        header = root.group("header/specific").attrs
        return {*dict(root.walk()), *root.all_variables(), *header, *header["calibrations_applied"].split()}

    whole, part = read(level_1()), read(re.sub(pattern, b"", level_1()))
    assert gone in contents(whole) - contents(part)
    np.testing.assert_equal(values(part), {path: values for path, values in values(whole).items() if path in part.all_variables()})


def test_one_ground_pixel_without_pmd_values(read):
    whole, part = (values(read(text)) for text in (level_1(), re.sub(rb"PMD .*\n(.*\n){16}", b"", level_1(), count=1)))
    path = "/earthshine/ground_pixels/pmd_ratio"
    assert np.isnan(part[path][0]).all()
    assert part["/earthshine/ground_pixels/pmd_flag"][:2].tolist() == [[-1] * 3, [0] * 3]
    np.testing.assert_array_equal(part[path][1:], whole[path][1:])


@pytest.mark.parametrize("suffix", [b"", b"shine"])
@pytest.mark.parametrize(
    ("mode", "quantity", "own"), [("sun", "irradiance", "used_in_reference"), ("moon", "radiance", "illuminated_fraction")]
)
def test_sun_and_moon(mode, quantity, own, suffix, read):
    text = level_1("1", mode).replace(b"shine Spectrum", suffix + b" Spectrum")
    root = read(with_line(text, line_of(text, b"PMD") - 1, b" "))
    assert np.isnan(root.group(f"{mode}/measurements")[own].values).tolist() == [True] + [False] * 7
    band = root.group(f"{mode}/band_1a")
    assert (band[quantity].shape, band["measurement_index"].values.tolist()) == ((2, 8), [3, 7])


@pytest.mark.parametrize(
    ("stated", "name", "units"),
    [
        ("mW/m^2.nm.sr", "radiance", "mW m-2 nm-1 sr-1"),
        ("BU/s", "signal", "count s-1"),
        ("photons/s.sr.cm^2.nm", "radiance", "count s-1 cm-2 nm-1 sr-1"),
    ],
)
def test_units_are_those_of_the_units_line(stated, name, units, read):
    band = read(level_1().replace(b"photons/s.sr.cm^2.nm", stated.encode())).group("earthshine/band_4")
    assert (band[name].attrs["units"], band[f"{name}_uncertainty"].attrs["units"]) == (units, units)


def test_unknown_units_are_not_guessed(read):
    with pytest.warns(atmo2cf.ProductWarning, match="'erg/s', are not understood"):
        attrs = read(level_1().replace(b"photons/s.sr.cm^2.nm", b"erg/s")).group("earthshine/band_4")["radiance"].attrs
    assert (attrs.get("units"), attrs["source_units"]) == (None, "erg/s")


def test_short_spectra_are_padded_and_other_bands_named(read):
    text = level_1()
    number = line_of(text, b"Band 3")
    text = with_line(with_line(text, number + 32, None), number, b"Band 3 1.5 394.0 600.0 31 0.01 2 0 1 0")
    root = read(text.replace(b"Band 2a", b"Straylight 2a").replace(b"Band 1a", b"Blind 1a"))
    band = {name: variable.values for name, variable in root.group("earthshine/band_3").variables.items()}
    assert band["pixel_count"][:2].tolist() == [31, 32]
    assert (np.argwhere(np.isnan(band["radiance"])).tolist(), band["radiance_flag"][0, 31]) == ([[0, 31]], -1)
    assert (band["quality_flag"][0], band["reflectivity_jump_flag"][:2].tolist()) == (0b10_00_01_00, [-1, 0])
    assert {"straylight_2a", "blind_1a"} < root.group("earthshine").children.keys()


def test_a_blank_time_is_missing_and_orbital_elements_may_wrap(read):
    text = level_1().replace(b" 98.55 ", b"\n98.55 ").replace(b"27-JUN-2007 10:00:03.000", b" " * 24)
    root = read(text)
    assert (root.group("earthshine/ground_pixels")["time"].values == NO_TIME).tolist() == [row == 1 for row in range(8)]
    assert [root.group("header/specific").attrs[name] for name in ("inclination", "mean_anomaly")] == [98.55, 270.13]


def test_spectra_in_many_blocks_from_many_threads_are_parsed_once(read, monkeypatch):
    expected, calls, original = values(read(level_1())), [], spectra.read_spectra
    monkeypatch.setattr(spectra, "BLOCK_LINES", 100)
    monkeypatch.setattr(spectra, "read_spectra", lambda source, spans, width: calls.extend(spans) or original(source, spans, width))
    variables = pickle.loads(pickle.dumps(read(level_1()).group("earthshine/band_4").variables))
    names = ["wavelength", "radiance", "radiance_uncertainty", "radiance_flag"]
    assert sum(pixels == 32 for *_, pixels in calls) == 4  # opening reads one spectrum of each wavelength range in bands 3 and 4
    calls.clear()
    with ThreadPoolExecutor(4) as pool:
        for name, found in zip(names, pool.map(lambda name: variables[name].data.read(1, 7), names), strict=True):
            np.testing.assert_array_equal(found, expected[f"/earthshine/band_4/{name}"][1:7])
    assert len(calls) == 8


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize(
    ("after", "new", "message"),
    [
        (1, b"31-JUN-2007 10:00:04.500", "expected a time"),
        (2, b"1 2 3 4 5", r"expected 6 numbers \(solar_zenith_angle_at_satellite"),
        (8, b"790 6378 0.1 0.5", "expected a whole number for sun_glint_flag"),
        (30, b"Band 7 1.5 1 2 16 0.1 0 0 0 0 0", "expected a line that opens a band"),
        (30, b"Band 1b 1.5 1 2 -16 0.1 0 0 0 0 0", "a spectrum cannot have -16 pixels"),
        (33, b"271.3000 1.2x456E+11 1.00000E+10 1.00000E+09 0", "expected 5 numbers, found '271.3000 1.2x456E"),
        (33, b"271.3000 1.23456E+11 1.00000E+10 1.00000E+09 0.5", "0.5 is not a pixel flag"),
        (46, None, "expected 5 numbers .* found 'Band 2a"),
    ],
)
def test_a_bad_line_is_named_and_salvage_keeps_the_records_before_it(after, new, message, line_end, read):
    number = line_of(level_1(), b"Ground Pixel    3") + after
    text = with_line(level_1(), number, new).replace(b"\n", line_end)
    with pytest.raises(atmo2cf.DamagedError, match=f"line {number}: {message}"):
        values(read(text))
    with pytest.warns(atmo2cf.ProductWarning, match="lost: all after the first 2 earthshine records"):
        kept = values(read(text, salvage=True))
    np.testing.assert_array_equal(kept["/earthshine/band_1b/radiance"], values(read(level_1()))["/earthshine/band_1b/radiance"][:2])


@pytest.mark.parametrize("make", [level_1, level_2, lambda: level_2("1")], ids=["level 1", "level 2", "level 2 format 1"])
def test_no_cut_goes_unnoticed_even_within_the_last_number(make, read):
    for cut in (*range(2, 14), 48, 1000):
        with pytest.raises(atmo2cf.DamagedError, match=r"line \d+: "):
            read(make()[:-cut])


def test_level_2_salvage_and_wrong_counts(read):
    with pytest.warns(atmo2cf.ProductWarning, match=r"the end of the file.*first 5 of 6 ground pixels"):
        assert read(level_2()[: level_2().index(b"Ground Pixel    6")], salvage=True).group("ground_pixels")["o3_column"].shape == (5,)
    with pytest.warns(atmo2cf.ProductWarning, match="announces 4 records and has 6"):
        assert read(level_2().replace(b"\n0006\n", b"\n0004\n")).group("ground_pixels")["o3_column"].shape == (6,)
    with pytest.raises(atmo2cf.DamagedError, match="expected a ground pixel or the end of the file, found 'more'"):
        read(level_2() + b"more\n")


@pytest.mark.parametrize(("make", "old", "new"), [(level_1, b"Format Version 2", b"Format Version 3"), (level_2, b" 02.00", b" 03.00")])
def test_an_unknown_version_is_refused(make, old, new, read):
    with pytest.raises(atmo2cf.UnsupportedError, match=r"format '0?3"):
        read(make().replace(old, new))


def opened(text, tmp_path):
    (tmp_path / "text").write_bytes(text)
    return atmo2cf.open_product(tmp_path / "text")


NANS = "nan -nan NaN NaNQ -NaNS nan(ind) -nan(ind) nan(0x7ff8) 1.#QNAN -1.#IND0e+000 1.#QNANe+000 1.#SNAN0 -1.#IND00 1.#QNB 1.#R -1.#J"
INFINITIES = {"inf": np.inf, "Infinity": np.inf, "-INF": -np.inf, "1.#INF": np.inf, "-1.#INF0e+000": -np.inf}


@pytest.mark.parametrize(("word", "value"), (dict.fromkeys(NANS.split(), np.nan) | INFINITIES).items())
def test_nan_and_infinity_as_any_c_library_prints_them(word, value, read):
    word, text = word.encode(), level_2()
    pixels = read(with_line(text, line_of(text, b"Ground Pixel") + 12, word + b" 1.5e+15")).group("ground_pixels")
    np.testing.assert_equal([pixels[name].values[0] for name in ("o3_column_molecules", "no2_column")], [value, 1.5e15])
    text = level_1("1", "moon")
    text = with_line(text, line_of(text, b"Band 3") + 2, b"400.1234 " + word + b" 1.00000E+10 1.00000E+09 0")
    root = read(with_line(text, line_of(text, b"PMD") - 1, word))
    np.testing.assert_equal(root.group("moon/band_3")["radiance"].values[0, 1], value)
    np.testing.assert_equal(root.group("moon/measurements")["illuminated_fraction"].values[0], value)


@pytest.mark.parametrize("word", [b"1.#", b"11.#IND", b"1.#INDIGO", b"nanny"])
def test_what_only_looks_like_nan_is_refused(word, read):
    with pytest.raises(atmo2cf.DamagedError, match="expected 1 number"):
        read(with_line(level_2(), line_of(level_2(), b"Ground Pixel") + 10, word))


def test_a_cut_within_an_exponent_of_three_digits_is_noticed(read):
    with pytest.raises(atmo2cf.DamagedError, match="may be cut off"):
        read(HARMLESS["three-digit exponents"](level_2())[:-2])


@pytest.mark.parametrize("status", [b"33160", b"-32376"])
def test_signs_and_sentinels_of_level_2(status, tmp_path):
    text = level_2()
    first = line_of(text, b"Ground Pixel")
    for after, new in {6: b"-34.83 -22.98 -11.36", 20: status, 23: b"-1.0e+00 -1.0e+00", 24: b"-1.0e+00 2.5e+00"}.items():
        text = with_line(text, first + after, new)
    pixel = opened(text, tmp_path)["ground_pixels"].to_dataset().isel(ground_pixel=0)
    assert (pixel["viewing_zenith_angle"], pixel["viewing_zenith_angle_at_toa"][1], pixel["doas_status"]) == (22.98, -22.98, 33160)
    np.testing.assert_equal([pixel[f"{name}_cloud_air_mass_factor_relative_uncertainty"].item() for name in ("o3", "no2")], [np.nan, 2.5])


def test_a_clear_sky_has_no_cloud_top_in_level_1(tmp_path):
    text = with_line(level_1(), line_of(level_1(), b"OCRA") + 2, b"-1.0 -1.0 -1.0 -1.0 -1")
    tree = opened(text, tmp_path)
    pixel = tree["earthshine/ground_pixels"].to_dataset().isel(ground_pixel=0)
    assert np.isnan(
        [pixel["cloud_optical_depth"], pixel["cloud_top_pressure_error"], tree["earthshine/band_3/cloud_top_pressure"][0]]
    ).all()


def test_a_channel_goes_by_its_number_when_others_are_left_out(tmp_path):
    sun = opened(re.sub(rb"(?s)CHANNEL 1 .*?(?=CHANNEL 3)", b"", level_1()), tmp_path)["sun_reference"].to_dataset()
    assert sun["channel"].values.tolist() == [3, 4]
    assert sun["irradiance"].sel(channel=3).sel(wavelength=390, method="nearest")["wavelength"] == 394


def test_the_nominal_wavelength_says_how_far_the_readouts_are_from_it(tmp_path):
    radiance = opened(level_1(), tmp_path)["earthshine/band_3/radiance"]
    np.testing.assert_array_equal(radiance.sel(nominal_wavelength=401, method="nearest"), radiance[:, 1])
    deviation = float(abs(radiance["wavelength"] - radiance["nominal_wavelength"]).max())
    assert radiance["nominal_wavelength"].attrs["largest_deviation"] == deviation == pytest.approx(0.002, abs=1e-4)
