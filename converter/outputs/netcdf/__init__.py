"""netCDF-4. netCDF-C defines and opens the file; h5py moves its compressed chunks, so that threads can work on them."""
