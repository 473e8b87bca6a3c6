"""Merge, and read the result as a user would."""

import xarray as xr

from atmo2cf import merge


def merged(sources, output, **options):
    result = merge(sources, output, **options)
    assert result.failures == ()
    return load(output)


def load(output, **options):
    with xr.open_dataset(output, decode_timedelta=False, **options) as dataset:
        return dataset.load()


def names(dataset):
    """The source of each row."""
    return [str(name) for name in dataset["source_file_name"].values[dataset["product_index"].values]]


def assert_same_rows(one, other):
    """But for the order of the products' table."""
    assert names(one) == names(other)
    xr.testing.assert_equal(*(dataset.drop_dims("product").drop_vars("product_index") for dataset in (one, other)))
