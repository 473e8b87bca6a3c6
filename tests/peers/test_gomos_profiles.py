import numpy as np
import pytest

import atmo2cf
from support import coda
from support.gomos import ORIGINS, compared_input
from support.peers import harp

pytestmark = [pytest.mark.peers, pytest.mark.parametrize("origin", ORIGINS), pytest.mark.parametrize("version", [0, 1, 2])]
SPECIES = {"o3": "O3", "no2": "NO2", "no3": "NO3", "o2": "O2", "h2o": "H2O", "oclo": "OClO"}


@pytest.mark.parametrize("product", ["GOM_NL__2P", "GOM_RR__2P"])
def test_every_field_agrees_with_coda(product, version, origin, tmp_path):
    # The covariances have these units only once scaled, and the code of a logarithm has none.
    unscaled = ["*/cov_line", "*/cov_loc", *(["*_density/*_std"] if version == 2 else [])]
    assert coda.differences(compared_input(origin, f"{product}_v{version}", tmp_path), tmp_path, except_units=unscaled) == []


def test_densities_uncertainties_and_coordinates_agree_with_harp(version, origin, tmp_path):
    source = compared_input(origin, f"GOM_NL__2P_v{version}", tmp_path)
    tree, theirs = atmo2cf.open_product(source), harp(source).isel(time=0, vertical=slice(None, None, -1))
    ours = tree["local_species_density"]
    for name in ("latitude", "longitude", "altitude"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12)
    for name, harp_name in SPECIES.items():
        np.testing.assert_array_equal(ours[f"{name}_density"], theirs[f"{harp_name}_number_density"])
        expected = theirs[f"{harp_name}_number_density_uncertainty"]
        # HARP takes the step of 0.005 for water vapour too, where the specification has 0.05.
        np.testing.assert_allclose(ours[f"{name}_density_uncertainty"], expected ** (10 if (name, version) == ("h2o", 2) else 1), rtol=1e-6)
    np.testing.assert_array_equal(tree["aerosols/extinction"], theirs["aerosol_extinction_coefficient"])
    np.testing.assert_allclose(tree["aerosols/extinction_uncertainty"], theirs["aerosol_extinction_coefficient_uncertainty"], rtol=1e-6)
    if version:
        model = harp(source, "air=model").isel(time=0, vertical=slice(None, None, -1))
        np.testing.assert_array_equal(ours["model_air_density"], model["number_density"])
