import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

import atmo2cf
from atmo2cf.cli import app
from atmo2cf.outputs.formats import open_output
from atmo2cf.quicklook import choosing, drawing
from atmo2cf.xarray_engine.datatree import to_dataset
from support.merging import load, merged
from support.series import series


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_sample_count_gives_products_that_follow_each_other(tmp_path):
    assert call("sample", "GOM_NL__2P", "--count", 3, "-o", tmp_path / "some").exit_code == 0
    a, b, c = (atmo2cf.info(path) for path in sorted((tmp_path / "some").iterdir()))
    assert a["time_coverage_end"] < b["time_coverage_start"] < b["time_coverage_end"] < c["time_coverage_start"]
    assert len({found["source_size"] for found in (a, b, c)}) == 3


def test_exit_statuses_and_messages(occultations, tmp_path):
    folder, output = shutil.copytree(occultations[0].parent, tmp_path / "some"), tmp_path / "out.nc"
    empty = call("merge", folder, "-o", output, "--bbox", "-1,-1,-0.9,-0.9")
    assert (empty.exit_code, empty.stdout, output.exists()) == (0, "", False)
    assert "the selection is empty" in empty.stderr
    assert call("merge", folder, "-o", output, "--time", "yesterday").exit_code == 2
    (folder / "cut.N1").write_bytes(occultations[0].read_bytes()[:9000])
    done = call("merge", folder, "-o", output, "--variable", "o3_density")
    assert (done.exit_code, done.stdout) == (1, f"{output}: 6 rows from 6 products, 1 left out\n")
    assert done.stderr.startswith(f"error: {folder}/cut.N1: cut off")
    assert atmo2cf.info(output)["product_type"] == "GOM_NL__2P"
    with pytest.raises(atmo2cf.UnsupportedError, match="merged file"):
        atmo2cf.verify(output)


def test_progress_ends_with_all_files_and_all_rows(occultations, tmp_path):
    told = {}
    merged(occultations, tmp_path / "out.nc", variables="o3_density", progress=lambda stage, *state: told.update({stage: state}))
    assert told == {"survey": (6, 6), "write": (6, 6)}


def test_urls_at_both_ends(occultations, tmp_path):
    import fsspec

    memory, root = fsspec.filesystem("memory"), tmp_path.name
    for path in occultations[:2]:
        memory.pipe(f"/{root}/in/{path.name}", path.read_bytes())
    for name, sources in (("folder.nc", f"memory://{root}/in"), ("pattern.nc", f"memory://{root}/in/GOM*")):
        assert atmo2cf.merge(sources, f"memory://{root}/{name}", variables="o3_density").rows == 2
        memory.get(f"/{root}/{name}", str(tmp_path / name))
        assert load(tmp_path / name)["source_file_name"].values.tolist() == [path.name for path in occultations[:2]]


def axes_of(output):
    with open_output(output) as root:
        name, paths = choosing.natural(output, root)
        return drawing.draw(name, {path: to_dataset(root.group(path)) for path in paths}, root.attrs).axes[0]


def test_profiles_are_drawn_as_a_section_in_latitude_or_in_time(occultations, tmp_path):
    wide, narrow = (axes_of(atmo2cf.merge(paths, tmp_path / f"{len(paths)}.nc").output) for paths in (occultations, occultations[:1]))
    assert (wide.get_xlabel(), narrow.get_xlabel()) == ("latitude [degrees north]", "time [UTC]")
    [mesh] = narrow.collections
    heights = mesh.get_coordinates()[:-1, 0, 1]
    assert 15 < heights[np.argmax(mesh.get_array()[:, 0])] < 30  # the ozone layer, in km


def test_columns_are_drawn_on_a_map_with_coastlines(tmp_path):
    axes = axes_of(atmo2cf.merge(series(tmp_path, "GOME_L2", "2", 2), tmp_path / "out.nc").output)
    footprints, coasts = axes.collections
    assert len(footprints.get_paths()) == load(tmp_path / "out.nc").sizes["ground_pixel"]
    points = np.concatenate([path.vertices for path in coasts.get_paths()])
    cape_agulhas, sahara = (np.nanmin(np.hypot(*(points - place).T)) for place in ((20.0, -34.8), (10, 23)))
    assert cape_agulhas < 0.5 < 5 < sahara


def test_a_swath_without_a_table_shows_what_it_is_named_after():
    from atmo2cf.mappings.tree import Group

    root = Group({"product_type": "HDFEOS5_SWATH"})
    for name in ("column_amount_o3", "column_amount_so2_pbl", "column_amount_so2", "layer_weight"):
        root.group("total_column_amount_so2").add(name, "scan", np.ones(100 if "weight" in name else 2), name, "1")
    assert choosing.natural("file", root) == ("column_amount_so2", ["/total_column_amount_so2"])
