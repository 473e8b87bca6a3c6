"""The general reader."""

import h5py
import netCDF4
import numpy as np
import pytest

import atmo2cf
from atmo2cf.mappings.hdfeos.tai93 import to_utc
from support.outputs import converted
from support.swaths import ANY, SETTINGS, add_field

LIMB_FIELDS = {"tai93_time", "local_solar_time", "solar_zenith_angle", "o3", "o3_precision", "quality"}

STRUCTURE = "HDFEOS INFORMATION/StructMetadata.0"


def utc(seconds):
    return (np.datetime64("2000-01-01", "us") + to_utc(np.array(seconds)).view("m8[us]")).astype(str).tolist()


def test_tai93_against_the_midnights_that_real_files_state():
    assert utc([0.0, 469670406.0, 887241610.0]) == [f"{day}T00:00:00.000000" for day in ("1993-01-01", "2007-11-20", "2021-02-12")]


def test_a_leap_second_reads_as_the_second_after_it():
    start = (np.datetime64("2012-07-01") - np.datetime64("1993-01-01")) / np.timedelta64(1, "s") + 7
    assert [text[11:21] for text in utc(start + np.array([-0.5, 0.5, 1, 2.5]))] == ["23:59:59.5", "00:00:00.5", "00:00:00.0", "00:00:01.5"]


def test_impossible_times_are_missing():
    assert utc([np.nan, -1.0, 1e300, np.inf]) == ["NaT"] * 4


def test_packing_and_only_stated_sentinels(edited):
    with edited(ANY) as (path, swath):
        add_field(swath, "Packed", np.array([100, -5, -32767], ">i2"), ScaleFactor=np.float32(0.01), Offset=3.0, MissingValue=-5)
        add_field(swath, "ScaledFloat", np.array([2, -999.99], ">f4"), ScaleFactor=1e-40, MissingValue=-999.99)
        add_field(swath, "Counts", np.array([65535, 0], "u2"), ValidRange=[1, 2], valid_range=[1, 2])
        add_field(swath, "TwoSentinels", np.array([1, 2, 3], "i4"), MissingValue=1, _FillValue=3)
        add_field(swath, "SentinelOutOfRange", np.array([255, 1], "u1"), MissingValue=-1)
    group = converted(path)["/o3"]
    np.testing.assert_allclose(group.packed, [4, np.nan, -324.67], rtol=1e-14)
    np.testing.assert_array_equal(group.scaled_float, [2e-40, np.nan])
    np.testing.assert_array_equal(group.two_sentinels, [np.nan, 2, np.nan])
    np.testing.assert_array_equal(group.sentinel_out_of_range, [255, 1])
    with netCDF4.Dataset(f"{path}.nc") as file:
        assert file["o3/counts"][:].tolist() == [65535, 0]


def test_units_are_translated_and_never_guessed(edited):
    with edited(ANY) as (path, swath):
        add_field(swath, "BrOColumn", [1.0], Units="molec./cm^2")
        add_field(swath, "Area", [1.0], Units="km2")
        add_field(swath, "Odd", [1.0], Units="mol/cm2")
    group = atmo2cf.open_product(path)["o3"]
    assert (group.o3.units, group.bro_column.units, group.latitude.units) == ("mol mol-1", "cm-2", "degrees_north")
    assert group.area.units == "km2"
    assert ("units" in group.odd.attrs, group.odd.source_units) == (False, "mol/cm2")
    assert set(group.o3.coords) == {"time", "latitude", "longitude", "pressure"}


@pytest.mark.parametrize(
    "name", ["Status", "Flag_RowAnomaly", "AlgorithmFlag_SnowIce", "ChunkNumber", "nTimes_idx", "NumberOfIterations", "ErrorCode"]
)
def test_indices_counts_and_quality_words_open_as_integers(name, edited):
    with edited(ANY) as (path, swath):
        add_field(swath, name, np.array([3, 255], "u1"), Units="NoUnits", MissingValue=255)
    [found] = (v for v in atmo2cf.open_product(path)["o3"].data_vars.values() if v.source_field.endswith(name))
    assert ((found & 2).values.tolist(), found.missing_code) == ([2, 2], 255)


@pytest.mark.parametrize("units", ["NoUnits", "m", "furlongs", ""])
def test_a_whole_measurement_stays_masked_whatever_its_units(units, edited):
    with edited(ANY) as (path, swath):
        add_field(swath, "Height", np.array([3, -32767], "i2"), Units=units, MissingValue=-32767)
    np.testing.assert_array_equal(atmo2cf.open_product(path)["o3/height"], [3, np.nan])


