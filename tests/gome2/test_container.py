import numpy as np
import pytest

import atmo2cf
from atmo2cf.samples.synthetic import START
from support.eps import Groups, of_kind, record, records, set_keyword, write
from support.outputs import converted

WARNING = atmo2cf.ProductWarning


def test_header_values_are_typed(make):
    source = make("sun", ORBIT_START=70_001, SUBSETTED_PRODUCT="T", X_VELOCITY=-757.268, SPACECRAFT_ID="M03")
    found = records(source)
    set_keyword(found[0], "STATE_VECTOR_TIME", "20161231235960250Z")
    set_keyword(found[0], "PROCESSING_TIME_END", "20161331000000Z")
    groups = Groups(write(source, found))
    main = groups["/header/main"].attrs
    assert (main["orbit_start"], main["subsetted_product"], main["instrument_model"]) == (70_001, "T", "3")
    assert (main["x_velocity"], main["x_velocity_units"], main["eccentricity"]) == (-757.268, "m s-1", 0.001225)
    assert main["sensing_start"] == "2007-06-27T10:00:00.000000Z"
    assert main["state_vector_time"] == "2017-01-01T00:00:00.250000Z"
    assert main["processing_time_end"] == "20161331000000Z"
    assert groups["/header/specific"].attrs["n_sun"] == 1
    assert (groups.product.orbit, groups.product.kind.platform) == (70_001, "Metop-C")


def test_absent_header_times_are_empty_and_the_data_give_the_coverage(make):
    source = make("gap", "other", level="1A")
    found = records(source)
    for key in ("SENSING_START", "SENSING_END"):
        set_keyword(found[0], key, "xxxxxxxxxxxxxxZ")
    groups = converted(write(source, found))
    assert groups["/header/main"].attrs["sensing_start"] == ""
    assert groups["/"].attrs["time_coverage_start"] == "2007-06-27T10:00:06.000000Z"


def test_unknown_keywords_and_bytes_outside_ascii_are_kept(make):
    found = records(source := make())
    set_keyword(found[0], "PROCESSING_CENTRE", "Köln")
    found[0] += b"NEW_KEYWORD                   =  12\n"
    found[0][4:8] = len(found[0]).to_bytes(4)
    groups = Groups(write(source, found))
    assert (groups["/header/main"].attrs["processing_centre"], groups["/header/main"].attrs["new_keyword"]) == ("Köln", 12)
    assert "/earthshine" not in groups
    assert groups.restores()


@pytest.mark.parametrize(("key", "value"), [("TOTAL_MDR", 9), ("TOTAL_RECORDS", 3), ("TOTAL_RECORDS", 99), ("ACTUAL_PRODUCT_SIZE", 10**9)])
def test_wrong_counts_are_warned_of_and_the_walk_is_trusted(make, key, value):
    with pytest.warns(WARNING, match=f"{key} is {value}, not"):
        groups = Groups(make("sun", "sun", **{key: value}))
    assert groups["/sun/scans"].sizes["scan"] == 2


def test_a_file_cut_between_records_is_cut_off_unless_it_is_a_subset(make):
    found = records(source := make("sun", "sun"))
    with pytest.raises(atmo2cf.DamagedError, match="cut off"):
        Groups(write(source, found[:-1], recount=False))
    set_keyword(found[0], "SUBSETTED_PRODUCT", "T")
    with pytest.warns(WARNING, match="TOTAL_MDR is 2, not 1"):
        assert not Groups(write(source, found[:-1], recount=False)).product.source.losses


@pytest.mark.parametrize("kept", [5, 20, 3000])
def test_salvage_keeps_the_whole_records_before_a_cut(make, kept):
    found = records(source := make("sun", "sun", "sun"))
    write(source, [*found[:-1], found[-1][:kept]], recount=False)
    with pytest.raises(atmo2cf.DamagedError, match=f"cut off.*at byte {sum(map(len, found[:-1]))}.*--salvage"):
        Groups(source)
    with pytest.warns(WARNING, match="lost: everything from byte"):
        groups = Groups(source, salvage=True)
    assert groups["/sun/scans"].sizes["scan"] == 2
    assert groups.restores()


@pytest.mark.parametrize("size", [0, 19, 0xFFFFFFFF])
def test_an_impossible_record_size_is_named(make, size):
    found = records(source := make("sun", "sun"))
    found[-2][4:8] = size.to_bytes(4)
    with pytest.raises(atmo2cf.DamagedError, match=f"at byte {sum(map(len, found[:-2]))}: it gives its size as {size} bytes"):
        Groups(write(source, found))


