"""Kernels, covariances and uncertainties of the ozone profiles."""

import h5py
import numpy as np
import pytest

import atmo2cf
from support.outputs import converted
from support.swaths import profiles, smoothed

pytestmark = pytest.mark.filterwarnings("ignore:.*(has|have) no :atmo2cf.ProductWarning")

# Two layers, worked by hand. With Sa = diag(1, 4) DU2 and one measurement of the sum with variance 5 DU2, the gain is (0.1, 0.4).
OZONE, APRIORI = np.array([5.0, 40.0]), np.array([10.0, 20.0])
KERNEL = np.array([[0.1, 0.1], [0.4, 0.4]])
COVARIANCE = np.array([[0.9, -0.4], [-0.4, 2.4]])
FIELDS = {
    "O3": (OZONE, "DU"),
    "O3Apriori": (APRIORI, "DU"),
    "CovarianceMatrix": ([3.6, -0.2, 0.15], "NoUnits"),
    "APrioriCovarianceMatrix": ([1.0, 0, 1], "NoUnits"),
    "StateVectorSpecies": (np.array([2, 0], "i1"), "NoUnits"),
}


def two_layers(folder, kernel, failed_scans=0, **changes):
    with h5py.File(folder / "two.he5", "w") as file:
        for name, field in (FIELDS | {"AveragingKernel": (kernel, "NoUnits")} | changes).items():
            if field:
                values = np.tile(field[0], (failed_scans + 1, 3, *[1] * np.ndim(field[0])))
                if name == "O3":
                    values[:failed_scans] = -(2.0**100)
                file.create_dataset(f"HDFEOS/SWATHS/O3Profile/Data Fields/{name}", data=values).attrs["Units"] = field[1]
    return profiles(folder / "two.he5").isel(scan=-1, ground_pixel=0)


@pytest.mark.parametrize("failed_scans", [0, 40])
@pytest.mark.parametrize(("stored", "orientation"), [(KERNEL, "as stored, since"), (KERNEL.T, "transposed, since")])
def test_the_covariances_decide_which_axis_of_the_kernel_is_retrieved(stored, orientation, failed_scans, tmp_path):
    pixel = two_layers(tmp_path, stored, failed_scans)
    assert pixel.averaging_kernel.orientation.startswith(orientation)
    assert "layer is the retrieved one, and other_layer the true one" in pixel.averaging_kernel.comment
    np.testing.assert_allclose(smoothed(pixel, pixel.o3_partial_column_apriori + np.array([0, 10])), [11, 24])


def test_pixels_that_fit_neither_way_have_no_vote(edited):
    with edited() as (path, swath):
        kernel = swath["Data Fields/AveragingKernel"]
        right = kernel[1, 0].T
        kernel[...] = 0
        kernel[1, 0] = right
    found = profiles(path).averaging_kernel
    assert found.orientation.startswith("as stored")
    np.testing.assert_allclose(found[1, 0], right * 1e-4)


def test_a_kernel_is_transposed_where_the_file_cannot_tell(tmp_path):
    kernel = two_layers(tmp_path, KERNEL.T, APrioriCovarianceMatrix=None).averaging_kernel
    assert "cannot tell" in kernel.orientation
    np.testing.assert_array_equal(kernel, KERNEL)


def test_a_kernel_that_fits_neither_way_is_transposed_with_a_warning(tmp_path):
    with pytest.warns(atmo2cf.ProductWarning, match="neither as stored"):
        np.testing.assert_array_equal(two_layers(tmp_path, [[0.9, 0], [2, 0.9]]).averaging_kernel, [[0.9, 2], [0, 0.9]])


def test_covariances_in_square_dobson_units(tmp_path):
    pixel = two_layers(tmp_path, KERNEL.T)
    np.testing.assert_allclose(pixel.o3_partial_column_covariance, COVARIANCE, rtol=1e-4)
    np.testing.assert_allclose(pixel.o3_partial_column_apriori_covariance, np.diag([1, 4]), rtol=1e-4)
    assert (pixel.o3_partial_column_covariance.dims, pixel.o3_partial_column_covariance.units) == (("layer", "other_layer"), "DU2")


def test_a_covariance_that_states_units_is_not_taken_for_a_relative_one(tmp_path):
    pixel = two_layers(tmp_path, KERNEL.T, CovarianceMatrix=([0.9, -0.4, 2.4], "DU^2"))
    assert "o3_partial_column_covariance" not in pixel
    np.testing.assert_allclose(pixel.covariance, COVARIANCE)


@pytest.mark.parametrize(
    "errors",
    [
        {"O3Precision": ([20.0, 5], "%"), "O3AprioriError": ([1.0, 3], "DU")},
        {"O3Precision": ([1.0, 2], "DU"), "O3AprioriError": ([10.0, 15], "%")},
    ],
)
def test_both_uncertainties_whichever_the_file_has(errors, tmp_path):
    pixel = two_layers(tmp_path, KERNEL.T, **errors)
    for name, in_du, in_percent in (("o3_partial_column", [1, 2], [20, 5]), ("o3_partial_column_apriori", [1, 3], [10, 15])):
        absolute, relative = pixel[f"{name}_uncertainty"], pixel[f"{name}_relative_uncertainty"]
        np.testing.assert_allclose([absolute, relative], [in_du, in_percent], rtol=1e-6)
        assert (absolute.units, relative.units) == ("DU", "percent")
        assert {absolute.name, relative.name} <= set(pixel[name].ancillary_variables.split())


def test_the_sample_is_a_consistent_retrieval_stored_as_real_files_are(sample):
    path = sample("OMO3PR")
    pixel = converted(path)["/o3_profile"].isel(scan=2, ground_pixel=7)
    kernel, after, before = pixel.averaging_kernel, pixel.o3_partial_column_covariance, pixel.o3_partial_column_apriori_covariance
    assert kernel.orientation.startswith("transposed, since")
    np.testing.assert_allclose(((np.eye(18) - kernel.values) @ before.values).diagonal(), after.values.diagonal(), rtol=0.05)
    np.testing.assert_allclose(np.sqrt(after.values.diagonal()), pixel.o3_partial_column_uncertainty, rtol=0.01)
    assert np.abs(kernel.values - kernel.values.T).max() > 0.3
    np.testing.assert_array_equal(atmo2cf.open_product(path, raw=True)["o3_profile/averaging_kernel"][2, 7], kernel.values.T)