@pytest.mark.parametrize(("name", "units"), [("O3", "mol mol-1"), ("IWC", "g m-3"), ("IWP", "g m-2")])
def test_mls_values_have_their_true_units_and_their_quality(name, units, edited):
    with edited(ANY) as (path, swath):
        del swath.file["HDFEOS INFORMATION"]
        swath.file[SETTINGS].attrs["InstrumentName"] = "MLS Aura"
        swath.move("Data Fields/O3", "Data Fields/L2gpValue")
        swath.move("Data Fields/O3Precision", "Data Fields/L2gpPrecision")
        swath["Data Fields/Value"], swath["Data Fields/ValuePrecision"] = h5py.SoftLink("L2gpValue"), h5py.SoftLink("L2gpPrecision")
        add_field(swath, "Status", np.resize(np.array([0, 18, 513], "i4"), 24), Units="NoUnits", MissingValue=513)
        swath.parent.move("O3", name)
    group = converted(path)[f"/{name.lower()}"]
    assert (group.value.units, group.value_precision.units) == (units, units)
    assert set(group.value.ancillary_variables.split()) == {"value_precision", "quality", "status"}
    assert (group.status & 1).values[:3].tolist() == [0, 0, 1]
    meanings = zip(group.status.flag_meanings.split(), group.status.flag_masks, strict=True)
    assert [meaning for meaning, mask in meanings if 18 & mask] == ["questionable", "high_cloud"]
    assert "negative" in group.value_precision.comment


def test_names_from_the_file_neither_collide_nor_escape(edited):
    names = ["..", "o3", "profile", "Time", "latitude_bounds", "note_length", b"caf\xe9".decode("latin-1")]
    with edited(ANY) as (path, swath):
        for number, name in enumerate(names):
            add_field(swath, name, np.full(24, 1000.0 + number))
        add_field(swath, "Note", ["one", "three"])
        add_field(swath, "Scalar", 7)
        swath.parent.copy(swath, "source")
        swath.file["Elsewhere/Table"] = np.arange(3)
    groups = converted(path)
    found = {float(v[0]) for v in groups["/source_2"].data_vars.values() if v.shape == (24,)}
    assert found >= {1000.0 + number for number in range(len(names))}
    assert (groups["/o3"].note.values.tolist(), groups["/o3"].scalar.item()) == (["one", "three"], 7)
    assert groups["/additional/elsewhere"].table.values.tolist() == [0, 1, 2]


def test_dimensions_are_inferred_without_structural_metadata(edited):
    with edited(ANY) as (path, swath):
        del swath.file["HDFEOS INFORMATION"]
        add_field(swath, "Spectrum", np.ones((24, 5)))
    group = atmo2cf.open_product(path)["o3"]
    assert (group.o3.dims, group.pressure.dims) == (("profile", "level"), ("level",))
    assert group.spectrum.dims == ("profile", "spectrum_axis_2")


