import contextlib

import h5py
import pytest


@pytest.fixture
def edited(sample):
    """Makes a sample, and gives its path and its first swath, open for changes."""

    @contextlib.contextmanager
    def edit(product="OMO3PR"):
        path = sample(product)
        with h5py.File(path, "r+") as file:
            yield path, next(iter(file["HDFEOS/SWATHS"].values()))

    return edit
