"""The ENVISAT container: headers, versions, oddities that convert, and damage that does not."""

import struct

import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.envisat.catalogue import product_types
from atmo2cf.samples.envisat.assembly import PackedSet, assemble
from atmo2cf.samples.synthetic import ORBIT, START, Sampler
from atmo2cf.schemas.envisat import restart
from atmo2cf.schemas.envisat.header import parse_header
from atmo2cf.schemas.source import Source
from support.envisat import descriptor, set_bytes, set_field, set_keyword
from support.outputs import converted

DENSITY = "NL_LOCAL_SPECIES_DENSITY"


def test_header_values_are_typed():
    header = parse_header(
        b'TIME="01-Mar-2008 21:55:27.000000"\nBLANK="     "\nPHASE=2\nUT1=-.600756<s>\nLAT=-0012345678<10-6degN>\nORBIT=+70000\n'
        b'PAIR=+1.5E+00-2.5E+01<deg>\nINIT_VERSION= 401 DECONT=nnnnnyyy  \n    \nPLACE="Troms\xf8"\n'
        b'ORBIT=+2\nLEAP="31-DEC-2005 23:59:60.000000"\n'
    )
    assert header == {
        "TIME": ("2008-03-01T21:55:27.000000Z", ""),
        "BLANK": ("", ""),
        "PHASE": ("2", ""),
        "UT1": (-0.600756, "s"),
        "LAT": (-12.345678, "degrees_north"),
        "ORBIT": (70000, ""),
        "PAIR": ([1.5, -25.0], "degree"),
        "INIT_VERSION": (401, ""),
        "DECONT": ("nnnnnyyy", ""),
        "PLACE": ("Tromsø", ""),
        "ORBIT_2": (2, ""),
        "LEAP": ("2006-01-01T00:00:00.000000Z", ""),
    }


def test_the_version_is_known_however_ref_doc_is_spelled(sample):
    source = sample(version="2")
    set_keyword(source, "REF_DOC", "PO_RS_MDA_GS2009_3k")
    assert atmo2cf.info(source)["product_version"] == "2"


def test_an_unknown_ref_doc_is_accepted_where_the_sizes_single_out_a_layout(sample):
    source = sample(version="0")
    set_keyword(source, "REF_DOC", "")
    with pytest.warns(atmo2cf.ProductWarning, match="reading it as version 0"):
        assert atmo2cf.info(source)["product_version"] == "0"


def test_an_unknown_ref_doc_is_refused_where_two_layouts_have_the_same_sizes(sample):
    source = sample(version="2")
    set_keyword(source, "REF_DOC", "PO-RS-MDA-GS-2009_3/Z")
    with pytest.raises(atmo2cf.UnsupportedError, match=r"3/Z.*fit 2 known layouts.*--product-version \(1 or 2\).*--raw"):
        atmo2cf.info(source)
    assert converted(source, raw=True)["/raw/nl_local_species_density"]["content"].shape == (40, 81)


@pytest.mark.parametrize("version", ["3", "4"])
def test_data_set_names_tell_layouts_of_the_same_sizes_apart(tmp_path, version):
    [product] = (found for found in product_types("SCI_OL__2P") if found.kind.name == "SCI_OL__2P")
    declared = product.versions[int(version)].data_sets
    states = [Sampler("states").pack(product.versions[int(version)]["STATES"].record)]
    sets = [PackedSet(d.name, d.kind, states if d.name == "STATES" else []) for d in declared]
    source = tmp_path / "in"
    source.write_bytes(b"".join(assemble("SCI_OL__2P", "PO-RS-MDA-GS-2009_3/N", (START, START), ORBIT, [], sets)))
    with pytest.warns(atmo2cf.ProductWarning, match=f"3/N.*reading it as version {version}"):
        assert atmo2cf.info(source)["product_version"] == version


@pytest.mark.parametrize(("version", "uncertainty"), [("1", 2e12), (2, 1e10)])
def test_the_caller_names_the_version_of_a_file_that_does_not_tell(sample, version, uncertainty):
    source = sample(version="2")
    set_bytes(source, descriptor(source, DENSITY).offset + 13, struct.pack(">fH", 1e12, 2000))
    set_keyword(source, "REF_DOC", "")
    groups = converted(source, product_version=version)
    assert groups["/"].attrs["product_version"] == str(version)
    assert groups["/local_species_density"]["o3_density_uncertainty"][0] == pytest.approx(uncertainty)