def test_a_record_must_be_used_up_exactly(make):
    found = records(source := make("sun", "sun"))
    size = len(found[-1])
    found[-1] += bytes(4)
    found[-1][4:8] = (size + 4).to_bytes(4)
    with pytest.raises(atmo2cf.DamagedError, match=f"MDR/Sun, record 1 at byte .* has {size + 4} bytes, but its fields take {size}"):
        Groups(write(source, found))
    with pytest.warns(WARNING, match="lost: 1 records"):
        assert Groups(source, salvage=True)["/sun/scans"].sizes["scan"] == 1


def test_a_cut_main_header_is_named(make):
    source = make()
    source.write_bytes(source.read_bytes()[:1000])
    with pytest.raises(atmo2cf.DamagedError, match="cut off: the main product header has 3307 bytes"):
        Groups(source, salvage=True)


@pytest.mark.parametrize("padding", [bytes(512), b"\n", b"\x08\x05\x06\x05\x7f\xff\xff\xff and so on, and so forth"])
def test_trailing_bytes_restore(make, padding):
    source = make("sun")
    source.write_bytes(source.read_bytes() + padding)
    with pytest.warns(WARNING, match=f"{len(padding)} bytes follow the last record"):
        groups = Groups(source)
    assert not groups.product.source.losses
    assert groups.restores()


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_joined_granules_cover_the_time_of_both(make, order):
    granules = [make("sun").read_bytes(), (source := make(("sun", {"seconds": 6}), SENSING_START=START + 6_000_000)).read_bytes()]
    source.write_bytes(b"".join(granules[number] for number in order))
    with pytest.warns(WARNING):
        product = Groups(source).product
    assert (product.start, product.stop) == ("2007-06-27T10:00:00.000000Z", "2007-06-27T10:00:12.000000Z")


@pytest.mark.parametrize("broken", [-1, -2])
def test_a_download_that_was_restarted_is_refused(make, broken):
    found = records(source := make("sun", "sun"))
    part = b"".join([*found[:broken], found[broken][:5000]])
    source.write_bytes(part + source.read_bytes())
    with pytest.raises(atmo2cf.DamagedError, match=f"starts again at byte {len(part)}"):
        Groups(source, salvage=True)


def test_a_text_mode_transfer_is_named(make):
    source = make("sun")
    source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    with pytest.raises(atmo2cf.DamagedError, match="text-mode transfer"):
        Groups(source, raw=True, salvage=True)


def test_an_unknown_record_type_is_kept_as_bytes(make):
    found = records(source := make("sun"))
    found.insert(-1, extra := record(5, 14, 1, b"the archive's note on a subset"))
    with pytest.warns(WARNING, match="no table for the GIADR of instrument group 14 and subclass 1"):
        groups = Groups(write(source, found))
    assert groups["/raw/giadr_group_14_subclass_1"]["content"].values.tobytes() == extra
    assert groups.restores()


def test_many_unknown_record_types_do_not_make_as_many_groups(make):
    found = records(source := make()) + [record(8, 9, subclass, bytes(subclass)) for subclass in range(100)]
    groups = Groups(write(source, found), raw=True)
    assert len(groups.product.root.group("raw").children) == 65
    assert groups.restores()


@pytest.mark.parametrize(
    ("main", "message"),
    [
        ({"FORMAT_MAJOR_VERSION": 5}, "GOME_xxx_1B in format 5"),
        ({"FORMAT_MAJOR_VERSION": 14}, "GOME_xxx_1B in format 14"),
        ({"INSTRUMENT_ID": "IASI"}, "no table for the EPS product type 'IASI_xxx_1B'"),
    ],
)
def test_other_formats_and_products_are_refused_by_name_and_convert_raw(make, main, message):
    source = make("sun", "gap", ("sun", {"slow": True}), **main)
    with pytest.raises(atmo2cf.UnsupportedError, match=f"{message}.*--raw"):
        Groups(source)
    groups = Groups(source, raw=True)
    raw, expected = groups["/raw/mdr_group_5_subclass_8"], of_kind(records(source), 8, 8)
    assert raw["content"].values.tobytes() == b"".join(expected)
    assert raw["record_length"].values.tolist() == list(map(len, expected))
    assert raw["start_time"].values[1] == np.datetime64("2007-06-27T10:00:12")
    assert groups["/gaps"].sizes["record"] == 1
    assert groups.restores()


def test_the_layout_follows_the_format_and_another_record_version_is_warned_of(make):
    # These two formats have earthshine records of one size, and differ in this scale.
    scales = {v: Groups(make("earthshine", version=v))["/earthshine/scans"]["cloud_fit_pressure_uncertainty"].encoding for v in (10, 11)}
    assert (scales[10]["scale_factor"], scales[11]["scale_factor"]) == (1e-6, 0.1)
    found = records(source := make("earthshine", version=10))
    found[-1][3] = 4
    with pytest.warns(WARNING, match="MDR/Earthshine at byte .* has the record version 4; it is read as version 3"):
        Groups(write(source, found))
