import numpy as np
import pytest

import atmo2cf
from atmo2cf.quicklook import choosing, drawing
from atmo2cf.xarray_engine.datatree import open_tree, to_dataset
from support.outputs import run
from support.sweeps import PRODUCTS


def figure_of(source, variable=None):
    root = open_tree(source, raw=False, salvage=False)
    name, paths = choosing.named(source, root, variable) if variable else choosing.natural(source, root)
    return drawing.draw(name, {path: to_dataset(root.group(path)) for path in paths}, root.attrs)


@pytest.mark.parametrize(
    ("product", "variable", "across", "artist"),
    [
        ("GOM_NL__2P", "/local_species_density/o3_density", "ozone number density", "LineCollection"),
        ("GOM_TRA_1P", "/transmission/transmission", "wavelength", "Line2D"),
        ("SCI_NL__1P", "/nadir/*/signal", "wavelength", "Line2D"),
        ("GOME_xxx_1B", "/earthshine/*/radiance", "wavelength", "Line2D"),
        ("SCI_OL__2P", "/nadir/uv0_o3/o3_column", "longitude", "PolyCollection"),
        ("GOME_L2", "/ground_pixels/o3_column", "longitude", "PolyCollection"),
        ("OMO3PR", "/o3_profile/o3_partial_column", "latitude", "QuadMesh"),
    ],
)
def test_the_natural_picture(sample, product, variable, across, artist):
    axes = figure_of(sample(product)).axes[0]
    assert axes.get_title().startswith(variable)
    assert axes.get_xlabel().startswith(across)
    assert artist in {type(child).__name__ for child in (*axes.collections, *axes.lines)}


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_has_a_picture_or_only_text(sample, product):
    source = sample(product)
    try:
        axes = figure_of(source).axes[0]
    except atmo2cf.UnsupportedError:
        numbers = open_tree(source, raw=False, salvage=False).all_variables().items()
        assert not [path for path, v in numbers if v.dims and v.data.dtype.kind != "S" and not path.startswith("/header")]
    else:
        assert axes.has_data()


def test_a_calibrated_spectrum_is_drawn_on_its_own_wavelengths(sample):
    root = open_tree(sample("SCI_NL__1P"), calibrate="all")
    name, paths = choosing.natural("file", root)
    groups = {path: to_dataset(root.group(path)) for path in paths}
    line, first = drawing.draw(name, groups, root.attrs).axes[0].lines[0], groups[paths[0]]
    assert name == "radiance"
    assert (first["calibrated_wavelength"] == line.get_xdata()).all("pixel").any()
    assert not (first["wavelength"] == line.get_xdata()).all()


def test_a_profile_shows_the_stored_values(sample):
    source = sample()
    ozone, line = atmo2cf.open_product(source)["local_species_density/o3_density"], figure_of(source).axes[0].lines[0]
    np.testing.assert_array_equal(line.get_xdata(), ozone)
    np.testing.assert_allclose(line.get_ydata(), ozone["altitude"] / 1000)


@pytest.mark.parametrize(("variable", "cause"), [("absent", "no array of numbers"), ("latitude", "give the whole path")])
def test_a_variable_must_be_singled_out(sample, variable, cause):
    with pytest.raises(atmo2cf.UnsupportedError, match=cause):
        figure_of(sample(), variable)


@pytest.mark.slow
def test_an_output_and_its_source_give_the_same_picture(sample, tmp_path):
    source = sample()
    for file, picture in ((source, "a.png"), (atmo2cf.convert(source, tmp_path / "out.zarr.zip"), "b.png")):
        assert run("plot", file, "--variable", "density_covariance", "-o", tmp_path / picture).returncode == 0
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