@pytest.mark.parametrize(
    ("ref_doc", "version", "cause"),
    [
        ("", "7", "GOM_NL__2P has no version 7; --product-version takes 0 or 1 or 2"),
        ("", "0", "do not fit --product-version 0; they fit version 1 or 2"),
        ("PO-RS-MDA-GS-2009_3/K", "1", "3/K' says that it is version 2, not 1; drop --product-version"),
    ],
)
def test_a_named_version_must_exist_and_agree_with_the_file(sample, ref_doc, version, cause):
    source = sample(version="2")
    set_keyword(source, "REF_DOC", ref_doc)
    with pytest.raises(atmo2cf.UnsupportedError, match=f"{source.name}: .*{cause}"):
        atmo2cf.info(source, product_version=version)
    assert atmo2cf.info(source, product_version="2")["product_version"] == "2"


@pytest.mark.parametrize(
    ("name", "platform", "instrument", "product_type"),
    [
        ("SAR_IMP_1PNESA19960101_100000_00000016G145_00100_23456_0000.E1", "ERS-1", "SAR", "SAR_IMP_1P"),
        ("AT2_TOA_1PURAL19990101_100000_000000004038_00100_19345_0000.E2", "ERS-2", "ATSR-2", "AT2_TOA_1P"),
        ("CS_OFFL_SIR_SAR_1B_20121214T001528_20121214T002325_C001.DBL", "CryoSat-2", "SIRAL", "SIR_SAR_1B"),
        ("XYZ_ABC_1P", "unknown", "unknown", "XYZ_ABC_1P"),
    ],
)
def test_other_missions_in_the_same_container_are_not_called_envisat(sample, name, platform, instrument, product_type):
    source = sample()
    set_keyword(source, "PRODUCT", name)
    with pytest.raises(atmo2cf.UnsupportedError, match=f"{product_type}.*--raw") as refusal:
        atmo2cf.info(source)
    attrs = atmo2cf.open_product(source, raw=True).attrs
    assert (attrs["platform"], attrs["instrument"], attrs["product_type"]) == (platform, instrument, product_type)
    assert "ENVISAT" not in f"{attrs} {refusal.value.cause}"


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize(("broken_at", "appended"), [(40, None), (600, None), (2000, None), (6708, None), (6708, -6708), (6708, 3000)])
def test_a_restarted_download_is_refused(sample, broken_at, appended, raw):
    source = sample()
    content = source.read_bytes()
    source.write_bytes(content[:broken_at] + content[:appended])
    with pytest.raises(atmo2cf.DamagedError, match=f"{source.name}: .*second main product header at byte {broken_at}:"):
        atmo2cf.info(source, raw=raw)


def test_a_second_header_is_found_across_the_blocks_of_a_large_file(sample, monkeypatch):
    monkeypatch.setattr(restart, "ALWAYS_SEARCHED_BYTES", 0)
    monkeypatch.setattr("atmo2cf.schemas.repeated_start._BLOCK", 5000)
    source = sample()
    content = source.read_bytes()
    for broken_at in range(9985, 10_005):
        source.write_bytes(content[:broken_at] + content)
        assert restart.second_main_header(Source(source), len(content)) == broken_at


def test_salvage_of_a_restarted_download_stops_at_the_break(sample):
    source = sample()
    content, cut = source.read_bytes(), descriptor(source, DENSITY).offset + 81 * 7 + 30
    source.write_bytes(content[:cut] + content)
    with pytest.warns(atmo2cf.ProductWarning, match="lost"):
        groups = converted(source, salvage=True)
    assert groups["/local_species_density"].sizes["measurement"] == 7
    assert "/geolocation" not in groups
    assert "second main product header" in groups["/"].attrs["source_losses"]


def test_a_whole_product_with_another_after_it_converts_with_a_warning(sample):
    source = sample()
    size = source.stat().st_size
    source.write_bytes(2 * source.read_bytes())
    with pytest.warns(atmo2cf.ProductWarning, match=f"{size} bytes beyond.*another product begins at byte {size}"):
        assert atmo2cf.open_product(source)["geolocation"].sizes["measurement"] == 40


