"""What goes out: netCDF-4 and Zarr 3, chunk by chunk, whole or absent. Nothing here knows an instrument."""
