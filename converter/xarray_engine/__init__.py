"""Sources as xarray objects, without a conversion."""