def test_another_instrument_needs_raw(sample):
    source = sample()
    set_bytes(source, 9, b"MIP_NL__2P")
    with pytest.raises(atmo2cf.UnsupportedError, match=r"MIP_NL__2P.*--raw"):
        atmo2cf.info(source)
    groups = converted(source, raw=True)
    assert (groups["/"].attrs["instrument"], groups["/header/specific"].attrs["star_mag"]) == ("MIPAS", -1.44)


def test_orbit_vectors(sample):
    vectors = converted(sample("DOR_VOR_AX"))["/state_vectors"]
    assert (np.diff(vectors["time"]) == np.timedelta64(60, "s")).all()
    np.testing.assert_allclose(np.linalg.norm(vectors["position"], axis=1), 7_166_000, atol=0.01)


def test_geodetic_coordinates_of_an_orbit_vector(sample):
    """The worked example for WGS 84 in IOGP Guidance Note 7-2: 53 48'33.820"N, 2 07'46.380"E, 73.0 m."""
    source = sample("DOR_VOR_AX")
    set_field(source, "DORIS PRECISE ORBIT", "position", 0, [3771793.968, 140253.342, 5124304.349])
    first = converted(source)["/state_vectors"].isel(record=0)
    assert float(first["latitude"]) == pytest.approx(53 + 48 / 60 + 33.820 / 3600, abs=1e-7)
    assert float(first["longitude"]) == pytest.approx(2 + 7 / 60 + 46.380 / 3600, abs=1e-7)
    assert float(first["altitude"]) == pytest.approx(73.0, abs=0.002)


def test_unusual_spellings_of_a_number_restore_and_garbage_is_refused(sample):
    source = sample("DOR_VOR_AX")
    first = descriptor(source, "DORIS PRECISE ORBIT").offset
    set_bytes(source, first + 44, b"    -1.25E+3")
    assert converted(source)["/state_vectors"]["position"][0, 0] == -1250
    set_bytes(source, first + 44, b"+12x4567.000")
    with pytest.raises(atmo2cf.DamagedError, match=r"position.*12x4567"):
        converted(source)


def test_trailing_bytes_and_gaps_restore(sample):
    source = sample()
    last = descriptor(source, "NL_ACCURACY_ESTIMATION")
    content = source.read_bytes()
    source.write_bytes(content[: last.offset] + b"gap" + content[last.offset :] + bytes(range(256)))
    set_keyword(source, "DS_OFFSET", last.offset + 3, after=last.name)
    set_keyword(source, "TOT_SIZE", len(content) + 3)
    with pytest.warns(atmo2cf.ProductWarning, match=f"256 bytes beyond the {len(content) + 3} that its header gives$"):
        assert converted(source)["/accuracy_estimation"]["density_covariance_exponent"].values.tolist() == [20] * 40


@pytest.mark.parametrize(("name", "group"), [("../../x", "x"), ("[red]\x1b[2J", "red_2j"), ("\xe9", "x"), ("NL_AEROSOLS", "nl_aerosols")])
def test_unknown_and_repeated_data_sets_are_kept_under_a_safe_name(sample, name, group):
    source = sample()
    set_keyword(source, "DS_NAME", name, after='DS_NAME="NL_ACCURACY')
    with pytest.warns(atmo2cf.ProductWarning, match="kept as bytes"):
        assert converted(source)[f"/raw/{group}"]["content"].shape == (40, 671)


def test_odd_header_lines(sample):
    source = sample()
    set_bytes(source, source.read_bytes().index(b" " * 50 + b"\n"), b'COORDINATES="Troms\xf8\0x"\n_FillValue=+1\nZ=+1E999')
    attrs = converted(source)["/header/specific"].attrs
    assert (attrs["coordinates_2"], attrs["fillvalue"], attrs["z"]) == ("Tromsø x", 1, "inf")


def test_a_product_without_records(sample):
    source = sample("DOR_VOR_AX")
    source.write_bytes(source.read_bytes()[: descriptor(source, "DORIS PRECISE ORBIT").offset])
    for key, value in (("TOT_SIZE", source.stat().st_size), ("DS_SIZE", 0), ("NUM_DSR", 0), ("SENSING_START", "")):
        set_keyword(source, key, value)
    assert sorted(converted(source)) == ["/", "/header", "/header/data_sets", "/header/main", "/header/specific", "/source"]


