import shutil

import numpy as np
import pytest

import atmo2cf
from support import coda
from support.envisat import set_field
from support.gomos import ORIGINS, compared_input
from support.peers import harp

pytestmark = [pytest.mark.peers, pytest.mark.parametrize("origin", ORIGINS), pytest.mark.parametrize("version", [0, 1, 2])]
# CODA's unit is "e", for electrons, which UDUNITS takes for a charge. Three of these are codes, and no electrons until decoded.
ELECTRONS = ["*/off_back", "*/scaled_back", "*/up_low_back_*", "*/fp?_data", "*/ref_star_spec", "*_data/*dark_charge", "*/mean_dark_?p"]
CURVES = {
    "GOM_TRA_1P": ("TRA_OCCULTATION_DATA", "star_sensitivity_count"),
    "GOM_LIM_1P": ("LIM_OCCULTATION_DATA", "limb_sensitivity_count"),
}
MEASUREMENTS = {"GOM_TRA_1P": ["TRA_TRANSMISSION", "TRA_SATU_AND_SFA_DATA"], "GOM_LIM_1P": ["LIM_MDS"], "GOM_EXT_2P": ["EXT_MDS"]}


def usable(product, version, origin, folder):
    """In layout 0 the made-up size of a sensitivity curve exceeds its 32 places, so those specimens get one that fits."""
    source = compared_input(origin, f"{product}_v{version}", folder)
    if origin == "sample":  # the peers read the values of an empty record as they are
        for data_set in MEASUREMENTS[product]:
            set_field(source, data_set, "quality_flag", 3, 0)
    elif version == 0 and product in CURVES:
        source = shutil.copyfile(source, folder / source.name)
        set_field(source, *CURVES[product], 0, 32)
    return source


@pytest.mark.parametrize("product", ["GOM_TRA_1P", "GOM_LIM_1P", "GOM_EXT_2P"])
def test_every_field_agrees_with_coda(product, version, origin, tmp_path):
    assert coda.differences(usable(product, version, origin, tmp_path), tmp_path, except_units=ELECTRONS) == []


def assert_same_times(ours, theirs):
    np.testing.assert_allclose((ours["time"].values - coda.EPOCH) / np.timedelta64(1, "s"), theirs["datetime_start"], rtol=0, atol=1e-6)


def test_transmission_and_wavelength_agree_with_harp(version, origin, tmp_path):
    source = usable("GOM_TRA_1P", version, origin, tmp_path)
    tree, theirs = atmo2cf.open_product(source), harp(source)
    ours = tree["transmission"]
    assert_same_times(ours, theirs)
    np.testing.assert_array_equal(ours["transmission"], theirs["wavelength_photon_transmittance"])
    np.testing.assert_allclose(ours["transmission_uncertainty"], theirs["wavelength_photon_transmittance_uncertainty"], rtol=1e-6)
    for name in ("latitude", "longitude", "altitude"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12)
        np.testing.assert_allclose(tree[f"geolocation/satellite_{name}"][:-1], theirs[f"sensor_{name}"], rtol=1e-12)
    # HARP gives the nominal wavelengths, without the shift.
    np.testing.assert_allclose(ours["nominal_wavelength"], theirs["wavelength"], rtol=1e-12)
    np.testing.assert_allclose(ours["wavelength"], theirs["wavelength"].values + tree["auxiliary_data/wavelength_shift"].values, rtol=1e-12)


@pytest.mark.parametrize("band", ["upper", "lower"])
def test_limb_radiance_agrees_with_harp(band, version, origin, tmp_path):
    source = usable("GOM_LIM_1P", version, origin, tmp_path)
    tree, theirs = atmo2cf.open_product(source), harp(source, f"spectra={band}")
    ours, uncorrected = tree[f"limb/{band}_band"], harp(source, f"spectra={band};corrected=false")
    assert_same_times(ours, theirs)
    np.testing.assert_allclose(ours["wavelength"], theirs["wavelength"], rtol=1e-12)
    for name, bits, expected in (
        ("radiance", 14, theirs["wavelength_photon_radiance"]),
        ("radiance_uncertainty", 8, theirs["wavelength_photon_radiance_uncertainty"]),
        ("uncorrected_radiance", 14, uncorrected["wavelength_photon_radiance"]),
    ):
        # HARP has no value where a wavelength is exactly that of a point of the curve, and counts by the nanosteradian.
        known = np.isfinite(expected.values)
        assert known.mean() > 0.99
        np.testing.assert_allclose(ours[name].values[known], 1e9 * expected.values[known], rtol=2**-bits + 1e-6)
    # HARP takes the second tangent point for the upper band, whichever is higher.
    stored = tree["geolocation"].to_dataset().isel(band=int(band == "upper"))
    for name in ("latitude", "longitude", "altitude"):
        np.testing.assert_allclose(tree[f"limb/{stored['band_name'].values}_band"][name], theirs[name], rtol=1e-12)