def test_structural_metadata_in_parts_name_the_dimensions(edited):
    with edited(ANY) as (path, swath):
        text = swath.file.pop(STRUCTURE)[()].replace(b"nLevels", b"nSurfaces")
        for number in range(11):
            swath.file[f"{STRUCTURE[:-1]}{number}"] = np.bytes_(text[number * len(text) // 11 : (number + 1) * len(text) // 11])
    assert atmo2cf.open_product(path)["o3/o3"].dims == ("profile", "surfaces")


def test_a_field_of_another_length_gets_its_own_dimension(edited):
    with edited(ANY) as (path, swath):
        del swath["Data Fields/Quality"]
        add_field(swath, "Quality", np.ones(3))
    with pytest.warns(atmo2cf.ProductWarning, match="Quality has 3 along nTimes"):
        assert not atmo2cf.open_product(path)["o3/quality"].coords


def test_ecs_metadata_inside_and_beside_the_file(sample):
    path = sample("OMO3PR")
    path.with_name(f"{path.name}.met").write_text(
        'GROUP=INVENTORYMETADATA\nOBJECT=INPUTPOINTER\nNUM_VAL=2\nVALUE=("a",\n "b")\nEND_OBJECT=INPUTPOINTER\n'
        + "".join(f'OBJECT=PARAMETERNAME\nCLASS="{n}"\nVALUE="p{n}"\nEND_OBJECT=PARAMETERNAME\n' for n in (1, 2))
        + 'OBJECT=ADDITIONALATTRIBUTESCONTAINER\nOBJECT=ADDITIONALATTRIBUTENAME\nVALUE="NrZoom"\nEND_OBJECT\n'
        + 'GROUP=INFORMATIONCONTENT\nOBJECT=PARAMETERVALUE\nVALUE="0"\nEND_OBJECT\nEND_GROUP\nEND_OBJECT\nEND_GROUP\nEND\n'
    )
    tree = atmo2cf.open_product(path)
    assert (tree.attrs["orbit"], tree["header/core"].attrs["shortname"], tree["header/main"].attrs["granule_year"]) == (
        27839,
        "OMO3PR",
        2007,
    )
    expected = {"inputpointer": "a\nb", "parametername": "p1", "parametername_2": "p2", "nr_zoom": "0"}
    assert tree["header/sidecar"].attrs.items() >= expected.items()


def test_unreadable_ecs_metadata_are_kept_as_text(sample):
    path = sample(ANY)
    path.with_name(f"{path.name}.met").write_text("X=1\n<html>")
    with pytest.warns(atmo2cf.ProductWarning, match=r"\.met: line 2"):
        assert atmo2cf.open_product(path)["header/text"].attrs["sidecar_metadata"] == "X=1\n<html>"


def test_nothing_outside_the_file_is_read(edited, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["group/values"] = np.ones(24)
    np.ones(24).tofile(tmp_path / "plain")
    with edited(ANY) as (path, swath):
        fields, layout = swath["Data Fields"], h5py.VirtualLayout((24,), "f8")
        fields["Linked"] = h5py.ExternalLink(tmp_path / "other.h5", "group")
        fields["Through"] = h5py.SoftLink("Linked/values")
        fields.create_dataset("Stored", (24,), "f8", external=[(str(tmp_path / "plain"), 0, 192)])
        layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "group/values", (24,))
        fields.create_virtual_dataset("Virtual", layout)
    with pytest.warns(atmo2cf.ProductWarning, match="not followed") as caught:
        tree = atmo2cf.open_product(path)
    assert len(caught) == 3
    assert set(tree["o3"].data_vars) == LIMB_FIELDS
    assert "Through -> Linked/values" in tree["header/text"].attrs["links_not_followed"]


def test_link_loops_do_no_harm(edited):
    with edited(ANY) as (path, swath):
        swath["Data Fields/Up"], swath["Data Fields/Root"] = swath, swath.file["/"]
        swath["Data Fields/Self"] = h5py.SoftLink("Self")
    assert set(atmo2cf.open_product(path)["o3"].data_vars) == LIMB_FIELDS


def test_a_cut_off_file(sample):
    path = sample(ANY)
    content = path.read_bytes()
    path.write_bytes(content[:9000])
    with pytest.raises(atmo2cf.DamagedError, match=f"cut off: the superblock gives {len(content)} bytes, the file has 9000"):
        atmo2cf.open_product(path)


def test_a_damaged_chunk_is_found_on_reading_and_salvage_drops_its_field(edited, tmp_path):
    with edited(ANY) as (path, swath):
        offset = swath["Data Fields/O3"].id.get_chunk_info(0).byte_offset
    with path.open("r+b") as file:
        file.seek(offset + 20)
        file.write(bytes(40))
    tree = atmo2cf.open_product(path)
    with pytest.raises(atmo2cf.DamagedError, match="Data Fields/O3: cannot be read"):
        tree["o3/o3"].load()
    with pytest.warns(atmo2cf.ProductWarning, match="lost: .*Data Fields/O3"):
        group = converted(path, salvage=True)["/o3"]
    assert ("o3" in group, "o3_precision" in group) == (False, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda swath: swath.create_dataset("Data Fields/Huge", (1 << 20, 1 << 20), "f4", chunks=(8, 8)), "Huge.*out of proportion"),
        (lambda swath: add_field(swath, "Pairs", np.zeros(3, "i4,f4")), "Pairs.*neither a plain number nor text"),
        (lambda swath: add_field(swath, "Bad", [1], ScaleFactor=0.0), "Bad: its ScaleFactor"),
        (lambda swath: swath.file[STRUCTURE].write_direct(np.array(b"GROUP=A\n???")), "StructMetadata: line 2"),
    ],
)
def test_contradictions_are_damage(change, cause, edited):
    with edited(ANY) as (path, swath):
        change(swath)
    with pytest.raises(atmo2cf.DamagedError, match=cause):
        atmo2cf.open_product(path)