def test_odd_times_and_nan_payloads_restore(sample):
    source = sample()
    first = descriptor(source, DENSITY).offset
    for row, time in enumerate([(2191, 86400, 250_000), (0, 0, 0), (0, 0, 0), (-5, 1, 0), (2**30, 2**31, 2**31)]):
        set_bytes(source, first + 81 * row, struct.pack(">iII", *time))
    set_bytes(source, first + 13, bytes.fromhex("7f8abcde"))
    with pytest.warns(atmo2cf.ProductWarning, match="4 of 40 records .* no partner"):
        group = converted(source)["/local_species_density"]
    expected = ["2006-01-01T00:00:00.25", "2000-01-01", "2000-01-01", "1999-12-27T00:00:01", "NaT"]
    np.testing.assert_array_equal(group["time"][:5], np.array(expected, "M8[us]"))
    assert np.isnan(group["o3_density"][0])
    assert np.isnan(group["latitude"][:5]).all()
    assert np.isfinite(group["latitude"][5:]).all()


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("DS_OFFSET", -5, f"{DENSITY}: 3240 bytes at byte -5 is no place"),
        ("DS_OFFSET", 10**17, f"{DENSITY}.*past the end"),
        ("DS_OFFSET", 20_000, f"{DENSITY} overlap at byte 20000"),
        ("DS_SIZE", -1, f"{DENSITY}: -1 bytes"),
        ("DS_SIZE", 0, f"{DENSITY}.*cannot hold its 40 records"),
        ("DS_SIZE", 10**19, "descriptor at byte .*DS_SIZE"),
        ("NUM_DSR", -40, f"{DENSITY}: -40 records of 81 bytes do not make up"),
        ("NUM_DSR", 2 * 10**9, f"{DENSITY}: 2000000000 records"),
        ("NUM_DSR", "many", "NUM_DSR='many' is not a size or count"),
        ("DSR_SIZE", 0, f"{DENSITY}: 40 records of 0 bytes"),
    ],
)
def test_a_damaged_descriptor_is_named(sample, tmp_path, key, value, cause):
    source = sample()
    set_keyword(source, key, value, after=DENSITY)
    with pytest.raises(atmo2cf.DamagedError, match=f"{source.name}: .*{cause}"):
        atmo2cf.convert(source, tmp_path / "out.nc")
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(("key", "value"), [("SPH_SIZE", -1), ("SPH_SIZE", 2 * 10**9), ("NUM_DSD", 2 * 10**9), ("NUM_DSD", -1)])
def test_impossible_header_sizes(sample, key, value):
    source = sample()
    set_keyword(source, key, value)
    with pytest.raises(atmo2cf.DamagedError, match=f"{key}={value}"):
        atmo2cf.info(source, salvage=True)


def test_records_of_another_size_than_their_table(sample):
    source = sample()
    set_keyword(source, "NUM_DSR", 20, after=DENSITY)
    set_keyword(source, "DSR_SIZE", 162, after=DENSITY)
    with pytest.raises(atmo2cf.DamagedError, match=rf"{DENSITY}, record 0 at byte \d+: it has 162 bytes, but its fields take 81"):
        atmo2cf.info(source)


def test_salvage_keeps_the_whole_records_before_a_cut(sample):
    source = sample()
    whole = converted(source)["/local_species_density"]["o3_density"].values
    size, cut = source.stat().st_size, descriptor(source, DENSITY).offset + 81 * 7 + 30
    source.write_bytes(source.read_bytes()[:cut])
    with pytest.raises(atmo2cf.DamagedError, match=f"the header gives {size} bytes, the file has {cut}; --salvage"):
        converted(source)
    with pytest.warns(atmo2cf.ProductWarning, match="lost"):
        groups = converted(source, salvage=True)
    np.testing.assert_array_equal(groups["/local_species_density"]["o3_density"], whole[:7])
    assert "/geolocation" not in groups
    assert "bytes of NL_GEOLOCATION" in groups["/"].attrs["source_losses"]
    assert atmo2cf.verify(f"{source}.nc").partial
