"""Zarr 3, written and read by zarr-python."""
